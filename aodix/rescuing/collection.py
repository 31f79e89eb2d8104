"""Rescues files, folders and archives, and writes the index of them all."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from aodix.audio.settings import Settings
from aodix.export.midi import export_midi
from aodix.opening import Options, open_any
from aodix.page.index import Card, Entry, Needed, export_index, make_card, most_wanted
from aodix.page.song import song_page
from aodix.page.templates import link
from aodix.rescuing.account import account_of
from aodix.rescuing.ledger import LEDGER, Ledger, digest, read_record
from aodix.rescuing.song import SongFolder
from aodix.support import extras, outputs
from aodix.support.collector import collector_paused
from aodix.support.destinations import make_folder
from aodix.support.failures import describe_failure
from aodix.support.formats import PROJECT_SUFFIXES, Format, refusal
from aodix.support.inputs import Input, find_inputs, mirror
from aodix.support.plugin_folder import PluginFolder
from aodix.support.report import Report
from aodix.support.safetext import for_file_name
from aodix.support.sources import NamedBytes, read_bytes
from aodix.support.workers import in_parallel

Named = str | os.PathLike[str] | NamedBytes

INDEX = "index.html"
_FILES_PER_WORKER = 3


@dataclass
class RescuedSong:
    """`page` is None for a file that is no song. `problems` names what failed, and `kept` the user's changed files."""

    source: Path
    folder: Path
    page: Path | None = None
    summary: str = ""
    problems: list[str] = field(default_factory=list)
    kept: list[Path] = field(default_factory=list)
    reports: dict[str, Report] = field(default_factory=dict, repr=False)


@dataclass
class Rescue:
    """`plugins` has each plugin with the number of songs that need it, most wanted first."""

    index: Path
    songs: list[RescuedSong]
    plugins: list[tuple[Needed, int]]
    warnings: list[str]

    @property
    def failed(self) -> list[RescuedSong]:
        return [song for song in self.songs if song.problems]


class _Job(NamedTuple):
    index_page: Path
    options: Options
    plugins: PluginFolder | None
    audio: Settings | None
    taken: frozenset[str]


def rescue(
    sources: Named | bytes | Sequence[Named],
    folder: str | os.PathLike[str],
    *,
    plugins: str | os.PathLike[str] | PluginFolder | None = None,
    audio: bool = False,
    host32: str | Sequence[str] | None = None,
    jobs: int | None = 1,
    progress: Callable[[int, int], None] | None = None,
    **options: Any,
) -> Rescue:
    """What `aodix rescue` does; `options` are its flags. Only with `audio` is the code of `plugins` run.

    `jobs` is the number of processes, or None for as many as pay.
    """
    top, settings, plugin_folder = Path(folder), Options.of(options), PluginFolder.of(plugins)
    settings = replace(settings, plugin_facts=settings.facts)
    render = _render_settings(plugin_folder, host32, settings) if audio else None
    sources = NamedBytes(sources, "song.adx") if isinstance(sources, bytes) else sources
    named = [sources] if isinstance(sources, str | os.PathLike | NamedBytes) else list(sources)
    warnings: list[str] = []
    found = find_inputs(
        named,
        (PROJECT_SUFFIXES,),
        settings.limits,
        lambda place, text: warnings.append(f"{place}: {text}"),
        _was_written_by_rescue,
    )
    make_folder(top)
    folders = [path.with_name(_folder_name(path)) for path in mirror(found, top, ".song")]
    job = _Job(
        top / INDEX, settings, plugin_folder, render, frozenset(str(each).casefold() for each in folders)
    )
    songs = []
    # A render keeps every core busy by itself.
    for song in in_parallel(
        partial(_rescue_song, job), found, folders, 1 if audio else jobs, _FILES_PER_WORKER
    ):
        songs.append(song)
        if progress:
            progress(len(songs), len(found))
    entries = sorted(_entries(job.index_page, found, songs), key=lambda entry: entry.file.casefold())
    ledger = Ledger(top)
    ledger.put(INDEX, export_index("Rescued songs", entries))
    ledger.save()
    warnings += [f"{top / name} is yours, and is kept" for name in ledger.kept]
    return Rescue(
        job.index_page, songs, [(plugin, len(users)) for plugin, users in most_wanted(entries)], warnings
    )


def _render_settings(
    plugins: PluginFolder | None, host32: str | Sequence[str] | None, options: Options
) -> Settings:
    extras.require("render", "audio")
    from aodix.audio.library import Library

    library = Library(plugins, host32, options.limits)
    return Settings(plugins=library, **options.pick("soundfont stand_ins instrument"))


def _was_written_by_rescue(file: Path) -> bool:
    return file.name.endswith("(Enhanced).adx") and file.name in read_record(file.parent).files


def _folder_name(mirrored: Path) -> str:
    """Windows drops a dot or space from the end of a folder's name, and no file may be in the way."""
    name = for_file_name(mirrored.stem)
    return f"{name} rescued" if name.casefold() == INDEX or mirrored.with_name(name).is_file() else name


def _rescue_song(job: _Job, source: Input, folder: Path) -> RescuedSong:
    result = RescuedSong(source.path, folder)
    try:
        with collector_paused():
            _write_song(job, source, result)
    except Exception as error:
        result.problems.append(describe_failure(error).removeprefix(f"{source.path}: "))
    return result


def _write_song(job: _Job, source: Input, result: RescuedSong) -> None:
    stored, stem = read_bytes(source.source(), job.options.limits), for_file_name(outputs.stem(source.path))
    song = open_any(NamedBytes(stored, str(source.path)), job.options)
    if song.format is Format.CRI:
        raise refusal(song.format, "an Aodix v4 project")
    if song.format is Format.MIDI:  # it has been imported, and goes on as a project
        song.format = Format.AODIX
    card = make_card(song.project, song.timeline, stem, job.plugins)
    fingerprint = digest(stored)
    result.folder = _home(result.folder, fingerprint, card, job.taken)
    ledger = Ledger(result.folder, source.file)
    record = ledger.record
    record.stems = record.stems if record.source == fingerprint else []
    record.source, record.name, record.card = fingerprint, source.relative.as_posix(), card
    contents = SongFolder(song, stem, ledger, job.plugins, job.audio)
    try:
        contents.write()
        # Only running a plugin tells that it is the one wanted, under another name.
        card.plugins[:] = [
            p._replace(found=True) if p.unique_id in contents.played else p for p in card.plugins
        ]
        result.problems += [f"{part.title}: {part.problem}" for part in contents.parts if part.problem]
        result.reports = {part.title: part.report for part in contents.parts if part.files}
        page, midi = result.folder / INDEX, contents.midi or export_midi(song.project, song.timeline)
        made = song_page(
            song.project, song.timeline, midi, stem, link(job.index_page, page), account_of(contents, card)
        )
        ledger.put(INDEX, made.data)
        result.page, result.summary = page, made.summary
        if heard := contents.render_report:
            result.summary += f"; in the audio, {heard.losses()}"
        result.kept = [result.folder / name for name in ledger.kept]
    finally:
        ledger.save()


def _home(wanted: Path, fingerprint: str, card: Card, taken: frozenset[str]) -> Path:
    """`wanted`, unless an earlier rescue put another song there."""
    others = (wanted.with_name(f"{wanted.name} {number}") for number in count(2))
    folder = wanted
    while True:
        known = read_record(folder)
        if known.card is None or known.source == fingerprint or _identity(known.card) == _identity(card):
            return folder
        folder = next(each for each in others if str(each).casefold() not in taken)


def _identity(card: Card) -> tuple[str, list[int]]:
    """What stays when a song is edited."""
    return card.title, [plugin.unique_id for plugin in card.plugins]


def _entries(index: Path, found: list[Input], songs: list[RescuedSong]) -> Iterator[Entry]:
    """This rescue's songs, and then those that earlier ones left in the same folder."""
    for source, song in zip(found, songs, strict=True):
        card = read_record(song.folder).card if song.page else None
        yield Entry(
            source.relative.as_posix(), link(song.folder / INDEX, index), card, "; ".join(song.problems)
        )
    shown = {song.folder for song in songs if song.page}
    for path in sorted(index.parent.rglob(LEDGER)):
        if (
            path.parent not in shown
            and (record := read_record(path.parent)).card
            and path.with_name(INDEX).exists()
        ):
            yield Entry(record.name, link(path.with_name(INDEX), index), record.card)
