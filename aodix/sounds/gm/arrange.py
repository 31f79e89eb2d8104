"""Rewrites a song for a General MIDI player: programs, drums, volumes, and no notes that cut each other."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from aodix.model.describe import connections
from aodix.model.project import Project
from aodix.model.wire import OUTPUT, Node
from aodix.sounds.gm.choosing import SoundChooser, count_flattened
from aodix.sounds.gm.sounds import DRUMS, Choice
from aodix.support import midi
from aodix.support.midi import DRUM_CHANNEL, MELODIC_CHANNELS, Lane, SoundChoices
from aodix.support.report import Report
from aodix.timeline import PlayedMessage, PlayedNote, Timeline, pair_raw_notes

_USUAL_VOLUME = 100
_FAINTEST_VOLUME = 20
_BANK_SELECT = (0, 32)


class Arrangement(NamedTuple):
    """A song's notes and messages for a General MIDI player, with the program of each lane."""

    notes: list[PlayedNote]
    messages: list[PlayedMessage]
    programs: dict[Lane, int]


def arrange(project: Project, timeline: Timeline, overrides: SoundChoices, report: Report) -> Arrangement:
    """Arranges a timeline for General MIDI. The choices go into `report.changes`."""
    chooser = SoundChooser(project, timeline, overrides)
    parts, choices = chooser.parts, chooser.for_all()
    levels = levels_at_master(project, heed_mutes=not timeline.includes_muted)
    volumes = _volumes({lane: levels.get(lane[0], 1.0) for lane in parts})
    for (slot, channel), choice in choices.items():
        part = timeline.instance_label(slot)
        if sum(other == slot for other, _ in parts) > 1:
            part += f", channel {channel + 1}"
        if (slot, channel) in volumes:
            report.changes.append(f"{part}: {choice}")
            count_flattened(choice, parts[slot, channel], report)
        else:
            report.changes.append(f"{part}: silent, as in Aodix: it is muted or does not reach the master")
            report.leave_out("notes of silent instances", len(parts[slot, channel]))
    return _voiced(parts, pair_raw_notes(timeline).other_messages, choices, volumes, report)


def is_program_choice(data: bytes) -> bool:
    """Whether a message chooses a program or a bank, which only its plugin understands."""
    return midi.kind_of(data) == midi.PROGRAM_CHANGE or midi.is_controller(data, *_BANK_SELECT)


def _voiced(
    parts: Mapping[Lane, Sequence[PlayedNote]],
    messages: Iterable[PlayedMessage],
    choices: Mapping[Lane, Choice],
    volumes: Mapping[Lane, int],
    report: Report,
) -> Arrangement:
    """The parts that have a volume, each led by its program and volume."""
    drums = [lane for lane in volumes if choices[lane].program == DRUMS]
    # Drums share a channel: the loudest kit sets it up, and the others make do with softer notes.
    lead = max(drums, key=lambda lane: (volumes[lane], len(parts[lane])), default=None)
    result, channels = Arrangement([], [], {}), {}
    for lane in sorted(volumes):
        slot, choice, notes = lane[0], choices[lane], parts[lane]
        if lead is not None and lane in drums:
            channel, share = DRUM_CHANNEL, volumes[lane] / volumes[lead]
            notes = [_as_drum(note, choice, share) for note in notes]
        elif (channel := lane[1]) == DRUM_CHANNEL:
            channel = next((free for free in MELODIC_CHANNELS if (slot, free) not in parts), 0)
            notes = [note._replace(channel=channel) for note in notes]
        result.notes.extend(notes)
        if lane == lead or lane not in drums:
            channels[lane], result.programs[slot, channel] = channel, choice.program
            setup = (
                bytes((midi.PROGRAM_CHANGE | channel, choice.program % DRUMS)),
                bytes((midi.CONTROLLER | channel, midi.VOLUME, volumes[lane])),
            )
            result.messages.extend(PlayedMessage(0, slot, data, notes[0].track) for data in setup)
    for message in messages:
        lane = message.instance, midi.channel_of(message.data)
        if is_program_choice(message.data):
            report.leave_out("the plugins' program changes")
        elif lane not in channels:
            report.leave_out("messages without a channel of their own")
        else:
            data = bytearray(midi.on_channel(message.data, channels[lane]))
            if midi.is_controller(message.data, midi.VOLUME):
                data[2] = min(round(data[2] * volumes[lane] / _USUAL_VOLUME), 127)
            result.messages.append(message._replace(data=bytes(data)))
    return result._replace(notes=without_overlaps(result.notes, report))


def _volumes(levels: Mapping[Lane, float]) -> dict[Lane, int]:
    """The MIDI volume for each level, which players square. A mix too loud or too faint moves as a whole."""
    exact = {lane: _USUAL_VOLUME * math.sqrt(level) for lane, level in levels.items() if level > 0}
    loudest = max(exact.values(), default=1)
    scale = min(max(loudest, 2 * _FAINTEST_VOLUME), 127) / loudest
    return {lane: max(round(volume * scale), _FAINTEST_VOLUME) for lane, volume in exact.items()}


def _as_drum(note: PlayedNote, choice: Choice, share: float) -> PlayedNote:
    key = choice.drum_for(note.key)
    return note._replace(channel=DRUM_CHANNEL, key=key, velocity=max(round(note.velocity * share), 1))


def without_overlaps(notes: list[PlayedNote], report: Report) -> list[PlayedNote]:
    """The notes, each ended where its key is struck again. Two that start together become one."""
    kept: list[PlayedNote] = []
    latest: dict[tuple[int, int, int], int] = {}
    for note in sorted(notes, key=lambda note: note.time):
        place = (note.instance if note.channel != DRUM_CHANNEL else -1, note.channel, note.key)
        earlier = kept[latest[place]] if place in latest else None
        if earlier and earlier.time == note.time:
            report.leave_out("doubled notes")
            kept[latest[place]] = earlier._replace(
                length=max(earlier.length, note.length), velocity=max(earlier.velocity, note.velocity)
            )
            continue
        if earlier and earlier.time + earlier.length > note.time:
            report.leave_out("ends of overlapping notes")
            kept[latest[place]] = earlier._replace(length=note.time - earlier.time)
        latest[place] = len(kept)
        kept.append(note)
    return kept


def levels_at_master(project: Project, *, heed_mutes: bool = True) -> dict[int, float]:
    """The amplitude at which each slot reaches the master.

    It is 1 where nothing is wired to the master, or the way there is lost.
    """
    slots = project.slots()
    feeds: defaultdict[tuple[Node, str], list[tuple[Node, float]]] = defaultdict(list)
    for (source, target, kind), wires in connections(project.wires).items():
        sides = max(len({wire.source_pin for wire in wires}), len({wire.target_pin for wire in wires}))
        feeds[source, kind].append((target, sum(wire.amplitude for wire in wires) / sides))
    unmixed = not any(wire.target == OUTPUT for wire in project.wires)
    onward: dict[Node, float] = {OUTPUT: 1.0}

    def from_outputs(slot: int) -> float:
        if slot not in onward:
            onward[slot] = 0.0  # ends a feedback loop
            total = 0.0
            for target, amplitude in feeds[slot, "audio"]:
                effect = slots.get(target) if isinstance(target, int) else None
                if effect is None:
                    is_heard = not isinstance(target, int) or project.may_have_lost(target)
                    total += amplitude if is_heard else 0
                elif not (heed_mutes and effect.silenced):
                    total += amplitude * from_outputs(effect.slot)
            onward[slot] = min(total, 16)
        return onward[slot]

    def of_notes(slot: int) -> float:
        # A bypassed instrument passes on its input, which is silence.
        if heed_mutes and (slots[slot].muted or slots[slot].bypassed):
            return 0.0
        return 1.0 if unmixed else from_outputs(slot)

    levels = {slot: of_notes(slot) for slot in slots}
    # An arpeggiator is heard through what it plays. Each pass follows one more MIDI wire.
    midi_only = [slot for slot in slots if feeds[slot, "midi"] and not feeds[slot, "audio"]]
    for _ in midi_only:
        for slot in midi_only:
            levels[slot] = max(
                levels.get(to, 0.0) if isinstance(to, int) else 0.0 for to, _ in feeds[slot, "midi"]
            )
    return levels
