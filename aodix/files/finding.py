"""Finds the inputs of a job on many files: in folders, behind links, and in archives."""

import os
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TypeAlias

from aodix.errors import AodixError, FileError
from aodix.files.atomic import is_scratch
from aodix.files.containers import Container, container_of, has_container_name
from aodix.files.formats import GLANCE_SIZE
from aodix.files.inputs import Input, Search
from aodix.files.names import readable
from aodix.files.sources import NamedBytes
from aodix.support.limits import Limits

Named: TypeAlias = str | os.PathLike[str] | NamedBytes

_READ_BYTES = os.O_RDONLY | getattr(os, "O_BINARY", 0)
_RECALL_ON_DATA_ACCESS, _DATALESS = 0x400000, 0x40000000  # Windows' and macOS's marks of a cloud-only file
_JUNCTION_TAG = 0xA0000003
_IN_THE_CLOUD = "it is only in the cloud; keep it on this device if it may hold a song, and run again"


def find_inputs(
    named: Sequence[Named],
    search: Search,
    limits: Limits,
    warn: Callable[[str, str], None],
    encoding: str | None = None,
) -> list[Input]:
    """List the inputs of a job: each named file, and what `search` wants in named folders and archives.

    A named file counts whatever it is called. `warn` is called once with each place that could not be searched, and
    why. `encoding` is the code page of names that are not Unicode.
    """
    places = [each for word in named for each in ([word] if isinstance(word, NamedBytes) else _matches(word))]
    finder = _Finder(limits, encoding, among_others=len(places) > 1)
    found: dict[object, Input] = {}
    for place in places:
        for each in finder.inputs_at(place, search):
            within = each.member and each.path
            found.setdefault((os.path.realpath(each.file or each.path), within), each)
    for path, causes in finder.unsearched.items():
        warn(str(path), f"could not be searched: {'; '.join(causes)}")
    if not found:
        cause = f"no {' or '.join(search.suffixes)} files are there"
        raise FileError(cause + finder.first_unsearched(), file=", ".join(map(str, named)))
    return list(found.values())


def is_archive(path: Path) -> bool:
    """Whether the file holds other files, as an archive or an image does."""
    return _container_at(path) is not None


def _container_at(path: Path) -> Container | None:
    with suppress(OSError):
        if path.is_file():  # a pipe can be read only once
            return container_of(path.name, _glance(str(path)), partial(_peek, str(path)))
    return None


class _Finder:
    """Searches named places, and collects those that could not be searched.

    With `among_others`, each named folder or archive gets a folder of its own in the mirrored tree.
    """

    def __init__(self, limits: Limits, encoding: str | None, *, among_others: bool) -> None:
        self.limits, self.encoding, self.among_others = limits, encoding, among_others
        self.unsearched: dict[Path, dict[str, None]] = {}

    def inputs_at(self, place: Path | NamedBytes, search: Search) -> list[Input]:
        if isinstance(place, NamedBytes):
            data = place.getvalue()
            whole = Input(Path(place.name), self._readable(Path(place.name).name), data=data)
            kind = container_of(place.name, data[:GLANCE_SIZE], lambda at, size: data[at:][:size])
        elif os.path.isdir(place):  # noqa: PTH112 - this raises no error for an impossible name
            return next(filter(None, (self._in_folder(place, each) for each in search.attempts())), [])
        else:
            whole, kind = Input(place, self._readable(place.name), place), _container_at(place)
        return self._in_named_archive(whole, kind, search) if kind else [whole]

    def _in_named_archive(self, archive: Input, kind: Container, search: Search) -> list[Input]:
        """The inputs in an archive that the user named. If it gives no song, it is itself an input that fails."""
        told = len(self.unsearched)
        try:
            for attempt in search.attempts():
                if found := self._in_archive(archive, kind, attempt, own_folder=self.among_others):
                    return found
            cause = f"this {kind.value} holds no {' or '.join(search.suffixes)} files"
            raise FileError(cause + self.first_unsearched(told), file=str(archive.path))
        except AodixError as error:
            return [archive._replace(problem=error)]

    def first_unsearched(self, since: int = 0) -> str:
        """Words on the first place that could not be searched, to add to an error that nothing was found."""
        for place, causes in list(self.unsearched.items())[since:]:
            return f"; {place} could not be searched: {'; '.join(causes)}"
        return ""

    def _in_archive(
        self, archive: Input, kind: Container, search: Search, *, own_folder: bool = True
    ) -> list[Input]:
        from aodix.files.archive_search import ArchiveSearch, as_folder

        folder = as_folder(archive)
        folder = folder if own_folder else folder._replace(relative=Path())
        return ArchiveSearch(search, self.limits, self.encoding, self._note).inputs_in(folder, kind)

    def _in_folder(self, folder: Path, search: Search) -> list[Input]:
        top = self._readable(folder.resolve().name if self.among_others else "")
        found = []
        for entry, below in self._files_below(folder):
            search.passes("", entry.path)
            try:
                what = self._examine(entry, search)
            except OSError as error:
                # One that is named like a song is an input all the same, so that it fails as a song.
                what = search.wants_name(entry.name, b"")
                if not what:
                    self._note(Path(entry.path), error.strerror or str(error))
            if what:
                file = Path(entry.path)
                whole = Input(file, top / self._readable(str(below / entry.name)), file)
                found += [whole] if what is True else self._in_found_archive(whole, what, search)
        return found

    def _examine(self, entry: os.DirEntry[str], search: Search) -> Container | bool:
        """The kind of container that a file is, or else whether it is wanted."""
        name = entry.name
        if not entry.is_file():
            if search.wants_name(name) and entry.is_symlink():
                self._note(Path(entry.path), "the link leads nowhere")
            return False
        by_name = search.wants_name(name)
        if not (by_name or search.by_content or has_container_name(name)):
            return False
        if not by_name and _is_cloud_only(entry):  # a glance would download all of it
            self._note(Path(entry.path), _IN_THE_CLOUD)
            return False
        head = _glance(entry.path)
        if search.wants_name(name, head):
            return True
        # An archive may start with the patterns of a project that it stores.
        return container_of(name, head, partial(_peek, entry.path)) or search.wants_content(head)

    def _in_found_archive(self, archive: Input, kind: Container, search: Search) -> list[Input]:
        """The inputs in an archive that the search came across.

        Nobody asked for it, so what cannot be read in it is only noted, and is no error.
        """
        try:
            members = self._in_archive(archive, kind, search)
        except AodixError as error:
            self._note(archive.path, error.cause)
            return []
        for each in members:
            if each.problem:
                self._note(each.path, each.problem.cause)
        return [each for each in members if not each.problem]

    def _files_below(self, top: Path) -> Iterator[tuple[os.DirEntry[str], Path]]:
        """Each file, with its folder's place below `top`.

        A folder is entered once, and under its own name rather than a link's where it has both.
        """
        waiting, seen = deque([(str(top), Path())]), set()
        while waiting:
            folder, place = waiting.popleft()
            if (real := os.path.realpath(folder)) in seen:
                continue
            try:
                entries = _listing(folder, real)
            except OSError as error:
                self._note(Path(folder), error.strerror or str(error))
                continue
            seen.add(real)
            below = []
            for entry in entries:
                if is_scratch(entry.name):
                    continue
                if not _is_folder(entry):
                    yield entry, place
                elif _is_link(entry):
                    waiting.append((entry.path, place / entry.name))
                else:
                    below.append((entry.path, place / entry.name))
            waiting.extendleft(reversed(below))

    def _readable(self, name: str) -> Path:
        return Path(*(readable(part, self.encoding) for part in Path(name).parts))

    def _note(self, place: Path, why: str) -> None:
        self.unsearched.setdefault(place, {})[why] = None


def _listing(folder: str, real: str) -> list[os.DirEntry[str]]:
    """The entries of a folder, sorted by name. `real` is its path without links.

    Windows lets nobody list its own junctions, such as `My Music`, but only the folders that they lead to.
    """
    try:
        listing = os.scandir(folder)
    except PermissionError:
        listing = os.scandir(real)
    with listing as entries:
        return sorted(entries, key=lambda entry: entry.name)


def _is_link(entry: os.DirEntry[str]) -> bool:
    """Whether it is a symbolic link or a junction. Python 3.11 has no `is_junction`."""
    if hasattr(entry, "is_junction"):
        return entry.is_symlink() or bool(entry.is_junction())
    return entry.is_symlink() or (
        sys.platform == "win32" and entry.stat(follow_symlinks=False).st_reparse_tag == _JUNCTION_TAG
    )


def _is_cloud_only(entry: os.DirEntry[str]) -> bool:
    status = entry.stat()
    return bool(
        getattr(status, "st_file_attributes", 0) & _RECALL_ON_DATA_ACCESS
        or getattr(status, "st_flags", 0) & _DATALESS
    )


def _is_folder(entry: os.DirEntry[str]) -> bool:
    try:
        return entry.is_dir()
    except OSError:  # links that lead to each other
        return False


def _glance(path: str) -> bytes:
    """A file's first bytes, by the cheapest means, since a drive has very many files."""
    descriptor = os.open(path, _READ_BYTES)
    try:
        return os.read(descriptor, GLANCE_SIZE)
    finally:
        os.close(descriptor)


def _peek(path: str, offset: int, size: int) -> bytes:
    with Path(path).open("rb", buffering=0) as file:
        file.seek(offset if offset >= 0 else max(file.seek(0, os.SEEK_END) + offset, 0))
        return file.read(size)


def _matches(given: str | os.PathLike[str]) -> list[Path]:
    """The paths that a name with wildcards stands for, or else the name itself.

    Windows shells pass `*.adx` on as it is. Brackets are common in song names, and stay literal.
    """
    word = os.fspath(given)
    if not ("*" in word or "?" in word) or os.path.lexists(word):
        return [Path(word)]
    import glob

    any_case = (f"[{c.lower()}{c.upper()}]" if c.isascii() and c.isalpha() else c for c in Path(word).suffix)
    base = word.removesuffix(Path(word).suffix).replace("[", "[[]")
    matches = sorted(glob.glob(base + "".join(any_case), recursive=True))  # noqa: PTH207
    return [Path(match) for match in matches or [word]]
