"""Searches an archive or an image and those within it, and stops at one that is built to exhaust the computer."""

import tarfile
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from itertools import chain, dropwhile
from pathlib import Path
from typing import BinaryIO, NamedTuple, cast

from aodix.errors import AodixError, FileError, FormatError, LimitError
from aodix.files import images, names, streams
from aodix.files.archives import (
    HAS_PASSWORD,
    UNUSUAL_METHOD,
    Member,
    list_members,
    safe_place,
)
from aodix.files.containers import Container, container_of, has_container_name, unpacked_name
from aodix.files.formats import (
    GLANCE_SIZE,
    OTHER_INPUT_SUFFIXES,
    SONG_SUFFIXES,
    TABLES_SIZE,
    FileFormat,
    song_format_of,
)
from aodix.files.inputs import Input, Search
from aodix.files.sources import GZIP_MAGIC, opened
from aodix.files.streams import Budget, Flow, Stream, Window, blocks_of
from aodix.support import codepages
from aodix.support.limits import MIB, Limits

# What a song or an inner archive counts for at least, so that a million empty ones are a bomb too.
_SMALLEST_MEMBER = 64 * 1024
_LISTED_NAME = 4 * 1024  # and each name in an inner archive
_LEAST_ENTRY = 256  # and each that 7-Zip lists, or that an image seems to hold
_DEEPEST_NESTING = 8
_PACKINGS = {Container.GZIP: "gzip", Container.BZIP2: "bzip2", Container.XZ: "xz"}
_FIRST_TRY = 8 * MIB  # holds a project with the most events, and its usual plugins
_IN_PIECES = "the song is cut short, or lies in pieces; mount or unpack the image, and rescue its files"


class _Archive(NamedTuple):
    """A container that is being searched, within `depth` others.

    `folder` has the names that its files go below. `paid` is the budget that has counted all its bytes as they
    were unpacked, if one has. `file` is where it lies on the disk, unless it is within another.
    """

    folder: Input
    depth: int
    budget: Budget
    paid: Budget | None = None
    file: Path | None = None


class ArchiveSearch:
    """The search of one container. `unsearched` is called with each part that cannot be looked into, and why."""

    def __init__(
        self, search: Search, limits: Limits, encoding: str | None, unsearched: Callable[[Path, str], None]
    ) -> None:
        self.search, self.limits, self.encoding, self.unsearched = search, limits, encoding, unsearched
        self._found: list[Input] = []
        self._taken: dict[Path, Iterator[str]] = {}
        # The archives within have a budget of their own, so that a bomb does not cost the songs beside it.
        self._inner_budget = Budget(limits)

    def inputs_in(self, archive: Input, kind: Container = Container.ZIP) -> list[Input]:
        """The members of an archive that the search wants.

        Their places in a mirrored tree are below the archive's `relative`. A fault is raised if no song comes
        before it, and otherwise only passed to `unsearched`.
        """
        top = _Archive(archive, 0, Budget(self.limits), file=archive.file if archive.data is None else None)
        try:
            with opened(archive.source()) as stream:
                self._search(top, kind, archive.path.name, Window.of(stream))
        except AodixError as error:
            # A zip lists its sizes, so it is refused before any work is done.
            if not self._found or (kind is Container.ZIP and isinstance(error, LimitError)):
                raise
            self.unsearched(archive.path, error.cause)
        return self._found

    def _search(self, archive: _Archive, kind: Container, name: str, content: Stream) -> None:
        if archive.depth > _DEEPEST_NESTING:
            raise LimitError(
                f"it has archives more than {_DEEPEST_NESTING} deep within each other; unpack it first"
            )
        if kind in _PACKINGS:
            self._packed(archive, kind, name, content)
        elif kind is Container.TAR:
            self._tar(archive, content)
        elif kind is Container.FOR_7_ZIP:
            self._by_7_zip(archive, content)
        elif kind is Container.CLOSED:
            raise FormatError("neither aodix nor 7-Zip opens this kind of file; unpack it first")
        elif kind is Container.IMAGE and not self.search.carving:
            raise FormatError("only `aodix rescue` searches the images of discs and disks")
        else:
            with self._seekable(content) as window:
                (self._zip if kind is Container.ZIP else self._image)(archive, window)

    def _nested(self, outer: _Archive, inner: Input, kind: Container, content: Stream) -> None:
        """Search an archive within another. A fault in it costs only that archive."""
        paid = outer.paid if isinstance(content, Flow) else None
        with self._told(inner.path):
            self._inner_budget.count(_SMALLEST_MEMBER)
            archive = _Archive(as_folder(inner), outer.depth + 1, self._inner_budget, paid)
            self._search(archive, kind, inner.path.name, content)

    def _look_at(self, archive: _Archive, place: Path, content: Stream, date: float | None = None) -> None:
        """Keep a file if it is a song, or search it if it is a container. Its content is read only once."""
        self.search.passes(archive.folder.path, place)
        head = content.peek(0, GLANCE_SIZE)
        if kind := self._container(place.name, head, content):
            self._nested(archive, self._inner(archive, place), kind, content)
        elif self.search.wants_name(place.name, head) or self.search.wants_content(head):
            inner = self._inner(archive, place)
            try:
                data = b"".join(self._bounded(content))
            except AodixError as error:
                self._fail(archive, inner, error.cause)
                return
            if archive.paid:
                archive.paid.count(-len(data))
            self._keep(archive, inner._replace(member_date=date), data)

    def _zip(self, archive: _Archive, window: Window) -> None:
        members, fault = list_members(window, self.encoding)
        if archive.depth:
            archive.budget.count(_LISTED_NAME * len(members))
        if not fault and any(member.obstacle == UNUSUAL_METHOD for member in members) and _has_7_zip():
            self._by_7_zip(archive, window.part(0, window.size))
            return
        obstacles: dict[str, None] = {}
        for member in members:
            name = member.place.name
            self.search.passes(archive.folder.path, member.place)
            if not (self.search.by_content or self.search.wants_name(name) or has_container_name(name)):
                continue
            try:
                head = member.first_bytes(window, GLANCE_SIZE)
            except FormatError as error:
                if self.search.wants_name(name, b""):
                    self._fail(archive, self._inner(archive, member.place), error.cause)
                else:
                    obstacles[error.cause] = None
                continue
            content = self._content(member, window)
            if kind := self._container(name, head, content):
                paid = self._inner_budget if member.deflated else None
                self._nested(archive._replace(paid=paid), self._inner(archive, member.place), kind, content)
            elif self.search.wants_name(name, head) or self.search.wants_content(head):
                archive.budget.count(_cost(head, member.size))
                inner = self._inner(archive, member.place)
                own, data = (member, None) if archive.file else member.cut_out(window)
                self._found.append(inner._replace(member=own, data=data, member_date=member.date))
            elif isinstance(content, Flow) and content.fault:  # which may have hidden what it is
                obstacles[content.fault.cause] = None
        for why in obstacles:
            self.unsearched(archive.folder.path, why)
        if fault:
            raise fault

    def _content(self, member: Member, archive: Window) -> Stream:
        """The unpacked content of a zip's member. Nothing is unpacked or counted until it is read."""
        if not member.deflated:
            return member.packed(archive)

        def blocks() -> Iterator[bytes]:
            self._inner_budget.count(-member.packed_size)
            yield from member.blocks(archive)

        return self._inner_budget.counted(blocks())

    def _packed(self, archive: _Archive, kind: Container, name: str, packed: Stream) -> None:
        """Search a gzip, bzip2 or xz file.

        If it holds an archive, it counts as that archive, and adds nothing to the names of its files.
        """
        budget, name = archive.budget, unpacked_name(name)
        content = budget.counted(streams.decompressed(budget.counted(blocks_of(packed), -1), _PACKINGS[kind]))
        archive = archive._replace(paid=budget, file=None)
        if not (head := content.peek(0, GLANCE_SIZE)):
            content.raise_fault()
        elif inner := container_of(name, head, content.peek):
            self._search(archive._replace(depth=archive.depth + (inner in _PACKINGS)), inner, name, content)
        else:
            self._look_at(archive, _place(name), content)

    def _tar(self, archive: _Archive, content: Stream) -> None:
        end = 0
        with suppress(tarfile.TarError, ValueError, OverflowError, RecursionError):
            listing = tarfile.TarFile(fileobj=cast(BinaryIO, content), encoding="utf-8")
            while entry := listing.next():
                listing.members.clear()  # type: ignore[attr-defined]  # or it would remember them all
                if entry.size < 0 or listing.offset <= end:
                    break
                end, place = listing.offset, _place(self._tar_name(entry))
                if entry.issparse():
                    self.unsearched(archive.folder.path / place, "it is stored with holes; unpack it first")
                elif entry.isfile() and isinstance(content, Window) and end <= content.size:
                    self._look_at(archive, place, content.part(entry.offset_data, entry.size), entry.mtime)
                elif entry.isfile():
                    self._look_at(archive, place, Flow(streams.next_bytes(content, entry.size)), entry.mtime)
        # tarfile takes a damaged header for the end. A whole archive ends with nothing but zeros.
        is_whole = end and content.tell() == end + tarfile.BLOCKSIZE
        rest = dropwhile(lambda block: block.count(0) == len(block), blocks_of(content))
        if (first := next(rest, None)) and self.search.carving:
            with self._seekable(Flow(chain([first], rest))) as window:
                self._image(archive, window)
        if first or not is_whole:
            raise FormatError(f"the tar archive is damaged or cut short (at offset 0x{end:X})")

    def _tar_name(self, entry: tarfile.TarInfo) -> str:
        """The name of a tar's entry. A tar names no encoding, so it is read as UTF-8 wherever it can be."""
        stored = entry.name.encode("utf-8", "surrogateescape")
        try:
            return stored.decode()
        except UnicodeError:
            return codepages.decode(stored, self.encoding)

    def _by_7_zip(self, archive: _Archive, content: Stream) -> None:
        from aodix.files import seven_zip

        program, budget = seven_zip.require_program(), archive.budget
        with self._on_disk(archive, content) as file:
            budget.count(-file.stat().st_size)
            with closing(seven_zip.files_in(program, file, lambda: budget.count(_LEAST_ENTRY))) as files:
                for listed, unpacked in files:
                    place = _place(listed.name or Path(archive.folder.path.name).stem)
                    if unpacked:
                        blocks = budget.counted(blocks_of(unpacked))
                        self._look_at(archive._replace(paid=budget), place, blocks, listed.date)
                        for _ in blocks.until_fault():  # 7-Zip unpacks all of it anyway, so all of it counts
                            pass
                        budget.count(_LEAST_ENTRY)
                    elif self.search.wants_name(place.name, b""):
                        self._fail(archive, self._inner(archive, place), HAS_PASSWORD)
                    else:
                        self.unsearched(archive.folder.path, HAS_PASSWORD)

    def _image(self, archive: _Archive, raw: Window) -> None:
        assert self.search.carving
        image = images.without_raw_sectors(raw)
        archive, found = archive._replace(paid=None, file=None), set()
        with self._told(archive.folder.path):  # a disc that cannot be read to its end has songs before that
            for at in images.file_starts(image, self.search.carving.pattern_size):
                archive.budget.count(_LEAST_ENTRY)
                found.add(at)
        for at, piece in images.pieces(image, found):
            head = piece.peek(0, GLANCE_SIZE)
            if song_format_of(head) and not head.startswith(GZIP_MAGIC):
                self._carve(archive, at, piece)
            elif kind := Container.GZIP if song_format_of(head) else container_of("", head, piece.peek):
                self._nested(archive, self._inner(archive, Path(f"{kind.value} at 0x{at:X}")), kind, piece)

    def _carve(self, archive: _Archive, offset: int, piece: Window) -> None:
        """Keeps the song that a piece of an image starts with."""
        carving = self.search.carving
        assert carving
        head = piece.peek(0, GLANCE_SIZE)
        is_project = song_format_of(head) is FileFormat.AODIX
        title = carving.title(head, self.encoding) if is_project else ""
        suffix = ".adx" if is_project else ".ahx"
        name = f"{names.clean_name(title.strip() or 'song')} at 0x{offset:X}{suffix}"
        if not (self.search.wants_name(name) or self.search.wants_content(head)):
            return
        inner, most = self._inner(archive, Path(name)), min(piece.size, self.limits.unpacked_mib * MIB)
        size = first_try = min(_FIRST_TRY, most)
        try:
            while (end := carving.song_size(piece.peek(0, size), self.limits)) is None and size < most:
                size = min(8 * size, most)
        except AodixError as error:
            self._fail(archive, inner, f"{_IN_PIECES} ({error.cause})")
            return
        if end is None:
            self.unsearched(archive.folder.path, f"{name} has no undamaged end: {_IN_PIECES}")
        self._keep(archive, inner, piece.peek(0, end or first_try))

    def _container(self, name: str, head: bytes, content: Stream) -> Container | None:
        """The kind of container that a member is, if the search should look into it.

        A search that goes by names looks only into what is named like a container, or like a song.
        """
        if self.search.by_content or has_container_name(name) or self.search.wants_name(name):
            return container_of(name, head, content.peek)
        return None

    def _inner(self, archive: _Archive, place: Path) -> Input:
        """The input for a file at `place` in an archive. Of two with the same name, the later gets a number."""
        folder, wanted = archive.folder, place
        while folder.path / place in self._taken:
            place = place.with_name(next(self._taken[folder.path / wanted]))
        self._taken[folder.path / place] = names.numbered(place.stem, place.suffix)
        home = folder.home and folder.home / place
        return Input(folder.path / place, folder.relative / place, folder.file, home=home)

    def _keep(self, archive: _Archive, inner: Input, song: bytes) -> None:
        archive.budget.count(_cost(song[:GLANCE_SIZE], len(song)))
        member, data = Member.holding(Path(inner.path.name), song)
        self._found.append(inner._replace(member=member, data=data))

    def _fail(self, archive: _Archive, inner: Input, cause: str) -> None:
        archive.budget.count(_SMALLEST_MEMBER)
        member = Member(Path(inner.path.name), 0, 0, 0, 0, False, cause)
        self._found.append(inner._replace(member=member, problem=FormatError(cause, file=str(inner.path))))

    def _bounded(self, content: Stream) -> Iterator[bytes]:
        for block in blocks_of(content):
            what = "it is too large to be read within another archive"
            self.limits.enforce("unpacked_mib", content.tell() / MIB, what)
            yield block

    @contextmanager
    def _seekable(self, content: Stream) -> Iterator[Window]:
        """The content as a file that can be read anywhere.

        If the content breaks off, the fault is raised only after the part before it has been searched.
        """
        if isinstance(content, Window):
            yield content
            return
        whole = Flow(self._bounded(content))
        with streams.stored(whole.until_fault()) as window:
            try:
                yield window
            finally:  # that is also the cause of any fault in what was stored
                whole.raise_fault()

    @contextmanager
    def _on_disk(self, archive: _Archive, content: Stream) -> Iterator[Path]:
        if archive.file:
            yield archive.file
            return
        # In an image, other files follow an archive. So its size is a fault only if 7-Zip misses the rest.
        whole = Flow(self._bounded(content))
        with tempfile.TemporaryDirectory(prefix="aodix-", ignore_cleanup_errors=True) as folder:
            with Path(folder, "archive").open("xb") as file:
                file.writelines(whole.until_fault())
            try:
                yield Path(folder, "archive")
            except FormatError:
                whole.raise_fault()
                raise

    @contextmanager
    def _told(self, place: Path) -> Iterator[None]:
        try:
            yield
        except AodixError as error:
            self.unsearched(place, error.cause)
        except OSError as error:
            self.unsearched(place, error.strerror or str(error))


def as_folder(archive: Input) -> Input:
    """The archive with the names that it would have as an unpacked folder."""

    def unpacked(path: Path) -> Path:
        stem = path.stem.removesuffix(".tar")
        return path.with_name(stem if path.suffix and stem.strip(" .") else f"{path.name} unpacked")

    return archive._replace(relative=unpacked(archive.relative), home=unpacked(archive.home or archive.path))


def only_member(data: bytes, limits: Limits) -> bytes:
    """The song that is alone in a zip archive."""
    archive = Input(Path("archive"), Path(), data=data)
    for search in Search(SONG_SUFFIXES, (FileFormat.AODIX,), OTHER_INPUT_SUFFIXES).attempts():
        try:
            found = ArchiveSearch(search, limits, None, lambda place, why: None).inputs_in(archive)
            # A song's backup beside it does not make two songs.
            found = [each for each in found if search.wants_name(each.path.name)] or found
            if len(found) > 1:
                raise FileError(
                    f"this zip archive holds {len(found)} songs; unpack one, or convert all with --to"
                )
            if found:
                with opened(found[0].source()) as stream:
                    return stream.read()
        except AodixError as error:
            error.file = None  # our caller knows its name
            raise
    raise FileError(f"this zip archive holds no {' or '.join(SONG_SUFFIXES)} files")


def _place(name: str) -> Path:
    return place if (place := safe_place(name)).name else Path("_")


def _cost(head: bytes, size: int) -> int:
    """The bytes that a song counts for in the budget.

    The 2.9 MB of mostly empty tables in every project are left out, since they say nothing of the work.
    """
    is_plain_project = song_format_of(head) is FileFormat.AODIX and not head.startswith(GZIP_MAGIC)
    return max(size - TABLES_SIZE * is_plain_project, _SMALLEST_MEMBER)


def _has_7_zip() -> bool:
    from aodix.files import seven_zip

    return seven_zip.find_program() is not None
