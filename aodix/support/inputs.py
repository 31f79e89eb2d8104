"""Finds the inputs of a job on many files, in folders and zip archives, and a place for each one's output."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from aodix.errors import AodixError, FileError
from aodix.support.limits import Limits
from aodix.support.outputs import stem
from aodix.support.sources import ZIP_MAGIC, NamedBytes, Source, opened

# Groups of suffixes. A folder or archive gives the files of the first group that it has any of.
Searches = tuple[tuple[str, ...], ...]


class Input(NamedTuple):
    """`path` names it in messages, and `relative` is its place in a mirrored tree.

    It is the file at `path`, or `data`, or the `member` of the archive in either. `problem` says why not.
    """

    path: Path
    relative: Path
    file: Path | None = None
    data: bytes | None = None
    member: int | None = None
    problem: AodixError | None = None

    def source(self) -> Source:
        if self.problem:
            raise self.problem
        whole = self.file or NamedBytes(self.data or b"", str(self.path))
        if self.member is None:
            return whole
        from aodix.support.archives import read_member

        try:
            with opened(whole) as stream:
                return NamedBytes(read_member(stream, self.member), str(self.path))
        except AodixError as error:
            error.file = str(self.path)
            raise

    @property
    def home(self) -> Path:
        """Where it is, or for a member where it would be once its archive is unpacked beside itself."""
        if self.member is None or self.file is None:
            return self.path
        folder = self.file.with_suffix("") if self.file.suffix else Path(f"{self.file} unpacked")
        return folder / self.path.relative_to(self.file)


def find_inputs(
    named: Sequence[str | os.PathLike[str] | NamedBytes],
    searches: Searches,
    limits: Limits,
    warn: Callable[[str, str], None],
    skip: Callable[[Path], bool] = lambda file: False,
) -> list[Input]:
    """Named files whatever they are called, and what `searches` finds in named folders and archives."""
    places = [each for word in named for each in ([word] if isinstance(word, NamedBytes) else _matches(word))]
    found: dict[object, Input] = {}
    for place in places:
        path = Path(place.name) if isinstance(place, NamedBytes) else place
        if isinstance(place, Path) and place.is_dir():
            top = Path(path.resolve().name if len(places) > 1 else "")
            files = [file for file in _walk(path, warn) if not skip(file)]
            wanted = ([file for file in files if file.name.lower().endswith(group)] for group in searches)
            inputs = [
                Input(f, top / f.relative_to(path), f) for f in next(filter(None, wanted), []) if f.is_file()
            ]
        else:
            file, data = (None, place.getvalue()) if isinstance(place, NamedBytes) else (place, None)
            inputs = _expanded(Input(path, Path(path.name), file, data), len(places) > 1, searches, limits)
        for each in inputs:
            found.setdefault((os.path.realpath(each.file or each.path), each.member), each)
    if not found:
        raise FileError(f"no {' or '.join(searches[0])} files are there", file=", ".join(map(str, named)))
    return list(found.values())


def is_archive(path: Path) -> bool:
    with suppress(OSError):
        if path.is_file():  # a pipe can be read only once
            with path.open("rb") as stream:
                return stream.read(4) == ZIP_MAGIC
    return False


def _expanded(whole: Input, among_others: bool, searches: Searches, limits: Limits) -> list[Input]:
    if not (is_archive(whole.file) if whole.file else (whole.data or b"").startswith(ZIP_MAGIC)):
        return [whole]
    from aodix.support.archives import members

    try:
        with opened(whole.source()) as stream:
            found = members(stream, searches, limits)
    except AodixError as error:
        return [whole._replace(problem=error)]
    top = Path(whole.path.stem if among_others else "")
    return [whole._replace(path=whole.path / place, relative=top / place, member=n) for n, place in found]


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


def _walk(folder: Path, warn: Callable[[str, str], None]) -> Iterator[Path]:
    def unreadable(error: OSError) -> None:
        warn(error.filename, f"the folder is skipped: {error.strerror}")

    for parent, folders, names in os.walk(folder, onerror=unreadable):
        folders.sort()
        # macOS leaves ._name files beside the real ones on foreign disks.
        yield from (Path(parent, name) for name in sorted(names) if not name.startswith("._"))


def mirror(inputs: Sequence[Input], folder: Path | None, suffix: str) -> list[Path]:
    """An output for each input, below `folder` or else beside it.

    No two differ only in letter case, and none is another of the inputs.
    """

    def key(path: Path) -> str:
        return os.path.abspath(path).casefold()  # noqa: PTH100

    used = {key(each.file) for each in inputs if each.file}
    outputs = []
    for each in inputs:
        place = each.home if folder is None else folder / each.relative
        output, attempt = place.parent / (stem(place) + suffix), 1
        while key(output) in used and not (suffix and key(output) == key(each.path)):
            attempt += 1
            output = place.parent / (place.name + (f" {attempt}" if attempt > 2 else "") + suffix)
        used.add(key(output))
        outputs.append(output)
    return outputs
