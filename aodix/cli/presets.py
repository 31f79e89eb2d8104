"""`aodix presets`."""

from pathlib import Path

from aodix.cli import console, inputs, options
from aodix.cli.options import Arguments, Commands
from aodix.support import outputs
from aodix.support.destinations import make_folder, write_bytes
from aodix.support.exports import Export
from aodix.support.words import counted


def register(commands: Commands) -> None:
    purpose = "write each plugin's state as an .fxb or .fxp file"
    parser = options.add_command(commands, "presets", _presets, purpose, "aodix presets song.adx -o presets")
    parser.add_argument("file", type=Path, metavar="FILE")
    options.add_output(parser, "the folder to write to (default: `NAME presets` beside FILE)")


def _presets(args: Arguments) -> int:
    from aodix.export.presets import export_presets

    source = inputs.single(args.file, args)
    project = inputs.open_project(source, args)
    presets, report = export_presets(project)
    folder = Path(args.output or source.path.with_name(f"{outputs.stem(source.path)} presets"))
    files = {folder / preset.file_name: preset.data for preset in presets}
    for path, data in files.items():
        outputs.claim(path, [source.file], replace=args.force or args.output is not None, content=data)
    for path, data in files.items():
        make_folder(folder)
        write_bytes(path, data)
    summary = f"{counted(len(presets), 'preset')} for {counted(len(project.instances), 'instance')}"
    console.tell(source.path, folder, Export(b"", summary, report))
    return console.OK
