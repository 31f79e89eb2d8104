"""`aodix rescue`."""

from pathlib import Path
from typing import get_args

from aodix.audio.options import AudioFormatName
from aodix.cli import console, inputs, options
from aodix.cli.options import Arguments, Commands
from aodix.support import wordings
from aodix.support.messages import worded


def register(commands: Commands) -> None:
    example = 'aodix rescue "My Songs" -o Rescued\naodix rescue song.adx -o Rescued --plugins C:\\VST --audio'
    purpose = "get everything out of each song, into a folder with a page that explains it"
    parser = options.add_command(commands, "rescue", _rescue, purpose, example)
    parser.add_argument("files", nargs="+", metavar="FILE_OR_DIR", help="songs, or folders or zips of them")
    options.add_output_folder(parser, "the folder to fill; what you changed there is kept")
    parser.add_argument(
        "--plugins", type=Path, metavar="DIR", help="look for the plugins here; none is run without --audio"
    )
    parser.add_argument(
        "--audio",
        action="store_true",
        help="also write the mix, stems and sampled instruments, which RUNS THE CODE of the --plugins",
    )
    text = (
        "with --audio, its format: flac is small and for DAWs, mp3 and ogg only for listening (default wav)"
    )
    parser.add_argument(
        "--audio-format", type=_format, choices=get_args(AudioFormatName), default="wav", help=text
    )
    parser.add_argument("--no-stems", dest="stems", action="store_false", help="with --audio, only the mix")
    text = "with --audio, only for the newest version of each song"
    parser.add_argument("--newest-only", action="store_true", help=text)
    text = "with --audio, do not sample the instruments, which saves time and room"
    parser.add_argument("--no-sampling", dest="sampling", action="store_false", help=text)
    options.add_jobs(parser)
    options.add_host(parser)
    options.add_audio(parser)
    text = ". A plugin's name, file or ID holds in every song, and the folder remembers it"
    options.add_instrument(options.add_stand_ins(parser), text)
    options.add_playback(parser)
    options.add_module(parser, audio=True)


def _format(word: str) -> str:
    return word.lower().removeprefix(".")


def _rescue(args: Arguments) -> int:
    from aodix.jobs.rescue.collection import rescue

    if not args.audio and (args.audio_format != "wav" or args.newest_only or args.normalize):
        console.say("warning: no audio is made without --audio")
    with console.progress_bar("Rescuing") as bar:
        done = rescue(
            inputs.named(args.files, args),
            args.output,
            plugins=args.plugins,
            audio=args.audio,
            audio_format=args.audio_format,
            stems=args.stems,
            newest_only=args.newest_only,
            sampling=args.sampling,
            host32=args.host32,
            jobs=args.jobs,
            progress=bar.advance,
            on_song=lambda song: _say(song.messages()),
            on_step=bar.step,
            on_estimate=lambda space: console.say(str(space)),
            **inputs.keywords_of(args),
        )
    _say(done.messages())
    if not done.index_problem:
        console.say(f"open {done.index} to see what came back, and what was lost or guessed")
    return console.PROBLEM if done.has_failures else console.OK


def _say(messages: list[str]) -> None:
    """Prints messages with the advice that fits a rescue.

    A message's own advice may name another command, or a flag that a rescue does not take.
    """
    for message in messages:
        console.say(str(worded(message, wordings.RESCUE_COMMAND)))
