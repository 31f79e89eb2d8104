"""The General MIDI sounds of lost instruments."""

import numpy as np
import pytest

import aodix
from aodix.audio import stand_ins
from aodix.audio.exact_timing import ExactSchedule
from aodix.audio.options import StandInOptions
from aodix.audio.players import SlotInput
from aodix.audio.schedule import Span
from aodix.sounds.song_graph import SongGraph
from aodix.support import extras
from tests.helpers.plugins import solo
from tests.helpers.songs import message, note
from tests.helpers.sound import RATE, between, heard, hertz, hertz_of_key, level_db

BEAT = 192  # half a second


def played(events, sound="flute", **options):
    song = solo("Level")
    song.events = events
    return heard(song, instrument={0: sound}, **options)[0]


def test_each_note_sounds_at_its_own_time_however_far_into_the_song():
    starts = {1: 72, 31: 76, 75: 79, 76: 84}
    sound = played([note(2 * BEAT * second, BEAT, key) for second, key in starts.items()])
    for second, key in starts.items():
        assert hertz(between(sound, second + 0.1, second + 0.45)) == pytest.approx(
            hertz_of_key(key), rel=0.01
        )
    for second in (1, 31, 75):
        first = np.flatnonzero(between(sound, second - 1, second + 1))[0]
        assert 0 <= first - RATE < 200


def test_the_pitch_is_the_same_at_another_rate():
    sound = played([note(0, 4 * BEAT, 69)], rate=RATE // 2)
    assert hertz(between(sound, 0.1, 0.9)) == pytest.approx(2 * 440, rel=0.01)


def test_a_drone_lasts_as_long_as_it_is_held():
    sound = played([note(0, 2 * BEAT * 130, 60)], "organ")
    assert level_db(between(sound, 128, 129)) == pytest.approx(level_db(between(sound, 1, 2)), abs=3)


def test_a_note_lasts_until_the_pedal_comes_up():
    pedal = [message(0, 0xB0, 64, 127), message(16 * BEAT, 0xB0, 64, 0)]
    sound = played([*pedal, note(10, 20), note(20 * BEAT, 20)], "organ")
    assert level_db(between(sound, 7, 8)) == pytest.approx(level_db(between(sound, 1, 2)), abs=3)
    assert level_db(between(sound, 9.5, 10)) < -70 and level_db(between(sound, 11.5, 12)) < -70


def test_a_loud_chord_is_the_sum_of_its_notes():
    keys = (36, 43, 48, 55, 60, 64, 67, 72, 76, 79)
    chord, *alone = (
        played([note(0, BEAT, key, velocity=127) for key in chosen], "sawtooth lead", tail=0)
        for chosen in (keys, *([key] for key in keys))
    )
    assert level_db(chord - sum(alone)) < level_db(chord) - 40


def test_a_slow_pad_is_heard_on_short_notes():
    short = [note(beat * BEAT, BEAT // 3) for beat in range(8)]
    assert np.abs(played(short, 93)).max() > np.abs(played([note(0, 8 * BEAT)], 93)).max() / 3


def test_bend_volume_and_pan_are_heeded_from_their_time_on():
    changes = [
        message(2 * BEAT, 0xE0, 127, 127),
        message(4 * BEAT, 0xB0, 10, 0),
        message(6 * BEAT, 0xB0, 11, 64),
    ]
    sound = played([note(0, 8 * BEAT, 69), *changes])
    assert [hertz(between(sound, at + 0.2, at + 0.9)) for at in (0, 1)] == pytest.approx(
        [440, 493.9], rel=0.01
    )
    assert sound[RATE : 2 * RATE, 1].any() and np.abs(sound[2 * RATE :, 1]).max() < 1e-6
    centre, left, soft = (level_db(between(sound, at + 0.2, at + 0.9)) for at in (1, 2, 3))
    assert (left - centre, soft - left) == pytest.approx((3, -12), abs=1.5)


def test_a_song_that_is_wired_to_one_side_stays_there():
    song = solo("Level")
    del song.wires[0]
    sound, _ = heard(song)
    assert sound[:, 1].any() and not sound[:, 0].any()


def test_without_the_synthesizer_a_render_goes_on_and_says_so(monkeypatch):
    monkeypatch.setattr(extras, "has", lambda module: module != "midirenderer")
    sound, report = heard(solo("Level"))
    assert (
        not sound.any() and "midirenderer" in report.warnings[0] and "plugins left silent" in report.left_out
    )


def test_a_file_that_is_no_soundfont_is_named(tmp_path):
    (tmp_path / "a.sf2").write_bytes(b"RIFF\4\0\0\0WAVE")
    with pytest.raises(aodix.FormatError, match=r"a\.sf2: offset 0x0: this is no SoundFont"):
        aodix.render(solo("Level"), soundfont=tmp_path / "a.sf2")


def test_controllers_stay_in_force_after_a_rest():
    bend_range = [
        message(0, 0xB0, number, value) for number, value in ((101, 0), (100, 0), (6, 12), (101, 127))
    ]
    setup = [*bend_range, message(1, 0xE0, 127, 127), message(2, 0xD0, 0, 0), message(3, 0xB0, 11, 64)]
    sound = played([*setup, note(2 * BEAT, BEAT, 69), note(40 * BEAT, BEAT, 69)])
    first, later = between(sound, 1.1, 1.45), between(sound, 20.1, 20.45)
    assert hertz(later) == pytest.approx(880, rel=0.01) and level_db(later) == pytest.approx(
        level_db(first), abs=0.2
    )


class Steady:
    """It takes the place of a synthesizer: its sound is always 1, and it keeps what it was to play."""

    def __init__(self, zones, font_name, rate, notes, messages):
        self.notes = [(each.time, each.length, each.key) for each in notes]
        self.messages = [each.data for each in messages]

    def audio(self, start, end):
        return np.ones((1, end - start), np.float32)


@pytest.fixture
def stand_in(monkeypatch):
    """Makes the stand-in for some events, at a rate that makes each tick a frame."""
    monkeypatch.setattr(stand_ins, "Synthesizer", Steady)

    def stand_in(events, **more):
        song = solo("Level", **more)
        song.events, song.wires = events, song.wires[: song.instance(0).outputs]
        timeline, options = song.timeline(), StandInOptions({0: "flute"})
        schedule, graph = ExactSchedule(timeline, 2 * BEAT, 64, 1), SongGraph(song, timeline)
        return stand_ins.StandIns(song, timeline, graph, schedule, options, aodix.Limits()).player(
            0, aodix.Report()
        )

    return stand_in


def test_the_pedal_holds_the_notes_of_its_channel_that_end_while_it_is_down(stand_in):
    pedal = [(5, 63), (10, 64), (12, 127), (30, 63), (32, 0), (50, 127), (70, 0), (90, 127)]
    ends = {10: 10, 11: 30, 30: 30, 31: 31, 55: 70, 75: 75, 95: 95 + 2 * BEAT}
    notes = [note(3, end - 3, key) for key, end in enumerate(ends)] + [note(3, 17, channel=1)]
    own, other = stand_in([*(message(time, 0xB0, 64, value) for time, value in pedal), *notes]).voices
    assert [time + length for time, length, _ in sorted(own.synth.notes, key=lambda n: n[2])] == [
        *ends.values()
    ]
    assert (other.synth.notes, own.synth.messages) == ([(3, 17, 60)], [])


def test_each_channel_gets_its_own_messages_but_no_choice_of_program(stand_in):
    messages = [
        message(0, *data) for data in ((0xD0, 5, 9), (0xB1, 1, 0xD0 - 128), (0xC1, 3, 0), (0xB1, 0, 1))
    ]
    voices = stand_in([*messages, note(), note(channel=1)]).voices
    assert [voice.synth.messages for voice in voices] == [[b"\xd0\5"], [b"\xb1\1\x50"]]


def test_pan_keeps_the_power_and_changes_on_its_frame(stand_in):
    pans = [message(time, 0xB0, 10, value) for time, value in ((2, 0), (3, 127), (5, 32), (8, 64))]
    events, nothing = [message(0, 0xB0, 7, 100), *pans, note()], SlotInput({})
    player = stand_in(events)
    heard = [player.finish(Span(start, 3), nothing).audio for start in (0, 3, 6)]
    centre, left, right, half_left = (1, 1), (2**0.5, 0), (0, 2**0.5), (1.3066, 0.5412)
    expected = [centre, centre, left, right, right, *[half_left] * 3, centre]
    assert pytest.approx(np.array(expected), abs=1e-4) == np.hstack([[each[0], each[1]] for each in heard]).T
    mono = stand_in(events, outputs=1).finish(Span(1, 2), nothing).audio
    assert list(mono) == [0] and list(mono[0]) == pytest.approx([1, 0.5**0.5])


@pytest.mark.parametrize(("more", "semitones"), [([], 4), ([(101, 0), (100, 0), (6, 7)], 7)])
def test_the_data_of_an_nrpn_is_no_bend_range(more, semitones):
    sent = [(101, 0), (100, 0), (6, 4), (99, 1), (98, 32), (6, 20), (38, 90), *more]
    events = [message(at, 0xB0, *pair) for at, pair in enumerate(sent)]
    sound = played([*events, message(20, 0xE0, 127, 127), note(BEAT, 2 * BEAT, 69)], "ocarina")
    assert hertz(between(sound, 0.7, 1.4)) == pytest.approx(hertz_of_key(69 + semitones), rel=0.01)
