"""`aodix sample`."""

from pathlib import Path

from aodix.cli import console, inputs, options
from aodix.cli.options import Arguments, Commands
from aodix.errors import AodixError
from aodix.support.words import counted

_HOW_TO_GET_STEMS = "`aodix render --stems FOLDER`, with the same song and --plugins, writes the stems"


def register(commands: Commands) -> None:
    """Adds the `sample` command."""
    purpose = "sample a song's instruments as .sf2 and .sfz files, which outlive the plugins"
    example = "aodix sample song.adx --plugins C:\\VST -o instruments"
    parser = options.add_command(commands, "sample", _sample, purpose, example)
    parser.add_argument("file", type=Path, metavar="FILE")
    options.add_output_folder(parser, "the folder to write to")
    parser.add_argument("--force", action="store_true", help="replace other files of the same names there")
    parser.add_argument(
        "--plugins",
        type=Path,
        required=True,
        metavar="DIR",
        help="RUNS THE CODE of plugins below this folder, so trust them all",
    )
    options.add_host(parser)
    options.add_rate(parser.add_argument_group("audio"))
    options.add_playback(parser)


def _sample(args: Arguments) -> int:
    from aodix.jobs.sample import sample

    found = inputs.single(args.file, args)
    with console.progress_bar("Sampling") as bar:
        done = sample(
            found.source(),
            args.output,
            plugins=args.plugins,
            host32=args.host32,
            force=args.force,
            progress=bar.advance,
            on_step=bar.step,
            **inputs.keywords_of(args),
        )
    for line in done.report.changes:
        console.say(line)
    for each in done.instruments:
        console.say(f"{each.label}: {each.verdict}")
        if each.needs_stem:
            console.say(f"  Use its stem instead: {_HOW_TO_GET_STEMS}.")
        elif each.serves_only_this_song:
            console.say(f"  Listen to any notes that you add. For the song as it is, {_HOW_TO_GET_STEMS}.")
        if each.level_advice:
            console.say(f"  {each.level_advice}")
    console.warn(found.path, done.report.warnings)
    if not done.instruments:
        why = "" if done.report.left_out else ": the song plays no plugin instrument"
        raise AodixError(f"nothing was sampled{why}", file=str(found.path))
    console.say(f"{done.folder}: {counted(len(done.instruments), 'instrument')}; {done.report.losses()}")
    return console.OK
