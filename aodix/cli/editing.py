"""The frame of every command that changes a project: open, edit, save, say what changed."""

import argparse
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from aodix.cli import console, inputs, options
from aodix.cli.options import Arguments, Commands, Parser
from aodix.errors import AmbiguousNameError, AodixError, FileError, NotFoundError
from aodix.files import names
from aodix.files.atomic import make_folder
from aodix.files.finding import is_archive
from aodix.files.formats import FileFormat, recognise
from aodix.files.inputs import Input, mirror
from aodix.files.occupants import first_bytes
from aodix.files.sources import read_input
from aodix.files.writing import IfTaken, Writer
from aodix.jobs.targets import known_suffix
from aodix.support.messages import describe_failure
from aodix.support.report import Report
from aodix.support.words import counted

if TYPE_CHECKING:
    from aodix.model.project import Project

Edit = Callable[["Project", Arguments], Report]


def add_edit_command(
    commands: Commands,
    name: str,
    edit: Edit,
    purpose: str,
    example: str,
    *,
    tag: str = "edited",
    takes_folder: bool = True,
) -> Parser:
    def run(args: Arguments) -> int:
        args.in_folder = takes_folder and os.path.isdir(args.file)  # noqa: PTH112 - this raises no errors
        return (_edit_folder if args.in_folder else _edit_file)(args, edit, tag)

    parser = options.add_command(commands, name, run, purpose, example)
    parser.set_defaults(prepare=None)
    if takes_folder:
        text = "a project, or a folder to edit every project in; -o then names a folder too"
        parser.add_argument("file", type=Path, metavar="FILE_OR_DIR", help=text)
    else:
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


def _edit_file(args: Arguments, edit: Edit, tag: str) -> int:
    found = inputs.single(args.file, args)
    if args.output is None and (found.file is None or (args.in_place and is_archive(found.path))):
        raise FileError("it cannot be written back; name the output with -o", file=str(found.path))
    project = inputs.open_project(found, args)
    if args.prepare:
        args.prepare(args)
    _save(args, found, project, edit(project, args), args.output or _beside(found.path, tag))
    return console.OK


def _edit_folder(args: Arguments, edit: Edit, tag: str) -> int:
    """Edits every song of a folder.

    A song that the edit does not concern is named and passed over. One that fails costs no other.
    """
    inputs.facts_of(args)
    if args.prepare:  # what all songs share is read first, so that a mistake in it is one error
        args.prepare(args)
    songs = _songs_in_folder(args, tag)
    edited, failed = 0, []
    for found, target in songs:
        try:
            if not found.member and recognise(first_bytes(found.path)) is FileFormat.CRI:
                raise NotFoundError(f"this is {FileFormat.CRI.value[0]}")
            project = inputs.open_project(found, args)
            if not (report := edit(project, args)).changes:
                raise NotFoundError("; ".join(["nothing needed changing", *report.warnings]))
            if args.in_place and found.member:
                raise FileError("it is in an archive, and cannot be written back; name a folder with -o")
            _save(args, found, project, report, target)
            edited += 1
        except AodixError as error:
            if isinstance(error, NotFoundError) and not isinstance(error, AmbiguousNameError):
                console.say(f"{found.path}: passed over: {error.cause}")
            else:
                console.say("error: " + describe_failure(error, found.path))
                failed.append(str(found.path))
    tally = f"edited {edited} of {counted(len(songs), 'project')}"
    console.say(tally + (f"; failed: {', '.join(failed)}" if failed else ""))
    return console.OK if edited and not failed else console.PROBLEM


def _songs_in_folder(args: Arguments, tag: str) -> list[tuple[Input, Path]]:
    """Each project with its output. The outputs of an earlier run are not edited again."""
    found = inputs.find([str(args.file)], inputs.PROJECTS, args)
    if args.output is None:
        beside = {each: _beside(each.home or each.path, tag) for each in found}
        outputs = set() if args.in_place else set(beside.values())
        return [(each, target) for each, target in beside.items() if each.path not in outputs]
    if not args.output.is_dir() and (args.output.exists() or known_suffix(args.output)):
        raise FileError("the input is a folder, so -o must name a folder too", file=str(args.output))
    top = args.output.resolve()
    if top != args.file.resolve() and top.is_relative_to(args.file.resolve()):
        found = [each for each in found if not each.path.resolve().is_relative_to(top)]
    targets: dict[Input, Path] = {}
    for suffix in {_suffix(each.relative) for each in found}:  # each keeps its own, and so its packing
        alike = [each for each in found if _suffix(each.relative) == suffix]
        targets.update(zip(alike, mirror(alike, args.output, suffix), strict=True))
    return [(each, targets[each]) for each in found]


def _save(args: Arguments, found: Input, project: "Project", report: Report, target: Path) -> None:
    source = found.path
    _warn_if_misread(project, report)
    writer = Writer([found.file, *inputs.named_files(args)], args.force, report=report)
    if args.in_place:
        target, closing = source, "nothing to change"
        if report.changes:
            is_json = recognise(read_input(source, options.limits_of(args))) is FileFormat.JSON
            backup = writer.write_in_place(source, _content(project, ".json" if is_json else None))
            closing = f"saved; the original is {backup}"
    else:
        writer.permits(target, IfTaken.REPLACE if args.output else IfTaken.REFUSE)
        closing = "saved" if report.changes else "saved; nothing needed changing"
        content = _content(project, known_suffix(target))
        if args.in_folder:
            make_folder(target.parent)
        writer.write(target, content)
    for change in report.changes:
        console.say(f"{source}: {change}" if args.in_folder else change)
    console.warn(source, report.warnings)
    console.say(f"{target}: {closing}; {report.losses()}" if report.left_out else f"{target}: {closing}")


def _warn_if_misread(project: "Project", report: Report) -> None:
    """Warns if the edited file would be read back differently.

    Opaque bytes can be read in many ways, and an edit beside them can tip that.
    """
    if any(each.state.kind == "opaque" for each in project.instances):
        from aodix.adx.load import load

        again = load(project.to_bytes(), encoding=project.encoding)
        if {wire.ends for wire in again.wires} != {wire.ends for wire in project.wires}:
            report.warn(
                "a record of another program will be misread in an .adx file that is changed so; "
                "save as .json until all such records are replaced"
            )


def _suffix(path: Path) -> str:
    stem = names.stem(path)
    return (path.name.removeprefix(stem) if path.name.startswith(stem) else "") or ".adx"


def _beside(source: Path, tag: str) -> Path:
    suffix = ".adx" if is_archive(source) else _suffix(source)
    return source.with_name(names.fitted(names.stem(source), f".{tag}{suffix}"))


def _content(project: "Project", suffix: str | None) -> bytes:
    if suffix == ".json":
        return project.to_json().encode()
    return project.to_bytes(compress=suffix == ".adxl" or (suffix != ".adx" and project.compressed))
