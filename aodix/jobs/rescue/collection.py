"""`aodix.rescue`: finds the songs in files, folders and archives, rescues each, and writes their index."""

import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Unpack

from aodix.audio.formats import AudioFormat
from aodix.audio.options import AudioFormatName, Bits, Host32, require_host32
from aodix.errors import FileError
from aodix.files import atomic
from aodix.files.finding import Named
from aodix.files.formats import PROJECT_SUFFIXES, FileFormat
from aodix.files.inputs import Search
from aodix.files.journal import Journal, locked
from aodix.files.plugin_folder import PluginFolder
from aodix.files.sources import NamedBytes
from aodix.jobs.options import Options, SongOptions
from aodix.jobs.rescue.account import Account
from aodix.jobs.rescue.carving import CARVING
from aodix.jobs.rescue.choices import ChoicesFile, LostInstrument, Matcher, lost_instruments
from aodix.jobs.rescue.folders import LONGEST_PATH, is_too_deep, plan_folders
from aodix.jobs.rescue.job import RescueJob
from aodix.jobs.rescue.ledger import INDEX, INDEX_BESIDE_USERS, UNFINISHED
from aodix.jobs.rescue.originals import Searched, distinct_songs, search_after_song, search_places
from aodix.jobs.rescue.planning import Plan
from aodix.jobs.rescue.plugins import lost_parts
from aodix.jobs.rescue.results import Rescue, RescuedSong
from aodix.jobs.rescue.song import rescue_song
from aodix.jobs.rescue.space import Space
from aodix.jobs.workers import in_parallel
from aodix.page.index import Entry, export_index, most_wanted
from aodix.sounds.soundfont.general_midi import open_soundfont
from aodix.support import arguments, extras, wordings
from aodix.support.arguments import Progress, StepProgress
from aodix.support.messages import Wording, describe_failure
from aodix.support.words import counted

SEARCH = Search(PROJECT_SUFFIXES, by_content=(FileFormat.AODIX, FileFormat.AHX), carving=CARVING)

_SONGS_PER_WORKER = 3
# Hundreds of songs must fit a disk, and a DAWproject holds each stem a second time.
_FLAC_BITS: Bits = 16


def rescue(
    sources: Named | bytes | Iterable[Named],
    folder: str | os.PathLike[str],
    *,
    plugins: str | os.PathLike[str] | PluginFolder | None = None,
    audio: bool = False,
    audio_format: AudioFormatName = "wav",
    stems: bool = True,
    newest_only: bool = False,
    sampling: bool = True,
    host32: Host32 = None,
    jobs: int | None = 1,
    progress: Progress | None = None,
    on_song: Callable[[RescuedSong], None] | None = None,
    on_step: StepProgress | None = None,
    on_estimate: Callable[[Space], None] | None = None,
    wording: Wording = wordings.RESCUE_COMMAND,
    **options: Unpack[SongOptions],
) -> Rescue:
    """Get everything out of each song, into a folder of its own below `folder`, as `aodix rescue` does.

    `sources` are files, folders and archives, or the bytes of one song. The code of the `plugins` is run only
    with `audio`. That writes the mix and `stems` in the `audio_format`, and samples the instruments unless
    `sampling` is False: for every song, or for the newest version of each with `newest_only`.
    The keys of `instrument` may also be plugins, and the folder remembers those choices.

    `jobs` is the number of processes, or None for as many as pay. `progress` counts files, `on_song` gets each
    result as it comes, and `on_step` tells of the work within a song. With audio, `on_estimate` first gets the
    room that the rescue will take; one that cannot fit is refused. `wording` is for our own fronts, whose pages
    give advice in their terms.
    """
    named = _named(sources)
    arguments.require_path(folder, "folder")
    for name, flag in (
        ("audio", audio),
        ("stems", stems),
        ("newest_only", newest_only),
        ("sampling", sampling),
    ):
        arguments.require_flag(flag, name)
    arguments.require_choice(audio_format, AudioFormatName, "audio_format")
    require_host32(host32)
    if jobs is not None:
        arguments.require_whole_number(jobs, "jobs", 0)
    callbacks = {"progress": progress, "on_song": on_song, "on_step": on_step, "on_estimate": on_estimate}
    for name, function in callbacks.items():
        arguments.require_callable(function, name)
    settings = Options.of(options).with_facts_read()
    if audio and audio_format == "flac" and settings.audio.bits is None:
        settings = replace(settings, audio=replace(settings.audio, bits=_FLAC_BITS))
    job = RescueJob(
        Path(folder),
        settings,
        PluginFolder.of(plugins),
        audio,
        sampling,
        host32,
        on_step if audio else None,
        suffix=f".{audio_format}",
        stems=stems,
        newest_only=newest_only,
        wording=wording,
    )
    if audio:
        extras.require("render", "audio")
        AudioFormat.of(
            job.suffix, settings.audio.rate, settings.audio.bits
        )  # one error, not one for each song

    if settings.stand_ins.soundfont and settings.stand_ins.stand_ins:
        open_soundfont(settings.stand_ins.soundfont, settings.limits)  # likewise

    search = search_places(named, SEARCH, settings)
    if search.nothing_found and not search.unsearched:
        raise search.nothing_found
    done = rescue_found(job, search, jobs, progress, on_song, on_estimate)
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
    on_estimate: Callable[[Space], None] | None = None,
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
        _clear_scratch(job.top)
        plan = Plan(job, account, search, originals, folders, jobs)
        if plan.space:
            plan.space.require_room(job.top)
            if on_estimate:
                on_estimate(plan.space)
        journal = Journal(job.top, account.ledger.files, account.ledger.pending, account.save)
        if journal.is_users(INDEX):
            plan.warnings.append(f"{job.top / INDEX} is yours, and is kept")
            job.index_name = INDEX_BESIDE_USERS
        done = Rescue(job.top / job.index_name, [], [], plan.warnings, space=plan.space)
        plan.choices.save()
        account.begin(search, originals, folders, no_songs)
        if job.audio:
            job.shelf, job.renders = atomic.scratch_in(job.top), _earlier_renders(account, job.suffix)
        # A render keeps every core busy by itself.
        workers = 1 if job.audio else jobs
        planned = list(zip(originals, plan.songs, strict=True))
        results = in_parallel(partial(rescue_song, job), planned, folders, workers, _SONGS_PER_WORKER)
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
            _clear_scratch(job.top)
            _conclude(job, account, plan.choices, journal, done)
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


def _clear_scratch(top: Path) -> None:
    for scratch in top.glob(".aodix-*.part"):
        atomic.discard(scratch)


def _earlier_renders(account: Account, suffix: str) -> dict[str, Path]:
    audios = ((song.folder, song.ledger.audio_for(suffix)) for song in account.songs.values())
    return {audio.music: folder for folder, audio in audios if audio and audio.music}


def _conclude(job: RescueJob, account: Account, choices: ChoicesFile, journal: Journal, done: Rescue) -> None:
    """Fills in the result, and writes the index, both from the account."""
    account.settle()
    account.group_versions()
    done.places, done.tally, done.whole_tally = (
        account.met,
        account.tally(account.met),
        account.tally(account.places),
    )
    done.unsearched = [f"{each.path}: " + each.why for each in account.met if each.state == "not searched"]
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
    done.plugins = [
        (each.plugin, len(each.songs)) for each in most_wanted([[e] for its in entries for e in its])
    ]
    results = {song.folder: song for song in done.songs if song.page}
    folders = ([account.songs[each.content].folder for each in family] for family in account.families)
    done.families = list(
        filter(None, ([results[each] for each in its if each in results] for its in folders))
    )
    done.lost_instruments = _lost_instruments(account, choices)
    try:
        account.save()
        journal.write({job.index_name: _index_page(account, entries, done, job.wording)})
        journal.save()
    except Exception as error:
        done.index_problem = describe_failure(error)


def _lost_instruments(account: Account, choices: ChoicesFile) -> list[LostInstrument]:
    songs, lost = {}, []
    for number, family in enumerate(account.families):
        for ledger in (account.songs[each.content].ledger for each in family):
            songs[ledger.source] = ledger.profile.parts if ledger.profile else []
            lost += [
                (number, part)
                for part in lost_parts(ledger.profile, ledger.card.plugins if ledger.card else [])
            ]
    return lost_instruments(Matcher(songs), choices.rules, lost)


def _index_page(account: Account, entries: list[list[Entry]], done: Rescue, wording: Wording) -> bytes:
    return export_index(
        "Rescued songs",
        entries,
        tally=str(done.whole_tally),
        unsearched=account.lines("not searched"),
        no_songs=account.lines("no song"),
        waiting=sum(each.why == UNFINISHED for each in account.met),
        wording=wording,
    )
