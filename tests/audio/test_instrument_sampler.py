"""Sampling one instrument of a song: what is recorded, and what the verdict says."""

import io
from dataclasses import replace

import pytest
import soundfile

import aodix
from aodix import Automation, Wire
from aodix.audio.sampling import instrument, recorder
from aodix.audio.sampling.performance import Message, in_force
from tests.helpers.clock import Clock
from tests.helpers.organ import RATE, Organ
from tests.helpers.sampled import SECOND, played, regions, sampled
from tests.helpers.songs import message

pytestmark = pytest.mark.usefixtures("small_instruments")


def keys(made):
    return [int(each["pitch_keycenter"]) for each in regions(made)]


def seconds(made, name="Organ.sfz"):
    return [soundfile.info(io.BytesIO(made.files[each["sample"]])).duration for each in regions(made, name)]


def test_samples_of_a_plain_instrument_are_as_loud_and_sound_the_same():
    made = sampled(
        [played(20.3), played(21, 67, velocity=64), played(22, 64, 0.2)], Organ(pins=(1,))
    ).instrument
    assert made.difference_db < 1.5 and made.other_notes_db < 1.5 and made.is_close
    assert made.player_level_db == pytest.approx(6.02 + 3.01 - 1.5, abs=0.1)


def test_the_keys_of_the_song_last_longest_and_others_fill_the_keyboard():
    made = sampled([played(0, 60, 5), played(6, 63, 0.1), played(7, 70, 30)])
    assert keys(made) == [24, 30, 36, 42, 48, 54, 60, 63, 66, 70, 78, 84, 90, 96]
    assert seconds(made)[6:10] == pytest.approx([5, 2, 1.36, 8], abs=0.1)
    spans = [range(int(each["lokey"]), int(each["hikey"]) + 1) for each in regions(made)]
    assert [key for span in spans for key in span] == list(range(128)) and spans[7] == range(62, 65)


def test_a_timbre_that_follows_velocity_gets_layers():
    events = [played(n, velocity=velocity) for n, velocity in enumerate((10, 39, 40, 69, 70, 99))]
    for has_layers, lowest in ((True, ["1", "26", "56"]), (False, ["1"])):
        own = regions(sampled(events, Organ(has_layers=has_layers)))
        assert [each["lovel"] for each in own if each["pitch_keycenter"] == "60"] == lowest


@pytest.mark.parametrize(("pins", "drum_channels"), [((0,), []), ((0, 1), [0])])
def test_many_long_notes_stay_within_the_budget(pins, drum_channels):
    events = [played(3 * n, key, 3) for n, key in enumerate(range(30, 90))]
    made = sampled(events, Organ(pins), drum_channels=drum_channels)
    assert 20 < sum(seconds(made)) * len(pins) <= 30
    assert set(keys(made)) >= ({*range(30, 90)} if drum_channels else {30, 89})


def test_once_its_time_is_up_only_what_cannot_be_borrowed_is_recorded(monkeypatch):
    monkeypatch.setattr(instrument, "_RECORDING_SECONDS", -1)
    events = [played(0, 50), played(1), played(2)]
    assert keys(sampled(events)) == [60] and keys(sampled(events, drum_channels=[0])) == [50, 60]


def test_each_channel_has_an_sfz_file_and_a_share_of_the_budget():
    made = sampled([played(0), *(played(n, channel=9) for n in range(3))])
    assert made.instrument.sfz_files == ("Organ, channel 1.sfz", "Organ, channel 10.sfz")
    lengths = [sum(seconds(made, name)) for name in made.instrument.sfz_files]
    assert lengths == pytest.approx([30 * 3 / 8, 30 * 5 / 8], abs=1)


def test_notes_that_are_typed_as_midi_messages_count_too():
    raw = [message(0, 0x90, 50, 127), message(SECOND, 0x90, 50, 0), message(SECOND, 0x90, 71, 127)]
    assert {50, 60, 71} <= set(keys(sampled([*raw, played(2)])))


def test_it_is_set_up_as_in_the_song_except_for_bend_and_pedal():
    early = [
        message(0, 0xC0, 5, 0),
        message(1, 0xE0, 0, 99),
        message(2, 0xB0, 64, 127),
        message(9, 0xB0, 1, 2),
    ]
    sampled([*early, message(0, 0xB0, 2, 2, slot=1), played(1)], organ := Organ())
    assert organ.sent[:3] == [b"\xc0\5", b"\xb0\1\2", b"\x90\x3c\x7f"]


def test_each_nrpn_keeps_its_last_value_behind_its_choice():
    sent = [(99, 1), (98, 2), (6, 10), (6, 11), (101, 0), (100, 0), (6, 12), (1, 5), (1, 6)]
    kept = [each[1:] for each in in_force(Message(0xB0, *pair) for pair in sent)]
    assert kept[2:5] == [(99, 1), (98, 2), (6, 11)] and kept[-4:] == [(101, 0), (100, 0), (6, 12), (1, 6)]


def test_a_drum_channel_is_never_stretched_and_keeps_only_keys_that_sound():
    made = sampled([played(0), played(1, 20)], Organ(keys=range(58, 63)), drum_channels=[0])
    assert [(each["lokey"], each["hikey"]) for each in regions(made)] == [
        (str(n),) * 2 for n in range(58, 63)
    ]


def test_an_instrument_without_any_sound_is_an_error_but_key_switches_are_not():
    events = [played(n, key) for n, key in enumerate((12, 12, 60))]
    assert regions(sampled(events, Organ(keys=range(24, 128))))
    with pytest.raises(aodix.PluginError, match="only silence"):
        sampled(events, Organ(keys=range(99, 128)))


@pytest.mark.parametrize(("nap_seconds", "starts"), [(0.1, 3), (10, 1)])
def test_a_plugin_that_loads_slowly_is_waited_for_and_loses_no_keys(monkeypatch, nap_seconds, starts):
    monkeypatch.setattr(recorder, "time", clock := Clock())
    monkeypatch.setattr(instrument, "_RECORDING_SECONDS", 8)
    organ = Organ(asleep_for=3)
    organ.live = lambda _: (clock.sleep(nap_seconds), Organ.live(organ, 0))
    made = sampled([played(0), played(1, 64)], organ)
    assert made.instrument.is_close and len(keys(made)) > 10 and organ.starts == starts


def test_the_verdict_hears_what_goes_wrong_late_in_a_long_part():
    notes = [played(4 * n, 60 + n % 3) for n in range(60)]
    plain = sampled(notes).instrument
    bright = sampled([*notes, Automation(time=150 * SECOND, parameter=0, value=255)]).instrument
    assert plain.is_close and not bright.is_close


def test_the_verdict_hears_a_short_part_whose_pedal_never_comes_up():
    events = [message(0, 0xB0, 64, 127), played(0), played(1, 72), played(600, instance=1)]
    assert sampled(events, Organ(keys=range(70))).instrument.difference_db > 0  # silence would match silence


def test_the_verdict_hears_notes_that_the_song_does_not_have():
    """The plugin is silent on the held one, and the samples are not."""
    made = sampled([played(0, 60), played(1, 61)], Organ(keys=set(range(128)) - {59})).instrument
    assert made.difference_db < 2 and made.other_notes_db > 6 and not (made.is_close or made.needs_stem)


@pytest.mark.parametrize(
    ("own", "other", "said", "advice"),
    [
        (4.5, 4.5, "sound close to the plugin (4.5 dB apart in this song, 4.5 dB on other notes)", ""),
        (1, None, "sound close to the plugin (1.0 dB apart)", ""),
        (1, 4.6, "sound roughly like the plugin", ""),
        (6, 6.1, "serve this song (6.0 dB apart), but other notes sound far from the plugin (6.1 dB)", ""),
        (
            6.1,
            1,
            "sound far from the plugin",
            'mute the track "0A Bass", and unmute the one whose name starts with 0A',
        ),
    ],
)
def test_the_words_of_the_verdict(own, other, said, advice):
    made = aodix.SampledInstrument(10, "0A Bass", "", "", 0, own, other_notes_db=other)
    assert said in made.verdict and advice in made.stem_advice and bool(advice) == bool(made.stem_advice)


def test_a_part_that_feeds_effects_needs_all_the_stems():
    made = sampled([played(0)], wires=[Wire(source=0, target=2)]).instrument
    assert "unmute all" in replace(made, difference_db=9).stem_advice


@pytest.mark.parametrize(
    ("events", "wires", "missing"),
    [
        (
            [played(1, 64), message(10, 0xE0, 0, 0), message(10, 0xB0, 64, 0), message(0, 0xC0, 1, 0)],
            [],
            None,
        ),
        ([Automation(time=0, parameter=0, value=255)], [], None),
        ([Automation(time=100, parameter=0, value=255)], [], "its automation"),
        ([message(100, 0xB0, 1, 0)], [], "the movement of its controllers"),
        ([], [Wire(source=0, source_pin=2, target="output")], "the separation of its extra outputs"),
        ([], [Wire(source=0, target=2)], "the effects that it feeds"),
        ([], [Wire(kind="midi", source=1, target=0)], "what other plugins make of its notes"),
        ([played(0, channel=5)], [], "a part that stayed silent"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_the_samples_lack(events, wires, missing):
    made = sampled([played(0), *events], Organ(silent_channel=5), wires).instrument
    assert made.missing == ((missing,) if missing else ())


def test_a_sample_of_a_steady_note_loops_in_whole_waves():
    made = sampled([played(0)])
    (region,) = (each for each in regions(made) if each["pitch_keycenter"] == "60")
    waves = (int(region["loop_end"]) + 1 - int(region["loop_start"])) * 261.6256 / RATE
    assert waves > 100 and waves == pytest.approx(round(waves), abs=0.02)
