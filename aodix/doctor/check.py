"""Finds what would stop Aodix loading a project, or make it sound wrong."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from aodix.adx.events import event_bytes, fields_of, zeroed_events
from aodix.adx.header import setting_warnings
from aodix.adx.load import as_facts
from aodix.doctor.records import short_banks, unskippable, zeroed_programs
from aodix.edit.wiped_paths import is_wiped, remains
from aodix.errors import LimitError
from aodix.files.plugin_folder import PluginFolder
from aodix.files.sources import Source
from aodix.model import describe
from aodix.model.describe import key_name, position
from aodix.model.facts import PluginFacts
from aodix.model.instance import Instance
from aodix.model.project import Project
from aodix.model.wire import MASTER_PINS, OUTPUT, Graph, Wire
from aodix.support.limits import DEFAULT_LIMITS, Limits
from aodix.support.messages import Message, Remedy
from aodix.support.words import counted
from aodix.timeline import HangingNote, Timeline, pair_raw_notes

Severity = Literal["error", "warning"]

_MOST_INPUTS_USUAL = 8


@dataclass(frozen=True)
class Finding:
    """One problem that `check` has found.

    An error stops, crashes or freezes the Aodix of the file's version. `code` names the kind.
    """

    severity: Severity
    code: str
    message: str
    slot: int | None = None


def check(
    project: Project,
    *,
    plugins: str | os.PathLike[str] | PluginFolder | None = None,
    plugin_facts: PluginFacts | Source | None = None,
    timeline: Timeline | None = None,
    limits: Limits = DEFAULT_LIMITS,
    plugin_folder: str | os.PathLike[str] | PluginFolder | None = None,
) -> list[Finding]:
    """List the problems of a project, errors first.

    With `plugins`, it also lists the plugins that have no file of their name in that folder; none is run.
    `plugin_folder` is an older name for it. Hanging notes are looked for in `timeline`, by default the arrangement.
    """
    folder = PluginFolder.of(plugin_folder if plugins is None else plugins)
    findings = damage(project, as_facts(plugin_facts, project.encoding, limits), folder)
    records = event_bytes(project)
    if zeroed := zeroed_events(records):
        findings.append(Finding("warning", "zeroed-events", describe.zeroed_events(zeroed)))
    if project.unreadable_table is None or project.damage:
        findings += _unheard_events(project, records)
        findings += _missing_plugins(project, folder) if folder else []
    try:
        findings += _hanging_notes(project, timeline or project.timeline(limits=limits))
    except LimitError as error:
        findings.append(Finding("warning", "not-played", "hanging notes were not looked for: " + error.cause))
    return sorted(findings, key=lambda finding: finding.severity)


def damage(
    project: Project, facts: PluginFacts | None = None, plugins: PluginFolder | None = None
) -> list[Finding]:
    """The findings about a project's file, settings, instances and wires. Its events are not looked at."""
    findings = []
    if "magic" in project.raw:
        line = "the file starts with ADX4 for 4XDA, so Aodix refuses it"
        findings.append(
            Finding("error", "reversed-magic", Message(line, *describe.REVERSED_MAGIC, Remedy.REPAIR))
        )
    findings += _setting_findings(project)
    if project._packing_damaged:
        findings.append(Finding("error", "damaged-gzip", "its gzip packing is cut short or damaged"))
    if project.damage:
        severity: Severity = "warning" if project.damage.is_harmless else "error"
        findings.append(Finding(severity, "unreadable-table", describe.damage(project)))
    elif project.unreadable_table is not None:
        line = "the instance table's layout was not found"
        findings.append(
            Finding("error", "unreadable-table", Message(line, "the plugins cannot be read", line))
        )
    else:
        findings += _record_findings(project, facts, plugins)
    slots = project.slots()
    for instance in slots.values():
        findings += _instance_findings(instance, project)
    findings += zeroed_program_findings(project)
    # Enhanced survives some of what is fatal to 4.2.0.1.
    before_enhanced: Severity = "warning" if project.enhanced else "error"
    for wire, count in _counted_wires(project):
        if wire.target in slots or not (isinstance(wire.target, int) and project.may_have_lost(wire.target)):
            findings += _wire_findings(wire, count, slots, describe.wire(project, wire), before_enhanced)
    for loop in Graph.of(wire for wire in project.wires if wire.source != wire.target).loops():
        names = " -> ".join(map(project.label, loop))
        message = (
            f"a feedback loop freezes Aodix 4.2.0.1, and in Enhanced silences all that it feeds: {names}"
        )
        findings.append(Finding(before_enhanced, "feedback-loop", message, int(loop[0])))
    return findings


def file_damage(project: Project) -> str:
    """What a cut or overwritten file has cost the song, in a few words. Empty if the file is whole."""
    found, costs = project.damage, []
    if zeroed := zeroed_events(event_bytes(project)):
        costs.append(describe.zeroed_events(zeroed))
    if found and found.missing_events:
        costs.append(f"{counted(found.missing_events, 'event')} and all plugins are lost")
    elif found and found.lost_slots:
        costs.append(f"{counted(len(found.lost_slots), 'plugin')} lost, with settings and wires")
    elif found and found.slots_hidden:
        costs.append("plugins that the song does not use may be lost")
    elif found:
        costs += [fault.partition(": ")[2] for fault in found.faults[:1]]
        if project.extended and (lost := [each.label for each in project.instances if each.program_lost]):
            costs.append(f"the sound in use of {', '.join(lost)} is lost")
    elif project.unreadable_table is not None:
        costs.append("its plugins and wires could not be read")
    if project._packing_damaged:
        costs.append("its gzip packing is cut short or overwritten")
    return "; ".join(costs)


def _setting_findings(project: Project) -> Iterator[Finding]:
    for name, message in setting_warnings(project).items():
        yield Finding("error" if name == "ppqn" else "warning", "impossible-setting", message)
    if unzoomed := [pattern for pattern in project.patterns if pattern.zoom == 0]:
        which = f"pattern {unzoomed[0].label} has" if len(unzoomed) == 1 else f"{len(unzoomed)} patterns have"
        yield Finding("error", "zero-zoom", f"{which} a zoom of 0, which crashes Aodix when it paints")


def zeroed_program_findings(project: Project) -> Iterator[Finding]:
    """A warning for each instance whose program in use seems to be overwritten with zeros."""
    for instance, sign in zeroed_programs(project):
        message = f"{instance.label} uses program {instance.program}, which seems to be overwritten: {sign}"
        yield Finding("warning", "lost-program", message, instance.slot)


def _record_findings(
    project: Project, facts: PluginFacts | None, plugins: PluginFolder | None
) -> Iterator[Finding]:
    for instance, reason in short_banks(project, facts.by_id() if facts else {}):
        held = f"{instance.label} holds {counted(len(instance.programs), 'program')}"
        if plugins and not plugins.matches(instance.path):
            continue  # Enhanced skips it
        if reason:
            message = f"{held} as its whole bank, but {reason}; Aodix would blank the others"
        else:
            message = f"{held} as its whole bank; if the plugin has more, Aodix would blank them"
        yield Finding("error" if reason else "warning", "blanked-programs", message, instance.slot)
    for instance in unskippable(project):
        if instance.state.kind != "opaque" and not (plugins and plugins.matches(instance.path)):
            line = f"{instance.label} has flag 1, so loading still stops if that plugin is missing"
            message = Message(
                line, f"Aodix Enhanced stops loading if the plugin of {instance.label} is missing"
            )
            yield Finding("warning", "stops-loading", message, instance.slot)


def _counted_wires(project: Project) -> list[tuple[Wire, int]]:
    counts = Counter(wire.ends for wire in project.wires)
    return [(wire, counts[ends]) for ends, wire in {wire.ends: wire for wire in project.wires}.items()]


def utf8_path(instance: Instance, project: Project) -> str | None:
    """The path, if it is a Windows path that was written in UTF-8 and is not plain ASCII."""
    stored = instance.raw.get("path", b"").partition(b"\0")[0]
    in_utf8 = project.encoding is None and not stored.isascii() and stored == instance.path.encode()
    return instance.path if in_utf8 and not instance.path.startswith("/") else None


def _instance_findings(instance: Instance, project: Project) -> Iterator[Finding]:
    label, slot = instance.label, instance.slot
    if is_wiped(instance):
        tail = remains(instance, project.encoding).tail.decode("latin-1")
        left = f"only ...{tail} is left" if tail else "nothing is left"
        plain = f"Aodix overwrote where the plugin of {label} is, and so cannot find it"
        wiped = Message(
            f"the plugin path of {label} is wiped: {left}", plain, f"of its path, {left}", Remedy.REPAIR
        )
        yield Finding("error", "wiped-path", wiped, slot)
    elif (meant := utf8_path(instance, project)) is not None:
        message = f"the plugin path of {label} is in UTF-8, which Aodix cannot open: {meant}"
        yield Finding("warning", "utf8-path", message, slot)
    if instance.program_lost:
        why = "it was cut off" if project.damage and project.extended else "it was not saved"
        message = f"{label} uses program {instance.program}, which is lost: {why}"
        yield Finding("warning", "lost-program", message, slot)
    elif instance.state.kind == "none" and instance.parameters:
        message = f"the settings of {label} are lost: none of its {instance.parameters} parameters was saved"
        yield Finding("warning", "lost-program", message, slot)
    if instance.state.kind == "opaque":
        yield Finding("error", "foreign-record", describe.foreign_record(instance), slot)
    elif instance.layout == "ambiguous":
        message = describe.ambiguous(
            instance, f"the layout of {label} is ambiguous; plugin facts would settle it"
        )
        yield Finding("warning", "ambiguous-layout", message, slot)


def _wire_findings(
    wire: Wire, count: int, slots: dict[int, Instance], name: str, before_enhanced: Severity
) -> Iterator[Finding]:
    slot = wire.source if isinstance(wire.source, int) else None
    target = slots.get(wire.target) if isinstance(wire.target, int) else None
    if wire.target != OUTPUT and target is None:
        if wire.kind == "midi":
            yield Finding("warning", "wire-to-empty-slot", f"the {name} does nothing", slot)
        else:
            message = f"the {name} crashes Aodix 4.2.0.1 when it plays; Enhanced ignores it"
            yield Finding(before_enhanced, "wire-to-empty-slot", message, slot)
    elif wire.kind == "midi":
        if wire.target == OUTPUT or wire.target_pin:
            yield Finding("error", "missing-input-pin", f"the {name} leads to no MIDI input", slot)
    elif (inputs := target.inputs if target else MASTER_PINS) is not None:
        if wire.target_pin >= inputs:
            message = f"the {name} crashes Aodix: its target has {counted(inputs, 'input')}"
            yield Finding("error", "missing-input-pin", message, slot)
    elif target and wire.target_pin >= max(_MOST_INPUTS_USUAL, 2 * target.outputs):
        message = f"the {name} leads to an unusually high pin; if the plugin lacks it, Aodix crashes"
        yield Finding("warning", "doubtful-input-pin", message, slot)
    if wire.source == wire.target:
        yield Finding("warning", "self-wire", f"the {name} feeds its own source", slot)
    if count > 1:
        yield Finding("warning", "repeated-wire", f"the {name} is there {count} times, and each sounds", slot)
    if not 0 <= wire.gain <= 1:
        yield Finding("warning", "odd-gain", f"the {name} has gain {wire.gain:g}, outside 0 to 1", slot)


def _unheard_events(project: Project, records: bytes) -> Iterator[Finding]:
    notes, messages, steps = (
        Counter(slot for (slot,) in fields_of(records, kind, "instance"))
        for kind in ("note", "midi", "automation")
    )
    slots, graph = project.slots(), Graph.of(project.wires)
    for slot, count in sorted((notes + messages + steps).items()):
        if slot not in slots and not project.may_have_lost(slot):
            message = f"the empty slot {slot:02X} has {counted(count, 'event')}"
            yield Finding("warning", "events-for-empty-slot", message, slot)
    played = set(notes)
    played.update(
        wire.target for wire in project.wires if wire.kind == "midi" and isinstance(wire.target, int)
    )
    for slot in sorted(played & slots.keys()):
        if not graph.reaches_output(slot):
            message = f"{slots[slot].label} gets notes but never reaches the master output"
            yield Finding("warning", "unheard-instrument", message, slot)


def _missing_plugins(project: Project, plugins: PluginFolder) -> Iterator[Finding]:
    for instance in project.slots().values():
        if not is_wiped(instance) and not plugins.matches(instance.path):
            message = f"{instance.file_name} of {instance.label} is not in the plugin folder"
            if plugins.has_only_64_bit(instance.path):
                message = f"{instance.file_name} of {instance.label} {plugins.why_missing(instance.path)}"
            if project.extended and instance not in unskippable(project):
                yield Finding("warning", "missing-plugin", f"{message}; Enhanced skips it", instance.slot)
            else:
                yield Finding("error", "missing-plugin", message, instance.slot)


def _hanging_notes(project: Project, timeline: Timeline) -> Iterator[Finding]:
    unended = pair_raw_notes(timeline).unended
    groups = defaultdict(list)
    for note in timeline.hanging + [
        HangingNote(n.time, n.instance, n.key, "has no note-off") for n in unended
    ]:
        groups[note.instance, note.cause].append(note)
    for (slot, cause), notes in sorted(groups.items()):
        first = min(notes)
        where = position(first.time, project.ppqn, project.time_signature[0])
        which = f"{key_name(first.key)} at {where}"
        which = f"the first, {which}," if len(notes) > 1 else which
        message = (
            f"Aodix leaves {counted(len(notes), 'note')} of {project.label(slot)} hanging: {which} {cause}"
        )
        yield Finding("warning", "hanging-notes", message, slot)
