"""The mix as numbers: how loud each output pin is at each input pin, and what an edit changes of that.

An effect is taken to pass its input on, each pin to the output of the same number. One with a single input
passes that to both sides.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from operator import add
from typing import NamedTuple

from aodix.model.project import Project
from aodix.model.wire import Node, Wire
from aodix.support.words import decibels


class Pin(NamedTuple):
    """One input or output of an instance, or of the master."""

    node: Node
    number: int


# The amplitude from an output pin to an input pin. Wires that are there twice add up.
Levels = dict[tuple[Pin, Pin], float]

_MOST_LISTED = 4


class Effect(NamedTuple):
    """An instance as far as signals pass through it. `inputs` is None where that is not known."""

    slot: int
    inputs: int | None
    outputs: int

    @property
    def lanes(self) -> int:
        """How many signals it can keep apart."""
        return max(self.outputs if self.inputs is None else min(self.inputs, self.outputs), 1)

    def exits(self, lane: int) -> list[Pin]:
        """The output pins at which the signal of an input pin comes out."""
        spreads = self.inputs == 1 and self.outputs > 1
        numbers = ((0, 1) if lane == 0 else ()) if spreads else (lane,)
        return [Pin(self.slot, number) for number in numbers]

    def is_fed(self, levels: Levels) -> bool:
        """Whether any wire leads into it."""
        return any(target.node == self.slot for _, target in levels)


def levels_of(wires: Iterable[Wire]) -> Levels:
    """The levels that these wires make."""
    return summed(
        ((Pin(wire.source, wire.source_pin), Pin(wire.target, wire.target_pin)), wire.amplitude)
        for wire in wires
    )


def summed(
    parts: Iterable[tuple[tuple[Pin, Pin], float]], combine: Callable[[float, float], float] = add
) -> Levels:
    """Collect levels by their pins. Two between the same pins are added, or joined by `combine`."""
    levels: Levels = {}
    for ends, level in parts:
        levels[ends] = combine(levels[ends], level) if ends in levels else level
    return levels


def apart_from(levels: Levels, slot: int) -> Levels:
    """The levels without those into or out of a slot."""
    return {ends: level for ends, level in levels.items() if all(pin.node != slot for pin in ends)}


def paths_through(levels: Levels, effect: Effect) -> Iterator[tuple[tuple[Pin, Pin], float]]:
    """Each way into the effect and out again, as if it were one wire."""
    for (source, entry), going_in in levels.items():
        if entry.node == effect.slot != source.node:
            exits = effect.exits(entry.number)
            for (start, target), going_out in levels.items():
                if start in exits and target.node != effect.slot:
                    yield (source, target), going_in * going_out


def without(levels: Levels, effect: Effect, combine: Callable[[float, float], float] = add) -> Levels:
    """The same mix with no effect: what fed it is wired to what it fed."""
    return summed([*apart_from(levels, effect.slot).items(), *paths_through(levels, effect)], combine)


def is_same(one: float, other: float) -> bool:
    """Whether two levels differ by no more than rounding."""
    return math.isclose(one, other, rel_tol=1e-5, abs_tol=1e-9)


def differing(before: Levels, after: Levels) -> list[tuple[Pin, Pin]]:
    """The pairs of pins between which the level has changed."""
    return [ends for ends in before | after if not is_same(before.get(ends, 0), after.get(ends, 0))]


def mix_changes(project: Project, before: Levels, after: Levels) -> list[str]:
    """A sentence for each two boxes between which the level is not what it was."""
    changes = defaultdict(list)
    for ends in differing(before, after):
        source, target = ends
        change = _change(before.get(ends, 0), after.get(ends, 0))
        changes[source.node, target.node].append(f"pin {source.number} -> {target.number} {change}")
    return [
        f"the mix changes from {project.label(source)} to {project.label(target)}: "
        + "; ".join(listed[:_MOST_LISTED] + ["..."] * (len(listed) > _MOST_LISTED))
        for (source, target), listed in changes.items()
    ]


def _change(before: float, after: float) -> str:
    if not before:
        return f"is new, at {decibels(after)}"
    if not after:
        return f"is gone, and was at {decibels(before)}"
    amount = abs(20 * math.log10(after / before))
    return f"is {f'{amount:.1f}' if amount >= 0.1 else 'under 0.1'} dB {'louder' if after > before else 'quieter'}"
