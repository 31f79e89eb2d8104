"""The bridge of a lost effect, and where a render ends."""

import numpy as np
import pytest

from aodix.audio.players import Bridge, SlotInput, first_audible
from aodix.audio.ring_out import RingOut, peak_of
from aodix.audio.schedule import MidiCue, Span
from aodix.support.midi import is_note_on

RATE = 1000


@pytest.mark.parametrize(
    ("outputs", "given", "expected"),
    [
        (2, {0: 1, 1: 3, 2: 9}, {0: 1, 1: 3}),
        (1, {0: 1, 1: 3}, {0: 2}),
        (2, {0: 1}, {0: 1, 1: 1}),
        (2, {1: 3}, {1: 3}),
        (1, {0: 1}, {0: 1}),
    ],
)
def test_a_bridge_adapts_mono_and_stereo(outputs, given, expected):
    audio, cues = {pin: np.float32([level]) for pin, level in given.items()}, [MidiCue(0, 0, b"\x90\1\1")]
    for midi in (False, True):
        played = Bridge(range(outputs), outputs, midi=midi).finish(Span(0, 1), SlotInput(audio, cues))
        assert {pin: each[0] for pin, each in played.audio.items()} == expected and bool(played.midi) == midi


def test_what_counts_as_a_note_and_as_a_sound():
    assert [is_note_on(data) for data in (b"\x9f\0\1", b"\x90\1\0", b"\x80\1\1", b"\xb0\1\1")] == [1, 0, 0, 0]
    assert first_audible({0: np.float32([0, 1e-7, 0, 1]), 1: np.float32([0, 0, -1e-5, 0])}) == 2
    assert first_audible({0: np.float32([1e-7])}) is None
    assert (peak_of(np.float32([0.2, -0.5])), peak_of(np.float32([]))) == (0.5, 0)


@pytest.mark.parametrize(
    ("sounds", "length", "is_cut"),
    [
        ({0: 1}, 3000, False),
        ({2950: 0.1, 4900: 0.01}, 5001, False),
        ({2000: 0.1, 4200: 0.1}, 3000, False),
        ({2900: 2e-4}, 3001, False),
        ({0: 1, 2950: 2e-4}, 3000, False),
        (dict.fromkeys(range(0, 12_000, 10), 0.1), 10_000, True),
        (dict.fromkeys(range(0, 12_000, 10), 5e-4), 10_000, False),
    ],
    ids=["short", "an echo", "a long gap", "faint", "hiss of a loud song", "endless", "endless but faint"],
)
def test_a_render_ends_soon_after_its_last_sound(sounds, length, is_cut):
    sound, ring_out = np.zeros((12_000, 2), np.float32), RingOut(3000, 10_000, RATE)
    sound[list(sounds), 1] = list(sounds.values())
    blocks = iter(np.split(sound, 120))
    while not ring_out.is_over:
        ring_out.hear(next(blocks))
    assert (ring_out.length, ring_out.is_cut) == (length, is_cut)


def test_a_mono_bridge_passes_on_nothing_of_a_lone_right_side():
    assert Bridge([0], 1, midi=False).finish(Span(0, 1), SlotInput({1: np.float32([1])})).audio == {}


@pytest.mark.parametrize(
    ("last", "level", "is_cut"),
    [(949, 0.5, False), (950, 0.5, True), (999, 0.00105, True), (999, 0.00095, False), (1000, 0.5, False)],
)
def test_a_cut_is_heard_if_the_last_twentieth_of_a_second_is_above_minus_60_db(last, level, is_cut):
    sound, ring_out = np.zeros((1500, 1), np.float32), RingOut(1000, 1000, RATE)
    sound[last] = level
    for block in np.split(sound, 5):
        ring_out.hear(block)
    assert ring_out.is_over and ring_out.is_cut == is_cut


def test_an_echo_just_before_the_end_keeps_a_render_listening():
    sound, ring_out = np.zeros((9000, 1), np.float32), RingOut(3000, 9000, RATE)
    sound[[1700, 3650]] = 1
    blocks = iter(np.split(sound, 90))
    while not ring_out.is_over:
        ring_out.hear(next(blocks))
    assert ring_out.length == 3751
