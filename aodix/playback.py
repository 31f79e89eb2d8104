"""Project to timeline: Aodix's playback rules, applied once for every exporter. See docs/playback.md."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby
from operator import add, attrgetter, itemgetter
from typing import cast

from aodix.adx.events import event_bytes, rows_by_time
from aodix.model.events import Automation, Call, Event, MidiMessage, Note, TempoChange
from aodix.model.pattern import UNNAMED, Pattern
from aodix.model.project import Project
from aodix.support.basemodel import require_valid
from aodix.support.collector import collector_paused
from aodix.support.limits import Limits
from aodix.support.messages import Remedy, advised
from aodix.support.midi import KEY_PRESSURE, NOTE_OFF, NOTE_ON, SYSTEM, size_of
from aodix.support.report import MUTED, Report
from aodix.support.words import counted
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
_CONTROLS = ("midi", "automation", "tempo")
_by_time = attrgetter("time")
_NOTE_FIELDS = attrgetter("time", "length", "track", "resizable", "instance", "channel", "key", "velocity")

Control = MidiMessage | Automation | TempoChange


@collector_paused()
def play(project: Project, pattern: int | str | None, *, include_muted: bool, limits: Limits) -> Timeline:
    """Play a project from `pattern`, by default the arrangement. See `Project.timeline`."""
    if not (project.tempo > 0 and project.ppqn > 0):  # as `model_copy` can set them; checking all is slow
        require_valid(project)
    events, report = events_by_pattern(project), Report()
    has_events = bool(events)
    root = project.find_pattern(_arrangement(events) if pattern is None else pattern)
    if not has_events:
        report.warn("the project has no events")
    elif not events[root.index]:
        report.warn(f"pattern {root.label} has no events")
    elif pattern is None and root.index:
        played = f"pattern 00 is empty, so {root.label}, the likeliest arrangement, is played"
        report.warn(advised(played, "see --pattern", Remedy.CHOOSE_PATTERN))

    audible = events[root.index] if include_muted else audible_events(events[root.index], root)
    report.leave_out(MUTED, len(events[root.index]) - len(audible))
    arranging: list[Event] = [event for event in events[root.index] if event.type in ("call", "jump")]
    all_calls, heard = calls_among(arranging), arranging if include_muted else audible_events(arranging, root)
    called = {
        index: Called(project.find_pattern(index), events[index]) for index in {c.target for c in all_calls}
    }
    total = len(audible) + sum(called[call.target].count(call) for call in calls_among(heard))
    limits.enforce("played_events", total, f"its calls expand to {total:,} events")
    if pattern is None:
        unused = events.keys() - {root.index, *called}
        report.leave_out("events of unused patterns", sum(len(events[index]) for index in unused))

    sequencer = _Sequencer(project, root, _Cuts(event for event in heard if event.type == "jump"), report)
    sequencer.timeline.includes_muted = include_muted
    for kind, run in groupby(audible, attrgetter("type")):
        if kind == "note":
            sequencer.notes(cast(Iterable[Note], run))
        elif kind == "call":
            for call in cast(Iterable[Call], run):
                sequencer.call(call, called[call.target])
        elif kind in _CONTROLS:
            for control in cast(Iterable[Control], run):
                sequencer.control(control, control.time, control.track, NO_CALL)
        elif kind != "jump":
            report.leave_out("events of unknown type", len(list(run)))
    timeline = sequencer.finish()
    _count_unreached(
        all_calls, {index: each for index, each in called.items() if index != root.index}, report
    )
    if events[root.index] and not (timeline.notes or any(map(_is_note_on, timeline.messages))):
        report.warn(f"pattern {root.label} plays no notes: " + _why_silent(events, root, called, report))
    return timeline


def events_by_pattern(project: Project) -> defaultdict[int, list[Event]]:
    """The events of each pattern in playing order, as named tuples with the fields of their models."""
    events = defaultdict(list)
    for event in rows_by_time(event_bytes(project)):
        events[event.pattern].append(event)
    return events


def end_of(event: Event) -> int:
    """The tick at which an event ends. Aodix heeds a length only where the event is resizable."""
    return event.time + event.length if event.resizable else event.time


def calls_among(events: Iterable[Event]) -> list[Call]:
    """Those of the events that are calls."""
    return [event for event in events if event.type == "call"]


def _is_note_on(message: PlayedMessage) -> bool:
    return NOTE_ON <= message.data[0] < KEY_PRESSURE


def _why_silent(
    events: dict[int, list[Event]], root: Pattern, called: "dict[int, Called]", report: Report
) -> str:
    if not any(event.type == "note" for index in {root.index, *called} for event in events[index]):
        if any(calls_among(events[index]) for index in called):
            why = "Aodix does not play the calls inside a called pattern"
            return advised(why, "--pattern plays that pattern itself", Remedy.CHOOSE_PATTERN)
        return "neither it nor a pattern that it calls has any" if called else "it has none"
    causes = [cause for cause in report.left_out if cause != "events of unused patterns"]
    if causes == [MUTED]:
        why = "their tracks are muted, or others are solo"
        return advised(why, "--include-muted plays them", Remedy.INCLUDE_MUTED)
    return f"each is left out ({'; '.join(causes)})"


def _count_unreached(calls: list[Call], called: "dict[int, Called]", report: Report) -> None:
    """Counts what the called patterns hold but no call plays. Aodix does not play it either."""
    windows = defaultdict(list)
    for call in calls:
        if call.target in called:
            windows[call.target].append(called[call.target].window(call))
    for index, pattern in called.items():
        _, notes, controls = zip(*windows[index], strict=True)
        report.leave_out("notes that no call plays in Aodix either", len(pattern.notes) - _covered(notes))
        unplayed = len(pattern.controls) - _covered(controls) + pattern.ignored
        report.leave_out("other events that no call plays", unplayed)


def _covered(parts: Iterable[slice]) -> int:
    """How many items are in at least one of these parts of a list."""
    count = reached = 0
    for start, stop in sorted((part.start, part.stop) for part in parts):
        count += max(stop - max(start, reached), 0)
        reached = max(reached, stop)
    return count


def _arrangement(events: dict[int, list[Event]]) -> int:
    """The pattern that is likeliest to be the song.

    That is pattern 0 if it has events, or else one that nothing calls, preferring the most calls and then the most
    events.
    """
    if not events or 0 in events:
        return 0
    targets = {index: [call.target for call in calls_among(listed)] for index, listed in events.items()}
    called = {target for index, listed in targets.items() for target in listed if target != index}
    return max(
        events, key=lambda index: (index not in called, len(targets[index]), len(events[index]), -index)
    )


def audible_events(events: list[Event], root: Pattern) -> list[Event]:
    """The events on the tracks of `root` that are heard: the solo ones if any, or else those not muted."""
    if solo := {track.index for track in root.tracks if track.solo}:
        return [event for event in events if event.track in solo]
    muted = {track.index for track in root.tracks if track.muted}
    return [event for event in events if event.track not in muted] if muted else events


class Called:
    """A pattern as calls see it: its own calls, jumps, mutes and stop marker do not count."""

    def __init__(self, pattern: Pattern, events: Sequence[Event]) -> None:
        self.title = pattern.title
        self.markers = {marker.index: marker.time for marker in pattern.markers if marker.enabled}
        self.notes = [event for event in events if event.type == "note"]
        self.controls = [cast(Control, event) for event in events if event.type in _CONTROLS]
        self.ignored = len(events) - len(self.notes) - len(self.controls)

    def window(self, call: Call) -> tuple[int, slice, slice]:
        """What a call plays of this pattern: the shift to song time, and the slices of notes and of controls.

        A control plays at the very end of a call, but a note does not.
        """
        start = self.markers.get(call.marker, 0)
        end = start + end_of(call) - call.time
        notes = slice(
            bisect_left(self.notes, start, key=_by_time), bisect_left(self.notes, end, key=_by_time)
        )
        controls = slice(
            bisect_left(self.controls, start, key=_by_time), bisect_right(self.controls, end, key=_by_time)
        )
        return call.time - start, notes, controls

    def count(self, call: Call) -> int:
        """How many notes and controls a call plays."""
        return sum(max(part.stop - part.start, 0) for part in self.window(call)[1:])


class _Cuts:
    """The stretches of time that jumps remove."""

    def __init__(self, jumps: Iterable[Event]) -> None:
        self.starts: list[int] = []
        self.ends: list[int] = []
        for jump in jumps:
            start, end = max(jump.time, 0), end_of(jump)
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


class _Sequencer:
    """Builds a timeline from the events that are played, and reports those that are not."""

    def __init__(self, project: Project, root: Pattern, cuts: _Cuts, report: Report) -> None:
        self.project = project
        self.root = root
        self.cuts = cuts
        self.report = report
        self.stop = root.stop if root.stop > 0 else _NEVER
        self.tempos: dict[int, float] = {}
        self.unresizable_notes = 0
        self.timeline = Timeline(
            project.name, project.comment, project.ppqn, project.time_signature, [], root.index, report=report
        )

    def call(self, call: Call, called: Called) -> None:
        index = NO_CALL
        first, last = (
            self.cuts.played_time(min(max(time, 0), self.stop)) for time in (call.time, end_of(call))
        )
        if first < last:
            index = len(self.timeline.calls)
            self.timeline.calls.append(PlayedCall(first, last - first, call.target, called.title, call.track))
        shift, notes, controls = called.window(call)
        self.notes(called.notes[notes], call, shift, index)
        for control in called.controls[controls]:
            self.control(control, control.time + shift, call.track, index)

    def notes(
        self, notes: Iterable[Note], call: Call | None = None, shift: int = 0, index: int = NO_CALL
    ) -> None:
        """Plays the root's own notes, or those of `call`. This loop is most of the time that a large song takes."""
        stop, cuts, play, new = self.stop, self.cuts, self.timeline.notes.append, tuple.__new__
        latest, jumps = end_of(call) if call else _NEVER, bool(cuts.starts)
        for time, length, track, resizable, slot, channel, key, velocity in map(_NOTE_FIELDS, notes):
            if call:
                time, track = time + shift, call.track
                key = min(max(key + call.transpose, 1), 127)
                velocity = min(max(velocity + call.velocity_offset, 1), 127)
            if not 0 <= time < stop:
                self._outside_song(time)
                continue
            if key > 127 or not velocity:
                self.report.leave_out("notes above key 127" if velocity else "notes of velocity 0")
                continue
            end = time + length if resizable else time
            if not time <= end < latest:
                end = self._end_of_hanging(HangingNote(time, slot, key, ""), end, latest)
            if end > stop:
                end = stop
            if jumps:
                cut = cuts.start_of_cut(time)
                if cut in (None, time) and cuts.is_inside(end):
                    self.timeline.hanging.append(HangingNote(time, slot, key, "ends inside a jump"))
                if cut is not None:
                    self.report.leave_out("events that jumps skip")
                    continue
                time, end = cuts.played_time(time), cuts.played_time(end)
            if not resizable and length:
                self.unresizable_notes += 1
            velocity = 127 if velocity > 127 else velocity
            play(new(PlayedNote, (time, end - time, slot, channel, key, velocity, track, index)))

    def _end_of_hanging(self, note: HangingNote, end: int, latest: int) -> int:
        """The tick at which to end a note that ends before it starts, or not before its call does.

        If Aodix would leave it hanging, it is added to the timeline's list of those.
        """
        if end < note.time:
            cause = "has a negative length"
        elif end > latest:
            cause = "is still held when its call ends"
        else:
            cause = "" if self.project.enhanced else "ends exactly with its call, which 4.2.0.1 misses"
        if cause:
            self.timeline.hanging.append(note._replace(cause=cause))
        return min(max(end, note.time), latest)

    def control(self, event: Control, time: int, track: int, call: int) -> None:
        if not 0 <= time < self.stop:
            self._outside_song(time)
        elif self.cuts.is_inside(time):
            self.report.leave_out("events that jumps skip")
        elif event.type == "tempo":
            self.tempos[time] = event.bpm
        elif event.type == "automation":
            step = PlayedAutomation(time, event.instance, event.parameter, event.value, track)
            self.timeline.automation.append(step)
        elif NOTE_OFF <= event.status < SYSTEM:
            data = bytes((event.status, event.data1 & 127, event.data2 & 127))[: size_of(event.status)]
            self.timeline.messages.append(PlayedMessage(time, event.instance, data, track, call))
        else:
            self.report.leave_out("messages with no channel status")

    def _outside_song(self, time: int) -> None:
        if time < 0:
            self.report.warn("some events have negative times, which Aodix never plays")
        self.report.leave_out("events before time 0" if time < 0 else "events after the stop marker")

    def finish(self) -> Timeline:
        timeline, played_time = self.timeline, self.cuts.played_time
        if self.unresizable_notes:
            self.report.warn(
                f"Aodix ignores the length of {counted(self.unresizable_notes, 'note')} whose `resizable` byte is 0, "
                "so each ends as it starts"
            )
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
        if self.root.has_loop:
            start, end = (played_time(min(t, self.stop)) for t in (self.root.loop_start, self.root.loop_end))
            timeline.loop = (start, end) if start < end else None
        cuts = zip(self.cuts.starts, self.cuts.ends, strict=True)
        timeline.jumps = [
            PlayedJump(played_time(start), end - start) for start, end in cuts if start < self.stop
        ]
        last = [
            listed[-1].time for listed in (timeline.messages, timeline.automation, timeline.tempos) if listed
        ]
        last.append(max(map(add, *(map(itemgetter(i), timeline.notes) for i in (0, 1))), default=0))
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
        self.report.leave_out(
            "tempo changes below 10 BPM", sum(bpm < SLOWEST_EVENT_TEMPO for bpm in self.tempos.values())
        )
        if changes and 0 not in changes:
            self.report.warn(
                f"no tempo event is at the start, so the opening {self.project.tempo:g} BPM "
                "may be a later section's: Aodix saves the tempo it last played"
            )
        return [PlayedTempo(*change) for change in ({0: self.project.tempo} | changes).items()]

    def _instance_names(self) -> dict[int, str]:
        """The name of each slot that has a plugin or is played.

        A slot without a plugin takes the name of a track that it has to itself.
        """
        timeline = self.timeline
        names = {instance.slot: instance.name for instance in self.project.instances}
        played = (*timeline.notes, *timeline.messages, *timeline.automation)
        nameless = set(map(attrgetter("instance"), played)) - names.keys()
        pairs = set(map(attrgetter("instance", "track"), played)) if nameless else set()
        for slot in nameless:
            tracks = {track for other, track in pairs if other == slot}
            own = [pair for pair in pairs if pair[1] in tracks]
            name = timeline.track_names.get(own[0][1]) if len(own) == 1 else None
            names[slot] = name or self.project.label(slot).partition(" ")[2]
        return names
