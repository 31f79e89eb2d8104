"""What a plugin is sent while single notes of it are recorded."""

import numpy as np
import pytest

from aodix.audio.host.protocol import TIME
from aodix.audio.plugins.library import AudioSetup
from aodix.audio.sampling.recorder import Recorder, Stroke
from tests.helpers.organ import RATE, Organ

SETUP, STROKE = AudioSetup(RATE, 300, 90), Stroke(3, 69, 127)
ON, OFF, ALL_SOUND_OFF = b"\x93\x45\x7f", b"\x83\x45\0", b"\xb3\x78\0"


def test_a_note_is_held_throughout_and_then_silenced():
    sound = Recorder(organ := Organ(), SETUP).record(STROKE, 0.5)
    assert organ.sent == [(0, ON), (2000, OFF), (2000, ALL_SOUND_OFF)]
    assert sound.shape == (2000, 2) and np.abs(sound[-10:]).max() > 0.9


def test_a_note_that_is_released_early_is_recorded_to_the_end():
    sound = Recorder(organ := Organ(rings=100), SETUP).record(STROKE, 1, released_after=0.25)
    assert organ.sent[:2] == [(0, ON), (1000, OFF)]
    assert (len(sound), np.flatnonzero(sound[:, 0])[-1]) == (RATE, 1099)


@pytest.mark.parametrize(("rings", "waited"), [(0, 0.25), (490, 0.25), (510, 0.5), (5000, 1.5), (10**6, 4)])
def test_the_next_note_waits_until_this_one_has_died_away_but_not_for_ever(rings, waited):
    Recorder(organ := Organ(rings=rings), SETUP).record(STROKE, 1)
    assert organ.spans[-1].end == (1 + waited) * RATE and len(organ.sent) == 3


@pytest.mark.parametrize(("hum", "waited"), [(0.0009, 0.25), (0.0011, 4)])
def test_a_note_has_died_away_at_60_db_below_its_peak(hum, waited):
    organ = Organ()
    organ.held[0, 60], organ.level = (0, np.inf, hum), 0.5
    Recorder(organ, SETUP).record(STROKE, 1)
    assert organ.spans[-1].end == (1 + waited) * RATE


def test_settings_come_first_and_time_goes_on_in_blocks():
    recorder = Recorder(organ := Organ(), SETUP)
    recorder.send([])
    recorder.send([b"\xb0\1\2"], [(7, 0.5)])
    assert (organ.sent, organ.changes) == ([(1000, b"\xb0\1\2")], [(1000, 7, 0.5)])
    assert organ.spans[1].sizes == [300, 300, 300, 100]
    sample, _, _, beats, tempo, *_ = TIME.unpack(organ.spans[1].times[2])
    assert (sample, beats, tempo) == pytest.approx((1600, 0.6, 90))


@pytest.mark.parametrize(("pins", "sides"), [([2], [3, 3]), ([0, 1], [1, 2]), ([0, 1, 4, 5, 6], [13, 8])])
def test_outputs_are_added_up_in_pairs(pins, sides):
    sound = Recorder(Organ(pins), SETUP).record(STROKE, 1)
    assert list(sound.max(axis=0)) == pytest.approx(sides, rel=0.001)
