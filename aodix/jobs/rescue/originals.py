"""Sorts the files that were found into songs. A song is its content, under however many names."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from aodix.errors import AodixError
from aodix.files.formats import SONG_SUFFIXES
from aodix.files.inputs import Input
from aodix.files.journal import digest
from aodix.files.sources import read_bytes, unpack_leniently
from aodix.jobs.rescue.record import read_record
from aodix.support.limits import Limits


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


def distinct_songs(found: Sequence[Input], limits: Limits) -> list[Original]:
    """In the order found, without the projects that a rescue wrote."""
    songs: dict[object, Original] = {}
    for number, each in enumerate(found):
        try:
            if each.file and each.member is None and each.file.exists() and not each.file.is_file():
                each = each._replace(data=read_bytes(each.file, limits))  # a pipe can be read only once
            stored = read_bytes(each.source(), limits)
            unpacked, fault = unpack_leniently(stored, limits)
        except AodixError as error:
            songs[number] = Original("", [each._replace(problem=error, data=None)])
            continue
        stored_digest = digest(stored)
        if not _is_own_output(each, stored_digest):
            content = stored_digest if fault or unpacked is stored else digest(unpacked)
            song = songs.setdefault(content, Original(content))
            song.files.append(each)
            song.stored.append(stored_digest)
    for song in songs.values():
        song.files.sort(key=_oddness_of_name)
    return list(songs.values())


def _is_own_output(found: Input, stored_digest: str) -> bool:
    """A project for Enhanced that the user has worked on since is a song of its own."""
    if not (found.file and found.member is None and found.file.name.endswith("(Enhanced).adx")):
        return False
    record = read_record(found.file.parent)
    return record is not None and stored_digest in (
        record.files.get(found.file.name),
        record.pending.get(found.file.name),
    )


def _oddness_of_name(found: Input) -> tuple[bool, bool, int]:
    """`tune.adx` names a folder better than `FILE0001.CHK`, a backup's member, or `Copy of tune.adx`."""
    name = found.relative.name
    return not name.lower().endswith(SONG_SUFFIXES), found.member is not None, len(name)
