"""What a rescue keeps of each song, so that it can compare and plan for it without opening its file again."""

import base64
import struct
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, pairwise

from pydantic import BaseModel, Field

from aodix.adx.events import event_bytes, fields_of
from aodix.jobs.opening import OpenedModule, OpenedSong
from aodix.model import describe
from aodix.model.instance import ChunkState, Instance
from aodix.sounds.gm.guess import drum_odds
from aodix.sounds.labels import plugin_name
from aodix.sounds.sample_files import sample_paths
from aodix.sounds.song_graph import SongGraph
from aodix.support.midi import DRUM_CHANNEL
from aodix.support.report import MUTED
from aodix.timeline import PlayedNote, pair_raw_notes

_PHRASE_NOTES, _STEPS_PER_BEAT, _LONGEST_GAP_BEATS = 5, 12, 8
_FEWEST_KEYS_OF_TUNE = 3
_MOST_NOTES, _MOST_CHECKSUMS, _NOTES_JUDGED = 30_000, 4000, 64
_MODULE_STEM_CHANNELS = [2] * 4

_Rows = set[tuple[int, ...]]


class Part(BaseModel):
    """One slot of a song. `plugin` and `file` are empty where it has no plugin.

    `channels` are the MIDI channels on which it plays notes as an instrument. `notes` counts those that are sent
    to it, and `music` and `settings` are checksums of those and of its saved state.
    """

    slot: int
    name: str
    plugin: str = ""
    file: str = ""
    unique_id: int = 0
    channels: list[int] = []
    notes: int = 0
    music: int = 0
    settings: int = 0
    muted: bool = False
    sample_paths: list[str] = []

    @property
    def plugin_key(self) -> int | str:
        """What the instances of one plugin share."""
        return self.unique_id or self.plugin.casefold()


class Profile(BaseModel):
    """A summary of a song, by which it is compared with others.

    A phrase is five successive notes of a track, in any key and tempo. `tunes` has a checksum for each melodic
    phrase, and `beats` for each other one. `places` has one for each melodic note, with where it stands.

    `written` is a checksum of the notes of all patterns, or 0 if there are none. `wiring` and `controls` are those
    of the wires, and of the automation and MIDI messages. `stem_channels` has the number of channels of each stem.
    """

    seconds: float = Field(default=0, ge=0, allow_inf_nan=False)
    tempo: str = ""
    parts: list[Part] = []
    tunes: str = ""
    beats: str = ""
    places: str = ""
    written: int = 0
    wiring: int = 0
    controls: int = 0
    muted_events: int = 0
    mix_channels: int = 2
    stem_channels: list[int] = []


def profile_of(song: OpenedSong) -> Profile:
    project, timeline = song.project, song.timeline
    graph, raw = SongGraph(project, timeline), pair_raw_notes(timeline)
    fields = fields_of(event_bytes(project), "note", *PlayedNote._fields[:-1], "pattern")
    # A stored note has its pattern in place of a call.
    written = sorted(map(PlayedNote._make, islice(fields, _MOST_NOTES))) + raw.notes[:_MOST_NOTES]
    tunes, beats, places = _material(written, timeline.ppqn)
    stems = [len(graph.stem_pins(slot)) for slot in graph.running if graph.instances[slot].outputs]
    return Profile(
        seconds=timeline.duration_seconds,
        tempo=describe.tempo_range(timeline),
        parts=_parts(song, graph, timeline.notes + raw.notes + raw.unended),
        tunes=_packed(tunes),
        beats=_packed(beats),
        places=_packed(places),
        written=_checksum(written) if written else 0,
        wiring=zlib.crc32(ascii(sorted(ascii((wire.ends, wire.gain)) for wire in project.wires)).encode()),
        controls=_checksum([each[:4] for each in timeline.automation])
        ^ _checksum([(each.time, each.instance, *each.data) for each in raw.other_messages]),
        muted_events=timeline.report.left_out[MUTED],
        mix_channels=len(graph.mix_pins(as_aodix=False)),
        stem_channels=_MODULE_STEM_CHANNELS if isinstance(song, OpenedModule) else stems,
    )


def unpacked(phrases: str) -> set[int]:
    """The checksums in `Profile.tunes`, `beats` or `places`. There are none if the text is damaged."""
    try:
        return {number for (number,) in struct.iter_unpack("<I", base64.b64decode(phrases))}
    except (ValueError, struct.error):
        return set()


def _parts(song: OpenedSong, graph: SongGraph, played: Iterable[PlayedNote]) -> list[Part]:
    by_slot = defaultdict(list)
    for note in played:
        by_slot[note.instance].append(note)
    instances, names = song.project.slots(), song.timeline.instance_names
    parts = []
    for slot in sorted(instances.keys() | by_slot.keys()):
        notes = by_slot.get(slot, [])
        part = Part(slot=slot, name=names.get(slot, ""), notes=len(notes))
        part.music = _checksum(sorted((n.time, n.length, n.channel, n.key, n.velocity) for n in notes))
        if instance := instances.get(slot):
            part.name, part.plugin, part.file = instance.name, plugin_name(instance), instance.file_name
            part.unique_id, part.settings, part.muted = (
                instance.unique_id,
                _settings(instance),
                instance.muted,
            )
            part.sample_paths = list(sample_paths(instance, song.project.encoding))
            if graph.takes_notes(slot):
                sources = graph.note_sources(slot)
                part.channels = sorted({note.channel for each in sources for note in by_slot.get(each, [])})
        parts.append(part)
    return parts


def _settings(instance: Instance) -> int:
    values = instance.values_in_use
    state = instance.state.data if isinstance(instance.state, ChunkState) else b""
    stored = state + struct.pack(f"<i?{len(values)}d", instance.program, instance.bypassed, *values)
    return zlib.crc32(stored)


def _material(written: Sequence[PlayedNote], ppqn: int) -> tuple[_Rows, _Rows, _Rows]:
    """The melodic phrases, the other phrases, and the places of the melodic notes.

    They are kept apart, since songs share drum beats and repeated notes without being versions.
    """
    lines, lanes = defaultdict(list), defaultdict(list)
    for note in written:
        lines[note.instance, note.channel, note.call, note.track].append(note)
    for (slot, channel, *_), notes in sorted(lines.items()):
        lanes[slot, channel].append(notes)
    tunes: _Rows = set()
    beats: _Rows = set()
    places: _Rows = set()
    for (_, channel), its_lines in lanes.items():
        pattern = max(its_lines, key=len)[0].call
        judged = sorted(
            note for line in its_lines if line[0].call == pattern for note in line[:_NOTES_JUDGED]
        )
        is_drums = channel == DRUM_CHANNEL or drum_odds(judged[:_NOTES_JUDGED], ppqn) > 0
        for phrase in {phrase for line in its_lines for phrase in _phrases_of(line, ppqn)}:
            (beats if is_drums or _keys_in(phrase) < _FEWEST_KEYS_OF_TUNE else tunes).add(phrase)
        melodic = (line for line in its_lines if len({note.key for note in line}) >= _FEWEST_KEYS_OF_TUNE)
        for note in () if is_drums else chain.from_iterable(melodic):
            places.add(
                (note.call, note.track, note.instance, round(note.time * _STEPS_PER_BEAT / ppqn), note.key)
            )
    return tunes, beats - tunes, places


def _phrases_of(line: Sequence[PlayedNote], ppqn: int) -> Iterator[tuple[int, ...]]:
    """Each phrase as its moves from note to note. A move holds the time that passes and the interval."""
    steps = sorted((round(note.time * _STEPS_PER_BEAT / ppqn), note.key) for note in line)
    longest = _LONGEST_GAP_BEATS * _STEPS_PER_BEAT
    moves = [min(b[0] - a[0], longest) * 512 + 256 + b[1] - a[1] for a, b in pairwise(steps)]
    if len(moves) < _PHRASE_NOTES - 1:
        return iter([tuple(moves)] if len(moves) > 1 else [])
    return zip(*(moves[start:] for start in range(_PHRASE_NOTES - 1)), strict=False)


def _keys_in(phrase: Sequence[int]) -> int:
    keys, key = {0}, 0
    for move in phrase:
        keys.add(key := key + move % 512 - 256)
    return len(keys)


def _packed(rows: _Rows) -> str:
    """The checksums of the rows, as text.

    Of very many, the lowest are kept, so that another version keeps the same ones.
    """
    numbers = sorted({zlib.crc32(struct.pack(f"<{len(each)}q", *each)) for each in rows})[:_MOST_CHECKSUMS]
    return base64.b64encode(struct.pack(f"<{len(numbers)}I", *numbers)).decode()


def _checksum(rows: Sequence[Sequence[int]]) -> int:
    numbers = [number for row in rows for number in row]
    return zlib.crc32(struct.pack(f"<{len(numbers)}q", *numbers))
