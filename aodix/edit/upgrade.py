"""Rewrites a legacy project as an extended one, in which Aodix Enhanced skips missing plugins."""

import os

from aodix.adx.structs import GUESSED_SHAPE
from aodix.model.instance import AS_LEGACY, TO_CURRENT_PROGRAM, WITHOUT_STATE, Instance, NoState
from aodix.model.project import FIRST_EXTENDED_VERSION, Project
from aodix.support.plugin_folder import PluginFolder
from aodix.support.report import Report


def upgrade(project: Project, *, plugins: str | os.PathLike[str] | PluginFolder | None = None) -> Report:
    """Upgrade in place. An extended project is not changed.

    With the folder of `plugins`, those that are in it keep their records as they are, and only the others
    can be skipped. Without it, each can be skipped unless its layout is ambiguous. No plugin is loaded.
    """
    report = Report()
    if project.extended:
        return report
    project.require_instance_table()
    folder = PluginFolder.of(plugins)
    missing = []
    for instance in project.slots().values():
        instance.raw.pop("flag", None)
        instance.program_count = None
        if folder is None:
            _for_any_computer(instance, report)
        elif folder.matches(surviving_path(instance)):
            instance.raw["flag"] = AS_LEGACY
        else:
            _as_missing(instance)
            missing.append(instance.label)
    project.raw.pop("extended_offset", None)
    report.changes.append(f"upgraded from version {project.version} to {FIRST_EXTENDED_VERSION}")
    project.version = FIRST_EXTENDED_VERSION
    if missing:
        report.warn(
            f"Enhanced will skip {', '.join(missing)}, not found in the plugin folder. If one turns up, "
            "upgrade the original again: this file would blank its other programs"
        )
    if project.instances:
        report.warn(
            "loading stops again if one of the plugins that were found is lost"
            if folder
            else "the result is for Aodix Enhanced; 4.2.0.1 may misread it"
        )
        report.warn(
            "saving in Enhanced discards a missing plugin's state and wires for good; keep the original"
        )
    return report


def surviving_path(instance: Instance) -> str:
    """Enhanced takes what is left of a wiped path for the path."""
    return instance.path or instance.raw.get("path", b"").lstrip(b"\0").partition(b"\0")[0].decode("latin-1")


def _for_any_computer(instance: Instance, report: Report) -> None:
    """The writer's own flags serve, but for a program that it would keep at the price of flag 1."""
    if instance.layout == "ambiguous":
        report.warn(
            f"the layout of {instance.label} is ambiguous, so loading still stops if that plugin is missing; "
            "--plugin-facts or --plugins settles that"
        )
    elif instance.programs and instance.program:
        report.warn(
            f"{instance.label} uses program {instance.program}, which was never saved, and sounds as before; "
            "the saved values of its unused program 0 are dropped"
        )
        report.leave_out("unused programs")
        instance.state, instance.program_count, instance.raw["flag"] = NoState(), 1, WITHOUT_STATE


def _as_missing(instance: Instance) -> None:
    """The slot's bytes stay, unless they are only a guess: that must be marked as one."""
    if instance.layout != "ambiguous":
        instance.program_count = int(instance.state.kind != "none")
        return
    instance.program_count = GUESSED_SHAPE
    if instance.programs:
        instance.raw["flag"] = TO_CURRENT_PROGRAM
