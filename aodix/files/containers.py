"""Recognises the files that hold other files: archives, packed files, and images of discs and disks."""

import re
import struct
import zlib
from collections.abc import Callable
from enum import Enum
from typing import TypeAlias

from aodix.files.formats import recognise, song_format_of
from aodix.files.sources import GZIP_MAGIC, ZIP_MAGIC

Peek: TypeAlias = Callable[[int, int], bytes]  # by offset, which counts from the end if negative, and size


class Container(Enum):
    """A kind of file that holds others. Each value is what messages call it."""

    ZIP = "zip archive"
    TAR = "tar archive"
    GZIP = "gzip file"
    BZIP2 = "bzip2 file"
    XZ = "xz file"
    IMAGE = "image"
    FOR_7_ZIP = "archive"
    CLOSED = "backup"  # neither we nor 7-Zip can open it


# The start of each raw sector of a CD. The first sector's address, 00:02:00, follows it.
SECTOR_SYNC = b"\0" + b"\xff" * 10 + b"\0"
WINDOWS_BACKUP_MAGIC = b"TAPE"
ZIP_END_MAGIC = b"PK\5\6"

_FOR_7_ZIP = rb"Rar!\x1a|7z\xbc\xaf|MSCF\0\0\0\0"
_MARKS = [
    (Container.ZIP, rb"(PK00|PK\x07\x08)?PK\x03\x04"),  # on floppies, a mark comes first
    (Container.GZIP, rb"\x1f\x8b\x08"),
    (Container.BZIP2, rb"BZh[1-9]1AY&SY"),
    (Container.XZ, rb"\xfd7zXZ\0"),
    (Container.FOR_7_ZIP, _FOR_7_ZIP + rb"|..-lh[0-7d]-|\x60\xea.[\0-\x0a].{6}\x02"),
    (Container.CLOSED, rb".{7}\*\*ACE\*\*"),
    (Container.TAR, rb".{257}ustar(?:  )?\0"),
    (Container.IMAGE, rb"TAPE.{4}.[\0-\3]|" + re.escape(SECTOR_SYNC)),
]
# These patterns stay text until they are used, since converting one song needs none of them.
_START = b"(?s)" + b"|".join(b"(?P<%s>%s)" % (kind.name.encode(), mark) for kind, mark in _MARKS)
_SUFFIXES = {
    Container.ZIP: r"zip|z\d\d",
    Container.TAR: "tar",
    Container.GZIP: r"tgz|tar\.gz",
    Container.BZIP2: "bz2|tbz2?",
    Container.XZ: "xz|txz",
    Container.IMAGE: "iso|nrg|bin|mdf|cdi|cdr|toast|bkf|img|ima|dd|raw|vhd|vdi|vmdk",
    Container.FOR_7_ZIP: r"7z|rar|cab|lha|lzh|arj|wim|dmg|zst|lzma|tar\.z",
    Container.CLOSED: "ace|sitx?|zoo|daa|uif|isz|gho|tib|qic",
}
_NAME = r"(?i)\.(?:" + "|".join(f"(?P<{kind.name}>{each})" for kind, each in _SUFFIXES.items()) + ")$"
_PACKING_SUFFIX = r"(?i)\.(gz|bz2|xz|(?P<tar>tgz|tbz2?|txz))$"
# File systems that start with zeros: ISO 9660, UDF, ISO 9660 after Nero's 150 empty sectors, ext and HFS+.
_LATE_MARKS = (
    (32769, b"CD001"),
    (32769, b"BEA01"),
    (339969, b"CD001"),
    (1080, b"\x53\xef"),
    (1024, b"H+\0\4"),
)
_BOOT_MARK_AT, _BOOT_MARK = 510, b"\x55\xaa"
_MAC_NOTES = b"\0\5\x16\7"  # what macOS keeps on `a.zip` in `._a.zip`
_FURTHEST_MARK = 340_000
_PE_HEADER = struct.Struct("<4s2xH12xHH")  # magic, sections, size of the further header, flags
_PE_SECTION = struct.Struct("<8s8x2I16x")  # name, size, offset
_PE_OFFSET, _IS_LIBRARY, _MOST_SECTIONS = slice(0x3C, 0x40), 0x2000, 96
_PAYLOAD_LEAD = 4096  # settings may lie between a program and its archive
_ZIP_TAIL = 0x10000 + 22  # a zip's last record, with the longest comment


def has_container_name(name: str) -> bool:
    """Whether a search that goes by names should glance at this file."""
    return name.lower().endswith((".gz", ".exe")) or re.search(_NAME, name) is not None


def container_of(name: str, head: bytes, peek: Peek) -> Container | None:
    """The kind of container that a file is, if any. `peek` is used only where its first bytes leave that open."""
    if song_format_of(head) or head.startswith(_MAC_NOTES):
        return None
    if head.startswith(b"MZ") and (found := _after_program(head, peek)):
        return found
    if marked := re.match(_START, head):
        found = Container[str(marked.lastgroup)]
        return found if found is not Container.GZIP or _packs_a_container(name, head) else None
    named = re.search(_NAME, name)
    if (named or head.startswith(_BOOT_MARK, _BOOT_MARK_AT)) and not _is_input(head):
        return Container[str(named.lastgroup)] if named else Container.IMAGE
    if head and not any(head) and any(peek(at, len(mark)) == mark for at, mark in _LATE_MARKS):
        return Container.IMAGE
    if name.lower().endswith(".exe") and not head.startswith(b"MZ"):
        return _zip_at_end(peek)
    return None


def unpacked_name(name: str) -> str:
    """The name of what a gzip, bzip2 or xz file holds."""
    return re.sub(_PACKING_SUFFIX, lambda suffix: ".tar" if suffix["tar"] else "", name)


def _is_input(head: bytes) -> bool:
    """Whether a file is one of our inputs, though it is named like a container.

    Game audio and MIDI go under names such as `.bin` too. No input starts with many zeros, as images do.
    """
    return any(head[:16]) and recognise(head) is not None


def _packs_a_container(name: str, head: bytes) -> bool:
    """Whether a gzip file holds a container. Any other is an input as it is, or none of our business."""
    try:
        start = zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(head, _FURTHEST_MARK)
    except zlib.error:
        start = b""
    if start.startswith((GZIP_MAGIC, b"MZ")):
        return True
    return (
        container_of(unpacked_name(name), start[: len(head)], lambda at, size: start[at:][:size]) is not None
    )


def _after_program(head: bytes, peek: Peek) -> Container | None:
    """The kind of archive in a self-extracting program, or None for any other program."""
    header_at = int.from_bytes(head[_PE_OFFSET], "little")
    header = head[header_at:][: _PE_HEADER.size].ljust(_PE_HEADER.size, b"\0")
    magic, count, further, flags = _PE_HEADER.unpack(header)
    if magic != b"PE\0\0":  # those of DOS and Windows 3 are small
        payload = peek(0, _ZIP_TAIL)
    elif flags & _IS_LIBRARY:
        return None
    else:
        table = peek(header_at + _PE_HEADER.size + further, min(count, _MOST_SECTIONS) * _PE_SECTION.size)
        sections = _PE_SECTION.iter_unpack(table[: len(table) - len(table) % _PE_SECTION.size])
        # WinZip keeps its archive in a section, and the others after the last one.
        end = max((at + size for name, size, at in sections if name != b"_winzip_"), default=0)
        payload = peek(end, _PAYLOAD_LEAD)
    if found := re.search(_FOR_7_ZIP + b"|" + ZIP_MAGIC + rb"[\x0a-\x3f]\0", payload):
        return Container.ZIP if found[0].startswith(ZIP_MAGIC) else Container.FOR_7_ZIP
    return _zip_at_end(peek)


def _zip_at_end(peek: Peek) -> Container | None:
    return Container.ZIP if ZIP_END_MAGIC + bytes(4) in peek(-_ZIP_TAIL, _ZIP_TAIL) else None
