"""Recognises files by content."""

import re
from enum import Enum

from aodix.errors import FormatError

# Enough for the furthest place a CRI signature can be.
HEAD_SIZE = 0x10004
# What folders and archives are searched for. CRI audio goes under these names too.
PROJECT_SUFFIXES = (".adx", ".adxl", ".adx.gz")
SONG_SUFFIXES = (*PROJECT_SUFFIXES, ".ahx")
OTHER_INPUT_SUFFIXES = (".mid", ".midi", ".rmi", ".kar", ".json")


class Format(Enum):
    """Each value is what the file is, and what to do with it."""

    AODIX = ("an Aodix project", "use `aodix2midi` or `aodix convert`")
    OLD_AODIX = ("a project of an Aodix older than version 4", "only version 4 projects can be read")
    JSON = ("a JSON document", "use `aodix convert`")
    MIDI = ("a MIDI file", "make a project of it with `aodix convert FILE -o song.adx`")
    AHX = ("an Amiga AHX module", "use `aodix2midi`, `aodix info` or `aodix convert`")
    CRI = ("CRI ADX/AHX game audio", "decode it with `aodix convert FILE -o sound.wav`")
    PRESET = ("a VST preset", "load it into a project with `aodix instance load-preset`")


# Formats that people take for ours: where their mark is, and what they are.
_NEIGHBOURS = (
    (0, b"HVL", "a HivelyTracker module"),
    (0, b"PSY", "a Psycle song"),
    (0, b"Buzz", "a Buzz song"),
    (0, b"FLhd", "an FL Studio project"),
    (0, b"Extended Module", "a FastTracker module"),
    (0, b"IMPM", "an Impulse Tracker module"),
    (44, b"SCRM", "a Scream Tracker module"),
    (1080, b"M.K.", "a ProTracker module"),
    (0, b"AFS", "a CRI AFS archive; unpack it first"),
    (0, b"HCA\0", "CRI HCA audio"),
    (0, b"Rar!", "a RAR archive; unpack it first"),
    (0, b"7z\xbc\xaf", "a 7-Zip archive; unpack it first"),
    (2, b"-lh", "an LhA archive; unpack it first"),
)
_MAC_BINARY_HEADER = 128


def recognise(data: bytes) -> Format | None:
    magic = data[:4]
    if magic in (b"4XDA", b"ADX4"):
        return Format.AODIX
    if re.fullmatch(rb"[0-3]XDA|ADX[0-3]", magic):
        return Format.OLD_AODIX
    if magic == b"MThd" or (magic == b"RIFF" and data[8:12] == b"RMID"):
        return Format.MIDI
    if magic[:1] == b"\0" and data.startswith(b"MThd", _MAC_BINARY_HEADER):
        return Format.MIDI
    if magic[:3] == b"THX":
        return Format.AHX
    if magic == b"CcnK":
        return Format.PRESET
    if magic[:2] == b"\x80\x00":
        audio_start = int.from_bytes(magic[2:], "big") + 4
        return Format.CRI if data[max(audio_start - 6, 0) : audio_start] == b"(c)CRI" else None
    # Byte-order marks and the zeros of UTF-16 may come before the brace.
    if re.match(rb"[\xef\xbb\xbf\xff\xfe\0\s]{0,4096}([{\[]|//|/\*)", data):
        return Format.JSON
    return Format.MIDI if b"MThd\0\0\0\6" in data[:1024] else None


def is_module_json(data: bytes) -> bool:
    return re.search(rb'"format"\s*:\s*"\s*(?i:ahx)\s*"', data.replace(b"\0", b"")) is not None  # UTF-16 too


def refusal(found: Format, wanted: str, file: str | None = None) -> FormatError:
    what, advice = found.value
    return FormatError(f"this is {what}, not {wanted}; {advice}", file=file, place="offset 0x0")


def wrong_format(data: bytes, wanted: str) -> FormatError:
    """The error for a file that is not `wanted`, naming what it is instead."""
    if found := recognise(data):
        return refusal(found, wanted)
    for offset, mark, what in _NEIGHBOURS:
        if data.startswith(mark, offset):
            return FormatError.at(offset, f"not {wanted}: aodix does not read {what}")
    if not data:
        return FormatError.at(0, f"the file is empty, not {wanted}")
    return FormatError.at(0, f"not {wanted}: it starts with the bytes {data[:4].hex(' ')}")
