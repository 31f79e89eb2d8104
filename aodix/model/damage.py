"""What is wrong with a damaged file."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field, model_validator

from aodix.model.events import MAX_EVENTS
from aodix.support.basemodel import Byte, Flag, Model, Range, UInt32, rare

FaultKind = Literal["cut", "overwritten", "overwritten-shapes", "extra-bytes"]

# Aodix stops reading at the table's end, and asks plugins for their shapes.
_HARMLESS: frozenset[FaultKind] = frozenset({"extra-bytes", "overwritten-shapes"})
# Dumps of releases 1.1.0 and 1.2.0 have no kinds, but always these words.
_KINDS_BY_OLD_WORDS: dict[str, FaultKind] = {
    "follow its end": "extra-bytes",
    "the table of the plugins' shapes is overwritten": "overwritten-shapes",
    "it is overwritten": "overwritten",
}


class Damage(Model):
    """What is wrong with a file.

    `faults` says each thing in words, and `kinds` and `offsets` say the same for programs; dumps of releases
    up to 1.2.0 have no offsets. `lost_slots` are those that
    events, wires or remains show to have held a plugin. `checksum` is of what was recovered, which cannot be
    changed until the project is repaired.
    """

    faults: list[str]
    kinds: list[FaultKind] = Field(default_factory=list)
    offsets: list[int] = rare([])
    slots_hidden: Flag = False
    lost_slots: list[Byte] = Field(default_factory=list)
    missing_events: Annotated[int, Range(0, MAX_EVENTS)] = rare(0)
    checksum: UInt32

    _incidental: ClassVar[frozenset[str]] = frozenset({"offsets"})

    @model_validator(mode="before")
    @classmethod
    def _add_kinds_to_old_dumps(cls, given: object) -> object:
        if isinstance(given, dict) and "kinds" not in given and isinstance(given.get("faults"), list):
            return given | {"kinds": [_kind_of_old_fault(str(fault)) for fault in given["faults"]]}
        return given

    @property
    def is_harmless(self) -> bool:
        """Whether Aodix plays the file as it is."""
        return _HARMLESS.issuperset(self.kinds)


def _kind_of_old_fault(fault: str) -> FaultKind:
    return next((kind for words, kind in _KINDS_BY_OLD_WORDS.items() if words in fault), "cut")
