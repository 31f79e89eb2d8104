"""Completes the programs of an instance that were cut off, since Aodix always reads a whole bank."""

from aodix.adx.fields import read_program
from aodix.model import storage
from aodix.model.instance import Instance, Program, ProgramsState
from aodix.structs import PROGRAM
from aodix.support.report import Report

_MIDDLE = 0.5


def fill_up(
    instance: Instance, report: Report, cut_program: bytes = b"", encoding: str | None = None
) -> None:
    """Replace the lost programs of a cut bank with copies of the first. Aodix would fill them with zeros.

    `cut_program` is what the file still has of the first lost program. Its values are kept.
    """
    held, count, was_lost = len(instance.programs), storage.fewest_programs(instance), instance.program_lost
    filler = instance.programs[0].model_copy(update={"name": "(lost)", "raw": {}})
    instance.programs.extend(filler.model_copy(deep=True) for _ in range(count - held))
    if kept := _values_in(cut_program, instance.parameters):
        instance.programs[held] = _completed(cut_program, filler.values, encoding)
    if was_lost:
        in_part = kept and instance.program == held
        now = (
            f"its first {kept} values are kept and the rest are program 0's"
            if in_part
            else "it now plays a copy of program 0"
        )
        report.warn(
            f"{instance.label} uses program {instance.program}, which was cut off; {now}, so set that sound again"
        )
        report.leave_out("programs in use")
    report.leave_out("programs that were cut off", count - held)
    storage.forget(instance)


def complete_only_program(
    instance: Instance, report: Report, cut_program: bytes, encoding: str | None
) -> bool:
    """Complete an instance's one program, which was cut, by setting its lost values to the middle.

    Returns False, and changes nothing, if none of its values is left.
    """
    if not (kept := _values_in(cut_program, instance.parameters)):
        return False
    instance.state = ProgramsState(
        programs=[_completed(cut_program, [_MIDDLE] * instance.parameters, encoding)]
    )
    storage.store_current_program(instance)
    report.warn(
        f"the settings of {instance.label} were cut off; its first {kept} values are kept and the rest are set "
        "to the middle, so set that sound again"
    )
    report.leave_out("programs in use")
    return True


def _values_in(cut_program: bytes, parameters: int) -> int:
    empty, one = (PROGRAM.sizeof(parameters=count) for count in (0, 1))
    return int(min(max(len(cut_program) - empty, 0) // (one - empty), parameters))


def _completed(cut_program: bytes, others: list[float], encoding: str | None) -> Program:
    kept = _values_in(cut_program, len(others))
    program = read_program(PROGRAM.parse(cut_program, parameters=kept), encoding)
    program.values.extend(others[kept:])
    return program
