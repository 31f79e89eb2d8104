"""Splits a MIDI file into parts, by track or by channel, and gives each a slot."""

import re
from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from aodix.errors import FormatError
from aodix.importers.midi_file import SYSEX, MidiEvent, MidiSong
from aodix.model.events import MAX_EVENTS, MidiMessage, Note
from aodix.model.project import Project
from aodix.support.midi import KEY_PRESSURE, SlotMode, channel_of, is_note_on
from aodix.support.report import Report
from aodix.support.words import counted
from aodix.timeline import Paired, PlayedMessage, PlayedNote, pair_messages

_SLOT_LABEL = re.compile(r"([0-9A-F]{2})(?: (.*))?")


@dataclass
class Part:
    """The notes and messages that go to one slot. `channel` counts on through the ports, 16 to each."""

    name: str
    title: str
    channel: int | None
    notes: list[PlayedNote] = field(default_factory=list)
    messages: list[PlayedMessage] = field(default_factory=list)


def split_into_parts(
    song: MidiSong, names: dict[int, str], ports: dict[int, bytes], slots: SlotMode | None, report: Report
) -> list[Part]:
    """Split a song into one part for each track or channel that plays. `names` and `ports` are by track."""
    playing = [[event for event in track if event.data[0] < SYSEX] for track in song.tracks]
    one_track = sum(map(bool, playing)) == 1 and (song.format == 0 or bool(playing[0]))
    by_channel = slots == "channel" or (slots is None and one_track)
    port_order = sorted({ports.get(number, b"\0") for number, events in enumerate(playing) if events})
    port_numbers = {port: number for number, port in enumerate(port_order)}
    parts: dict[int, Part] = {}
    track_names = defaultdict(set)

    def lane(track: int, channel: int) -> int:
        return 16 * port_numbers[ports.get(track, b"\0")] + channel

    def part(track: int, channel: int) -> Part:
        key = lane(track, channel) if by_channel else track
        track_names[key].add(names.get(track, "") if not (by_channel and one_track) else "")
        if key not in parts:
            port = f" of port {key // 16 + 1}" if key >= 16 else ""
            title = f"Channel {channel + 1}{port}" if by_channel else f"Track {key + 1}"
            parts[key] = Part("", title, key if by_channel else None)
        return parts[key]

    paired = {
        n: _paired(events, song.tracks[n][-1].time, n, report) for n, events in enumerate(playing) if events
    }
    players: defaultdict[int, dict[int, Part]] = defaultdict(dict)
    for number, each in paired.items():
        for note in each.notes + each.unended:
            players[lane(number, note.channel)][number] = part(number, note.channel)
            part(number, note.channel).notes.append(note)
    # In our own exports a track is an instance, and its messages are for that alone.
    own_export = all(_SLOT_LABEL.fullmatch(names.get(number, "")) for number in paired)
    copies = 0
    for number, each in paired.items():
        for message in each.other_messages:
            channel = channel_of(message.data)
            listeners = players[lane(number, channel)]
            if by_channel or own_export or number in listeners or not listeners:
                listeners = {number: part(number, channel)}
            if (copies := copies + len(listeners)) > MAX_EVENTS:
                raise FormatError(f"too many events: an Aodix project holds {MAX_EVENTS:,}")
            for listener in listeners.values():
                listener.messages.append(message)
    if by_channel and max(parts, default=0) > 255:
        raise FormatError(f"{len(port_order)} ports do not fit Aodix's 256 slots; use --slots track")
    if len(parts) > 256:
        raise FormatError(f"{len(parts)} tracks do not fit Aodix's 256 slots; use --slots channel")
    for key, found in parts.items():
        found.name = track_names[key].pop() if len(track_names[key]) == 1 else ""
        found.title += f' "{found.name}"' if found.name else ""
    return [parts[key] for key in sorted(parts)]


def _paired(events: list[MidiEvent], end: int, track: int, report: Report) -> Paired:
    """Pair the note-ons and note-offs of a track into notes.

    Where a key lacks note-offs, each of its notes ends at the first one after it, as in a player.
    """
    messages = [PlayedMessage(time, 0, data) for time, data in events]
    paired = pair_messages(messages, end)
    offs: dict[tuple[int, int], list[int]] = {(note.channel, note.key): [] for note in paired.unended}
    for time, _, data, _, _ in messages if offs else ():
        if data[0] < KEY_PRESSURE and not is_note_on(data):
            offs.get((channel_of(data), data[1]), []).append(time)
    notes: list[PlayedNote] = []
    unended: list[PlayedNote] = []
    for released, note in [*((True, n) for n in paired.notes), *((False, n) for n in paired.unended)]:
        times = offs.get((note.channel, note.key), [])
        if (index := bisect_right(times, note.time)) < len(times):
            notes.append(note._replace(length=min(note.length, times[index] - note.time)))
        else:
            (notes if released else unended).append(note)
    if shared := len(paired.unended) - len(unended):
        report.warn(
            f"track {track + 1} lacks {counted(shared, 'note-off')}; such a note ends with its key's next"
        )
    if unended:
        report.warn(f"track {track + 1} has {counted(len(unended), 'unended note')}, held to its end")
    return paired._replace(notes=notes, unended=unended)


def choose_slots(parts: list[Part], project: Project, report: Report) -> list[int]:
    """The slot of each part.

    That is the slot in its track's name if aodix exported the file, or else the instance of the same name, or else
    the next free instrument.
    """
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


def to_event(played: PlayedNote | PlayedMessage, pattern: int, track: int, slot: int) -> Note | MidiMessage:
    """The project's event for a note or message of a part."""
    place: dict[str, Any] = {"pattern": pattern, "track": track, "time": played.time, "instance": slot}
    if isinstance(played, PlayedNote):
        _, length, _, channel, key, velocity, _, _ = played
        return Note(**place, length=length, channel=channel, key=key, velocity=velocity)
    status, data1, data2 = played.data.ljust(3, b"\0")
    return MidiMessage(**place, status=status, data1=data1, data2=data2)
