"""Where commands may write."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from aodix.errors import FileError
from aodix.support.formats import Format, recognise
from aodix.support.report import Export

PROJECT_SUFFIXES = (".adx", ".adxl", ".adx.gz")
EXPORT_SUFFIXES = (".mid", ".dawproject", ".rpp", ".html", ".svg", ".wav", ".ahx")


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


def claim(path: Path, inputs: Iterable[Path | None], *, replace: bool, content: bytes | None = None) -> Path:
    """`path`, provided that writing it loses nothing the user did not give up. Equal `content` loses nothing."""
    if any(source and same_file(path, source) for source in inputs):
        raise FileError(
            "this is an input, so it is left alone; choose another output with -o", file=str(path)
        )
    if not replace and os.path.lexists(path) and not (content and holds(path, content)):
        raise FileError(
            "it exists already; replace it with --force, or choose a name with -o", file=str(path)
        )
    if not path.name.lower().endswith(PROJECT_SUFFIXES) and path.is_file() and _holds_project(path):
        raise FileError(
            "it holds a project, which this output would destroy; choose another name", file=str(path)
        )
    return path


def holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content


def _holds_project(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as stream:
        return recognise(stream.read(4)) is Format.AODIX
    return False


def summary_line(path: Path, export: Export) -> str:
    return f"{path}: {export.summary}; {export.report.losses()}"
