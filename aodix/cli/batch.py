"""`aodix2midi` and `aodix convert`: finds the inputs, names the outputs, converts, and reports."""

import sys
from functools import partial
from pathlib import Path
from typing import NamedTuple

from aodix.cli import console, inputs
from aodix.cli.options import STANDARD_STREAM, Arguments, Parser
from aodix.errors import FileError
from aodix.files.atomic import make_folder
from aodix.files.inputs import Input, Search, mirror
from aodix.files.names import names_folder
from aodix.files.writing import IfTaken, Writer
from aodix.jobs import targets
from aodix.jobs.convert import each_pattern
from aodix.jobs.opening import open_any
from aodix.jobs.options import Options
from aodix.jobs.workers import in_parallel
from aodix.support.arguments import Progress
from aodix.support.messages import describe_failure
from aodix.support.words import counted

# Starting a worker takes as long as converting a dozen songs to MIDI.
_FILES_PER_WORKER = 12


class _Batch(NamedTuple):
    """What the conversions of one command share. `named` is whether -o says where the outputs go."""

    suffix: str
    options: Options
    other_inputs: list[object]
    named: bool
    force: bool
    all_patterns: bool
    makes_folders: bool


class _Conversion(NamedTuple):
    """What to print for one input."""

    lines: list[str]
    failed: bool = False


def convert_all(
    parser: Parser, args: Arguments, suffix: str, search: Search, *, to_file: bool = False
) -> int:
    """Converts all inputs of a command. With `to_file`, -o is known to name the one output."""
    found = [inputs.single(args.files[0], args)] if to_file else inputs.find(args.files, search, args)
    all_patterns = getattr(args, "all_patterns", False)
    if args.output == STANDARD_STREAM or (args.output is None and STANDARD_STREAM in args.files):
        if len(found) > 1 or all_patterns:
            parser.error("standard output takes one file; name a folder with -o")
        if sys.stdout.isatty() and suffix != ".json":
            parser.error("the output is not for a terminal; redirect it, or name a file with -o")
        outputs: list[Path | None] = [None]
        into_folder = False
    else:
        into_folder = not to_file and args.output is not None and _is_folder(parser, args, suffix, found)
        outputs = [*_outputs(args, suffix, found, into_folder)]
    options, named = inputs.options_of(args), args.output is not None
    batch = _Batch(suffix, options, inputs.named_files(args), named, args.force, all_patterns, into_folder)

    failed = []
    with console.progress_bar("Converting", shown=len(found) > 1 or targets.is_streamed(suffix)) as bar:
        work = partial(_convert, batch, bar.advance if len(found) == 1 else None)
        conversions = in_parallel(work, found, outputs, args.jobs, _FILES_PER_WORKER)
        for done, (each, conversion) in enumerate(zip(found, conversions, strict=True), 1):
            bar.advance(done, len(found))
            for line in conversion.lines:
                console.say(line)
            if conversion.failed:
                failed.append(str(each.path))
    if len(found) > 1:
        converted = f"converted {len(found) - len(failed)} of {counted(len(found), 'file')}"
        console.say(converted + (f"; failed: {', '.join(failed)}" if failed else ""))
    return console.PROBLEM if failed else console.OK


def _is_folder(parser: Parser, args: Arguments, suffix: str, found: list[Input]) -> bool:
    names_file = targets.known_suffix(args.output) == suffix and not names_folder(args.output)
    if names_file and len(found) > 1:
        parser.error(f"there are {len(found)} inputs, so -o must name a folder")
    from_folder = len(found) > 1 or Path(args.files[0]).is_dir() or found[0].member is not None
    return not names_file and (from_folder or names_folder(args.output))


def _outputs(args: Arguments, suffix: str, found: list[Input], into_folder: bool) -> list[Path]:
    if args.output is None or into_folder:
        own_folder = any(target.own_folder for target in targets.TARGETS if target.suffix == suffix)
        return mirror(found, Path(args.output) if into_folder else None, suffix, own_folder=own_folder)
    path = Path(args.output)
    Writer([each.file for each in found]).require_not_input(path)
    if targets.known_suffix(path) not in (None, suffix):
        raise FileError(f"a {suffix} file does not go under this name; see `aodix convert`", file=args.output)
    return [path]


def _convert(batch: _Batch, progress: Progress | None, source: Input, output: Path | None) -> _Conversion:
    changes: list[str] = []
    warnings: list[str] = []
    summaries = []
    make_writer = partial(Writer, [source.file, *batch.other_inputs], batch.force)
    try:
        # Every name is asked for before anything is written, so that a refusal leaves no part behind.
        whole = open_any(source.source(), batch.options)
        songs = each_pattern(whole, output).items() if output and batch.all_patterns else [(output, whole)]
        for path, _ in songs:
            if path:
                make_writer().permits(path, IfTaken.REPLACE if batch.named else IfTaken.REFUSE)
        for path, song in songs:
            if path and (batch.makes_folders or source.member is not None):
                targets.target_for(song.format, batch.suffix)  # no folder for what does not convert
                make_folder(path.parent)
            export = targets.deliver(song, batch.suffix, path or sys.stdout.buffer, make_writer(), progress)
            changes += export.report.changes
            warnings += export.report.warnings
            summaries.append(console.summary_line(path or "standard output", export))
    except Exception as error:
        if output is None and console.is_closed_pipe(error):
            raise
        return _Conversion([*summaries, "error: " + describe_failure(error, source.path)], failed=True)
    warned = [f"warning: {source.path}: {warning}" for warning in dict.fromkeys(warnings)]
    return _Conversion([*dict.fromkeys(changes), *warned, *summaries])
