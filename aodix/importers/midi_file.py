"""Reads the tracks of a Standard MIDI File as players do: damage costs only what it touches.

`mido.MidiFile` cannot serve: it loses the delta time of unknown meta events, and refuses a whole
file over one bad byte, odd key signature or foreign chunk.
"""

import re
from typing import NamedTuple

from construct import Bytes, Int16ub, Int32ub, Struct

from aodix.errors import FormatError
from aodix.files.formats import FileFormat, recognise, wrong_format
from aodix.model.events import MAX_EVENTS
from aodix.support.midi import NOTE_OFF, size_of
from aodix.support.report import Report
from aodix.support.words import counted

META, SYSEX, ESCAPE = 0xFF, 0xF0, 0xF7
_TRACK, _END_OF_TRACK = b"MTrk", b"\xff\x2f"
# A note is two messages; what is left over covers text and other events that take no room.
_MOST_MESSAGES = 2 * MAX_EVENTS + 100_000
_MOST_FAULTS = 2000
_LOOK_AHEAD = 12
_SYSTEM_SIZES = {0xF1: 1, 0xF2: 2, 0xF3: 1} | dict.fromkeys((0xF6, 0xF8, 0xFA, 0xFB, 0xFC, 0xFE), 0)
_NUMBER = re.compile(rb"[\x80-\xff]{0,3}[\0-\x7f]")

_CHUNK = Struct("kind" / Bytes(4), "size" / Int32ub)
_HEADER = Struct(*_CHUNK.subcons, "format" / Int16ub, "tracks" / Int16ub, "division" / Int16ub)


class MidiEvent(NamedTuple):
    """One event of a track, at its time in ticks.

    `data` starts with the status byte; a meta event's type and content follow without its length.
    """

    time: int
    data: bytes


class MidiSong(NamedTuple):
    """The tracks of a MIDI file, with the format and time division of its header."""

    format: int
    division: int
    tracks: list[list[MidiEvent]]


class _Read(NamedTuple):
    """The outcome of reading one event.

    If none can be read, `data` is empty and `end` is past the bad byte.
    """

    delta: int
    data: bytes
    end: int
    is_undamaged: bool


def read_midi(data: bytes, report: Report) -> MidiSong:
    """Read the bytes of a MIDI file. Damage that can be read past is noted in `report`."""
    if recognise(data) is not FileFormat.MIDI:
        raise wrong_format(data, "a MIDI file")
    start = data.find(b"MThd")  # RIFF and MacBinary come first
    if start < 0 or len(data) < start + _HEADER.sizeof():
        raise FormatError.at(len(data), "the MIDI header is cut short")
    header = _HEADER.parse(data[start : start + _HEADER.sizeof()])
    if not header.division & (0xFF if header.division & 0x8000 else 0x7FFF):
        raise FormatError.at(start + 12, "impossible timing: 0 ticks per beat or frame")
    if header.format > 2:
        report.warn(f"there is no MIDI format {header.format}; it is read as format 1")
    tracks = _Walk(data, report).tracks(start + _HEADER.sizeof())
    if not tracks:
        raise FormatError.at(len(data), "the MIDI file has no tracks")
    if header.tracks > len(tracks):
        report.warn(
            f"{counted(header.tracks - len(tracks), 'track')} that the header announces cannot be found"
        )
    return MidiSong(header.format, header.division, tracks)


class _Walk:
    """One pass through the tracks of a file, which counts its events and faults against their limits."""

    def __init__(self, data: bytes, report: Report) -> None:
        self.data = data
        self.report = report
        self.room = _MOST_MESSAGES
        self.faults = 0

    def tracks(self, at: int) -> list[list[MidiEvent]]:
        data = self.data
        tracks: list[list[MidiEvent]] = []
        while (found := data.find(_TRACK, at)) >= 0 and found + _CHUNK.sizeof() <= len(data):
            self._make_room(at, 8)
            chunk = _CHUNK.parse(data[at : at + _CHUNK.sizeof()])
            start = at + _CHUNK.sizeof()
            stated = start + chunk.size
            if found > at:  # another kind of chunk, which may hold anything, or padding
                at = stated if chunk.kind.isalpha() and data.startswith(_TRACK, stated) else found
                continue
            title = f"track {len(tracks) + 1}"
            closed = data.startswith(_TRACK, stated) or data.startswith(_END_OF_TRACK, max(stated - 3, start))
            following = stated if closed else data.find(_TRACK, start)
            events, at = self._track(start, min(len(data), following) if following >= 0 else len(data), title)
            tracks.append(events)
            if stated > len(data) and not (events and events[-1].data.startswith(_END_OF_TRACK)):
                self.report.warn(f"the file is cut short in {title}, whose end is lost")
            elif at != stated and not (closed and data.find(_TRACK, at, stated) < 0):
                self.report.warn(f"{title} states a wrong length, and is read to its real end")
            elif data[at:stated].strip(b"\0"):
                self.report.warn(f"{title} has data after its end, which players ignore too")
        return tracks

    def _make_room(self, at: int, size: int) -> None:
        self.room -= size
        if self.room < 0:
            raise FormatError.at(at, f"too many events: an Aodix project holds {MAX_EVENTS:,}")

    def _track(self, at: int, end: int, title: str) -> tuple[list[MidiEvent], int]:
        events: list[MidiEvent] = []
        time, running, faults = 0, 0, []
        while at < end:
            self._make_room(at, 1)
            delta, event, following, is_undamaged = self._event(at, end, running)
            time += delta
            if not is_undamaged and following < end:
                faults.append(at)
                self.faults += 1
                if self.faults > _MOST_FAULTS:
                    self.report.warn(f"{title} is too damaged to read past offset 0x{at:X}")
                    following = end
                elif not event:
                    following = min(
                        range(following, following + 4), key=lambda p: self._misreading(p, end, running)
                    )
            elif not event:
                self.report.leave_out("events that are cut short")
            at = following
            if event:
                running = event[0] if event[0] < SYSEX else running
                events.append(MidiEvent(time, event))
                if event.startswith(_END_OF_TRACK):
                    break
        if faults:
            self.report.warn(
                f"{title} has {counted(len(faults), 'damaged event')}, the first at offset 0x{faults[0]:X}; "
                "values out of range are clipped, and the rest is skipped"
            )
        return events, min(at, end)

    def _misreading(self, at: int, end: int, running: int) -> tuple[int, int]:
        """How badly the next events read from `at`: the number of faults, and then the ticks that pass.

        The ticks count because, when reading is out of step, status bytes become parts of long pauses.
        """
        faults, ticks = int(at > end), 0
        for _ in range(_LOOK_AHEAD):
            if at >= end:
                break
            delta, event, at, is_undamaged = self._event(at, end, running)
            faults, ticks = faults + (not is_undamaged), ticks + delta
            running = event[0] if event and event[0] < SYSEX else running
            if event.startswith(_END_OF_TRACK):
                break
        return faults, ticks

    def _number(self, at: int, end: int) -> tuple[int | None, int]:
        if not (found := _NUMBER.match(self.data, at, end)):
            return None, min(at + 1, end)
        value = 0
        for byte in found[0]:
            value = value << 7 | byte & 0x7F
        return value, found.end()

    def _event(self, at: int, end: int, running: int) -> _Read:
        data = self.data
        delta, at = self._number(at, end)
        if delta is None or at == end:
            return _Read(0, b"", at, False)
        status = running
        if data[at] >= NOTE_OFF:  # the lowest status
            status, at = data[at], at + 1
        if status in (META, SYSEX, ESCAPE):
            head = data[at - 1 : min(at + 1 if status == META else at, end)]
            if head == _END_OF_TRACK:  # whatever its length says
                return _Read(delta, head, min(at + 2, end), True)
            size, at = self._number(at + len(head) - 1, end)
            if size is None or at + size > end:
                return _Read(delta, b"", at, False)
            return _Read(delta, head + data[at : at + size], at + size, True)
        size = _SYSTEM_SIZES.get(status) if status >= SYSEX or not status else size_of(status) - 1
        if size is None or at + size > end:
            return _Read(delta, b"", at if size is None else end, False)
        values = data[at : at + size]
        return _Read(
            delta, bytes((status, *(min(value, 127) for value in values))), at + size, values.isascii()
        )
