"""Groups each instance's notes and messages into clips for a DAW: one for each pattern call."""

from collections import defaultdict
from dataclasses import dataclass, field

from aodix.support.report import Report
from aodix.timeline import NO_CALL, PlayedMessage, PlayedNote, Timeline

# Events outside calls share a clip until they pause for this many beats.
_PAUSE_BEATS = 8


@dataclass
class Clip:
    """A stretch of one instance's notes and messages, with the `names` of the patterns that they come from."""

    start: int
    end: int
    names: list[str]
    notes: list[PlayedNote] = field(default_factory=list)
    messages: list[PlayedMessage] = field(default_factory=list)

    @property
    def name(self) -> str:
        """Its names as one, each once."""
        return " + ".join(dict.fromkeys(self.names))

    def absorb(self, other: "Clip") -> None:
        """Takes in a clip that starts no earlier."""
        self.end = max(self.end, other.end)
        self.names += other.names
        self.notes += other.notes
        self.messages += other.messages


def clips_by_instance(
    timeline: Timeline,
    notes: list[PlayedNote],
    messages: list[PlayedMessage],
    root_name: str,
    merge_into: Report | None = None,
) -> dict[int, list[Clip]]:
    """The clips of each slot, in order.

    Every note and message is in exactly one clip. With `merge_into`, overlapping clips become one.
    """
    called: dict[tuple[int, int], Clip] = {}
    clips: defaultdict[int, list[Clip]] = defaultdict(list)

    def clip_for(event: PlayedNote | PlayedMessage, length: int) -> Clip:
        call = None if event.call == NO_CALL else timeline.calls[event.call]
        # A message on a call's last tick is past the end of its clip.
        if call is None or event.time >= call.time + call.length:
            clips[event.instance].append(Clip(event.time, event.time + max(length, 1), []))
            return clips[event.instance][-1]
        if (event.instance, event.call) not in called:
            called[event.instance, event.call] = Clip(call.time, call.time + call.length, [call.name])
            clips[event.instance].append(called[event.instance, event.call])
        return called[event.instance, event.call]

    for note in notes:
        clip_for(note, note.length).notes.append(note)
    for message in messages:
        # Alone, a message gets a beat: enough to see and grab.
        clip_for(message, timeline.ppqn).messages.append(message)

    finished = {}
    for slot, listed in sorted(clips.items()):
        listed.sort(key=lambda clip: (clip.start, not clip.names))
        if merge_into is None:
            loose = _join_loose([clip for clip in listed if not clip.names], timeline.ppqn)
            listed = sorted([clip for clip in listed if clip.names] + loose, key=lambda clip: clip.start)
        else:
            listed = _join_loose(_join_overlapping(listed, merge_into), timeline.ppqn)
        for clip in listed:
            clip.names = clip.names or [root_name]
            clip.notes.sort(key=lambda note: note.time)
        finished[slot] = listed
    return finished


def _join_overlapping(clips: list[Clip], report: Report) -> list[Clip]:
    joined = clips[:1]
    for clip in clips[1:]:
        if clip.start < joined[-1].end:
            report.leave_out("edges of overlapping clips", bool(clip.names and joined[-1].names))
            joined[-1].absorb(clip)
        else:
            joined.append(clip)
    return joined


def _join_loose(clips: list[Clip], ppqn: int) -> list[Clip]:
    joined = clips[:1]
    for clip in clips[1:]:
        if not clip.names and not joined[-1].names and clip.start < joined[-1].end + _PAUSE_BEATS * ppqn:
            joined[-1].absorb(clip)
        else:
            joined.append(clip)
    return joined
