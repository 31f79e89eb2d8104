"""Rescues one song into its folder, or finds that an earlier run has finished that."""

from contextlib import suppress
from functools import partial
from pathlib import Path

from aodix.doctor.check import file_damage
from aodix.edit.wiped_paths import surviving_path
from aodix.errors import AodixError
from aodix.files.formats import AUDIO_SUFFIXES
from aodix.files.journal import Journal
from aodix.jobs import targets
from aodix.jobs.opening import OpenedAudio, OpenedSong, open_any
from aodix.jobs.rescue.folders import stem_for
from aodix.jobs.rescue.job import RescueJob, SongPlan
from aodix.jobs.rescue.ledger import INDEX, LEDGER, UNFINISHED, Ledger, Outcome, read_ledger
from aodix.jobs.rescue.originals import Original
from aodix.jobs.rescue.profile import profile_of
from aodix.jobs.rescue.results import RescuedSong
from aodix.jobs.rescue.samples import needed_samples
from aodix.page.index import Card, make_card
from aodix.page.templates import link
from aodix.support.collector import collector_paused
from aodix.support.messages import describe_failure

_AUDIO_FILES = (*AUDIO_SUFFIXES, ".sf2", ".sfz")


def rescue_song(job: RescueJob, planned: tuple[Original, SongPlan], folder: Path) -> RescuedSong:
    """Rescues a song as planned. It raises nothing but Ctrl-C: what goes wrong is in the result."""
    original, plan = planned
    first, *copies = original.files
    result = RescuedSong(first.path, folder, copies=[each.path for each in copies])
    job = job.for_song(original.content, plan)
    try:
        ledger = read_ledger(folder) or Ledger()
        inputs = [each.file for each in original.files]
        journal = Journal(folder, ledger.files, ledger.pending, partial(ledger.save, folder), inputs)
        journal.clear_scratch()
        new_names = [name for name in original.names if name not in ledger.names]
        ledger.names += new_names
        earlier = ledger.outcome
        journal.kept = _changed_by_user(earlier, journal)
        result.skipped = earlier is not None and _is_finished(job, earlier, journal)
        if earlier and result.skipped and _is_page_true(earlier, journal, _index_link(job, folder)):
            _tell_again(earlier, ledger, result)
            if new_names:
                journal.save()
        else:
            with collector_paused():
                song = open_any(first.source(), job.options)
                ledger.source, ledger.outcome, ledger.problems = original.content, None, [UNFINISHED]
                ledger.stem = ledger.stem or stem_for(first.relative, folder.parent)
                if isinstance(song, OpenedAudio):
                    _decode(song, ledger, journal, result)
                else:
                    _write(job, song, ledger, journal, result)
    except Exception as error:
        result.problems.append(describe_failure(error, known_file=first.path))
    return result


def _is_finished(job: RescueJob, outcome: Outcome, journal: Journal) -> bool:
    there = all((journal.folder / name).exists() for name in (*journal.files, *outcome.kept))
    return there and job.is_unchanged(outcome.basis, for_audio=False)


def _changed_by_user(outcome: Outcome | None, journal: Journal) -> list[str]:
    """The outputs that the user has edited. Audio takes long to compare, so only likely files are looked at."""
    if outcome is None:
        return []
    finished_at, changed = (journal.folder / LEDGER).stat().st_mtime_ns, []
    for name in journal.files:
        with suppress(OSError):
            is_likely = name in outcome.kept or (journal.folder / name).stat().st_mtime_ns >= finished_at
            changed += [name] if is_likely and journal.is_users(name) else []
    return changed


def _is_page_true(outcome: Outcome, journal: Journal, index_link: str) -> bool:
    """Whether the page names each edited file, and leads to the index from where its folder is now."""
    return set(journal.kept) <= set(outcome.kept) and outcome.index_link == index_link


def _index_link(job: RescueJob, folder: Path) -> str:
    return link(job.top / job.index_name, folder / INDEX)


def _tell_again(outcome: Outcome, ledger: Ledger, result: RescuedSong) -> None:
    result.page, result.summary = result.folder / INDEX, outcome.summary
    result.damage, result.warnings, result.reports = ledger.damage, outcome.warnings, outcome.reports
    result.kept = [result.folder / name for name in outcome.kept]


def _decode(game_audio: OpenedAudio, ledger: Ledger, journal: Journal, result: RescuedSong) -> None:
    """Writes game audio as a WAV file. It has no page, so the index links to that file."""
    export = targets.export(game_audio, ".wav")
    ledger.front, ledger.card = f"{ledger.stem}.wav", Card(ledger.stem, export.summary, [], {})
    journal.write({ledger.front: export.data})
    ledger.problems = []
    journal.save()
    result.page, result.summary = journal.folder / ledger.front, export.summary
    result.warnings = export.report.warnings


def _write(job: RescueJob, song: OpenedSong, ledger: Ledger, journal: Journal, result: RescuedSong) -> None:
    from aodix.jobs.rescue.overview import rescue_page
    from aodix.jobs.rescue.song_folder import SongFolder

    card = make_card(song.project, song.timeline, ledger.stem)
    ledger.card = ledger.card or card  # an earlier one agrees with the page that is there
    result.damage = ledger.damage = file_damage(song.project)
    ledger.profile, ledger.read_with = profile_of(song), job.reading
    ledger.samples = needed_samples(ledger.profile, job.plan.sample_places, ledger.samples)
    journal.save()  # this claims the folder, before anything else is in it

    contents = SongFolder(job, song, ledger, journal)
    contents.write()
    result.problems += [f"{each.title}: " + each.problem for each in contents.outputs if each.problem]
    result.reports = {each.title: each.report for each in contents.outputs if each.files}
    result.warnings = list(contents.song_audio.notes)
    audio, made = contents.heard, ledger.audio_for(job.suffix)
    page = rescue_page(contents, _index_link(job, result.folder))
    contents.put({INDEX: page.data})
    ledger.card, ledger.problems = card._replace(plugins=contents.plugins.needed), list(result.problems)
    ledger.failed_plugins = list(contents.plugins.failures)
    ledger.mix = audio.mix.path if audio and audio.mix else ""
    result.page, result.summary = result.folder / INDEX, page.summary
    if job.audio and audio and audio.own_slots is not None:
        result.summary += "; in the audio, " + audio.report.losses()
        result.warnings += [
            each for each in audio.report.warnings if each not in song.timeline.report.warnings
        ]
    if job.audio and ledger.sampling:
        result.warnings += ledger.sampling.report.warnings
    journal.kept = list(dict.fromkeys(journal.kept))
    result.kept = [result.folder / name for name in journal.kept]
    if result.problems:
        with suppress(AodixError):  # the ledger already knows every file, and the first problem says more
            journal.save()
        return

    unwanted = journal.files.keys() - contents.wanted - ledger.audio_files
    audio_files = {name for name in unwanted if name.endswith(_AUDIO_FILES)}
    if ledger.inherited:
        journal.forget(unwanted)
    elif audio_files and (journal.holds_users_work() or (made and not made.whole)):
        journal.remove(
            unwanted - audio_files
        )  # the user's project may play them, or their successors are missing
    else:
        journal.remove(unwanted)
    journal.forget([name for name in journal.files if not (result.folder / name).exists()])
    ledger.inherited = False
    if not contents.song_audio.awaits_runtime:
        paths = [surviving_path(each) for each in song.project.instances]
        by_name = job.plugins is not None and all(job.plugins.namesakes(path) for path in paths)
        whole_folder = not by_name or bool(job.audio and made and made.basis.whole_folder)
        ledger.outcome = Outcome(
            basis=job.basis(
                paths, whole_folder=whole_folder or bool(contents.song_audio.notes), for_audio=False
            ),
            summary=result.summary,
            warnings=result.warnings,
            kept=journal.kept,
            reports=result.reports,
            index_link=_index_link(job, result.folder),
        )
    journal.save()
