"""Completes the bank of an instance whose programs were cut off, since Aodix always reads a whole one."""

from aodix.adx.bank_sizes import WRAP
from aodix.model.instance import Instance
from aodix.support.report import Report


def is_cut(instance: Instance) -> bool:
    """Whether the file counted more programs than it still holds."""
    return 0 < len(instance.programs) < (instance.program_count or 0) and not instance.raw.get("flag")


def fill_up(instance: Instance, report: Report) -> None:
    """Copies of the first program take the place of the lost ones, which Aodix would fill with zeros."""
    held, count = len(instance.programs), instance.program_count or 0
    # A count of 255 may stand for more, and the program in use shows that a count has wrapped around.
    if count < instance.program + 1 <= count + 2 * WRAP:
        count += WRAP * -(-(instance.program + 1 - count) // WRAP)
    if instance.program_lost:
        report.warn(
            f"{instance.label} uses program {instance.program}, which was cut off; "
            "it now plays a copy of program 0, so set that sound again"
        )
        report.leave_out("programs in use")
    report.leave_out("programs that were cut off", count - held)
    filler = instance.programs[0].model_copy(update={"name": "(lost)", "raw": {}})
    instance.programs.extend(filler.model_copy(deep=True) for _ in range(count - held))
    instance.program_count = None
