"""Lists and reads the members of zip archives, and packs files into one."""

import io
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from aodix.errors import FormatError
from aodix.files.names import clean_name, fitted
from aodix.files.sources import ZIP_MAGIC
from aodix.support import codepages

_ENCRYPTED, _NAME_IS_UTF8 = 0x1, 0x800
_UNICODE_NAME_FIELD = 0x7075
_FIELD_HEAD = struct.Struct("<2H")  # kind, size
_UNICODE_NAME_HEAD = struct.Struct("<BI")  # version, checksum of the stored name
_LOCAL_HEADER = struct.Struct("<4s22x2H")  # magic, sizes of the name and the extra fields
_LONGEST_NAME_BYTES, _LONGEST_SUFFIX, _DEEPEST = 200, 8, 12
_PACKED_HEAD = 4096  # bytes that unpack to a file's first few hundred, whatever the packer
_UNIX, _READABLE_BY_ALL = 3, 0o644 << 16


class Member(NamedTuple):
    """One file in a zip archive. `place` is its name as a relative path that cannot lead anywhere else.

    `obstacle` says why it cannot be read, if it cannot.
    """

    place: Path
    header_offset: int
    packed_size: int
    size: int
    checksum: int
    deflated: bool
    obstacle: str | None

    def read(self, archive: BinaryIO) -> bytes:
        data = self._unpacked(archive, self.packed_size, self.size + 1)
        if len(data) != self.size or zlib.crc32(data) != self.checksum:
            raise _damaged("a file in it does not match its checksum")
        return data

    def first_bytes(self, archive: BinaryIO, size: int) -> bytes:
        return self._unpacked(archive, min(self.packed_size, _PACKED_HEAD), size)

    def cut_out(self, archive: BinaryIO) -> "tuple[Member, bytes]":
        """The member with only its own bytes, still packed, so that the archive need not be kept."""
        size = self._seek_data(archive) - self.header_offset + self.packed_size
        archive.seek(self.header_offset)
        return self._replace(header_offset=0), archive.read(size)

    def _seek_data(self, archive: BinaryIO) -> int:
        if self.obstacle:
            raise FormatError(self.obstacle)
        with _zip_errors():
            archive.seek(self.header_offset)
            magic, name_size, extra_size = _LOCAL_HEADER.unpack(archive.read(_LOCAL_HEADER.size))
            if magic != ZIP_MAGIC:
                raise _damaged("a file is not where its list says")
            return archive.seek(name_size + extra_size, io.SEEK_CUR)

    def _unpacked(self, archive: BinaryIO, packed_size: int, most: int) -> bytes:
        self._seek_data(archive)
        with _zip_errors():
            packed = archive.read(packed_size)
            return (
                zlib.decompressobj(-zlib.MAX_WBITS).decompress(packed, most)
                if self.deflated
                else packed[:most]
            )


def list_members(archive: BinaryIO, encoding: str | None) -> list[Member]:
    """Its files, sorted by name. `encoding` is the code page of names that are not marked as Unicode."""
    with _zip_errors(), zipfile.ZipFile(archive) as opened:
        entries = opened.infolist()
    # Entries that share their bytes are how a small file unpacks to terabytes.
    if sum(entry.compress_size for entry in entries) > archive.seek(0, io.SEEK_END):
        raise _damaged("its files take more room than it has")
    members = []
    for entry in entries:
        name = _name(entry, encoding)
        # macOS adds a ._name beside each real file.
        if (place := _place(name)).name and not re.search(r"[\\/]$|(^|[\\/])\._[^\\/]*$", name):
            where = entry.header_offset, entry.compress_size, entry.file_size, entry.CRC
            members.append(
                Member(place, *where, entry.compress_type == zipfile.ZIP_DEFLATED, _obstacle(entry))
            )
    return sorted(members, key=lambda member: member.place.parts)


def pack_zip(files: Mapping[str, bytes | Path]) -> bytes:
    packed = io.BytesIO()
    write_zip(packed, files)
    return packed.getvalue()


def write_zip(stream: BinaryIO, files: Mapping[str, bytes | Path]) -> None:
    """Packs bytes, and stores files as they are: those are audio, which is large and hardly shrinks."""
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


def _obstacle(entry: zipfile.ZipInfo) -> str | None:
    if entry.flag_bits & _ENCRYPTED:
        return "it has a password; unpack the archive first"
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        return "it is packed by an unusual method; unpack the archive first"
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
    while len(fields) >= _FIELD_HEAD.size:
        kind, size = _FIELD_HEAD.unpack_from(fields)
        body, fields = fields[_FIELD_HEAD.size :][:size], fields[_FIELD_HEAD.size + size :]
        if kind == _UNICODE_NAME_FIELD and body.startswith(expected):
            return body.removeprefix(expected)
    return None


def _place(name: str) -> Path:
    parts = [clean_name(part) for part in re.split(r"[\\/]", name) if part.strip(" .")][-_DEEPEST:]
    return Path(
        *(fitted(part[:-_LONGEST_SUFFIX], part[-_LONGEST_SUFFIX:], _LONGEST_NAME_BYTES) for part in parts)
    )
