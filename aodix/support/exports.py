"""A finished file, and those that belong beside it."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from aodix.support import outputs
from aodix.support.destinations import Destination, make_folder, write_bytes
from aodix.support.report import Report


@dataclass
class Companions:
    """Files by name, in a folder beside the main file. `{stem}` in `folder` is that file's name.

    Those that are `essential` are part of the export. Others are the user's to change, and are then kept.
    """

    title: str
    folder: str
    files: dict[str, bytes]
    essential: bool = False

    def beside(self, path: Path) -> dict[Path, bytes]:
        folder = path.parent / self.folder.replace("{stem}", outputs.stem(path))
        return {folder / name: data for name, data in self.files.items()}


@dataclass
class Export:
    """A finished file, a few words on what it holds, and what it could not carry.

    `data` is empty for audio that was streamed to its destination. `guard` raises where it must not be saved.
    """

    data: bytes
    summary: str
    report: Report
    companions: Companions | None = None
    guard: Callable[[Path], None] | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        said = f"{len(self.report.warnings)} warnings, {self.report.left_out.total():,} things left out"
        return f"<Export of {len(self.data):,} bytes: {self.summary}; {said}>"

    def files(self, path: Path) -> dict[Path, bytes]:
        """All that saving to `path` writes."""
        return {path: self.data} | (self.companions.beside(path) if self.companions else {})

    def save(self, destination: Destination, *, force: bool = False) -> None:
        """Write it atomically, with its companions. `force` replaces those that have been changed."""
        companions = self.companions if self.companions and self.companions.files else None
        if not isinstance(destination, str | os.PathLike):
            write_bytes(destination, self.data)
            if companions:
                self.report.leave_out(f"{companions.title}, which need a folder", len(companions.files))
            return
        main = Path(destination)
        if self.guard and not force:
            self.guard(main)
        beside = companions.beside(main) if companions else {}
        if self.companions and self.companions.essential:
            make_folder(main.parent)
            _write_all(beside)
            write_bytes(main, self.data)
            return
        write_bytes(main, self.data)
        for path, data in list(beside.items()):
            if not force and path.exists() and not outputs.holds(path, data):
                self.report.warn(f"{path} exists with other content and is kept; --force replaces it")
            else:
                _write_all({path: data})
        if (
            companions
            and (told := f", {companions.title} in {next(iter(beside)).parent}") not in self.summary
        ):
            self.summary += told


def _write_all(files: dict[Path, bytes]) -> None:
    for path, data in files.items():
        make_folder(path.parent)
        write_bytes(path, data)
