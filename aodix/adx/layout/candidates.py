"""Every way in which one legacy record can be read."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from aodix.adx.layout import costs
from aodix.adx.layout.lattice import Reading
from aodix.adx.layout.table import HEAD, VIEW_SIZE, WORD, Pin, Shape, Table
from aodix.model.instance import StateKind
from aodix.model.values import NAME_SIZE

_MAX_OUTPUTS = 255
_MAX_PARAMETERS = 0xFFFF
_UNASSIGNED_RUN = re.compile(rb"\xff+")


class Tolerance(NamedTuple):
    """How far from the usual a record may be and still be considered."""

    odd_wires: int
    head_cost: float
    zero_controllers: int
    impossible_controllers: int
    assigned_in_a_row: int
    unassigned_runs: int  # that may precede the real table: NaNs look like them
    controller_run: re.Pattern[bytes]  # the longest stretch that could be a controller table
    after_record: re.Pattern[bytes]  # an empty slot, a flag, or the master's first wire count


STRICT = Tolerance(
    0, 11, 3, 0, 64, 1, re.compile(rb"(?:[\1-\x7f\xff]*+\0){0,3}[\1-\x7f\xff]*+"), re.compile(rb"[\0-\x1f]")
)
LENIENT = Tolerance(
    8, 36, 64, 8, 256, 8, re.compile(rb"(?:[\1-\x7f\xff]*+[\0\x80-\xfe]){0,72}[\1-\x7f\xff]*+"),
    re.compile(rb"[^\xff]|\xff(?!\xff)"),
)  # fmt: skip


class _State(NamedTuple):
    kind: StateKind
    controllers: int  # where their table starts
    parameters: int
    cost: float
    oddness: float


class Candidates:
    def __init__(self, table: Table, tolerance: Tolerance) -> None:
        self.table = table
        self.tolerance = tolerance
        self._head_costs: dict[int, float | None] = {}

    def at(self, start: int) -> list[Reading]:
        head_cost = self._head_cost(start)
        if head_cost is None:
            return []
        pins = self.table.pins(start + HEAD.size, _MAX_OUTPUTS + 1)
        readings = []
        odd_wires = 0
        for outputs, midi in enumerate(pins):
            odd_wires += midi.odd_wires
            odd = odd_wires + costs.odd_midi_wires(midi)
            if odd <= self.tolerance.odd_wires:
                oddness = head_cost + costs.ODD_WIRE * odd
                readings += [
                    self._reading(pins[: outputs + 1], state, oddness) for state in self._states(midi)
                ]
        return readings

    def _reading(self, pins: list[Pin], state: _State, oddness: float) -> Reading:
        table = self.table
        table.budget.spend(len(pins) + state.parameters // 64 + sum(len(pin.wires) for pin in pins))
        end = state.controllers + state.parameters
        assigned = table.data[state.controllers : end].replace(b"\xff", b"")
        program = costs.current_program(table.word(pins[-1].end) or 0, has_programs=state.kind != "none")
        oddness += state.oddness + costs.controller_oddness(assigned)
        cost = state.cost + costs.wiring(pins[:-1], pins[-1]) + costs.ASSIGNED_CONTROLLER * len(assigned)
        # Where the table's length is free, a last controller 0 may just as well be an empty slot.
        padded = state.kind != "programs" and state.parameters > 0 and table.data[end - 1] == 0
        return Reading(
            Shape(len(pins) - 1, state.kind, state.parameters),
            end,
            cost + program + oddness,
            oddness + max(program - 8, 0) + costs.DOUBTFUL * padded,
            wire_targets(pins),
        )

    def _states(self, midi: Pin) -> Iterator[_State]:
        table, at = self.table, midi.end + WORD
        if at > table.end:
            return
        for count in self._table_lengths(at):
            yield _State("none", at, count, costs.NO_STATE, 0)
        if (end := table.state_end(at, "chunk", 0)) is not None:
            cost = costs.chunk(end - at - WORD, table.data[max(at + WORD, end - 2) : end])
            for count in self._table_lengths(end):
                yield _State("chunk", end, count, cost, 0)
        values = at + NAME_SIZE
        for count in self._value_counts(values):
            end = values + WORD * count
            if self._can_end_record(end, count):
                table.budget.spend(count // 8)
                oddness = costs.program_name(table.data[at:values]) + costs.program_values(
                    table.data[values:end]
                )
                yield _State("programs", end, count, costs.ONE_PROGRAM, oddness)

    def _table_lengths(self, at: int) -> Iterator[int]:
        """The possible lengths of a controller table that starts at `at`."""
        table = self.table
        run = self.tolerance.controller_run.match(table.data, at, min(at + _MAX_PARAMETERS, table.end))
        stop = run.end() if run else at
        table.budget.spend(1 + (stop - at) // 256)
        for after in self.tolerance.after_record.finditer(table.data, at, stop + 1):
            if self._can_end_record(at, after.start() - at):
                yield after.start() - at

    def _value_counts(self, at: int) -> list[int]:
        """Counts of values worth trying: small ones, and those that end near the first 0xFF bytes."""
        table, reach = self.table, self.tolerance.assigned_in_a_row
        most = min((table.end - at) // (WORD + 1), _MAX_PARAMETERS)
        tops = table.data[at + 3 : at + WORD * (most + reach) : WORD]
        table.budget.spend(1 + len(tops) // 1024)
        runs = list(islice(_UNASSIGNED_RUN.finditer(tops), self.tolerance.unassigned_runs))
        if len(runs) == self.tolerance.unassigned_runs:
            most = min(most, runs[-1].end())
        counts = set(range(min(reach, most) + 1))
        for run in runs:
            counts.update(
                range(max(run.start() - reach // WORD, 0), min(run.start() + 8, run.end(), most) + 1)
            )
        return sorted(counts)

    def _can_end_record(self, controllers: int, count: int) -> bool:
        table, tolerance = self.table, self.tolerance
        table.budget.spend()
        end = controllers + count
        if not tolerance.after_record.match(table.data, end, table.end):
            return False
        following = end + table.zeros(end)
        if not (
            following >= table.end - VIEW_SIZE
            or self._head_cost(following) is not None
            or table.pins_to_view(following)
        ):
            return False
        table.budget.spend(count // 64)
        zeros, impossible = costs.odd_controllers(table.data[controllers:end].replace(b"\xff", b""))
        return zeros <= tolerance.zero_controllers and impossible <= tolerance.impossible_controllers

    def _head_cost(self, at: int) -> float | None:
        if at not in self._head_costs:
            table, cost = self.table, None
            if at + HEAD.size <= table.end and (table.data[at] == 1 or self.tolerance is LENIENT):
                table.budget.spend(3)
                cost = costs.head(table.data, at)
            self._head_costs[at] = cost if cost is not None and cost <= self.tolerance.head_cost else None
        return self._head_costs[at]


def wire_targets(pins: list[Pin]) -> frozenset[int]:
    return frozenset(wire[0] for pin in pins for wire in pin.wires)
