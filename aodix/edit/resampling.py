"""Changes a project's resolution, and keeps everything at its second."""

from typing import Any

from aodix.errors import EditError, LimitError
from aodix.model.project import MAX_PPQN, Project
from aodix.support.arguments import require_whole_number
from aodix.support.report import Report
from aodix.support.words import counted

_LAST_TICK = 2**31 - 1


def resample(project: Project, ppqn: int) -> Report:
    """Change a project's ticks per beat in place. See `Project.resample`."""
    require_whole_number(ppqn, "ppqn", 1, MAX_PPQN)
    if ppqn == project.ppqn:
        return Report()
    scale = _Scale(project.ppqn, int(ppqn))
    # All is worked out before anything is changed, so that a refusal leaves the project as it was.
    updates: list[tuple[Any, dict[str, int]]] = []
    for event in project.events:
        time, length = scale.span(event.time, event.played_length)
        updates.append((event, {"time": time, "length": length} if event.resizable else {"time": time}))
    for pattern in project.patterns:
        times = {"stop": max(scale.time(pattern.stop), 1)} if pattern.stop > 0 else {}
        if pattern.has_loop:  # a new project's loop points mean that there is none, at any resolution
            start, length = scale.span(pattern.loop_start, pattern.loop_end - pattern.loop_start)
            times |= {"loop_start": start, "loop_end": start + length}
        updates.append((pattern, times | {"cursor": scale.roughly(pattern.cursor)}))
        for marker in pattern.markers:
            updates.append((marker, {"time": (scale.time if marker.enabled else scale.roughly)(marker.time)}))
    heard = _notes_heard(project) if scale.rounded else 0
    if scale.rounded:  # on one tick the file's order counts, and what comes to share one must keep its own
        project.events.sort(key=lambda event: event.time)
    for model, values in updates:
        for name, value in values.items():
            setattr(model, name, value)
    report = Report([f"changed the PPQN from {project.ppqn} to {scale.new}, and every time with it"])
    project.ppqn = scale.new
    project.raw.pop("ppqn", None)
    if scale.rounded:
        report.warn(
            f"{counted(scale.rounded, 'time')} fell between two of the new ticks, and moved by up to one; "
            f"a multiple of {scale.old} keeps every time"
        )
        if more := _notes_heard(project) - heard:
            notes = f"{counted(abs(more), 'note')} {'more' if more > 0 else 'less'}"
            report.warn(
                f"the song now plays {notes}, since some have moved across the edge of a call, jump or stop"
            )
    return report


def _notes_heard(project: Project) -> int:
    try:
        return len(project.timeline(include_muted=True).notes)
    except LimitError:  # which no resolution changes
        return 0


class _Scale:
    """Converts ticks, and counts the times that had to be `rounded`."""

    def __init__(self, old: int, new: int) -> None:
        self.old, self.new, self.rounded = old, new, 0

    def time(self, ticks: int) -> int:
        self.rounded += ticks * self.new % self.old != 0
        nearest = self._nearest(ticks)
        return self._fitting(
            min(nearest, -1) if ticks < 0 else nearest
        )  # what was too early to play stays so

    def span(self, start: int, length: int) -> tuple[int, int]:
        """Convert a start and a length. The end is what is converted, so that what touched still touches."""
        new_start = self.time(start)
        new_length = self.time(start + length) - new_start if length else 0
        return new_start, self._fitting(max(new_length, 1) if length > 0 else new_length)

    def roughly(self, ticks: int) -> int:
        """Convert a time that is not heard, so that rounding it is not counted and it never fails to fit."""
        return max(min(self._nearest(ticks), _LAST_TICK), -_LAST_TICK)

    def _nearest(self, ticks: int) -> int:
        return (2 * ticks * self.new + self.old) // (2 * self.old)

    def _fitting(self, ticks: int) -> int:
        if abs(ticks) > _LAST_TICK:
            raise EditError(
                f"at a PPQN of {self.new:,} the song would pass tick {_LAST_TICK:,}, Aodix's last"
            )
        return ticks
