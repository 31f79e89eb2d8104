"""`aodix view`: the page of a project, or the index of a folder."""

import os
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

from aodix.cli import batch, console, inputs, options, outputs
from aodix.cli.options import Arguments, Commands
from aodix.errors import AodixError, FileError
from aodix.support.destinations import make_folder, write_bytes
from aodix.support.report import Export
from aodix.support.words import counted

if TYPE_CHECKING:
    from aodix.model.project import Project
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


def _view(args: Arguments) -> int:
    source: Path = args.file
    replace = args.force or args.output is not None
    name = "index.html" if source.is_dir() else outputs.stem(source) + ".html"
    if args.output is None:
        target = source / "aodix pages" / name if source.is_dir() else source.with_name(name)
    else:
        target = Path(args.output, name) if outputs.names_folder(args.output) else Path(args.output)
    if target.suffix.lower() not in (".html", ".htm", *([] if source.is_dir() else [".svg"])):
        raise FileError(
            "the output must be a folder, an .html file, or for one project an .svg", file=str(target)
        )
    if source.is_dir():
        status = write_folder(source, target, args, replace=replace)
    else:
        export = draw(inputs.open_project(source, args), source, target.suffix.lower(), args)
        outputs.claim(target, [source, args.plugin_facts], replace=replace, content=export.data)
        make_folder(target.parent)
        write_bytes(target, export.data)
        console.warn(source, export.report.warnings)
        console.say(outputs.summary_line(target, export))
        status = console.OK
    if not args.no_open:
        _open_in_browser(target)
    return status


def draw(project: "Project", source: Path, suffix: str, args: Arguments) -> Export:
    from aodix.page.graph import export_routing
    from aodix.page.song import export_page

    if suffix == ".svg":
        return export_routing(project)
    timeline = inputs.timeline_of(project, args)
    return export_page(project, timeline, file_stem=outputs.stem(source), limits=options.limits_of(args))


def write_folder(folder: Path, index: Path, args: Arguments, *, replace: bool) -> int:
    from aodix.page.index import export_index

    files = batch.find_files([str(folder)], outputs.PROJECT_SUFFIXES)
    pages = batch.mirror(files, index.parent / "songs", ".html")
    # The command itself cannot be sent to a worker.
    settings = Arguments(**{key: value for key, value in vars(args).items() if key != "run"})
    work = partial(_write_page, settings, index, replace)
    entries = []
    for file, entry in zip(
        files, batch.in_parallel(work, [file.path for file in files], pages, None), strict=True
    ):
        entries.append(entry._replace(file=file.relative.as_posix()))
        if entry.problem:
            console.say(f"error: {entry.file}: {entry.problem}")
    html = export_index(folder.resolve().name, entries)
    outputs.claim(index, [file.path for file in files], replace=replace, content=html)
    make_folder(index.parent)
    write_bytes(index, html)
    shown = sum(entry.card is not None for entry in entries)
    console.say(f"{index}: {shown} of {counted(len(entries), 'file')}")
    return console.OK if shown == len(entries) else console.PROBLEM


def _link(target: Path, page: Path) -> str:
    return quote(os.fsencode(Path(os.path.relpath(target, page.parent)).as_posix()))


def _write_page(args: Arguments, index: Path, replace: bool, source: Path, page: Path) -> "Entry":
    from aodix.page.index import Entry, make_card
    from aodix.page.song import export_page

    try:
        project, stem = inputs.read_project(source, args), outputs.stem(source)
        timeline = inputs.timeline_of(project, args)
        html = export_page(
            project, timeline, file_stem=stem, index_link=_link(index, page), limits=options.limits_of(args)
        ).data
        outputs.claim(page, [source], replace=replace, content=html)
        make_folder(page.parent)
        write_bytes(page, html)
    except Exception as error:
        if isinstance(error, AodixError) and error.file == str(source):
            error.file = None
        return Entry(str(source), "", None, console.describe_failure(error))
    return Entry(str(source), _link(page, index), make_card(project, timeline, stem))


def _open_in_browser(page: Path) -> None:
    import webbrowser

    # Without a screen, Python would start a text browser that cannot show the page.
    has_screen = (
        sys.platform in ("win32", "darwin") or {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & os.environ.keys()
    )
    if not (has_screen and webbrowser.open(page.resolve().as_uri())):
        console.say(f"open {page} in a browser")
