"""A song as it plays, with calls, jumps and mutes resolved. Times and lengths are in ticks."""

from bisect import bisect_right
from collections import defaultdict, deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from aodix.support.midi import CHANNEL_BITS, KEY_PRESSURE, NOTE_ON
from aodix.support.report import Report
from aodix.support.words import clock, counted

NO_CALL = -1
NOTE_OFF_VELOCITY = 64
FULL_AUTOMATION = 255  # the value that sets a parameter to 1
SLOWEST_EVENT_TEMPO = 10  # Aodix ignores slower ones


class PlayedNote(NamedTuple):
    """A note, at its tick in the song.

    `track` is the root track it plays on; `call` indexes `Timeline.calls`, or is `NO_CALL`.
    """

    time: int
    length: int
    instance: int
    channel: int
    key: int
    velocity: int
    track: int = 0
    call: int = NO_CALL


class TimedNote(NamedTuple):
    """A played note with its start and end in seconds, through all changes of tempo."""

    start_seconds: float
    end_seconds: float
    instance: int
    channel: int
    key: int
    velocity: int
    track: int


class PlayedMessage(NamedTuple):
    """A raw MIDI message to an instance, at its tick in the song."""

    time: int
    instance: int
    data: bytes
    track: int = 0
    call: int = NO_CALL


class PlayedAutomation(NamedTuple):
    """A change of a plugin parameter, at its tick in the song."""

    time: int
    instance: int
    parameter: int
    value: int  # 0 to 255
    track: int = 0


class PlayedCall(NamedTuple):
    """A stretch of the song in which a called pattern plays."""

    time: int
    length: int
    pattern: int
    name: str
    track: int


class PlayedTempo(NamedTuple):
    """The tempo from one tick of the song on."""

    time: int
    bpm: float


class PlayedMarker(NamedTuple):
    """A named place in the song."""

    time: int
    name: str


class PlayedJump(NamedTuple):
    """A place in the song where `skipped` ticks are cut out."""

    time: int
    skipped: int


class HangingNote(NamedTuple):
    """A note that Aodix never releases, though the timeline ends it. `time` is before jumps are cut out."""

    time: int
    instance: int
    key: int
    cause: str


@dataclass
class Timeline:
    """A song as Aodix plays it, with its calls expanded and its jumps cut out.

    Every list is in playing order, and `tempos` starts at tick 0. `loop` is set if the user set it.
    """

    name: str
    comment: str
    ppqn: int
    time_signature: tuple[int, int]
    tempos: list[PlayedTempo]
    root: int = 0
    end: int = 0
    notes: list[PlayedNote] = field(default_factory=list)
    messages: list[PlayedMessage] = field(default_factory=list)
    automation: list[PlayedAutomation] = field(default_factory=list)
    calls: list[PlayedCall] = field(default_factory=list)
    markers: list[PlayedMarker] = field(default_factory=list)
    jumps: list[PlayedJump] = field(default_factory=list)
    hanging: list[HangingNote] = field(default_factory=list)
    track_names: dict[int, str] = field(default_factory=dict)
    instance_names: dict[int, str] = field(default_factory=dict)
    report: Report = field(default_factory=Report)
    loop: tuple[int, int] | None = None
    includes_muted: bool = False

    def __repr__(self) -> str:
        return f"<Timeline {self.name!r}: {counted(len(self.notes), 'note')}, {clock(self.duration_seconds)}>"

    @cached_property
    def _tempo_starts(self) -> tuple[list[int], list[float]]:
        seconds = [0.0]
        for tempo, following in zip(self.tempos, self.tempos[1:], strict=False):
            seconds.append(seconds[-1] + (following.time - tempo.time) * 60 / (tempo.bpm * self.ppqn))
        return [tempo.time for tempo in self.tempos], seconds

    def seconds_at(self, ticks: int) -> float:
        """The time of a tick, through all changes of tempo."""
        times, seconds = self._tempo_starts
        index = max(bisect_right(times, ticks) - 1, 0)
        return seconds[index] + (ticks - times[index]) * 60 / (self.tempos[index].bpm * self.ppqn)

    def timed_notes(self) -> list[TimedNote]:
        """The `notes`, in the same order, with their start and end in seconds."""
        at = self.seconds_at
        return [
            TimedNote(at(n.time), at(n.time + n.length), n.instance, n.channel, n.key, n.velocity, n.track)
            for n in self.notes
        ]

    @property
    def duration_seconds(self) -> float:
        """The length of the song."""
        return self.seconds_at(self.end)

    def instance_label(self, slot: int) -> str:
        """A slot and the name of its instance, such as `0A amsynth`."""
        return f"{slot:02X} {self.instance_names.get(slot, '')}".rstrip()

    def track_label(self, track: int) -> str:
        """A track's number and name."""
        return f"{track:02X} {self.track_names.get(track, 'Track')}"

    def summary(self, tracks: int) -> str:
        """A few words on the song, for an export with that many tracks."""
        return (
            f"{counted(len(self.notes), 'note')}, {counted(tracks, 'track')}, {clock(self.duration_seconds)}"
        )


class Paired(NamedTuple):
    """The notes that MIDI messages make, the other messages, and the number of note-offs without a note."""

    notes: list[PlayedNote]
    unended: list[PlayedNote]  # they last until the end
    other_messages: list[PlayedMessage]
    stray_offs: int


def pair_messages(messages: Iterable[PlayedMessage], end: int) -> Paired:
    """Pair note-ons with note-offs. A note that has none lasts until `end`.

    Of overlapping notes of one key, the earliest takes the next note-off.
    """
    held: defaultdict[tuple[int, int, int], deque[PlayedMessage]] = defaultdict(deque)
    notes, others, strays = [], [], 0
    for message in messages:
        status, key = message.data[:2]
        if status >= KEY_PRESSURE:
            others.append(message)
        elif status >= NOTE_ON and message.data[2]:
            held[message.instance, status & CHANNEL_BITS, key].append(message)
        elif waiting := held.get((message.instance, status & CHANNEL_BITS, key)):
            notes.append(_note(waiting.popleft(), message.time))
        else:
            strays += 1
    return Paired(notes, [_note(on, end) for waiting in held.values() for on in waiting], others, strays)


def pair_raw_notes(timeline: Timeline) -> Paired:
    """The notes that a project plays through MIDI message events."""
    return pair_messages(timeline.messages, timeline.end)


def _note(on: PlayedMessage, end: int) -> PlayedNote:
    status, key, velocity = on.data
    return PlayedNote(on.time, end - on.time, on.instance, status & CHANNEL_BITS, key, velocity, on.track)
