"""What an instrument is sent, timed in frames: in the song, and in the excerpts by which its samples are judged."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self, TypeAlias

from aodix.sounds.smf import TrackEvents
from aodix.support import midi
from aodix.timeline import Timeline

AUTOMATION = 0  # in place of a MIDI status
BEND_CENTRE, PEDAL_DOWN = 0x2000, 64
DATA_ENTRY, PARAMETER_CHOICE = (6, 38), (98, 99, 100, 101)  # of RPNs and NRPNs

Control: TypeAlias = tuple[int, int]  # a message's status and number


class Message(NamedTuple):
    """A MIDI message or an automation step. `number` is its key, controller or parameter, and otherwise 0."""

    status: int
    number: int
    value: int

    @classmethod
    def of(cls, data: bytes) -> Self:
        """The message in those MIDI bytes. A note-on of velocity 0 becomes a note-off."""
        kind, first, last = midi.kind_of(data), data[1] & 127, data[midi.size_of(data[0]) - 1] & 127
        if kind == midi.PITCH_BEND:
            return cls(data[0], 0, last << 7 | first)
        if kind == midi.NOTE_ON and not last:
            return cls(midi.NOTE_OFF | midi.channel_of(data), first, 0)
        return cls(data[0], first if kind < midi.PROGRAM_CHANGE else 0, last)

    @property
    def data(self) -> bytes:
        """Its MIDI bytes."""
        if self.kind == midi.PITCH_BEND:
            return bytes((self.status, self.value & 127, self.value >> 7))
        return bytes(self if self.kind < midi.PROGRAM_CHANGE else (self.status, self.value))

    @property
    def kind(self) -> int:
        """Its status without the channel."""
        return self.status & midi.KIND_BITS

    @property
    def channel(self) -> int:
        """Its channel, from 0."""
        return self.status & midi.CHANNEL_BITS

    @property
    def control(self) -> Control:
        """What it sets, as its status and number."""
        return self.status, self.number

    @property
    def is_setting(self) -> bool:
        """Whether it sets the plugin up. All else is playing, which a sampler answers by itself."""
        if self.kind == midi.CONTROLLER:
            return self.number != midi.SUSTAIN_PEDAL and self.number < midi.ALL_SOUND_OFF
        return self.kind in (AUTOMATION, midi.PROGRAM_CHANGE, midi.CHANNEL_PRESSURE)

    def is_controller(self, *numbers: int) -> bool:
        """Whether it sets one of those controllers."""
        return self.kind == midi.CONTROLLER and self.number in numbers


class Cue(NamedTuple):
    """A message at a frame."""

    frame: int
    message: Message


class Performance(NamedTuple):
    """Cues in the order of their frames, and how many `frames` are listened to."""

    cues: list[Cue]
    frames: int

    @property
    def opening(self) -> list[Message]:
        """The messages up to its first note, which is the last of them."""
        first = next(n for n, cue in enumerate(self.cues) if cue.message.kind == midi.NOTE_ON)
        return [cue.message for cue in self.cues[: first + 1]]


class Stroke(NamedTuple):
    """One note to play."""

    channel: int
    key: int
    velocity: int

    @property
    def on(self) -> Message:
        """Its note-on."""
        return Message(midi.NOTE_ON | self.channel, self.key, self.velocity)

    @property
    def off(self) -> Message:
        """Its note-off."""
        return Message(midi.NOTE_OFF | self.channel, self.key, 0)


def controller(channel: int, number: int, value: int) -> Message:
    """The message that sets a controller."""
    return Message(midi.CONTROLLER | channel, number, value)


def cues_of(timeline: Timeline, slot: int, sources: set[int], rate: int) -> list[Cue]:
    """The slot's automation, and the MIDI of its note `sources`, in the order of a render."""
    track = TrackEvents()
    track.add_notes(note for note in timeline.notes if note.instance in sources)
    for each in timeline.messages:
        if each.instance in sources:
            track.add(each.time, each.data)
    steps = (each for each in timeline.automation if each.instance == slot)
    timed = [(each.time, Message(AUTOMATION, each.parameter, each.value)) for each in steps]
    timed += [(time, Message.of(data)) for time, data in track.in_order()]
    timed.sort(key=lambda each: each[0])
    return [Cue(round(timeline.seconds_at(time) * rate), message) for time, message in timed]


def in_force(messages: Iterable[Message]) -> list[Message]:
    """The last message of each control, in order. The data of each RPN and NRPN follows the choice of it."""
    latest: dict[object, list[Message]] = {}
    choices: dict[int, dict[int, Message]] = {}
    for message in messages:
        key: object = message.control
        group = [message]
        if message.is_controller(*PARAMETER_CHOICE):
            before = choices.get(message.channel, {})
            choices[message.channel] = {n: m for n, m in before.items() if n // 2 == message.number // 2}
            choices[message.channel][message.number] = message
        elif message.is_controller(*DATA_ENTRY):
            group = [*sorted(choices.get(message.channel, {}).values(), reverse=True), message]
            key = *group[:-1], message.control
        latest.pop(key, None)
        latest[key] = group
    return [message for group in latest.values() for message in group]


def excerpts(cues: Sequence[Cue], stretches: Sequence[range], pause: int) -> Performance:
    """A performance of those stretches of frames, each followed by a `pause`.

    A stretch starts with the controls and the held notes that are in force there, and its notes end with it.
    """
    taken: list[Cue] = []
    controls: list[Message] = []
    held: dict[tuple[int, int], Stroke] = {}
    at = frames = 0

    def follow(message: Message) -> None:
        if message.kind == midi.NOTE_ON:
            held[message.channel, message.number] = Stroke(message.channel, message.number, message.value)
        elif message.kind == midi.NOTE_OFF:
            held.pop((message.channel, message.number), None)
        elif message.kind != midi.KEY_PRESSURE:
            controls.append(message)

    for stretch in stretches:
        while at < len(cues) and cues[at].frame < stretch.start:
            follow(cues[at].message)
            at += 1
        controls[:] = in_force(controls)
        taken += [Cue(frames, each) for each in (*controls, *(stroke.on for stroke in held.values()))]
        while at < len(cues) and cues[at].frame < stretch.stop:
            follow(cues[at].message)
            taken.append(Cue(frames + cues[at].frame - stretch.start, cues[at].message))
            at += 1
        frames += len(stretch)
        taken += [Cue(frames, stroke.off) for stroke in held.values()]
        if stretch is not stretches[-1]:
            pedals = {each._replace(value=0) for each in controls if each.is_controller(midi.SUSTAIN_PEDAL)}
            taken += [Cue(frames, each) for each in sorted(pedals)]
        frames += pause
    return Performance(taken, frames)
