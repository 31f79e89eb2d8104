"""An instrument in Python that takes the place of a `PluginPlayer`, with habits that real ones have."""

from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np

from aodix.audio.players import Played

RATE = 16_000


@dataclass
class Organ:
    """Each key is a sine, as loud as its velocity and its channel's volumes. Output n has n + 1 times that.

    Program n plays harmonic n + 1, and any parameter mixes in the third harmonic. Slopes are in dB a second. A held
    note falls by `decay` as far as `drop`. `chokes` has, for some keys, the keys that they end. `sent` has all its
    MIDI, and `starts` counts its starts.
    """

    pins: tuple = (0,)
    decay: float = 0
    drop: float = 200
    release: float = 3000
    glide_seconds: float = 0
    echo_seconds: float = 0
    chokes: dict = field(default_factory=dict)
    keys: range = range(128)
    silent_channel: int | None = None
    bend_range: int = 2
    has_layers: bool = False
    has_limiter: bool = False
    asleep_for: int = 0  # calls of `live`
    starts: int = 0
    sent: list = field(default_factory=list)

    state_given_at, loading_seconds = -1e9, 0
    host = SimpleNamespace(close=lambda: None)

    def start(self):
        self.starts += 1
        self._voices, self._controls, self._last_key, self._frame, self._bright = {}, {}, None, 0, 0
        self._echoes, self._naps = np.zeros(round(self.echo_seconds * RATE)), self.asleep_for
        self.loading_seconds = np.inf if self.asleep_for else 0
        return self

    def live(self, seconds):
        self._naps -= 1

    def play(self, span, given):
        assert sum(span.sizes) == span.frames and len(span.times) == len(span.sizes)
        cues = [(sum(span.sizes[: each.block]), each.value) for each in given.changes]
        cues += [(span.frame_of(each) - span.start, each.data) for each in given.midi]
        sound, at = np.zeros(span.frames), 0
        for until, cue in [*sorted(cues, key=lambda each: each[0]), (span.frames, None)]:
            sound[at:until], at = self._sound(until - at), until
            if isinstance(cue, bytes):
                self.sent.append(cue)
                self._take(*cue)
            elif cue is not None:
                self._bright = cue
        sound = self._echoed(sound).astype(np.float32)
        return Played({pin: sound * np.float32(pin + 1) for pin in self.pins})

    def _take(self, status, first, second=0):
        kind, channel = divmod(status, 16)
        if kind == 9 and channel != self.silent_channel and first in self.keys and self._naps <= 0:
            self._voices = {
                at: v for at, v in self._voices.items() if at[1] not in self.chokes.get(first, ())
            }
            leap, self._last_key = (self._last_key or first) - first, first
            harmonic = 1 + self._controls.get((channel, "program"), 0)
            self._voices[channel, first] = SimpleNamespace(
                start=self._frame,
                end=np.inf,
                is_held=True,
                level=second / 127,
                leap=leap,
                harmonic=harmonic,
                phase=0,
            )
        elif kind == 8 and (channel, first) in self._voices:
            self._voices[channel, first].is_held = False
        elif kind == 11:
            self._controls[channel, first] = second
        elif kind in (12, 14):
            self._controls[channel, "program" if kind == 12 else "bend"] = (
                first if kind == 12 else second / 64 - 1
            )
        for (own, _), voice in self._voices.items():
            if not (voice.is_held or self._controls.get((own, 64))):
                voice.end = min(voice.end, self._frame)

    def _sound(self, frames):
        now, sound = self._frame + np.arange(frames), np.zeros(frames)
        self._voices = {
            at: v for at, v in self._voices.items() if (self._frame - v.end) * self.release < 120 * RATE
        }
        for (channel, key), voice in self._voices.items() if frames else ():
            age = (now - voice.start) / RATE
            pitch = key + self.bend_range * self._controls.get((channel, "bend"), 0) + np.zeros(frames)
            if self.glide_seconds:
                pitch += voice.leap * np.exp(-4 * age / self.glide_seconds)
            phase = voice.phase + np.cumsum(
                2 * np.pi * voice.harmonic * 440 * 2 ** ((pitch - 69) / 12) / RATE
            )
            voice.phase, bright = phase[-1], voice.level**3 if self.has_layers else self._bright
            fallen = np.minimum(self.decay * np.minimum(age, (voice.end - voice.start) / RATE), self.drop)
            fallen += self.release * (now - voice.end).clip(0) / RATE
            volume = np.prod([self._controls.get((channel, number), 127) / 127 for number in (7, 11)])
            sound += (
                (np.sin(phase) + bright * np.sin(3 * phase)) * voice.level * volume * 10 ** (-fallen / 20)
            )
        self._frame += frames
        return sound / max(len(self._voices), 1) ** 2 if self.has_limiter else sound

    def _echoed(self, sound):
        if not (delay := len(self._echoes)):
            return sound
        line = np.concatenate([self._echoes, sound])
        for at in range(delay, len(line), delay):
            line[at : at + delay] += line[at - delay : at][: len(line) - at] / 2
        self._echoes = line[-delay:]
        return line[delay:]
