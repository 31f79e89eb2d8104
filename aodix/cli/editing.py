"""The frame of every command that changes a project: open, edit, save, say what changed."""

import argparse
import os
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from aodix.cli import console, inputs, options, outputs
from aodix.cli.options import Arguments, Commands, Parser
from aodix.errors import FileError
from aodix.support.destinations import write_bytes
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
    if Path(text).suffix.lower() in outputs.EXPORT_SUFFIXES:
        raise argparse.ArgumentTypeError(
            "a project is saved as .adx, .adxl or .json; `aodix convert` exports it"
        )
    return Path(text)


def _run(args: Arguments, edit: Edit, tag: str) -> int:
    source: Path = args.file
    project = inputs.open_project(source, args)
    report = edit(project, args)
    if args.in_place:
        target = source
        backup = _replace_keeping_backup(project, source, args) if report.changes else None
        closing = f"saved; the original is {backup}" if backup else "nothing to change"
    else:
        name = outputs.stem(source)
        target = args.output or source.with_name(f"{name}.{tag}{source.name[len(name) :] or '.adx'}")
        others = [getattr(args, key, None) for key in ("plugin_facts", "other", "preset")]
        outputs.claim(target, [source, *others], replace=args.force or args.output is not None)
        project.save(target)
        closing = "saved" if report.changes else "saved; nothing needed changing"
    for change in report.changes:
        console.say(change)
    console.warn(source, report.warnings)
    console.say(f"{target}: {closing}")
    return console.OK


def _replace_keeping_backup(project: "Project", source: Path, args: Arguments) -> Path:
    from aodix.support.formats import Format, recognise
    from aodix.support.sources import read_bytes

    original = read_bytes(source, options.limits_of(args))
    is_json = recognise(original) is Format.JSON
    edited = project.to_json().encode() if is_json else project.to_bytes(compress=project.compressed)
    # An earlier backup is closer to the original, so it is never replaced.
    names = (source.with_name(f"{source.name}{f'.{n}' * (n > 1)}.bak") for n in count(1))
    backup = next(name for name in names if not os.path.lexists(name))
    write_bytes(backup, original)
    try:
        write_bytes(source, edited)
    except FileError:
        backup.unlink()
        raise
    return backup
