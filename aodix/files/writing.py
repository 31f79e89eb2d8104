"""Decides every write, for commands and Python alike.

| What is there                        | The user named the file | We chose its name                |
|--------------------------------------|-------------------------|----------------------------------|
| nothing, or our own unchanged output | write                   | write                            |
| an input                             | refuse                  | refuse, or keep it and go on     |
| a song                               | keep a backup, write    | refuse, or keep it and go on     |
| other work                           | write                   | refuse, or keep it and go on     |

`force` counts as naming every file. What is ours by its name or by a ledger, such as a cache, needs no decision,
and is written by `write_own_file`.
"""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import count
from pathlib import Path
from typing import BinaryIO, TypeAlias

from aodix.errors import FileError, InvalidValueError
from aodix.files import atomic, occupants
from aodix.files.formats import PROJECT_SUFFIXES
from aodix.files.names import fitted
from aodix.files.occupants import Content, Occupant
from aodix.support.report import Report

Destination: TypeAlias = str | os.PathLike[str] | BinaryIO

_IS_INPUT = "this is an input, so it is left alone; choose another output with -o"


class IfTaken(Enum):
    """What a write does where it finds somebody's file."""

    REPLACE = auto()  # the user named this file
    REFUSE = auto()  # we chose the name, and the job cannot do without the file
    KEEP = auto()  # we chose the name, and the job goes on without the file


def path_of(destination: Destination | None) -> Path | None:
    """The destination's path, unless it is a stream."""
    if isinstance(destination, str | os.PathLike):
        return Path(destination)
    if destination is not None and not hasattr(destination, "write"):
        cause = f"must be a path or a binary file, not {type(destination).__name__}"
        raise InvalidValueError(cause, place="destination")
    return None


def write_own_file(path: Path, content: Content) -> None:
    """Replace a file of ours without asking: a ledger, a cache, a setting, or an output in a journal."""
    atomic.replace_file(path, content)


@dataclass
class Writer:
    """Writes the files of one job, atomically and without costing the user anything.

    Backups are told in `report`, and the files that were left as they were are listed in `kept`.
    `is_own` says whether a file is an unchanged output of an earlier run.
    """

    inputs: Sequence[object] = ()
    force: bool = False
    is_own: Callable[[Path], bool] | None = None
    report: Report = field(default_factory=Report)
    kept: list[Path] = field(default_factory=list)

    def occupant(self, path: Path, content: Content | None = None) -> Occupant:
        """What is at `path`. A file that already holds the new `content` counts as our own."""
        if not os.path.lexists(path):
            return Occupant.NOTHING
        if occupants.is_one_of(path, self.inputs):
            return Occupant.INPUT
        if (content is not None and occupants.holds(path, content)) or (self.is_own and self.is_own(path)):
            return Occupant.OWN_OUTPUT
        return Occupant.SONG if occupants.is_song(path) else Occupant.OTHER_WORK

    def permits(self, path: Path, if_taken: IfTaken, content: Content | None = None) -> bool:
        """Whether `path` may be written. Raises where it may not and the job cannot go on.

        Asking before the content is made lets a refusal come before the work, and before any other file.
        """
        occupant = self.occupant(path, content)
        if occupant in (Occupant.NOTHING, Occupant.OWN_OUTPUT):
            return True
        if occupant is Occupant.INPUT:
            cause = _IS_INPUT
        elif not (self.force or if_taken is IfTaken.REPLACE):
            cause = "it exists already; replace it with --force, or choose a name with -o"
        elif _is_mistaken_for_output(path, content):
            cause = "it holds a project, which this output would destroy; choose another name"
        else:
            return True
        if if_taken is IfTaken.KEEP:
            return False
        raise FileError(cause, file=str(path))

    def require_not_input(self, path: Path) -> None:
        """Raise a `FileError` if `path` is an input. Neither the content nor `force` can change that."""
        if self.occupant(path) is Occupant.INPUT:
            raise FileError(_IS_INPUT, file=str(path))

    def write(self, destination: Destination, content: Content, if_taken: IfTaken = IfTaken.REPLACE) -> bool:
        """Writes bytes, or a copy of a file. False if the user's file was kept instead."""
        path = path_of(destination)
        if path is not None and not self._accepts(path, if_taken, content):
            return False
        if path is not None and isinstance(content, bytes) and not _is_device(path):
            with self._draft(path) as draft:
                atomic.fill(draft, content)
                self._finish(draft, path)
            return True
        with self.stream(destination) as stream:
            if isinstance(content, bytes):
                stream.write(content)
            else:
                with content.open("rb") as original:
                    shutil.copyfileobj(original, stream)
        return True

    @contextmanager
    def stream(self, destination: Destination) -> Iterator[BinaryIO]:
        """A stream to a destination that the user named. A file is replaced only once it is whole."""
        if not isinstance(destination, str | os.PathLike):
            yield destination
        elif _is_device(path := Path(destination)):
            with atomic.write_errors(path), path.open("wb") as stream:
                yield stream
        else:
            with self.seekable_file(path) as draft, draft.open("xb") as stream:
                yield stream

    @contextmanager
    def seekable_file(self, destination: Destination, if_taken: IfTaken = IfTaken.REPLACE) -> Iterator[Path]:
        """Give the path of a draft for the caller to make, and then move that to the destination.

        The destination may also be a stream or a pipe.
        """
        path = path_of(destination)
        if path is None or _is_device(path):
            with tempfile.TemporaryDirectory(prefix="aodix-") as folder:
                yield Path(folder, "draft")
                self.write(destination, Path(folder, "draft"))
            return
        if if_taken is not IfTaken.KEEP:
            self.permits(path, if_taken)
        with self._draft(path) as draft:
            yield draft
            if self._accepts(path, if_taken, draft):
                self._finish(draft, path)

    def write_in_place(self, path: Path, content: bytes) -> Path:
        """Replaces an input, as the user asked. Returns the backup of what it held."""
        with self._draft(path) as draft:
            atomic.fill(draft, content)
            return _replace_with_backup(draft, path)

    def _accepts(self, path: Path, if_taken: IfTaken, content: Content) -> bool:
        if self.permits(path, if_taken, content):
            return True
        self.kept.append(path)
        self.report.warn(f"{path} exists with other content and is kept; --force replaces it")
        return False

    @contextmanager
    def _draft(self, path: Path) -> Iterator[Path]:
        with atomic.write_errors(path), atomic.draft_for(_real(path)) as draft:
            yield draft

    def _finish(self, draft: Path, path: Path) -> None:
        if self.occupant(path, draft) is Occupant.SONG and not occupants.is_same_song(path, draft):
            backup = _replace_with_backup(draft, path)
            self.report.changes.append(f"{path} held a different project, which is kept as {backup}")
        else:
            atomic.put_in_place(draft, _real(path))


def _real(path: Path) -> Path:
    """The file behind any links. That is the one to replace, so that a link stays a link."""
    return Path(os.path.realpath(path))


def _is_device(path: Path) -> bool:
    """Whether `path` is no ordinary file. A device or a pipe must be written to, never replaced."""
    return os.path.exists(path) and not os.path.isfile(path)  # noqa: PTH110, PTH113 - these raise no errors


def _is_mistaken_for_output(path: Path, content: Content | None) -> bool:
    """Whether a project under another name, such as `song.bak`, would become something that is no song."""
    stays_a_song = path.name.lower().endswith(PROJECT_SUFFIXES) or (
        content is not None and occupants.is_song(content)
    )
    return occupants.is_plain_project(path) and not stays_a_song


def _replace_with_backup(draft: Path, path: Path) -> Path:
    # An earlier backup is closer to the original, so it is never replaced.
    endings = (".bak" if number == 1 else f".{number}.bak" for number in count(1))
    names = (path.with_name(fitted(path.name, ending)) for ending in endings)
    backup = next(name for name in names if not os.path.lexists(name))
    atomic.copy_file(path, backup)
    try:
        atomic.put_in_place(draft, _real(path))
    except BaseException:
        if occupants.holds(path, backup):
            atomic.discard(backup)
        raise
    return backup


def cache_folder() -> Path:
    """The cache folder: $AODIX_CACHE, or the system's default."""
    import platformdirs

    return Path(os.environ.get("AODIX_CACHE") or platformdirs.user_cache_path("aodix", appauthor=False))
