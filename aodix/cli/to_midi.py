"""`aodix2midi`: the main job."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from aodix.cli import batch, console, inputs, options, outputs
from aodix.cli.options import Arguments
from aodix.errors import FileError
from aodix.support.destinations import make_folder, write_bytes
from aodix.support.formats import Format
from aodix.support.report import Export
from aodix.support.safetext import for_file_name
from aodix.support.words import counted

_SUFFIXES = (*outputs.PROJECT_SUFFIXES, ".ahx")


@dataclass
class _Outcome:
    lines: list[str] = field(default_factory=list)
    failed: bool = False


def build_parser() -> options.Parser:
    parser = options.Parser(
        prog="aodix2midi",
        usage="aodix2midi FILE_OR_DIR... [-o OUT] [options]",
        description="Write Aodix projects and AHX modules as MIDI files, as they play. No plugin is needed.",
        example='aodix2midi song.adx\naodix2midi "My Songs" -o midi --channels spread',
    )
    parser.add_argument("files", nargs="+", metavar="FILE_OR_DIR", help="folders are searched recursively")
    options.add_output(
        parser, "a .mid file, or a folder to mirror the inputs in (default: beside each input)"
    )
    parser.add_argument("--all-patterns", action="store_true", help="write one file for each used pattern")
    parser.add_argument("--jobs", type=options.whole_number(1), metavar="N", help="files to convert at once")
    parser.add_version()
    options.add_playback(parser)
    options.add_midi(parser)
    options.add_module(parser)
    options.add_reading(parser)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    return console.guarded(lambda: _run(argv))


def _run(argv: Sequence[str] | None) -> int:
    parser = build_parser()
    args = parser.parse_intermixed_args(argv)
    if args.all_patterns and args.pattern is not None:
        parser.error("--all-patterns and --pattern exclude each other")
    files = batch.find_files(args.files, _SUFFIXES)
    sources = [file.path for file in files]
    args.into_folder = args.output is not None and (len(files) > 1 or _names_folder(args))
    if args.output is None or args.into_folder:
        if args.into_folder and Path(args.output).suffix.lower() == ".mid" and not Path(args.output).is_dir():
            parser.error(f"there are {len(files)} inputs, so -o must name a folder")
        targets = batch.mirror(files, Path(args.output) if args.into_folder else None, ".mid")
    else:
        targets = [outputs.claim(Path(args.output), sources, replace=True)]
        if targets[0].name.lower().endswith((*_SUFFIXES, ".json")):
            raise FileError(
                "a MIDI file does not go under this name; use .mid, or `aodix convert`", file=args.output
            )
    inputs.facts_of(args)  # a bad facts file is one error, not one for each song

    failed = []
    results = batch.in_parallel(partial(_convert, args), sources, targets, args.jobs)
    for source, outcome in zip(sources, results, strict=True):
        for line in outcome.lines:
            console.say(line)
        if outcome.failed:
            failed.append(str(source))
    if len(sources) > 1:
        converted = f"converted {len(sources) - len(failed)} of {counted(len(sources), 'file')}"
        console.say(converted + (f"; failed: {', '.join(failed)}" if failed else ""))
    return console.PROBLEM if failed else console.OK


def _names_folder(args: Arguments) -> bool:
    from_folder = Path(args.files[0]).is_dir() and Path(args.output).suffix.lower() != ".mid"
    return from_folder or outputs.names_folder(args.output)


def _convert(args: Arguments, source: Path, target: Path) -> _Outcome:
    outcome = _Outcome()
    replace = args.force or args.output is not None
    try:
        # Everything is checked before anything is written, so that a failure leaves no part behind.
        made = [
            (outputs.claim(path, [source, args.plugin_facts], replace=replace), export)
            for path, export in _exports(source, target, args)
        ]
        warnings = dict.fromkeys(warning for _, export in made for warning in export.report.warnings)
        if args.into_folder:
            make_folder(target.parent)
        for path, export in made:
            write_bytes(path, export.data)
            outcome.lines.append(outputs.summary_line(path, export))
        outcome.lines[:0] = [f"warning: {source}: {warning}" for warning in warnings]
    except Exception as error:
        outcome.lines.append("error: " + console.describe_failure(error, source))
        outcome.failed = True
    return outcome


def _exports(source: Path, target: Path, args: Arguments) -> Iterator[tuple[Path, Export]]:
    if inputs.format_of(source, args) is Format.AHX:
        from aodix import ahx

        yield target, ahx.export_midi(inputs.open_module(source, args), **inputs.module_options(args))
        return
    from aodix.export.midi import export_midi

    project = inputs.read_project(source, args)
    roots = {target: args.pattern}
    if args.all_patterns and project.events:
        labels = {
            index: for_file_name(project.find_pattern(index).label) for index in project.used_patterns()
        }
        roots = {target.with_stem(f"{target.stem} {label}"): index for index, label in labels.items()}
    for path, root in roots.items():
        timeline = project.timeline(root, include_muted=args.include_muted, limits=options.limits_of(args))
        export = export_midi(project, timeline, **inputs.midi_options(args))
        export.report.warnings[:0] = project.warnings
        yield path, export
