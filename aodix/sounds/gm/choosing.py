"""Gives each part of a project its General MIDI sound. A part is one channel of one instance."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from statistics import median

from aodix.errors import NotFoundError
from aodix.model.project import Project, hex_number
from aodix.sounds.gm import guess, kits, sounds
from aodix.sounds.gm.clues import Surroundings, own_names, sample_names, surroundings
from aodix.sounds.gm.features import MOST_NOTES
from aodix.sounds.gm.guess import Clue
from aodix.sounds.gm.names import Strength
from aodix.sounds.gm.sounds import DRUMS, Choice
from aodix.support.midi import DRUM_CHANNEL, PROGRAM_CHANGE, Lane, SoundChoices, channel_of, kind_of
from aodix.support.report import Report
from aodix.timeline import PlayedNote, Timeline, pair_raw_notes

_SPEAKS_GENERAL_MIDI = re.compile(r"(?i)\bgm2?\b|general ?midi|(sound|hyper) ?canvas|\bvsc\b|s-?yxg")
# Sounds that swell too slowly for short notes, and their nearest kin that does not.
_QUICKER = {
    "Warm Pad": "Polysynth Pad",
    "Sweep Pad": "Polysynth Pad",
    "String Ensemble 2": "String Ensemble 1",
}
_SHORT_NOTE_SECONDS = 0.4


def split_channel(key: str) -> tuple[str, int | None]:
    """A key such as `Synth1:2` as its name and its MIDI channel, which people count from 1 and we from 0."""
    name, colon, number = key.strip().rpartition(":")
    if colon and name.strip() and re.fullmatch(r"\s*(0?[1-9]|1[0-6])", number):
        return name.strip(), int(number) - 1
    return key.strip(), None


def asked_for_channels(
    overrides: SoundChoices, names: Mapping[int, str]
) -> dict[tuple[int, int | None], Choice]:
    """The user's choices by slot and channel, which is None for all. `names` has the slots that there are."""

    def slots_called(key: int | str) -> list[int]:
        slot = key if isinstance(key, int) else hex_number(key.strip())
        if slot is not None and slot in names:
            return [slot]
        return [slot for slot, name in names.items() if name.casefold() == str(key).strip().casefold()]

    choices: dict[tuple[int, int | None], Choice] = {}
    for key, sound in overrides.items():
        name, channel = (key, None) if isinstance(key, int) or slots_called(key) else split_channel(key)
        if not (slots := slots_called(name)):
            known = ", ".join(f"{slot:02X} {name}" for slot, name in sorted(names.items())[:12]) or "none"
            raise NotFoundError(
                f"{key!r} is no slot or name of this song (it has {known})", place="instrument"
            )
        choices |= {(slot, channel): guess.chosen(sound) for slot in slots}
    return choices


def asked_for(overrides: SoundChoices, names: Mapping[int, str]) -> dict[int, Choice]:
    """The user's choices for whole slots."""
    choices = asked_for_channels(overrides, names)
    return {slot: choice for (slot, channel), choice in choices.items() if channel is None}


def by_lane(notes: Iterable[PlayedNote]) -> dict[Lane, list[PlayedNote]]:
    parts = defaultdict(list)
    for note in sorted(notes, key=lambda note: note.time):
        parts[note.instance, note.channel].append(note)
    return dict(parts)


class SoundChooser:
    """The one guess behind the General MIDI file, the stand-ins, Ardour's players and the page's synth."""

    def __init__(self, project: Project, timeline: Timeline, overrides: SoundChoices) -> None:
        self.project, self.timeline = project, timeline
        self._asked, self._instances = asked_for_channels(overrides, timeline.instance_names), project.slots()

    @cached_property
    def parts(self) -> dict[Lane, list[PlayedNote]]:
        """The notes of each part, as they were written."""
        raw = pair_raw_notes(self.timeline)
        return by_lane(self.timeline.notes + raw.notes + raw.unended)

    def for_all(self) -> dict[Lane, Choice]:
        return {lane: self._choose(lane, self.parts[lane]) for lane in sorted(self.parts)}

    def for_slot(self, slot: int, sources: Collection[int]) -> dict[int, Choice]:
        """The sound of each channel of a slot that plays the notes of those `sources`."""
        return {
            lane[1]: self._choose(lane, notes)
            for lane, notes in sorted(self._played_by(slot, sources).items())
        }

    def count_flattened(self, slot: int, sources: Collection[int], report: Report) -> None:
        for lane, notes in self._played_by(slot, sources).items():
            count_flattened(self._choose(lane, notes), notes, report)

    def _played_by(self, slot: int, sources: Collection[int]) -> dict[Lane, list[PlayedNote]]:
        own = {lane: notes for lane, notes in self.parts.items() if lane[0] in sources}
        if all(lane[0] == slot for lane in own):
            return own
        return by_lane(note._replace(instance=slot) for notes in own.values() for note in notes)

    def _choose(self, lane: Lane, notes: Sequence[PlayedNote]) -> Choice:
        timeline, instance, around = self.timeline, self._instances.get(lane[0]), self._surroundings[lane]
        own = own_names(instance) if instance else []
        # Only without a plugin, or with a General MIDI one, do program numbers and drum keys mean known sounds.
        is_general_midi = not own or any(_SPEAKS_GENERAL_MIDI.search(clue.text) for clue in own)
        clues = own + (sample_names(instance, self.project.encoding) if instance else []) + around.clues
        if not instance and (name := timeline.instance_names.get(lane[0])) not in self._names_from_project:
            clues.insert(0, Clue("name", name or ""))  # that of a module's instrument
        is_named = any(each and each.strength > Strength.HINT for each in (clue.meaning for clue in clues))
        if asked := self._asked.get(lane) or self._asked.get((lane[0], None)):
            choice = asked
        elif is_general_midi and lane in self._programs and lane[1] != DRUM_CHANNEL and not is_named:
            choice = Choice(self._programs[lane], "from its program change")
        else:
            choice = guess.guess_sound(clues, notes, timeline.ppqn, on_drum_channel=lane[1] == DRUM_CHANNEL)
        if choice.program == DRUMS:
            keys = {note.key for note in notes}
            if kits.is_general_midi_kit(keys) and not asked:
                choice = choice._replace(drum_key=None)
            named = dict.fromkeys(keys, choice.drum_key) if choice.drum_key else {}
            named |= {} if asked and named else around.drums
            beats = timeline.time_signature[0]
            is_known = is_general_midi and (lane[1] == DRUM_CHANNEL or bool(own))
            return choice._replace(
                drums=kits.drum_map(notes, named, timeline.ppqn, beats, is_general_midi=is_known)
            )
        seconds = median(
            timeline.seconds_at(n.time + n.length) - timeline.seconds_at(n.time) for n in notes[:MOST_NOTES]
        )
        name = sounds.NAMES[choice.program]
        if name in _QUICKER and seconds < _SHORT_NOTE_SECONDS and not asked:
            choice = choice._replace(program=sounds.program(_QUICKER[name]))
        return choice._replace(note_seconds=seconds)

    @cached_property
    def _names_from_project(self) -> set[str | None]:
        """What playback calls a slot that has no plugin."""
        empty = (self.project.label(slot).partition(" ")[2] for slot in self.timeline.instance_names)
        return {None, *empty, *self.timeline.track_names.values()}

    @cached_property
    def _surroundings(self) -> defaultdict[Lane, Surroundings]:
        return surroundings(self.project)

    @cached_property
    def _programs(self) -> dict[Lane, int]:
        """The first program change of each part."""
        changes = (each for each in reversed(self.timeline.messages) if kind_of(each.data) == PROGRAM_CHANGE)
        return {(each.instance, channel_of(each.data)): each.data[1] for each in changes}


def count_flattened(choice: Choice, notes: Sequence[PlayedNote], report: Report) -> None:
    """Counts the notes whose key shares its drum with a busier key, and so can no longer be told from it."""
    if choice.program == DRUMS:
        taken = set()
        for key, count in Counter(note.key for note in notes).most_common():
            if choice.drum_for(key) in taken:
                report.leave_out("pitches of notes flattened onto one drum", count)
            taken.add(choice.drum_for(key))
