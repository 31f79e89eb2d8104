"""Points a project at plugins that have moved."""

from aodix.adx.fields import encode_text, set_text
from aodix.errors import InvalidValueError
from aodix.files.plugin_folder import PluginFolder, join_path, path_parts
from aodix.model.instance import Instance
from aodix.model.project import Project
from aodix.model.values import PATH_SIZE
from aodix.support.report import Report


def by_prefix(project: Project, old_prefix: str, new_prefix: str) -> Report:
    """Replace the leading folders of plugin paths. See `Routing.relocate`."""
    old = [part.casefold() for part in path_parts(old_prefix)]
    if not old or not new_prefix:
        raise InvalidValueError("the old and the new prefix must each name a folder")
    moves = []
    for instance in project.instances:
        parts = path_parts(instance.path)
        if [part.casefold() for part in parts[: len(old)]] == old:
            moves.append((instance, join_path(new_prefix, parts[len(old) :])))
    report = _set_paths(project, moves)
    if not moves:
        report.warn(f"no plugin path starts with {old_prefix}")
    return report


def by_search(project: Project, plugins: PluginFolder) -> Report:
    """Point each plugin at the file of its name in a folder. See `Routing.relocate_to`."""
    found = [(instance, plugins.matches(instance.path)) for instance in project.instances]
    report = _set_paths(project, [(instance, paths[0]) for instance, paths in found if paths])
    for instance, paths in found:
        if not paths:
            report.warn(
                f"{instance.file_name or 'the plugin'} of {instance.label} {plugins.why_missing(instance.path)}"
            )
        elif len(paths) > 1:
            report.warn(
                f"{len(paths)} files are named {instance.file_name}; {instance.label} uses {paths[0]}"
            )
    return report


def _set_paths(project: Project, moves: list[tuple[Instance, str]]) -> Report:
    project.require_instance_table()
    moves = [(instance, path) for instance, path in moves if path != instance.path]
    for instance, path in moves:
        encode_text(path, PATH_SIZE - 1, project.encoding, f"the path of {instance.label}")
        Instance(slot=instance.slot, path=path)  # all are checked before any is changed
    report = Report()
    for instance, path in moves:
        report.changes.append(f"{instance.label}: {instance.path} is now {path}")
        set_text(instance, "path", path, PATH_SIZE, project.encoding)
    return report
