"""Chains readings of single records into whole tables, and weighs the chains against each other."""

import heapq
import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from aodix.adx.layout import costs
from aodix.adx.layout.table import Shape, Table
from aodix.adx.structs import COUNT
from aodix.errors import FormatError
from aodix.model.instance import Layout
from aodix.model.wire import MASTER_PINS

Place = tuple[int, int]  # a record's offset and slot
_DONE: Place = (-1, COUNT)


class Reading(NamedTuple):
    shape: Shape
    end: int
    cost: float
    oddness: float = 0.0  # the part of the cost that sound records do not have
    targets: frozenset[int] = frozenset()
    doubtful: bool = False


class Step(NamedTuple):
    place: Place
    reading: Reading
    following: Place


class Choice(NamedTuple):
    step: Step
    contested: bool


class Placement(NamedTuple):
    start: int
    slot: int
    shape: Shape
    layout: Layout


class Lattice:
    """Every chain of readings that has exactly 256 slots and ends exactly with the table."""

    def __init__(
        self, table: Table, readings: Callable[[int, int], Sequence[Reading]], beam: float = math.inf
    ) -> None:
        """Of the ways to reach one offset, those `beam` worse than the best are not followed."""
        self._table = table
        self._beam = beam
        first = self._next_place(table.start, 0)
        steps = self._explore(first, readings) if first and first != _DONE else []
        alive = {_DONE}
        self._steps = []
        for step in reversed(steps):
            if step.following in alive:
                alive.add(step.place)
                self._steps.append(step)
        self._steps.reverse()
        if first is None or first not in alive:
            furthest = steps[-1].reading.end if steps else table.start
            raise FormatError.at(furthest, "it is cut short or overwritten")
        self._first = first

    def _next_place(self, at: int, slot: int) -> Place | None:
        empty, remaining = self._table.zeros(at), COUNT - slot
        if empty < remaining:
            return at + empty, slot + empty
        return _DONE if self._table.pins_to_view(at + remaining) == MASTER_PINS else None

    def _explore(self, first: Place, readings: Callable[[int, int], Sequence[Reading]]) -> list[Step]:
        reached: defaultdict[int, dict[int, float]] = defaultdict(dict, {first[0]: {first[1]: 0.0}})
        offsets, steps = [first[0]], []
        while offsets:
            start = heapq.heappop(offsets)
            slots = reached.pop(start)
            worst = min(slots.values()) + self._beam
            for slot, cost in slots.items():
                for reading in readings(start, slot) if cost <= worst else ():
                    self._table.budget.spend(2)
                    following = self._next_place(reading.end, slot + 1)
                    if following is None:
                        continue
                    steps.append(Step((start, slot), reading, following))
                    if following != _DONE:
                        if following[0] not in reached:
                            heapq.heappush(offsets, following[0])
                        known = reached[following[0]]
                        known[following[1]] = min(cost + reading.cost, known.get(following[1], math.inf))
        return steps

    def best(self, extra_cost: Callable[[Step], float] = lambda step: 0.0) -> list[Choice]:
        """The cheapest chain. A record is contested if a chain nearly as cheap reads its bytes otherwise."""
        priced = [(step, step.reading.cost + extra_cost(step)) for step in self._steps]
        cost_to: defaultdict[Place, float] = defaultdict(lambda: math.inf, {self._first: 0.0})
        for step, cost in priced:
            cost_to[step.following] = min(cost_to[step.following], cost_to[step.place] + cost)
        cost_from: defaultdict[Place, float] = defaultdict(lambda: math.inf, {_DONE: 0.0})
        best_from: dict[Place, Step] = {}
        for step, cost in reversed(priced):
            if cost + cost_from[step.following] <= cost_from[step.place]:
                cost_from[step.place] = cost + cost_from[step.following]
                best_from[step.place] = step

        chain, place = [], self._first
        while place != _DONE:
            chain.append(best_from[place])
            place = chain[-1].following
        starts, chosen = [step.place[0] for step in chain], set(chain)
        contested: set[int] = set()
        for step, cost in priced:
            total = cost_to[step.place] + cost + cost_from[step.following]
            if total < cost_to[_DONE] + costs.MARGIN and step not in chosen:
                first = max(bisect_left(starts, step.place[0] + 1) - 1, 0)
                contested.update(range(first, bisect_left(starts, step.reading.end)))
        return [Choice(step, index in contested) for index, step in enumerate(chain)]
