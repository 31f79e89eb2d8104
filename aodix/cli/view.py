"""`aodix view`: the page of a project, or the index of a folder."""

import os
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from aodix import conversions
from aodix.cli import console, inputs, options
from aodix.cli.options import Arguments, Commands
from aodix.errors import AodixError, FileError
from aodix.opening import Options, open_any
from aodix.support import outputs
from aodix.support.destinations import make_folder, write_bytes
from aodix.support.failures import describe_failure
from aodix.support.formats import Format, refusal
from aodix.support.inputs import Input, is_archive, mirror
from aodix.support.words import counted
from aodix.support.workers import in_parallel

if TYPE_CHECKING:
    from aodix.page.index import Entry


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
    replace = args.force or args.output is not None
    name = "index.html" if many else outputs.stem(source) + ".html"
    if args.output is None:
        pages = source / "aodix pages" if source.is_dir() else source.with_name(f"{source.stem} pages")
        target = pages / name if many else source.with_name(name)
    else:
        target = Path(args.output, name) if outputs.names_folder(args.output) else Path(args.output)
    suffix = conversions.known_suffix(target)
    if suffix != ".html" and (many or suffix != ".svg"):
        raise FileError(
            "the output must be a folder, an .html file, or for one project an .svg", file=str(target)
        )
    if many:
        status = write_folder(source, target, args, replace=replace)
    else:
        export = conversions.export(open_any(found.source(), inputs.options_of(args)), suffix)
        outputs.claim(target, [found.file, args.plugin_facts], replace=replace, content=export.data)
        make_folder(target.parent)
        with outputs.keeping_song(target, export.data, export.report):
            export.save(target)
        console.tell(source, target, export)
        status = console.OK
    if not args.no_open:
        open_in_browser(target)
    return status


def write_folder(folder: Path, index: Path, args: Arguments, *, replace: bool) -> int:
    from aodix.page.index import export_index

    files = inputs.find([str(folder)], inputs.PROJECTS, args)
    pages = mirror(files, index.parent / "songs", ".html")
    work = partial(_write_page, inputs.options_of(args), index, replace)
    entries = []
    with console.progress_bar("Drawing") as advance:
        for entry in in_parallel(work, files, pages, None, 4):
            entries.append(entry)
            advance(len(entries), len(files))
            if entry.problem:
                console.say(f"error: {entry.file}: {entry.problem}")
    html = export_index(folder.resolve().name, entries)
    outputs.claim(index, [file.file for file in files], replace=replace, content=html)
    make_folder(index.parent)
    write_bytes(index, html)
    shown = sum(entry.card is not None for entry in entries)
    console.say(f"{index}: {shown} of {counted(len(entries), 'file')}")
    return console.OK if shown == len(entries) else console.PROBLEM


def _write_page(settings: Options, index: Path, replace: bool, source: Input, page: Path) -> "Entry":
    from aodix.page.index import Entry, make_card
    from aodix.page.song import export_page
    from aodix.page.templates import link

    try:
        song, stem = open_any(source.source(), settings), outputs.stem(source.path)
        if song.format is Format.CRI:
            raise refusal(song.format, "an Aodix v4 project")
        html = export_page(song.project, song.timeline, file_stem=stem, index_link=link(index, page)).data
        outputs.claim(page, [source.file], replace=replace, content=html)
        make_folder(page.parent)
        write_bytes(page, html)
    except Exception as error:
        if isinstance(error, AodixError) and error.file == str(source.path):
            error.file = None
        return Entry(source.relative.as_posix(), "", None, describe_failure(error))
    return Entry(source.relative.as_posix(), link(page, index), make_card(song.project, song.timeline, stem))


def open_in_browser(page: Path) -> None:
    import webbrowser

    # Windows does not decode a percent-encoded URL, so there the plain path is opened.
    address = str(page.resolve()) if sys.platform == "win32" else page.resolve().as_uri()
    # Without a screen, Python would start a text browser that cannot show the page.
    has_screen = (
        sys.platform in ("win32", "darwin") or {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & os.environ.keys()
    )
    if not (has_screen and webbrowser.open(address)):
        console.say(f"open {page} in a browser")
