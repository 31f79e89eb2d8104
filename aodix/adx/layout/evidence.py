"""What is known of the records besides their bytes: from the events, plugin facts and an extended file's shapes."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from aodix.adx.events import fields_of
from aodix.model.facts import PluginFact
from aodix.model.instance import StateKind
from aodix.model.storage import FLAG_CHUNK, FLAG_LEGACY, FLAG_NO_PROGRAMS, FLAG_NO_STATE, FLAG_PROGRAMS

ANY_KIND: tuple[StateKind, ...] = ("none", "chunk", "programs")
_KINDS: dict[int, StateKind] = {FLAG_CHUNK: "chunk", FLAG_NO_PROGRAMS: "none", FLAG_PROGRAMS: "programs"}


class StoredShape(Protocol):
    """A slot's entry in an extended file's table of shapes, as a row of `structs.SHAPE`."""

    outputs: int
    programs: int
    parameters: int

    def __iter__(self) -> Iterator[int]: ...

    def _asdict(self) -> dict[str, Any]: ...


class Usage(NamedTuple):
    """What the events show of the instances."""

    slots: set[int]
    parameters: dict[int, int]  # the fewest each slot must have

    @classmethod
    def of(cls, records: bytes) -> "Usage":
        """Collect the usage from the bytes of the event records."""
        slots = {slot for kind in ("note", "midi") for (slot,) in set(fields_of(records, kind, "instance"))}
        automated = sorted(set(fields_of(records, "automation", "instance", "parameter")))
        parameters = {slot: highest + 1 for slot, highest in automated}
        return cls(slots | parameters.keys(), parameters)


class Evidence(NamedTuple):
    """All that is known of an instance table apart from its bytes.

    `shapes` is None if the file is legacy or has lost them. `has_blank_patterns` shows that a program other than
    Aodix wrote the file.
    """

    usage: Usage
    facts: Mapping[int, PluginFact]
    extended: bool
    shapes: Sequence[StoredShape] | None
    has_blank_patterns: bool

    @property
    def flags(self) -> bytes:
        """The bytes that a record of this table can be expected to start with."""
        return bytes(range(FLAG_LEGACY, (FLAG_NO_STATE if self.extended else FLAG_LEGACY) + 1))

    def stated_kind(self, flag: int) -> StateKind | None:
        """The kind of state in the slot itself, where the flag says it."""
        return _KINDS.get(flag) if self.extended else None


def agrees(fact: PluginFact, outputs: int, kind: str, parameters: int) -> bool:
    """Whether a shape is compatible with all that the fact states."""
    return (
        fact.outputs in (None, outputs)
        and fact.state in (None, kind)
        and fact.parameters in (None, parameters)
    )
