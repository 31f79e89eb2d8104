"""Every way in which one record of unknown shape can be read."""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from aodix.adx.layout import costs
from aodix.adx.layout.anchors import LEFT_OVER_ZEROS, WIDE, Anchors
from aodix.adx.layout.lattice import Reading
from aodix.adx.layout.table import HEAD, SECTOR, WORD, Pin, Shape
from aodix.model.instance import StateKind
from aodix.model.values import NAME_SIZE

MAX_OUTPUTS = 255
_MAX_PARAMETERS = 0xFFFF
_CHUNK_TAIL = 2048
_MOST_ODD_WIRES = 8
_SMALLEST_TELLING_CHUNK = 16
_MOST_ASSIGNED_FIRST = 32
_CONTROLLERS = re.compile(rb"(?:\0?[\1-\x7f\xff]++)*+")
_UNASSIGNED_RUN = re.compile(rb"\xff+")


class _State(NamedTuple):
    kind: StateKind
    start: int
    controllers: int  # where their table starts
    end: int


class Candidates:
    """Lists the possible readings of a record whose shape is unknown.

    With `open_ended`, it also lists readings that no anchor follows, as for the last record before damage.
    """

    def __init__(self, anchors: Anchors, *, open_ended: bool) -> None:
        self.anchors = anchors
        self.table = anchors.table
        self.open_ended = open_ended

    def at(self, start: int, kinds: Collection[StateKind]) -> list[Reading]:
        """The readings of the record at `start` whose state is of one of these kinds."""
        head_cost = self.anchors.heads.get(start)
        if head_cost is None:
            return []
        pins = self.table.pins(start + HEAD.size, MAX_OUTPUTS + 1)
        readings: list[Reading] = []
        odd_wires, wiped = 0, False
        for outputs, midi in enumerate(pins):
            wiped = wiped or (not midi.wires and self.table.is_wiped(midi.end - 1, midi.end))
            if wiped and self.open_ended:
                break
            odd_wires += midi.odd_wires
            odd = odd_wires + costs.odd_midi_wires(midi)
            if odd <= _MOST_ODD_WIRES and midi.end + WORD <= self.table.end:
                states = self._states(midi.end + WORD, kinds)
                readings += self._readings(
                    pins[: outputs + 1], states, head_cost + costs.ODD_WIRE * odd + costs.WIPED * wiped
                )
        if not readings:
            return readings
        # Otherwise a false chunk would gain by swallowing records, each of which has its own costs.
        telling = [
            each for each in readings if each.stands_alone or self.anchors.follows(each.end)
        ] or readings
        shift = costs.RECORD_FOUND - min(reading.cost - reading.oddness / 2 for reading in telling)
        shift = shift if head_cost <= costs.CLEAR_HEAD else max(shift, 0)
        return [reading._replace(cost=reading.cost + shift) for reading in readings]

    def _states(self, at: int, kinds: Collection[StateKind]) -> Iterator[_State]:
        table, values, tolerance = self.table, at + NAME_SIZE, self.anchors.tolerance
        for kind in kinds:
            if kind == "programs":
                zeros = LEFT_OVER_ZEROS if tolerance is WIDE else tolerance.last_zeros
                ends = {end for end in self.anchors.ends(values, zeros) if (end - values) % (WORD + 1) == 0}
                ends.update(self._open_program_ends(values) if self.open_ended else ())
                for end in sorted(ends):
                    yield _State(kind, at, end - (end - values) // (WORD + 1), end)
            elif (controllers := table.state_end(at, kind, 0)) is not None:
                ends = set(self.anchors.ends(controllers, tolerance.last_zeros))
                if tolerance is WIDE and ends and costs.has_left_overs(table.data[controllers : min(ends)]):
                    ends.update(self.anchors.ends(controllers, LEFT_OVER_ZEROS))
                ends.update(self._open_table_ends(controllers) if self.open_ended else ())
                for end in sorted(ends):
                    yield _State(kind, at, controllers, end)

    def _readings(self, pins: list[Pin], states: Iterator[_State], oddness: float) -> Iterator[Reading]:
        table, wiring = self.table, None
        for state in states:
            count = state.end - state.controllers
            table.budget.spend(1 + min(count, _MAX_PARAMETERS) // 512)
            controllers = table.data[state.controllers : state.end] if count <= _MAX_PARAMETERS else None
            if controllers is None or (priced := costs.controllers(controllers)) is None:
                continue
            if wiring is None:
                wiring, targets = costs.wiring(pins[:-1], pins[-1]), wire_targets(pins)
                table.budget.spend(len(pins) + sum(len(pin.wires) for pin in pins))
            cost, odd_state = self._price(state)
            odd = oddness + odd_state + priced[1]
            program = costs.current_program(table.word(pins[-1].end) or 0, has_programs=state.kind != "none")
            # Where the table's length is free, a last controller 0 may just as well be an empty slot.
            padded = state.kind != "programs" and controllers.endswith(b"\0")
            # With no values and no name, nothing shows that 32 bytes are a program.
            hollow = state.kind == "programs" and not count and odd_state > costs.SHORT_NAME
            yield Reading(
                Shape(len(pins) - 1, state.kind, count),
                state.end,
                cost + wiring + priced[0] + program + odd,
                odd + max(program - 8, 0),
                targets,
                padded or hollow,
                self.open_ended
                and odd + 1.5 * program <= costs.DOUBTFUL
                and self._stands_alone(state, controllers),
            )

    def _price(self, state: _State) -> tuple[float, float]:
        """The cost of the state, and its oddness."""
        data, (kind, at, controllers, end) = self.table.data, state
        if kind == "none":
            return costs.NO_STATE, 0
        if kind == "chunk":
            tail = data[max(at + WORD, controllers - _CHUNK_TAIL) : controllers]
            return costs.chunk(
                controllers - at - WORD, self.table.word(at + WORD) or 0, tail, end - controllers
            ), 0
        self.table.budget.spend((end - controllers) // 8)
        name, values = data[at : at + NAME_SIZE], data[at + NAME_SIZE : controllers]
        cost = costs.ONE_PROGRAM + costs.size_in_name(name, len(values))
        return cost, costs.program_name(name) + costs.program_values(values)

    def _open_table_ends(self, at: int) -> list[int]:
        """Where a controller table that starts at `at` may end, if no anchor follows it."""
        data = self.table.data
        # The next record's flag and path would pass for controllers.
        limit = self.anchors.next_clear_head(at - 1) or self.table.end
        run = _CONTROLLERS.match(data, at, min(at + _MAX_PARAMETERS, limit))
        end = run.end() if run else at
        self.table.budget.spend(1 + (end - at) // 16)
        after_unassigned = [found.end() for found in _UNASSIGNED_RUN.finditer(data, at, end)]
        before_zero = max(data.find(b"\0", max(after_unassigned, default=at), end), at)
        return [at, *after_unassigned[-4:], before_zero, end]

    def _open_program_ends(self, at: int) -> list[int]:
        """Where a record may end whose program values start at `at`, if no anchor follows it.

        The values end near the first 0xFF bytes, unless all their parameters are assigned.
        """
        most = min((self.table.end - at) // (WORD + 1), _MAX_PARAMETERS)
        tops = self.table.data[at + 3 : at + WORD * (most + 1) : WORD]
        self.table.budget.spend(1 + len(tops) // 1024)
        first = max(tops.find(b"\xff"), 0)
        counts = {*range(9), *range(max(first - _MOST_ASSIGNED_FIRST // WORD, 0), first + 2)}
        return [at + (WORD + 1) * count for count in counts if count <= most]

    def _stands_alone(self, state: _State, controllers: bytes) -> bool:
        """Whether the record's own bytes show that it is whole."""
        data, end, unassigned = self.table.data, state.end, controllers.count(0xFF)
        # A cut file loses its end, and a disk whole sectors: a table that stops there may have been longer.
        if end == self.table.end:
            return False
        if state.kind == "programs":
            return unassigned > 0 and _CONTROLLERS.fullmatch(controllers) is not None
        if end % SECTOR == 0:
            return False
        if controllers:
            return 3 * unassigned >= len(controllers) and unassigned > (state.kind == "none")
        sized = state.kind == "chunk" and end - state.start > _SMALLEST_TELLING_CHUNK
        return sized and data[end] <= 1 and not self.table.is_wiped(end - 1, end)


def wire_targets(pins: list[Pin]) -> frozenset[int]:
    """The slots, and the master, that the wires of these pins lead to."""
    return frozenset(wire.target for pin in pins for wire in pin.wires)
