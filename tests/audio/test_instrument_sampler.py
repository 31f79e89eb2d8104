"""Sampling one instrument of a song: how it is set up, what is recorded, and what is said to be missing."""

import io
from functools import partial

import pytest
import soundfile

import aodix
from aodix import Automation, Wire
from aodix.audio.plugins.library import AudioSetup
from aodix.audio.sampling import instrument as instrument_module
from aodix.audio.sampling.instrument import InstrumentSampler
from aodix.export.song_graph import SongGraph
from tests.helpers import songs
from tests.helpers.organ import RATE, Organ
from tests.helpers.songs import note, plugin, stereo

SECOND = 384  # ticks


@pytest.fixture(autouse=True)
def small_budget(monkeypatch):
    """Twelve seconds of one side."""
    monkeypatch.setattr(instrument_module, "_BUDGET_BYTES", 12 * 2 * RATE)


message = partial(songs.message, slot=1)


def played(time, key=60, length=SECOND // 2, **more):
    return note(time, length, key, **{"instance": 1, "velocity": 127} | more)


def sampled(events, organ=None, wires=(), drum_channels=()):
    """The organ is in slot 1, between two other plugins."""
    instances = [plugin(slot, outputs=4) for slot in range(3)]
    song = aodix.Project(events=events, instances=instances, wires=[*stereo(1, "output"), *wires])
    timeline = song.timeline()
    sampler = InstrumentSampler(timeline, SongGraph(song, timeline), 1, AudioSetup(RATE), set(drum_channels))
    return sampler.sample(organ or Organ(), "Organ")


def regions(made):
    return [line for line in made.files["Organ.sfz"].decode().splitlines() if "<region>" in line]


def test_samples_of_a_plain_instrument_are_as_loud_and_sound_the_same():
    events = [played(20 * SECOND + 100), played(21 * SECOND, 67, velocity=64), played(22 * SECOND, 64, 50)]
    made = sampled(events, Organ([1]))
    assert made.difference_db < 0.5 and made.player_level_db == pytest.approx(6.02 + 3.01 - 1.5, abs=0.1)


def test_the_parts_volume_is_left_to_the_player():
    volumes = [message(0, 0xB2, 7, 100), message(1, 0xB2, 7, 64), message(2 * SECOND, 0xB2, 7, 32)]
    made = sampled(
        [*volumes, message(1, 0xB3, 7, 1), played(SECOND, channel=2), played(3 * SECOND, channel=2)]
    )
    assert made.difference_db < 1.5 and made.player_level_db == pytest.approx(1.5, abs=0.1)
    assert b"volume_oncc7" not in made.files["Organ.sfz"] and made.missing == []


def test_notes_that_are_typed_as_midi_messages_count_too():
    raw = [message(0, 0x90, 50, 127), message(SECOND, 0x80, 50, 0), message(SECOND, 0x90, 71, 127)]
    assert {"50", "60", "71"} <= {line[-6:-4] for line in regions(sampled([*raw, played(2 * SECOND)]))}


def test_it_is_set_up_with_what_comes_before_the_first_note_except_bend_and_pedal():
    early = [
        message(0, 0xC0, 5, 0),
        message(1, 0xE0, 0, 99),
        message(2, 0xB0, 64, 127),
        message(9, 0xB0, 1, 2),
    ]
    steps = [Automation(time=time, instance=1, parameter=time, value=51) for time in (3, 9, 10)]
    others = [message(0, 0xB0, 2, 2, slot=0), Automation(instance=0, parameter=0, value=0)]
    sampled([*early, message(10, 0xB0, 3, 3), *steps, *others, played(9)], organ := Organ())
    first_note = next(index for index, (_, data) in enumerate(organ.sent) if data[0] == 0x90)
    assert [data for _, data in organ.sent[:first_note]] == [b"\xc0\5", b"\xb0\1\2"]
    assert organ.changes[:2] == [(0, 3, 0.2), (0, 9, 0.2)] and organ.changes[2][1] == 3


def test_the_comparison_plays_the_first_minute_of_the_part_and_what_set_it_up():
    events = [
        message(10 * SECOND, 0xB0, 1, 1),
        Automation(time=20 * SECOND, instance=1, parameter=0, value=255),
    ]
    sampled([*events, played(40 * SECOND), played(200 * SECOND)], organ := Organ())
    recorded = next(n for n, span in enumerate(organ.spans) if n and span.start < organ.spans[n - 1].start)
    starts = [round(span.start / RATE) for span in organ.spans[recorded:]]
    assert starts == [8, 16, 33, 41, 49, 57, 66, 74, 82, 90, 98]  # a span has 8.192 seconds


def test_the_budget_is_shared_half_by_notes_and_half_evenly():
    def seconds(channel):
        lines = made.files["Organ.sfz"].decode().split("<group>")[channel + 1].split()
        waves = (made.files[word.removeprefix("sample=")] for word in lines if word.startswith("sample="))
        return sum(soundfile.info(io.BytesIO(wave)).duration for wave in waves)

    long = {"length": 10 * SECOND}
    made = sampled([played(0, **long), *(played(n * 11 * SECOND, channel=1, **long) for n in range(3))])
    assert [seconds(0), seconds(1)] == pytest.approx([0.8 * 4.5, 0.8 * 7.5], abs=0.01)


def test_a_drum_channel_is_never_stretched():
    assert "lokey=0 " in regions(sampled([played(0)]))[0]
    assert "lokey=60 hikey=60" in " ".join(regions(sampled([played(0)], drum_channels=[0])))


def test_an_instrument_without_any_sound_is_an_error_but_key_switches_are_not():
    events = [played(n * SECOND, key) for n, key in enumerate((12, 12, 60))]
    assert regions(sampled(events, Organ(lowest_key=24)))
    with pytest.raises(aodix.PluginError, match="only silence"):
        sampled(events, Organ(lowest_key=99))


@pytest.mark.parametrize(
    ("events", "wires", "missing"),
    [
        ([played(SECOND), played(9, 64, channel=1)], [], None),
        ([played(9, 64)], [], None),
        ([message(10, 0xE0, 0, 0), message(10, 0xB0, 64, 0), message(9, 0xC0, 1, 0)], [], None),
        ([Automation(time=9, instance=1, parameter=0, value=255)], [], None),
        ([Automation(time=10, instance=1, parameter=0, value=255)], [], "its automation"),
        ([message(10, 0xB0, 1, 0)], [], "its controllers and program changes"),
        ([played(SECOND, 64)], [], "any glides between its notes"),
        ([], [Wire(source=1, source_pin=2, target="output")], "the separation of its extra outputs"),
        ([], [Wire(source=1, target=2)], "the effects that it feeds"),
        ([], [Wire(kind="midi", source=0, target=1)], "what other plugins make of its notes"),
        ([played(9, channel=5)], [], "a channel that stayed silent"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_the_samples_lack(events, wires, missing):
    made = sampled([played(9), *events], Organ(silent_channel=5), wires)
    assert made.missing == ([missing] if missing else [])


def test_the_samples_are_as_loud_as_the_plugin_is_in_the_song():
    halved = Automation(time=1, instance=1, parameter=0, value=128)
    made = sampled([played(0, length=2), halved, played(SECOND, length=3 * SECOND)])
    assert made.player_level_db == pytest.approx(-6 + 3.01 - 1.5, abs=0.2)
