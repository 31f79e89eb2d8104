"""Writes files so that a failure never harms what was there."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from aodix.errors import FileError
from aodix.support.sources import quote_advice

Destination: TypeAlias = str | os.PathLike[str] | BinaryIO


@contextmanager
def atomic_writer(destination: Destination) -> Iterator[BinaryIO]:
    """A stream whose content replaces `destination` only once all of it is on disk."""
    if not isinstance(destination, str | os.PathLike):
        yield destination
        return
    path = Path(destination)
    try:
        if path.exists() and not path.is_file():
            # A device or pipe must be written to, never replaced.
            with path.open("wb") as stream:
                yield stream
        else:
            with _replacing(Path(os.path.realpath(path))) as stream:
                yield stream
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = f"cannot be written: {error.strerror or error}{quote_advice(path)}"
        raise FileError(cause, file=str(path)) from error


@contextmanager
def _replacing(path: Path) -> Iterator[BinaryIO]:
    mode = stat.S_IMODE(path.stat().st_mode) if path.exists() else None
    if mode is not None and not mode & stat.S_IWUSR:
        raise PermissionError("the file is read-only")
    partial = partial_beside(path)
    try:
        with partial.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if mode is not None:
            with suppress(OSError):  # some file systems have no permissions
                partial.chmod(mode)
        partial.replace(path)
    except BaseException:
        with suppress(OSError):
            partial.unlink()
        raise


def partial_beside(path: Path) -> Path:
    """A name for what will become `path` once it is whole."""
    return path.with_name(f".aodix-{os.urandom(6).hex()}.part")


def write_bytes(destination: Destination, data: bytes) -> None:
    with atomic_writer(destination) as stream:
        stream.write(data)


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(
            f"the folder cannot be made: {error.strerror}{quote_advice(folder)}", file=str(folder)
        ) from error
