"""The edits that lead signals another way and keep the mix: inserting, redirecting and bridging."""

import math
from collections.abc import Callable, Iterable
from operator import add

from aodix.edit import lanes
from aodix.edit.levels import (
    Effect,
    Levels,
    apart_from,
    differing,
    is_same,
    levels_of,
    mix_changes,
    paths_through,
    without,
)
from aodix.edit.replacement import Takeover
from aodix.edit.wire_safety import known_inputs
from aodix.edit.wiring import Wiring
from aodix.errors import EditError, NotFoundError
from aodix.model import describe
from aodix.model.instance import Instance
from aodix.model.project import InstanceKey
from aodix.model.wire import INPUT, OUTPUT, Wire, WireKind
from aodix.support.report import Report

_MOST_COPIES = 16


class Mixing(Wiring):
    """The edits that reroute signals and keep the mix.

    Each keeps every level and side, as long as effects pass their input on. Where no wiring can do that, its report
    has a warning that says by how many dB the mix changes.
    """

    def insert(
        self,
        source: InstanceKey,
        target: InstanceKey,
        effect: InstanceKey,
        *,
        kind: WireKind = "audio",
        force: bool = False,
    ) -> Report:
        """Lead the connection between two ends through `effect`.

        The connection's gain comes after the effect. If other signals pass through the effect, it comes before.
        """
        wires = self._existing(source, target, kind, None, None)
        middle = self.project.instance(effect)
        if middle.slot in (wires[0].source, wires[0].target):
            raise EditError(f"{middle.label} is an end of that connection already")
        if (channels := len({wire.source_pin for wire in wires})) > max(middle.outputs, 2):
            raise EditError(f"{middle.label} has {middle.outputs} outputs, too few for {channels} channels")
        return self._lead_through(middle, wires, gain_after=True, force=force)

    def insert_before(self, target: InstanceKey, effect: InstanceKey, *, force: bool = False) -> Report:
        """Lead all that feeds the first stereo pair of `target` through `effect`."""
        end, middle = self._node(target, OUTPUT), self._editable(effect)
        wires = [
            w for w in self.wires(target=end, kind="audio") if w.target_pin < 2 and w.source != middle.slot
        ]
        if end == middle.slot:
            raise EditError(f"{middle.label} cannot go before itself")
        if not wires:
            raise NotFoundError(
                f"nothing feeds {self.project.label(end)} that could go through {middle.label}"
            )
        return self._lead_through(middle, wires, gain_after=False, force=force)

    def insert_after(self, source: InstanceKey, effect: InstanceKey, *, force: bool = False) -> Report:
        """Lead the first stereo pair of `source` through `effect`, and from there to all that it fed."""
        start, middle = self._node(source, INPUT), self._editable(effect)
        wires = [
            w
            for w in self._live("audio")
            if w.source == start and w.source_pin < 2 and w.target != middle.slot
        ]
        if start == middle.slot:
            raise EditError(f"{middle.label} cannot go after itself")
        if not wires:
            raise NotFoundError(
                f"{self.project.label(start)} feeds nothing that {middle.label} could go before"
            )
        return self._lead_through(middle, wires, gain_after=True, force=force)

    def redirect(self, old: InstanceKey, new: InstanceKey, *, force: bool = False) -> Report:
        """Give `new` all the audio wires of `old`, in and out. Notes and MIDI wires stay with `old`."""
        giver, taker = self._editable(old), self._editable(new)
        if giver is taker:
            raise EditError(f"{giver.label} has those wires already")
        if not (given := self._around(giver.slot, "audio")):
            raise NotFoundError(f"{giver.label} has no audio wires")
        if any(taker.slot in (wire.source, wire.target) for wire in given):
            raise EditError(f"{giver.label} and {taker.label} are wired to each other; disconnect them first")
        report, levels = Report(), levels_of(self._live("audio"))
        self._warn_of_use(taker, "audio", report)
        takeover = Takeover(self.project, levels, giver, taker, known_inputs(self.project, taker), report)
        plan = self._best(takeover.plans(), levels, takeover.mix_before(), takeover.mix_after, report)
        removed, added = self._wires_to_change("audio", levels, plan)
        report.extend(self._apply(removed + self._stray(giver.slot), added, force))
        return report

    def _lead_through(self, middle: Instance, wires: list[Wire], *, gain_after: bool, force: bool) -> Report:
        kind, report = wires[0].kind, Report()
        effect, wanted = _effect(middle, kind), levels_of(wires)
        others = {ends: level for ends, level in levels_of(self._live(kind)).items() if ends not in wanted}
        levels = others | wanted
        self._warn_of_use(middle, kind, report)
        plans = lanes.plans(others, wanted, effect, gain_after=gain_after)
        plan = self._best(plans, levels, without(levels, effect), lambda each: without(each, effect), report)
        report.extend(self._apply(*self._wires_to_change(kind, levels, plan), force))
        return report

    def _bridges(self, instance: Instance, report: Report) -> tuple[list[Wire], list[Wire]]:
        """The wires to remove and to add, so that what fed the instance goes straight on to what it fed."""
        removed: list[Wire] = []
        added: list[Wire] = []
        kinds: dict[WireKind, Callable[[float, float], float]] = {"audio": add, "midi": max}
        for kind, combine in kinds.items():
            effect, levels = _effect(instance, kind), levels_of(self._live(kind))
            exits = {start for start, target in levels if target.node != instance.slot}
            for wire in self.wires(target=instance, kind=kind):
                if wire.source != instance.slot and exits.isdisjoint(effect.exits(wire.target_pin)):
                    name = f"{describe.wire(self.project, wire)}, at {describe.level(wire)},"
                    report.warn(f"the {name} has no matching output, and is not bridged")
            mix = without(levels, effect, combine)
            plan = self._best([mix], levels, mix, lambda each: each, report)
            gone, new = self._wires_to_change(kind, apart_from(levels, instance.slot), plan)
            removed += gone
            added += new
            if kind == "audio" and any(paths_through(levels, effect)):
                self._warn_of_bridge(instance, report)
        return removed, added

    def _warn_of_bridge(self, instance: Instance, report: Report) -> None:
        if instance.silenced:
            report.warn(
                f"{instance.label} was muted, so what passed through it was at -inf dB and is now heard"
            )
        fed = {w.target_pin for w in self.wires(target=instance, kind="audio") if w.source != instance.slot}
        if instance.inputs is None and fed == {0} and self.wires(instance, kind="audio", source_pin=1):
            report.warn(
                f"{instance.label} was fed only at pin 0, so that signal stays on its side; if the plugin has a "
                "single input, plugin facts that say so spread it to both"
            )

    def _warn_of_use(self, instance: Instance, kind: WireKind, report: Report) -> None:
        if self.wires(target=instance, kind=kind):
            report.warn(f"{instance.label} keeps its other wires, so their signals now mix with this one")
        if instance.silenced and kind == "audio":
            report.warn(f"{instance.label} is muted, so all that passes through it is at -inf dB")

    def _best(
        self,
        plans: Iterable[Levels],
        levels: Levels,
        mix: Levels,
        mix_of: Callable[[Levels], Levels],
        report: Report,
    ) -> Levels:
        """Choose the first plan that gives the `mix` with wires that Aodix can have.

        If none does, choose the first of all, and warn of how the mix changes.
        """
        # A wire has a level of at most 1. Only a project that repeats wires already gets more repeats.
        most = _MOST_COPIES if any(level > 1 for level in levels.values()) else 1
        possible = [
            {ends: level if level == levels.get(ends) else min(level, most) for ends, level in plan.items()}
            for plan in plans
        ]
        best = next((plan for plan in possible if not differing(mix, mix_of(plan))), possible[0])
        for change in mix_changes(self.project, mix, mix_of(best)):
            report.warn(change)
        return best

    def _wires_to_change(self, kind: WireKind, levels: Levels, plan: Levels) -> tuple[list[Wire], list[Wire]]:
        """The wires to remove, and those to add or set, to get from `levels` to `plan`."""
        removed, added = [], []
        for ends in levels | plan:
            if ends in levels and ends in plan and is_same(levels[ends], plan[ends]):
                continue
            place = (kind, *ends[0], *ends[1])
            present = [wire for wire in self if wire.ends == place]
            copies = max(math.ceil(round(plan[ends], 5)), 1) if ends in plan else 0
            removed += [] if len(present) == copies == 1 else present
            added += [self._wire(*place, math.sqrt(min(plan[ends] / copies, 1))) for _ in range(copies)]
        return removed, added

    def _live(self, kind: WireKind) -> list[Wire]:
        """The wires of one kind, without those to empty slots."""
        targets = {OUTPUT, *self.project.slots()}
        return [wire for wire in self if wire.kind == kind and wire.target in targets]

    def _stray(self, slot: int) -> list[Wire]:
        """An instance's audio wires to empty slots."""
        live = self._live("audio")
        return [wire for wire in self.wires(slot, kind="audio") if wire not in live]


def _effect(instance: Instance, kind: WireKind) -> Effect:
    return (
        Effect(instance.slot, instance.inputs, instance.outputs)
        if kind == "audio"
        else Effect(instance.slot, 1, 1)
    )
