"""One input of a job on many files, what such a job looks for, and where each output goes."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from aodix.errors import AodixError
from aodix.files import names
from aodix.files.formats import SAMPLE_SUFFIXES, FileFormat, has_unnamed_tracks, song_format_of
from aodix.files.sources import NamedBytes, Source, opened
from aodix.support.limits import Limits

if TYPE_CHECKING:
    from aodix.files.archives import Member


class Carving(NamedTuple):
    """What a search must know of songs in order to cut them out of an image.

    `song_size` says where a song ends that other bytes follow. It gives None if it finds no end, and raises if
    the bytes are no song at all. `title` reads a project's name from its first bytes, in a code page.
    """

    song_size: Callable[[bytes, Limits], int | None]
    title: Callable[[bytes, str | None], str]
    pattern_size: int


class Search(NamedTuple):
    """What to look for in folders and archives: files with these `suffixes`, or of these formats `by_content`.

    A folder or archive that has none of them is searched for the `fallback` suffixes. Images are searched only with
    `carving`. `on_sample` is called with each file of samples that the search passes.
    """

    suffixes: tuple[str, ...]
    by_content: tuple[FileFormat, ...] = ()
    fallback: tuple[str, ...] = ()
    carving: Carving | None = None
    on_sample: Callable[[Path], None] | None = None

    def passes(self, folder: str | Path, place: str | Path) -> None:
        """Call `on_sample` for the file at `place` in a folder or archive, if it is named like one of samples."""
        if self.on_sample and str(place).lower().endswith(SAMPLE_SUFFIXES):
            self.on_sample(Path(folder, place))

    def wants_name(self, name: str, head: bytes | None = None) -> bool:
        """Whether a file has a wanted name.

        On foreign disks, macOS keeps notes on each `name` in a `._name`. If `head` shows such a file to be no song,
        it is not wanted.
        """
        if name.startswith("._") and head is not None and not song_format_of(head):
            return False
        return name.lower().endswith(self.suffixes) or (
            ".ahx" in self.suffixes and names.has_amiga_name(name)
        )

    def wants_content(self, head: bytes) -> bool:
        """Whether a file starts as a wanted song does, or as what is left of a project that has lost its start."""
        return song_format_of(head) in self.by_content or (
            FileFormat.AODIX in self.by_content and has_unnamed_tracks(head, 8)
        )

    def attempts(self) -> "list[Search]":
        """The searches to try in turn: this one, and then one for the `fallback` suffixes."""
        return [self, Search(self.fallback)] if self.fallback else [self]


class Input(NamedTuple):
    """A file to work on. It is `file` or `data`, or else the `member` of the archive that those hold.

    `path` names it in messages, and `relative` is its place in a mirrored tree. `home` is where a member
    would be if its archive were unpacked beside itself. `problem` says why it cannot be read.
    `member_date` is when a member was last changed, in seconds since 1970, if its archive tells.
    """

    path: Path
    relative: Path
    file: Path | None = None
    data: bytes | None = None
    member: "Member | None" = None
    home: Path | None = None
    problem: AodixError | None = None
    member_date: float | None = None

    def modified(self) -> float | None:
        """When it was last changed, if that is known."""
        if self.member or not self.file:
            return self.member_date
        with suppress(OSError):
            return self.file.stat().st_mtime
        return None

    def source(self) -> Source:
        """What to read it from. A member is unpacked now, and an input with a `problem` raises that."""
        if self.problem:
            raise self.problem
        whole = self.file if self.data is None and self.file else NamedBytes(self.data or b"", str(self.path))
        if self.member is None:
            return whole
        from aodix.files.streams import Window

        try:
            with opened(whole) as stream:
                return NamedBytes(self.member.read(Window.of(stream)), str(self.path))
        except AodixError as error:
            error.file = str(self.path)
            raise


def mirror(
    inputs: Sequence[Input], folder: Path | None, suffix: str, *, own_folder: bool = False
) -> list[Path]:
    """Choose an output path for each input, below `folder` or else beside the input.

    With `own_folder`, each output is in a folder of its name. No file system takes two of the paths for the same,
    and none is another of the inputs.
    """
    used = {names.place_key(each.file) for each in inputs if each.file}
    outputs = []
    for each in inputs:
        place = each.relative if folder else each.home or each.path
        parent, short, whole = place.parent, names.stem(place), place.name
        if folder:  # beside its input, a name needs no cleaning: that disk holds it already
            parent = folder.joinpath(*(names.fitted(names.clean_name(part)) for part in parent.parts))
            short, whole = (names.clean_name(start + "_")[:-1] for start in (short, whole))
        if own_folder:  # the end of a folder's name is stricter than the middle of a file's
            short, whole = names.clean_name(short), names.clean_name(whole)
        for name in chain([names.fitted(short or "_", suffix)], names.numbered(whole or "_", suffix)):
            key = names.place_key(parent / name)
            # An output that is its own input is refused later, which says more than a new name would.
            if key not in used or key == names.place_key(each.path):
                break
        used.add(key)
        outputs.append(parent / name.removesuffix(suffix) / name if own_folder else parent / name)
    return outputs
