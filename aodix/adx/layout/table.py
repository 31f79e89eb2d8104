"""Probes the bytes of an instance table without trusting them."""

import math
import re
import struct
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

from aodix import structs
from aodix.model.instance import StateKind
from aodix.model.wire import MASTER_PINS
from aodix.support.columns import columns_of
from aodix.support.limits import Limits

HEAD = columns_of(structs.INSTANCE_HEAD)
VIEW_SIZE: int = structs.VIEW.sizeof()
WORD = 4
SECTOR = 512

_WIRE = columns_of(structs.WIRE)
_INT32 = struct.Struct("<i")
_GAIN_ONE = 0x3F800000  # the bits of positive floats sort as their values do
_LARGEST_USUAL_PIN = 127
_MOST_ODD_WIRES = 8
_ZEROS = re.compile(b"\0{0,%d}" % structs.COUNT)


class Shape(NamedTuple):
    """What must be known of a plugin in order to read its record."""

    outputs: int
    kind: StateKind | Literal["opaque"]
    parameters: int


class Pin(NamedTuple):
    """One output pin as it was read: where it ends, its wires, and how many of those are odd."""

    end: int
    wires: tuple[Any, ...]  # rows of `structs.WIRE`, with the bits of their gains
    odd_wires: int


class Budget:
    """Counts the search's steps against the limit."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.steps = 0

    def spend(self, steps: int = 1) -> None:
        """Count some steps. Raises `LimitError` once the limit is passed."""
        self.steps += steps
        if self.steps > self.limits.search_steps:
            self.limits.enforce("search_steps", self.steps, "finding its layout takes too many steps")


class Table:
    """The bytes from the first slot to the end of the master's part."""

    def __init__(self, data: bytes, start: int, end: int, budget: Budget) -> None:
        self.data = data
        self.start = start
        self.end = end
        self.budget = budget

    def word(self, at: int) -> int | None:
        """The signed 32-bit number at `at`, or None if that reaches past the table's end."""
        return int(_INT32.unpack_from(self.data, at)[0]) if at + WORD <= self.end else None

    def view(self, at: int) -> Any:
        """The six numbers of the routing page, as a row of `structs.VIEW`."""
        return columns_of(structs.VIEW).stored_at(self.data, at)

    def zeros(self, at: int) -> int:
        """How many zero bytes start at `at`, counting no more than there are slots."""
        run = _ZEROS.match(self.data, at, self.end)
        return max(run.end() - at, 0) if run else 0

    def is_wiped(self, start: int, end: int) -> bool:
        """Whether these bytes reach into a sector of nothing but zeros, which is what a disk leaves of a lost one."""
        return any(
            self.data.startswith(bytes(SECTOR), at) for at in range(start - start % SECTOR, end, SECTOR)
        )

    def pin(self, at: int, most_odd: float = _MOST_ODD_WIRES) -> Pin | None:
        """The pin at `at`, unless the bytes there cannot be one. A wire may well be there twice."""
        count = self.word(at)
        if not count:
            return None if count is None else Pin(at + WORD, (), 0)
        if count < 0 or (end := at + WORD + count * _WIRE.size) > self.end:
            return None
        wires: list[Any] = []
        odd = 0
        for wire in _WIRE.stored_rows(memoryview(self.data)[at + WORD : end]):
            odd += (
                wire.target_pin > _LARGEST_USUAL_PIN
                or wire.gain > _GAIN_ONE
                or (not any(wire) and wires[-1:] == [wire])
            )
            if not 0 <= wire.target <= structs.MASTER_TARGET or wire.target_pin < 0 or odd > most_odd:
                break
            wires.append(wire)
        self.budget.spend(len(wires))
        return Pin(end, tuple(wires), odd) if len(wires) == count else None

    def pins(self, at: int, most: int, most_odd: float = _MOST_ODD_WIRES) -> list[Pin]:
        """As many pins in a row as the bytes allow, up to `most`."""
        pins: list[Pin] = []
        while len(pins) < most and (pin := self.pin(at, most_odd)):
            pins.append(pin)
            at = pin.end
        self.budget.spend(1 + len(pins))
        return pins

    def master_starts(self) -> list[int]:
        """Where the master's pins can start so that the six final numbers end the table."""
        starts = {self.end - VIEW_SIZE}
        for _ in range(MASTER_PINS):
            starts = {start for end in starts for start in self._pins_ending_at(end)}
        return sorted(starts)

    def _pins_ending_at(self, end: int) -> Iterator[int]:
        zero_wires = 0
        for count, at in enumerate(range(end - WORD, self.start - 1, -_WIRE.size)):
            self.budget.spend()
            if self.word(at) == count and self.pin(at):
                yield at
            wire = _WIRE.stored_at(self.data, at + WORD - _WIRE.size)
            zero_wires += not any(wire)
            if not 0 <= wire.target <= structs.MASTER_TARGET or wire.target_pin < 0 or zero_wires > 1:
                return

    def state_end(self, at: int, kind: str, parameters: int) -> int | None:
        """Where a state that starts at `at` ends, or None if it does not fit in the table."""
        if kind == "chunk":
            size = self.word(at)
            end = None if size is None or size < 0 else at + WORD + size
        else:
            end = at + (structs.PROGRAM.sizeof(parameters=parameters) if kind == "programs" else 0)
        return end if end is not None and end <= self.end else None

    def record_end(self, start: int, shape: Shape) -> tuple[list[Pin], int] | None:
        """The pins and the end of a record of known shape, if one fits at `start`.

        The end lies past the table's where the file is cut inside the record's controllers.
        """
        pins = self.pins(start + HEAD.size, shape.outputs + 1, math.inf)
        if len(pins) <= shape.outputs:
            return None
        controllers = self.state_end(pins[-1].end + WORD, shape.kind, shape.parameters)
        if controllers is None or (controllers + shape.parameters > self.end and self.end < len(self.data)):
            return None
        return pins, controllers + shape.parameters
