"""Mends the damage that can be mended without asking."""

import os

from aodix.adx.text import set_text
from aodix.doctor.check import damage, utf8_path
from aodix.doctor.records import short_banks
from aodix.doctor.wiped_paths import PathRebuilder, is_wiped
from aodix.model import describe
from aodix.model.facts import PluginFacts
from aodix.model.project import Damage, Project
from aodix.model.values import PATH_SIZE
from aodix.model.wire import OUTPUT
from aodix.support import codepages
from aodix.support.plugin_folder import PluginFolder
from aodix.support.report import Report
from aodix.support.words import counted


def repair(
    project: Project,
    *,
    plugin_folder: str | os.PathLike[str] | PluginFolder | None = None,
    plugin_facts: PluginFacts | None = None,
) -> Report:
    """Mend what can be mended without asking, in place. A sound project is not changed."""
    project.require_instances()
    plugins, facts = PluginFolder.of(plugin_folder), plugin_facts.by_id() if plugin_facts else {}
    rebuilder = PathRebuilder(project, facts, plugins)
    report = Report()
    if project._packing_damaged:
        project._packed, project._packing_damaged = b"", False
        report.changes.append("unpacked what survives of the gzip data")
    if project.damage:
        _keep_what_survives(project, project.damage, report)
    for instance, reason in list(short_banks(project, facts)):
        if reason and len(instance.programs) == 1 and (not plugins or plugins.matches(instance.path)):
            instance.program_count = None
            report.changes.append(
                f"{instance.label}: its one saved program no longer blanks the plugin's others"
            )
    for instance in project.instances:
        if (path := utf8_path(instance, project)) and codepages.encode(path) is not None:
            del instance.raw["path"]
            report.changes.append(f"{instance.label}: its path is now in cp1252, not UTF-8")
    if project.raw.pop("magic", None):
        report.changes.append("the file now starts with 4XDA, as Aodix requires")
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
        if finding.severity == "error" or finding.code == "feedback-loop":
            report.warn(f"not mended: {finding.message}")
    return report


def _keep_what_survives(project: Project, found: Damage, report: Report) -> None:
    project.unreadable_table, project.damage, project.trailing = None, None, b""
    project.raw.pop("extended_offset", None)
    report.changes.append(
        f"wrote the instance table anew, with {counted(len(project.instances), 'instance')}"
    )
    report.leave_out("events that were cut off", found.missing_events)
    report.leave_out("plugins lost to damage", len(found.lost_slots))
    if found.lost_slots:
        slots = ", ".join(f"{slot:02X}" for slot in found.lost_slots)
        report.warn(
            f"slot {slots} is now empty and keeps its events; `aodix instance replace` puts a plugin there"
        )
    for instance in project.slots().values():
        if instance.layout == "ambiguous":
            report.warn(f"{instance.label} is kept as it most likely was; if Aodix misreads it, remove it")
        # Aodix reads a whole bank, so one that was cut is filled up. Of a single program the writer takes care.
        held, count = len(instance.programs), instance.program_count or 0
        if 0 < held < count and not instance.raw.get("flag"):
            report.leave_out("programs that were cut off", count - held)
            if held > 1:
                filler = instance.programs[0].model_copy(update={"name": "(lost)", "raw": {}})
                instance.programs.extend(filler.model_copy(deep=True) for _ in range(count - held))
            instance.program_count = None
        elif not held and instance.state.kind == "none" and instance.parameters and project.extended:
            report.warn(f"the values of {instance.label} are not in the file")
