"""The whole project. Methods that need another layer import it when called."""

from collections.abc import Iterable, Iterator
from numbers import Integral
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, TypeVar

from pydantic import Field, PrivateAttr, field_validator
from pydantic_core import PydanticSerializationError

from aodix.errors import AmbiguousNameError, EditError, NotFoundError
from aodix.model.damage import Damage
from aodix.model.events import MAX_EVENTS, Event, StoredEvents
from aodix.model.instance import Instance
from aodix.model.pattern import Pattern
from aodix.model.storage import Storage, in_extended_file
from aodix.model.values import Name, Tempo
from aodix.model.wire import INPUT, OUTPUT, Node, Wire
from aodix.support.basemodel import Base64Bytes, HexBytes, Int32, Model, Range, rare, require_valid
from aodix.support.codepages import checked_encoding, system_encoding
from aodix.support.collector import collector_paused
from aodix.support.limits import DEFAULT_LIMITS, Limits

if TYPE_CHECKING:
    import mido

    from aodix.edit.routing import Routing
    from aodix.files.writing import Destination
    from aodix.support.midi import AutomationMode, ChannelMode, InstrumentMode, SoundChoices, TrackMode
    from aodix.support.report import Report
    from aodix.timeline import Timeline

MIN_VERSION, MAX_VERSION = 4010, 4299
FIRST_ENHANCED_VERSION, FIRST_EXTENDED_VERSION = 4202, 4203
MAX_PPQN = 2**31 - 1

InstanceKey = Instance | int | str
_Beats = Annotated[int, Range(1, 255)]
_Named = TypeVar("_Named", Instance, Pattern)
_RawKey = Literal[
    "magic", "name", "comment", "tempo", "ppqn", "time_signature", "extended_offset", "empty_slots"
]


class RoutingView(Model):
    """Where the master's boxes are on Aodix's routing page, and how that page is scrolled."""

    input_x: Int32 = 0
    input_y: Int32 = 0
    output_x: Int32 = 0
    output_y: Int32 = 256
    scroll_x: Int32 = -256
    scroll_y: Int32 = -128


class Project(Model):
    """An Aodix project; `Project()` is a new one.

    `encoding` is the code page of its text, where that is not the default. `unreadable_table` holds everything
    after the events when that is damaged; `instances` and `wires` are then what could be recovered, and `damage`
    says what could not.
    """

    format: Literal["aodix"] = "aodix"
    schema_version: Literal[1] = 1
    version: Annotated[int, Range(MIN_VERSION, MAX_VERSION)] = 4201
    name: Name = "Untitled"
    comment: Name = "Brief Comment"
    tempo: Tempo = 120.0
    ppqn: Annotated[int, Range(1, MAX_PPQN)] = 192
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
    _checked_when_written: ClassVar[frozenset[str]] = frozenset({"events"})
    _warnings: list[str] = PrivateAttr(default_factory=list)
    # The gzip file this came from, so that saving it unchanged gives the very same bytes.
    _packed: bytes | None = PrivateAttr(default=None)
    _packing_damaged: bool = PrivateAttr(default=False)

    # A project that was read holds `StoredEvents` as its `events`. These two hand out their models instead.
    if not TYPE_CHECKING:  # type checkers keep seeing plain fields

        def __getattribute__(self, name: str) -> object:
            value = super().__getattribute__(name)
            return value.models() if name == "events" and isinstance(value, StoredEvents) else value

        def __iter__(self) -> Iterator[tuple[str, object]]:
            return ((name, getattr(self, name)) for name in type(self).model_fields)

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        return None if name is None else checked_encoding(name)

    def _values_to_dump(self) -> dict[str, object]:
        listed = {index: Pattern.untouched(index) for index in self.used_patterns()}
        listed |= {pattern.index: pattern for pattern in self.patterns if pattern.touched}
        if not (self.patterns or self.event_count or "events" in self.model_fields_set):
            return {}
        return {"patterns": [listed[index] for index in sorted(listed)], "events": self.events}

    def _content(self) -> dict[str, object]:
        return super()._content() | {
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
        held = vars(self)["events"]
        return held if isinstance(held, StoredEvents) and held.made is None else None

    @property
    def event_count(self) -> int:
        """The number of events, without building their models."""
        return len(self.stored_events or self.events)

    @property
    def extended(self) -> bool:
        """Whether it is in Aodix Enhanced's format, which stores the shape of each plugin."""
        return self.version >= FIRST_EXTENDED_VERSION

    @property
    def enhanced(self) -> bool:
        """Whether its version is that of Aodix Enhanced, which mends some faults of 4.2.0.1."""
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
        stored = self.stored_events
        return sorted(stored.patterns() if stored else {event.pattern for event in self.events})

    def instance(self, key: InstanceKey) -> Instance:
        """Find an instance by slot, by name, or by two hex digits in a string."""
        self.require_instances()
        slots = self.slots()
        if isinstance(key, Instance):
            if slots.get(key.slot) is not key:
                raise NotFoundError(f"{key.label} is not an instance of this project")
            return key
        slot = hex_number(key)
        if slot is not None and slot in slots:
            return slots[slot]
        if isinstance(key, str) and (named := _by_name(key, slots.values(), "instance")):
            return named
        missing = f"no instance is named {key!r}" if slot is None else f"slot {slot:02X} is empty"
        known = ", ".join(instance.label for instance in self.instances[:12]) or "none"
        raise NotFoundError(f"{missing} (instances: {known}{(', ...' if len(slots) > 12 else '')})")

    def storage(self, instance: InstanceKey) -> Storage:
        """How this project stores an instance, which decides whether Aodix loads the song without its plugin."""
        found = self.instance(instance)
        return in_extended_file(found) if self.extended else Storage.AS_LEGACY

    def pattern(self, key: int | str) -> Pattern:
        """Find a pattern by number, by name, or by two hex digits; changes to it are kept.

        A name such as `A1` counts as a number only if the pattern of that number has events.
        """
        pattern = self.find_pattern(key)
        if not any(listed is pattern for listed in self.patterns):
            self.patterns.append(pattern)
        return pattern

    def find_pattern(self, key: int | str) -> Pattern:
        """Like `pattern`, for reading only: an untouched pattern is not added to `patterns`."""
        index = hex_number(key)
        if isinstance(key, str) and (index is None or len(key) < 2 or index not in self.used_patterns()):
            patterns = {0: Pattern.untouched(0)} | {pattern.index: pattern for pattern in self.patterns}
            if named := _by_name(key, patterns.values(), "pattern"):
                return named
        if index is None or not 0 <= index <= 255:
            raise NotFoundError(f"there is no pattern {key!r}; give a name or two hex digits, 00 to FF")
        return next((each for each in self.patterns if each.index == index), None) or Pattern.untouched(index)

    def label(self, node: Node) -> str:
        """The name that people see for a slot, or for the master's input or output."""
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
        """Raise an error unless the instances can be read. Those recovered from a damaged table can."""
        if self.unreadable_table is not None and self.damage is None:
            raise EditError("the instance table could not be read, so instances and wires cannot be used")

    def require_instance_table(self) -> None:
        """Raise an error unless the instance table is whole, and so can be changed."""
        self.require_instances()
        if self.unreadable_table is not None:
            raise EditError(
                "the instance table could not be read in full, so it cannot be edited; "
                "`aodix repair` first makes an undamaged project of what survives"
            )

    def resample(self, ppqn: int) -> "Report":
        """Change the resolution, in ticks per beat, and keep everything at its second.

        A time that falls between two of the new ticks goes to the nearer one, and the report says so.
        """
        from aodix.edit.resampling import resample

        return resample(self, ppqn)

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
        from aodix.sounds.smf import to_mido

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
        from aodix.adx.events import event_bytes
        from aodix.jsonio.dumping import dump_json

        require_valid(self)
        event_bytes(self)  # which checks the events
        try:
            return dump_json(self)
        except PydanticSerializationError:
            self.to_bytes()  # which names the gain or parameter value that is no number
            raise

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


def hex_number(key: object) -> int | None:
    """The number of a slot or pattern, given as an integer or as one or two hex digits; otherwise None."""
    if not isinstance(key, str):
        return int(key) if isinstance(key, Integral) else None
    digits = key.lower().removeprefix("0x")
    return int(digits, 16) if 0 < len(digits) <= 2 and not digits.strip("0123456789abcdef") else None


def _by_name(name: str, items: Iterable[_Named], noun: str) -> _Named | None:
    wanted = name.strip().casefold()
    found = [item for item in items if wanted in (item.name.strip().casefold(), item.label.casefold())]
    found = [item for item in found if item.name == name] or found
    if len(found) > 1:
        choices = ", ".join(item.label for item in found)
        raise AmbiguousNameError(
            f"more than one {noun} is named {name!r} ({choices}); give its two hex digits"
        )
    return found[0] if found else None
