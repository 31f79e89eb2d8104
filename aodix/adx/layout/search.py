"""Finds the likeliest layout of a table, damaged or not, and says how sure each record is."""

import math
from collections import defaultdict
from functools import cache
from typing import Literal, NamedTuple

from aodix.adx.layout import costs, foreign
from aodix.adx.layout.anchors import USUAL, WIDE, Anchors, Tolerance
from aodix.adx.layout.candidates import Candidates, wire_targets
from aodix.adx.layout.evidence import ANY_KIND, Evidence, StoredShape, agrees
from aodix.adx.layout.lattice import Chain, Fault, Lattice, Link, Opaque, Reading
from aodix.adx.layout.steps import SalvageSteps, UndamagedSteps
from aodix.adx.layout.table import HEAD, VIEW_SIZE, Shape, Table
from aodix.errors import LimitError
from aodix.model.facts import PluginFact
from aodix.model.instance import Layout, StateKind
from aodix.model.storage import FLAG_LEGACY, FLAG_NO_STATE, FLAG_PROGRAMS, GUESSED_SHAPE
from aodix.structs import COUNT

_Scope = Literal["undamaged", "foreign", "wrong end", "gaps"]


class Placement(NamedTuple):
    """Where the record of one instance lies, its slot and shape, and how sure that is."""

    start: int
    end: int
    slot: int
    shape: Shape
    layout: Layout
    opaque: Opaque | None


class Located(NamedTuple):
    """The outcome of the search: where the records of a table are, and what is damaged.

    `master` is where the master's pins start, or None if they are lost. Each fault comes with the slots that it
    hides.
    """

    placements: list[Placement]
    master: int | None
    faults: list[tuple[Fault, range]]
    broken: list[int]  # slots whose records start, but cannot be read


def locate(table: Table, evidence: Evidence) -> Located:
    """Find the records of an instance table. Raises `LimitError` if that takes too many steps."""
    best = _Best()
    try:
        best.consider(search := _TableSearch(table, evidence, USUAL, "undamaged"))
        if search.anchors.masters and (
            best.chain is None or _strained(best.chain) or best.chain.regret + costs.MARGIN > USUAL.beam
        ):
            best.consider(_TableSearch(table, evidence, WIDE, "undamaged"), handicap=-math.inf)
        # Added or missing bytes can pass for empty slots, but they shift the final numbers.
        shifted = costs.off_the_page(*table.view(table.end - VIEW_SIZE))
        if best.chain is None or (evidence.shapes is None and (_strained(best.chain) or shifted)):
            handicap = costs.when(best.is_undamaged and not shifted, costs.MARGIN)
            best.consider(_TableSearch(table, evidence, USUAL, "wrong end"), handicap)
            # The slowest search, which cannot win against a record that is merely doubtful.
            if best.chain is None or not best.is_undamaged or best.chain.oddness > costs.PRESUMED_UNDAMAGED:
                best.consider(
                    _TableSearch(table, evidence, USUAL, "gaps"), costs.PRESUMED_UNDAMAGED * best.is_undamaged
                )
        if search.anchors.masters and best.chain and foreign.is_not_aodixs(table, best.chain):
            best.consider_foreign(_TableSearch(table, evidence, USUAL, "foreign"))
    except LimitError:
        if best.chain is None:
            raise
    assert best.search and best.chain  # a gap can always give up the rest of a table
    return best.search.located(best.chain)


def _strained(chain: Chain) -> bool:
    """Whether a chain fits only by way of a doubtful or very odd record.

    Zeros that are misplaced in one record show as odd ends of others, which make up the count of slots.
    """
    padded = any(step.reading.doubtful for step in chain.steps if step.reading)
    return padded or chain.oddness > costs.DOUBTFUL


class _Best:
    """The best chain so far, and the search that found it."""

    search: "_TableSearch | None" = None
    chain: Chain | None = None

    @property
    def is_undamaged(self) -> bool:
        return self.chain is not None and not any(step.fault for step in self.chain.steps)

    def consider(self, search: "_TableSearch", handicap: float = 0) -> None:
        chain = search.best()
        if chain and (self.chain is None or chain.cost + handicap <= self.chain.cost + 1e-6):
            self.search, self.chain = search, chain

    def consider_foreign(self, search: "_TableSearch") -> None:
        chain = search.best()
        if not (chain and any(step.reading and step.reading.opaque for step in chain.steps)):
            return
        assert self.chain
        if search.evidence.has_blank_patterns or foreign.explains_better(search.table, chain, self.chain):
            self.search, self.chain = search, chain


class _TableSearch:
    """One search of a table. `scope` says which damage or foreign records it allows for."""

    def __init__(self, table: Table, evidence: Evidence, tolerance: Tolerance, scope: _Scope) -> None:
        self.table = table
        self.evidence = evidence
        self.salvage = salvage = scope in ("wrong end", "gaps")
        self.foreign = scope == "foreign"
        self.gaps = scope == "gaps"
        self.beam = tolerance.beam + costs.DAMAGE * self.gaps
        self.anchors = Anchors(table, evidence.flags, tolerance)
        self._candidates = Candidates(self.anchors, open_ended=salvage)
        self._searched = cache(self._search_record)
        self._fit = cache(table.record_end)

    def best(self) -> Chain | None:
        steps = UndamagedSteps(self.anchors, self._readings)
        if self.salvage:
            steps = SalvageSteps(self.anchors, self._readings, gaps=self.gaps)
        if not (lattice := Lattice(steps, self.table.budget, self.beam)):
            return None
        usage = self.evidence.usage
        # Wires read alike in nearly all chains, so the first chain can say which slots they lead to.
        in_use = usage.slots.union(*(step.reading.targets for step in lattice.best().steps if step.reading))

        def slot_cost(step: Link) -> float:
            slot, reading = step.place[2], step.reading
            if reading is None:  # a slot that the damage hides may well have been in use
                return costs.when(slot in in_use and step.following[2] > slot, costs.HIDDEN_SLOT_IN_USE)
            lacks_parameter = usage.parameters.get(slot, 0) > reading.shape.parameters
            return (
                costs.when(slot in in_use, costs.SLOT_IN_USE)
                + costs.when(slot in reading.targets, costs.SELF_WIRE)
                + costs.when(lacks_parameter, costs.AUTOMATED_PARAMETER_MISSING)
            )

        chain = lattice.best(slot_cost)
        if not chain.contested:
            return chain
        # Only sure instances vouch for their twins: two alike guesses must not confirm each other.
        sure = {
            s.place[0]: s.reading.shape
            for s in chain.steps
            if s.reading and s.place[0] not in chain.contested
        }
        twins = defaultdict(set)
        for start, shape in sure.items():
            twins[self._unique_id(start)].add(shape)

        def with_twins(step: Link) -> float:
            if step.reading is None or step.place[0] in sure:
                return slot_cost(step)
            shapes = twins.get(self._unique_id(step.place[0]), ())
            return slot_cost(step) + min(
                (_difference(step.reading.shape, shape) for shape in shapes), default=0.0
            )

        return lattice.best(with_twins)

    def located(self, chain: Chain) -> Located:
        placements, faults = [], []
        for index, step in enumerate(chain.steps):
            start, _, slot = step.place
            if step.reading:
                layout = self._label(step, step.reading, start in chain.contested)
                placements.append(
                    Placement(start, step.reading.end, slot, step.reading.shape, layout, step.reading.opaque)
                )
            if step.fault:
                resumed = next((s.place[2] for s in chain.steps[index + 1 :] if s.reading or s.fault), COUNT)
                first = slot + 1 if step.reading is not None or slot < 0 else slot
                faults.append((step.fault, range(first, resumed if step.fault.loses_slots else first)))
        broken = [step.place[2] for step in chain.steps[1:] if step.fault and not step.reading]
        return Located(placements, chain.steps[-1].master, faults, broken)

    def _label(self, step: Link, reading: Reading, contested: bool) -> Layout:
        start, _, slot = step.place
        if contested or reading.opaque:
            return "ambiguous"
        if reading.shape == _known_shape(self._fact(start)):
            return "stored"
        flag, stored = self.table.data[start], self._stored_shape(start, slot)
        if stored and (stored.outputs, stored.parameters) == (
            reading.shape.outputs,
            reading.shape.parameters,
        ):
            if stored.programs == GUESSED_SHAPE and flag != FLAG_PROGRAMS:
                return "ambiguous"
            return "inferred" if flag == FLAG_LEGACY or flag > FLAG_NO_STATE else "stored"
        # We leave a shape out of an extended file only where it was in doubt.
        unstated = self.evidence.shapes is not None and not stored
        # Before damage, only a program's values show how long the controller table was.
        open_ended = bool(step.fault and step.fault.loses_slots) and reading.shape.kind != "programs"
        doubtful = unstated or open_ended or reading.doubtful or reading.oddness > costs.DOUBTFUL
        return "ambiguous" if doubtful else "inferred"

    def _unique_id(self, start: int) -> int:
        return int(HEAD.stored_at(self.table.data, start).unique_id)

    def _fact(self, start: int) -> PluginFact | None:
        """The facts for a record, with the kind of state that its flag gives it. Stored shapes need none."""
        flag, fact = self.table.data[start], self.evidence.facts.get(self._unique_id(start))
        if fact is None or not self.evidence.extended or flag == FLAG_LEGACY:
            return fact
        return None if self.evidence.shapes else fact.model_copy(update={"state": self._stated_kind(flag)})

    def _stated_kind(self, flag: int) -> StateKind | None:
        return "none" if self.evidence.extended and flag == FLAG_NO_STATE else self.evidence.stated_kind(flag)

    def _stored_shape(self, start: int, slot: int) -> StoredShape | None:
        shapes = self.evidence.shapes
        return (
            shapes[slot] if shapes and (any(shapes[slot]) or self.table.data[start] != FLAG_LEGACY) else None
        )

    def _readings(self, start: int, slot: int) -> list[Reading]:
        stored = self._stored_shape(start, slot)
        if stored is None:
            return self._searched(start)
        if not self.salvage:
            return self._by_stored_shape(start, stored)
        # The shapes may be damaged too, so they only make a reading likelier.
        by_shape = [
            r for r in self._by_stored_shape(start, stored) if any(stored) and r.oddness <= costs.MARGIN
        ]
        shapes = {reading.shape for reading in by_shape}
        others = [
            r._replace(cost=r.cost + costs.AGAINST_SHAPE)
            for r in self._searched(start)
            if r.shape not in shapes
        ]
        return by_shape + others

    def _by_stored_shape(self, start: int, stored: StoredShape) -> list[Reading]:
        parameters, flag = stored.parameters, self.table.data[start]
        stated, found = self.evidence.stated_kind(flag), []
        # Flag 1 leaves the kind of state to the plugin. Aodix reads none for an unknown flag.
        for kind in [stated] if stated else ANY_KIND:
            shape = Shape(stored.outputs, kind, parameters)
            if fit := self._fit(start, shape):
                oddness = costs.controller_oddness(self.table.data[fit[1] - parameters : fit[1]])
                if flag == FLAG_LEGACY:
                    unlikely = kind != "chunk" and (kind == "none") != (stored.programs in (0, 255))
                else:
                    unlikely = not stated and kind != "none"
                cost = costs.RECORD_FOUND + oddness + (costs.MARGIN + 1) * unlikely
                found.append(Reading(shape, fit[1], cost, oddness, wire_targets(fit[0]), stands_alone=True))
        return found

    def _search_record(self, start: int) -> list[Reading]:
        stated = self._stated_kind(self.table.data[start])
        found = self._candidates.at(start, [stated] if stated else ANY_KIND)
        if fact := self._fact(start):
            found = self._with_fact(start, found, fact)
        if self.foreign and not stated:
            found = foreign.with_foreign_readings(self.anchors, start, found)
        # A reading far behind another that ends alike, or far behind all, can never matter.
        best: dict[int, float] = {}
        for reading in found:
            best[reading.end] = min(reading.cost, best.get(reading.end, math.inf))
        worst = (
            min(best.values(), default=0)
            + self.anchors.tolerance.beam
            + costs.when(fact, costs.AGAINST_FACTS)
        )
        return [r for r in found if r.cost <= min(best[r.end] + costs.MOST_EVIDENCE, worst)]

    def _with_fact(self, start: int, found: list[Reading], fact: PluginFact) -> list[Reading]:
        """The readings of a record, weighed by the facts about its plugin.

        Readings against the facts stay as a last resort, since the facts may be of another version.
        """
        shape = _known_shape(fact)
        readings = [
            reading
            if agrees(fact, *reading.shape)
            else reading._replace(cost=reading.cost + costs.AGAINST_FACTS)
            for reading in found
            if reading.shape != shape
        ]
        if shape and (fit := self._fit(start, shape)):
            pins, end = fit
            whole = costs.controller_oddness(self.table.data[end - shape.parameters : end]) <= costs.MARGIN
            readings.append(
                Reading(shape, end, costs.RECORD_FOUND, 0.0, wire_targets(pins), stands_alone=whole)
            )
        return readings


def _known_shape(fact: PluginFact | None) -> Shape | None:
    if fact is None or fact.outputs is None or fact.state is None or fact.parameters is None:
        return None
    return Shape(fact.outputs, fact.state, fact.parameters)


def _difference(one: Shape, other: Shape) -> float:
    return sum(cost for cost, a, b in zip(costs.TWIN_DIFFERS, one, other, strict=True) if a != b)
