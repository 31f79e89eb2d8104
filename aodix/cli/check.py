"""`aodix check`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from aodix.cli import console, inputs, options
from aodix.cli.options import Arguments, Commands
from aodix.errors import AodixError
from aodix.files.inputs import Input
from aodix.support.words import counted

if TYPE_CHECKING:
    from aodix.doctor.check import Finding
    from aodix.files.plugin_folder import PluginFolder


def register(commands: Commands) -> None:
    example = "aodix check song.adx --plugins C:\\VST"
    parser = options.add_command(commands, "check", _check, "find damage in projects", example)
    options.add_files(parser)
    parser.add_argument(
        "--plugins", type=Path, metavar="DIR", help="also report plugins that are not in here"
    )
    parser.add_argument("--json", action="store_true", help="print the findings as JSON")
    parser.add_argument("--strict", action="store_true", help="exit with 1 for warnings too, not only errors")


def _check(args: Arguments) -> int:
    from aodix.files.plugin_folder import PluginFolder
    from aodix.jsonio.dumping import dump_json

    # A bad option is one error, not one for each project.
    inputs.facts_of(args)
    plugins = PluginFolder(args.plugins) if args.plugins else None
    results = {}
    for file in inputs.find(args.files, inputs.PROJECTS, args):
        results[file.path] = findings = _findings(file, plugins, args)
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


def _findings(file: Input, plugins: "PluginFolder | None", args: Arguments) -> "list[Finding]":
    from aodix.doctor.check import Finding, check

    try:
        project = inputs.open_project(file, args)
    except AodixError as error:
        error.file = None
        return [Finding("error", "unreadable-file", str(error))]
    return check(project, plugins=plugins, plugin_facts=inputs.facts_of(args), limits=options.limits_of(args))
