"""Finds the inputs of a job on many files: in folders, behind links, and in zip archives."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TypeAlias

from aodix.errors import AodixError, FileError
from aodix.files.atomic import is_scratch
from aodix.files.formats import GLANCE_SIZE, closed_archive
from aodix.files.inputs import Input, Search
from aodix.files.names import readable
from aodix.files.sources import ZIP_MAGIC, NamedBytes
from aodix.support.limits import Limits

Named: TypeAlias = str | os.PathLike[str] | NamedBytes

_READ_BYTES = os.O_RDONLY | getattr(os, "O_BINARY", 0)


def find_inputs(
    named: Sequence[Named],
    search: Search,
    limits: Limits,
    warn: Callable[[str, str], None],
    encoding: str | None = None,
) -> list[Input]:
    """Named files whatever they are called, and what `search` wants in named folders and archives.

    `warn` is called with each place that could not be searched, and why. `encoding` is the code page of
    names that are not Unicode.
    """
    places = [each for word in named for each in ([word] if isinstance(word, NamedBytes) else _matches(word))]
    finder = _Finder(limits, encoding, among_others=len(places) > 1)
    found: dict[object, Input] = {}
    for place in places:
        for each in finder.inputs_at(place, search):
            within = each.member and (each.home, each.member.header_offset, each.member.checksum)
            found.setdefault((os.path.realpath(each.file or each.path), within), each)
    for path, why in finder.unsearched:
        warn(str(path), f"could not be searched: {why}")
    if not found:
        cause = f"no {' or '.join(search.suffixes)} files are there"
        if finder.unsearched:
            cause += "; {} could not be searched: {}".format(*next(iter(finder.unsearched)))
        raise FileError(cause, file=", ".join(map(str, named)))
    return list(found.values())


def is_archive(path: Path) -> bool:
    with suppress(OSError):
        return path.is_file() and _glance(str(path)).startswith(ZIP_MAGIC)  # a pipe can be read only once
    return False


class _Finder:
    """With `among_others`, each named folder or archive gets a folder of its own in the mirrored tree."""

    def __init__(self, limits: Limits, encoding: str | None, *, among_others: bool) -> None:
        self.limits, self.encoding, self.among_others = limits, encoding, among_others
        self.unsearched: dict[tuple[Path, str], None] = {}

    def inputs_at(self, place: Path | NamedBytes, search: Search) -> list[Input]:
        if isinstance(place, NamedBytes):
            whole = Input(Path(place.name), self._readable(Path(place.name).name), data=place.getvalue())
            packed = place.getvalue().startswith(ZIP_MAGIC)
        elif os.path.isdir(place):  # noqa: PTH112 - this raises no error for an impossible name
            return next(filter(None, (self._in_folder(place, each) for each in search.attempts())), [])
        else:
            whole, packed = Input(place, self._readable(place.name), place), is_archive(place)
        return self._in_named_archive(whole, search) if packed else [whole]

    def _in_named_archive(self, archive: Input, search: Search) -> list[Input]:
        """The user asked for this one, so what is wrong with it is an error."""
        try:
            for attempt in search.attempts():
                if found := self._in_archive(archive, attempt, own_folder=self.among_others):
                    return found
            raise FileError(
                f"this zip archive holds no {' or '.join(search.suffixes)} files", file=str(archive.path)
            )
        except AodixError as error:
            return [archive._replace(problem=error)]

    def _in_archive(self, archive: Input, search: Search, *, own_folder: bool = True) -> list[Input]:
        from aodix.files.zip_search import ZipSearch, as_folder

        folder = as_folder(archive)
        folder = folder if own_folder else folder._replace(relative=Path())
        return ZipSearch(search, self.limits, self.encoding, self._note).inputs_in(folder)

    def _in_folder(self, folder: Path, search: Search) -> list[Input]:
        top = self._readable(folder.resolve().name if self.among_others else "")
        found = []
        for entry in self._files_below(folder):
            by_name, head = search.wants_name(entry.name), b""
            try:
                if not entry.is_file():
                    if by_name and entry.is_symlink():
                        self._note(Path(entry.path), "the link leads nowhere")
                    continue
                if search.by_content or entry.name.lower().endswith(".zip"):
                    head = _glance(entry.path)
            except OSError as error:
                if not by_name:
                    self._note(Path(entry.path), error.strerror or str(error))
            if by_name or head.startswith(ZIP_MAGIC) or search.wants_content(head):
                file = Path(entry.path)
                whole = Input(file, top / self._readable(str(file.relative_to(folder))), file)
                found += (
                    [whole]
                    if by_name or not head.startswith(ZIP_MAGIC)
                    else self._in_found_archive(whole, search)
                )
            elif why := closed_archive(entry.name, head):
                self._note(Path(entry.path), why)
        return found

    def _in_found_archive(self, archive: Input, search: Search) -> list[Input]:
        """Nobody asked for this one, so what cannot be read in it is only named."""
        try:
            members = self._in_archive(archive, search)
        except AodixError as error:
            self._note(archive.path, error.cause)
            return []
        for each in members:
            if each.problem:
                self._note(each.path, each.problem.cause)
        return [each for each in members if not each.problem]

    def _files_below(self, top: Path) -> Iterator[os.DirEntry[str]]:
        """Each folder is entered once, and under its own name rather than a link's where it has both."""
        waiting, seen = deque([str(top)]), set()
        while waiting:
            folder = waiting.popleft()
            if (real := os.path.realpath(folder)) in seen:
                continue
            seen.add(real)
            try:
                with os.scandir(folder) as listing:
                    entries = sorted(listing, key=lambda entry: entry.name)
            except OSError as error:
                self._note(Path(folder), error.strerror or str(error))
                continue
            below = []
            for entry in entries:
                # macOS leaves ._name files beside the real ones on foreign disks.
                if entry.name.startswith("._") or is_scratch(entry.name):
                    continue
                if not _is_folder(entry):
                    yield entry
                elif entry.is_symlink():
                    waiting.append(entry.path)
                else:
                    below.append(entry.path)
            waiting.extendleft(reversed(below))

    def _readable(self, name: str) -> Path:
        return Path(*(readable(part, self.encoding) for part in Path(name).parts))

    def _note(self, place: Path, why: str) -> None:
        self.unsearched[place, why] = None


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


def _matches(given: str | os.PathLike[str]) -> list[Path]:
    """Windows shells pass `*.adx` on as it is. Brackets are common in song names, and stay literal."""
    word = os.fspath(given)
    if not ("*" in word or "?" in word) or os.path.lexists(word):
        return [Path(word)]
    import glob

    any_case = (f"[{c.lower()}{c.upper()}]" if c.isascii() and c.isalpha() else c for c in Path(word).suffix)
    base = word.removesuffix(Path(word).suffix).replace("[", "[[]")
    matches = sorted(glob.glob(base + "".join(any_case), recursive=True))  # noqa: PTH207
    return [Path(match) for match in matches or [word]]
