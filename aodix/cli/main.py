"""`aodix`: gathers the commands."""

import os
import sys
from collections.abc import Sequence

from aodix.cli import (
    check,
    console,
    convert,
    diff,
    dump,
    facts,
    info,
    instance,
    options,
    presets,
    render,
    repair,
    rescue,
    sample,
    upgrade,
    view,
    wire,
)
from aodix.errors import about_file


def build_parser() -> options.Parser:
    parser = options.Parser(
        prog="aodix",
        description="Inspect, convert, rewire and repair Aodix v4 projects, with no plugin installed.",
        example='aodix rescue "My Songs" -o Rescued\naodix info song.adx\naodix convert song.adx -o song.dawproject',
    )
    parser.add_version()
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True, prog="aodix")
    for module in (
        rescue,
        info,
        dump,
        convert,
        render,
        sample,
        view,
        presets,
        check,
        repair,
        upgrade,
        diff,
        facts,
        wire,
        instance,
    ):
        module.register(commands)
    parser.set_defaults(commands=list(commands.choices))
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    # NumPy starts a thread for each core as it is imported. They would only spin, since our matrices are small.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    return console.guarded(lambda: _run(argv))


def _run(argv: Sequence[str] | None) -> int:
    parser, words = build_parser(), list(sys.argv[1:] if argv is None else argv)
    if not words:
        parser.print_help()
        return console.OK
    first = words[0]
    names_file = (
        first == options.STANDARD_STREAM or os.path.lexists(first) or any(sign in first for sign in "./\\")
    )
    if names_file and first not in parser.get_default("commands") and not first.startswith("--"):
        words.insert(0, "info")
    args = parser.parse_args(words)
    with about_file(str(args.file) if "file" in args else None):
        return int(args.run(args))
