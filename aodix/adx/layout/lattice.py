"""Chains readings of single records into whole tables, and weighs the chains against each other."""

import heapq
import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from aodix.adx.layout import costs
from aodix.adx.layout.table import Budget, Shape
from aodix.model.damage import FaultKind
from aodix.structs import COUNT

# An offset, the kind of place, and a slot. In a gap, the offset is that of the record after the damage.
Place = tuple[int, int, int]
GAP, RECORD = range(2)
START: Place = (-1, RECORD, -1)
DONE: Place = (1 << 62, RECORD, COUNT)


class Opaque(NamedTuple):
    """The bytes after the pins of a record that has no shape of Aodix's."""

    size: int
    lacks_midi_pin: bool


class Reading(NamedTuple):
    """One way to read one record: its shape, where it ends, and how unlikely that is."""

    shape: Shape
    end: int
    cost: float
    oddness: float = 0.0  # the part of the cost that undamaged records do not have
    targets: frozenset[int] = frozenset()
    doubtful: bool = False
    stands_alone: bool = False  # whole by its own evidence, whatever follows
    opaque: Opaque | None = None


class Fault(NamedTuple):
    """One place where a table is damaged.

    `offset` is where the table stops making sense. `loses_slots` is set if the damage may hide records, which a
    wrong end does not.
    """

    offset: int
    kind: FaultKind
    cause: str
    loses_slots: bool = False


class Link(NamedTuple):
    """One step of a chain, from one place in the table to the next.

    It passes over a record if it has a `reading`. The last step may find the `master`.
    """

    place: Place
    following: Place
    cost: float
    reading: Reading | None = None
    fault: Fault | None = None
    master: int | None = None


class Chain(NamedTuple):
    """One way to read a whole table, as its steps from the first slot to the end.

    `regret` is the most by which it was ever behind another chain on its way.
    """

    steps: list[Link]
    contested: set[int]  # offsets of records
    regret: float
    cost: float

    @property
    def oddness(self) -> float:
        """The oddness of its oddest record."""
        return max((step.reading.oddness for step in self.steps if step.reading), default=0)


class Lattice:
    """Every chain of steps from the first slot to the table's end."""

    def __init__(self, steps_from: Callable[[Place], Iterable[Link]], budget: Budget, beam: float) -> None:
        """Explore all steps from the start. A way to an offset that is `beam` worse than the best is dropped."""
        self._behind: dict[Place, float] = {}
        steps = list(self._explore(steps_from, budget, beam))
        alive = {DONE}
        self._steps = []
        for step in reversed(steps):
            if step.following in alive:
                alive.add(step.place)
                self._steps.append(step)
        self._steps.reverse()

    def __bool__(self) -> bool:
        return bool(self._steps)

    def _explore(
        self, steps_from: Callable[[Place], Iterable[Link]], budget: Budget, beam: float
    ) -> Iterator[Link]:
        reached, best_at, pending = {START: 0.0}, {START[0]: 0.0}, [START]
        while pending and (place := heapq.heappop(pending)) != DONE:
            cost = reached.pop(place)
            self._behind[place] = behind = cost - best_at[place[0]]
            if behind > beam:
                continue
            for step in steps_from(place):
                budget.spend(2)
                total, following = cost + step.cost, step.following
                if following not in reached:
                    heapq.heappush(pending, following)
                reached[following] = min(total, reached.get(following, math.inf))
                best_at[following[0]] = min(total, best_at.get(following[0], math.inf))
                yield step

    def best(self, extra_cost: Callable[[Link], float] = lambda step: 0.0) -> Chain:
        """The cheapest chain. A record is contested if a chain nearly as cheap reads its bytes otherwise."""
        priced = [(step, step.cost + extra_cost(step)) for step in self._steps]
        cost_to: defaultdict[Place, float] = defaultdict(lambda: math.inf, {START: 0.0})
        for step, cost in priced:
            cost_to[step.following] = min(cost_to[step.following], cost_to[step.place] + cost)
        cost_from: defaultdict[Place, float] = defaultdict(lambda: math.inf, {DONE: 0.0})
        best_from: dict[Place, Link] = {}
        for step, cost in reversed(priced):
            if cost + cost_from[step.following] <= cost_from[step.place]:
                cost_from[step.place] = cost + cost_from[step.following]
                best_from[step.place] = step

        chain = [best_from[START]]
        while chain[-1].following != DONE:
            chain.append(best_from[chain[-1].following])
        chosen = {step.place: step.reading for step in chain if step.reading}
        starts, ends = [place[0] for place in chosen], [reading.end for reading in chosen.values()]
        contested = set()
        for step, cost in priced:
            near = cost_to[step.place] + cost + cost_from[step.following] < cost_to[DONE] + costs.MARGIN
            if near and step.reading and step.reading != chosen.get(step.place):
                contested.update(
                    starts[bisect_left(ends, step.place[0] + 1) : bisect_left(starts, step.reading.end)]
                )
        return Chain(chain, contested, max(self._behind[step.place] for step in chain), cost_to[DONE])
