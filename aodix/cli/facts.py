"""`aodix facts`."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from aodix.cli import console, inputs, options
from aodix.cli.options import Arguments, Commands
from aodix.errors import AodixError
from aodix.files.writing import Writer
from aodix.support.report import Report
from aodix.support.words import counted

if TYPE_CHECKING:
    from aodix.model.project import Project


def register(commands: Commands) -> None:
    example = 'aodix facts "My Songs" -o facts.json\naodix facts --scan C:\\VST -o facts.json'
    parser = options.add_command(
        commands, "facts", None, "learn plugin facts from extended projects or plugins", example
    )
    parser.set_defaults(run=partial(_facts, parser))
    parser.add_argument("files", nargs="*", metavar="FILE_OR_DIR")
    parser.add_argument(
        "--scan", type=Path, metavar="DIR", help="ask each plugin below this folder, which RUNS ITS CODE"
    )
    options.add_host(parser)
    parser.add_argument(
        "-o",
        "--output",
        type=lambda text: Path(options.not_a_stream(text)),
        required=True,
        metavar="OUT",
        help="the file to write or add to",
    )


def _facts(parser: options.Parser, args: Arguments) -> int:
    from aodix.doctor.learn import learn_facts
    from aodix.jsonio.dumping import dump_json
    from aodix.jsonio.projects import load_facts
    from aodix.model.facts import PluginFacts

    if not (args.files or args.scan):
        parser.error("name projects to learn from, or a folder of plugins with --scan")
    facts, report = PluginFacts(), Report()
    if args.output.exists():
        facts = load_facts(args.output, encoding=args.encoding, limits=options.limits_of(args))
    failures: list[AodixError] = []

    def projects() -> "Iterator[Project]":
        for file in inputs.find(args.files, inputs.PROJECTS, args):
            try:
                yield inputs.open_project(file, args)
            except AodixError as error:
                failures.append(error)
                console.say(f"error: {error}")

    if args.scan:
        from aodix.audio.plugins.inspection import scan_plugins

        with console.progress_bar("Scanning") as bar:
            report = scan_plugins(
                facts, args.scan, host32=args.host32, limits=options.limits_of(args), progress=bar.advance
            )
    if args.files:
        report.extend(learn_facts(facts, projects()))
    console.warn(args.output, report.warnings)
    if not facts.plugins and not args.files:
        raise AodixError("nothing was learned: no plugin there could be run", file=str(args.scan))
    if not facts.plugins:
        raise AodixError(
            "nothing was learned: only projects of version 4203 or later store their plugins' shapes"
        )
    Writer().write(args.output, dump_json(facts).encode())
    console.say(
        f"{args.output}: facts on {counted(len(facts.plugins), 'plugin')}, {len(report.changes)} of them new"
    )
    return console.PROBLEM if failures else console.OK
