"""The account of a rescue: every place that it has met, in exactly one state, across runs.

It is kept in the ledger beside the index. Whatever a front says of a collection is read from here.
"""

import os
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from aodix.errors import AodixError, FileError
from aodix.files.finding import Named
from aodix.files.inputs import Input
from aodix.files.sources import NamedBytes
from aodix.jobs.rescue.folders import SongInFolder, earlier_songs
from aodix.jobs.rescue.ledger import INDEX, UNFINISHED, Ledger, Place, State, read_ledger
from aodix.jobs.rescue.originals import NoSong, Original, Searched
from aodix.jobs.rescue.versions import Version, changes, families
from aodix.page.index import Entry
from aodix.page.templates import link
from aodix.support.messages import joined
from aodix.support.words import counted, natural_order

_EARLIER = " (in an earlier rescue)"


class Tally(NamedTuple):
    """The count of a rescue: how many `files` were to be rescued, and how many of them are `rescued` in full.

    `songs` are the different ones among those, and `damaged` the songs whose file has lost something. `families`
    counts the songs again, with all versions of one as one.
    """

    rescued: int = 0
    files: int = 0
    songs: int = 0
    damaged: int = 0
    unsearched: int = 0
    families: int = 0

    @property
    def troubles(self) -> int:
        """How many places may still hold something that the rescue lacks."""
        return self.files - self.rescued + self.unsearched

    def __str__(self) -> str:
        text = f"rescued {self.rescued:,} of {counted(self.files, 'file')}"
        if 0 < self.families < self.songs:
            text += f", which hold {self.songs:,} versions of {counted(self.families, 'song')}"
        elif self.songs < self.rescued:
            text += f", which hold {counted(self.songs, 'different song')}"
        if self.damaged:
            text += f"; {self.damaged:,} damaged"
        if self.unsearched:
            text += f"; {counted(self.unsearched, 'place')} could not be searched"
        return text


class Account:
    """The account of the folder `top`, for one run: `begin`, then `enter` for each song, then `settle`.

    `places` are those of all runs, and `met` those of this one. `songs` has each song's folder by its content.
    After `group_versions`, `families` has the versions of each song, oldest first.
    """

    def __init__(self, top: Path) -> None:
        self.top, self.ledger = top, read_ledger(top) or Ledger()
        if self.ledger.source:
            cause = "this is the folder of one rescued song; rescue into the folder above it"
            raise FileError(cause, file=str(top))
        self.songs = earlier_songs(top, self.ledger.folders)
        self.met: list[Place] = []
        self.families: list[list[Version]] = []
        self.files_done = self.files_to_rescue = 0
        self._places_of: dict[int, list[Place]] = {}  # by the id of an `Original`
        self._planned: list[Path] = []
        self.settle()

    @property
    def places(self) -> list[Place]:
        return self.ledger.places

    def begin(
        self, search: Searched, originals: Sequence[Original], folders: list[Path], no_songs: Sequence[NoSong]
    ) -> None:
        """Notes what this run has met. Until a song is entered it counts as failed, in case the run is killed."""
        for original in originals:
            places = [_place(each, "failed", UNFINISHED, original.content) for each in original.files]
            if not original.content and _is_mistyped(places[0].path, search.named):
                places[0].location = ""  # so that only this run lists it
            self._places_of[id(original)] = places
            self.met += places
        self.files_to_rescue, self._planned = len(self.met), folders
        self.met += [_place(each, "no song", why) for each, why in no_songs]
        failed = {each.path for each in self.met if not each.content}  # an archive that the user named
        closed = {Path(path): why for path, why in search.unsearched if path not in failed}
        self.met += [_place(Input(path, path, path), "not searched", why) for path, why in closed.items()]

        run = _Run(search, self.met)
        earlier = [each for each in self.places if not run.replaces(each)]
        for place in earlier:
            if place.content in run.contents:
                place.former, place.why = True, UNFINISHED
        self.ledger.places = earlier + self.met
        with suppress(AodixError):  # the songs may still fit, and the last saving is reported
            self.save()

    def enter(self, original: Original, problems: Sequence[str]) -> None:
        """Notes that a song has had its turn."""
        for place in self._places_of[id(original)]:
            place.why = joined(problems)
        self.files_done += len(original.files)

    def settle(self) -> None:
        """Gives the places of each song their state, by what its folder really holds."""
        planned = set(self._planned)
        self.songs = {content: song for content, song in self.songs.items() if song.folder not in planned}
        for folder in self._planned:
            if (ledger := read_ledger(folder)) and ledger.source:
                self.songs[ledger.source] = SongInFolder(folder, ledger)
        self.ledger.folders = {
            content: song.folder.relative_to(self.top).as_posix()
            for content, song in sorted(self.songs.items())
        }

        by_content, met = self._by_content(), {each.content for each in self.met}
        for content, song in self.songs.items():
            if (
                content not in by_content and song.is_listed
            ):  # of an earlier release, or its files have changed
                names = song.ledger.names or [song.folder.name]
                by_content[content] = [
                    Place(state="copy", name=name, content=content, former=True) for name in names
                ]
        for content, places in list(by_content.items()):
            listed = self._listed(content)
            if not (listed or places[0].why or content in met):  # the user has deleted its folder
                del by_content[content]
                continue
            why = places[0].why
            if listed and why in ("", UNFINISHED):
                why = joined(listed.ledger.problems)
            elif not why:
                why = "its folder is gone"
            for number, place in enumerate(places):
                place.state, place.why = "failed" if why else "copy" if number else "rescued", why
        others = [each for each in self.places if not each.content]
        self.ledger.places = [each for _, places in sorted(by_content.items()) for each in places] + others

    def save(self) -> None:
        self.ledger.save(self.top)

    def tally(self, places: Sequence[Place]) -> Tally:
        states = Counter(each.state for each in places)
        rescued = states["rescued"] + states["copy"]
        songs = filter(None, map(self._listed, {each.content for each in places}))
        damaged = sum(bool(song.ledger.damage) for song in songs)
        whole = {each.content for each in places if each.state == "rescued"}
        families = sum(any(each.content in whole for each in family) for family in self.families)
        return Tally(
            rescued, rescued + states["failed"], states["rescued"], damaged, states["not searched"], families
        )

    def versions(self) -> list[Version]:
        """Each song that is listed. Its date is that of its oldest file, since a copy may be dated anew."""
        versions = []
        for content, places in self._by_content().items():
            if song := self._listed(content):
                date = min((each.date for each in places if each.date is not None), default=None)
                versions.append(Version(content, places[0].name, date, song.ledger.profile))
        return versions

    def group_versions(self) -> None:
        self.families = families(self.versions())

    def entries(self) -> list[list[Entry]]:
        """The entries of the index: the versions of each song, oldest first, and then each file that failed."""
        namesakes, met = Counter(each.name for each in self.places), set(map(id, self.met))
        unread = [[each] for each in self.places if each.state == "failed" and not each.content]
        entries, failed = {}, []
        for first, *others in (*self._by_content().values(), *unread):
            song = self._listed(first.content)
            # The disc is named where a file has to be fetched from it, or could be taken for another.
            labels = {
                id(each): each.name if song and namesakes[each.name] == 1 else each.path or each.name
                for each in (first, *others)
            }
            entry = Entry(
                labels[id(first)],
                link(song.folder / song.ledger.front, self.top / INDEX) if song else "",
                song.ledger.card if song else None,
                first.why and first.why + ("" if id(first) in met else _EARLIER),
                copies=[labels[id(each)] for each in others if not each.former],
                damage=song.ledger.damage if song else "",
                is_waiting=first.why == UNFINISHED,
                former=[labels[id(each)] for each in others if each.former],
            )
            if song:
                ledger, mix = song.ledger, song.folder / song.ledger.mix
                entries[first.content] = entry._replace(
                    seconds=ledger.profile.seconds if ledger.profile else 0,
                    mix=link(mix, self.top / INDEX) if os.path.isfile(mix) else "",  # noqa: PTH113
                    samples=ledger.samples,
                    failed_plugins=ledger.failed_plugins,
                )
            else:
                failed.append([entry])
        return [
            [
                entries[version.content]._replace(date=version.date, change=_change(earlier, version))
                for earlier, version in pairwise([None, *family])
                if version
            ]
            for family in self.families
        ] + sorted(failed, key=lambda alone: natural_order(alone[0].file))

    def lines(self, state: State) -> list[str]:
        """A line of the index for each place in that state, with the reason."""
        met = set(map(id, self.met))
        places = (each for each in self.places if each.state == state)
        return sorted(f"{each.path}: " + each.why + ("" if id(each) in met else _EARLIER) for each in places)

    def _listed(self, content: str) -> SongInFolder | None:
        song = self.songs.get(content)
        return song if song and song.is_listed else None

    def _by_content(self) -> dict[str, list[Place]]:
        """The places of each song. The first is the one that names it."""
        groups = defaultdict(list)
        for place in sorted(self.places, key=lambda place: place.former):
            if place.content:
                groups[place.content].append(place)
        return dict(groups)


class _Run:
    """What one run has seen, which may outdate the places of earlier ones."""

    def __init__(self, search: Searched, met: Sequence[Place]) -> None:
        self.contents = {each.content for each in met if each.content}
        self._locations = {each.location for each in met if each.location}
        self._named_songs = {(each.name, each.content) for each in met if each.content}
        self._unread = {each.location for each in met if not each.content}
        self._songs_at = {(each.location, each.content) for each in met}
        files = [each for each in search.named if not isinstance(each, NamedBytes)]
        files += [each.file for each in search.found if each.file]
        self._searched = {os.path.realpath(each) for each in files}

    def replaces(self, place: Place) -> bool:
        """Whether this run has newer knowledge of an earlier run's place.

        A place that is merely absent now may be on another disc, and so is not replaced.
        """
        if place.content:
            if (place.name, place.content) in self._named_songs or (
                place.location,
                place.content,
            ) in self._songs_at:
                return True
            # A song that failed is still missing, whatever its file has become.
            return place.location in self._locations and place.state != "failed"
        if not place.location:  # it cannot be looked for again
            return True
        location = Path(place.location)
        if place.location not in self._locations and not self._has_searched(place):
            return False
        holder = _holder(location)
        if holder is None:
            return place.location in self._locations
        return place.size is None or _size_of(holder) in (None, place.size)

    def _has_searched(self, place: Place) -> bool:
        """Whether this run has searched where the place is: below what was named, and in nothing that stayed closed."""
        if any(str(each) in self._unread for each in Path(place.location).parents):
            return False
        if any(str(each) in self._searched for each in (Path(place.location), *Path(place.location).parents)):
            return True
        as_named = Path(place.path)
        return (
            any(os.path.realpath(each) in self._searched for each in as_named.parents)
            and _location(as_named) == place.location
        )


def _change(earlier: Version | None, version: Version) -> str:
    return (
        changes(earlier.profile, version.profile) if earlier and earlier.profile and version.profile else ""
    )


def _place(found: Input, state: State, why: str, content: str = "") -> Place:
    place = Place(state=state, name=found.relative.as_posix(), path=str(found.path), content=content, why=why)
    place.date = found.modified() if content else None
    if found.file and content:
        place.location = os.path.realpath(found.path)
    elif found.file:
        place.location = _location(found.path)
        place.size = _size_of(_holder(Path(place.location)))
    return place


def _is_mistyped(path: str, named: Sequence[Named]) -> bool:
    """Whether the user named a file that is not there."""
    if not any(not isinstance(each, NamedBytes) and Path(each) == Path(path) for each in named):
        return False
    try:
        os.lstat(path)
    except (OSError, ValueError) as error:
        return not isinstance(error, PermissionError)
    return False


def _location(path: Path) -> str:
    """The real path of a place.

    Only its folders' links are followed, since a link that leads nowhere is a place itself.
    """
    return str(Path(os.path.realpath(path.parent), path.name))


def _holder(location: Path) -> Path | None:
    """The file on the disk that holds a place: the place itself, or the archive that it is in."""
    holder = next((each for each in (location, *location.parents) if os.path.lexists(each)), None)
    return holder if holder and (holder == location or os.path.isfile(holder)) else None  # noqa: PTH113


def _size_of(holder: Path | None) -> int | None:
    with suppress(OSError):
        if holder and holder.is_file():
            return holder.stat().st_size
    return None
