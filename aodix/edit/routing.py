"""`project.routing`: edits of instances, on top of the edits of wires."""

import os
from dataclasses import dataclass
from numbers import Integral

from aodix.adx.fields import set_text
from aodix.edit import relocation
from aodix.edit.levels import levels_of
from aodix.edit.mixing import Mixing
from aodix.edit.replacement import Takeover
from aodix.edit.transplant import adapted_copy
from aodix.edit.wire_safety import inputs_seen, known_inputs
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


@dataclass
class CopyReport(Report):
    """The `Report` of a copy, with the `slot` that the new instance is in."""

    slot: int = 0


class Routing(Mixing):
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
        report, slot = self._claim_slot(slot), int(slot)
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
    ) -> CopyReport:
        """Copy an instance of `other` with its state, but no wires, to `slot` or the first unused one.

        The report's `slot` says which that was.
        """
        self.project.require_instance_table()
        original = other.instance(instance)
        Routing(other).require_known_layout([original.slot], force)
        slot = self._unused_slot() if slot is None else slot
        report = CopyReport(warnings=self._claim_slot(slot).warnings, slot=int(slot))
        copied = adapted_copy(original, other, self.project, report)
        copied.slot = slot
        copied.inputs_shown = inputs_seen(other, original) if copied.inputs is None else 0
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
        old = self._occupant(instance, new)
        self.require_known_layout({old.slot} & self.project.slots().keys(), force)
        same = old.unique_id == new.unique_id
        for key in ("slot", "muted", "bypassed", "x", "y"):
            setattr(new, key, getattr(old, key))
        inputs = known_inputs(other, original)
        inputs = known_inputs(self.project, old) if same and inputs is None else inputs
        removed, added = self._refitted(old, new, inputs, report)
        kept = old.controllers[: new.parameters] if same else []
        new.controllers = kept + [None] * (new.parameters - len(kept))
        report.leave_out("controller assignments", sum(n is not None for n in old.controllers[len(kept) :]))
        usable = new.parameters if same else 0
        stale = {id(e) for e in self._events_of(old.slot) if e.type == "automation" and e.parameter >= usable}
        report.leave_out("automation steps", len(stale))

        self.project.events[:] = [event for event in self.project.events if id(event) not in stale]
        self.project.instances[:] = [*(each for each in self.project.instances if each is not old), new]
        report.changes.append(f"replaced {old.label} with {new.name}, {describe.plugin(new)}")
        gone = {wire.ends for wire in removed + added}
        self.project.wires[:] = [wire for wire in self if wire.ends not in gone] + added
        report.changes += [f"now {describe.wire(self.project, w)}, {describe.level(w)}" for w in added]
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
        removed, added = self._bridges(found, report) if bridge else ([], [])
        report.extend(self._apply(self._around(found.slot) + removed, added, force))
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

    def _refitted(
        self, old: Instance, new: Instance, inputs: int | None, report: Report
    ) -> tuple[list[Wire], list[Wire]]:
        """The wires to remove and to add, so that `new` sounds as loud as `old` did, and on the same sides."""
        levels = levels_of(self.wires(kind="audio"))
        takeover = Takeover(self.project, levels, old, new, inputs, report)
        plan = self._best(takeover.plans(), levels, takeover.mix_before(), takeover.mix_after, report)
        if inputs is None and takeover.new.is_fed(plan):
            report.warn(
                f"no project stores how many inputs {new.name} has; if it lacks a wired one, Aodix will crash"
            )
        return self._wires_to_change("audio", levels, plan)

    def _occupant(self, key: InstanceKey, newcomer: Instance) -> Instance:
        """The instance that is to be replaced. An empty slot that still has events or wires gets a blank one."""
        try:
            return self.project.instance(key)
        except NotFoundError:
            slot = hex_number(key)
            if slot is not None and (self._events_of(slot) or self._around(slot)):
                return Instance(slot=slot, name="(empty slot)", x=newcomer.x, y=newcomer.y)
            raise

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
        if isinstance(slot, bool) or not isinstance(slot, Integral) or not 0 <= slot <= 255:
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
