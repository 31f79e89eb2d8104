"""What is known of the records besides their bytes: from the events, plugin facts and an extended file's shapes."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from aodix.adx import events, structs
from aodix.model.facts import PluginFact
from aodix.model.instance import StateKind

ANY_KIND: tuple[StateKind, ...] = ("none", "chunk", "programs")
_KINDS: dict[int, StateKind] = {
    structs.FLAG_CHUNK: "chunk",
    structs.FLAG_NO_PROGRAMS: "none",
    structs.FLAG_PROGRAMS: "programs",
}


class Usage(NamedTuple):
    """What the events show of the instances."""

    slots: set[int]
    parameters: dict[int, int]  # the fewest each slot must have

    @classmethod
    def of(cls, records: bytes) -> "Usage":
        kinds = set(zip(events.column(records, "type"), events.column(records, "d0"), strict=True))
        usage = cls(
            {slot for kind, slot in kinds if kind in (events.NOTE, events.MIDI, events.AUTOMATION)}, {}
        )
        if any(kind == events.AUTOMATION for kind, _ in kinds):
            columns = (events.column(records, name) for name in ("type", "d0", "d1", "d2"))
            for kind, slot, high, low in set(zip(*columns, strict=True)):
                if kind == events.AUTOMATION:
                    usage.parameters[slot] = max((high << 8 | low) + 1, usage.parameters.get(slot, 0))
        return usage


class Evidence(NamedTuple):
    """`shapes` has each slot's outputs, programs and parameters, unless the file is legacy or has lost them."""

    usage: Usage
    facts: Mapping[int, PluginFact]
    extended: bool
    shapes: Sequence[tuple[int, ...]] | None

    @property
    def flags(self) -> bytes:
        return bytes(
            range(structs.FLAG_LEGACY, (structs.FLAG_NO_STATE if self.extended else structs.FLAG_LEGACY) + 1)
        )

    def stated_kind(self, flag: int) -> StateKind | None:
        """The kind of state in the slot itself, where the flag says it."""
        return _KINDS.get(flag) if self.extended else None


def agrees(fact: PluginFact, outputs: int, kind: str, parameters: int) -> bool:
    return (
        fact.outputs in (None, outputs)
        and fact.state in (None, kind)
        and fact.parameters in (None, parameters)
    )
