"""A module as an Aodix project: a track for each channel, and a pattern for each way a track sounds."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from aodix.ahx.meter import Run
from aodix.ahx.model import Module
from aodix.ahx.score import Score
from aodix.ahx.structs import CHANNELS
from aodix.errors import FormatError
from aodix.importers.midi_parts import to_event
from aodix.model.events import MAX_EVENTS, Call, Event, TempoChange
from aodix.model.project import Project
from aodix.model.values import MAX_EVENT_TEMPO, NAME_SIZE
from aodix.support import codepages
from aodix.support.collector import collector_paused
from aodix.support.limits import Limits
from aodix.support.midi import CONTROLLER, EXPRESSION
from aodix.support.report import Report
from aodix.timeline import PlayedMessage, PlayedNote

_Played = PlayedNote | PlayedMessage
_TEMPO_TRACK = CHANNELS


@collector_paused()
def to_project(
    module: Module, subsong: int, arpeggios: bool, drums: bool, limits: Limits
) -> tuple[Project, Report]:
    """One pass of a subsong as an Aodix project, with a report of what did not fit."""
    score = Score(module, subsong, arpeggios, drums, limits, MAX_EVENT_TEMPO)
    timeline, report = score.timeline, score.timeline.report
    encoding = module._encoding or codepages.system_encoding()
    project = Project(
        name=codepages.shorten(timeline.name, NAME_SIZE - 1, encoding),
        encoding=encoding,
        comment="From an AHX module",
        tempo=timeline.tempos[0].bpm,
        ppqn=timeline.ppqn,
        time_signature=timeline.time_signature,
    )
    root = project.pattern(0)
    root.stop = timeline.end
    for channel in range(CHANNELS):
        root.track(channel).name = f"Channel {channel + 1}"
    events: list[Event] = []
    if len(timeline.tempos) > 1:
        root.track(_TEMPO_TRACK).name = "Tempo"
        events += [TempoChange(time=time, track=_TEMPO_TRACK, bpm=bpm) for time, bpm in timeline.tempos]
    events += _events(score.setup, 0)
    report.leave_out("instrument names", len({note.instance for note in timeline.notes}))
    report.leave_out("changes of time signature", len(score.meter.signatures()) - 1)

    # If the events do not fit, the curves go: first volume, then pitch.
    bends = [
        message
        for message in timeline.messages
        if message.data[:2] != bytes((CONTROLLER | message.track, EXPRESSION))
    ]
    for messages in (timeline.messages, bends, []):
        arrangement = _PatternPlan(module, score.meter.runs, [*messages, *timeline.notes])
        if len(events) + arrangement.size <= MAX_EVENTS:
            report.leave_out("volume and pitch steps that do not fit", len(timeline.messages) - len(messages))
            project.events = events + arrangement.add_to(project)
            return project, report
    raise FormatError(f"too many notes: an Aodix project holds {MAX_EVENTS:,} events")


class _ChannelRun(NamedTuple):
    """One channel's share of a run, and the module's track that it plays."""

    run: Run
    channel: int
    shift: int
    track: int
    events: list[_Played]


class _PatternPlan:
    """Decides which events go into called patterns, and which stay in the root.

    Notes held to their position's end stay in the root, since Aodix 4.2.0.1 would leave them hanging.
    """

    def __init__(self, module: Module, runs: list[Run], played: list[_Played]) -> None:
        starts = [run.start for run in runs]
        parts: defaultdict[tuple[int, int], list[_Played]] = defaultdict(list)
        self.loose: list[_Played] = []
        for event in played:
            index = bisect_right(starts, event.time) - 1
            fits = not isinstance(event, PlayedNote) or (
                event.time + event.length < runs[index].end and event.key > 0
            )
            (parts[index, event.track] if fits else self.loose).append(event)

        uses = defaultdict(list)
        for (index, channel), events in sorted(parts.items()):
            run, position = runs[index], module.positions[runs[index].position]
            notes = [event for event in events if isinstance(event, PlayedNote)]
            shift = position.transposes[channel]
            shift = shift if all(0 <= note.key - shift <= 127 for note in notes) else 0
            content = tuple(_moved(event, run.start, shift) for event in events)
            uses[content].append(_ChannelRun(run, channel, shift, position.tracks[channel], events))
        # There are 255 patterns to give: to those that save the most.
        kept = set(sorted(uses, key=lambda content: -len(content) * (len(uses[content]) - 1))[:255])
        self.patterns = {content: listed for content, listed in uses.items() if content in kept}
        self.loose += [
            event for content in uses if content not in kept for use in uses[content] for event in use.events
        ]
        self.size = len(self.loose) + sum(
            len(content) + len(listed) for content, listed in self.patterns.items()
        )

    def add_to(self, project: Project) -> list[Event]:
        """Names the patterns in the project, and returns all the events, with the calls."""
        events = _events(self.loose, 0)
        versions: Counter[int] = Counter()
        for index, (content, uses) in enumerate(self.patterns.items(), 1):
            track = uses[0].track
            versions[track] += 1
            project.pattern(index).name = f"Track {track}" + (
                f" v{versions[track]}" if versions[track] > 1 else ""
            )
            events += _events(content, index)
            events += [
                Call(time=run.start, length=run.end - run.start, track=channel, target=index, transpose=shift)
                for run, channel, shift, _, _ in uses
            ]
        return events


def _moved(event: _Played, start: int, shift: int) -> _Played:
    event = event._replace(time=event.time - start)
    return event._replace(key=event.key - shift) if isinstance(event, PlayedNote) else event


def _events(played: Iterable[_Played], pattern: int) -> list[Event]:
    return [to_event(each, pattern, each.track, each.instance) for each in played]
