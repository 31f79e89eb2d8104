"""`project.routing`: edits of instances, on top of the edits of wires."""

import os

from aodix.adx.text import set_text
from aodix.edit import relocation
from aodix.edit.transplant import adapted_copy
from aodix.edit.wiring import Wiring
from aodix.errors import EditError, InvalidValueError
from aodix.model import describe
from aodix.model.events import InstanceEvent
from aodix.model.instance import Instance
from aodix.model.project import InstanceKey, Project
from aodix.model.values import NAME_SIZE
from aodix.model.wire import Wire
from aodix.support.report import Report
from aodix.support.words import counted


class Routing(Wiring):
    """Each edit returns a `Report`, or raises and leaves the project as it was."""

    def rename(self, instance: InstanceKey, name: str) -> Report:
        found = self.project.instance(instance)
        old = found.label
        set_text(found, "name", name, NAME_SIZE, self.project.encoding)
        return Report([f"renamed {old} to {name}"])

    def mute(self, instance: InstanceKey, on: bool = True) -> Report:
        found = self.project.instance(instance)
        found.muted = on
        return Report([f"{'muted' if on else 'unmuted'} {found.label}"])

    def bypass(self, instance: InstanceKey, on: bool = True) -> Report:
        found = self.project.instance(instance)
        found.bypassed = on
        return Report([f"{'bypassed' if on else 'stopped bypassing'} {found.label}"])

    def move(self, instance: InstanceKey, slot: int) -> Report:
        """Put an instance in another slot. Its wires and events follow."""
        found = self.project.instance(instance)
        if slot == found.slot:
            return Report()
        report = self._claim_slot(slot)
        old, label, events = found.slot, found.label, self._events_of(found.slot)
        for event in events:
            event.instance = slot
        for wire in self._around(old):
            wire.source = slot if wire.source == old else wire.source
            wire.target = slot if wire.target == old else wire.target
        found.slot = slot
        self._sort()
        report.changes.append(f"moved {label} to slot {slot:02X} with {counted(len(events), 'event')}")
        return report

    def copy(
        self, other: Project, instance: InstanceKey, slot: int | None = None, *, force: bool = False
    ) -> Report:
        """Copy an instance of `other` with its state, but no wires, to `slot` or the first unused one."""
        original = other.instance(instance)
        Routing(other).require_known_layout([original.slot], force)
        slot = self._unused_slot() if slot is None else slot
        report = self._claim_slot(slot)
        copied = adapted_copy(original, other, self.project, report)
        copied.slot = slot
        self.project.instances.append(copied)
        self._sort()
        report.changes.append(f"copied {original.label} to slot {slot:02X}, without wires")
        return report

    def remove(
        self, instance: InstanceKey, *, bridge: bool = False, drop_events: bool = False, force: bool = False
    ) -> Report:
        """Remove an instance and its wires. `bridge` wires what fed it to what it fed, at the same level.

        Its events stay, for MIDI export or another plugin in that slot, unless `drop_events`.
        """
        found = self.project.instance(instance)
        self.require_known_layout([found.slot], force)
        report = Report()
        report.extend(
            self._apply(self._around(found.slot), self._bridges(found, report) if bridge else [], force)
        )
        self.project.instances[:] = [other for other in self.project.instances if other is not found]
        report.changes.append(f"removed {found.label}")
        if events := {id(event) for event in self._events_of(found.slot)}:
            if drop_events:
                self.project.events[:] = [event for event in self.project.events if id(event) not in events]
                report.changes.append(f"removed its {counted(len(events), 'event')}")
            else:
                report.warn(
                    f"slot {found.slot:02X} keeps its {counted(len(events), 'event')}, now silent in Aodix"
                )
        return report

    def relocate(self, old_prefix: str, new_prefix: str) -> Report:
        """Replace the leading folders of plugin paths, in any letter case and with either slash."""
        return relocation.by_prefix(self.project, old_prefix, new_prefix)

    def relocate_to(self, folder: str | os.PathLike[str], *, known_as: str | None = None) -> Report:
        """Point each plugin at the file of its name below `folder`, which Aodix knows as `known_as`."""
        return relocation.by_search(self.project, folder, known_as)

    def _bridges(self, instance: Instance, report: Report) -> list[Wire]:
        incoming = [wire for wire in self.wires(target=instance) if wire.source != instance.slot]
        slots = self.project.slots()
        outgoing = [
            wire
            for wire in self.wires(instance)
            if wire.target != instance.slot and (wire.target in slots or not isinstance(wire.target, int))
        ]
        mono_in = {wire.target_pin for wire in incoming if wire.kind == "audio"} == {0}
        bridges = []
        for first in incoming:
            pins = (0, 1) if mono_in else (first.target_pin,)
            onward = [
                w for w in outgoing if w.kind == first.kind and (w.kind == "midi" or w.source_pin in pins)
            ]
            if not onward:
                report.warn(
                    f"the {describe.wire(self.project, first)} has no matching output, and is not bridged"
                )
            for second in onward:
                gain = min(first.amplitude * second.amplitude, 1) ** 0.5
                bridges.append(
                    self._wire(
                        first.kind, first.source, first.source_pin, second.target, second.target_pin, gain
                    )
                )
        ends = {wire.ends for wire in bridges}
        return self._summed([*(wire for wire in self if wire.ends in ends), *bridges], report)

    def _events_of(self, slot: int) -> list[InstanceEvent]:
        return [
            event
            for event in self.project.events
            if isinstance(event, InstanceEvent) and event.instance == slot
        ]

    def _unused_slot(self) -> int:
        empty = sorted(range(256) - self.project.slots().keys())
        if not empty:
            raise EditError("all 256 slots are taken")
        named = {event.instance for event in self.project.events if isinstance(event, InstanceEvent)}
        spoken_for = named | {wire.target for wire in self}
        return next((slot for slot in empty if slot not in spoken_for), empty[0])

    def _claim_slot(self, slot: int) -> Report:
        if type(slot) is not int or not 0 <= slot <= 255:
            raise InvalidValueError(f"must be a whole number from 0 to 255 (found {slot!r})", place="slot")
        if slot in self.project.slots():
            raise EditError(f"that slot is taken by {self.project.label(slot)}")
        if self._around(slot):
            raise EditError(
                f"stray wires lead to the empty slot {slot:02X}; remove them with `aodix repair` first"
            )
        report = Report()
        if events := self._events_of(slot):
            report.warn(
                f"slot {slot:02X} had {counted(len(events), 'event')} already, which this instance now plays"
            )
        return report

    def _sort(self) -> None:
        self.project.instances.sort(key=lambda instance: instance.slot)
        self.project.wires.sort(key=lambda wire: wire.file_order)
