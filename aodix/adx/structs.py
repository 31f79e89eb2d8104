"""The layout of an Aodix v4 file: little-endian, without padding. See docs/format.md.

The file is HEADER, 256 × PATTERN, TIMING, the EVENTs, 256 slots (a zero byte or an INSTANCE),
MASTER and, in extended versions, 256 × SHAPE and more PROGRAMs.
"""

import struct

from construct import (
    Array,
    Bytes,
    Float64l,
    GreedyBytes,
    Int8ul,
    Int16sl,
    Int16ul,
    Int32sl,
    Int32ul,
    Pass,
    Prefixed,
    PrefixedArray,
    Struct,
    Switch,
    this,
)

from aodix.model.values import NAME_SIZE, PATH_SIZE
from aodix.model.wire import MASTER_PINS

MAGIC = b"4XDA"
COUNT = 256  # of patterns, tracks, markers and slots alike
MASTER_TARGET = 256
NO_CONTROLLER = 0xFF
FLAG_LEGACY, FLAG_CHUNK, FLAG_NO_PROGRAMS, FLAG_PROGRAMS, FLAG_NO_STATE = 1, 2, 3, 4, 5
# Aodix ignores the count of programs unless the flag is 4. With this one we mark a shape that is only a guess.
GUESSED_SHAPE = 254
EXTENDED_FLAGS = (FLAG_CHUNK, FLAG_NO_PROGRAMS, FLAG_PROGRAMS)

NAME = Bytes(NAME_SIZE)

HEADER = Struct(
    "magic" / Bytes(4),
    "version" / Int32sl,
    "name" / NAME,
    "comment" / NAME,
    "tempo" / Float64l,
)

TRACK = Struct("name" / NAME, "muted" / Bytes(1), "solo" / Bytes(1), "reserved" / Bytes(2))

MARKER = Struct("time" / Int32sl, "enabled" / Bytes(4))

# The two tables stay bytes, so that only records that differ from the default need parsing.
PATTERN = Struct(
    "name" / NAME,
    "tracks" / Bytes(COUNT * TRACK.sizeof()),
    "loop_start" / Int32sl,
    "loop_end" / Int32sl,
    "stop" / Int32sl,
    "reserved" / Bytes(4),
    "cursor" / Int32sl,
    "zoom" / Int32sl,
    "pre_release" / Int32sl,
    "entry_mode" / Int32sl,
    "reserved_block" / Bytes(32),
    "markers" / Bytes(COUNT * MARKER.sizeof()),
)

TIMING = Struct(
    "time_signature" / Array(2, Int32sl),
    "ppqn" / Int32sl,
    "extended_offset" / Int32ul,
    "event_count" / Int32sl,
)

EVENT = Struct(
    "time" / Int32sl,
    "length" / Int32sl,
    "pattern" / Int8ul,
    "track" / Int8ul,
    "type" / Int8ul,
    "resizable" / Int8ul,
    "d0" / Int8ul,
    "d1" / Int8ul,
    "d2" / Int8ul,
    "d3" / Int8ul,
)

# 32-bit floats are read as bits, since converting a NaN can alter it.
WIRE = Struct("target" / Int16sl, "target_pin" / Int16sl, "gain" / Int32ul)

PIN = PrefixedArray(Int32sl, WIRE)

# PROGRAM and INSTANCE need the plugin's `outputs`, `kind` and `parameters` as keyword arguments.
PROGRAM = Struct("name" / NAME, "values" / Bytes(4 * this._params.parameters))

INSTANCE_HEAD = Struct(
    "flag" / Int8ul,
    "path" / Bytes(PATH_SIZE),
    "unique_id" / Int32ul,
    "x" / Int32sl,
    "y" / Int32sl,
    "muted" / Bytes(1),
    "bypassed" / Bytes(1),
    "name" / NAME,
)

INSTANCE = Struct(
    *INSTANCE_HEAD.subcons,
    "audio_pins" / Array(this._params.outputs, PIN),
    "midi_pin" / PIN,
    "program" / Int32sl,
    "state"
    / Switch(this._params.kind, {"chunk": Prefixed(Int32sl, GreedyBytes), "programs": PROGRAM, "none": Pass}),
    "controllers" / Bytes(this._params.parameters),
)

VIEW = Struct(
    "input_x" / Int32sl,
    "input_y" / Int32sl,
    "output_x" / Int32sl,
    "output_y" / Int32sl,
    "scroll_x" / Int32sl,
    "scroll_y" / Int32sl,
)

MASTER = Struct("pins" / Array(MASTER_PINS, PIN), "view" / VIEW)

SHAPE = Struct("outputs" / Int8ul, "programs" / Int8ul, "parameters" / Int16ul)

PATTERNS_START: int = HEADER.sizeof()
TIMING_START: int = PATTERNS_START + COUNT * PATTERN.sizeof()
EVENTS_START: int = TIMING_START + TIMING.sizeof()


def packer(record: Struct) -> struct.Struct:
    """A flat declaration as a `struct.Struct`, for records that come by the thousand."""
    fields = [field.subcon for field in record.subcons]
    codes = [field.fmtstr[1:] if hasattr(field, "fmtstr") else f"{field.length}s" for field in fields]
    return struct.Struct("<" + "".join(codes))


def offset_of(record: Struct, name: str) -> int:
    names = [field.name for field in record.subcons]
    return sum(field.sizeof() for field in record.subcons[: names.index(name)])
