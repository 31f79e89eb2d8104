"""How a part is cut into passages and put together again, with a sound that is one steady level."""

import sys
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest

import aodix
from aodix.audio.synthesizer import Synthesizer
from aodix.sounds.soundfont.structs import Generator
from aodix.sounds.soundfont.zones import ALL, Sample, Zone, time_value
from aodix.timeline import PlayedMessage, PlayedNote
from tests.helpers.songs import read_midi, timed

RATE = 2000
STEADY = Sample(b"Steady", np.full(200, 20_000, "<i2").tobytes(), 48_000, 60, (50, 150))
TONE = Sample(
    b"Tone", np.tile([20_000, -20_000], 100).repeat(240).astype("<i2").tobytes(), 48_000, 60, (0, 48_000)
)


def zone(sample=STEADY, **settings):
    generators = {Generator[name.upper()]: value for name, value in settings.items()}
    return Zone(sample, ALL, ALL, {Generator.LOOP_MODE: 1, Generator.CENTS_PER_KEY: 0} | generators)


def synthesizer(notes, zones=None, messages=()):
    """A note is its start and length in seconds, and its key. A message is its second and its bytes."""
    notes = [PlayedNote(round(at * RATE), round(held * RATE), 0, 5, key, 127) for at, held, key in notes]
    messages = [PlayedMessage(round(at * RATE), 0, data) for at, data in messages]
    return Synthesizer(zones or [zone()], "font.sf2", RATE, notes, messages)


def sounded(synth, seconds, start=0, step=7001):
    edges = [*range(start * RATE, seconds * RATE, step), seconds * RATE]
    parts = [(synth.audio(*each), each[1] - each[0]) for each in pairwise(edges)]
    rows = max(len(sound) for sound, _ in parts if sound is not None)
    return np.hstack([np.zeros((rows, frames)) if sound is None else sound for sound, frames in parts])


@pytest.fixture(scope="module")
def level():
    """Of one note."""
    return sounded(synthesizer([(0, 2, 60)]), 2)[0, RATE]


@pytest.fixture
def library(monkeypatch):
    """Lists the MIDI messages of each rendering, as (second, bytes)."""
    import midirenderer

    renderings, render = [], midirenderer.render_wave_from

    def listen(font, midi):
        messages = timed(read_midi(midi).tracks[0])
        renderings.append([(tick / RATE, each.bin()) for tick, each in messages if not each.is_meta])
        return render(font, midi)

    monkeypatch.setattr(midirenderer, "render_wave_from", listen)
    return renderings


def test_notes_sound_where_they_are_whichever_passage_and_side_they_get(level):
    notes = [
        (0.5, 1, 60),
        (1, 1, 61),
        (9, 2, 60),
        (20, 1, 60),
        *((at, 1.5, 50 + at % 2) for at in range(30, 99)),
    ]
    (sound,) = sounded(synthesizer(notes), 105)
    times = np.arange(0.25, 105, 0.5)
    held = [sum(at < time < at + length for at, length, _ in notes) for time in times]
    assert list(sound[(times * RATE).astype(int)] / level) == pytest.approx(held, abs=0.01)


@pytest.mark.parametrize(
    ("starts", "passages"),
    [
        ([0, 3.9, 7.9], [[0, 3.9], [0]]),
        ([1.5 + 2.5 * n for n in range(14)], [[2.5 * n for n in range(12)], [0, 2.5]]),
    ],
    ids=["a rest of 3 seconds", "30 seconds of notes"],
)
def test_where_a_passage_ends(library, starts, passages):
    sounded(synthesizer([(at, 1, 60) for at in starts]), 40)
    (both,) = library
    assert [[at for at, data in both if data[0] == 0x90 + side] for side in (0, 1)] == passages


def test_a_wide_sound_keeps_its_sides_and_is_no_louder(level):
    left, right = sounded(synthesizer([(0, 1, 60), (9, 1, 60)], [zone(pan=-500)]), 10)
    assert (
        left[[RATE // 2, 9 * RATE + 999]] == pytest.approx([2**0.5 * level] * 2, rel=0.001)
        and not right.any()
    )
    assert [len(sounded(synthesizer([(0, 1, 60)], [zone(pan=pan)]), 1)) for pan in (-49, 50, 51)] == [1, 2, 2]


@pytest.mark.parametrize(("release", "rendered"), [(0.01, 0.1), (1, 1), (20, 3)])
def test_a_release_is_rendered_within_bounds(release, rendered):
    synth, end = synthesizer([(1, 1, 60)], [zone(release=time_value(release))]), round((2 + rendered) * RATE)
    assert synth.audio(0, RATE) is None and synth.audio(end - 1, end) is not None
    assert synth.audio(end, end + 1) is None


@pytest.mark.parametrize("sign", [1, -1])
def test_a_chord_that_would_clip_is_rendered_in_parts(level, sign):
    sample = Sample(b"Steady", np.full(200, sign * 20_000, "<i2").tobytes(), 48_000, 60, (50, 150))
    sound = sounded(synthesizer([(0, 1, key) for key in range(40, 60)], [zone(sample)]), 1)
    assert 20 * level > 1 and sound[0, RATE // 2] == pytest.approx(sign * 20 * level, rel=0.001)


def test_one_note_that_clips_cannot_be_split(library):
    assert sounded(synthesizer([(0, 1, 60)], [zone()] * 20), 1).max() == pytest.approx(0.5**0.5, rel=0.001)
    assert len(library) == 1


def test_a_note_past_the_longest_passage_is_struck_again_unheard_and_faded_over_to(library):
    (sound,) = sounded(synthesizer([(1, 70, 60), (2, 57.9, 61), (3, 57.5, 62)], [zone(TONE)]), 75)
    ends = [(at, data[1]) for at, data in library[1] if data[0] == 0x80]
    assert ends == [(4.5, 62), (15, 60)]
    (alone,) = sounded(synthesizer([(1, 70, 60)], [zone(TONE)]), 75)
    peaks = np.abs(alone).reshape(-1, RATE // 10).max(axis=1) / np.abs(alone[10 * RATE :][:RATE]).max()
    assert list(peaks[[599, 611, 709, 712]]) == pytest.approx([1, 1, 1, 0], abs=0.02)
    # The two are in phase here, so their equal powers add up to 3 dB more in the middle.
    shares = np.linspace(0, 1, 11)
    fade = np.sqrt(shares) + np.sqrt(1 - shares)
    assert list(peaks[600:610]) == pytest.approx(list(np.maximum(fade[:-1], fade[1:])), abs=0.03)
    assert not sound[72 * RATE :].any()


@pytest.mark.parametrize(("decibels_a_minute", "goes_on"), [(4, True), (9, False)])
def test_a_note_that_has_faded_away_by_then_is_not_struck_again(decibels_a_minute, goes_on):
    decay, sustain, fading = 36, 37, zone(TONE, pan=100)
    fading.generators.update({decay: round(1200 * np.log2(60 * 80 / decibels_a_minute)), sustain: 1000})
    assert sounded(synthesizer([(0, 70, 60)], [fading]), 70)[:, 62 * RATE :].any() == goes_on


def test_a_stand_in_that_takes_over_late_renders_nothing_that_is_over(library, level):
    synth = synthesizer([(0, 1, 60), (9, 1, 60), (18, 1, 60), (27, 9, 61)])
    assert sounded(synth, 31, start=30)[0, 0] == pytest.approx(level)
    assert [data[1] for each in library for _, data in each if data[0] >> 4 == 9] == [61]


def test_a_later_passage_starts_with_the_settings_that_are_in_force(library):
    parameters = [bytes((0xB5, number, value)) for value in (1, 2) for number in (101, 100, 6, 38)]
    replaced, kept = [b"\xb5\7\1", b"\xe5\1\1"], [b"\xb5\x0b\3", b"\xb5\7\2", b"\xe5\2\2"]
    sideways = [bytes((0xB5, number, 9)) for number in (10, 42, 91, 93)]
    messages = [*((0, data) for data in parameters + replaced + kept + sideways), (10.5, b"\xd5\4")]
    sounded(synthesizer([(10, 1, 60)], messages=messages), 11)
    sent = [(at, data) for at, data in library[0] if data[0] >= 0xB0]
    expected = [bytes([data[0] - 5]) + data[1:] for data in parameters + kept]
    assert sent == [*((0, data) for data in (b"\xc0\0", b"\xb0\x5b\0", *expected)), (0.5, b"\xd0\4")]


@pytest.mark.parametrize(
    ("raised", "seen"),
    [(BaseException, aodix.FormatError), (KeyboardInterrupt, KeyboardInterrupt), (SystemExit, SystemExit)],
)
def test_a_panic_in_the_library_is_our_error(monkeypatch, raised, seen):
    def panic(font, midi):
        raise raised

    monkeypatch.setitem(sys.modules, "midirenderer", SimpleNamespace(render_wave_from=panic))
    with pytest.raises(seen):
        synthesizer([(0, 1, 60)]).audio(0, 1)
