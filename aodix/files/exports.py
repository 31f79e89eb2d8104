"""A finished file, and those that belong beside it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from aodix.errors import FileError
from aodix.files import occupants
from aodix.files.atomic import make_folder
from aodix.files.names import fitted, stem
from aodix.files.writing import Destination, IfTaken, Writer, path_of
from aodix.support.report import Report


@dataclass
class Companions:
    """The files that belong with an export: `files` in `folder`, and `elsewhere` by their paths.

    Both count from the export's own folder, and `{stem}` in `folder` is the export's name. `essential` files
    are part of the export. Others are the user's to change, and are then kept.
    """

    title: str
    folder: str
    files: dict[str, bytes]
    essential: bool = False
    elsewhere: dict[str, bytes] = field(default_factory=dict)

    def folder_beside(self, path: Path) -> Path:
        """The folder of `files`, for an export that is saved at `path`."""
        parts = (part.partition("{stem}") for part in self.folder.split("/"))
        return path.parent.joinpath(
            *(fitted(stem(path), end) if mark else start for start, mark, end in parts)
        )

    def beside(self, path: Path) -> dict[Path, bytes]:
        """Every file by its place, for an export that is saved at `path`."""
        folder = self.folder_beside(path)
        placed = {folder / name: data for name, data in self.files.items()}
        return placed | {path.parent / name: data for name, data in self.elsewhere.items()}


class StreamedFile(NamedTuple):
    """Where audio went as it was made, and how the file looked then. `path` is None for a stream."""

    path: Path | None
    size: int = 0
    changed_ns: int = 0

    @classmethod
    def at(cls, path: Path | None) -> "StreamedFile":
        """The file as it is now, or a blank entry if `path` is no file."""
        if path is None or not path.is_file():
            return cls(None)
        return cls(path.absolute(), path.stat().st_size, path.stat().st_mtime_ns)


@dataclass
class Export:
    """A finished file, a few words on what it holds, and a report of what it could not carry.

    `data` is the file, except for audio that was `streamed` to its destination. `suffix` is its format.
    A caller may set `guard`: `save` calls it with the path first, and it raises to stop the saving.
    """

    data: bytes
    summary: str
    report: Report
    companions: Companions | None = None
    guard: Callable[[Path], None] | None = field(default=None, compare=False)
    suffix: str | None = field(default=None, compare=False)
    streamed: StreamedFile | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        said = f"{len(self.report.warnings)} warnings, {self.report.left_out.total():,} things left out"
        return f"<Export of {len(self.data):,} bytes: {self.summary}; {said}>"

    def files(self, path: Path) -> dict[Path, bytes]:
        """All that saving to `path` writes."""
        return {path: self.data} | (self.companions.beside(path) if self.companions else {})

    def save(self, destination: Destination, *, force: bool = False) -> None:
        """Write it atomically, with its companions. A different song that was there is kept as a backup.

        `force` also replaces companions that have been changed, and a session that Ardour has saved.
        """
        self.save_with(Writer(force=force), destination)

    def save_with(
        self, writer: Writer, destination: Destination, if_taken: IfTaken = IfTaken.REPLACE
    ) -> None:
        """Like `save`, as part of a job that has its own writer."""
        writer.report = self.report
        content, path, companions = self._content(), path_of(destination), self.companions
        if path is None:
            writer.write(destination, content)
            if companions:
                count = len(companions.files) + len(companions.elsewhere)
                self.report.leave_out(f"{companions.title}, which need a folder", count)
            return
        self._require_fitting_name(path)
        if isinstance(content, Path) and occupants.is_one_of(path, [content]):
            return
        writer.permits(path, if_taken, content)
        if self.guard and not writer.force:
            self.guard(path)
        if companions and companions.essential:
            if not writer.force and (obstacle := occupants.session_in_the_way(path)):
                raise FileError(obstacle[1], file=str(obstacle[0]))
            make_folder(path.parent)
            _write_all(writer, companions.beside(path), IfTaken.REPLACE)
        writer.write(path, content, if_taken)
        if companions and companions.files and not companions.essential:
            _write_all(writer, companions.beside(path), IfTaken.KEEP)
            told = f", {companions.title} in {companions.folder_beside(path)}"
            self.summary = self.summary.replace(told, "") + told

    def _content(self) -> bytes | Path:
        if self.streamed is None:
            return self.data
        if self.streamed.path and self.streamed == StreamedFile.at(self.streamed.path):
            return self.streamed.path
        raise FileError(
            "this audio went straight to its destination and cannot be read back from there; render it again"
        )

    def _require_fitting_name(self, path: Path) -> None:
        from aodix.jobs.targets import fits_name, known_suffix

        if self.suffix and not fits_name(self.suffix, path):
            wanted = known_suffix(path)
            cause = f"this export is a {self.suffix} file, which does not go under this name; `convert` makes {wanted}"
            raise FileError(cause, file=str(path))


def _write_all(writer: Writer, files: dict[Path, bytes], if_taken: IfTaken) -> None:
    for path, data in files.items():
        make_folder(path.parent)
        writer.write(path, data, if_taken)
