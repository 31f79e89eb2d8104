"""`aodix.rescue`: finds the songs in files, folders and archives, rescues each, and writes their index."""

import os
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Unpack

from aodix.audio.options import Host32, require_host32
from aodix.errors import FileError
from aodix.files import atomic
from aodix.files.finding import Named
from aodix.files.formats import PROJECT_SUFFIXES, FileFormat
from aodix.files.inputs import Search
from aodix.files.journal import Journal, locked
from aodix.files.plugin_folder import PluginFolder
from aodix.files.sources import NamedBytes
from aodix.jobs.keywords import SongOptions
from aodix.jobs.options import Options
from aodix.jobs.rescue.account import Account
from aodix.jobs.rescue.carving import CARVING
from aodix.jobs.rescue.folders import LONGEST_PATH, is_too_deep, plan_folders
from aodix.jobs.rescue.job import RescueJob
from aodix.jobs.rescue.originals import Searched, distinct_songs, search_after_song, search_places
from aodix.jobs.rescue.record import INDEX, UNFINISHED
from aodix.jobs.rescue.results import Rescue, RescuedSong
from aodix.jobs.rescue.song import rescue_song
from aodix.jobs.workers import in_parallel
from aodix.page.index import Entry, export_index, most_wanted
from aodix.support import arguments, extras
from aodix.support.failures import describe_failure
from aodix.support.progress import Progress, StepProgress
from aodix.support.words import counted

SEARCH = Search(PROJECT_SUFFIXES, by_content=(FileFormat.AODIX, FileFormat.AHX), carving=CARVING)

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
    `jobs` is the number of processes, or None for as many as pay. `progress` counts files,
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

    search = search_places(named, SEARCH, settings)
    if search.nothing_found and not search.unsearched:
        raise search.nothing_found
    done = rescue_found(job, search, jobs, progress, on_song)
    if error := search.nothing_found:
        if len(search.unsearched) > 1 and not done.index_problem:
            error.cause += f"; {done.index} names all {len(search.unsearched):,} such places"
        raise error
    return done


def rescue_found(
    job: RescueJob,
    search: Searched,
    jobs: int | None = 1,
    progress: Progress | None = None,
    on_song: Callable[[RescuedSong], None] | None = None,
) -> Rescue:
    """Rescues what a search has found, and enters all that it met in the folder's account."""
    atomic.make_folder(job.top)
    with locked(job.top):
        account = Account(job.top)
        rescued = {content for content, song in account.songs.items() if song.is_listed}
        after_song = partial(search_after_song, SEARCH, job.options, search.unsearched)
        originals, no_songs = distinct_songs(search.found, job, rescued, after_song)
        if search.found and not (originals or no_songs or search.unsearched):
            cause = "the only projects there are those that a rescue wrote"
            raise FileError(cause, file=", ".join(map(str, search.named)))
        folders = plan_folders(job.top, originals, account.songs)
        account.begin(search, originals, folders, no_songs)
        done = Rescue(job.top / INDEX, [], [], [])
        # A render keeps every core busy by itself.
        workers = 1 if job.audio else jobs
        results = in_parallel(partial(rescue_song, job), originals, folders, workers, _SONGS_PER_WORKER)
        try:
            for original, song in zip(originals, results, strict=True):
                account.enter(original, song.problems)
                done.songs.append(song)
                if on_song:
                    on_song(song)
                if progress:
                    progress(account.files_done, account.files_to_rescue)
        finally:  # also after Ctrl-C
            results.close()
            job.close()
            _conclude(account, done)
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


def _conclude(account: Account, done: Rescue) -> None:
    """Fills in the result, and writes the index, both from the account."""
    account.settle()
    done.places, done.tally, done.whole_tally = (
        account.met,
        account.tally(account.met),
        account.tally(account.places),
    )
    done.unsearched = [f"{each.path}: {each.why}" for each in account.met if each.state == "not searched"]
    done.warnings += done.unsearched
    if left := done.whole_tally.troubles - done.tally.troubles:
        done.warnings.append(
            f"earlier rescues into this folder left {counted(left, 'place')} failed or not searched; see the index"
        )
    if is_too_deep(account.top):
        done.warnings.append(
            f"{account.top} lies so deep that paths in it may pass the {LONGEST_PATH} characters that Windows "
            "allows; move it higher up"
        )
    entries = account.entries()
    done.plugins = [(each.plugin, len(each.songs)) for each in most_wanted(entries)]
    try:
        account.save()
        _write_index(account, entries, done)
    except Exception as error:
        done.index_problem = describe_failure(error)


def _write_index(account: Account, entries: list[Entry], done: Rescue) -> None:
    top, record = account.top, account.record
    journal = Journal(top, record.files, record.pending, account.save)
    for scratch in top.glob(".aodix-*.part"):
        atomic.discard(scratch)
    page = export_index(
        "Rescued songs",
        entries,
        tally=str(done.whole_tally),
        unsearched=account.lines("not searched"),
        no_songs=account.lines("no song"),
        waiting=sum(each.why == UNFINISHED for each in account.met),
    )
    if journal.is_users(INDEX):
        done.warnings.append(f"{done.index} is yours, and is kept")
        done.index = top / "index of rescued songs.html"
    journal.write({done.index.name: page})
    journal.save()
