"""Measures and compares recordings. Each has a column for each side."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from aodix.audio.players import Samples
from aodix.audio.ring_out import peak_of
from aodix.sounds.soundfont.structs import ENVELOPE_DB

Powers = NDArray[np.float64]

_NO_POWER = 1e-20  # in place of zero, which has no logarithm
_WINDOW = 4096
_LOWEST_HZ, _THIRDS_OF_OCTAVES = 50, 25
_HEARD_RANGE = 1e-4  # what is more than 40 dB below the loudest band does not count
_STEPS_PER_SEMITONE, _SEMITONES_HEARD, _LOWEST_PITCH_HZ = 4, 96, 30
_WIDEST_SHIFT = 24
_CLEAR_MATCH = 0.5
_ENVELOPE_SECONDS = 0.01
_RELEASE_SECONDS = np.geomspace(0.016, 100, 80)
_FINE_SECONDS = 0.093  # a window that tells semitones apart
_WINDOWS_AT_ONCE = 64
_STRONG = 0.2  # of the highest level
_SETTLED_DB = 2.5
_STANDS_OUT, _GONE = 30, 0.08  # as shares of power
_FEWEST_WINDOWS = 4


def loudness(audio: Samples) -> float:
    """The root mean square of the samples."""
    return float(np.sqrt(np.mean(np.square(audio, dtype=np.float64))))


def decibels(level: float | Powers) -> Powers:
    """An amplitude in dB. Silence is very low rather than infinite."""
    return np.asarray(10 * np.log10(np.square(level) + _NO_POWER))


def envelope(audio: Samples, step: int) -> Powers:
    """The loudness of each `step` frames."""
    steps = audio[: len(audio) // step * step].reshape(len(audio) // step, -1)
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", steps, steps) / steps.shape[1]), np.float64)


def is_stereo(audio: Samples) -> bool:
    """Whether the two sides differ audibly."""
    return peak_of(audio[:, 0] - audio[:, -1]) > peak_of(audio) / 1000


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


def strong_seconds(held: Samples, rate: int) -> float:
    """How long a note lasts until it first grows weak."""
    levels = envelope(held, round(_ENVELOPE_SECONDS * rate))
    is_weak = np.r_[levels < _STRONG * np.maximum.accumulate(levels), True]
    return int(is_weak.argmax()) * _ENVELOPE_SECONDS


def settling_seconds(held: Samples, rate: int) -> float:
    """How long a held note takes to sound as it does in the end, in half seconds."""
    powers = _band_powers(held, rate)
    halves = np.array(
        [each.mean(axis=0) for each in np.array_split(powers, min(len(held) * 2 // rate, len(powers)))]
    )
    levels = 10 * np.log10(np.maximum(halves, halves.max() * _HEARD_RANGE))
    is_heard = np.maximum(levels, levels[-1]) > levels.min()
    apart = np.abs(levels - levels[-1]).sum(axis=1) / np.maximum(is_heard.sum(axis=1), 1)
    return float(np.flatnonzero(np.r_[True, apart > _SETTLED_DB])[-1] * len(held) / rate / len(halves))


def release_seconds(held: Samples, released: Samples, released_at: int, rate: int) -> float:
    """The release time that best turns the held note into the one that is released at that frame."""
    step = round(_ENVELOPE_SECONDS * rate)
    held_levels, levels = (envelope(each[released_at : len(released)], step) for each in (held, released))
    floor = envelope(released, step).max() * math.sqrt(_HEARD_RANGE) / 2
    times = (np.arange(len(levels)) + 0.5) * _ENVELOPE_SECONDS
    faded = held_levels * 10 ** (-ENVELOPE_DB / 20 * times / _RELEASE_SECONDS[:, None])
    # By cube roots, as the ear does. Plain levels would miss a faint tail, and decibels hear little else.
    errors = np.square(np.cbrt(np.maximum(faded, floor)) - np.cbrt(np.maximum(levels, floor))).sum(axis=1)
    # Where nothing tells them apart, the note had died away by itself, and must not be cut.
    return float(_RELEASE_SECONDS[len(errors) - 1 - int(np.argmin(errors[::-1]))])


def takes_over(earlier: Samples, later: Samples, both: Samples, rate: int) -> bool:
    """Whether the later note ends the earlier one. All three recordings start with the later note."""
    one, other, together = (_powers(each, round(_FINE_SECONDS * rate)) for each in (earlier, later, both))
    floor = max(one.max(), other.max()) * _HEARD_RANGE
    only_one, only_other = (a > np.maximum(_STANDS_OUT * b, floor) for a, b in ((one, other), (other, one)))
    had, left = ((each * only_one).sum(axis=1) for each in (one, together))
    if np.count_nonzero(had) < _FEWEST_WINDOWS:
        return False
    # A limiter or a tremolo turns both notes down, and a glide takes its time.
    others_share = together[only_other].sum() / other[only_other].sum() if only_other.any() else 1
    return bool(np.median(left[had > 0] / had[had > 0]) < _GONE * min(others_share, 1))


def _powers(audio: Samples, window: int) -> Powers:
    """For each half-overlapping window, the power of all its sides in each bin."""
    sides = np.pad(audio.T, ((0, 0), (0, max(window - len(audio), 0))))
    is_mono = np.array_equal(sides[0], sides[-1])
    windows = sliding_window_view(sides[:1] if is_mono else sides, window, axis=1)[:, :: window // 2]
    taper, powers = np.hanning(window).astype(np.float32), []
    for at in range(0, windows.shape[1], _WINDOWS_AT_ONCE):
        spectra = np.fft.rfft(windows[:, at : at + _WINDOWS_AT_ONCE] * taper)
        powers.append((np.square(spectra.real) + np.square(spectra.imag)).sum(axis=0))
    return np.concatenate(powers, dtype=np.float64) * (len(sides) if is_mono else 1)


def _band_powers(audio: Samples, rate: int) -> Powers:
    """For each half-overlapping window, the power in each third of an octave."""
    edges = _LOWEST_HZ * 2 ** (np.arange(_THIRDS_OF_OCTAVES + 1) / 3) * _WINDOW / rate
    bins = np.unique(edges.astype(int).clip(1, _WINDOW // 2))
    return np.add.reduceat(_powers(audio, _WINDOW), bins, axis=1)[:, :-1].clip(min=_NO_POWER)


def _partials(audio: Samples, rate: int) -> Powers:
    """The peaks of its spectrum on a scale of pitch, with a length of 1."""
    size = 8 * rate  # padding gives low notes fine steps
    power = np.square(np.abs(np.fft.rfft(audio[:rate].mean(axis=1) * np.hanning(len(audio[:rate])), size)))
    steps = np.arange(_STEPS_PER_SEMITONE * _SEMITONES_HEARD + 1) / (12 * _STEPS_PER_SEMITONE)
    edges = _LOWEST_PITCH_HZ * 2**steps * size / rate
    levels = np.sqrt(np.diff(np.interp(edges, np.arange(len(power)), power.cumsum())).clip(0))
    around = 6 * _STEPS_PER_SEMITONE + 1
    peaks: Powers = levels - np.convolve(levels, np.ones(around) / around, "same")
    return peaks / (float(np.linalg.norm(peaks)) or 1)
