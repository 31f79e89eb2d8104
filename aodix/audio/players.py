"""What every player of a slot takes and gives, and the bridge that takes the place of a lost effect."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from aodix.audio.schedule import MidiCue, ParameterCue, Span

Samples = NDArray[np.float32]
Channels = Mapping[int, Samples]  # by pin; a pin that is not there is silent

_FAINTEST_LEVEL = 1e-6  # below this are only the tiny numbers that plugins add against denormals


class SlotInput(NamedTuple):
    """What one slot gets during a span."""

    audio: Channels
    midi: Sequence[MidiCue] = ()
    changes: Sequence[ParameterCue] = ()

    @classmethod
    def of(cls, span: Span, slot: int) -> "SlotInput":
        """What the song itself sends, without any wire."""
        return cls({}, span.midi.get(slot, ()), span.changes.get(slot, ()))


class Played(NamedTuple):
    """What one slot gives during a span."""

    audio: Channels
    midi: Sequence[MidiCue] = ()


class Player(Protocol):
    """What plays a slot. `begin` lets a plugin work while the others are served."""

    def begin(self, span: Span, given: SlotInput) -> None: ...

    def finish(self, span: Span, given: SlotInput) -> Played: ...


class InProcessPlayer:
    """A player that does all its work in `finish`."""

    def begin(self, span: Span, given: SlotInput) -> None:
        """Does nothing, since no other process needs a head start."""


class Bridge(InProcessPlayer):
    """Passes on what a lost effect gets. `pins` are the outputs in use."""

    def __init__(self, pins: Sequence[int], outputs: int, *, midi: bool) -> None:
        self.pins, self.outputs, self.midi = pins, outputs, midi

    def finish(self, span: Span, given: SlotInput) -> Played:
        """The input as output, adapted between mono and stereo."""
        audio = dict(given.audio)
        if self.outputs == 1 and 0 in audio and 1 in audio:
            audio[0] = (audio[0] + audio[1]) * np.float32(0.5)
        elif audio.keys() == {0}:
            audio[1] = audio[0]
        return Played({pin: audio[pin] for pin in self.pins if pin in audio}, given.midi if self.midi else ())


def first_audible(audio: Channels) -> int | None:
    """The first frame at which any channel is audible, or None for silence."""
    audible = (np.abs(samples) > _FAINTEST_LEVEL for samples in audio.values())
    return min((int(each.argmax()) for each in audible if each.any()), default=None)
