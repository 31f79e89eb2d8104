"""Gives each song a folder of its own, which no other content ever takes."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from enum import Enum, auto
from pathlib import Path, PurePath

from aodix.files import names
from aodix.files.atomic import is_scratch
from aodix.jobs.rescue.originals import Original
from aodix.jobs.rescue.record import INDEX, RECORD, Record, read_record

# Ardour's folders hold the name twice, and Windows ends a path at 260 characters.
_LONGEST_STEM, _LONGEST_STEM_BYTES = 80, 200


class _Use(Enum):
    FREE = auto()
    PARENT = auto()  # a folder that songs' folders may go into
    TAKEN = auto()


def stem_for(file: PurePath) -> str:
    """The name of a song's folder and files."""
    return _short_name(names.stem(file))


def earlier_songs(top: Path) -> Iterator[tuple[Path, Record]]:
    """The songs' folders below `top`, also those that the user has moved or renamed."""
    for parent, folders, files in os.walk(top):
        folders[:] = sorted(name for name in folders if not is_scratch(name))
        if (
            RECORD in files
            and (record := read_record(Path(parent)))
            and record.source
            and Path(parent) != top
        ):
            yield Path(parent), record


def plan_folders(top: Path, songs: Sequence[Original]) -> list[Path]:
    """A folder for each song: where an earlier rescue put it, or else a new one in the mirrored tree."""
    earlier: dict[str, Path] = {}
    for folder, record in earlier_songs(top):
        earlier.setdefault(record.source, folder)
    known = [
        next((earlier[key] for key in (song.content, *song.stored) if key in earlier), None) for song in songs
    ]
    planner = _Planner(top)
    # All the parents come first, so that no song's folder lies inside another's.
    parents = [
        home or planner.parent(song.files[0].relative.parent) for song, home in zip(songs, known, strict=True)
    ]
    return [
        home or planner.new_folder(parent, stem_for(song.files[0].relative))
        for song, home, parent in zip(songs, known, parents, strict=True)
    ]


class _Planner:
    """Compares names as the strictest file system would, so that the rescue can be copied to any disk."""

    def __init__(self, top: Path) -> None:
        self.top = top
        self._entries: dict[Path, dict[str, tuple[str, _Use]]] = {}

    def parent(self, relative: PurePath) -> Path:
        folder = self.top
        for part in relative.parts:
            folder = self._claim(folder, _short_name(part), _Use.PARENT)
        return folder

    def new_folder(self, parent: Path, name: str) -> Path:
        return self._claim(parent, name, _Use.TAKEN)

    def _claim(self, parent: Path, wanted: str, use: _Use) -> Path:
        entries = self._listed(parent)
        usable = (_Use.FREE, _Use.PARENT) if use is _Use.PARENT else (_Use.FREE,)
        for name in names.numbered(wanted):
            spelling, found = entries.get(key := names.comparison_key(name), (name, _Use.FREE))
            if found in usable:
                break
        entries[key] = spelling, use
        return parent / spelling

    def _listed(self, folder: Path) -> dict[str, tuple[str, _Use]]:
        if folder not in self._entries:
            entries = self._entries[folder] = {}
            with suppress(OSError):
                for path in sorted(folder.iterdir()):
                    entries[names.comparison_key(path.name)] = path.name, _use_of(path)
            if folder == self.top:
                entries[INDEX] = INDEX, _Use.TAKEN
        return self._entries[folder]


def _use_of(path: Path) -> _Use:
    with suppress(OSError):
        if path.is_dir() and not path.is_symlink():
            inside = [each.name for each in path.iterdir() if not is_scratch(each.name)]
            if not inside:  # perhaps made by a run that was killed before it wrote the record
                return _Use.FREE
            return _Use.TAKEN if RECORD in inside else _Use.PARENT
    return _Use.TAKEN


def _short_name(name: str) -> str:
    return names.clean_name(names.fitted(names.clean_name(name)[:_LONGEST_STEM], "", _LONGEST_STEM_BYTES))
