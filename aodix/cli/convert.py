"""`aodix convert`."""

from pathlib import Path

from aodix.cli import console, inputs, options, outputs
from aodix.cli.editing import save_project
from aodix.cli.options import Arguments, Commands


def register(commands: Commands) -> None:
    parser = options.add_command(
        commands, "convert", _convert, "convert a file", "aodix convert song.adx -o song.json"
    )
    parser.add_argument("file", type=Path, metavar="IN")
    options.add_output(parser, "a .json, .adx or .adxl file", required=True)


def _convert(args: Arguments) -> int:
    target = outputs.claim(Path(args.output), [args.file, args.plugin_facts], replace=True)
    save_project(inputs.open_project(args.file, args), target)
    return console.OK
