"""The whole project. Methods that need another layer import it when called."""

import threading
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, TypeVar

from pydantic import (
    Field,
    PrivateAttr,
    SerializerFunctionWrapHandler,
    field_serializer,
    field_validator,
    model_serializer,
)

from aodix.errors import EditError, NotFoundError
from aodix.model.events import MAX_EVENTS, Event, StoredEvents
from aodix.model.instance import Instance
from aodix.model.pattern import Pattern
from aodix.model.values import Name, Tempo
from aodix.model.wire import INPUT, OUTPUT, Node, Wire
from aodix.support.basemodel import Base64Bytes, Byte, Flag, HexBytes, Int32, Model, Range, UInt32, rare
from aodix.support.codepages import checked_encoding, system_encoding
from aodix.support.collector import collector_paused
from aodix.support.limits import DEFAULT_LIMITS, Limits

if TYPE_CHECKING:
    import mido

    from aodix.edit.routing import Routing
    from aodix.export.modes import AutomationMode, ChannelMode, InstrumentMode, SoundChoices, TrackMode
    from aodix.files.writing import Destination
    from aodix.timeline import Timeline

MIN_VERSION, MAX_VERSION = 4010, 4299
FIRST_ENHANCED_VERSION, FIRST_EXTENDED_VERSION = 4202, 4203
SHAPES_OVERWRITTEN = "the table of the plugins' shapes is overwritten"

_MAKING_EVENTS = threading.Lock()

InstanceKey = Instance | int | str
_Beats = Annotated[int, Range(1, 255)]
_Named = TypeVar("_Named", Instance, Pattern)
_RawKey = Literal["magic", "name", "comment", "time_signature", "extended_offset", "empty_slots"]


class RoutingView(Model):
    """Where the master's boxes are on Aodix's routing page, and how that page is scrolled."""

    input_x: Int32 = 0
    input_y: Int32 = 0
    output_x: Int32 = 0
    output_y: Int32 = 256
    scroll_x: Int32 = -256
    scroll_y: Int32 = -128


class Damage(Model):
    """What is wrong with a file. `lost_slots` are those that events, wires or remains show to have held a plugin.

    `checksum` is of what was recovered, which cannot be changed until the project is repaired.
    """

    faults: list[str]
    slots_hidden: Flag = False
    lost_slots: list[Byte] = Field(default_factory=list)
    missing_events: Annotated[int, Range(0, MAX_EVENTS)] = rare(0)
    checksum: UInt32

    @property
    def is_harmless(self) -> bool:
        """Whether Aodix plays the file as it is. It stops at the table's end, and asks plugins for their shapes."""
        return all(fault.endswith("follow its end") or SHAPES_OVERWRITTEN in fault for fault in self.faults)


class Project(Model):
    """An Aodix project; `Project()` is a new one.

    `encoding` is the code page of its text, where that is not the default. `unreadable_table`
    holds everything after the events when that is not sound; `instances` and `wires` are then what
    could be recovered, and `damage` says what could not.
    """

    format: Literal["aodix"] = "aodix"
    schema_version: Literal[1] = 1
    version: Annotated[int, Range(MIN_VERSION, MAX_VERSION)] = 4201
    name: Name = "Untitled"
    comment: Name = "Brief Comment"
    tempo: Tempo = 120.0
    ppqn: Annotated[int, Range(1, 2**31 - 1)] = 192
    time_signature: tuple[_Beats, _Beats] = (4, 4)
    encoding: str | None = Field(default_factory=system_encoding, exclude_if=lambda name: name is None)
    # Only the first mistake is reported, so a long list need not collect them all.
    patterns: list[Pattern] = Field(default_factory=list, fail_fast=True)
    events: list[Event] = Field(default_factory=list, max_length=MAX_EVENTS, fail_fast=True)
    instances: list[Instance] = Field(default_factory=list, fail_fast=True)
    wires: list[Wire] = Field(default_factory=list, fail_fast=True)
    view: RoutingView = Field(default_factory=RoutingView, exclude_if=lambda view: view == RoutingView())
    unreadable_table: Base64Bytes | None = rare(None)
    damage: Damage | None = rare(None)
    trailing: Base64Bytes = rare(b"")
    raw: dict[_RawKey, HexBytes] = rare({})

    _incidental: ClassVar[frozenset[str]] = frozenset({"raw", "encoding"})
    _warnings: list[str] = PrivateAttr(default_factory=list)
    # The gzip file this came from, so that saving it unchanged gives the very same bytes.
    _packed: bytes | None = PrivateAttr(default=None)

    _packing_damaged: bool = PrivateAttr(default=False)
    # Until `events` is first asked for, it is missing from `__dict__` and this has its records.
    _stored_events: StoredEvents | None = PrivateAttr(default=None)

    if not TYPE_CHECKING:  # type checkers keep seeing plain fields

        def __getattr__(self, name: str) -> object:
            return self._with_events().__dict__[name] if name == "events" else super().__getattr__(name)

        def __setattr__(self, name: str, value: object) -> None:
            if not name.startswith("_"):
                self._with_events()
            super().__setattr__(name, value)

        def __iter__(self) -> Iterator[tuple[str, object]]:
            return Model.__iter__(self._with_events())

        def __copy__(self) -> "Project":
            return Model.__copy__(self._with_events())

    def _with_events(self) -> "Project":
        """Making a model of each event is most of the work of a large song, and an export needs none."""
        if self.stored_events is not None:
            with _MAKING_EVENTS:  # all threads must get the same list
                if (stored := self.stored_events) is not None:
                    values = self.__dict__ | {"events": stored.models()}
                    in_order = {name: values[name] for name in type(self).model_fields}
                    object.__setattr__(self, "__dict__", in_order)
                    self._stored_events = None
        return self

    @model_serializer(mode="wrap")
    def _serialize_events_too(self, serialize: SerializerFunctionWrapHandler) -> Any:
        return serialize(self._with_events())

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        return None if name is None else checked_encoding(name)

    @field_serializer("patterns", mode="wrap")
    def _only_patterns_in_use(self, patterns: list[Pattern], serialize: SerializerFunctionWrapHandler) -> Any:
        listed = {index: Pattern.untouched(index) for index in self.used_patterns()}
        listed |= {pattern.index: pattern for pattern in patterns if pattern.touched}
        return serialize([listed[index] for index in sorted(listed)])

    def _content(self) -> dict[str, object]:
        return Model._content(self._with_events()) | {
            "patterns": {pattern.index: pattern for pattern in self.patterns if pattern.touched},
            "instances": self.slots(),
            "wires": sorted(self.wires, key=lambda wire: wire.file_order),
        }

    def __repr__(self) -> str:
        return f"<Project {self.name!r}: {self.event_count} events, {len(self.instances)} instances>"

    __str__ = __repr__

    @property
    def warnings(self) -> list[str]:
        """The warnings that came up while the file was read."""
        return self._warnings

    @property
    def stored_events(self) -> StoredEvents | None:
        """The events as they were read, for as long as nobody has asked for `events`."""
        return None if "events" in self.__dict__ else self._stored_events

    @property
    def event_count(self) -> int:
        """The number of events, without building their models."""
        return len(self.stored_events or self.events)

    @property
    def extended(self) -> bool:
        """Whether it has Aodix Enhanced's layout, which stores the shape of each plugin."""
        return self.version >= FIRST_EXTENDED_VERSION

    @property
    def enhanced(self) -> bool:
        """Whether its version is Aodix Enhanced's, which mends some faults of 4.2.0.1."""
        return self.version >= FIRST_ENHANCED_VERSION

    @property
    def compressed(self) -> bool:
        """Whether it was read from gzip."""
        return self._packed is not None

    @property
    def routing(self) -> "Routing":
        """The editor of its instances and wires."""
        from aodix.edit.routing import Routing

        return Routing(self)

    def slots(self) -> dict[int, Instance]:
        """The instances by slot."""
        return {instance.slot: instance for instance in sorted(self.instances, key=lambda each: each.slot)}

    def used_patterns(self) -> list[int]:
        """The numbers of the patterns that hold events."""
        return sorted({event.pattern for event in self.events})

    def instance(self, key: InstanceKey) -> Instance:
        """Find an instance by slot, by name, or by two hex digits in a string."""
        self.require_instances()
        slots = self.slots()
        if isinstance(key, Instance):
            if slots.get(key.slot) is not key:
                raise NotFoundError(f"{key.label} is not an instance of this project")
            return key
        slot = key if isinstance(key, int) else hex_number(key)
        if slot is not None and slot in slots:
            return slots[slot]
        if isinstance(key, str) and (named := _by_name(key, slots.values(), "instance")):
            return named
        missing = f"no instance is named {key!r}" if slot is None else f"slot {slot:02X} is empty"
        known = ", ".join(instance.label for instance in self.instances[:12]) or "none"
        raise NotFoundError(f"{missing} (instances: {known}{(', ...' if len(slots) > 12 else '')})")

    def pattern(self, key: int | str) -> Pattern:
        """Find a pattern by number, by name, or by two hex digits; changes to it are kept."""
        pattern = self.find_pattern(key)
        if not any(listed is pattern for listed in self.patterns):
            self.patterns.append(pattern)
        return pattern

    def find_pattern(self, key: int | str) -> Pattern:
        """Like `pattern`, for reading only: an untouched pattern is not added to `patterns`."""
        index = key if isinstance(key, int) else hex_number(key)
        if isinstance(key, str) and (index is None or len(key) < 2):
            patterns = {0: Pattern.untouched(0)} | {pattern.index: pattern for pattern in self.patterns}
            if named := _by_name(key, patterns.values(), "pattern"):
                return named
        if index is None or not 0 <= index <= 255:
            raise NotFoundError(f"there is no pattern {key!r}; give a name or two hex digits, 00 to FF")
        return next((each for each in self.patterns if each.index == index), None) or Pattern.untouched(index)

    def label(self, node: Node) -> str:
        """A slot, or the master's input or output, as people see it."""
        if node in (INPUT, OUTPUT):
            return f"master {node}"
        for instance in self.instances:
            if instance.slot == node:
                return instance.label
        return f"{node:02X} ({'unknown plugin' if self.may_have_lost(int(node)) else 'empty slot'})"

    def may_have_lost(self, slot: int) -> bool:
        """Whether damage may be the reason why this slot has no instance."""
        return slot in self.damage.lost_slots if self.damage else self.unreadable_table is not None

    def require_instances(self) -> None:
        """Raise an error unless the instances can be read. A damaged table allows that."""
        if self.unreadable_table is not None and self.damage is None:
            raise EditError("the instance table could not be read, so instances and wires cannot be used")

    def require_instance_table(self) -> None:
        """Raise an error unless the instance table is whole, and so can be changed."""
        self.require_instances()
        if self.unreadable_table is not None:
            raise EditError(
                "the instance table could not be read in full, so it cannot be edited; "
                "`aodix repair` first makes a sound project of what survives"
            )

    def timeline(
        self,
        pattern: int | str | None = None,
        *,
        include_muted: bool = False,
        limits: Limits = DEFAULT_LIMITS,
    ) -> "Timeline":
        """The song as Aodix plays it from `pattern`, by default the arrangement."""
        from aodix.playback import play

        return play(self, pattern, include_muted=include_muted, limits=limits)

    def to_midi(
        self,
        pattern: int | str | None = None,
        *,
        include_muted: bool = False,
        tracks: "TrackMode" = "instance",
        channels: "ChannelMode" = "keep",
        automation: "AutomationMode" = "mapped",
        instruments: "InstrumentMode" = "keep",
        instrument: "SoundChoices | None" = None,
        limits: Limits = DEFAULT_LIMITS,
    ) -> "mido.MidiFile":
        """The song as a MIDI file. `aodix.export_midi` also tells what was left out."""
        from aodix.export.midi import export_midi
        from aodix.export.smf import to_mido

        timeline = self.timeline(pattern, include_muted=include_muted, limits=limits)
        export = export_midi(
            self,
            timeline,
            tracks=tracks,
            channels=channels,
            automation=automation,
            instruments=instruments,
            instrument=instrument,
        )
        return to_mido(export.data)

    @collector_paused()
    def to_json(self) -> str:
        """The project as readable JSON, which builds back byte for byte."""
        from aodix.jsonio.dumping import dump_json

        # The events go apart, since all that passes through our serializer is copied once more.
        fields = self.model_dump(mode="json", exclude={"events"})
        fields["events"] = [event.model_dump(mode="json") for event in self.events]
        return dump_json({name: fields[name] for name in type(self).model_fields if name in fields})

    def to_bytes(self, *, compress: bool = False) -> bytes:
        """The content of an `.adx` file, or with `compress` of an `.adxl` file."""
        from aodix.adx.writer import pack, write_project

        plain = write_project(self)
        return pack(plain, self._packed) if compress else plain

    def save(self, destination: "Destination", *, compress: bool | None = None) -> None:
        """Write atomically, in the format that the suffix names; with any other name, as it was loaded.

        A different song that was there is kept as a backup.
        What there is to say is added to `warnings`. `aodix.convert` takes options, and tells what was left out.
        """
        from aodix.jobs.convert import save_model

        report = save_model(self, destination, ".adxl" if self.compressed else ".adx", compress)
        self.warnings.extend(warning for warning in report.warnings if warning not in self.warnings)


def hex_number(text: str) -> int | None:
    """A slot or pattern as people type it."""
    digits = text.lower().removeprefix("0x")
    return int(digits, 16) if 0 < len(digits) <= 2 and not digits.strip("0123456789abcdef") else None


def _by_name(name: str, items: Iterable[_Named], noun: str) -> _Named | None:
    wanted = name.strip().casefold()
    found = [item for item in items if wanted in (item.name.strip().casefold(), item.label.casefold())]
    found = [item for item in found if item.name == name] or found
    if len(found) > 1:
        choices = ", ".join(item.label for item in found)
        raise NotFoundError(f"more than one {noun} is named {name!r} ({choices}); give its two hex digits")
    return found[0] if found else None
