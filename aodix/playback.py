"""Project to timeline: Aodix's playback rules, applied once for every exporter. See docs/playback.md."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from operator import attrgetter, itemgetter

from aodix.model.events import Automation, Call, Event, MidiMessage, Note, TempoChange
from aodix.model.pattern import UNNAMED, Pattern
from aodix.model.project import Project
from aodix.support.collector import collector_paused
from aodix.support.limits import Limits
from aodix.support.report import Report
from aodix.timeline import (
    NO_CALL,
    SLOWEST_EVENT_TEMPO,
    HangingNote,
    PlayedAutomation,
    PlayedCall,
    PlayedJump,
    PlayedMarker,
    PlayedMessage,
    PlayedNote,
    PlayedTempo,
    Timeline,
)

_NEVER = 1 << 40
_by_time = attrgetter("time")
_Control = MidiMessage | Automation | TempoChange


@collector_paused()
def play(project: Project, pattern: int | str | None, *, include_muted: bool, limits: Limits) -> Timeline:
    events: defaultdict[int, list[Event]] = defaultdict(list)
    for event in sorted(project.events, key=_by_time):
        events[event.pattern].append(event)
    report = Report()
    root = project.find_pattern(_arrangement(events) if pattern is None else pattern)
    if not project.events:
        report.warn("the project has no events")
    elif not events[root.index]:
        report.warn(f"pattern {root.label} has no events")
    elif pattern is None and root.index:
        report.warn(
            f"pattern 00 is empty, so {root.label}, the likeliest arrangement, is played; see --pattern"
        )

    audible = events[root.index] if include_muted else _audible(events[root.index], root)
    report.leave_out("muted events", len(events[root.index]) - len(audible))
    calls = [event for event in audible if event.type == "call"]
    called = {
        index: _Called(project.find_pattern(index), events[index]) for index in {c.target for c in calls}
    }
    total = len(audible) + sum(called[call.target].count(call) for call in calls)
    limits.enforce("played_events", total, f"its calls expand to {total:,} events")
    if pattern is None:
        reached = {root.index, *(event.target for event in events[root.index] if event.type == "call")}
        report.leave_out("events of unused patterns", sum(len(events[i]) for i in events.keys() - reached))

    player = _Player(project, root, _Cuts(audible), report)
    for event in audible:
        if event.type == "note":
            player.note(event, event.time, _NEVER, event.key, event.velocity, event.track, NO_CALL)
        elif event.type == "call":
            player.call(event, called[event.target])
        elif event.type == "unknown":
            report.leave_out("events of unknown type")
        elif event.type != "jump":
            player.control(event, event.time, event.track, NO_CALL)
    return player.finish()


def _arrangement(events: dict[int, list[Event]]) -> int:
    """Pattern 0, or else one that nothing calls, preferring the most calls and then the most events."""
    if not events or 0 in events:
        return 0
    targets = {index: [e.target for e in listed if e.type == "call"] for index, listed in events.items()}
    called = {target for index, listed in targets.items() for target in listed if target != index}
    return max(
        events, key=lambda index: (index not in called, len(targets[index]), len(events[index]), -index)
    )


def _audible(events: list[Event], root: Pattern) -> list[Event]:
    if solo := {track.index for track in root.tracks if track.solo}:
        return [event for event in events if event.track in solo]
    muted = {track.index for track in root.tracks if track.muted}
    return [event for event in events if event.track not in muted] if muted else events


class _Called:
    """A pattern as calls see it: its own calls, jumps, mutes and stop marker do not count."""

    def __init__(self, pattern: Pattern, events: Sequence[Event]) -> None:
        self.title = pattern.title
        self.markers = {marker.index: marker.time for marker in pattern.markers if marker.enabled}
        self.notes = [event for event in events if event.type == "note"]
        self.controls = [event for event in events if isinstance(event, _Control)]
        self._note_times = [note.time for note in self.notes]
        self._control_times = [control.time for control in self.controls]

    def window(self, call: Call) -> tuple[int, slice, slice]:
        """The shift to song time, and which notes and controls play. Only controls play at the very end."""
        start = self.markers.get(call.marker, 0)
        end = start + call.played_length
        notes = slice(bisect_left(self._note_times, start), bisect_left(self._note_times, end))
        controls = slice(bisect_left(self._control_times, start), bisect_right(self._control_times, end))
        return call.time - start, notes, controls

    def count(self, call: Call) -> int:
        return sum(max(part.stop - part.start, 0) for part in self.window(call)[1:])


class _Cuts:
    """The stretches of time that jumps remove."""

    def __init__(self, events: Iterable[Event]) -> None:
        self.starts: list[int] = []
        self.ends: list[int] = []
        for jump in (event for event in events if event.type == "jump"):
            start, end = max(jump.time, 0), jump.time + jump.played_length
            if self.ends and start < self.ends[-1]:
                self.ends[-1] = max(self.ends[-1], end)
            elif start < end:
                self.starts.append(start)
                self.ends.append(end)
        self._removed = [0]
        for start, end in zip(self.starts, self.ends, strict=True):
            self._removed.append(self._removed[-1] + end - start)

    def start_of_cut(self, time: int) -> int | None:
        """The start of the stretch that holds `time`, counting its start but not its end."""
        index = bisect_right(self.starts, time) - 1
        return self.starts[index] if index >= 0 and time < self.ends[index] else None

    def is_inside(self, time: int) -> bool:
        return self.start_of_cut(time) not in (None, time)

    def played_time(self, time: int) -> int:
        count = bisect_right(self.starts, time)
        return max(time, self.ends[count - 1]) - self._removed[count] if count else time


class _Player:
    def __init__(self, project: Project, root: Pattern, cuts: _Cuts, report: Report) -> None:
        self.project = project
        self.root = root
        self.cuts = cuts
        self.report = report
        self.stop = root.stop if root.stop > 0 else _NEVER
        self.tempos: dict[int, float] = {}
        self.timeline = Timeline(
            project.name, project.comment, project.ppqn, project.time_signature, [], root.index, report=report
        )

    def call(self, call: Call, called: _Called) -> None:
        end, index = call.time + call.played_length, NO_CALL
        first, last = (self.cuts.played_time(min(max(time, 0), self.stop)) for time in (call.time, end))
        if first < last:
            index = len(self.timeline.calls)
            self.timeline.calls.append(PlayedCall(first, last - first, call.target, called.title, call.track))
        shift, notes, controls = called.window(call)
        for note in called.notes[notes]:
            key = min(max(note.key + call.transpose, 1), 127)
            velocity = min(max(note.velocity + call.velocity_offset, 1), 127)
            self.note(note, note.time + shift, end, key, velocity, call.track, index)
        for control in called.controls[controls]:
            self.control(control, control.time + shift, call.track, index)

    def note(
        self, note: Note, time: int, latest: int, key: int, velocity: int, track: int, call: int
    ) -> None:
        if not 0 <= time < self.stop:
            return self._outside_song(time)
        if key > 127 or not velocity:
            return self.report.leave_out("notes above key 127" if velocity else "notes of velocity 0")
        start, end = time, time + note.length if note.resizable else time
        if end < start:
            self._hangs(time, note, key, "has a negative length")
            end = start
        elif end > latest:
            self._hangs(time, note, key, "is still held when its call ends")
            end = latest
        if end > self.stop:
            end = self.stop
        cuts = self.cuts
        if cuts.starts:
            cut = cuts.start_of_cut(start)
            if cut in (None, start) and cuts.is_inside(end):
                self._hangs(time, note, key, "ends inside a jump")
            if cut is not None:
                return self.report.leave_out("events that jumps skip")
            start, end = cuts.played_time(start), cuts.played_time(end)
        played = (start, end - start, note.instance, note.channel, key, 127 if velocity > 127 else velocity)
        return self.timeline.notes.append(tuple.__new__(PlayedNote, (*played, track, call)))

    def control(self, event: _Control, time: int, track: int, call: int) -> None:
        if not 0 <= time < self.stop:
            self._outside_song(time)
        elif self.cuts.is_inside(time):
            self.report.leave_out("events that jumps skip")
        elif event.type == "tempo":
            self.tempos[time] = event.bpm
        elif event.type == "automation":
            step = PlayedAutomation(time, event.instance, event.parameter, event.value, track)
            self.timeline.automation.append(step)
        elif 0x80 <= event.status <= 0xEF:
            data = bytes((event.status, event.data1 & 127, event.data2 & 127))
            size = 2 if 0xC0 <= event.status <= 0xDF else 3
            self.timeline.messages.append(PlayedMessage(time, event.instance, data[:size], track, call))
        else:
            self.report.leave_out("messages with no channel status")

    def _outside_song(self, time: int) -> None:
        if time < 0:
            self.report.warn("some events have negative times, which Aodix never plays")
        self.report.leave_out("events before time 0" if time < 0 else "events after the stop marker")

    def _hangs(self, time: int, note: Note, key: int, cause: str) -> None:
        self.timeline.hanging.append(HangingNote(time, note.instance, key, cause))

    def finish(self) -> Timeline:
        timeline, played_time = self.timeline, self.cuts.played_time
        timeline.notes.sort(key=itemgetter(0))
        # Sorted before cutting, so that a jump's start comes before its end on their shared tick.
        timeline.messages.sort(key=itemgetter(0))
        timeline.automation.sort(key=itemgetter(0))
        if self.cuts.starts:
            timeline.messages = [each._replace(time=played_time(each.time)) for each in timeline.messages]
            timeline.automation = [each._replace(time=played_time(each.time)) for each in timeline.automation]
        timeline.tempos = self._tempo_map()
        timeline.markers = sorted(
            PlayedMarker(played_time(marker.time), f"Marker {marker.index:02X}")
            for marker in self.root.markers
            if marker.enabled and 0 <= marker.time <= self.stop
        )
        cuts = zip(self.cuts.starts, self.cuts.ends, strict=True)
        timeline.jumps = [
            PlayedJump(played_time(start), end - start) for start, end in cuts if start < self.stop
        ]
        last = [
            listed[-1].time for listed in (timeline.messages, timeline.automation, timeline.tempos) if listed
        ]
        last.append(max((note[0] + note[1] for note in timeline.notes), default=0))
        timeline.end = max(last) if self.stop == _NEVER else played_time(self.stop)
        timeline.track_names = {t.index: t.name for t in self.root.tracks if t.name not in (UNNAMED, "")}
        timeline.instance_names = self._instance_names()
        return timeline

    def _tempo_map(self) -> list[PlayedTempo]:
        changes = {
            self.cuts.played_time(time): bpm
            for time, bpm in sorted(self.tempos.items())
            if bpm >= SLOWEST_EVENT_TEMPO
        }
        if changes and 0 not in changes:
            self.report.warn(
                f"no tempo event is at the start, so the opening {self.project.tempo:g} BPM "
                "may be a later section's: Aodix saves the tempo it last played"
            )
        return [PlayedTempo(*change) for change in ({0: self.project.tempo} | changes).items()]

    def _instance_names(self) -> dict[int, str]:
        """A slot without a plugin takes the name of a track that it has to itself."""
        timeline = self.timeline
        names = {instance.slot: instance.name for instance in self.project.instances}
        pairs = set(
            map(attrgetter("instance", "track"), (*timeline.notes, *timeline.messages, *timeline.automation))
        )
        for slot in {slot for slot, _ in pairs} - names.keys():
            tracks = {track for other, track in pairs if other == slot}
            own = [pair for pair in pairs if pair[1] in tracks]
            name = timeline.track_names.get(own[0][1]) if len(own) == 1 else None
            names[slot] = name or self.project.label(slot).partition(" ")[2]
        return names
