"""`aodix diff`."""

from pathlib import Path

from aodix.cli import console, inputs, options
from aodix.cli.options import Arguments, Commands
from aodix.support.words import counted


def register(commands: Commands) -> None:
    parser = options.add_command(
        commands, "diff", _diff, "compare two projects", "aodix diff old.adx new.adx"
    )
    parser.add_argument("old", type=Path, metavar="A")
    parser.add_argument("new", type=Path, metavar="B")


def _diff(args: Arguments) -> int:
    from aodix.doctor.diff import diff

    differences = diff(inputs.open_project(args.old, args), inputs.open_project(args.new, args))
    for difference in differences:
        console.show(difference.message)
    console.say(counted(len(differences), "difference") if differences else "no musical differences")
    return console.PROBLEM if differences else console.OK
