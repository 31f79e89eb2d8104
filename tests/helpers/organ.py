"""An instrument in Python that takes the place of a `PluginPlayer`, and notes all that it is sent."""

import numpy as np

from aodix.audio.players import Played

RATE = 4000


class Organ:
    """Each held key is a sine, as loud as its velocity and its channel's volume. Output n has n + 1 times that.

    Released keys go on for `rings` frames. `sent` and `changes` have the frame and the content of each cue.
    """

    state_given_at, loading_seconds = -1e9, 0

    def __init__(self, pins=(0,), rings=0, silent_channel=None, lowest_key=0):
        self.pins, self.rings, self.silent_channel, self.lowest_key = (
            list(pins),
            rings,
            silent_channel,
            lowest_key,
        )
        self.spans, self.sent, self.changes = [], [], []
        self.volumes, self.held, self.level, self._frame = {}, {}, 1.0, 0

    def play(self, span, given):
        assert sum(span.sizes) == span.frames and len(span.times) == len(span.sizes)
        self.spans.append(span)
        for cue in given.changes:
            self.changes.append((span.start + sum(span.sizes[: cue.block]), cue.parameter, cue.value))
            self.level = cue.value
        sound, at = np.zeros(span.frames, np.float32), 0
        for cue in [*given.midi, None]:
            until = span.frame_of(cue) - span.start if cue else span.frames
            sound[at:until], at = self._sound(until - at), until
            if cue:
                self.sent.append((span.frame_of(cue), cue.data))
                self._take(*cue.data)
        return Played({pin: sound * np.float32(pin + 1) for pin in self.pins})

    def _take(self, status, first, second=0):
        kind, channel = divmod(status, 16)
        if kind == 9 and channel != self.silent_channel and first >= self.lowest_key:
            self.held[channel, first] = (self._frame, np.inf, second / 127)
        elif kind == 8 and (note := self.held.get((channel, first))):
            self.held[channel, first] = (note[0], min(note[1], self._frame + self.rings), note[2])
        elif (kind, first) == (11, 7):
            self.volumes[channel] = second / 127

    def _sound(self, frames):
        now, sound = self._frame + np.arange(frames), np.zeros(frames)
        self.held = {key: note for key, note in self.held.items() if note[1] > self._frame}
        for (channel, key), (start, end, level) in self.held.items():
            phase = 2 * np.pi * 440 * 2 ** ((key - 69) / 12) * (now - start) / RATE
            sound += np.where(now < end, np.sin(phase), 0) * level * self.volumes.get(channel, 1)
        self._frame += frames
        return sound * self.level
