"""Lists and reads the members of zip archives, and packs files into one."""

import io
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import BinaryIO, NamedTuple

from aodix.errors import FormatError
from aodix.files.containers import ZIP_END_MAGIC
from aodix.files.names import clean_name, fitted
from aodix.files.sources import ZIP_MAGIC
from aodix.files.streams import BLOCK_SIZE, Window, blocks_of, inflated
from aodix.support import codepages

HAS_PASSWORD = "it has a password; unpack the archive first"
UNUSUAL_METHOD = "it is packed by an unusual method; installing 7-Zip and running again is enough"

_LIST_ENTRY_MAGIC = b"PK\1\2"
_ENCRYPTED, _SIZES_FOLLOW, _NAME_IS_UTF8 = 0x1, 0x8, 0x800
_UNICODE_NAME_FIELD, _LARGE_SIZES_FIELD = 0x7075, 0x1
_LARGE_SIZES, _SIZE_IN_FIELD = struct.Struct("<2Q"), 0xFFFFFFFF  # size, packed size
_FIELD_HEAD = struct.Struct("<2H")  # kind, size
_UNICODE_NAME_HEAD = struct.Struct("<BI")  # version, checksum of the stored name
# Magic, version, flags, method, time, day, checksum, packed size, size, and the sizes of the name and the extra fields.
_LOCAL_HEADER = struct.Struct("<4sBx4H3I2H")
_SIZES, _SIZES_MAGIC = struct.Struct("<3I"), b"PK\7\x08"  # checksum, packed size, size
_RECORD = re.compile(b"|".join([ZIP_MAGIC, _LIST_ENTRY_MAGIC, _SIZES_MAGIC]))
_NO_FILE = re.compile(r"[\\/]$|^__MACOSX/(.*/)?\._[^/]*$")  # a folder, or macOS's notes on a file
_FIRST_YEAR = 1980
_NEWEST_VERSION, _LAST_METHOD = 63, 99
_LONGEST_NAME_BYTES, _LONGEST_SUFFIX, _DEEPEST = 200, 8, 12
_PACKED_HEAD = 4096  # bytes that unpack to a file's first few hundred, whatever the packer
_UNIX, _READABLE_BY_ALL = 3, 0o644 << 16


class Member(NamedTuple):
    """One file in a zip archive. `place` is its name as a relative path that cannot lead anywhere else.

    `obstacle` says why it cannot be read, if it cannot. `date` is in seconds since 1970.
    """

    place: Path
    header_offset: int
    packed_size: int
    size: int
    checksum: int
    deflated: bool
    obstacle: str | None
    date: float | None = None

    @classmethod
    def holding(cls, place: Path, data: bytes) -> "tuple[Member, bytes]":
        """Make a member of a file from another kind of archive, and return it with the bytes to read it from.

        Those are packed, so that they take little memory.
        """
        packed = zlib.compress(data, 1, -zlib.MAX_WBITS)
        header = ZIP_MAGIC.ljust(_LOCAL_HEADER.size, b"\0")
        return cls(place, 0, len(packed), len(data), zlib.crc32(data), True, None), header + packed

    def read(self, archive: Window) -> bytes:
        """Its whole content, unpacked."""
        return b"".join(self.blocks(archive))

    def blocks(self, archive: Window) -> Iterator[bytes]:
        """Its content in blocks. Raises a `FormatError` at the end if its size or checksum is wrong."""
        packed = blocks_of(self.packed(archive))
        size = checksum = 0
        with _zip_errors():
            for block in inflated(packed) if self.deflated else packed:
                size, checksum = size + len(block), zlib.crc32(block, checksum)
                if size > self.size:
                    break
                yield block
        if (size, checksum) != (self.size, self.checksum):
            raise _damaged("a file in it does not match its checksum")

    def first_bytes(self, archive: Window, size: int) -> bytes:
        """Up to `size` bytes from the start of its content, without unpacking the rest."""
        packed = self.packed(archive).read(_PACKED_HEAD)
        with _zip_errors():
            return (
                zlib.decompressobj(-zlib.MAX_WBITS).decompress(packed, size)
                if self.deflated
                else packed[:size]
            )

    def cut_out(self, archive: Window) -> "tuple[Member, bytes]":
        """The member with only its own bytes, still packed, so that the archive need not be kept."""
        size = self._data_offset(archive) - self.header_offset + self.packed_size
        return self._replace(header_offset=0), archive.peek(self.header_offset, size)

    def packed(self, archive: Window) -> Window:
        """Its data as the archive stores it."""
        return archive.part(self._data_offset(archive), self.packed_size)

    def _data_offset(self, archive: Window) -> int:
        if self.obstacle:
            raise FormatError(self.obstacle)
        header = archive.peek(self.header_offset, _LOCAL_HEADER.size)
        if self.header_offset < 0 or len(header) < _LOCAL_HEADER.size or not header.startswith(ZIP_MAGIC):
            raise _damaged("a file is not where its list says")
        *_, name_size, extra_size = _LOCAL_HEADER.unpack(header)
        return int(self.header_offset + _LOCAL_HEADER.size + name_size + extra_size)


def list_members(archive: Window, encoding: str | None) -> tuple[list[Member], FormatError | None]:
    """The files of a zip, sorted by name, and any fault that may hide others.

    `encoding` is the code page of names that are not marked as Unicode.
    """
    entries, fault = _listed(archive), None
    # Entries that share their bytes are how a small file unpacks to terabytes.
    if sum(entry.compress_size for entry in entries) > archive.size:
        raise _damaged("its files take more room than it has")
    first = min((entry.header_offset for entry in entries), default=None)
    # A list that does not start with the first file is that of another zip, within this one or after it.
    if first is None or (first >= _LOCAL_HEADER.size and ZIP_MAGIC in archive.peek(0, 2 * len(ZIP_MAGIC))):
        unlisted, end, whole = _by_headers(archive)
        entries = unlisted + [entry for entry in entries if entry.header_offset >= end]
        fault = None if whole else _damaged("its list of files is missing, so some may be too")
    members = []
    for entry in entries:
        name = _name(entry, encoding)
        if (place := safe_place(name)).name and not _NO_FILE.search(name):
            where = entry.header_offset, entry.compress_size, entry.file_size, entry.CRC
            deflated = entry.compress_type == zipfile.ZIP_DEFLATED
            members.append(
                Member(place, *where, deflated, _obstacle(entry, archive), local_date(*entry.date_time))
            )
    return sorted(members, key=lambda member: member.place.parts), fault


def local_date(year: int, month: int, day: int, hour: int, minute: int, second: int) -> float | None:
    """A date from an archive in seconds since 1970, or None. Archives write the year 1980 for no date."""
    with suppress(ValueError, OverflowError, OSError):
        if year > _FIRST_YEAR:
            return datetime(year, month, day, hour, minute, second).timestamp()
    return None


def unbroken_size(archive: Window) -> int:
    """The number of bytes at the start of a zip in which its files follow each other without a gap.

    Only the files' own headers are read.
    """
    at = 0
    while archive.peek(at, len(ZIP_MAGIC)) == ZIP_MAGIC and (header := _local_entry(archive, at)):
        entry, data_at = header
        end = data_at + entry.compress_size
        if entry.flag_bits & _SIZES_FOLLOW or not _RECORD.match(archive.peek(end, len(ZIP_MAGIC))):
            break
        at = end
    return at


def _listed(archive: Window) -> list[zipfile.ZipInfo]:
    """The entries in the list at a zip's end. There are none if it is lost, or names files on other floppies."""
    with suppress(FormatError), _zip_errors(), zipfile.ZipFile(archive) as opened:
        entries = opened.infolist()
        if not any(entry.volume or entry.header_offset < 0 for entry in entries):
            return entries
    return []


def _by_headers(archive: Window) -> tuple[list[zipfile.ZipInfo], int, bool]:
    """Find the files of a zip by the header before each.

    Returns their entries, where they end, and whether they lead without a gap from its start up to a list.
    """
    entries: list[zipfile.ZipInfo] = []
    unsized: dict[int, zipfile.ZipInfo] = {}  # by where their data starts; their sizes follow that
    position, end, unbroken = 0, None, True
    while found := _next_record(archive, position):
        at, magic = found
        position = at + len(magic)
        sizes_at = position if magic == _SIZES_MAGIC else at - _SIZES.size
        if unsized and len(sizes := archive.peek(sizes_at, _SIZES.size)) == _SIZES.size:
            checksum, packed_size, size = _SIZES.unpack(sizes)
            if entry := unsized.pop(min(at, sizes_at) - packed_size, None):
                entry.CRC, entry.compress_size, entry.file_size = checksum, packed_size, size
                while entries[-1] is not entry:  # those are in a zip that it stores
                    entries.pop()
                unsized.clear()
                end = sizes_at + _SIZES.size
        if magic == _LIST_ENTRY_MAGIC and at == end and not unsized:
            return entries, at, unbroken
        if magic == ZIP_MAGIC and (header := _local_entry(archive, at)):
            entry, data_at = header
            entries.append(entry)
            if not unsized:
                # Before the first file there may be a floppy's mark or a program, but not part of a file.
                unbroken &= at == end if end else at <= len(ZIP_MAGIC) or archive.peek(0, 2) == b"MZ"
            if entry.flag_bits & _SIZES_FOLLOW:
                unsized[data_at], entry.compress_size = entry, archive.size
            elif _RECORD.match(archive.peek(end := data_at + entry.compress_size, 4)) or end == archive.size:
                position = end
    if not (entries or archive.peek(0, 4) == ZIP_END_MAGIC):
        raise _damaged("no file can be found in it")
    return entries, archive.size, not entries


def _next_record(archive: Window, start: int) -> tuple[int, bytes] | None:
    size = _LOCAL_HEADER.size
    while len(block := archive.peek(start, size)) >= len(ZIP_MAGIC):
        if found := _RECORD.search(block):
            return start + found.start(), found[0]
        start, size = start + len(block) - len(ZIP_MAGIC) + 1, min(2 * size, BLOCK_SIZE)
    return None


def _local_entry(archive: Window, at: int) -> tuple[zipfile.ZipInfo, int] | None:
    """The file whose header is at this offset, and where its data starts, unless that only looks like a header."""
    header = archive.peek(at, _LOCAL_HEADER.size).ljust(_LOCAL_HEADER.size, b"\0")
    _, version, flags, method, time, day, checksum, packed_size, size, name_size, extra_size = (
        _LOCAL_HEADER.unpack(header)
    )
    if version > _NEWEST_VERSION or method > _LAST_METHOD or not 0 < name_size <= _PACKED_HEAD:
        return None
    name_at = at + _LOCAL_HEADER.size
    name = archive.peek(name_at, name_size)
    if not name or b"\0" in name:
        return None
    entry = zipfile.ZipInfo(name.decode("utf-8" if flags & _NAME_IS_UTF8 else "cp437", "replace"))
    entry.header_offset, entry.flag_bits, entry.compress_type = at, flags, method
    entry.CRC, entry.compress_size, entry.file_size = checksum, packed_size, size
    entry.date_time = (
        _FIRST_YEAR + (day >> 9),
        day >> 5 & 15,
        day & 31,
        time >> 11,
        time >> 5 & 63,
        2 * (time & 31),
    )
    entry.extra = archive.peek(name_at + name_size, min(extra_size, _PACKED_HEAD))
    if size == _SIZE_IN_FIELD and (large := _field(entry.extra, _LARGE_SIZES_FIELD)[: _LARGE_SIZES.size]):
        entry.file_size, entry.compress_size = _LARGE_SIZES.unpack(large.ljust(_LARGE_SIZES.size, b"\0"))
    return entry, name_at + name_size + extra_size


def pack_zip(files: Mapping[str, bytes | Path]) -> bytes:
    """The bytes of a zip archive of these files. See `write_zip`."""
    packed = io.BytesIO()
    write_zip(packed, files)
    return packed.getvalue()


def write_zip(stream: BinaryIO, files: Mapping[str, bytes | Path]) -> None:
    """Write a zip archive of these files, by name.

    Content in bytes is compressed. Content in a file is stored as it is: that is audio, which is large and hardly
    shrinks.
    """
    import shutil

    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)  # dated 1980, so that the same files give the same bytes
            entry.create_system, entry.external_attr = _UNIX, _READABLE_BY_ALL
            if isinstance(content, bytes):
                archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
                continue
            entry.file_size = content.stat().st_size
            with content.open("rb") as original, archive.open(entry, "w") as member:
                shutil.copyfileobj(original, member)


def _damaged(cause: object) -> FormatError:
    return FormatError(f"the zip archive is damaged or cut short ({cause})")


@contextmanager
def _zip_errors() -> Iterator[None]:
    try:
        yield
    except (
        zipfile.BadZipFile,
        zlib.error,
        struct.error,
        EOFError,
        ValueError,
        OverflowError,
        NotImplementedError,
    ) as error:
        raise _damaged(error) from None


def _obstacle(entry: zipfile.ZipInfo, archive: Window) -> str | None:
    if entry.flag_bits & _ENCRYPTED:
        return HAS_PASSWORD
    if entry.header_offset + entry.compress_size >= archive.size:
        return _damaged("a file in it is not whole").cause
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        return UNUSUAL_METHOD
    return None


def _name(entry: zipfile.ZipInfo, encoding: str | None) -> str:
    if entry.flag_bits & _NAME_IS_UTF8:
        return entry.orig_filename
    stored = entry.orig_filename.encode("cp437")
    with suppress(UnicodeError):  # macOS writes UTF-8 without saying so
        return (_unicode_field(entry.extra, stored) or stored).decode()
    return codepages.decode(stored, encoding or "cp437")


def _unicode_field(fields: bytes, stored_name: bytes) -> bytes | None:
    """Info-ZIP's second name, unless the member was renamed after that was written."""
    expected = _UNICODE_NAME_HEAD.pack(1, zlib.crc32(stored_name))
    body = _field(fields, _UNICODE_NAME_FIELD)
    return body.removeprefix(expected) if body.startswith(expected) else None


def _field(fields: bytes, wanted: int) -> bytes:
    """The body of a member's extra field of that kind, or nothing."""
    at = 0
    while at + _FIELD_HEAD.size <= len(fields):
        kind, size = _FIELD_HEAD.unpack_from(fields, at)
        at += _FIELD_HEAD.size + size
        if kind == wanted:
            return fields[at - size : at]
    return b""


def safe_place(name: str) -> Path:
    """A name from an archive as a relative path that any disk holds, and that leads nowhere else."""
    parts = [clean_name(part) for part in re.split(r"[\\/]", name) if part.strip(" .")][-_DEEPEST:]
    if parts and re.search(r"(^|[\\/])\._[^\\/]*$", name):  # by that dot, macOS's notes on a file are known
        parts[-1] = "." + parts[-1]
    return Path(
        *(fitted(part[:-_LONGEST_SUFFIX], part[-_LONGEST_SUFFIX:], _LONGEST_NAME_BYTES) for part in parts)
    )
