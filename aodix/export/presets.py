"""Plugin state as standard VST2 preset files."""

from typing import NamedTuple

from aodix.export import fxp
from aodix.files.names import clean_name
from aodix.model import describe
from aodix.model.instance import ChunkState, Instance, Program
from aodix.model.project import Project
from aodix.model.storage import is_whole_bank
from aodix.support import codepages
from aodix.support.floats import write_values
from aodix.support.report import Report


class Preset(NamedTuple):
    """An `.fxb` or `.fxp` file with one instance's settings."""

    slot: int
    file_name: str
    data: bytes


def export_presets(project: Project) -> tuple[list[Preset], Report]:
    """A preset for each VST2 instance that has saved state; the report says what the others lack."""
    presets, report = make_presets(project)
    warn_of_selection(project, presets, report)
    return presets, report


def make_presets(project: Project) -> tuple[list[Preset], Report]:
    """The presets and their report, without the warning on which programs to select."""
    project.require_instances()
    presets, report = [], Report()
    report.leave_out("plugins lost to damage", len(project.damage.lost_slots) if project.damage else 0)
    for instance in project.slots().values():
        if record := _record(instance, project, report):
            suffix = ".fxp" if record["kind"] == fxp.PROGRAM else ".fxb"
            presets.append(
                Preset(instance.slot, clean_name(instance.label) + suffix, fxp.build_preset(record))
            )
    return presets, report


def warn_of_selection(project: Project, presets: list[Preset], report: Report) -> None:
    """Warns of the programs to select after loading the banks, since no bank says which is in use."""
    slots = project.slots()
    banks = [slots[preset.slot] for preset in presets if preset.file_name.endswith(".fxb")]
    if chosen := [f"{each.program} in {each.label}" for each in banks if each.program > 0]:
        report.warn(
            f"a bank does not say which program is in use; counting from 0, select {', '.join(chosen)}"
        )


def _record(instance: Instance, project: Project, report: Report) -> dict[str, object] | None:
    if instance.standard != "VST2":
        report.warn(
            f"the state of {instance.label} is {instance.standard}, not VST2, and cannot be carried over"
        )
        report.leave_out("plugins that are not VST2")
        return None
    if instance.state.kind == "opaque":
        report.warn(
            f"the settings of {instance.label} are in no shape of Aodix's, and cannot be carried over"
        )
        report.leave_out("settings of unknown shape")
        return None
    if instance.layout == "ambiguous":
        report.warn(
            describe.ambiguous(
                instance, f"the layout of {instance.label} is ambiguous, so its state may be misread"
            )
        )
    # Version 2 could name the program in use, but JUCE-based hosts refuse it.
    bank = {"version": 1, "unique_id": instance.unique_id}
    if isinstance(instance.state, ChunkState) and instance.state.data:
        current = max(instance.program, 0)
        count = instance.program_count or 0
        # The count is stored as a byte, or not at all.
        count = count if count > current else current + 1
        body = {"current_program": 0, "chunk": instance.state.data}
        return bank | {"kind": fxp.BANK_CHUNK, "count": count, "body": body}
    if not instance.programs:
        report.warn(f"{instance.label} has no saved state")
        report.leave_out("settings that were never saved", instance.parameters > 0)
        return None
    if instance.program_lost:
        report.warn(
            f"{instance.label} used program {instance.program}, which is lost; program 0 is carried over"
        )
        report.leave_out("lost programs")
    programs = [_program(instance, program, project.encoding, report) for program in instance.programs]
    if not is_whole_bank(instance):
        return programs[0]
    body = {"current_program": 0, "programs": programs}
    return bank | {"kind": fxp.BANK, "count": len(programs), "body": body}


def _program(instance: Instance, program: Program, encoding: str | None, report: Report) -> dict[str, object]:
    encoding = codepages.holding(program.name, encoding)
    name = codepages.shorten(program.name, fxp.NAME_SIZE - 1, encoding)
    report.leave_out("ends of long program names", name != program.name)
    floats = fxp.swap_floats(write_values(program.values))
    return fxp.program_record(instance.unique_id, codepages.encode(name, encoding) or b"", floats)
