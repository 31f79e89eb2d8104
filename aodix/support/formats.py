"""Recognises files by content."""

import re
from enum import Enum

from aodix.errors import FormatError

# Enough for the furthest place a CRI signature can be.
HEAD_SIZE = 0x10004


class Format(Enum):
    """Each value is what the file is, and what to do with it."""

    AODIX = ("an Aodix project", "use `aodix2midi` or `aodix convert`")
    OLD_AODIX = ("a project of an Aodix older than version 4", "only version 4 projects can be read")
    JSON = ("a JSON document", "use `aodix convert`")
    MIDI = ("a MIDI file", "make a project of it with `aodix convert FILE -o song.adx`")
    AHX = ("an Amiga AHX module", "use `aodix2midi`, `aodix info` or `aodix convert`")
    CRI = ("CRI ADX/AHX game audio", "decode it with `aodix convert FILE -o sound.wav`")
    PRESET = ("a VST preset", "load it into a project with `aodix instance load-preset`")


def recognise(data: bytes) -> Format | None:
    magic = data[:4]
    if magic in (b"4XDA", b"ADX4"):
        return Format.AODIX
    if re.fullmatch(rb"[0-3]XDA|ADX[0-3]", magic):
        return Format.OLD_AODIX
    if magic == b"MThd" or (magic == b"RIFF" and data[8:12] == b"RMID"):
        return Format.MIDI
    if magic[:3] == b"THX":
        return Format.AHX
    if magic == b"CcnK":
        return Format.PRESET
    if magic[:2] == b"\x80\x00":
        audio_start = int.from_bytes(magic[2:], "big") + 4
        return Format.CRI if data[max(audio_start - 6, 0) : audio_start] == b"(c)CRI" else None
    # Byte-order marks and the zeros of UTF-16 may come before the brace.
    return Format.JSON if re.match(rb"[\xef\xbb\xbf\xff\xfe\0\s]{0,4096}([{\[]|//|/\*)", data) else None


def wrong_format(data: bytes, wanted: str) -> FormatError:
    """The error for a file that is not `wanted`, naming what it is instead."""
    if found := recognise(data):
        what, advice = found.value
        return FormatError.at(0, f"this is {what}, not {wanted}; {advice}")
    if not data:
        return FormatError.at(0, f"the file is empty, not {wanted}")
    return FormatError.at(0, f"not {wanted}: it starts with the bytes {data[:4].hex(' ')}")
