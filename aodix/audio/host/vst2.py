"""The binary interface of VST2, as far as Aodix uses it."""

import ctypes
import struct
from ctypes import CFUNCTYPE, Structure, c_float, c_int32, c_ssize_t, c_void_p
from enum import IntEnum, IntFlag

ENTRY_POINTS = ("main", "VSTPluginMain", "main_macho")
EFFECT_MAGIC = int.from_bytes(b"VstP", "big")

MIDI_EVENT = struct.Struct("<3i12x4s4x")  # type, size, frame, bytes
MIDI_TYPE, MIDI_EVENT_SIZE = 1, 24  # the size does not count the first two fields
ENGLISH = 1


class PluginRequest(IntEnum):
    """What a host asks of a plugin."""

    OPEN = 0
    CLOSE = 1
    SET_PROGRAM = 2
    GET_PROGRAM = 3
    SET_PROGRAM_NAME = 4
    GET_PROGRAM_NAME = 5
    SET_SAMPLE_RATE = 10
    SET_BLOCK_SIZE = 11
    SWITCH_ON = 12
    GET_CHUNK = 23
    SET_CHUNK = 24
    TAKE_EVENTS = 25
    GET_NAME = 45
    IDLE = 53


class HostRequest(IntEnum):
    """What a plugin asks of its host."""

    VERSION = 1
    CURRENT_ID = 2
    TIME = 7
    TAKE_EVENTS = 8
    TEMPO_AT = 10
    AUTOMATABLE_PARAMETERS = 11
    SAMPLE_RATE = 16
    BLOCK_SIZE = 17
    VENDOR = 32
    PRODUCT = 33
    VENDOR_VERSION = 34
    CAN_DO = 37
    LANGUAGE = 38
    DIRECTORY = 41


class PluginFlag(IntFlag):
    """What a plugin says that it can do."""

    CAN_REPLACE = 0x10
    HAS_CHUNKS = 0x20


class TimeFlag(IntFlag):
    """Whether the song plays, and which fields of the time info are valid."""

    PLAYING = 0x2
    BEATS_VALID = 0x200
    TEMPO_VALID = 0x400
    BAR_VALID = 0x800
    CYCLE_VALID = 0x1000
    SIGNATURE_VALID = 0x2000
    ALL_VALID = BEATS_VALID | TEMPO_VALID | BAR_VALID | CYCLE_VALID | SIGNATURE_VALID


Dispatcher = CFUNCTYPE(c_ssize_t, c_void_p, c_int32, c_int32, c_ssize_t, c_void_p, c_float)
_Process = CFUNCTYPE(None, c_void_p, c_void_p, c_void_p, c_int32)


class Effect(Structure):
    """What a plugin's entry point returns."""

    _fields_ = (
        ("magic", c_int32),
        ("dispatch", Dispatcher),
        ("accumulate", _Process),
        ("set", CFUNCTYPE(None, c_void_p, c_int32, c_float)),
        ("get", CFUNCTYPE(c_float, c_void_p, c_int32)),
        *((name, c_int32) for name in ("programs", "parameters", "inputs", "outputs", "flags")),
        ("reserved", c_ssize_t * 2),
        ("unused", c_int32 * 4),
        ("objects", c_void_p * 2),
        ("unique_id", ctypes.c_uint32),
        ("version", c_int32),
        ("replace", _Process),
    )
