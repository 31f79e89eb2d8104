"""The messages between aodix and a host. Each is a HEAD, a JSON object and a blob."""

from __future__ import annotations

import json
import struct

from .vst2 import TimeFlag

TYPE_CHECKING = False  # importing typing would add a third to a host's start
if TYPE_CHECKING:
    from collections.abc import Mapping
    from typing import IO, Any

    Message = dict[str, Any]

MAGIC = b"\xa0ADX"
HEAD = struct.Struct("<4sII")  # magic, size of the JSON, size of the blob

# The blob of a request to process has all its BLOCKs, TIMEs, CHANGEs and EVENTs, and then the input's channels.
# If it is `in_common` memory, the channels are there instead: first the input's, and then the output's.
BLOCK = struct.Struct("<3i")  # frames, changes, events
TIME = struct.Struct("<8d6i")  # VST2's own time info
CHANGE = struct.Struct("<if")  # parameter, value
EVENT = struct.Struct("<2i4s")  # block, frame, MIDI bytes; also in replies, after the output's channels
SAMPLE_SIZE = 4

NAME_SIZE = 32
MOST_PINS, MOST_PARAMETERS, MOST_PROGRAMS, MOST_EVENTS = 255, 0xFFFF, 0xFFFF, 100_000

_STOPPED, _PLAYING = int(TimeFlag.ALL_VALID), int(TimeFlag.ALL_VALID | TimeFlag.PLAYING)


class Transport:
    """What a plugin is told of the song's time, apart from the position."""

    def __init__(
        self, rate: int, signature: tuple[int, int] = (4, 4), loop_beats: tuple[float, float] = (0, 0)
    ) -> None:
        self.rate, self.signature, self.loop_beats = rate, signature, loop_beats

    def time(self, sample: int, beats: float, tempo: float, *, playing: bool = True) -> bytes:
        """A packed TIME. Its zeros are the system's clock, SMPTE and MIDI clock, which Aodix never gives."""
        (per_bar, beat_note), (loop_start, loop_end) = self.signature, self.loop_beats
        bar_start, flags = beats // per_bar * per_bar, _PLAYING if playing else _STOPPED
        return TIME.pack(
            sample,
            self.rate,
            0.0,
            beats,
            tempo,
            bar_start,
            loop_start,
            loop_end,
            per_bar,
            beat_note,
            0,
            0,
            0,
            flags,
        )


def send(stream: IO[bytes], message: Mapping[str, object], *blobs: bytes | memoryview) -> None:
    """Writes one message, with its blobs joined, and flushes the stream."""
    text = json.dumps(message).encode()
    stream.write(HEAD.pack(MAGIC, len(text), sum(map(len, blobs))) + text)
    for blob in blobs:
        stream.write(blob)
    stream.flush()
