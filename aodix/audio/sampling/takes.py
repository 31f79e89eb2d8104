"""Makes a held note into a sample of limited length: it ends, or has a loop and the decay that the note had."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from aodix.audio.players import Samples
from aodix.audio.ring_out import peak_of
from aodix.audio.sampling import listening
from aodix.audio.sampling.multisample import NEVER_RELEASED, Envelope, Take
from aodix.audio.sampling.recorder import STEADY_DB
from aodix.sounds.soundfont.structs import ENVELOPE_DB, SAMPLE_SIZE

_FULL_SCALE = 32_767
_DIED_AWAY, _HARDLY_MISSED, _HEARD_DB = 1e-3, 0.1, 60  # below the peak
_LEVEL_SECONDS = 0.25
_LOOP_SECONDS, _CROSSFADE_SECONDS, _FADE_OUT_SECONDS = 1.0, 0.2, 0.02
_SLOPES, _DROPS = np.geomspace(1, 200, 70), np.r_[0:30:1.0, 30:61:3.0]  # in dB a second, and in dB
_SMALLEST_DROP_DB, _STEEPEST_LEVELLING_DB = 2, 30


@dataclass
class Recording:
    """A held note. `data` is its start, as 16-bit frames of so many `sides`, where full scale is `peak`.

    `levels` follow it for longer, in dB. It `is_whole` if it died away within the data.
    """

    key: int
    velocity: int
    data: bytes
    sides: int
    peak: float
    levels: list[float]
    is_whole: bool

    @classmethod
    def of(cls, key: int, velocity: int, audio: Samples, rate: int, kept: int, *, is_over: bool) -> Self:
        """A recording of that audio, with at most `kept` frames of it. `is_over` says that the note died away."""
        peak = peak_of(audio)
        levels = listening.decibels(listening.envelope(audio, round(_LEVEL_SECONDS * rate)))
        if is_over:
            last = np.flatnonzero(np.abs(audio).ravel() > peak * _DIED_AWAY)[-1] // audio.shape[1]
            audio = audio[: last + 1 + round(_FADE_OUT_SECONDS * rate)]
        is_whole, audio = is_over and len(audio) <= kept, audio[:kept]
        audio = audio if listening.is_stereo(audio) else audio[:, :1]
        data = np.rint(audio * np.float32(_FULL_SCALE / peak)).astype("<i2").tobytes()
        return cls(key, velocity, data, audio.shape[1], peak, levels.tolist(), is_whole)

    @property
    def frames(self) -> int:
        """The length of its data."""
        return len(self.data) // (SAMPLE_SIZE * self.sides)

    def take(self, frames: int, rate: int, release_seconds: float, gain: float) -> Take:
        """Makes a sample of at most so many frames, multiplied by `gain`. It fades out, or loops with an envelope."""
        audio = np.frombuffer(self.data, "<i2").reshape(-1, self.sides)[:frames].astype(np.float32)
        audio *= gain * self.peak / _FULL_SCALE
        ending = Take(audio, None, Envelope(release_seconds))
        if self.is_whole and frames >= self.frames:
            return _faded(ending, round(_FADE_OUT_SECONDS * rate))
        start = _loop_start(audio, rate)
        slope, drop = _decay(np.array(self.levels), start / rate)
        if not drop:
            looped = Take(_crossfaded(audio, start, rate), start, Envelope(release_seconds))
            return looped if release_seconds < NEVER_RELEASED else _faded(ending, len(audio) // 4)
        levelled = _crossfaded(_levelled(audio, start, rate), start, rate)
        decay = ENVELOPE_DB / slope
        held_first = Take(levelled, start, Envelope(release_seconds, start / rate, decay, drop))
        if release_seconds < decay or drop < ENVELOPE_DB:
            return held_first
        # A release takes the place of the decay, so a slower one must hold that too. Then the sample must not.
        flat = levelled * _gains(slope * np.minimum(np.arange(len(audio)), start) / rate)
        if peak_of(flat) <= 2 * peak_of(audio):
            both = decay if release_seconds >= NEVER_RELEASED else 1 / (1 / decay + 1 / release_seconds)
            return Take(flat, start, Envelope(both, 0, decay, drop))
        if peak_of(audio[start:]) < _HARDLY_MISSED * peak_of(audio):
            return _faded(ending, len(audio) // 4)
        return held_first._replace(envelope=held_first.envelope._replace(release_seconds=decay))


def _faded(take: Take, frames: int) -> Take:
    fading = take.audio[-frames:]
    fading *= np.linspace(1, 0, len(fading), dtype=np.float32)[:, None]
    return take


def _fade_frames(audio: Samples, rate: int) -> int:
    return min(round(_CROSSFADE_SECONDS * rate), len(audio) // 8)


def _loop_start(audio: Samples, rate: int) -> int:
    """The frame for a loop to start at: where the audio is most like its end, but for the level."""
    fade = _fade_frames(audio, rate)
    length = min(max(round(_LOOP_SECONDS * rate), len(audio) // 3), len(audio) // 2)
    earliest = len(audio) - length
    near, end = (
        each[:, 0] + each[:, -1] for each in (audio[earliest - fade : earliest + length // 3], audio[-fade:])
    )
    size = 1 << len(near).bit_length()
    likeness = np.fft.irfft(np.fft.rfft(near, size) * np.fft.rfft(end, size).conj())[: len(near) - fade]
    energy = np.square(near, dtype=np.float64).cumsum()
    return earliest + int((likeness / np.sqrt(energy[fade:] - energy[:-fade] + 1e-20)).argmax())


def _decay(levels: listening.Powers, after: float) -> tuple[float, float]:
    """How fast the levels fall from that second on, in dB a second, and how far."""
    times = (np.arange(len(levels)) + 0.5) * _LEVEL_SECONDS
    floor, first = levels.max() - _HEARD_DB, np.interp(after, times, levels)
    later, since = np.maximum(levels[times > after], floor), times[times > after] - after
    if not len(later):
        return 0, 0
    fallen = np.minimum(_SLOPES[:, None, None] * since, _DROPS[None, :, None])
    # The louder a stretch is, the more it counts, so the silence between two echoes hardly does.
    errors = np.square(
        10 ** ((np.maximum(first - fallen, floor) - first) / 60) - 10 ** ((later - first) / 60)
    )
    best = np.unravel_index(errors.sum(axis=2).argmin(), errors.shape[:2])
    slope, drop = float(_SLOPES[best[0]]), float(_DROPS[best[1]])
    if drop < _SMALLEST_DROP_DB:
        return 0, 0
    second = round(1 / _LEVEL_SECONDS)
    has_settled = abs(levels[-2 * second : -second].mean() - levels[-second:].mean()) < STEADY_DB
    goes_on = levels[-second:].min() <= floor or (not has_settled and drop / slope > 0.6 * since[-1])
    return slope, ENVELOPE_DB if goes_on else drop


def _levelled(audio: Samples, start: int, rate: int) -> Samples:
    """A copy whose loop ends as loud as it starts, and so does not pulse."""
    fade = _fade_frames(audio, rate)
    before, end = (
        listening.decibels(listening.loudness(audio[at - fade : at])) for at in (start, len(audio))
    )
    rise = np.clip(before - end, -_STEEPEST_LEVELLING_DB, _STEEPEST_LEVELLING_DB)
    # It starts with what leads up to the loop, since the end fades over to that.
    levelled = audio.copy()
    levelled[start - fade :] *= _gains(rise * np.arange(len(audio) - start + fade) / (len(audio) - start))
    return levelled


def _gains(decibels: listening.Powers) -> Samples:
    return np.asarray(np.exp(decibels.astype(np.float32) * np.float32(np.log(10) / 20))[:, None])


def _crossfaded(audio: Samples, start: int, rate: int) -> Samples:
    """A copy whose end fades over to what leads up to the loop's start, at an even level."""
    fade = _fade_frames(audio, rate)
    end, lead, rise = audio[-fade:], audio[start - fade : start], np.linspace(0, 1, fade)[:, None]
    alike = float((end * lead).mean()) / (listening.loudness(end) * listening.loudness(lead) + 1e-20)
    looped = audio.copy()
    looped[-fade:] = (end * (1 - rise) + lead * rise) / np.sqrt(
        1 - 2 * (1 - max(alike, 0)) * rise * (1 - rise)
    )
    return looped
