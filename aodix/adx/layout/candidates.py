"""Every way in which one legacy record can be read."""

import math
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
_CHUNK_TAIL = 2048
_UNASSIGNED_RUN = re.compile(rb"\xff+")


class Tolerance(NamedTuple):
    """How far from the usual a record may be and still be considered."""

    beam: float
    odd_wires: int
    head_cost: float
    zeros_in_a_row: int
    impossible_controllers: int
    assigned_in_a_row: int
    unassigned_runs: int  # that may come before the real controller table: NaNs look like them
    after_record: bytes  # matches an empty slot, a flag, or the master's first wire count


STRICT = Tolerance(math.inf, 0, 11, 3, 0, 128, 1, rb"[\0-\x1f]")
LENIENT = Tolerance(100, 8, 27, 8, 4, 256, 8, rb"[^\xff]|\xff(?!\xff)")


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
        self._ends: dict[int, bool] = {}
        self._after_record = re.compile(tolerance.after_record)
        zeros = rb"\0{0,%d}" % tolerance.zeros_in_a_row
        sound = rb"(?:%s[\1-\x7f\xff]++)*+" % zeros
        self._controller_run = re.compile(
            rb"%s(?:%s[\x80-\xfe]%s){0,%d}+%s"
            % (sound, zeros, sound, tolerance.impossible_controllers, zeros)
        )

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
        if not readings or head_cost > costs.SOUND_HEAD:
            return readings
        # Otherwise a false chunk would gain by swallowing records, each of which has its own costs.
        shift = costs.RECORD_FOUND - min(reading.cost - reading.oddness / 2 for reading in readings)
        return [reading._replace(cost=reading.cost + shift) for reading in readings]

    def _reading(self, pins: list[Pin], state: _State, oddness: float) -> Reading:
        table = self.table
        table.budget.spend(len(pins) + state.parameters // 64 + sum(len(pin.wires) for pin in pins))
        end = state.controllers + state.parameters
        controllers = table.data[state.controllers : end]
        program = costs.current_program(table.word(pins[-1].end) or 0, has_programs=state.kind != "none")
        oddness += state.oddness + costs.controller_oddness(controllers)
        cost = state.cost + costs.wiring(pins[:-1], pins[-1]) + costs.NO_PARAMETERS * (not controllers)
        cost += costs.assigned_controllers(controllers)
        # Where the table's length is free, a last controller 0 may just as well be an empty slot.
        padded = state.kind != "programs" and controllers.endswith(b"\0")
        # With no values and no name, nothing shows that 32 bytes are a program.
        hollow = state.kind == "programs" and not controllers and state.oddness > costs.SHORT_NAME
        return Reading(
            Shape(len(pins) - 1, state.kind, state.parameters),
            end,
            cost + program + oddness,
            oddness + max(program - 8, 0),
            wire_targets(pins),
            padded or hollow,
        )

    def _states(self, midi: Pin) -> Iterator[_State]:
        table, at = self.table, midi.end + WORD
        if at > table.end:
            return
        for count in self._table_lengths(at):
            yield _State("none", at, count, costs.NO_STATE, 0)
        if (end := table.state_end(at, "chunk", 0)) is not None:
            tail = table.data[max(at + WORD, end - _CHUNK_TAIL) : end]
            first_word = table.word(at + WORD) or 0
            for count in self._table_lengths(end):
                yield _State("chunk", end, count, costs.chunk(end - at - WORD, first_word, tail, count), 0)
        values = at + NAME_SIZE
        for count in self._value_counts(values):
            end = values + WORD * count
            if self._can_end_record(end + count) and self._run_end(end, count) == end + count:
                table.budget.spend(count // 8)
                oddness = costs.program_name(table.data[at:values]) + costs.program_values(
                    table.data[values:end]
                )
                yield _State("programs", end, count, costs.ONE_PROGRAM, oddness)

    def _run_end(self, at: int, most: int) -> int:
        """The end of the longest stretch from `at` that could be a controller table."""
        run = self._controller_run.match(self.table.data, at, min(at + most, self.table.end))
        end = run.end() if run else at
        self.table.budget.spend(1 + (end - at) // 64)
        return end

    def _table_lengths(self, at: int) -> list[int]:
        ends = self._after_record.finditer(self.table.data, at, self._run_end(at, _MAX_PARAMETERS) + 1)
        return [end.start() - at for end in ends if self._can_end_record(end.start())]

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

    def _can_end_record(self, at: int) -> bool:
        """Whether empty slots from `at` lead to another record, or to the master."""
        table = self.table
        table.budget.spend()
        if at not in self._ends:
            following = at + table.zeros(at)
            self._ends[at] = bool(self._after_record.match(table.data, at, table.end)) and (
                following >= table.end - VIEW_SIZE
                or self._head_cost(following) is not None
                or table.pins_to_view(following) is not None
            )
        return self._ends[at]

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
