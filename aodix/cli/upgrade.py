"""`aodix upgrade`."""

from pathlib import Path
from typing import TYPE_CHECKING

from aodix.cli.editing import add_edit_command
from aodix.cli.options import Arguments, Commands
from aodix.support.report import Report

if TYPE_CHECKING:
    from aodix.model.project import Project


def register(commands: Commands) -> None:
    purpose = "rewrite an old project so that Aodix Enhanced skips its missing plugins"
    parser = add_edit_command(
        commands,
        "upgrade",
        _upgrade,
        purpose,
        "aodix upgrade song.adx -o new.adx",
        tag="upgraded",
        takes_folder=False,
    )
    parser.add_argument(
        "--plugins",
        type=Path,
        metavar="DIR",
        help="leave the records of the plugins in here as they are; none is run",
    )


def _upgrade(project: "Project", args: Arguments) -> Report:
    from aodix.edit.upgrade import upgrade

    return upgrade(project, plugins=args.plugins)
