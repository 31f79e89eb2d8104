"""Follows the shapes that an extended project stores."""

from collections.abc import Sequence

from aodix.adx import structs
from aodix.adx.layout import costs
from aodix.adx.layout.lattice import Lattice, Placement, Reading
from aodix.adx.layout.table import Budget, Shape, Table
from aodix.model.instance import Layout, StateKind

_KINDS: dict[int, StateKind] = {
    structs.FLAG_CHUNK: "chunk",
    structs.FLAG_NO_PROGRAMS: "none",
    structs.FLAG_PROGRAMS: "programs",
}


def locate_extended(
    data: bytes, start: int, end: int, shapes: Sequence[tuple[int, ...]], budget: Budget
) -> list[Placement]:
    """`shapes` has each slot's outputs, programs and parameters."""
    table = Table(data, start, end, budget, odd_wires_allowed=end)

    def readings(at: int, slot: int) -> list[Reading]:
        if at >= end:
            return []
        outputs, programs, parameters = shapes[slot]
        stored = _KINDS.get(data[at])
        found = []
        # Any other flag means "as legacy", which leaves the kind of state open.
        for kind in [stored] if stored else _KINDS.values():
            shape = Shape(outputs, kind, parameters)
            if fit := table.record_end(at, shape):
                controllers = data[fit[1] - parameters : fit[1]]
                against_count = kind != "chunk" and (kind == "none") != (programs in (0, 255))
                found.append(
                    Reading(shape, fit[1], costs.controller_oddness(controllers) + 7 * against_count)
                )
        return found

    placements = []
    for step, contested in Lattice(table, readings).best():
        layout: Layout = (
            "ambiguous" if contested else "stored" if data[step.place[0]] in _KINDS else "inferred"
        )
        placements.append(Placement(*step.place, step.reading.shape, layout))
    return placements
