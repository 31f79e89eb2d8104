"""`aodix view`: the page of a project, or the index of a folder."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from aodix.cli import console, inputs, options
from aodix.cli.options import Arguments, Commands
from aodix.errors import FileError
from aodix.files import names
from aodix.files.atomic import make_folder
from aodix.files.finding import is_archive
from aodix.files.formats import known_suffix
from aodix.files.inputs import Input, mirror
from aodix.files.writing import IfTaken, Writer
from aodix.jobs import targets
from aodix.jobs.opening import open_any, open_song
from aodix.jobs.options import Options
from aodix.jobs.workers import in_parallel
from aodix.support.browser import open_page
from aodix.support.failures import describe_failure
from aodix.support.words import counted

if TYPE_CHECKING:
    from aodix.page.index import Entry

_PAGES_PER_WORKER = 4


def register(commands: Commands) -> None:
    purpose = "see and hear a project, or a folder of them, in the browser"
    parser = options.add_command(
        commands, "view", _view, purpose, 'aodix view song.adx\naodix view "My Songs"'
    )
    parser.add_argument("file", type=Path, metavar="FILE_OR_DIR")
    options.add_output(
        parser, "an .html file, an .svg of the routing alone, or a folder (default: beside the input)"
    )
    parser.add_argument("--no-open", action="store_true", help="write the page without opening it")
    options.add_playback(parser)


def is_collection(source: Path, args: Arguments) -> bool:
    return source.is_dir() or (
        is_archive(source) and len(inputs.find([str(source)], inputs.PROJECTS, args)) > 1
    )


def _view(args: Arguments) -> int:
    found = inputs.single(args.file, args)
    source, many = found.path, is_collection(found.path, args)
    if_taken = IfTaken.REPLACE if args.force or args.output is not None else IfTaken.REFUSE
    name = "index.html" if many else names.fitted(names.stem(source), ".html")
    if args.output is not None:
        target = Path(args.output, name) if names.names_folder(args.output) else Path(args.output)
    elif source.is_dir():
        target = source / "aodix pages" / name
    else:
        target = (
            source.with_name(names.fitted(source.stem, " pages")) / name if many else source.with_name(name)
        )
    suffix = known_suffix(target)
    if suffix != ".html" and (many or suffix != ".svg"):
        raise FileError(
            "the output must be a folder, an .html file, or for one project an .svg", file=str(target)
        )
    if many:
        status = write_folder(source, target, args, if_taken)
    else:
        export = targets.export(open_any(found.source(), inputs.options_of(args)), suffix)
        make_folder(target.parent)
        export.save_with(Writer([found.file, *inputs.named_files(args)]), target, if_taken)
        console.tell(source, target, export)
        status = console.OK
    if not args.no_open:
        open_in_browser(target)
    return status


def write_folder(folder: Path, index: Path, args: Arguments, if_taken: IfTaken) -> int:
    from aodix.page.index import export_index

    files = inputs.find([str(folder)], inputs.PROJECTS, args)
    pages = mirror(files, index.parent / "songs", ".html")
    work = partial(_write_page, inputs.options_of(args), index, if_taken)
    entries = []
    with console.progress_bar("Drawing") as bar:
        for entry in in_parallel(work, files, pages, None, _PAGES_PER_WORKER):
            entries.append(entry)
            bar.advance(len(entries), len(files))
            if entry.problem:
                console.say(f"error: {entry.file}: {entry.problem}")
    html = export_index(names.readable(folder.resolve().name, args.encoding), [[each] for each in entries])
    make_folder(index.parent)
    writer = Writer([file.file for file in files])
    writer.write(index, html, if_taken)
    for change in writer.report.changes:
        console.say(change)
    shown = sum(entry.card is not None for entry in entries)
    console.say(f"{index}: {shown} of {counted(len(entries), 'file')}")
    return console.OK if shown == len(entries) else console.PROBLEM


def _write_page(settings: Options, index: Path, if_taken: IfTaken, source: Input, page: Path) -> "Entry":
    from aodix.doctor.check import file_damage
    from aodix.page.index import Entry, make_card
    from aodix.page.song import export_page
    from aodix.page.templates import link

    name, stem = source.relative.as_posix(), names.stem(source.relative)
    try:
        song = open_song(source.source(), settings)
        export = export_page(song.project, song.timeline, file_stem=stem, index_link=link(index, page))
        make_folder(page.parent)
        export.save_with(Writer([source.file]), page, if_taken)
    except Exception as error:
        return Entry(name, "", None, describe_failure(error).removeprefix(f"{source.path}: "))
    card = make_card(song.project, song.timeline, stem)
    return Entry(
        name,
        link(page, index),
        card,
        damage=file_damage(song.project),
        seconds=song.timeline.duration_seconds,
        date=source.modified(),
    )


def open_in_browser(page: Path) -> None:
    if not open_page(page):
        console.say(f"open {page} in a browser")
