"""Sorts the files that were found into songs. A song is its content, under however many names."""

import os
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from aodix.errors import AodixError, FileError
from aodix.files.finding import Named, find_inputs
from aodix.files.formats import HEAD_SIZE, SONG_SUFFIXES, FileFormat, recognise, refusal
from aodix.files.inputs import Input, Search
from aodix.files.journal import digest
from aodix.files.sources import ZIP_MAGIC, read_bytes, unpack_leniently
from aodix.jobs.options import Options
from aodix.jobs.rescue.carving import next_file
from aodix.jobs.rescue.job import RescueJob
from aodix.jobs.rescue.ledger import Ledger, read_ledger
from aodix.support.limits import Limits
from aodix.support.messages import describe_failure


@dataclass
class Original:
    """One song, with the `files` that hold it; the first gives it its name.

    `content` is the SHA-256 of the unpacked song, or empty if it cannot be read. `stored` are those of the
    files as they are, by which release 1.1.0 knew its songs.
    """

    content: str
    files: list[Input] = field(default_factory=list)
    stored: list[str] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        return [each.relative.as_posix() for each in self.files]


class Searched(NamedTuple):
    """What the search of the `named` places gave. `unsearched` has each place that it left out, and why.

    `samples` are the sound files that it passed.
    """

    named: Sequence[Named]
    found: list[Input]
    unsearched: list[tuple[str, str]]
    nothing_found: FileError | None = None
    samples: Sequence[Path] = ()


class NoSong(NamedTuple):
    """A file that looked like a song, and `why` there is nothing to rescue from it."""

    file: Input
    why: str


class Identity(NamedTuple):
    """The SHA-256 of a file as it is `stored` and of its unpacked `content`, and the format of that.

    `next_file` is where another file starts in that content, as a recovery tool may leave one.
    """

    stored: str
    content: str
    format: FileFormat | None
    next_file: int | None = None


def search_places(named: Sequence[Named], wanted: Search, options: Options) -> Searched:
    unsearched: list[tuple[str, str]] = []

    def note(place: str, why: str) -> None:
        unsearched.append((place, why))

    samples: list[Path] = []
    wanted = wanted._replace(on_sample=samples.append)
    try:
        found = find_inputs(named, wanted, options.limits, note, options.reading.encoding)
        return Searched(named, found, unsearched, samples=samples)
    except FileError as error:
        return Searched(named, [], unsearched, error)


def identify(found: Input, limits: Limits) -> Identity:
    stored = read_bytes(found.source(), limits)
    unpacked, fault = unpack_leniently(stored, limits)
    stored_digest = digest(stored)
    content = stored_digest if fault or unpacked is stored else digest(unpacked)
    return Identity(stored_digest, content, recognise(unpacked[:HEAD_SIZE]), next_file(unpacked, limits))


def search_after_song(
    wanted: Search, options: Options, unsearched: list[tuple[str, str]], found: Input, start: int
) -> list[Input]:
    """The songs from `start` on in a file that begins with one. What cannot be searched is added to `unsearched`."""
    from aodix.files import containers
    from aodix.files.archive_search import ArchiveSearch

    def note(place: Path, why: str) -> None:
        unsearched.append((str(place / "after its first song"), f"could not be searched: {why}"))

    try:
        data = unpack_leniently(read_bytes(found.source(), options.limits), options.limits)[0][start:]
        is_zip = data.startswith(ZIP_MAGIC)
        folder = found.relative.with_name(f"after {found.relative.stem}")
        rest = Input(found.path, folder, found.file, data if is_zip else bytes(start) + data)
        search = ArchiveSearch(wanted, options.limits, options.reading.encoding, note)
        return search.inputs_in(rest, containers.Container.ZIP if is_zip else containers.Container.IMAGE)
    except AodixError as error:
        note(found.path, error.cause)
        return []


def distinct_songs(
    found: Sequence[Input],
    job: RescueJob,
    rescued: Container[str],
    after_song: Callable[[Input, int], list[Input]] = lambda found, start: [],
) -> tuple[list[Original], list[NoSong]]:
    """Sorts what was found into songs, in the order found, and files that hold no song.

    What this rescue's own folder holds is in neither list.

    `rescued` is the content of the songs that are in that folder already. `after_song` searches a file that runs on
    past its song.
    """
    read = [_read(each, job.options.limits) for each in found]
    for each, identity in list(read):
        if identity and identity.next_file and not _ledger_of_maker(each, identity):
            read += [_read(other, job.options.limits) for other in after_song(each, identity.next_file)]
    makers = [_ledger_of_maker(each, identity) for each, identity in read]
    at_hand = {
        each
        for (_, identity), maker in zip(read, makers, strict=True)
        if identity and not maker
        for each in (identity.stored, identity.content)
    }
    songs: dict[object, Original] = {}
    no_songs = []
    for number, ((each, identity), maker) in enumerate(zip(read, makers, strict=True)):
        if identity is None:
            songs[number] = Original("", [each])
        elif maker and maker.source in rescued and _is_below(each, job.top):
            continue
        elif (
            maker
            and maker.source != identity.content
            and (maker.source in at_hand or maker.source in rescued)
        ):
            no_songs.append(NoSong(each, "an earlier rescue made this from a song that is rescued here too"))
        elif identity.format is FileFormat.CRI and not job.game_audio:
            no_songs.append(NoSong(each, refusal(identity.format, "an Aodix v4 project").cause))
        else:
            song = songs.setdefault(identity.content, Original(identity.content))
            song.files.append(each)
            song.stored.append(identity.stored)
    for song in songs.values():
        song.files.sort(key=_oddness_of_name)
    return list(songs.values()), no_songs


def _read(found: Input, limits: Limits) -> tuple[Input, Identity | None]:
    """Reads and identifies a file. One that cannot be read comes back with its problem."""
    try:
        if found.file and found.member is None and not os.path.isfile(found.file):  # noqa: PTH113 - raises no errors
            found = found._replace(data=read_bytes(found.source(), limits))  # a pipe can be read only once
        return found, identify(found, limits)
    except Exception as error:
        problem = (
            error
            if isinstance(error, AodixError)
            else FileError(describe_failure(error, known_file=found.path))
        )
        return found._replace(problem=problem, data=None), None


def _ledger_of_maker(found: Input, identity: Identity | None) -> Ledger | None:
    """The ledger of the rescue that wrote this project. One that the user has worked on since has none."""
    if not (identity and found.file and found.member is None and found.file.name.endswith("(Enhanced).adx")):
        return None
    ledger, name = read_ledger(found.file.parent), found.file.name
    return (
        ledger if ledger and identity.stored in (ledger.files.get(name), ledger.pending.get(name)) else None
    )


def _is_below(found: Input, folder: Path) -> bool:
    return Path(os.path.realpath(found.path)).is_relative_to(os.path.realpath(folder))


def _oddness_of_name(found: Input) -> tuple[bool, bool, int]:
    """The key that sorts a song's files, with the best name for its folder first.

    `tune.adx` names a folder better than `FILE0001.CHK`, a backup's member, or `Copy of tune.adx`.
    """
    name = found.relative.name
    return not name.lower().endswith(SONG_SUFFIXES), found.member is not None, len(name)
