"""A folder that later runs carry on: it knows its own files, also after a kill or a full disk."""

import hashlib
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path, PurePosixPath

from aodix.errors import FileError
from aodix.files import atomic
from aodix.files.occupants import Content, Occupant, holds
from aodix.files.writing import Writer, cache_folder, write_own_file

_LOCK = ".aodix-rescue.lock"


def digest(content: Content) -> str:
    """The SHA-256 of some bytes or a file, in hex."""
    if isinstance(content, bytes):
        return hashlib.sha256(content).hexdigest()
    with content.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Lock a folder for this run. Raises a `FileError` if another run is writing into it.

    The system frees the lock of a run that was killed. Where the folder's drive cannot lock, a lock in the cache
    still keeps this user's runs apart.
    """
    if sys.platform == "emscripten":  # a browser's Python has one process, and a disk of its own
        yield
        return
    import filelock

    def take(path: Path) -> bool:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            held.enter_context(filelock.FileLock(path, timeout=0, fallback_to_soft=False))
        except filelock.Timeout:
            cause = "another rescue is writing into this folder; start again when it has finished"
            raise FileError(cause, file=str(folder)) from None
        except (OSError, NotImplementedError):
            return False
        if sys.platform != "win32":  # there filelock removes the file; here it allows that while it is held
            held.callback(atomic.discard, path)
        return True

    with ExitStack() as held:
        if not take(folder / _LOCK):
            take(cache_folder() / f"{digest(os.fsencode(os.path.realpath(folder)))}.lock")
        yield


class Journal:
    """Writes files into `folder`, and notes each before it is written.

    Files are named relative to the folder, with forward slashes. `files` has the SHA-256 of each that was
    written, and `pending` of each that was about to be. Both are changed in place, and `save` stores them.
    """

    def __init__(
        self,
        folder: Path,
        files: dict[str, str],
        pending: dict[str, str],
        save: Callable[[], None],
        inputs: Sequence[object] = (),
    ) -> None:
        self.folder, self.files, self.pending, self.save = folder, files, pending, save
        self.kept: list[str] = []
        self._writer = Writer(inputs, is_own=self._is_own)
        for name in [name for name in files if not _stays_inside(name)]:
            del files[name]
        for name, expected in pending.items():
            if _stays_inside(name) and self._digest_of(name) == expected:
                files[name] = expected
        pending.clear()

    def is_users(self, name: str) -> bool:
        """Whether the user has changed this file, or has put something of their own in its way."""
        parents = [self.folder / parent for parent in PurePosixPath(name).parents[:-1]]
        if any(parent.is_symlink() or parent.is_file() for parent in parents):
            return True
        return self._writer.occupant(self.folder / name) not in (Occupant.NOTHING, Occupant.OWN_OUTPUT)

    def holds_users_work(self) -> bool:
        """Whether the user has changed a file that was to be written, or has saved one of their own here."""
        names = (path.relative_to(self.folder) for path in self.folder.rglob("[!.]*") if path.is_file())
        return bool(self.kept) or any(name.as_posix() not in self.files for name in names)

    def write(self, contents: Mapping[str, Content]) -> None:
        """Writes the files in order. Those that are the user's are listed in `kept` instead."""
        for name, content in contents.items():
            if holds(self.folder / name, content):
                self.files[name] = digest(content)
            elif self.is_users(name):
                self.kept.append(name)
            else:
                self.pending[name] = digest(content)
        if self.pending:
            self.save()
        for name in [name for name in contents if name in self.pending]:
            atomic.make_folder((self.folder / name).parent)
            write_own_file(self.folder / name, contents[name])
            self.files[name] = self.pending.pop(name)

    def remove(self, names: Iterable[str]) -> None:
        """Removes those of our own outputs that the user has not changed, and forgets them all."""
        for name in list(names):
            with suppress(OSError):
                if not self.is_users(name):
                    atomic.patiently((self.folder / name).unlink)
                    for parent in PurePosixPath(name).parents[:-1]:
                        (self.folder / parent).rmdir()  # fails at the first that is not empty
            self.files.pop(name, None)

    def forget(self, names: Iterable[str]) -> None:
        """Stop counting these files as ours, which leaves them to the user."""
        for name in list(names):
            del self.files[name]

    def clear_scratch(self) -> None:
        """Removes the drafts that a run left when it was killed."""
        for parent, folders, names in os.walk(self.folder):
            for name in filter(atomic.is_scratch, [*folders, *names]):
                atomic.discard(Path(parent, name))

    def _is_own(self, path: Path) -> bool:
        name = path.relative_to(self.folder).as_posix()
        return name in self.files and self._digest_of(name) == self.files[name]

    def _digest_of(self, name: str) -> str | None:
        path = self.folder / name
        with suppress(OSError):
            if path.is_file() and not path.is_symlink():
                return digest(path)
        return None


def _stays_inside(name: str) -> bool:
    """Whether a name leads to a place inside the folder.

    A ledger is a file like any other, so a path in it is not trusted.
    """
    return all(part.strip(" .") and not set(part) & set("\\:\0") for part in name.split("/"))
