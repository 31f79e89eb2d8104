"""Rewrites a legacy project as an extended one, in which Aodix Enhanced skips missing plugins."""

import os

from aodix.adx.structs import FLAG_LEGACY, FLAG_NO_PROGRAMS, FLAG_PROGRAMS, GUESSED_SHAPE
from aodix.adx.table_writer import extended_flag
from aodix.edit.wiped_paths import is_wiped, keeps_file_name, surviving_path
from aodix.files.plugin_folder import PluginFolder
from aodix.model.instance import AS_LEGACY, TO_CURRENT_PROGRAM, WITHOUT_STATE, Instance, NoState
from aodix.model.project import FIRST_EXTENDED_VERSION, Project
from aodix.support.report import Report


def upgrade(project: Project, *, plugins: str | os.PathLike[str] | PluginFolder | None = None) -> Report:
    """Upgrade an old project in place, so that Aodix Enhanced loads it past missing plugins.

    With the folder of `plugins`, those that are in it keep their records as they are, and only the others
    can be skipped. Without it, each can be skipped unless its layout is ambiguous. No plugin is loaded.
    A project that was upgraded before is fitted to the `plugins` that there are now.
    """
    report, folder = Report(), PluginFolder.of(plugins)
    if project.extended:
        if folder and project.unreadable_table is None:
            _upgrade_again(project, folder, report)
        return report
    project.require_instance_table()
    instances = list(project.slots().values())
    for instance in instances:
        instance.raw.pop("flag", None)
        instance.program_count = None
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


def may_be_written_to_skip(instance: Instance) -> bool:
    """Whether its record is, or looks like, one that is right only while its plugin is missing.

    Such a record counts one program. If the plugin has more, Aodix takes those of the instances after it.
    """
    flag = extended_flag(instance)
    if flag == FLAG_NO_PROGRAMS:
        return instance.program_count == GUESSED_SHAPE
    return flag == FLAG_PROGRAMS and len(instance.programs) == 1


def counts_are_true(project: Project) -> bool:
    """Whether Aodix seems to have counted the programs. An upgrade cannot, and counts none above 1."""
    return any(
        len(each.programs) > 1 or (each.program_count or 0) not in (-1, 0, 1, GUESSED_SHAPE)
        for each in project.instances
    )


def store_as_legacy(instance: Instance) -> None:
    """Aodix then asks the plugin for the record's shape. That is always right, but cannot be skipped."""
    instance.program_count, instance.raw["flag"] = None, AS_LEGACY


def _store_to_skip(instance: Instance) -> None:
    """The slot's bytes stay, unless they are only a guess: that must be marked as one."""
    for key in ("flag", "shape"):
        instance.raw.pop(key, None)
    if instance.layout != "ambiguous":
        instance.program_count = int(instance.state.kind != "none")
        return
    instance.program_count = GUESSED_SHAPE
    if instance.programs:
        instance.raw["flag"] = TO_CURRENT_PROGRAM


def _for_this_computer(instances: list[Instance], folder: PluginFolder, report: Report) -> None:
    missing = []
    for instance in instances:
        if folder.matches(surviving_path(instance)):
            store_as_legacy(instance)
        else:
            _store_to_skip(instance)
            missing.append(instance)
    if missing:
        report.warn(
            f"Enhanced will skip {_listed(missing)}, not found in the plugin folder. Decline when it offers to "
            "browse for them. If one turns up, first upgrade this file again with --plugins: as it is, that "
            "plugin would get the wrong programs"
        )
    for instance in missing:
        if folder.has_only_64_bit(surviving_path(instance)):
            report.warn(f"the plugin of {instance.label} {folder.why_missing(surviving_path(instance))}")
    if len(missing) < len(instances):
        report.warn("if one of the plugins that were found is lost, loading stops there; upgrade again then")


def _for_any_computer(instances: list[Instance], report: Report) -> None:
    """The writer's own flags serve, except for a program that it would keep at the price of flag 1."""
    for instance in instances:
        if instance.layout == "ambiguous":
            report.warn(
                f"the layout of {instance.label} is ambiguous, so loading still stops if that plugin is missing; "
                "--plugin-facts or --plugins settles that"
            )
        elif instance.programs and instance.program:
            report.warn(
                f"{instance.label} uses program {instance.program}, but an old project stores only program 0, and "
                "upgrading drops that. Settings that all the plugin's programs share go with it, so the sound "
                "may change; with --plugins nothing is dropped"
            )
            report.leave_out("unused programs")
            instance.state, instance.program_count, instance.raw["flag"] = NoState(), 1, WITHOUT_STATE
    stopping = [each for each in instances if extended_flag(each) == FLAG_LEGACY]
    moved = [each for each in instances if extended_flag(each) == FLAG_NO_PROGRAMS]
    if stopping and moved:
        report.warn(
            f"if loading does stop at {_listed(stopping)}, then {_listed(moved)} lose their saved sounds too: "
            "their programs are now at the end of the file. The original would still give those before the stop"
        )
    if instances:
        report.warn("the result is for Aodix Enhanced; 4.2.0.1 may misread it")


def _upgrade_again(project: Project, folder: PluginFolder, report: Report) -> None:
    saved_by_aodix = counts_are_true(project)
    for instance in project.slots().values():
        present = bool(folder.matches(surviving_path(instance)))
        if present and may_be_written_to_skip(instance) and not saved_by_aodix:
            store_as_legacy(instance)
            report.changes.append(f"{instance.label}: its plugin is there, and now loads as in the original")
        elif not present and extended_flag(instance) == FLAG_LEGACY:
            _store_to_skip(instance)
            report.changes.append(f"{instance.label}: its plugin is missing, and Enhanced now skips it")
        elif present and instance.program_dropped:
            report.warn(
                f"an earlier upgrade dropped the stored program of {instance.label}; "
                "upgrade the original with --plugins to keep it"
            )


def _warn_of_wiped_paths(instances: list[Instance], report: Report) -> None:
    wiped = list(filter(is_wiped, instances))
    if nameless := [each for each in wiped if not keeps_file_name(each)]:
        report.warn(
            f"Enhanced cannot find the plugin of {_listed(nameless)} even if you have it, since its path is wiped; "
            "run `aodix repair --plugins DIR` on the original, and upgrade the result"
        )
    if named := list(filter(keeps_file_name, wiped)):
        report.warn(
            f"the path of {_listed(named)} is wiped up to the file name. Enhanced finds the plugin by that, "
            "in its plugin folders; `aodix repair` rebuilds the path"
        )


def _listed(instances: list[Instance]) -> str:
    return ", ".join(each.label for each in instances)
