"""`aodix convert`: input by content, output by suffix."""

from functools import partial
from pathlib import Path

from aodix.cli import batch, options, view
from aodix.cli.options import STANDARD_STREAM, Arguments, Commands, Parser
from aodix.files.formats import OTHER_INPUT_SUFFIXES, SONG_SUFFIXES, FileFormat
from aodix.files.inputs import Search
from aodix.files.writing import IfTaken
from aodix.jobs import targets

_INPUTS = {
    FileFormat.AODIX: "a project",
    FileFormat.MIDI: "MIDI",
    FileFormat.AHX: "an AHX module",
    FileFormat.CRI: "CRI audio",
}


def register(commands: Commands) -> None:
    example = (
        "aodix convert song.adx -o song.rpp\n"
        'aodix convert "My Songs" --to dawproject -o exported\n'
        "aodix convert tune.mid --template song.adx -o new.adx\n"
        "aodix convert game.adx --loops 2 -o game.wav"
    )
    parser = options.add_command(commands, "convert", None, "convert files to another format", example)
    parser.set_defaults(run=partial(_convert, parser))
    parser.description = f"{parser.description}\n" + "".join(
        f"\n  {title:<14} to {' '.join(target.suffix for target in targets.targets_for(found))}"
        for found, title in _INPUTS.items()
    )
    options.add_files(parser)
    options.add_output(
        parser, "the file to write; with --to also a folder, or - for standard output", stream=True
    )
    parser.add_argument("--to", type=_suffix, metavar="SUFFIX", help="the format, for many files or a stream")
    options.add_jobs(parser)
    options.add_playback(parser)
    options.add_midi(parser)
    group = parser.add_argument_group("MIDI import")
    group.add_argument(
        "--template", type=Path, metavar="PROJECT", help="keep this project's plugins and routing"
    )
    group.add_argument(
        "--slots", type=str.lower, choices=["track", "channel"], help="what gets a slot of its own"
    )
    options.add_audio(parser)
    options.add_stand_ins(parser)
    options.add_module(parser, audio=True)
    options.add_loops(parser, "loops of CRI audio and AHX modules")
    group = parser.add_argument_group("CRI audio")
    group.add_argument(
        "--key", type=_key, metavar="START,MULT,ADD", help="for encrypted files; hex or decimal"
    )


def _suffix(word: str) -> str:
    with options.as_usage_error():
        return targets.named_suffix(word)


def _key(text: str) -> tuple[int, int, int]:
    from aodix.cri.model import Key

    with options.as_usage_error():
        return Key.parse(text)


def _convert(parser: Parser, args: Arguments) -> int:
    # A folder's MIDI and JSON files are mostly our own output, so they count only where there are no songs.
    search = (
        Search(OTHER_INPUT_SUFFIXES)
        if args.template
        else Search(SONG_SUFFIXES, fallback=OTHER_INPUT_SUFFIXES)
    )
    if args.to:
        return batch.convert_all(parser, args, args.to, search)
    if args.output in (None, STANDARD_STREAM) or len(args.files) > 1:
        parser.error("name one output file with -o, or the format with --to")
    suffix, source = targets.known_suffix(args.output), Path(args.files[0])
    if suffix is None:
        parser.error(
            f"-o {args.output!r} must end in one of {' '.join(targets.output_suffixes())}, or give --to"
        )
    if suffix == ".html" and view.is_collection(source, args):
        return view.write_folder(source, Path(args.output), args, IfTaken.REPLACE)
    if source.is_dir():
        parser.error(f"a folder needs the format and a folder to write to, as in --to {suffix} -o DIR")
    return batch.convert_all(parser, args, suffix, search, to_file=True)
