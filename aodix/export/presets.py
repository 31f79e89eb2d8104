"""Plugin state as standard VST2 preset files."""

from typing import Any, NamedTuple

from aodix.adx.floats import write_values
from aodix.export import fxp
from aodix.model.instance import ChunkState, Instance, Program
from aodix.model.project import Project
from aodix.support import codepages
from aodix.support.report import Report
from aodix.support.safetext import for_file_name


class Preset(NamedTuple):
    slot: int
    file_name: str
    data: bytes


def export_presets(project: Project) -> tuple[list[Preset], Report]:
    """A preset for each VST2 instance that has saved state; the report says what the others lack."""
    project.require_instance_table()
    presets, report = [], Report()
    for instance in project.slots().values():
        if record := _record(instance, project, report):
            suffix = ".fxp" if record["kind"] == fxp.PROGRAM else ".fxb"
            presets.append(
                Preset(instance.slot, for_file_name(instance.label) + suffix, fxp.build_preset(record))
            )
    return presets, report


def _record(instance: Instance, project: Project, report: Report) -> dict[str, Any] | None:
    if instance.standard != "VST2":
        report.warn(
            f"the state of {instance.label} is {instance.standard}, not VST2, and cannot be carried over"
        )
        report.leave_out("plugins that are not VST2")
        return None
    if instance.layout == "ambiguous":
        report.warn(f"the layout of {instance.label} is ambiguous, so its state may be misread")
    bank = {"version": 2, "unique_id": instance.unique_id}
    if isinstance(instance.state, ChunkState) and instance.state.data:
        current = max(instance.program, 0)
        count = instance.program_count or 0
        # The count is stored as a byte, or not at all.
        count = count if count > current else current + 1
        body = {"current_program": current, "chunk": instance.state.data}
        return bank | {"kind": fxp.BANK_CHUNK, "count": count, "body": body}
    if not instance.programs:
        report.warn(f"{instance.label} has no saved state")
        return None
    if instance.program_lost:
        report.warn(
            f"{instance.label} used program {instance.program}, which is lost; program 0 is carried over"
        )
    programs = [_program(instance, program, project.encoding, report) for program in instance.programs]
    if len(programs) == 1 and (not project.extended or instance.has_no_programs or instance.stored_as_legacy):
        return programs[0]
    body = {"current_program": instance.saved_program, "programs": programs}
    return bank | {"kind": fxp.BANK, "count": len(programs), "body": body}


def _program(instance: Instance, program: Program, encoding: str | None, report: Report) -> dict[str, Any]:
    name = codepages.shorten(program.name, fxp.NAME_SIZE - 1, encoding)
    report.leave_out("ends of long program names", name != program.name)
    floats = fxp.swap_floats(write_values(program.values))
    return fxp.program_record(instance.unique_id, codepages.encode(name, encoding) or b"", floats)
