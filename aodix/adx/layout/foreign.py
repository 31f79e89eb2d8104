"""Readings for records that another program wrote, in no shape of Aodix's.

The format's first description lets a record lack its MIDI pin and its program number, and hold any data. Such
a record is read as its head and pins, and the rest stays opaque.
"""

from collections.abc import Iterator

from aodix.adx.layout import costs
from aodix.adx.layout.anchors import Anchors
from aodix.adx.layout.candidates import MAX_OUTPUTS, wire_targets
from aodix.adx.layout.lattice import Chain, Link, Opaque, Reading
from aodix.adx.layout.table import HEAD, SECTOR, VIEW_SIZE, WORD, Pin, Shape, Table
from aodix.structs import COUNT, NO_CONTROLLER

_ANY_ZEROS = 4 * COUNT
_LONGEST_PIN = 32  # bytes, of one with a few wires
_SMALLEST_CHUNK, _LARGEST_CHUNK = 16, 1 << 26


def is_not_aodixs(table: Table, chain: Chain) -> bool:
    """Whether the chain shows that Aodix's shapes do not really fit the table.

    Extra bytes after the table's end do not count against them.
    """
    return any(
        (step.fault and step.fault.kind != "extra-bytes")
        or (step.reading and _is_forced(table, step.place[0], step.reading))
        for step in chain.steps
    )


def _is_forced(table: Table, start: int, reading: Reading) -> bool:
    """Whether a reading fits only by taking audio wires for MIDI, or odd bytes for a table of controllers.

    A table in which some controller is unassigned is plainly one, and does not count.
    """
    has_odd_controllers = reading.shape.parameters > 0 and reading.oddness > costs.MARGIN
    return _has_impossible_midi(table, start, reading) or (
        has_odd_controllers and not (_has_controllers(table, reading) or _has_plain_program(table, reading))
    )


def _has_controllers(table: Table, reading: Reading) -> bool:
    """Whether it ends in what is plainly a table of controllers, since some are unassigned."""
    return NO_CONTROLLER in table.data[reading.end - reading.shape.parameters : reading.end]


def _has_plain_program(table: Table, reading: Reading) -> bool:
    """Whether it ends in a program's values and controllers with nothing odd. Its name may be any left-overs."""
    count = reading.shape.parameters
    if reading.shape.kind != "programs" or not count:
        return False
    controllers = table.data[reading.end - count : reading.end]
    values = table.data[reading.end - count - WORD * count : reading.end - count]
    return any(values) and not costs.program_values(values) and not costs.controller_oddness(controllers)


def _has_impossible_midi(table: Table, start: int, reading: Reading) -> bool:
    """Whether it reads as MIDI a wire that can only be audio: one to the master, or to a pin above 0."""
    if reading.opaque:
        return False
    midi = table.pins(start + HEAD.size, reading.shape.outputs + 1)[reading.shape.outputs :]
    return any(map(costs.odd_midi_wires, midi))


def with_foreign_readings(anchors: Anchors, start: int, own: list[Reading]) -> list[Reading]:
    """The readings of the record at `start`, allowing that another program wrote it.

    Those in Aodix's `own` shapes stay if their MIDI wires are possible. Opaque readings are added, unless one of
    the own ones is sure or the record's head is odd.
    """
    own = [each for each in own if not _has_impossible_midi(anchors.table, start, each)]
    if anchors.heads.get(start, costs.DOUBTFUL) > costs.CLEAR_HEAD + 2:
        return own
    if any(_is_telling(anchors.table, each) and anchors.follows(each.end) for each in own):
        return own
    return own + list(_opaque_readings(anchors, start))


def _is_telling(table: Table, reading: Reading) -> bool:
    is_plain = _has_controllers(table, reading) and reading.oddness <= costs.MARGIN
    return (is_plain or _has_plain_program(table, reading)) and not reading.doubtful


def _opaque_readings(anchors: Anchors, start: int) -> Iterator[Reading]:
    table = anchors.table
    pins = table.pins(start + HEAD.size, MAX_OUTPUTS + 1, 0)
    wired = max((number for number, pin in enumerate(pins, 1) if costs.is_audible(pin)), default=0)
    # All wired pins are read as pins. One or two empty ones after them may be pins too.
    ways = [
        (cost, count, lacks_midi)
        for count in range(max(wired, 1), min(wired + 3, len(pins)) + 1)
        for lacks_midi in (False, True)
        if (cost := _wiring_cost(pins[:count], lacks_midi=lacks_midi)) is not None
    ]
    if not ways:
        return
    cheapest = min(ways)[0]
    for end in anchors.ends(pins[ways[0][1] - 1].end, _ANY_ZEROS):
        table.budget.spend()
        cost, count, lacks_midi = min(way for way in ways if pins[way[1] - 1].end <= end)
        yield Reading(
            Shape(count - 1 + lacks_midi, "opaque", 0),
            end,
            costs.FOREIGN_RECORD + cost - cheapest,
            targets=wire_targets(pins[:count]),
            opaque=Opaque(end - pins[count - 1].end, lacks_midi),
        )


def _wiring_cost(pins: list[Pin], *, lacks_midi: bool) -> float | None:
    if lacks_midi:
        return costs.NO_MIDI_PIN + costs.wiring(pins, Pin(0, (), 0)) if len(pins) <= MAX_OUTPUTS else None
    return None if costs.odd_midi_wires(pins[-1]) else costs.wiring(pins[:-1], pins[-1])


def explains_better(table: Table, foreign: Chain, own: Chain) -> bool:
    """Whether the `foreign` chain, with its opaque records, beats the best one in Aodix's `own` shapes.

    Nearly any bytes can pass as opaque, so it must lose or move no well-formed record, and show no sign of damage.
    """
    is_damaged = any(step.fault for step in own.steps)
    kept = {
        (step.place, step.reading.end) for step in foreign.steps if step.reading and not step.reading.opaque
    }
    for step in own.steps:
        if step.reading and not _has_impossible_midi(table, step.place[0], step.reading):
            is_well_formed = (_has_controllers if is_damaged else _is_telling)(table, step.reading)
            if is_well_formed and (step.place, step.reading.end) not in kept:
                return False
    among_others = any(step.reading and _has_controllers(table, step.reading) for step in foreign.steps)
    return not (
        is_damaged and any(_may_be_damage(table, step, among_others=among_others) for step in foreign.steps)
    )


def _may_be_damage(table: Table, step: Link, *, among_others: bool) -> bool:
    """Whether a step's opaque bytes could be what a lost sector or a cut has left of a record of Aodix's."""
    if not (step.reading and step.reading.opaque):
        return False
    end, following = step.reading.end, min(step.following[0], table.end)
    start = end - step.reading.opaque.size
    if table.is_wiped(step.place[0], start + 2 * WORD) or table.is_wiped(end - 1, following):
        return True
    if among_others and -start % SECTOR < _LONGEST_PIN:
        return True
    chunk_sizes = [table.word(at) or 0 for at in range(start, start + _LONGEST_PIN, WORD)]
    if among_others and _SMALLEST_CHUNK < chunk_sizes[1] < end - start:
        return True
    ends_in_zeros = not any(table.data[table.end - VIEW_SIZE : table.end])
    return ends_in_zeros and any(table.end - start < size < _LARGEST_CHUNK for size in chunk_sizes)
