"""Recognises files by their content, and outputs by their suffix."""

import re
import zlib
from enum import Enum

from aodix.errors import FormatError
from aodix.support.messages import Message, advised

# Enough for the furthest place a CRI signature can be.
HEAD_SIZE = 0x10004
# What folders and archives are searched for. CRI audio goes under these names too.
PROJECT_SUFFIXES = (".adx", ".adxl", ".adx.gz")
SONG_SUFFIXES = (*PROJECT_SUFFIXES, ".ahx")
OTHER_INPUT_SUFFIXES = (".mid", ".midi", ".rmi", ".kar", ".json")
LISTENING_SUFFIXES = (".mp3", ".ogg")  # they are lossy
AUDIO_SUFFIXES = (".wav", ".flac", *LISTENING_SUFFIXES)
# What the samplers of Aodix's time loaded.
SAMPLE_SUFFIXES = (
    *(".wav", ".wave", ".aif", ".aiff", ".aifc", ".flac", ".ogg", ".mp3", ".rex", ".rx2", ".w64"),
    *(".sf2", ".sfz", ".dls", ".gig", ".akp", ".nki", ".exs"),
)
# Enough to tell a song or an archive from the other files of a drive.
GLANCE_SIZE = 1024
# Every project is a little larger than this, for its tables of patterns.
TABLES_SIZE = 2_900_000

PROJECT_START = re.compile(rb"(4XDA|ADX4).[\x0f\x10]\0\0", re.DOTALL)  # with a version near 4000
_MODULE_START = re.compile(rb"THX[\0\1]")
_UNNAMED_TRACK = b"---" + bytes(29)
_GZIP_WINDOW = zlib.MAX_WBITS | 16


class FileFormat(Enum):
    """A kind of file that aodix knows. Each value says what the file is, and what to do with it."""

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
_FENCED_JSON = re.compile(rb"[\xef\xbb\xbf\xff\xfe\s]*(```|~~~)[^\n]*\n\s*\{")


def recognise(data: bytes) -> FileFormat | None:
    """The format of a file, judged by its first bytes, or None if aodix knows none such."""
    magic = data[:4]
    if magic in (b"4XDA", b"ADX4"):
        return FileFormat.AODIX
    if re.fullmatch(rb"[0-3]XDA|ADX[0-3]", magic):
        return FileFormat.OLD_AODIX
    if magic == b"MThd" or (magic == b"RIFF" and data[8:12] == b"RMID"):
        return FileFormat.MIDI
    if magic[:1] == b"\0" and data.startswith(b"MThd", _MAC_BINARY_HEADER):
        return FileFormat.MIDI
    if magic[:3] == b"THX":
        return FileFormat.AHX
    if magic == b"CcnK":
        return FileFormat.PRESET
    if magic[:2] == b"\x80\x00":
        audio_start = int.from_bytes(magic[2:], "big") + 4
        return FileFormat.CRI if data[max(audio_start - 6, 0) : audio_start] == b"(c)CRI" else None
    # Byte-order marks and the zeros of UTF-16 may come before the brace.
    if re.match(rb"[\xef\xbb\xbf\xff\xfe\0\s]{0,4096}([{\[]|//|/\*)", data):
        return FileFormat.JSON
    if _FENCED_JSON.match(data[:HEAD_SIZE].replace(b"\0", b"")):
        return FileFormat.JSON
    return FileFormat.MIDI if b"MThd\0\0\0\6" in data[:1024] else None


def song_format_of(head: bytes) -> FileFormat | None:
    """The format of a project or module with these first bytes, strictly enough for a file of any name."""
    if head.startswith(b"\x1f\x8b"):
        try:
            head = zlib.decompressobj(_GZIP_WINDOW).decompress(head, GLANCE_SIZE)
        except zlib.error:
            return None
    if PROJECT_START.match(head):
        return FileFormat.AODIX
    return FileFormat.AHX if _MODULE_START.match(head) else None


def has_unnamed_tracks(data: bytes, fewest: int) -> bool:
    """Whether the bytes hold at least `fewest` unnamed tracks, which marks them as a project's patterns."""
    return data.count(_UNNAMED_TRACK) >= fewest


def is_module_json(data: bytes) -> bool:
    """Whether a JSON document says that it holds an AHX module."""
    return re.search(rb'"format"\s*:\s*"\s*(?i:ahx)\s*"', data.replace(b"\0", b"")) is not None  # UTF-16 too


def refusal(found: FileFormat, wanted: str, file: str | None = None) -> FormatError:
    """The error for a file of a known format that is not the `wanted` one, with advice on what to do with it."""
    what, advice = found.value
    return FormatError(advised(f"this is {what}, not {wanted}", advice), file=file, place="offset 0x0")


def wrong_format(data: bytes, wanted: str) -> FormatError:
    """The error for a file that is not `wanted`, naming what it is instead."""
    if found := recognise(data):
        return refusal(found, wanted)
    for offset, mark, what in _NEIGHBOURS:
        if data.startswith(mark, offset):
            return FormatError.at(offset, f"not {wanted}: aodix does not read {what}")
    if not data:
        return FormatError.at(0, f"the file is empty, not {wanted}")
    if has_unnamed_tracks(data[:HEAD_SIZE], 8):
        return FormatError.at(
            0, "this is what is left of an Aodix project whose start is lost or overwritten"
        )
    start = f"it starts with the bytes {data[:4].hex(' ')}"
    return FormatError.at(0, Message(f"not {wanted}: {start}", f"this is not {wanted}", start))
