"""Recovers the layout of a legacy table, which stores no plugin's shape."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

from aodix.adx import events
from aodix.adx.layout import costs
from aodix.adx.layout.candidates import LENIENT, STRICT, Candidates, Tolerance, wire_targets
from aodix.adx.layout.lattice import Choice, Lattice, Placement, Reading, Step
from aodix.adx.layout.table import HEAD, VIEW_SIZE, Budget, Shape, Table
from aodix.adx.structs import INSTANCE_HEAD, VIEW, offset_of, packer
from aodix.errors import FormatError, LimitError
from aodix.model.facts import PluginFact
from aodix.model.instance import Layout

_ID_OFFSET = offset_of(INSTANCE_HEAD, "unique_id")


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


def agrees(fact: PluginFact, outputs: int, kind: str, parameters: int) -> bool:
    return (
        fact.outputs in (None, outputs)
        and fact.state in (None, kind)
        and fact.parameters in (None, parameters)
    )


def locate_legacy(
    data: bytes, start: int, usage: Usage, facts: Mapping[int, PluginFact], budget: Budget
) -> list[Placement]:
    def search(tolerance: Tolerance) -> list[Choice]:
        return _search(Table(data, start, len(data), budget, tolerance.odd_wires), tolerance, usage, facts)

    doubted_from = costs.DOUBTFUL
    try:
        chain = search(STRICT)
    except FormatError:
        chain = search(LENIENT)
    else:
        if any(choice.step.reading.oddness > costs.SUSPECT for choice in chain):
            try:
                chain = search(LENIENT)
            except (FormatError, LimitError):
                doubted_from = costs.SUSPECT
    # One misread record would shift its neighbours, so a very odd one casts doubt on all.
    sound = all(choice.step.reading.oddness <= doubted_from for choice in chain)
    # So does a misplaced end, as when bytes were added to the file.
    sound &= not costs.off_the_page(*packer(VIEW).unpack(data[-VIEW_SIZE:]))
    placements = []
    for step, contested in chain:
        layout: Layout = "inferred" if sound and not (contested or step.reading.doubtful) else "ambiguous"
        if not contested and step.reading.shape == _known_shape(facts.get(_unique_id(data, step.place[0]))):
            layout = "stored"
        placements.append(Placement(*step.place, step.reading.shape, layout))
    return placements


def _unique_id(data: bytes, start: int) -> int:
    return int.from_bytes(data[start + _ID_OFFSET : start + _ID_OFFSET + 4], "little")


def _known_shape(fact: PluginFact | None) -> Shape | None:
    if fact is None or fact.outputs is None or fact.state is None or fact.parameters is None:
        return None
    return Shape(fact.outputs, fact.state, fact.parameters)


def _search(
    table: Table, tolerance: Tolerance, usage: Usage, facts: Mapping[int, PluginFact]
) -> list[Choice]:
    candidates = Candidates(table, tolerance)

    @cache
    def readings(start: int) -> list[Reading]:
        found = candidates.at(start)
        fact = facts.get(_unique_id(table.data, start)) if start + HEAD.size <= table.end else None
        return _with_fact(table, start, found, fact) if fact else found

    lattice = Lattice(table, lambda start, slot: readings(start), tolerance.beam)
    # Wires read alike in nearly all chains, so the first chain can say which slots they lead to.
    in_use = usage.slots.union(*(choice.step.reading.targets for choice in lattice.best()))

    def slot_cost(step: Step) -> float:
        slot, reading = step.place[1], step.reading
        return (
            costs.SLOT_IN_USE * (slot in in_use)
            + costs.SELF_WIRE * (slot in reading.targets)
            + costs.AUTOMATED_PARAMETER_MISSING * (usage.parameters.get(slot, 0) > reading.shape.parameters)
        )

    chain = lattice.best(slot_cost)
    # Only sure instances vouch for their twins: two alike guesses must not confirm each other.
    twins = defaultdict(set)
    sure = {step.place[0] for step, contested in chain if not contested}
    for step, contested in chain:
        if not contested:
            twins[_unique_id(table.data, step.place[0])].add(step.reading.shape)

    def twin_cost(step: Step) -> float:
        shapes = () if step.place[0] in sure else twins.get(_unique_id(table.data, step.place[0]), ())
        return min((_difference(step.reading.shape, shape) for shape in shapes), default=0.0)

    return chain if len(sure) == len(chain) else lattice.best(lambda step: slot_cost(step) + twin_cost(step))


def _difference(one: Shape, other: Shape) -> float:
    return sum(cost for cost, a, b in zip(costs.TWIN_DIFFERS, one, other, strict=True) if a != b)


def _with_fact(table: Table, start: int, found: list[Reading], fact: PluginFact) -> list[Reading]:
    """Readings against the facts stay as a last resort, since the facts may be of another version."""
    shape = _known_shape(fact)
    readings = [
        reading if agrees(fact, *reading.shape) else reading._replace(cost=reading.cost + costs.AGAINST_FACTS)
        for reading in found
        if reading.shape != shape
    ]
    if shape and (fit := table.record_end(start, shape)):
        pins, end = fit
        readings.append(Reading(shape, end, costs.RECORD_FOUND, 0.0, wire_targets(pins)))
    return readings
