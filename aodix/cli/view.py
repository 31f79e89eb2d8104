"""`aodix view`: the page of a project, or the index of a folder."""

from pathlib import Path

from aodix.cli import console, inputs, options
from aodix.cli.options import Arguments, Commands
from aodix.errors import FileError
from aodix.files import names
from aodix.files.atomic import make_folder
from aodix.files.finding import is_archive
from aodix.files.writing import IfTaken, Writer
from aodix.jobs import targets
from aodix.jobs.opening import open_any
from aodix.support.browser import open_page
from aodix.support.words import counted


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
    suffix = targets.known_suffix(target)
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
    from aodix.jobs.folder_pages import write_folder_pages

    with console.progress_bar("Drawing") as bar:
        done = write_folder_pages(
            folder,
            index,
            replace_files=if_taken is IfTaken.REPLACE,
            jobs=getattr(args, "jobs", None),
            progress=bar.advance,
            **inputs.keywords_of(args),
        )
    for warning in done.report.warnings:
        console.say(f"warning: {warning}")
    for file, problem in done.problems.items():
        console.say(f"error: {file}: {problem}")
    for change in done.report.changes:
        console.say(change)
    console.say(f"{index}: {len(done.pages)} of {counted(len(done.pages) + len(done.problems), 'file')}")
    return console.PROBLEM if done.problems else console.OK


def open_in_browser(page: Path) -> None:
    if not open_page(page):
        console.say(f"open {page} in a browser")
