"""Fits the audio wires of one instance to another plugin, which takes them over."""

from collections import defaultdict
from collections.abc import Iterator

from aodix.edit.lanes import joined
from aodix.edit.levels import Effect, Levels, Pin, apart_from, paths_through, summed
from aodix.model.instance import Instance
from aodix.model.project import Project
from aodix.support.report import Report
from aodix.support.words import decibels

# The levels of the wires between two boxes, by their pins.
_Connection = dict[tuple[int, int], float]
_Wires = list[tuple[int, int, float]]


class Takeover:
    """Plans how the instance `new` takes over the audio wires of `old`.

    `levels` are those of the whole project. `inputs` is how many `new` has, if anything says so. A wire that does
    not fit is left out, and named in `report`.
    """

    def __init__(
        self,
        project: Project,
        levels: Levels,
        old: Instance,
        new: Instance,
        inputs: int | None,
        report: Report,
    ) -> None:
        fed = {target.number for _, target in levels if target.node == old.slot}
        was_mono = old.inputs == 1 or (old.inputs is None and old.outputs == 1 and fed == {0})
        self.old = Effect(old.slot, 1 if was_mono else old.inputs, old.outputs)
        # Where nothing says, an effect is taken to have as many inputs as outputs, up to a pair.
        self.inputs = min(new.outputs, 2) if inputs is None else inputs
        self.new = Effect(new.slot, self.inputs, new.outputs)
        self.others = apart_from(levels, old.slot)
        self.taken: Levels = {}
        for (source, target), level in levels.items():
            if (source, target) in self.others:
                continue
            if lacks := self._lacks(source, target, is_sure=inputs is not None):
                wire = " -> ".join(f"{project.label(pin.node)} pin {pin.number}" for pin in (source, target))
                report.warn(f"the wire {wire}, at {decibels(level)}, is removed: {new.name} {lacks}")
                report.leave_out("wires that no longer fit")
            else:
                self.taken[source, target] = level

    def _lacks(self, source: Pin, target: Pin, *, is_sure: bool) -> str:
        """What keeps a wire from fitting, if anything does. A single pin can serve a pair."""
        if source.node == self.old.slot and source.number >= (
            2 if self.new.outputs == 1 else self.new.outputs
        ):
            return "has no such output"
        if target.node == self.old.slot and target.number >= (2 if self.inputs == 1 else self.inputs):
            return "has no such input" if is_sure else "may have no such input"
        return ""

    def mix_before(self) -> Levels:
        """The mix that a plan should keep: what is heard through `old`, and through `new` already."""
        passing = paths_through(self.others, self.new)  # what passes through `new` already, if it is in use
        return summed([*self._heard(self.taken, self.old), *passing])

    def mix_after(self, levels: Levels) -> Levels:
        """What is heard through `new` if it is wired by the plan `levels`."""
        return summed(self._heard(levels, self.new))

    def _heard(self, levels: Levels, instance: Effect) -> Iterator[tuple[tuple[Pin, Pin], float]]:
        """The levels of what passes through an effect, or of an instrument's audio, taken to be in the centre."""
        yield from paths_through(levels, instance)
        if not self.old.is_fed(self.taken):
            for (source, target), level in levels.items():
                if source.node == instance.slot:
                    yield (Pin(self.new.slot, source.number if source.number > 1 else 0), target), level

    def plans(self) -> Iterator[Levels]:
        """Ways to wire the new instance, as whole mixes. The one that is most like the old wires comes first."""
        connections: defaultdict[tuple[Pin, Pin], _Connection] = defaultdict(dict)
        for (source, target), level in self.taken.items():
            connections[source._replace(number=0), target._replace(number=0)][
                source.number, target.number
            ] = level
        moved = summed(
            ((self._moved(source, start), self._moved(target, end)), level)
            for (source, target), connection in connections.items()
            for start, end, level in (self._outputs if source.node == self.old.slot else self._inputs)(
                connection
            )
        )
        yield summed([*self.others.items(), *moved.items()], max)
        is_in_use = len(apart_from(self.others, self.new.slot)) < len(self.others)
        if (passing := summed(paths_through(self.taken, self.old))) and (
            is_in_use or self.new.lanes < self.old.lanes
        ):
            yield joined(self.others, passing, self.new, gain_after=False)

    def _moved(self, box: Pin, number: int) -> Pin:
        return Pin(self.new.slot if box.node == self.old.slot else box.node, number)

    def _outputs(self, connection: _Connection) -> _Wires:
        wires = [(start, end, level) for (start, end), level in connection.items()]
        if self.new.outputs == 1:
            return [(0, end, level) for _, end, level in wires]
        if self.old.outputs != 1:
            return wires
        if len(sides := sorted({end for _, end in connection})) > 1:
            return [(sides.index(end) % 2, end, level) for _, end, level in wires]
        return [(start, end, level / 2) for _, end, level in wires for start in (0, 1)]

    def _inputs(self, connection: _Connection) -> _Wires:
        wires = [(start, end, level) for (start, end), level in connection.items()]
        if self.inputs == 1 and self.old.inputs != 1:
            # Two sides summed into one pin are halved, which keeps the level of a centred signal.
            sides = len({end for _, end in connection})
            return [(start, 0, level / sides) for start, _, level in wires]
        if self.old.inputs == 1 and self.inputs > 1:
            return [(start, end, level) for start, _, level in wires for end in (0, 1)]
        return wires
