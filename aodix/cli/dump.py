"""`aodix dump`."""

from pathlib import Path

from aodix.cli import console, inputs, options
from aodix.cli.options import STANDARD_STREAM, Arguments, Commands
from aodix.errors import FileError
from aodix.files.writing import Writer
from aodix.jobs import targets


def register(commands: Commands) -> None:
    example = "aodix dump song.adx\naodix dump song.adx -o song.json"
    parser = options.add_command(commands, "dump", _dump, "print a file as JSON", example)
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("-o", "--output", metavar="OUT", help="write it to this file, in UTF-8")


def _dump(args: Arguments) -> int:
    found = inputs.single(args.file, args)
    if targets.known_suffix(args.output or "") not in (None, ".json"):
        raise FileError("JSON does not go under this name; see `aodix convert`", file=args.output)
    song = inputs.open_stored(found, args)
    console.warn(found.path, song.report.warnings)
    if args.output in (None, STANDARD_STREAM):
        console.show_json(song.model.to_json())
        return console.OK
    writer = Writer([found.file, *inputs.named_files(args)])
    writer.write(args.output, song.model.to_json().encode())
    for line in (*writer.report.changes, f"{args.output}: saved"):
        console.say(line)
    return console.OK
