"""Gives each song a folder of its own, which no other content ever takes."""

import os
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from enum import Enum, auto
from pathlib import Path, PurePath, PurePosixPath
from typing import NamedTuple

from aodix.files import names
from aodix.files.atomic import is_scratch
from aodix.jobs.rescue.ledger import CHOICES, INDEX, LEDGER, Ledger, read_ledger
from aodix.jobs.rescue.originals import Original
from aodix.model.values import NAME_SIZE

# Windows ends a path there, for us and for the DAW. A folder, with a file's name in it, then stays within its 247.
LONGEST_PATH = 259
# Room for the rescue to be moved, or unpacked from the app's zip, to a place like the user's documents.
_USUAL_TOP = 60
# The deepest path in a song's folder has its stem, and ends in the name of the mix or of a plugin's stem.
_ARDOUR_AUDIO = len("/Ardour/interchange//audiofiles/")
_LONGEST_LABEL = len("00 ") + NAME_SIZE
_NUMBER = len(" 999")
# Parent folders are left out before a song's name is cut below this, and no name is cut below the other.
_TELLING_NAME, _SHORTEST_NAME = 32, 8
_LONGEST_NAME, _LONGEST_NAME_BYTES = 80, 200


class SongInFolder(NamedTuple):
    """A song that an earlier rescue has begun or finished."""

    folder: Path
    ledger: Ledger

    @property
    def is_listed(self) -> bool:
        """Whether there is something for the index to link to."""
        return self.ledger.card is not None and os.path.isfile(self.folder / self.ledger.front)  # noqa: PTH113


class _Use(Enum):
    FREE = auto()
    PARENT = auto()  # a folder that songs' folders may go into
    TAKEN = auto()


def stem_for(file: PurePath, parent: Path) -> str:
    """The name of a song's files, and of its folder in `parent`. It is cut so that every path there fits."""
    stem, room = _short_name(names.stem(file)), _room_in(parent)
    while len(stem) > _SHORTEST_NAME and _longest_path_for(_length(stem)) > room:
        stem = stem[:-1]
    return names.clean_name(stem)


def is_too_deep(top: Path) -> bool:
    """Whether even the shortest names may make a path too long there."""
    return _room_in(top) < _longest_path_for(_SHORTEST_NAME)


def earlier_songs(top: Path, known: Mapping[str, str]) -> dict[str, SongInFolder]:
    """The songs below `top` by their content, also those whose folders the user has moved or renamed.

    Of a folder and the user's copies of it, ours is the one that is `known`, or else named as we would.
    """

    def likeness(song: SongInFolder) -> tuple[bool, bool, bool, int]:
        folder, ledger = song
        place = folder.relative_to(top)
        mirrored = [PurePosixPath(name).parent.parts for name in ledger.names[:1]]
        return (
            known.get(ledger.source) == place.as_posix(),
            re.fullmatch(rf"{re.escape(ledger.stem)}( \d+)?", folder.name) is not None,
            place.parent.parts in mirrored,
            -len(str(place)),
        )

    found = defaultdict(list)
    for parent, folders, files in os.walk(top):
        folders[:] = sorted(name for name in folders if not is_scratch(name))
        if (
            LEDGER in files
            and Path(parent) != top
            and (ledger := read_ledger(Path(parent)))
            and ledger.source
        ):
            found[ledger.source].append(SongInFolder(Path(parent), ledger))
    return {content: max(songs, key=likeness) for content, songs in found.items()}


def plan_folders(top: Path, songs: Sequence[Original], earlier: Mapping[str, SongInFolder]) -> list[Path]:
    """A folder for each song: where an earlier rescue put it, or else a new one in the mirrored tree."""
    known = [
        next((earlier[key].folder for key in (song.content, *song.stored) if key in earlier), None)
        for song in songs
    ]
    files = [song.files[0].relative for song in songs]
    longest_stems: defaultdict[PurePath, int] = defaultdict(int)
    for file in files:
        longest_stems[file.parent] = max(longest_stems[file.parent], _length(names.stem(file)))
    planner = _Planner(top)
    # All the parents come first, so that no song's folder lies inside another's.
    parents = [
        home or planner.parent(_shortened(file.parent, top, longest_stems[file.parent]))
        for file, home in zip(files, known, strict=True)
    ]
    return [
        home or planner.new_folder(parent, stem_for(file, parent))
        for file, home, parent in zip(files, known, parents, strict=True)
    ]


def _shortened(parents: PurePath, top: Path, longest_stem: int) -> list[str]:
    """A song's parent folders, with as many left out as its paths require.

    The first and the last folder say most, and so are kept longest.
    """
    room = _room_in(top) - _longest_path_for(min(longest_stem, _TELLING_NAME))
    parts = [_short_name(part) for part in parents.parts]
    while len(parts) > 1 and sum(1 + _length(part) for part in parts) > room:
        del parts[1 if len(parts) > 2 else 0]
    while parts and 1 + _length(parts[0]) > room:
        parts = [names.clean_name(parts[0][:-1])] if len(parts[0]) > _SHORTEST_NAME else []
    return parts


def _room_in(folder: Path) -> int:
    return LONGEST_PATH - max(_length(os.path.abspath(folder)), _USUAL_TOP)  # noqa: PTH100 - as the user opens it


def _longest_path_for(stem: int) -> int:
    """What a song with a stem of that length adds to the path of its folder's parent."""
    return len("/") + stem + _NUMBER + _ARDOUR_AUDIO + stem + max(stem, _LONGEST_LABEL) + len(".flac")


def _length(text: str) -> int:
    """The length of a path as Windows counts it, in units of UTF-16."""
    return len(text.encode("utf-16-le", "surrogatepass")) // 2


class _Planner:
    """Chooses free names for folders.

    Compares names as the strictest file system would, so that the rescue can be copied to any disk.
    """

    def __init__(self, top: Path) -> None:
        self.top = top
        self._entries: dict[Path, dict[str, tuple[str, _Use]]] = {}

    def parent(self, parts: Sequence[str]) -> Path:
        folder = self.top
        for part in parts:
            folder = self._claim(folder, part, _Use.PARENT)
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
                entries |= {name: (name, _Use.TAKEN) for name in (INDEX, CHOICES)}
        return self._entries[folder]


def _use_of(path: Path) -> _Use:
    with suppress(OSError):
        if path.is_dir() and not path.is_symlink():
            inside = [each.name for each in path.iterdir() if not is_scratch(each.name)]
            if not inside:  # perhaps made by a run that was killed before it wrote the ledger
                return _Use.FREE
            return _Use.TAKEN if LEDGER in inside else _Use.PARENT
    return _Use.TAKEN


def _short_name(name: str) -> str:
    return names.clean_name(names.fitted(names.clean_name(name)[:_LONGEST_NAME], "", _LONGEST_NAME_BYTES))
