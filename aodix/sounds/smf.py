"""Encodes Standard MIDI Files directly: making a mido message costs more than all the rest of an export."""

import io
import struct
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from operator import sub
from typing import TYPE_CHECKING

from aodix.support.midi import NOTE_OFF, NOTE_ON
from aodix.support.report import Report
from aodix.support.words import for_document
from aodix.timeline import NOTE_OFF_VELOCITY, PlayedNote, Timeline

if TYPE_CHECKING:
    import mido

MAX_PPQN = 0x7FFF
LOOP_MARKERS = ("loopStart", "loopEnd")
TEXT, TRACK_NAME, MARKER, PORT, END_OF_TRACK, TEMPO, TIME_SIGNATURE = 0x01, 0x03, 0x06, 0x21, 0x2F, 0x51, 0x58

_MAX_DELTA = 0x0FFFFFFF
_MAX_BEAT_MICROSECONDS = 0xFFFFFF
# The order on one tick. Notes of length 0 precede longer ones, which their offs would otherwise end.
_HEADING, _OFF, _MESSAGE, _INSTANT_NOTE, _ON = range(5)
_RANK_BITS = 3
_MOST_REMEMBERED = 1 << 18


class TrackEvents:
    """Collects one track's events. `overlaps` counts notes that start while their key is still held."""

    def __init__(self, name: str | None = None) -> None:
        # Side by side rather than in pairs, which would take twice the time and memory.
        self._places: list[int] = []
        self._data: list[bytes] = []
        self.overlaps = 0
        if name is not None:
            self.add_heading(text_event(TRACK_NAME, name))

    def add_heading(self, data: bytes) -> None:
        """Adds an event that comes before all others."""
        self._places.append(_HEADING)
        self._data.append(data)

    def add(self, time: int, data: bytes) -> None:
        """Adds a message. On its tick, it comes after the note-offs and before the note-ons."""
        self._places.append(time << _RANK_BITS | _MESSAGE)
        self._data.append(data)

    def add_notes(
        self, notes: Iterable[PlayedNote], moved: Mapping[tuple[int, int], int] | None = None
    ) -> None:
        """Adds the note-ons and note-offs of the notes. `moved` has another channel for some (slot, channel)."""
        channels = {slot << 4 | channel: new for (slot, channel), new in (moved or {}).items()}
        place, add = self._places.append, self._data.append
        held_until = [0] * (16 * 128)
        for time, length, slot, channel, key, velocity, _, _ in notes:
            lane, end = channels.get(slot << 4 | channel, channel) << 7 | key, time + length
            if time < held_until[lane]:
                self.overlaps += 1
            if end > held_until[lane]:
                held_until[lane] = end
            place(time << _RANK_BITS | (_ON if length else _INSTANT_NOTE))
            add(_NOTE_ONS[lane << 7 | velocity])
            place(end << _RANK_BITS | (_OFF if length else _INSTANT_NOTE))
            add(_NOTE_OFFS[lane])

    def _sorted(self) -> tuple[list[int], Iterator[bytes]]:
        order = sorted(range(len(self._places)), key=self._places.__getitem__)
        return [self._places[index] >> _RANK_BITS for index in order], map(self._data.__getitem__, order)

    def in_order(self) -> Iterable[tuple[int, bytes]]:
        """The time and the bytes of each event, in playing order."""
        return zip(*self._sorted(), strict=True)

    def encode(self, end: int, divisor: int) -> bytes:
        """The track as a chunk of a file. It lasts at least until `end`, and its times are divided by `divisor`."""
        times, data = self._sorted()
        times.append(max(end, *times[-1:], 0))
        if divisor > 1:
            times = [time // divisor for time in times]
        pieces = [b""] * (2 * len(times))
        pieces[::2] = map(_DELTAS.__getitem__, map(sub, times, chain([0], times)))
        pieces[1::2] = *data, meta_event(END_OF_TRACK, b"")
        encoded = b"".join(pieces)
        return b"MTrk" + len(encoded).to_bytes(4, "big") + encoded


class _Encodings(dict[int, bytes]):
    """Remembers the bytes of numbers: a song uses the same few again and again."""

    def __init__(self, encode: Callable[[int], bytes]) -> None:
        self._encode = encode

    def __missing__(self, number: int) -> bytes:
        encoded = self._encode(number)
        if len(self) < _MOST_REMEMBERED:
            self[number] = encoded
        return encoded


def _variable_length(value: int) -> bytes:
    groups = [value & 0x7F]
    while value := value >> 7:
        groups.append(value & 0x7F | 0x80)
    return bytes(reversed(groups))


def _delta(ticks: int) -> bytes:
    """The bytes of a pause. One that is longer than MIDI can state is bridged with empty texts."""
    bridges = max(ticks - 1, 0) // _MAX_DELTA
    bridge = _variable_length(_MAX_DELTA) + meta_event(TEXT, b"") if bridges else b""
    return bridge * bridges + _variable_length(ticks - bridges * _MAX_DELTA)


_DELTAS = _Encodings(_delta)
_NOTE_ONS = _Encodings(lambda code: bytes((NOTE_ON | code >> 14, code >> 7 & 127, code & 127)))
_NOTE_OFFS = _Encodings(lambda lane: bytes((NOTE_OFF | lane >> 7, lane & 127, NOTE_OFF_VELOCITY)))


def meta_event(kind: int, data: bytes) -> bytes:
    """The bytes of a meta event."""
    return bytes((0xFF, kind)) + _variable_length(len(data)) + data


def text_event(kind: int, text: str) -> bytes:
    """A meta event with text in UTF-8. MIDI names no encoding, but MuseScore and LMMS read that."""
    return meta_event(kind, for_document(text).encode())


def signature_event(beats: int, beat_value: int) -> bytes:
    """The meta event of a time signature."""
    return meta_event(TIME_SIGNATURE, bytes((beats, beat_value.bit_length() - 1, 24, 8)))


def standard_signature(timeline: Timeline, report: Report) -> tuple[int, int]:
    """The time signature for MIDI and DAWs. A beat value that is no power of two becomes 4, with a warning."""
    beats, beat_value = timeline.time_signature
    if beat_value.bit_count() == 1:
        return beats, beat_value
    report.warn(f"the time signature {beats}/{beat_value} cannot be expressed, and is written as {beats}/4")
    return beats, 4


def conductor_track(timeline: Timeline, report: Report) -> TrackEvents:
    """A file's first track: the song's name, comment, time signature, tempos and markers."""
    track = TrackEvents(timeline.name)
    if timeline.comment:
        track.add_heading(text_event(TEXT, timeline.comment))
    track.add(0, signature_event(*standard_signature(timeline, report)))
    # Where the PPQN does not divide evenly, the tempo makes up for the slightly shorter beat.
    ppqn, divisor = _resolution(timeline.ppqn)
    stretch = ppqn * divisor / timeline.ppqn
    for time, bpm in timeline.tempos:
        exact = 60e6 / bpm * stretch
        # LMMS truncates, so a whole tempo must not come out just below itself.
        microseconds = max(int(exact) if bpm == int(bpm) else round(exact), 1)
        if microseconds > _MAX_BEAT_MICROSECONDS:
            report.warn(f"{bpm:g} BPM is too slow for MIDI, and is written as 3.58 BPM")
        track.add(time, meta_event(TEMPO, min(microseconds, _MAX_BEAT_MICROSECONDS).to_bytes(3, "big")))
    for time, name in (*timeline.markers, *zip(timeline.loop or (), LOOP_MARKERS, strict=False)):
        track.add(time, text_event(MARKER, name))
    return track


def _resolution(ppqn: int) -> tuple[int, int]:
    divisor = -(-ppqn // MAX_PPQN)
    return ppqn // divisor, divisor


def encode_file(timeline: Timeline, tracks: Sequence[TrackEvents], report: Report) -> bytes:
    """A format 1 file; the first track lasts as long as the song."""
    ppqn, divisor = _resolution(timeline.ppqn)
    if divisor > 1:
        report.warn(
            f"MIDI holds a PPQN up to {MAX_PPQN:,}, so times are rounded from {timeline.ppqn:,} to {ppqn:,}"
        )
    if timeline.end // divisor > _MAX_DELTA:
        report.warn(f"the song is {timeline.end:,} ticks long, which some MIDI programs cannot open")
    header = struct.pack(">4sIHHH", b"MThd", 6, 1, len(tracks), ppqn)
    return b"".join([header, *(t.encode(0 if i else timeline.end, divisor) for i, t in enumerate(tracks))])


def single_track_file(track: TrackEvents, ppqn: int, end: int) -> bytes:
    """A format 0 file."""
    return struct.pack(">4sIHHH", b"MThd", 6, 0, 1, ppqn) + track.encode(end, 1)


def to_mido(data: bytes) -> "mido.MidiFile":
    """The bytes of a MIDI file as a mido object."""
    import mido

    return mido.MidiFile(file=io.BytesIO(data), charset="utf-8")
