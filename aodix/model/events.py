"""The events of a project. Times and lengths are in ticks.

Aodix lets every byte be typed in hex, so keys and velocities go up to 255. `spare` holds bits
that have no meaning.
"""

import threading
from abc import ABC, abstractmethod
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from aodix.model.values import EventTempo
from aodix.support.basemodel import Byte, Int32, Model, Nibble, Range, SignedByte, UInt16, UInt32, rare

MAX_EVENTS = 262_144


class BaseEvent(Model):
    """What every event has: a type, and a place in a pattern."""

    type: str
    pattern: Byte = 0
    track: Byte = 0
    time: Int32 = 0
    length: Int32 = rare(0)
    resizable: Byte = rare(0)

    _always_dumped: ClassVar[tuple[str, ...]] = ("type",)

    @property
    def played_length(self) -> int:
        """The length that plays. Aodix heeds `length` only where `resizable` is set."""
        return self.length if self.resizable else 0


class SpanEvent(BaseEvent):
    """An event that lasts for some time."""

    length: Int32
    resizable: Byte = rare(1)


class Note(SpanEvent):
    """A key held on an instance. Key 60 is C-5; channels count from 0."""

    type: Literal["note"] = "note"
    instance: Byte = 0
    channel: Nibble = 0
    key: Byte
    velocity: Byte = 100
    spare: Nibble = rare(0)


class Call(SpanEvent):
    """An event that plays the pattern `target`, from its marker `marker`."""

    type: Literal["call"] = "call"
    target: Byte
    marker: Byte = 0
    transpose: SignedByte = 0
    velocity_offset: SignedByte = 0


class Jump(SpanEvent):
    """An event that skips its own stretch of time."""

    type: Literal["jump"] = "jump"
    spare: UInt32 = rare(0)


class MidiMessage(BaseEvent):
    """An event that sends three bytes of MIDI to an instance."""

    type: Literal["midi"] = "midi"
    instance: Byte = 0
    status: Byte
    data1: Byte = 0
    data2: Byte = 0


class Automation(BaseEvent):
    """An event that sets a plugin parameter to `value` / 255."""

    type: Literal["automation"] = "automation"
    instance: Byte = 0
    parameter: UInt16
    value: Byte


class TempoChange(BaseEvent):
    """An event that sets the tempo.

    `bpm` is rounded to 256ths. Aodix ignores a tempo below 10.
    """

    type: Literal["tempo"] = "tempo"
    bpm: EventTempo
    spare: UInt16 = rare(0)


class UnknownEvent(BaseEvent):
    """A type that Aodix does not play, kept as it is."""

    type: Literal["unknown"] = "unknown"
    code: Annotated[int, Range(6, 255)]
    data: tuple[Byte, Byte, Byte, Byte] = (0, 0, 0, 0)


Event = Annotated[
    Note | Call | Jump | MidiMessage | Automation | TempoChange | UnknownEvent, Field(discriminator="type")
]
InstanceEvent = Note | MidiMessage | Automation
EVENT_MODELS: dict[str, type[Event]] = {
    "note": Note,
    "call": Call,
    "jump": Jump,
    "midi": MidiMessage,
    "automation": Automation,
    "tempo": TempoChange,
}

_MAKING_MODELS = threading.Lock()


class StoredEvents(ABC):
    """The events of a file as its records, which stand in for `Project.events` until somebody asks for those.

    Making a model of each event would be most of the time and memory of a large song, and no export needs one.
    """

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.made: list[Event] | None = None

    def models(self) -> list[Event]:
        """The list of their models, made on the first call. From then on it counts instead of `data`."""
        with _MAKING_MODELS:
            if self.made is None:
                self.made = self.make_models()
            return self.made

    @abstractmethod
    def make_models(self) -> list[Event]:
        """Build a new model of each event."""

    @abstractmethod
    def patterns(self) -> set[int]:
        """The numbers of the patterns that hold events."""

    @abstractmethod
    def __len__(self) -> int: ...
