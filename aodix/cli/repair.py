"""`aodix repair`."""

from pathlib import Path
from typing import TYPE_CHECKING

from aodix.cli import inputs
from aodix.cli.editing import add_edit_command
from aodix.cli.options import Arguments, Commands
from aodix.support.report import Report

if TYPE_CHECKING:
    from aodix.model.project import Project


def register(commands: Commands) -> None:
    purpose = "mend a damaged file, impossible settings, wiped paths and wires to empty slots"
    example = "aodix repair song.adx -o mended.adx"
    parser = add_edit_command(
        commands, "repair", _repair, purpose, example, tag="repaired", takes_folder=False
    )
    parser.add_argument("--plugins", type=Path, metavar="DIR", help="look for lost file names in here")


def _repair(project: "Project", args: Arguments) -> Report:
    from aodix.doctor.repair import repair

    return repair(project, plugins=args.plugins, plugin_facts=inputs.facts_of(args))
