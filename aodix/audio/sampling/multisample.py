"""The sampled sound of one part: recordings on keys and velocities, and how they answer the player."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from aodix.audio.players import Samples
from aodix.audio.ring_out import peak_of
from aodix.audio.sampling.listening import FADED_OUT

FULL = 127  # the highest key, velocity and controller value

_DIED_AWAY = 1e-3  # of the peak
_LOOP_SECONDS, _CROSSFADE_SECONDS, _FADE_OUT_SECONDS = 1.0, 0.2, 0.02
_LONGEST_RELEASE_OF_LOOP = 20  # a sound that ignores its note-off must end by itself


class Response(NamedTuple):
    """How a plugin answers. A curve is the power p for which the gain is (value / 127) ** p."""

    velocity_curve: float
    volume_curve: float
    release_seconds: float  # to fade by 96 dB
    bend_semitones: int
    is_pitched: bool
    has_layers: bool  # whether velocity changes more than the level
    is_stereo: bool

    def gain(self, velocity: int, volume: int = FULL) -> float:
        return float((velocity / FULL) ** self.velocity_curve * (volume / FULL) ** self.volume_curve)

    @property
    def can_loop(self) -> bool:
        return self.release_seconds < _LONGEST_RELEASE_OF_LOOP


class Region(NamedTuple):
    """A recording of `key`, as loud as at full velocity, with a column for each side or one for both.

    It plays on `keys` and `velocities`. With `loop_start`, it repeats from there to its end.
    """

    key: int
    keys: range
    velocities: range
    sound: Samples
    loop_start: int | None

    def played(self, frames: int) -> Samples:
        """So much of it as a held note plays."""
        if self.loop_start is None or frames <= len(self.sound):
            return self.sound[:frames]
        loop = self.sound[self.loop_start :]
        return np.concatenate([self.sound[: self.loop_start], np.tile(loop, (frames // len(loop) + 1, 1))])[
            :frames
        ]


class TimedNote(NamedTuple):
    """A note in frames, with the part's volume when it starts."""

    start: int
    frames: int
    key: int
    velocity: int
    volume: int = FULL


@dataclass
class Multisample:
    rate: int
    response: Response
    regions: list[Region]

    def play(self, notes: Iterable[TimedNote], frames: int) -> Samples:
        """The notes as a sampler would play them, for comparing with the plugin."""
        mix = np.zeros((frames, 2), np.float32)
        release = self.response.release_seconds * self.rate
        fade = (FADED_OUT ** (np.arange(min(round(release), frames)) / release)).astype(np.float32)[:, None]
        for note in notes:
            regions = (
                each for each in self.regions if note.key in each.keys and note.velocity in each.velocities
            )
            if note.start < frames and (region := next(regions, None)):
                wanted = min(note.frames + len(fade), frames - note.start)
                speed = 2 ** ((note.key - region.key) / 12)
                sound = _at_speed(region.played(round(wanted * speed) + 2), speed)[:wanted]
                sound = sound * np.float32(self.response.gain(note.velocity, note.volume))
                sound[note.frames :] *= fade[: max(len(sound) - note.frames, 0)]
                mix[note.start : note.start + len(sound)] += sound
        return mix


def finished(sound: Samples, rate: int, *, can_loop: bool) -> tuple[Samples, int | None]:
    """A recording without its silent end. One that still sounds gets a loop, whose start is given too."""
    sounding = np.flatnonzero(np.abs(sound).max(axis=1) > peak_of(sound) * _DIED_AWAY)
    end, fade_frames = int(sounding[-1]) + 1, round(_FADE_OUT_SECONDS * rate)
    if can_loop and end > len(sound) - fade_frames:
        return _looped(sound, rate)
    sound = sound[: end + fade_frames].copy()
    fading = sound[-fade_frames:]
    fading *= np.linspace(1, 0, len(fading), dtype=np.float32)[:, None]
    return sound, None


def _looped(sound: Samples, rate: int) -> tuple[Samples, int]:
    """The loop starts where the sound is most like its end, and the end fades over to what leads up to there."""
    fade = min(round(_CROSSFADE_SECONDS * rate), len(sound) // 8)
    length = min(round(_LOOP_SECONDS * rate), len(sound) // 2)
    mono, earliest = sound.mean(axis=1), len(sound) - length
    near = mono[earliest - fade : earliest + length // 4]
    likeness = np.fft.irfft(np.fft.rfft(near) * np.fft.rfft(mono[-fade:], len(near)).conj(), len(near))
    start = earliest + int(likeness[: len(near) - fade].argmax())
    looped, rise = sound.copy(), np.linspace(0, 1, fade, dtype=np.float32)[:, None]
    looped[-fade:] = sound[-fade:] * (1 - rise) + sound[start - fade : start] * rise
    return looped, start


def _at_speed(sound: Samples, speed: float) -> Samples:
    return sound if speed == 1 else sound[(np.arange(int(len(sound) / speed)) * speed).astype(int)]
