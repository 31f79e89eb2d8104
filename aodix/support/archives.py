"""Reads zip archives in memory, and packs files into one."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from aodix.errors import FileError, FormatError
from aodix.support.formats import OTHER_INPUT_SUFFIXES, SONG_SUFFIXES
from aodix.support.limits import MIB, Limits
from aodix.support.safetext import for_file_name

# What a member counts for at least, so that a million empty ones are a bomb too.
_SMALLEST_MEMBER = 64 * 1024
_UTF8_NAME, _ENCRYPTED = 0x800, 0x1
_LONGEST_NAME, _DEEPEST = 120, 12


class Member(NamedTuple):
    """`place` is its name as a relative path that cannot lead anywhere else."""

    number: int
    place: Path


def members(stream: BinaryIO, searches: tuple[tuple[str, ...], ...], limits: Limits) -> list[Member]:
    """Those with the first group of suffixes that any has. Together they must be within the size limit."""
    with _archive(stream) as archive:
        entries = archive.infolist()
    for suffixes in searches:
        found = [(n, entry) for n, entry in enumerate(entries) if entry.filename.lower().endswith(suffixes)]
        size = sum(max(entry.file_size, _SMALLEST_MEMBER) for _, entry in found) / MIB
        limits.enforce("unpacked_mib", size, f"it unpacks to {size:,.0f} MiB of data")
        # macOS adds a ._name beside each real file.
        if wanted := [Member(n, _place(e)) for n, e in found if not re.search(r"(^|[\\/])\._", e.filename)]:
            return sorted(wanted, key=lambda member: member.place)
    raise FileError(f"this zip archive holds no {' or '.join(searches[0])} files")


def read_member(stream: BinaryIO, number: int) -> bytes:
    with _archive(stream) as archive:
        entry = archive.infolist()[number]
        if entry.flag_bits & _ENCRYPTED:
            raise FormatError("it has a password; unpack the archive first")
        # Python bounds the output of only these two methods by the announced size.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise FormatError("it is packed by an unusual method; unpack the archive first")
        with archive.open(entry) as member:
            return member.read(entry.file_size + 1)


def only_member(stream: BinaryIO, limits: Limits) -> bytes:
    found = members(stream, (SONG_SUFFIXES, OTHER_INPUT_SUFFIXES), limits)
    if len(found) > 1:
        raise FileError(f"this zip archive holds {len(found)} songs; unpack one, or convert all with --to")
    return read_member(stream, found[0].number)


def pack_zip(files: Mapping[str, bytes]) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)  # dated 1980, so that the same files give the same bytes
            entry.create_system, entry.external_attr = 3, 0o644 << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


@contextmanager
def _archive(stream: BinaryIO) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(stream) as archive:
            yield archive
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        ValueError,
        OverflowError,
        NotImplementedError,
    ) as error:
        raise FormatError(f"the zip archive is damaged or cut short ({error})") from None


def _place(entry: zipfile.ZipInfo) -> Path:
    name = entry.filename
    if not entry.flag_bits & _UTF8_NAME:
        with suppress(UnicodeError):  # macOS writes UTF-8 without saying so
            name = name.encode("cp437").decode()
    parts = [part for part in re.split(r"[\\/]", name) if part.strip(" .")]
    return Path(*(for_file_name(part[-_LONGEST_NAME:]) for part in parts[-_DEEPEST:]))
