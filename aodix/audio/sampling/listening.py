"""Measures and compares recordings. Each has a column for each side."""

import math

import numpy as np
from numpy.typing import NDArray

from aodix.audio.players import Samples

Powers = NDArray[np.float64]

_NO_POWER = 1e-20  # in place of zero, which has no logarithm
_WINDOW = 4096
_LOWEST_HZ, _THIRDS_OF_OCTAVES = 50, 25
_HEARD_RANGE = 1e-4  # what is more than 40 dB below the loudest band does not count
_STEPS_PER_SEMITONE, _SEMITONES_HEARD, _LOWEST_PITCH_HZ = 4, 96, 30
_WIDEST_SHIFT = 24
_CLEAR_MATCH = 0.5
_ENVELOPE_SECONDS = 0.01
FADED_OUT = 10 ** (-96 / 20)  # where a SoundFont's release ends
_RELEASE_SECONDS = np.geomspace(0.005, 100, 80)


def loudness(sound: Samples) -> float:
    return float(np.sqrt(np.mean(np.square(sound, dtype=np.float64))))


def compare(wanted: Samples, found: Samples, rate: int) -> tuple[float, float]:
    """The gain that makes `found` as loud as `wanted`, and then the mean difference of their spectra in dB."""
    frames = min(len(wanted), len(found))
    one, other = _band_powers(wanted[:frames], rate), _band_powers(found[:frames], rate)
    power_gain, floor = one.sum() / other.sum(), one.max() * _HEARD_RANGE
    other = other * power_gain
    apart = 10 * np.abs(np.log10(np.maximum(other, floor) / np.maximum(one, floor)))
    return math.sqrt(power_gain), float(apart[np.maximum(one, other) > floor].mean())


def pitch_shift(before: Samples, after: Samples, rate: int) -> int | None:
    """By how many semitones `after` is the same sound, but higher. None if it is another sound."""
    one, other = _partials(before, rate), _partials(after, rate)
    matches = np.correlate(other, one, "full")[
        len(one) - 1 + _STEPS_PER_SEMITONE * np.arange(-_WIDEST_SHIFT, _WIDEST_SHIFT + 1)
    ]
    return int(matches.argmax()) - _WIDEST_SHIFT if matches.max() > _CLEAR_MATCH else None


def release_seconds(held: Samples, released: Samples, released_after: float, rate: int) -> float:
    """The release time that best turns the held note into the released one."""
    step, start = round(_ENVELOPE_SECONDS * rate), round(released_after * rate)
    count = (min(len(held), len(released)) - start) // step
    held_levels, levels = (
        np.sqrt(np.square(each[start : start + count * step]).reshape(count, -1).mean(axis=1))
        for each in (held, released)
    )
    times = (np.arange(count) + 0.5) * _ENVELOPE_SECONDS
    errors = [
        np.square(held_levels * FADED_OUT ** (times / seconds) - levels).sum() for seconds in _RELEASE_SECONDS
    ]
    # Where nothing tells them apart, the note had died away by itself, and must not be cut.
    return float(_RELEASE_SECONDS[len(errors) - 1 - int(np.argmin(errors[::-1]))])


def _band_powers(sound: Samples, rate: int) -> Powers:
    """For each half-overlapping window, the power in each third of an octave."""
    sound = np.pad(sound, ((0, max(_WINDOW - len(sound), 0)), (0, 0)))
    edges = _LOWEST_HZ * 2 ** (np.arange(_THIRDS_OF_OCTAVES + 1) / 3) * _WINDOW / rate
    bins, taper = np.unique(edges.astype(int).clip(1, _WINDOW // 2)), np.hanning(_WINDOW)[:, None]
    spectra = (
        np.fft.rfft(sound[at : at + _WINDOW] * taper, axis=0)
        for at in range(0, len(sound) - _WINDOW + 1, _WINDOW // 2)
    )
    powers = [np.add.reduceat(np.square(np.abs(each)).sum(axis=1), bins)[:-1] for each in spectra]
    return np.array(powers).clip(min=_NO_POWER)


def _partials(sound: Samples, rate: int) -> Powers:
    """The peaks of its spectrum on a scale of pitch, with a length of 1."""
    size = 8 * rate  # padding gives low notes fine steps
    power = np.square(np.abs(np.fft.rfft(sound[:rate].mean(axis=1) * np.hanning(len(sound[:rate])), size)))
    steps = np.arange(_STEPS_PER_SEMITONE * _SEMITONES_HEARD + 1) / (12 * _STEPS_PER_SEMITONE)
    edges = _LOWEST_PITCH_HZ * 2**steps * size / rate
    levels = np.sqrt(np.diff(np.interp(edges, np.arange(len(power)), power.cumsum())).clip(0))
    around = 6 * _STEPS_PER_SEMITONE + 1
    peaks: Powers = levels - np.convolve(levels, np.ones(around) / around, "same")
    return peaks / (float(np.linalg.norm(peaks)) or 1)
