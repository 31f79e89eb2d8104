"""`aodix.rescue`: finds the songs in files, folders and archives, rescues each, and writes their index."""

import os
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Unpack

from aodix.audio.options import Host32, require_host32
from aodix.errors import FileError
from aodix.files import atomic
from aodix.files.finding import Named, find_inputs
from aodix.files.formats import PROJECT_SUFFIXES, FileFormat
from aodix.files.inputs import Search
from aodix.files.journal import Journal
from aodix.files.plugin_folder import PluginFolder
from aodix.files.sources import NamedBytes
from aodix.jobs.keywords import SongOptions
from aodix.jobs.options import Options
from aodix.jobs.rescue.folders import earlier_songs, plan_folders
from aodix.jobs.rescue.job import RescueJob
from aodix.jobs.rescue.originals import Original, distinct_songs
from aodix.jobs.rescue.record import INDEX, Record, read_record
from aodix.jobs.rescue.results import Rescue, RescuedSong
from aodix.jobs.rescue.song import rescue_song
from aodix.jobs.workers import in_parallel
from aodix.page.index import Entry, export_index, most_wanted
from aodix.page.templates import link
from aodix.support import arguments, extras
from aodix.support.failures import describe_failure
from aodix.support.progress import Progress, StepProgress

SEARCH = Search(PROJECT_SUFFIXES, by_content=(FileFormat.AODIX, FileFormat.AHX))

_SONGS_PER_WORKER = 3


def rescue(
    sources: Named | bytes | Iterable[Named],
    folder: str | os.PathLike[str],
    *,
    plugins: str | os.PathLike[str] | PluginFolder | None = None,
    audio: bool = False,
    sampling: bool = True,
    host32: Host32 = None,
    jobs: int | None = 1,
    progress: Progress | None = None,
    on_song: Callable[[RescuedSong], None] | None = None,
    on_step: StepProgress | None = None,
    **options: Unpack[SongOptions],
) -> Rescue:
    """Get everything out of each song, into a folder of its own below `folder`, as `aodix rescue` does.

    `sources` are files, folders and zip archives, or the bytes of one song. The code of the `plugins` is run
    only with `audio`, which also samples the instruments unless `sampling` is False.
    `jobs` is the number of processes, or None for as many as pay. `progress` counts songs,
    `on_song` gets each result as it comes, and `on_step` tells of the work within a song.
    """
    named = _named(sources)
    arguments.require_path(folder, "folder")
    arguments.require_flag(audio, "audio")
    arguments.require_flag(sampling, "sampling")
    require_host32(host32)
    if jobs is not None:
        arguments.require_whole_number(jobs, "jobs", 0)
    for name, function in (("progress", progress), ("on_song", on_song), ("on_step", on_step)):
        arguments.require_callable(function, name)
    settings = Options.of(options).with_facts_read()
    job = RescueJob(
        Path(folder), settings, PluginFolder.of(plugins), audio, sampling, host32, on_step if audio else None
    )
    if audio:
        extras.require("render", "audio")

    done = Rescue(job.top / INDEX, [], [], [])
    originals = _find_songs(named, settings, done.unsearched)
    done.warnings += done.unsearched
    atomic.make_folder(job.top)
    _require_no_song_folder(job.top)
    folders = plan_folders(job.top, originals)
    # A render keeps every core busy by itself.
    workers = 1 if audio else jobs
    results = in_parallel(partial(rescue_song, job), originals, folders, workers, _SONGS_PER_WORKER)
    try:
        for song in results:
            done.songs.append(song)
            if on_song:
                on_song(song)
            if progress:
                progress(len(done.songs), len(originals))
    finally:  # also after Ctrl-C
        results.close()
        job.close()
        try:
            _write_index(done, originals)
        except Exception as error:
            done.index_problem = describe_failure(error)
    return done


def _named(sources: Named | bytes | Iterable[Named]) -> list[Named]:
    if isinstance(sources, bytes):
        return [NamedBytes(sources, "song.adx")]
    if isinstance(sources, str | os.PathLike | NamedBytes):
        return [sources]
    named = list(sources) if isinstance(sources, Iterable) else []
    if not named or not all(isinstance(each, str | os.PathLike | NamedBytes) for each in named):
        wanted = "a path, a list of paths, or the bytes of a song, such as project.to_bytes()"
        raise arguments.wrong_argument("sources", wanted, sources)
    return named


def _find_songs(named: list[Named], options: Options, unsearched: list[str]) -> list[Original]:
    def note(place: str, why: str) -> None:
        unsearched.append(f"{place}: {why}")

    found = find_inputs(named, SEARCH, options.limits, note, options.reading.encoding)
    if originals := distinct_songs(found, options.limits):
        return originals
    raise FileError("the only projects there are those that a rescue wrote", file=", ".join(map(str, named)))


def _require_no_song_folder(top: Path) -> None:
    if (record := read_record(top)) and record.source:
        raise FileError(
            "this is the folder of one rescued song; rescue into the folder above it", file=str(top)
        )


def _write_index(done: Rescue, originals: list[Original]) -> None:
    """It lists the songs of this run, and those that earlier ones left in the same folder."""
    top, entries = done.index.parent, {}
    for folder, record in earlier_songs(top):
        if record.card and record.names and (folder / INDEX).exists():
            name, *copies = record.names
            entries[folder] = Entry(
                name, link(folder / INDEX, done.index), record.card, "", copies, record.damage
            )
    for original, song in zip(originals, done.songs, strict=False):
        if song.problems:
            name, *copies = original.names
            entry = entries.get(song.folder) or Entry(name, "", None, "", copies)
            entries[song.folder] = entry._replace(problem="; ".join(song.problems))
    listed = sorted(entries.values(), key=lambda entry: (entry.file.casefold(), entry.link))
    done.plugins = [(plugin, len(users)) for plugin, users in most_wanted(listed)]

    record = read_record(top) or Record()
    journal = Journal(top, record.files, record.pending, partial(record.save, top))
    for scratch in top.glob(".aodix-*.part"):
        atomic.discard(scratch)
    waiting = len(originals) - len(done.songs)
    page = export_index("Rescued songs", listed, unsearched=done.unsearched, waiting=waiting)
    if journal.is_users(INDEX):
        done.warnings.append(f"{done.index} is yours, and is kept")
        done.index = top / "index of rescued songs.html"
    journal.write({done.index.name: page})
    journal.save()
