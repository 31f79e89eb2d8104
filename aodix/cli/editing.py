"""The frame of every command that changes a project: open, edit, save, say what changed."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from aodix.cli import console, inputs, options
from aodix.cli.options import Arguments, Commands, Parser
from aodix.errors import FileError
from aodix.files import names
from aodix.files.finding import is_archive
from aodix.files.formats import FileFormat, known_suffix, recognise
from aodix.files.sources import read_input
from aodix.files.writing import IfTaken, Writer
from aodix.support.report import Report

if TYPE_CHECKING:
    from aodix.model.project import Project

Edit = Callable[["Project", Arguments], Report]


def add_edit_command(
    commands: Commands, name: str, edit: Edit, purpose: str, example: str, *, tag: str = "edited"
) -> Parser:
    parser = options.add_command(commands, name, lambda args: _run(args, edit, tag), purpose, example)
    parser.add_argument("file", type=Path, metavar="FILE")
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "-o", "--output", type=_project_path, metavar="OUT", help=f"default: NAME.{tag}.adx beside FILE"
    )
    where.add_argument("--in-place", action="store_true", help="change FILE itself, keeping FILE.bak")
    parser.add_argument(
        "--force", action="store_true", help="replace the default output, and edit an ambiguous instance"
    )
    return parser


def _project_path(text: str) -> Path:
    if known_suffix(options.not_a_stream(text)) not in (None, ".adx", ".adxl", ".json"):
        raise argparse.ArgumentTypeError(
            "a project is saved as .adx, .adxl or .json; `aodix convert` exports it"
        )
    return Path(text)


def _run(args: Arguments, edit: Edit, tag: str) -> int:
    found = inputs.single(args.file, args)
    source = found.path
    if args.output is None and (found.file is None or (args.in_place and is_archive(source))):
        raise FileError("it cannot be written back; name the output with -o", file=str(source))
    project = inputs.open_project(found, args)
    report = edit(project, args)
    writer = Writer([found.file, *inputs.named_files(args)], args.force, report=report)
    if args.in_place:
        target, closing = source, "nothing to change"
        if report.changes:
            is_json = recognise(read_input(source, options.limits_of(args))) is FileFormat.JSON
            backup = writer.write_in_place(source, _content(project, ".json" if is_json else None))
            closing = f"saved; the original is {backup}"
    else:
        target = args.output or _beside(source, tag)
        writer.permits(target, IfTaken.REPLACE if args.output else IfTaken.REFUSE)
        closing = "saved" if report.changes else "saved; nothing needed changing"
        writer.write(target, _content(project, known_suffix(target)))
    for change in report.changes:
        console.say(change)
    console.warn(source, report.warnings)
    console.say(f"{target}: {closing}; {report.losses()}" if report.left_out else f"{target}: {closing}")
    return console.OK


def _beside(source: Path, tag: str) -> Path:
    stem = names.stem(source)
    suffix = source.name.removeprefix(stem) if source.name.startswith(stem) and not is_archive(source) else ""
    return source.with_name(names.fitted(stem, f".{tag}{suffix or '.adx'}"))


def _content(project: "Project", suffix: str | None) -> bytes:
    if suffix == ".json":
        return project.to_json().encode()
    return project.to_bytes(compress=suffix == ".adxl" or (suffix != ".adx" and project.compressed))
