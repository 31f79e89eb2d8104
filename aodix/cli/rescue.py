"""`aodix rescue`."""

from pathlib import Path
from typing import TYPE_CHECKING

from aodix.cli import console, inputs, options
from aodix.cli.options import Arguments, Commands
from aodix.support.words import counted

if TYPE_CHECKING:
    from aodix.rescuing.collection import Rescue


def register(commands: Commands) -> None:
    example = 'aodix rescue "My Songs" -o Rescued\naodix rescue song.adx -o Rescued --plugins C:\\VST --audio'
    purpose = "get everything out of each song, into a folder with a page that explains it"
    parser = options.add_command(commands, "rescue", _rescue, purpose, example)
    parser.add_argument(
        "files", nargs="+", metavar="FILE_OR_DIR", help="projects, or folders or zips of them"
    )
    parser.add_argument(
        "-o",
        "--output",
        type=options.not_a_stream,
        required=True,
        metavar="DIR",
        help="the folder to fill; what you changed there is kept",
    )
    parser.add_argument(
        "--plugins", type=Path, metavar="DIR", help="look for the plugins here; none is run without --audio"
    )
    parser.add_argument(
        "--audio",
        action="store_true",
        help="also write the mix and stems, which RUNS THE CODE of the --plugins",
    )
    options.add_jobs(parser)
    options.add_host(parser)
    options.add_instrument(options.add_stand_ins(parser))
    options.add_playback(parser)


def _rescue(args: Arguments) -> int:
    from aodix.rescuing.collection import rescue

    shared = inputs.options_of(args).pick(inputs.AUDIO_OPTIONS)
    own = {key: getattr(args, key) for key in ("plugins", "audio", "host32", "jobs")}
    with console.progress_bar("Rescuing") as progress:
        done = rescue(inputs.named(args.files, args), args.output, progress=progress, **own, **shared)
    _tell(done)
    return console.PROBLEM if done.failed else console.OK


def _tell(done: "Rescue") -> None:
    for song in done.songs:
        for problem in song.problems:
            console.say(f"error: {song.source}: {problem}")
        console.warn(song.source, (f"{path} has been changed, and is kept" for path in song.kept))
        if song.page:
            console.say(f"{song.folder}: {song.summary}")
    for warning in done.warnings:
        console.say(f"warning: {warning}")
    line = (
        f"rescued {sum(song.page is not None for song in done.songs)} of {counted(len(done.songs), 'file')}"
    )
    if done.plugins:
        line += f"; the collection needs {counted(len(done.plugins), 'plugin')}"
    if looked := [plugin.found for plugin, _ in done.plugins if plugin.found is not None]:
        line += f" ({sum(looked)} found)"
    if done.failed:
        line += "; failed: " + ", ".join(
            f"{song.source}{' (in part)' * bool(song.page)}" for song in done.failed
        )
    console.say(line)
    console.say(f"open {done.index} to see what came back, and what was lost or guessed")
