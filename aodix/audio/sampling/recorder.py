"""Records single notes from a running plugin."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aodix.audio.host.protocol import Transport
from aodix.audio.players import Channels, Samples, SlotInput
from aodix.audio.plugins.library import AudioSetup
from aodix.audio.plugins.player import PluginPlayer
from aodix.audio.ring_out import peak_of
from aodix.audio.schedule import MidiCue, ParameterCue, Span
from aodix.support.midi import ALL_SOUND_OFF, NOTE_OFF, NOTE_ON, controller_events

SILENCE = 1e-5
_DIED_AWAY = 1e-3  # of the note's peak
_STEP_SECONDS, _LONGEST_TAIL_SECONDS = 0.25, 4


class Stroke(NamedTuple):
    """One note to play."""

    channel: int
    key: int
    velocity: int


class Recorder:
    """Its recordings have a column for each side. Further outputs are added to the first pair."""

    def __init__(self, player: PluginPlayer, setup: AudioSetup) -> None:
        self.player, self.setup, self.rate = player, setup, setup.rate
        self._transport, self._frame = Transport(setup.rate), 0

    def send(self, messages: Sequence[bytes], changes: Sequence[tuple[int, float]] = ()) -> None:
        """Sets controllers and parameters, and lets them take effect."""
        self._play(_STEP_SECONDS, messages, changes)

    def record(self, stroke: Stroke, seconds: float, released_after: float | None = None) -> Samples:
        """The first `seconds` of a note. It is held throughout, unless it is released earlier."""
        channel, key, velocity = stroke
        on, off = bytes((NOTE_ON | channel, key, velocity)), bytes((NOTE_OFF | channel, key, 0))
        parts = [self._play(released_after or seconds, [on])]
        if released_after:
            parts.append(self._play(seconds - released_after, [off]))
        sound = np.concatenate(parts)
        self._let_die_away([off, *controller_events(channel, (ALL_SOUND_OFF, 0))], peak_of(sound))
        return sound

    def as_two_sides(self, channels: Channels, frames: int) -> Samples:
        sound = np.zeros((frames, 2), np.float32)
        for number, pin in enumerate(self.player.pins):
            sides = slice(None) if len(self.player.pins) == 1 else slice(number % 2, number % 2 + 1)
            sound[:, sides] += channels[pin][:, None]
        return sound

    def _let_die_away(self, messages: Sequence[bytes], peak: float) -> None:
        for _ in range(round(_LONGEST_TAIL_SECONDS / _STEP_SECONDS)):
            tail = self._play(_STEP_SECONDS, messages)
            if peak_of(tail[len(tail) // 2 :]) <= max(SILENCE, peak * _DIED_AWAY):
                return
            messages = ()

    def _play(
        self, seconds: float, messages: Sequence[bytes], changes: Sequence[tuple[int, float]] = ()
    ) -> Samples:
        span, (rate, block, tempo) = Span(self._frame, max(round(seconds * self.rate), 1)), self.setup
        for start in range(span.start, span.end, block):
            span.sizes.append(min(block, span.end - start))
            span.times.append(self._transport.time(start, start / rate * tempo / 60, tempo))
        self._frame = span.end
        given = SlotInput(
            {}, [MidiCue(0, 0, data) for data in messages], [ParameterCue(0, *each) for each in changes]
        )
        return self.as_two_sides(self.player.play(span, given).audio, span.frames)
