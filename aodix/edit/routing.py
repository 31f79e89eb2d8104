"""`project.routing`: edits of instances, on top of the edits of wires."""

import os

from aodix.adx.text import set_text
from aodix.edit import relocation
from aodix.edit.replacement import refitted
from aodix.edit.transplant import adapted_copy
from aodix.edit.wire_safety import inputs_shown
from aodix.edit.wiring import Wiring
from aodix.errors import EditError, InvalidValueError, NotFoundError
from aodix.files.plugin_folder import PluginFolder
from aodix.model import describe
from aodix.model.events import InstanceEvent
from aodix.model.instance import Instance
from aodix.model.project import InstanceKey, Project, hex_number
from aodix.model.values import NAME_SIZE
from aodix.model.wire import Wire
from aodix.support.report import Report
from aodix.support.words import counted


class Routing(Wiring):
    """The editor of the instances and wires of a project.

    Each edit returns a `Report`, or raises and leaves the project as it was.
    """

    def rename(self, instance: InstanceKey, name: str) -> Report:
        """Give an instance another name."""
        found = self._editable(instance)
        old = found.label
        set_text(found, "name", name, NAME_SIZE, self.project.encoding)
        return Report([f"renamed {old} to {name}"])

    def mute(self, instance: InstanceKey, on: bool = True) -> Report:
        """Mute an instance, or with `on` false unmute it."""
        found = self._editable(instance)
        found.muted = on
        return Report([f"{'muted' if on else 'unmuted'} {found.label}"])

    def bypass(self, instance: InstanceKey, on: bool = True) -> Report:
        """Bypass an instance, or with `on` false stop that."""
        found = self._editable(instance)
        found.bypassed = on
        return Report([f"{'bypassed' if on else 'stopped bypassing'} {found.label}"])

    def move(self, instance: InstanceKey, slot: int) -> Report:
        """Put an instance in another slot. Its wires and events follow."""
        found = self._editable(instance)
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
        self.project.require_instance_table()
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

    def replace(
        self, instance: InstanceKey, other: Project, replacement: InstanceKey, *, force: bool = False
    ) -> Report:
        """Put an instance of `other`, with its state, in the place of `instance`.

        The slot keeps its notes, wires, mute and bypass. Its automation and controller assignments stay only
        if the plugin's ID is the same. The slot may also be an empty one that has events or wires.
        """
        self.project.require_instance_table()
        original = other.instance(replacement)
        Routing(other).require_known_layout([original.slot], force)
        report = Report()
        new = adapted_copy(original, other, self.project, report)
        new.inputs = inputs_shown(other, original) if new.inputs is None else new.inputs
        old = self._occupant(instance, new)
        self.require_known_layout({old.slot} & self.project.slots().keys(), force)
        same = old.unique_id == new.unique_id
        if same and new.inputs is None:
            new.inputs = inputs_shown(self.project, old)
        around = self._around(old.slot)
        wires = refitted(self.project, around, old, new, report)
        if any(wire not in around for wire in wires):
            wires = self._summed(wires, report)
        new.inputs = original.inputs
        for key in ("slot", "muted", "bypassed", "x", "y"):
            setattr(new, key, getattr(old, key))
        kept = old.controllers[: new.parameters] if same else []
        new.controllers = kept + [None] * (new.parameters - len(kept))
        report.leave_out("controller assignments", sum(n is not None for n in old.controllers[len(kept) :]))
        usable = new.parameters if same else 0
        stale = {id(e) for e in self._events_of(old.slot) if e.type == "automation" and e.parameter >= usable}
        report.leave_out("automation steps", len(stale))

        self.project.events[:] = [event for event in self.project.events if id(event) not in stale]
        self.project.instances[:] = [*(each for each in self.project.instances if each is not old), new]
        report.changes.append(f"replaced {old.label} with {new.name}, {describe.plugin(new)}")
        if sorted(map(repr, wires)) != sorted(map(repr, around)):
            self.project.wires[:] = [
                wire for wire in self if old.slot not in (wire.source, wire.target)
            ] + wires
            changed = (wire for wire in wires if wire not in around)
            report.changes += [f"now {describe.wire(self.project, w)}, {describe.level(w)}" for w in changed]
        self._sort()
        return report

    def remove(
        self, instance: InstanceKey, *, bridge: bool = False, drop_events: bool = False, force: bool = False
    ) -> Report:
        """Remove an instance and its wires. `bridge` wires what fed it to what it fed, at the same level.

        Its events stay, for MIDI export or another plugin in that slot, unless `drop_events`.
        """
        found = self._editable(instance)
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
        return relocation.by_search(self.project, PluginFolder(folder, known_as))

    def _editable(self, instance: InstanceKey) -> Instance:
        self.project.require_instance_table()
        return self.project.instance(instance)

    def _occupant(self, key: InstanceKey, newcomer: Instance) -> Instance:
        """The instance, or a blank one for a slot whose plugin is gone but which is still played or fed."""
        try:
            return self.project.instance(key)
        except NotFoundError:
            slot = hex_number(key) if isinstance(key, str) else key
            if isinstance(slot, int) and (self._events_of(slot) or self._around(slot)):
                return Instance(slot=slot, name="(empty slot)", x=newcomer.x, y=newcomer.y)
            raise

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
