"""Reads the tracks of a Standard MIDI File.

mido decodes the messages, but the walk through a track is done here: `mido.MidiFile` loses the
delta time of unknown meta events, refuses a whole file over one odd key signature or foreign
chunk, and cannot say where a file is damaged.
"""

import io
from collections.abc import Iterator
from typing import NamedTuple

from construct import Bytes, Int16ub, Int32ub, Struct
from mido.midifiles.midifiles import read_message

from aodix.errors import FormatError
from aodix.model.events import MAX_EVENTS
from aodix.support.formats import Format, recognise, wrong_format

META, SYSEX, ESCAPE = 0xFF, 0xF0, 0xF7
_END_OF_TRACK = b"\xff\x2f"
# A note is two messages; what is left over covers text and other events that take no room.
_MOST_MESSAGES = 2 * MAX_EVENTS + 100_000

_CHUNK = Struct("kind" / Bytes(4), "size" / Int32ub)
_HEADER = Struct("format" / Int16ub, "tracks" / Int16ub, "division" / Int16ub)


class MidiEvent(NamedTuple):
    """`data` starts with the status byte; a meta event's type and content follow without its length."""

    time: int
    data: bytes


class MidiSong(NamedTuple):
    format: int
    division: int
    tracks: list[list[MidiEvent]]
    missing_tracks: int


def read_midi(data: bytes) -> MidiSong:
    if recognise(data) is not Format.MIDI:
        raise wrong_format(data, "a MIDI file")
    start = data.find(b"MThd")  # Windows wraps some in RIFF
    body = start + _CHUNK.sizeof()
    if start < 0 or len(data) < body + _HEADER.sizeof():
        raise FormatError.at(len(data), "the MIDI header is cut short")
    header = _HEADER.parse(data[body : body + _HEADER.sizeof()])
    if header.format > 1:
        raise FormatError.at(
            body, f"MIDI format {header.format} is not one song; formats 0 and 1 can be read"
        )
    if not header.division & (0xFF if header.division & 0x8000 else 0x7FFF):
        raise FormatError.at(body + 4, "impossible timing: 0 ticks per beat or frame")
    tracks: list[list[MidiEvent]] = []
    room = _MOST_MESSAGES
    for first, end in _track_chunks(data, start):
        tracks.append(_read_track(data, first, end, room))
        room -= len(tracks[-1]) + 1
    if not tracks:
        raise FormatError.at(len(data), "the MIDI file has no tracks")
    return MidiSong(header.format, header.division, tracks, max(header.tracks - len(tracks), 0))


def _track_chunks(data: bytes, at: int) -> Iterator[tuple[int, int]]:
    while at + _CHUNK.sizeof() <= len(data):
        chunk = _CHUNK.parse(data[at : at + _CHUNK.sizeof()])
        if not chunk.kind.isalnum():  # padding after the last track
            return
        at += _CHUNK.sizeof()
        if chunk.kind == b"MTrk":
            if at + chunk.size > len(data):
                raise FormatError.at(len(data), "the MIDI file is cut short inside a track")
            yield at, at + chunk.size
        at += chunk.size


def _read_track(data: bytes, start: int, end: int, room: int) -> list[MidiEvent]:
    stream = io.BytesIO(data[start:end])
    events: list[MidiEvent] = []
    time, running = 0, 0
    while (at := start + stream.tell()) < end:
        if len(events) >= room:
            raise FormatError.at(at, f"too many events: an Aodix project holds {MAX_EVENTS:,}")
        try:
            time += _variable_length(stream)
            status = _take(stream, 1)[0]
            if status in (META, SYSEX, ESCAPE):
                kind = _take(stream, 1) if status == META else b""
                event = bytes([status]) + kind + _take(stream, _variable_length(stream))
            elif status < 0x80 and not running:
                raise ValueError("a data byte has no status byte before it")
            else:
                given, status = ([status], running) if status < 0x80 else ([], status)
                running = status if status < SYSEX else running
                event = bytes(read_message(stream, status, given, 0, clip=True).bytes())
        except EOFError:
            raise FormatError.at(at, "the track ends inside this event") from None
        except (OSError, ValueError) as error:
            raise FormatError.at(at, f"not a MIDI event: {error}") from None
        events.append(MidiEvent(time, event))
        if event.startswith(_END_OF_TRACK):
            break
    return events


def _take(stream: io.BytesIO, size: int) -> bytes:
    data = stream.read(size)
    if len(data) < size:
        raise EOFError
    return data


def _variable_length(stream: io.BytesIO) -> int:
    value = 0
    for _ in range(4):
        byte = _take(stream, 1)[0]
        value = value << 7 | byte & 0x7F
        if byte < 0x80:
            return value
    raise ValueError("a time or length takes more than four bytes")
