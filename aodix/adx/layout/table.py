"""Probes the bytes of an instance table without trusting them."""

import re
import struct
from typing import NamedTuple

from aodix.adx import structs
from aodix.model.instance import StateKind
from aodix.model.values import NAME_SIZE
from aodix.model.wire import MASTER_PINS
from aodix.support.limits import Limits

HEAD = structs.packer(structs.INSTANCE_HEAD)
VIEW_SIZE: int = structs.VIEW.sizeof()
WORD = 4

_WIRE = structs.packer(structs.WIRE)
_INT32 = struct.Struct("<i")
_GAIN_ONE = 0x3F800000  # the bits of positive floats sort as their values do
_LARGEST_USUAL_PIN = 127
# The longest run that matters: all slots empty, no master wires.
_ZEROS = re.compile(b"\0{0,%d}" % (structs.COUNT + MASTER_PINS * WORD))


class Shape(NamedTuple):
    outputs: int
    kind: StateKind
    parameters: int


class Pin(NamedTuple):
    end: int
    wires: tuple[tuple[int, int, int], ...]  # target, target pin, gain bits
    odd_wires: int


class Budget:
    """Counts the search's steps against the limit."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.steps = 0

    def spend(self, steps: int = 1) -> None:
        self.steps += steps
        if self.steps > self.limits.search_steps:
            self.limits.enforce("search_steps", self.steps, "finding its layout takes too many steps")


class Table:
    """The bytes from the first slot to the end of the master's part."""

    def __init__(self, data: bytes, start: int, end: int, budget: Budget, odd_wires_allowed: int) -> None:
        self.data = data
        self.start = start
        self.end = end
        self.budget = budget
        self.odd_wires_allowed = odd_wires_allowed
        self._pins_to_view: dict[int, int | None] = {}

    def word(self, at: int) -> int | None:
        return int(_INT32.unpack_from(self.data, at)[0]) if at + WORD <= self.end else None

    def zeros(self, at: int) -> int:
        run = _ZEROS.match(self.data, at, self.end)
        return max(run.end() - at, 0) if run else 0

    def pin(self, at: int) -> Pin | None:
        """The pin at `at`, unless the bytes there cannot be one."""
        count = self.word(at)
        if count is None or count < 0 or (end := at + WORD + count * _WIRE.size) > self.end:
            return None
        wires, seen, odd = [], set(), 0
        for wire in _WIRE.iter_unpack(memoryview(self.data)[at + WORD : end]):
            self.budget.spend()
            target, target_pin, gain = wire
            odd += target_pin > _LARGEST_USUAL_PIN or gain > _GAIN_ONE or (target, target_pin) in seen
            if not 0 <= target <= structs.MASTER_TARGET or target_pin < 0 or odd > self.odd_wires_allowed:
                return None
            seen.add((target, target_pin))
            wires.append(wire)
        return Pin(end, tuple(wires), odd)

    def pins(self, at: int, most: int) -> list[Pin]:
        """As many pins in a row as the bytes allow, up to `most`."""
        pins: list[Pin] = []
        while len(pins) < most and (pin := self.pin(at)):
            pins.append(pin)
            at = pin.end
        self.budget.spend(1 + len(pins))
        return pins

    def pins_to_view(self, at: int) -> int | None:
        """How many pins lie between `at` and the six final numbers, if the master's pins can."""
        if at not in self._pins_to_view:
            ends = [pin.end for pin in self.pins(at, MASTER_PINS)]
            view = self.end - VIEW_SIZE
            self._pins_to_view[at] = ends.index(view) + 1 if view in ends else None
        return self._pins_to_view[at]

    def state_end(self, at: int, kind: StateKind, parameters: int) -> int | None:
        """Where a state that starts at `at` ends."""
        if kind == "chunk":
            size = self.word(at)
            end = None if size is None or size < 0 else at + WORD + size
        else:
            end = at + (NAME_SIZE + WORD * parameters if kind == "programs" else 0)
        return end if end is not None and end <= self.end else None

    def record_end(self, start: int, shape: Shape) -> tuple[list[Pin], int] | None:
        """The pins and the end of a record of known shape, if one fits at `start`."""
        pins = self.pins(start + HEAD.size, shape.outputs + 1)
        if len(pins) <= shape.outputs:
            return None
        controllers = self.state_end(pins[-1].end + WORD, shape.kind, shape.parameters)
        if controllers is None or controllers + shape.parameters > self.end:
            return None
        return pins, controllers + shape.parameters
