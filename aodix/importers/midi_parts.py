"""Splits a MIDI file into parts, by track or by channel, and gives each a slot."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Literal

from aodix.errors import FormatError
from aodix.export.raw_notes import pair_messages
from aodix.importers.midi_file import SYSEX, MidiSong
from aodix.model.project import Project
from aodix.support.report import Report
from aodix.support.words import counted
from aodix.timeline import PlayedMessage, PlayedNote

SlotMode = Literal["track", "channel"]

_SLOT_LABEL = re.compile(r"([0-9A-F]{2})(?: (.*))?")


@dataclass
class Part:
    """What goes to one slot."""

    name: str
    title: str
    channel: int | None
    notes: list[PlayedNote] = field(default_factory=list)
    messages: list[PlayedMessage] = field(default_factory=list)


def split_into_parts(
    song: MidiSong, names: dict[int, str], slots: SlotMode | None, report: Report
) -> list[Part]:
    playing = [[event for event in track if event.data[0] < SYSEX] for track in song.tracks]
    one_track = sum(map(bool, playing)) == 1 and (song.format == 0 or bool(playing[0]))
    by_channel = slots == "channel" or (slots is None and one_track)
    parts: dict[int, Part] = {}
    track_names = defaultdict(set)

    def part(track: int, channel: int) -> Part:
        key = channel if by_channel else track
        track_names[key].add(names.get(track, "") if not (by_channel and one_track) else "")
        if key not in parts:
            title = f"{'Channel' if by_channel else 'Track'} {key + 1}"
            parts[key] = Part("", title, channel if by_channel else None)
        return parts[key]

    for number, events in enumerate(playing):
        end = song.tracks[number][-1].time if events else 0
        paired = pair_messages((PlayedMessage(time, 0, data) for time, data in events), end)
        if paired.unended:
            report.warn(
                f"track {number + 1} has {counted(len(paired.unended), 'unended note')}, held to its end"
            )
        for note in paired.notes + paired.unended:
            part(number, note.channel).notes.append(note)
        for message in paired.other_messages:
            part(number, message.data[0] & 15).messages.append(message)
    if len(parts) > 256:
        raise FormatError(f"{len(parts)} tracks do not fit Aodix's 256 slots; use --slots channel")
    for key, each in parts.items():
        each.name = track_names[key].pop() if len(track_names[key]) == 1 else ""
        each.title += f' "{each.name}"' * bool(each.name)
    return [parts[key] for key in sorted(parts)]


def choose_slots(parts: list[Part], project: Project, report: Report) -> list[int]:
    """A slot named in our own track names, else the instance of that name, else the next instrument."""
    instances = project.slots()
    labels = [_SLOT_LABEL.fullmatch(part.name) for part in parts]
    if all(labels) and len({label[1] for label in labels if label}) == len(parts):
        numbered = {int(label[1], 16): label[2] or "" for label in labels if label}
        if not instances or numbered.keys() & instances.keys():
            for part, name in zip(parts, numbered.values(), strict=True):
                part.name = name
            return list(numbered)
    if not instances:
        return [index if part.channel is None else part.channel for index, part in enumerate(parts)]
    chosen: dict[int, int] = {}
    for index, part in enumerate(parts):
        named = (
            slot
            for slot, each in instances.items()
            if part.name and each.name.casefold() == part.name.casefold()
        )
        if (slot := next((slot for slot in named if slot not in chosen.values()), None)) is not None:
            chosen[index] = slot
    effects = {wire.target for wire in project.wires if wire.kind == "audio"}
    order = sorted(range(256), key=lambda slot: (slot in effects, slot not in instances))
    free = iter([slot for slot in order if slot not in chosen.values()])
    slots = [chosen[index] if index in chosen else next(free) for index in range(len(parts))]
    if silent := sum(slot not in instances for slot in slots):
        report.warn(f"the template has no instrument left for {counted(silent, 'part')}, put in empty slots")
    return slots
