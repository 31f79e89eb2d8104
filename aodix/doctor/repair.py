"""Mends the damage that can be mended without asking."""

import os

from aodix.adx.fields import set_text
from aodix.adx.header import impossible_settings
from aodix.adx.load import as_facts
from aodix.doctor.check import damage, utf8_path, zeroed_program_findings
from aodix.doctor.records import short_banks
from aodix.edit.cut_banks import complete_only_program, fill_up
from aodix.edit.wiped_paths import PathRebuilder, is_wiped
from aodix.files.plugin_folder import PluginFolder
from aodix.files.sources import Source
from aodix.model import describe, storage
from aodix.model.damage import Damage
from aodix.model.facts import PluginFacts
from aodix.model.instance import Instance
from aodix.model.pattern import Pattern
from aodix.model.project import Project
from aodix.model.values import PATH_SIZE
from aodix.model.wire import OUTPUT
from aodix.support import codepages
from aodix.support.limits import DEFAULT_LIMITS
from aodix.support.messages import Message, Remedy, advised
from aodix.support.report import Report
from aodix.support.words import counted


def repair(
    project: Project,
    *,
    plugins: str | os.PathLike[str] | PluginFolder | None = None,
    plugin_facts: PluginFacts | Source | None = None,
    plugin_folder: str | os.PathLike[str] | PluginFolder | None = None,
) -> Report:
    """Mend a project in place, as far as that needs no choice of yours. An undamaged project is not changed.

    Lost file names are looked for in the folder `plugins`, whose older name is `plugin_folder`. No plugin is run.
    """
    project.require_instances()
    plugins = PluginFolder.of(plugin_folder if plugins is None else plugins)
    plugin_facts = as_facts(plugin_facts, project.encoding, DEFAULT_LIMITS)
    facts = plugin_facts.by_id() if plugin_facts else {}
    rebuilder = PathRebuilder(project, facts, plugins)
    report = Report()
    if project._packing_damaged:
        project._packed, project._packing_damaged = b"", False
        report.changes.append("unpacked what survives of the gzip data")
    if project.damage:
        _keep_what_survives(project, project.damage, plugins, report)
    for instance, reason in list(short_banks(project, facts)):
        if reason and len(instance.programs) == 1 and (not plugins or plugins.matches(instance.path)):
            storage.forget(instance)
            report.changes.append(
                f"{instance.label}: its one saved program no longer blanks the plugin's others"
            )
    for instance in project.instances:
        if (path := utf8_path(instance, project)) and codepages.encode(path) is not None:
            del instance.raw["path"]
            report.changes.append(f"{instance.label}: its path is now in cp1252, not UTF-8")
    _mend_settings(project, report)
    for instance in filter(is_wiped, project.instances):
        path, basis, guessed = rebuilder.rebuild(instance)
        if codepages.encode(path, project.encoding) is None:
            report.warn(f"the path of {instance.label} loses letters; {codepages.advice_for_writing(path)}")
        set_text(
            instance,
            "path",
            codepages.shorten(path, PATH_SIZE - 1, project.encoding),
            PATH_SIZE,
            project.encoding,
        )
        verb = "guessed" if guessed else "rebuilt"
        report.changes.append(f"{instance.label}: {verb} the path {instance.path} from {basis}")
    targets = {OUTPUT, *project.slots()}
    report.changes += [
        f"removed {describe.wire(project, w)}" for w in project.wires if w.target not in targets
    ]
    project.wires[:] = [wire for wire in project.wires if wire.target in targets]
    for finding in damage(project, plugin_facts, plugins):
        if finding.code == "foreign-record":  # reading it has said the rest
            report.warn(
                f"not mended: the record of {project.label(finding.slot or 0)}, which another program wrote"
            )
        elif finding.severity == "error" or finding.code == "feedback-loop":
            report.warn(_not_mended(finding.message))
    for finding in zeroed_program_findings(project):
        report.warn(_not_mended(finding.message))
    return report


def _mend_settings(project: Project, report: Report) -> None:
    if project.raw.pop("magic", None):
        report.changes.append("the file now starts with 4XDA, as Aodix requires")
    for name, message in impossible_settings(project).items():
        project.raw = {key: stored for key, stored in project.raw.items() if key != name}
        report.changes.append(f"{message}, which the file now says")
    if unzoomed := [pattern for pattern in project.patterns if pattern.zoom == 0]:
        for pattern in unzoomed:
            pattern.zoom = Pattern.untouched(pattern.index).zoom
        report.changes.append(f"gave {counted(len(unzoomed), 'pattern')} the usual zoom for one of 0")


def _keep_what_survives(
    project: Project, found: Damage, plugins: PluginFolder | None, report: Report
) -> None:
    project.unreadable_table, project.damage = None, None
    cut_program = project.trailing if "cut" in found.kinds else b""
    # What we cannot place may be programs, which Aodix finds by asking the plugins.
    if not (project.extended and found.is_harmless):
        project.trailing = b""
    project.raw.pop("extended_offset", None)
    line = f"wrote the instance table anew, with {counted(len(project.instances), 'instance')}"
    report.changes.append(
        Message(line, f"kept the {counted(len(project.instances), 'plugin')} that survived")
    )
    report.leave_out("events that were cut off", found.missing_events)
    report.leave_out("plugins lost to damage", len(found.lost_slots))
    if found.lost_slots:
        slots = ", ".join(f"{slot:02X}" for slot in found.lost_slots)
        advice = "`aodix instance replace` puts a plugin there"
        report.warn(advised(f"slot {slots} is now empty and keeps its events", advice))
    for instance in project.slots().values():
        if instance.layout == "ambiguous":
            report.warn(f"{instance.label} is kept as it most likely was; if Aodix misreads it, remove it")
        # Only the first instance that lacks programs has a part of one.
        if storage.is_cut(instance):
            fill_up(instance, report, cut_program, project.encoding)
            cut_program = b""
        elif project.extended and storage.is_uncounted(instance) and not instance.stored_as_legacy:
            _keep_first_program(instance, plugins, report)
        elif project.extended and instance.state.kind == "none" and instance.parameters:
            own_part = cut_program if storage.lacks_its_program(instance) else b""
            if not complete_only_program(instance, report, own_part, project.encoding):
                report.warn(f"the values of {instance.label} are not in the file")
            cut_program = cut_program.removeprefix(own_part)


def _keep_first_program(instance: Instance, plugins: PluginFolder | None, report: Report) -> None:
    """Store an instance's one program safely, where the file ends before it says how many there are.

    The slot keeps its bytes, since Aodix 4.2.0.1 reads an extended file as a legacy one.
    """
    if instance.program_lost:
        report.warn(
            f"{instance.label} uses program {instance.program}, which was cut off; "
            "the plugin's own program of that number plays, so set that sound again"
        )
        report.leave_out("programs in use")
    if plugins and not plugins.matches(instance.path):
        storage.store_as_bank_of_one(instance)
    else:
        storage.store_as_legacy(instance)
        if not plugins:
            stops = f"loading stops at {instance.label} if its plugin is missing"
            report.warn(advised(stops, "`aodix upgrade --plugins DIR` mends that", Remedy.GIVE_PLUGINS))


def _not_mended(message: str) -> Message:
    """The warning that a finding remains. It leaves out the remedy, since that is the repair just tried."""
    return Message(
        f"not mended: {message}", f"not mended: {Message.of(message).what}", Message.of(message).detail
    )
