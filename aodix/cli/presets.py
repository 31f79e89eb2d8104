"""`aodix presets`, and the presets beside a REAPER project."""

from pathlib import Path
from typing import TYPE_CHECKING

from aodix.cli import console, inputs, options, outputs
from aodix.cli.options import Arguments, Commands
from aodix.support.destinations import make_folder, write_bytes
from aodix.support.report import Export
from aodix.support.words import counted

if TYPE_CHECKING:
    from aodix.export.presets import Preset
    from aodix.model.project import Project


def register(commands: Commands) -> None:
    purpose = "write each plugin's state as an .fxb or .fxp file"
    parser = options.add_command(commands, "presets", _presets, purpose, "aodix presets song.adx -o presets")
    parser.add_argument("file", type=Path, metavar="FILE")
    options.add_output(parser, "the folder to write to (default: `NAME presets` beside FILE)")


def _folder_beside(path: Path) -> Path:
    return path.with_name(f"{outputs.stem(path)} presets")


def _claimed(presets: "list[Preset]", folder: Path, args: Arguments, *, replace: bool) -> dict[Path, bytes]:
    return {
        outputs.claim(
            folder / preset.file_name, [args.file], replace=replace, content=preset.data
        ): preset.data
        for preset in presets
    }


def _write(files: dict[Path, bytes]) -> None:
    for path, data in files.items():
        make_folder(path.parent)
        write_bytes(path, data)


def _presets(args: Arguments) -> int:
    from aodix.export.presets import export_presets

    project = inputs.open_project(args.file, args)
    presets, report = export_presets(project)
    folder = Path(args.output) if args.output else _folder_beside(args.file)
    _write(_claimed(presets, folder, args, replace=args.force or args.output is not None))
    console.warn(args.file, report.warnings)
    console.say(
        f"{folder}: {counted(len(presets), 'preset')} for {counted(len(project.instances), 'instance')}"
    )
    return console.OK


def write_beside(project: "Project", export: Export, args: Arguments) -> Export:
    """Write the export and its presets. A preset that the user has since changed is not replaced unasked."""
    from aodix.export.presets import export_presets

    folder, files = _folder_beside(args.output), {}
    for preset in export_presets(project)[0]:
        path = folder / preset.file_name
        if args.force or not path.exists():
            files[path] = preset.data
        elif not outputs.holds(path, preset.data):
            export.report.warn(f"{path} exists with other content and is kept; --force replaces it")
    write_bytes(args.output, export.data)
    _write(files)
    export.summary += f", presets in {folder}" if folder.is_dir() else ""
    return export
