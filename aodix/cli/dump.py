"""`aodix dump`."""

from pathlib import Path

from aodix.cli import console, inputs, options
from aodix.cli.options import Arguments, Commands


def register(commands: Commands) -> None:
    parser = options.add_command(commands, "dump", _dump, "print a file as JSON", "aodix dump song.adx")
    parser.add_argument("file", type=Path, metavar="FILE")


def _dump(args: Arguments) -> int:
    console.show_json(inputs.open_stored(inputs.single(args.file, args), args).model.to_json())
    return console.OK
