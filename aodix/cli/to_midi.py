"""`aodix2midi`: the main job."""

from collections.abc import Sequence

from aodix.cli import batch, console, inputs, options


def build_parser() -> options.Parser:
    parser = options.Parser(
        prog="aodix2midi",
        usage="aodix2midi FILE_OR_DIR... [-o OUT] [options]",
        description="Write Aodix projects and AHX modules as MIDI files, as they play. No plugin is needed.",
        example='aodix2midi song.adx\naodix2midi "My Songs" -o midi --instruments gm',
    )
    options.add_files(parser)
    options.add_output(
        parser,
        "a .mid file, a folder to mirror the inputs in, or - for standard output (default: beside each input)",
        stream=True,
    )
    parser.add_argument("--all-patterns", action="store_true", help="write one file for each used pattern")
    options.add_jobs(parser)
    parser.add_version()
    options.add_playback(parser)
    options.add_midi(parser)
    options.add_module(parser)
    options.add_reading(parser)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    return console.guarded(lambda: _run(argv))


def _run(argv: Sequence[str] | None) -> int:
    parser = build_parser()
    args = parser.parse_intermixed_args(argv)
    if args.all_patterns and args.pattern is not None:
        parser.error("--all-patterns and --pattern exclude each other")
    return batch.convert_all(parser, args, ".mid", inputs.SONGS)
