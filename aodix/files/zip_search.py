"""Searches a zip archive and those within it, and refuses one that is built to exhaust the computer."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

from aodix.errors import AodixError, FileError, FormatError, LimitError
from aodix.files.archives import Member, list_members
from aodix.files.formats import (
    EMPTY_PROJECT_SIZE,
    GLANCE_SIZE,
    OTHER_INPUT_SUFFIXES,
    SONG_SUFFIXES,
    FileFormat,
    closed_archive,
    song_format_of,
)
from aodix.files.inputs import Input, Search
from aodix.files.sources import GZIP_MAGIC, ZIP_MAGIC, opened
from aodix.support.limits import MIB, Limits

# What a song or an inner archive counts for at least, so that a million empty ones are a bomb too.
_SMALLEST_MEMBER = 64 * 1024
_LISTED_NAME = 4 * 1024  # and each name in an inner archive
_LIST_ENTRY_MAGIC = b"PK\1\2"
_DEEPEST_NESTING = 8


class ZipSearch:
    """The search of one archive. `unsearched` is called with each part that cannot be looked into, and why."""

    def __init__(
        self, search: Search, limits: Limits, encoding: str | None, unsearched: Callable[[Path, str], None]
    ) -> None:
        self.search, self.limits, self.encoding, self.unsearched = search, limits, encoding, unsearched
        self._counted_bytes = 0

    def inputs_in(self, archive: Input) -> list[Input]:
        """The wanted members. Their places in a mirrored tree are below the archive's `relative`."""
        with opened(archive.source()) as stream:
            return self._members(archive, stream, depth=0)

    def _members(self, archive: Input, stream: BinaryIO, depth: int) -> list[Input]:
        found: list[Input] = []
        obstacles: dict[str, None] = {}
        for member in list_members(stream, self.encoding):
            place, name = member.place, member.place.name
            inner = archive._replace(
                path=archive.path / place,
                relative=archive.relative / place,
                home=archive.home and archive.home / place,
                member=member,
            )
            by_name, named_zip = self.search.wants_name(name), name.lower().endswith(".zip")
            head = b""
            try:
                if by_name or named_zip or self.search.by_content:
                    head = member.first_bytes(stream, GLANCE_SIZE)
            except FormatError as error:
                if by_name:
                    self._count(_SMALLEST_MEMBER)
                    found.append(
                        inner._replace(problem=FormatError(error.cause, file=str(inner.path)), data=None)
                    )
                else:
                    obstacles[error.cause] = None
                continue
            if head.startswith(ZIP_MAGIC):
                found += self._nested(inner, member, stream, depth + 1)
            elif by_name or self.search.wants_content(head):
                self._count(max(member.size - _free_bytes(head), _SMALLEST_MEMBER))
                if archive.data is not None or depth:
                    own, data = member.cut_out(stream)
                    inner = inner._replace(member=own, data=data)
                found.append(inner)
            elif why := closed_archive(name, head):
                self.unsearched(inner.path, why)
        for why in obstacles:
            self.unsearched(archive.path, why)
        return found

    def _nested(self, archive: Input, member: Member, outer: BinaryIO, depth: int) -> list[Input]:
        if depth > _DEEPEST_NESTING:
            raise LimitError(
                f"it has zip archives more than {_DEEPEST_NESTING} deep within each other; unpack it first"
            )
        # Only what unpacking adds counts, so that a large backup of backups is no bomb.
        self._count(max(member.size - member.packed_size, _SMALLEST_MEMBER))
        if member.size > self.limits.unpacked_mib * MIB:
            self.unsearched(
                archive.path, "it is too large to be read within another archive; unpack that first"
            )
            return []
        try:
            data = member.read(outer)
            self._count(_LISTED_NAME * data.count(_LIST_ENTRY_MAGIC))
            return self._members(as_folder(archive), io.BytesIO(data), depth)
        except FormatError as error:
            self.unsearched(archive.path, error.cause)
            return []

    def _count(self, size: int) -> None:
        self._counted_bytes += size
        mebibytes = self._counted_bytes / MIB
        self.limits.enforce("unpacked_mib", mebibytes, f"it unpacks to {mebibytes:,.0f} MiB of data or more")


def as_folder(archive: Input) -> Input:
    """The archive with the names that it would have as an unpacked folder."""

    def unpacked(path: Path) -> Path:
        return path.with_name(path.stem if path.suffix and path.stem.strip(" .") else f"{path.name} unpacked")

    return archive._replace(relative=unpacked(archive.relative), home=unpacked(archive.home or archive.path))


def only_member(data: bytes, limits: Limits) -> bytes:
    """The song that is alone in a zip archive."""
    archive = Input(Path("archive"), Path(), data=data)
    for search in Search(SONG_SUFFIXES, (FileFormat.AODIX,), OTHER_INPUT_SUFFIXES).attempts():
        try:
            found = ZipSearch(search, limits, None, lambda place, why: None).inputs_in(archive)
            # A song's backup beside it does not make two songs.
            found = [each for each in found if search.wants_name(each.path.name)] or found
            if len(found) > 1:
                raise FileError(
                    f"this zip archive holds {len(found)} songs; unpack one, or convert all with --to"
                )
            if found:
                with opened(found[0].source()) as stream:
                    return stream.read()
        except AodixError as error:
            error.file = None  # our caller knows its name
            raise
    raise FileError(f"this zip archive holds no {' or '.join(SONG_SUFFIXES)} files")


def _free_bytes(head: bytes) -> int:
    """Every project has 2.9 MB of mostly empty tables, which say nothing of how much work it is."""
    is_plain_project = song_format_of(head) is FileFormat.AODIX and not head.startswith(GZIP_MAGIC)
    return EMPTY_PROJECT_SIZE if is_plain_project else 0
