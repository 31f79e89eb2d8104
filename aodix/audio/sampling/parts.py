"""Splits what an instrument plays into parts that each have one sound, and finds the settings of each."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_low
from typing import NamedTuple

from aodix.audio.sampling.performance import (
    DATA_ENTRY,
    PARAMETER_CHOICE,
    PEDAL_DOWN,
    Control,
    Cue,
    Message,
    Stroke,
    in_force,
)
from aodix.sounds.soundfont.programs import Place
from aodix.support import midi

_MOST_PARTS = 20
_BANK_SELECT = (0, 32)
_NOTES_ASKED = 100  # for the value of a control that moves
_UNSET = -1


@dataclass
class TimedNote:
    """A note, timed in frames. Its key is down from `start` to `key_up`, and the pedal may hold it until `end`."""

    start: int
    key_up: int
    end: int
    key: int
    velocity: int


class Part(NamedTuple):
    """The notes of one channel and program. `settings` give the plugin their usual sound; the `swept` ones move."""

    place: Place
    notes: list[TimedNote]
    settings: list[Message]
    swept: set[Control]

    def stroke(self, key: int) -> Stroke:
        """That key, at the velocity that is usual for it or else for the part."""
        own = [note.velocity for note in self.notes if note.key == key]
        return Stroke(self.place.channel, key, median_low(own or [note.velocity for note in self.notes]))


def parts_of(cues: Sequence[Cue], end: int) -> list[Part]:
    """The parts that the cues play, in the order of their first notes.

    Past a limit, a rare program joins the first part of its channel.
    """
    notes = _notes_by_place(cues, end)
    first = {place.channel: place for place in reversed(notes)}
    later = sorted((place for place in notes if first[place.channel] != place), key=lambda p: -len(notes[p]))
    rare = later[_MOST_PARTS - len(first) :]
    settings = [cue for cue in cues if cue.message.is_setting]
    parts = {place: _part(place, own, settings) for place, own in notes.items() if place not in rare}
    for place in rare:
        parts[first[place.channel]].notes.extend(notes[place])
        parts[first[place.channel]].notes.sort(key=lambda note: note.start)
    return list(parts.values())


def _notes_by_place(cues: Sequence[Cue], end: int) -> dict[Place, list[TimedNote]]:
    notes = defaultdict(list)
    programs: dict[int, int] = {}
    held: defaultdict[tuple[int, int], list[TimedNote]] = defaultdict(list)
    under_pedal: dict[int, list[TimedNote]] = {}  # by each channel whose pedal is down
    for frame, message in cues:
        channel = message.channel
        ended: list[TimedNote] = []
        if message.kind == midi.NOTE_ON:
            held[channel, message.number].append(
                note := TimedNote(frame, end, end, message.number, message.value)
            )
            notes[Place(channel, programs.get(channel))].append(note)
        elif message.kind == midi.NOTE_OFF:
            for note in held.pop((channel, message.number), []):
                note.key_up = frame
                under_pedal.get(channel, ended).append(note)
        elif message.kind == midi.PROGRAM_CHANGE:
            programs[channel] = message.value
        elif message.is_controller(midi.SUSTAIN_PEDAL) and message.value >= PEDAL_DOWN:
            under_pedal.setdefault(channel, [])
        elif message.is_controller(midi.SUSTAIN_PEDAL):
            ended = under_pedal.pop(channel, [])
        for note in ended:
            note.end = frame
    return dict(notes)


def _part(place: Place, notes: list[TimedNote], settings: Sequence[Cue]) -> Part:
    """A part with its settings. Programs are as at its middle note, and a moving control has its usual value."""
    middle = notes[len(notes) // 2].start
    chosen = in_force(cue.message for cue in settings if cue.frame <= middle)
    courses = defaultdict(list)
    for cue in settings:
        is_choice = cue.message.is_controller(*_BANK_SELECT, *PARAMETER_CHOICE, *DATA_ENTRY)
        if not (is_choice or cue.message.kind == midi.PROGRAM_CHANGE):
            courses[cue.message.control].append(cue)
    asked = notes[:: len(notes) // _NOTES_ASKED + 1]
    moments = [note.start + (note.end - note.start) * sixths // 6 for note in asked for sixths in (1, 3, 5)]
    usual = {}
    for control, course in courses.items():
        frames, values = [cue.frame for cue in course], [_UNSET, *(cue.message.value for cue in course)]
        had = [values[bisect_right(frames, moment)] for moment in moments]
        if len(set(had)) > 1:
            is_mostly_unset = 2 * had.count(_UNSET) > len(had)
            usual[control] = _UNSET if is_mostly_unset else median_low(n for n in had if n != _UNSET)
    chosen = [each for each in chosen if each.control not in usual]
    chosen += [Message(*control, value) for control, value in usual.items() if value != _UNSET]
    return Part(place, notes, chosen, set(usual))
