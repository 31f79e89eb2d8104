"""Rewrites a legacy project as an extended one, in which Aodix Enhanced skips missing plugins."""

import os

from aodix.edit.wiped_paths import is_wiped, keeps_file_name, surviving_path
from aodix.files.plugin_folder import PluginFolder
from aodix.model import describe, storage
from aodix.model.instance import Instance, NoState
from aodix.model.project import FIRST_EXTENDED_VERSION, Project
from aodix.model.storage import Storage
from aodix.support.messages import Message, Remedy, advised
from aodix.support.report import Report


def upgrade(project: Project, *, plugins: str | os.PathLike[str] | PluginFolder | None = None) -> Report:
    """Upgrade an old project in place, so that Aodix Enhanced loads it past missing plugins.

    With the folder of `plugins`, those that are in it keep their records as they are, and only the others
    can be skipped. Without it, each can be skipped unless its layout is ambiguous. No plugin is loaded.
    A project that was upgraded before is fitted to the `plugins` that there are now.
    """
    report, folder = Report(), PluginFolder.of(plugins)
    if project.extended:
        if project.unreadable_table is not None:
            advice = "`aodix repair` it, and upgrade the result"
            report.warn(advised("this project is extended already, but damaged", advice))
        elif folder:
            _upgrade_again(project, folder, report)
        else:
            _warn_of_stops(project, report)
        return report
    project.require_instance_table()
    instances = _of_known_shape(project, report)
    for instance in instances:
        storage.forget(instance)
    project.raw.pop("extended_offset", None)
    report.changes.append(f"upgraded from version {project.version} to {FIRST_EXTENDED_VERSION}")
    project.version = FIRST_EXTENDED_VERSION
    if folder:
        _for_this_computer(instances, folder, report)
    else:
        _for_any_computer(instances, report)
    _warn_of_wiped_paths(instances, report)
    if instances:
        report.warn(
            "saving in Enhanced discards a missing plugin's state and wires for good; keep the original"
        )
    return report


def _of_known_shape(project: Project, report: Report) -> list[Instance]:
    """The instances that an upgrade can do something for. Each opaque one gets a warning instead."""
    for instance in project.slots().values():
        if instance.state.kind == "opaque":
            report.warn(describe.foreign_record(instance))
    return [each for each in project.slots().values() if each.state.kind != "opaque"]


def _warn_of_stops(project: Project, report: Report) -> None:
    """Warn of the instances of an extended project that cannot be skipped.

    It may have some because it was fitted to the plugins of one computer.
    """
    if stopping := [each for each in project.slots().values() if not project.storage(each).can_be_skipped]:
        stops = f"this project is extended already, yet loading stops at {_listed(stopping)} if that plugin is missing"
        advice = "give --plugins DIR to fit it to the plugins that you have, or upgrade the original"
        report.warn(advised(stops, advice, Remedy.GIVE_PLUGINS))


def _for_this_computer(instances: list[Instance], folder: PluginFolder, report: Report) -> None:
    missing = []
    for instance in instances:
        if folder.matches(surviving_path(instance)):
            storage.store_as_legacy(instance)
        else:
            storage.store_to_skip(instance)
            missing.append(instance)
    if missing:
        skipped = (
            f"Enhanced will skip {_listed(missing)}, not found in the plugin folder. Decline when it offers to "
            "browse for them. If one turns up, first"
        )
        why = "as it is, that plugin would get the wrong programs"
        line = f"{skipped} upgrade this file again with --plugins: {why}"
        report.warn(Message(line, f"{skipped} make this file again: {why}"))
    for instance in missing:
        if folder.has_only_64_bit(surviving_path(instance)):
            report.warn(f"the plugin of {instance.label} {folder.why_missing(surviving_path(instance))}")
    if len(missing) < len(instances):
        report.warn("if one of the plugins that were found is lost, loading stops there; upgrade again then")


def _for_any_computer(instances: list[Instance], report: Report) -> None:
    """Make each plugin skippable. Drop a stored program if keeping it would stop the loading."""
    for instance in instances:
        if instance.layout == "ambiguous":
            line = (
                f"the layout of {instance.label} is ambiguous, so loading still stops if that plugin is missing; "
                "--plugin-facts or --plugins settles that"
            )
            stops = f"loading still stops if the plugin of {instance.label} is missing"
            report.warn(Message(line, stops, remedy=Remedy.GIVE_PLUGINS))
        elif instance.programs and instance.program:
            dropped = (
                f"{instance.label} uses program {instance.program}, but an old project stores only program 0, and "
                "upgrading drops that. Settings that all the plugin's programs share go with it, so the sound "
                "may change"
            )
            report.warn(advised(dropped, "with --plugins nothing is dropped", Remedy.GIVE_PLUGINS))
            report.leave_out("unused programs")
            instance.state = NoState()
            storage.mark_program_dropped(instance)
    stopping = [each for each in instances if storage.in_extended_file(each) is Storage.AS_LEGACY]
    moved = [each for each in instances if storage.in_extended_file(each) is Storage.CURRENT_PROGRAM]
    if stopping and moved:
        report.warn(
            f"if loading does stop at {_listed(stopping)}, then {_listed(moved)} lose their saved sounds too: "
            "their programs are now at the end of the file. The original would still give those before the stop"
        )
    if instances:
        report.warn("the result is for Aodix Enhanced; 4.2.0.1 may misread it")


def _upgrade_again(project: Project, folder: PluginFolder, report: Report) -> None:
    saved_by_aodix = any(map(storage.was_counted_by_aodix, project.instances))
    for instance in _of_known_shape(project, report):
        present = bool(folder.matches(surviving_path(instance)))
        if present and project.storage(instance).may_need_plugin_missing and not saved_by_aodix:
            storage.store_as_legacy(instance)
            report.changes.append(f"{instance.label}: its plugin is there, and now loads as in the original")
        elif not present and not project.storage(instance).can_be_skipped:
            storage.store_to_skip(instance)
            report.changes.append(f"{instance.label}: its plugin is missing, and Enhanced now skips it")
        elif present and instance.program_dropped:
            dropped = f"an earlier upgrade dropped the stored program of {instance.label}"
            report.warn(advised(dropped, "upgrade the original with --plugins to keep it"))


def _warn_of_wiped_paths(instances: list[Instance], report: Report) -> None:
    wiped = list(filter(is_wiped, instances))
    if nameless := [each for each in wiped if not keeps_file_name(each)]:
        lost = f"Enhanced cannot find the plugin of {_listed(nameless)} even if you have it, since its path is wiped"
        advice = "run `aodix repair --plugins DIR` on the original, and upgrade the result"
        report.warn(advised(lost, advice, Remedy.GIVE_PLUGINS))
    if named := list(filter(keeps_file_name, wiped)):
        said = (
            f"the path of {_listed(named)} is wiped up to the file name. Enhanced finds the plugin by that, "
            "in its plugin folders"
        )
        report.warn(advised(said, "`aodix repair` rebuilds the path"))


def _listed(instances: list[Instance]) -> str:
    return ", ".join(each.label for each in instances)
