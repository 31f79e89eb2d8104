"""`aodix render`."""

from pathlib import Path

from aodix.cli import console, inputs, options
from aodix.cli.options import Arguments, Commands
from aodix.files import names
from aodix.files.writing import IfTaken, Writer


def register(commands: Commands) -> None:
    example = "aodix render song.adx --plugins C:\\VST -o song.wav\naodix render song.adx --stems stems"
    parser = options.add_command(
        commands, "render", _render, "play a song through its plugins into audio", example
    )
    parser.add_argument("file", type=Path, metavar="FILE")
    options.add_output(parser, "a .wav, .flac, .mp3 or .ogg file (default: NAME.wav beside FILE)")
    parser.add_argument(
        "--plugins",
        type=Path,
        metavar="DIR",
        help="RUNS THE CODE of plugins below this folder, so trust them all",
    )
    parser.add_argument(
        "--stems",
        type=Path,
        metavar="DIR",
        help="also write each instance's or channel's audio into this folder",
    )
    options.add_host(parser)
    options.add_audio(parser)
    options.add_instrument(options.add_stand_ins(parser))
    options.add_playback(parser)
    options.add_module(parser, notes=False, audio=True)
    options.add_loops(parser, "loops of AHX modules")


def _render(args: Arguments) -> int:
    from aodix.jobs.render import render

    found = inputs.single(args.file, args)
    name = names.fitted(names.stem(found.path), ".wav")
    if args.output is None:
        target = found.path.with_name(name)
        Writer([found.file], args.force).permits(target, IfTaken.REFUSE)
    else:
        target = Path(args.output, name) if Path(args.output).is_dir() else Path(args.output)
    with console.progress_bar("Rendering") as bar:
        export = render(
            found.source(),
            target,
            plugins=args.plugins,
            stems=args.stems,
            host32=args.host32,
            force=args.force,
            progress=bar.advance,
            on_step=bar.step,
            **inputs.keywords_of(args),
        )
    console.tell(found.path, target, export)
    return console.OK
