"""`aodix dump`."""

from pathlib import Path

from aodix.cli import console, inputs, options
from aodix.cli.options import Arguments, Commands
from aodix.support.formats import Format


def register(commands: Commands) -> None:
    parser = options.add_command(commands, "dump", _dump, "print a file as JSON", "aodix dump song.adx")
    parser.add_argument("file", type=Path, metavar="FILE")


def _dump(args: Arguments) -> int:
    match inputs.format_of(args.file, args):
        case Format.AHX:
            text = inputs.open_module(args.file, args).to_json()
        case Format.CRI:
            text = inputs.open_audio(args.file, args).to_json()
        case _:
            text = inputs.open_project(args.file, args).to_json()
    console.show_json(text)
    return console.OK
