"""Fits an instance of one project to another's version and code page."""

from aodix.adx.fields import encode_text
from aodix.edit.cut_banks import fill_up
from aodix.errors import EditError
from aodix.model import describe, storage
from aodix.model.instance import Instance, NoState, Program, ProgramsState
from aodix.model.project import Project
from aodix.model.values import NAME_SIZE, PATH_SIZE
from aodix.support import codepages
from aodix.support.report import Report
from aodix.support.words import counted


def adapted_copy(original: Instance, home: Project, project: Project, report: Report) -> Instance:
    """A copy of an instance of `home` that `project` can store, given its version and code page."""
    if original.state.kind == "opaque":
        raise EditError(describe.foreign_record(original))
    instance = original.model_copy(deep=True)
    if home.extended and not project.extended:
        _make_legacy(instance, report)
    elif project.extended and not home.extended:
        # The plugin's other programs are unknown, so Aodix must not look for them.
        storage.forget(instance)
        if instance.state.kind != "chunk":
            storage.store_as_legacy(instance)
    elif project.extended and storage.is_cut(instance):
        fill_up(instance, report)
    elif project.extended and (
        home.storage(original).may_need_plugin_missing or storage.is_uncounted(instance)
    ):
        storage.store_as_legacy(instance)
    if home.encoding != project.encoding:
        for key in ("name", "path"):  # bytes of the other code page
            if not instance.raw.get(key, b"").isascii():
                del instance.raw[key]
        encode_text(instance.path, PATH_SIZE, project.encoding, "path")
        named: list[Instance | Program] = [instance, *instance.programs]
        for item in named:
            name = codepages.shorten(item.name, NAME_SIZE, project.encoding)
            if name != item.name:
                report.warn(
                    f"the name {item.name!r} does not fit this project's code page, and becomes {name!r}"
                )
                item.name = name
    return instance


def _make_legacy(instance: Instance, report: Report) -> None:
    if instance.program_dropped:
        raise EditError(
            f"{instance.label} has no saved program, which a legacy project needs for that plugin"
        )
    if storage.in_extended_file(instance) is storage.Storage.CURRENT_PROGRAM:
        instance.program = 0
    if instance.has_no_programs:
        report.warn(f"a legacy project keeps no values for {instance.label}, a plugin without programs")
        instance.state = NoState()
    elif len(instance.programs) > 1:
        # Aodix gives the one saved program to program 0, so the sound in use is moved there.
        others = counted(len(instance.programs) - 1, "other program")
        report.warn(
            f"a legacy project keeps one program: the one in use becomes program 0, without its {others}"
        )
        instance.state = ProgramsState(programs=[instance.programs[instance.saved_program]])
        instance.program = 0
    storage.forget(instance)
