"""`aodix.write_folder_pages`: a page for each project of a folder or an archive, and their index."""

import os
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, Unpack

from aodix.doctor.check import file_damage
from aodix.errors import NotFoundError
from aodix.files import names
from aodix.files.atomic import make_folder
from aodix.files.finding import find_inputs
from aodix.files.formats import PROJECT_SUFFIXES
from aodix.files.inputs import Input, Search, mirror
from aodix.files.writing import IfTaken, Writer
from aodix.jobs import makers
from aodix.jobs.opening import OpenedSong, open_song
from aodix.jobs.options import Options, SongOptions
from aodix.jobs.targets import known_suffix
from aodix.jobs.workers import in_parallel
from aodix.page.index import Entry, export_index, make_card
from aodix.page.templates import link
from aodix.sounds.gm.choosing import asked_for_channels
from aodix.support import arguments
from aodix.support.arguments import Progress
from aodix.support.messages import describe_failure
from aodix.support.midi import SoundChoices
from aodix.support.report import Report

_PAGES_PER_WORKER = 4


@dataclass
class FolderPages:
    """The outcome of drawing a folder: its `index`, and the `pages` that this links to.

    `problems` says why a file has no page. The `report` names what was not searched, and any backups.
    """

    index: Path
    pages: list[Path]
    problems: dict[str, str]
    report: Report


class _Drawn(NamedTuple):
    entry: Entry
    chosen: list[int | str]  # the keys of the `instrument` option that the song has


def write_folder_pages(
    folder: str | os.PathLike[str],
    index: str | os.PathLike[str],
    *,
    replace_files: bool = True,
    jobs: int | None = 1,
    progress: Progress | None = None,
    **options: Unpack[SongOptions],
) -> FolderPages:
    """Write a page for each project below `folder`, and an `index` of them, as `aodix view FOLDER` does.

    The pages go into `songs` beside the index. A choice in `instrument` holds for the songs that have its slot or
    name. Without `replace_files`, a different file of the same name is refused.
    """
    arguments.require_path(folder, "folder")
    arguments.require_path(index, "index")
    if known_suffix(index) != ".html":
        raise arguments.wrong_argument("index", "the name of an .html file", index)
    arguments.require_flag(replace_files, "replace_files")
    arguments.require_callable(progress, "progress")
    settings, done = Options.of(options).with_facts_read(), FolderPages(Path(index), [], {}, Report())
    encoding, if_taken = settings.reading.encoding, IfTaken.REPLACE if replace_files else IfTaken.REFUSE

    def warn(place: str, why: str) -> None:
        done.report.warn(f"{place}: {why}")

    files = find_inputs([folder], Search(PROJECT_SUFFIXES), settings.limits, warn, encoding)
    pages = mirror(files, done.index.parent / "songs", ".html")
    work = partial(_draw, settings, done.index, if_taken)
    entries, unmatched = [], dict(settings.stand_ins.instrument or {})
    for page, (entry, chosen) in zip(
        pages, in_parallel(work, files, pages, jobs, _PAGES_PER_WORKER), strict=True
    ):
        entries.append([entry])
        unmatched = {key: sound for key, sound in unmatched.items() if key not in chosen}
        if entry.problem:
            done.problems[entry.file] = entry.problem
        else:
            done.pages.append(page)
        if progress:
            progress(len(entries), len(files))
    for key, sound in unmatched.items():
        done.report.warn(f"the choice {key}={sound} matches no song")
    html = export_index(names.readable(Path(folder).resolve().name, encoding), entries)
    make_folder(done.index.parent)
    Writer([each.file for each in files], report=done.report).write(done.index, html, if_taken)
    return done


def _draw(settings: Options, index: Path, if_taken: IfTaken, source: Input, page: Path) -> _Drawn:
    name = source.relative.as_posix()
    try:
        song = open_song(source.source(), settings)
        sounds = _sounds_in(song, settings.stand_ins.instrument or {})
        song.options = replace(settings, stand_ins=replace(settings.stand_ins, instrument=sounds))
        export = makers.page(song, link(index, page))
        make_folder(page.parent)
        export.save_with(Writer([source.file]), page, if_taken)
    except Exception as error:
        return _Drawn(Entry(name, "", None, describe_failure(error, known_file=source.path)), [])
    entry = Entry(
        name,
        link(page, index),
        make_card(song.project, song.timeline, names.stem(source.relative)),
        damage=file_damage(song.project),
        seconds=song.timeline.duration_seconds,
        date=source.modified(),
    )
    return _Drawn(entry, list(sounds))


def _sounds_in(song: OpenedSong, choices: SoundChoices) -> dict[int | str, int | str]:
    """The choices whose slots or names this song has."""
    fitting: dict[int | str, int | str] = {}
    for key, sound in choices.items():
        try:
            asked_for_channels({key: sound}, song.timeline.instance_names)
        except NotFoundError:
            continue
        fitting[key] = sound
    return fitting
