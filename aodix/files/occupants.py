"""Tells what is at the place of an output."""

import filecmp
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from enum import Enum, auto
from pathlib import Path

from aodix.errors import AodixError
from aodix.files.formats import (
    HEAD_SIZE,
    SONG_SUFFIXES,
    TABLES_SIZE,
    FileFormat,
    has_unnamed_tracks,
    recognise,
)
from aodix.files.names import stem
from aodix.files.sources import GZIP_MAGIC, ZIP_MAGIC, read_input
from aodix.support.limits import DEFAULT_LIMITS

Content = bytes | Path

_SONG_FORMATS = (FileFormat.AODIX, FileFormat.OLD_AODIX, FileFormat.AHX, FileFormat.JSON)
_DOCUMENTS_WITHOUT_SONG = rb'"format"\s*:\s*"(cri-adx|aodix-[a-z-]+)"'
_FIRST_NAME_IN_ZIP = slice(30, 330)
_MAGIC_SIZE, _SECTOR = 4, 512


class Occupant(Enum):
    """What is at the path of an output, which decides what a write may do."""

    NOTHING = auto()
    INPUT = auto()
    OWN_OUTPUT = auto()  # and unchanged since we wrote it
    SONG = auto()
    OTHER_WORK = auto()


def is_one_of(path: Path, files: Iterable[object]) -> bool:
    """Whether `path` is one of the files, under any name. What is no path is passed over."""
    for file in files:
        with suppress(OSError):
            if isinstance(file, str | os.PathLike) and _is_same_file(path, Path(file)):
                return True
    return False


def _is_same_file(one: Path, other: Path) -> bool:
    """Whether two paths are the same file.

    WebDAV and sshfs give every file the same inode, so that alone proves nothing.
    """
    if not one.samefile(other):
        return False
    if os.path.realpath(one) == os.path.realpath(other):
        return True
    return one.stat().st_mtime_ns == other.stat().st_mtime_ns and holds(one, other)


def holds(path: Path, content: Content) -> bool:
    """Whether the file at `path` has exactly this content."""
    with suppress(OSError):
        if isinstance(content, Path):
            filecmp.clear_cache()
            return filecmp.cmp(path, content, shallow=False)
        return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content
    return False


def first_bytes(content: Content, size: int = HEAD_SIZE) -> bytes:
    """The start of some content. It is empty for a file that cannot be read."""
    if isinstance(content, bytes):
        return content[:size]
    with suppress(OSError):
        if content.is_file():
            with content.open("rb") as stream:
                return stream.read(size)
    return b""


def is_plain_project(content: Content) -> bool:
    """Whether it starts as an uncompressed Aodix project does."""
    return recognise(first_bytes(content, _MAGIC_SIZE)) is FileFormat.AODIX


def is_song(content: Content) -> bool:
    """Whether it looks like a project or a module, in any form."""
    head = first_bytes(content)
    if head.startswith(ZIP_MAGIC):
        return re.search(rb"(?i)\.(adx|ahx)", head[_FIRST_NAME_IN_ZIP]) is not None
    found = recognise(head)
    if found is FileFormat.JSON and re.search(_DOCUMENTS_WITHOUT_SONG, head):
        return False
    if (
        found is None
        and len(head) > _SECTOR
        and isinstance(content, Path)
        and _is_song_without_its_start(content)
    ):
        return True
    return head.startswith(GZIP_MAGIC) or found in _SONG_FORMATS


def _is_song_without_its_start(path: Path) -> bool:
    """Whether a file of no known format seems to be a song that has lost its first sectors.

    Such a loss leaves the file's name, and in a project all the notes.
    """
    if path.name.lower().endswith(SONG_SUFFIXES):
        return True
    with suppress(OSError), path.open("rb") as stream:
        stream.seek(TABLES_SIZE - HEAD_SIZE)  # the last patterns, which hardly any song uses
        return has_unnamed_tracks(stream.read(HEAD_SIZE), 256)
    return False


def is_same_song(path: Path, content: Content) -> bool:
    """Whether the file and the content are the same song, apart from their packing."""
    try:
        return is_song(content) and read_input(path, DEFAULT_LIMITS) == read_input(content, DEFAULT_LIMITS)
    except AodixError:  # a damaged song is worth keeping too
        return False


def session_in_the_way(path: Path) -> tuple[Path, str] | None:
    """The file that keeps an Ardour session from being written at `path`, and why.

    Ardour keeps all snapshots of a session in one folder, and finds its files only if no other's are there.
    """
    for session in sorted(path.parent.glob("*.ardour")):
        if b"<ProgramVersion" in first_bytes(session):
            return (
                session,
                "Ardour has saved this session, so it is left alone; choose another folder, or use --force",
            )
    if any(each.name != stem(path) and each.is_dir() for each in path.parent.glob("interchange/*")):
        return path, "another Ardour session is in this folder, and each needs its own"
    return None
