"""`aodix check`, `repair`, `diff` and `facts`."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from aodix.cli import batch, console, inputs, options, outputs
from aodix.cli.editing import add_edit_command
from aodix.cli.options import Arguments, Commands
from aodix.errors import AodixError
from aodix.notation import counted
from aodix.report import Report
from aodix.writing import write_bytes

if TYPE_CHECKING:
    from aodix.doctor.check import Finding
    from aodix.model.project import Project


def register(commands: Commands) -> None:
    example = "aodix check song.adx --plugins C:\\VST"
    parser = options.add_command(commands, "check", _check, "find damage in projects", example)
    parser.add_argument("files", nargs="+", metavar="FILE_OR_DIR")
    parser.add_argument(
        "--plugins", type=Path, metavar="DIR", help="also report plugins that are not in here"
    )
    parser.add_argument("--json", action="store_true", help="print the findings as JSON")
    parser.add_argument("--strict", action="store_true", help="exit with 1 for warnings too, not only errors")

    purpose, example = "mend wiped paths and wires to empty slots", "aodix repair song.adx -o mended.adx"
    parser = add_edit_command(commands, "repair", _repair, purpose, example, tag="repaired")
    parser.add_argument("--plugins", type=Path, metavar="DIR", help="look for lost file names in here")

    parser = options.add_command(
        commands, "diff", _diff, "compare two projects", "aodix diff old.adx new.adx"
    )
    parser.add_argument("old", type=Path, metavar="A")
    parser.add_argument("new", type=Path, metavar="B")

    purpose, example = "learn plugin facts from extended projects", 'aodix facts "My Songs" -o facts.json'
    parser = options.add_command(commands, "facts", _facts, purpose, example)
    parser.add_argument("files", nargs="+", metavar="FILE_OR_DIR")
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="OUT", help="the file to write or add to"
    )


def _check(args: Arguments) -> int:
    from aodix.jsonio.dumping import dump_json
    from aodix.plugin_folder import PluginFolder

    # A bad option is one error, not one for each project.
    inputs.facts_of(args)
    if args.plugins:
        PluginFolder(args.plugins)
    results = {}
    for file in batch.find_files(args.files, outputs.PROJECT_SUFFIXES):
        results[file.path] = findings = _findings(file.path, args)
        if findings[:1] and findings[0].code == "unreadable-file":
            console.say(f"error: {file.path}: {findings[0].message}")
        elif not args.json:
            for finding in findings:
                console.show(f"{file.path}: {finding.severity}: {finding.message} [{finding.code}]")
            errors = sum(finding.severity == "error" for finding in findings)
            tally = f"{counted(errors, 'error')}, {counted(len(findings) - errors, 'warning')}"
            console.show(f"{file.path}: {tally if findings else 'no problems found'}")
    if args.json:
        files = [{"file": str(path), "findings": list(map(asdict, found))} for path, found in results.items()]
        console.show_json(dump_json({"format": "aodix-check", "schema_version": 1, "files": files}))
    failing = any(
        args.strict or finding.severity == "error" for found in results.values() for finding in found
    )
    return console.PROBLEM if failing else console.OK


def _findings(path: Path, args: Arguments) -> "list[Finding]":
    from aodix.doctor.check import Finding, check

    try:
        project = inputs.open_project(path, args)
    except AodixError as error:
        error.file = None
        return [Finding("error", "unreadable-file", str(error))]
    return check(project, plugin_folder=args.plugins, limits=options.limits_of(args))


def _repair(project: "Project", args: Arguments) -> Report:
    from aodix.doctor.repair import repair

    return repair(project, plugin_folder=args.plugins, plugin_facts=inputs.facts_of(args))


def _diff(args: Arguments) -> int:
    from aodix.doctor.diff import diff

    differences = diff(inputs.open_project(args.old, args), inputs.open_project(args.new, args))
    for difference in differences:
        console.show(difference.message)
    console.say(counted(len(differences), "difference") if differences else "no musical differences")
    return console.PROBLEM if differences else console.OK


def _facts(args: Arguments) -> int:
    from aodix.doctor.learn import learn_facts
    from aodix.jsonio.dumping import dump_json
    from aodix.loading import load_facts
    from aodix.model.facts import PluginFacts

    facts = load_facts(args.output, limits=options.limits_of(args)) if args.output.exists() else PluginFacts()
    failures: list[AodixError] = []

    def projects() -> "Iterator[Project]":
        for file in batch.find_files(args.files, outputs.PROJECT_SUFFIXES):
            try:
                yield inputs.open_project(file.path, args)
            except AodixError as error:
                failures.append(error)
                console.say(f"error: {error}")

    report = learn_facts(facts, projects())
    if not facts.plugins:
        raise AodixError(
            "nothing was learned: only projects of version 4203 or later store their plugins' shapes"
        )
    write_bytes(args.output, dump_json(facts).encode())
    console.warn(args.output, report.warnings)
    console.say(
        f"{args.output}: facts on {counted(len(facts.plugins), 'plugin')}, {len(report.changes)} of them new"
    )
    return console.PROBLEM if failures else console.OK
