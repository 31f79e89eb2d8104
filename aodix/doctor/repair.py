"""Mends the damage that can be mended without asking."""

import os

from aodix.adx.text import set_text
from aodix.doctor.check import damage
from aodix.doctor.wiped_paths import PathRebuilder, is_wiped
from aodix.model import describe
from aodix.model.facts import PluginFacts
from aodix.model.project import Project
from aodix.model.values import PATH_SIZE
from aodix.model.wire import OUTPUT
from aodix.support import codepages
from aodix.support.plugin_folder import PluginFolder
from aodix.support.report import Report


def repair(
    project: Project,
    *,
    plugin_folder: str | os.PathLike[str] | None = None,
    plugin_facts: PluginFacts | None = None,
) -> Report:
    """Rebuild wiped paths and drop wires to empty slots, in place. A sound project is not changed."""
    project.require_instance_table()
    plugins = None if plugin_folder is None else PluginFolder(plugin_folder)
    rebuilder = PathRebuilder(project, plugin_facts.by_id() if plugin_facts else {}, plugins)
    report = Report()
    if project.raw.pop("magic", None):
        report.changes.append("the file now starts with 4XDA, as Aodix requires")
    for instance in filter(is_wiped, project.instances):
        path, basis, guessed = rebuilder.rebuild(instance)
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
    for finding in damage(project):
        if finding.severity == "error" or finding.code == "feedback-loop":
            report.warn(f"not mended: {finding.message}")
    return report
