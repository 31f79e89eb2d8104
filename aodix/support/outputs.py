"""Where output may go without costing the user anything."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from aodix.errors import AodixError, FileError
from aodix.support.destinations import Destination, write_bytes
from aodix.support.formats import HEAD_SIZE, PROJECT_SUFFIXES, Format, recognise
from aodix.support.limits import DEFAULT_LIMITS
from aodix.support.report import Report
from aodix.support.sources import GZIP_MAGIC, ZIP_MAGIC, read_input

_OTHER_DOCUMENTS = rb'"format"\s*:\s*"(cri-adx|aodix-check)"'


def stem(path: Path) -> str:
    return path.name[: -len(".adx.gz")] if path.name.lower().endswith(".adx.gz") else path.stem


def names_folder(output: str) -> bool:
    return (
        Path(output).is_dir()
        or output.endswith(("/", os.sep))
        or not (Path(output).suffix or Path(output).exists())
    )


def same_file(one: Path, other: Path) -> bool:
    with suppress(OSError):
        return one.samefile(other)
    return False


def claim(path: Path, inputs: Iterable[object], *, replace: bool, content: bytes | None = None) -> Path:
    """`path`, provided that writing it loses nothing the user did not give up. Equal `content` loses nothing."""
    if any(isinstance(source, str | os.PathLike) and same_file(path, Path(source)) for source in inputs):
        raise FileError(
            "this is an input, so it is left alone; choose another output with -o", file=str(path)
        )
    if not replace and os.path.lexists(path) and not (content and holds(path, content)):
        raise FileError(
            "it exists already; replace it with --force, or choose a name with -o", file=str(path)
        )
    if not path.name.lower().endswith(PROJECT_SUFFIXES) and recognise(_head(path)[:4]) is Format.AODIX:
        raise FileError(
            "it holds a project, which this output would destroy; choose another name", file=str(path)
        )
    return path


def holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content


@contextmanager
def backed_up(path: Path) -> Iterator[Path]:
    """Copies `path` to a new name before it is replaced. The copy goes if the replacing fails."""
    # An earlier backup is closer to the original, so it is never replaced.
    names = (path.with_name(f"{path.name}{f'.{n}' * (n > 1)}.bak") for n in count(1))
    backup = next(name for name in names if not os.path.lexists(name))
    original = path.read_bytes()
    write_bytes(backup, original)
    try:
        yield backup
    except BaseException:
        if holds(path, original):
            backup.unlink()
        raise


@contextmanager
def keeping_song(destination: Destination, new: bytes, report: Report) -> Iterator[None]:
    """Around the writing of `new`: if a different song is there, in whatever form, that is kept."""
    path = Path(destination) if isinstance(destination, str | os.PathLike) else None
    if path is None or not _holds_other_song(path, new):
        yield
        return
    with backed_up(path) as backup:
        yield
    report.changes.append(f"{path} held a different project, which is kept as {backup}")


def _head(path: Path) -> bytes:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as stream:
                return stream.read(HEAD_SIZE)
    return b""


def _holds_other_song(path: Path, new: bytes) -> bool:
    head = _head(path)
    if head.startswith(ZIP_MAGIC):
        return re.search(rb"(?i)\.(adx|ahx)", head[30:330]) is not None
    found = recognise(head)
    if found is Format.JSON and re.search(_OTHER_DOCUMENTS, head):
        return False
    if not (
        head.startswith(GZIP_MAGIC) or found in (Format.AODIX, Format.OLD_AODIX, Format.AHX, Format.JSON)
    ):
        return False
    try:
        return read_input(path, DEFAULT_LIMITS) != read_input(new, DEFAULT_LIMITS)
    except AodixError:  # a damaged song is worth keeping too
        return True
