"""`aodix presets`."""

from pathlib import Path

from aodix.cli import console, inputs, options
from aodix.cli.options import Arguments, Commands
from aodix.files import names
from aodix.files.atomic import make_folder
from aodix.files.exports import Export
from aodix.files.writing import IfTaken, Writer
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
    folder = Path(args.output or source.path.with_name(names.fitted(names.stem(source.path), " presets")))
    files = {folder / preset.file_name: preset.data for preset in presets}
    writer = Writer([source.file, *inputs.named_files(args)], args.force, report=report)
    for path, data in files.items():
        writer.permits(path, IfTaken.REPLACE if args.output else IfTaken.REFUSE, data)
    for path, data in files.items():
        make_folder(folder)
        writer.write(path, data)
    summary = f"{counted(len(presets), 'preset')} for {counted(len(project.instances), 'instance')}"
    console.tell(source.path, folder, Export(b"", summary, report))
    return console.OK
