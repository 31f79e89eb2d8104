"""The frame of every command that changes a project: open, edit, save, say what changed."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from aodix import conversions
from aodix.cli import console, inputs, options
from aodix.cli.options import Arguments, Commands, Parser
from aodix.errors import FileError
from aodix.support import outputs
from aodix.support.destinations import write_bytes
from aodix.support.formats import Format, recognise
from aodix.support.inputs import is_archive
from aodix.support.report import Report
from aodix.support.sources import read_input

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
    if conversions.known_suffix(options.not_a_stream(text)) not in (None, ".adx", ".adxl", ".json"):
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
    if args.in_place:
        target, closing = source, "nothing to change"
        if report.changes:
            is_json = recognise(read_input(source, options.limits_of(args))) is Format.JSON
            edited = _content(project, ".json" if is_json else None)
            with outputs.backed_up(source) as backup:
                write_bytes(source, edited)
            closing = f"saved; the original is {backup}"
    else:
        name = outputs.stem(source)
        suffix = ".adx" if is_archive(source) else source.name[len(name) :] or ".adx"
        target = args.output or source.with_name(f"{name}.{tag}{suffix}")
        others = [getattr(args, key, None) for key in ("plugin_facts", "other", "preset", "plugin")]
        outputs.claim(target, [found.file, *others], replace=args.force or args.output is not None)
        closing = "saved" if report.changes else "saved; nothing needed changing"
        edited = _content(project, conversions.known_suffix(target))
        with outputs.keeping_song(target, edited, report):
            write_bytes(target, edited)
    for change in report.changes:
        console.say(change)
    console.warn(source, report.warnings)
    console.say(f"{target}: {closing}" + f"; {report.losses()}" * bool(report.left_out))
    return console.OK


def _content(project: "Project", suffix: str | None) -> bytes:
    if suffix == ".json":
        return project.to_json().encode()
    return project.to_bytes(compress=suffix == ".adxl" or (suffix != ".adx" and project.compressed))
