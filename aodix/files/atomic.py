"""Puts whole files in place, so that a failure never harms what was there.

Whether a file may be written at all is decided in `writing.py`.
"""

import os
import re
import shutil
import stat
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from aodix.errors import FileError
from aodix.files.sources import quote_advice

_SCRATCH_NAME = re.compile(r"\.aodix-[0-9a-f]{12}\.part")
_HELD = (5, 32, 33)  # Windows' errors: access denied, sharing violation, lock violation
_PAUSES_SECONDS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.6, 0.6)
_Result = TypeVar("_Result")


def patiently(action: Callable[[], _Result]) -> _Result:
    """Does something to a file, and tries again for two seconds while another program holds it.

    On Windows an open file cannot be renamed or removed, and scanners and sync clients open each new one.
    """
    for pause in _PAUSES_SECONDS:
        try:
            return action()
        except OSError as error:
            # `open` tells only that it was refused, with a `winerror` of None. Other systems have none at all.
            code = getattr(error, "winerror", 0)
            if not (code in _HELD or (code is None and isinstance(error, PermissionError))):
                raise
        time.sleep(pause)
    return action()


def scratch_in(folder: Path) -> Path:
    """A new name for a file or folder that is not finished."""
    return folder / f".aodix-{os.urandom(6).hex()}.part"


def is_scratch(name: str) -> bool:
    """Whether this is a name that `scratch_in` gives."""
    return name.startswith(".aodix-") and _SCRATCH_NAME.fullmatch(name) is not None


def discard(scratch: Path) -> None:
    """Remove a scratch file or folder, if that can be done."""
    with suppress(OSError):
        if scratch.is_dir() and not scratch.is_symlink():
            patiently(lambda: shutil.rmtree(scratch))
        else:
            patiently(scratch.unlink)


@contextmanager
def write_errors(path: object) -> Iterator[None]:
    """Turns the system's errors into ours, about `path`."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = f"cannot be written: {error.strerror or error}{quote_advice(path)}"
        raise FileError(cause, file=str(path)) from error


@contextmanager
def draft_for(path: Path) -> Iterator[Path]:
    """A scratch name beside `path`. Whatever still has that name afterwards is removed."""
    if path.exists() and not path.stat().st_mode & stat.S_IWUSR:
        raise PermissionError("the file is read-only")
    draft = scratch_in(path.parent)
    try:
        yield draft
    finally:
        discard(draft)


def fill(draft: Path, content: bytes | Path) -> None:
    """Gives a draft its content. A file is linked where the disk allows that, since audio is large."""
    if isinstance(content, Path):
        try:
            os.link(content, draft)
        except (OSError, AttributeError):  # a browser's Python has no links at all
            shutil.copyfile(content, draft)
    else:
        with draft.open("xb") as stream:
            stream.write(content)


def put_in_place(draft: Path, path: Path) -> None:
    """Renames a finished draft, once all of it is on the disk."""
    with patiently(lambda: draft.open("r+b")) as stream:
        os.fsync(stream.fileno())
    with suppress(OSError):  # there may be no old file, and some file systems have no permissions
        draft.chmod(stat.S_IMODE(path.stat().st_mode))
    patiently(lambda: draft.replace(path))


def replace_file(path: Path, content: bytes | Path) -> None:
    """Write a file atomically, whatever is there."""
    with write_errors(path), draft_for(path) as draft:
        fill(draft, content)
        put_in_place(draft, path)


def copy_file(original: Path, path: Path) -> None:
    """Makes a copy that has the original's date and permissions, where the disk keeps those."""
    with write_errors(path), draft_for(path) as draft:
        status = original.stat()
        fill(draft, original.read_bytes())
        with suppress(OSError):
            os.utime(draft, ns=(status.st_atime_ns, status.st_mtime_ns))
        with suppress(OSError):
            draft.chmod(stat.S_IMODE(status.st_mode))
        put_in_place(draft, path)


def make_folder(folder: Path) -> None:
    """Make a folder and its parents, unless it exists. Raises a `FileError` if that fails."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = f"the folder cannot be made: {error.strerror}{quote_advice(folder)}"
        raise FileError(cause, file=str(folder)) from error
