"""`aodix2midi` and `aodix convert`: finds the inputs, names the outputs, converts, and reports."""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from aodix import conversions
from aodix.cli import console, inputs
from aodix.cli.options import STANDARD_STREAM, Arguments, Parser
from aodix.errors import FileError
from aodix.opening import Opened, Options, open_any
from aodix.support import outputs
from aodix.support.destinations import make_folder
from aodix.support.failures import describe_failure
from aodix.support.formats import Format
from aodix.support.inputs import Input, Searches, mirror
from aodix.support.safetext import for_file_name
from aodix.support.words import counted
from aodix.support.workers import in_parallel

# Starting a worker takes as long as converting a dozen songs to MIDI.
_FILES_PER_WORKER = 12


class _Job(NamedTuple):
    suffix: str
    options: Options
    protected: list[Path | None]
    replace: bool
    force: bool
    all_patterns: bool
    makes_folders: bool


class _Outcome(NamedTuple):
    lines: list[str]
    failed: bool = False


def convert_all(
    parser: Parser, args: Arguments, suffix: str, searches: Searches, *, to_file: bool = False
) -> int:
    """With `to_file`, -o is known to name the one output."""
    found = [inputs.single(args.files[0], args)] if to_file else inputs.find(args.files, searches, args)
    all_patterns = getattr(args, "all_patterns", False)
    if args.output == STANDARD_STREAM or (args.output is None and STANDARD_STREAM in args.files):
        if len(found) > 1 or all_patterns:
            parser.error("standard output takes one file; name a folder with -o")
        if sys.stdout.isatty() and suffix != ".json":
            parser.error("the output is not for a terminal; redirect it, or name a file with -o")
        targets: list[Path | None] = [None]
        into_folder = False
    else:
        into_folder = not to_file and args.output is not None and _is_folder(parser, args, suffix, found)
        targets = [*_targets(args, suffix, found, into_folder)]
    protected = [args.plugin_facts, getattr(args, "template", None)]
    replace = args.force or args.output is not None
    job = _Job(suffix, inputs.options_of(args), protected, replace, args.force, all_patterns, into_folder)

    failed = []
    with console.progress_bar(
        "Converting", shown=len(found) > 1 or suffix in conversions.STREAMED
    ) as advance:
        work = partial(_convert, job, advance if len(found) == 1 else None)
        outcomes = in_parallel(work, found, targets, args.jobs, _FILES_PER_WORKER)
        for done, (each, outcome) in enumerate(zip(found, outcomes, strict=True), 1):
            advance(done, len(found))
            for line in outcome.lines:
                console.say(line)
            failed += [str(each.path)] * outcome.failed
    if len(found) > 1:
        converted = f"converted {len(found) - len(failed)} of {counted(len(found), 'file')}"
        console.say(converted + (f"; failed: {', '.join(failed)}" if failed else ""))
    return console.PROBLEM if failed else console.OK


def _is_folder(parser: Parser, args: Arguments, suffix: str, found: list[Input]) -> bool:
    names_file = conversions.known_suffix(args.output) == suffix and not outputs.names_folder(args.output)
    if names_file and len(found) > 1:
        parser.error(f"there are {len(found)} inputs, so -o must name a folder")
    from_folder = len(found) > 1 or Path(args.files[0]).is_dir() or found[0].member is not None
    return not names_file and (from_folder or outputs.names_folder(args.output))


def _targets(args: Arguments, suffix: str, found: list[Input], into_folder: bool) -> list[Path]:
    if args.output is None or into_folder:
        paths = mirror(found, Path(args.output) if into_folder else None, suffix)
        own_folder = any(target.own_folder for target in conversions.TARGETS if target.suffix == suffix)
        return [path.with_suffix("") / path.name for path in paths] if own_folder else paths
    path = outputs.claim(Path(args.output), [each.file for each in found], replace=True)
    if conversions.known_suffix(path) not in (None, suffix):
        raise FileError(f"a {suffix} file does not go under this name; see `aodix convert`", file=args.output)
    return [path]


def _convert(
    job: _Job, progress: conversions.Progress | None, source: Input, target: Path | None
) -> _Outcome:
    changes: list[str] = []
    warnings: list[str] = []
    summaries = []
    try:
        # Every name is claimed before anything is written, so that a refusal leaves no part behind.
        songs = list(_songs(open_any(source.source(), job.options), target, job))
        for path, _ in songs:
            if path:
                outputs.claim(path, [source.file, *job.protected], replace=job.replace)
        for path, song in songs:
            if path and (job.makes_folders or source.member is not None):
                conversions.target_for(song.format, job.suffix)
                make_folder(path.parent)
            export = conversions.deliver(
                song, job.suffix, path or sys.stdout.buffer, force=job.force, progress=progress
            )
            changes += export.report.changes
            warnings += export.report.warnings
            summaries.append(console.summary_line(path or "standard output", export))
    except Exception as error:
        if target is None and console.is_closed_pipe(error):
            raise
        return _Outcome([*summaries, "error: " + describe_failure(error, source.path)], True)
    warned = [f"warning: {source.path}: {warning}" for warning in dict.fromkeys(warnings)]
    return _Outcome([*dict.fromkeys(changes), *warned, *summaries])


def _songs(song: Opened, target: Path | None, job: _Job) -> Iterator[tuple[Path | None, Opened]]:
    if not (target and job.all_patterns and song.format is Format.AODIX and song.project.event_count):
        yield target, song
        return
    for index in song.project.used_patterns():
        label = for_file_name(song.project.find_pattern(index).label)
        yield target.with_stem(f"{target.stem} {label}"), song.with_options(pattern=index)
