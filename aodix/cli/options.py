"""Arguments that several commands share."""

import argparse
import math
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn, TypeAlias

from aodix import __version__
from aodix.audio.options import BLOCKS, RATES, RING_OUT_SECONDS, AudioOptions
from aodix.errors import AodixError
from aodix.files.sources import quote_advice
from aodix.support.limits import Limits, limit_flag
from aodix.support.words import for_terminal

Arguments = argparse.Namespace
# argparse keeps the names of these two types private.
Commands: TypeAlias = "argparse._SubParsersAction[Parser]"
ArgumentGroup: TypeAlias = argparse._ActionsContainer

STANDARD_STREAM = "-"

_RARE_GROUPS = ("reading", "limits")
_LIMIT_HELP = {
    "unpacked_mib": "size of a file, after unpacking",
    "played_events": "events after calls are expanded",
    "search_steps": "effort spent on a legacy instance table",
    "json_mib": "size of a JSON file",
    "json_depth": "nesting of a JSON file",
    "audio_minutes": "length of decoded or rendered audio",
    "plugin_seconds": "time a plugin may take to load, or for a second of sound",
}


class Parser(argparse.ArgumentParser):
    def __init__(self, *, example: str, **settings: Any) -> None:
        epilog = "example:\n  " + example.replace("\n", "\n  ")
        # An abbreviation that works today would break when a flag is added.
        super().__init__(
            epilog=epilog,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
            **settings,
        )
        # So that `--db -inf` and `--db -6,5` are values, not unknown flags.
        self._negative_number_matcher = re.compile(r"(?i)-([\d.,]+|inf) ?(db)?$")
        self._given: Sequence[str] = ()

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        self._given = sys.argv[1:] if args is None else args
        return super().parse_known_args(args, namespace)

    def _check_value(self, action: argparse.Action, value: str) -> None:
        if isinstance(action.choices, dict) and value not in action.choices:
            from difflib import get_close_matches

            close = get_close_matches(value.lower(), action.choices, n=1)
            advice = f"did you mean `{close[0]}`?" if close else f"there are {', '.join(action.choices)}"
            self.error(f"{value!r} is no command; {advice}")
        super()._check_value(action, value)

    def format_help(self) -> str:
        """The help text. Its usage line names only what is required, and rare options come last."""
        self._action_groups.sort(key=lambda group: group.title in _RARE_GROUPS)
        formatter = self._get_formatter()
        required = [each for each in self._actions if each.required or not each.option_strings]
        formatter.add_usage(None, required, [], prefix="")
        self.usage = self.usage or " ".join([*formatter.format_help().split(), "[options]"])
        return super().format_help()

    def error(self, message: str) -> NoReturn:
        message += quote_advice(" ".join(self._given))
        self.exit(2, f"{self.prog}: error: {for_terminal(message)}\nTry `{self.prog} --help`.\n")

    def add_version(self) -> None:
        self.add_argument("--version", action="version", version=f"%(prog)s {__version__}")


def add_command(
    commands: Commands, name: str, run: Callable[[Arguments], int] | None, purpose: str, example: str
) -> Parser:
    parser: Parser = commands.add_parser(name, help=purpose, description=_sentence(purpose), example=example)
    parser.set_defaults(run=run)
    add_reading(parser)
    return parser


def add_group(commands: Commands, name: str, purpose: str, example: str) -> Commands:
    parser = commands.add_parser(name, help=purpose, description=_sentence(purpose), example=example)
    return parser.add_subparsers(title="actions", metavar="ACTION", required=True, prog=f"aodix {name}")


def _sentence(purpose: str) -> str:
    return f"{purpose[0].upper()}{purpose[1:]}."


def number(text: str) -> float:
    """Reads a number, also with a decimal comma or a true minus sign."""
    return float(text.replace(",", ".").replace("\u2212", "-").replace("\u2013", "-"))


def decibels(text: str) -> float:
    """Reads a level in decibels, also as aodix prints it: -6.0 dB."""
    return number(text.strip().lower().removesuffix("db"))


def gain(text: str) -> float:
    """Reads a gain, also as aodix prints it for MIDI wires: x0.5, or 50%."""
    text = text.strip().lower().removeprefix("velocity").strip().removeprefix("x")
    if text.endswith("db"):
        raise argparse.ArgumentTypeError("a level in dB goes with --db")
    return number(text[:-1]) / 100 if text.endswith("%") else number(text)


def whole_number(low: int, high: float = math.inf) -> Callable[[str], int]:
    def parse(text: str) -> int:
        digits = text.replace(",", "").replace("_", "")
        if digits.isdecimal() and low <= int(digits) <= high:
            return int(digits)
        bounds = f"from {low} to {high}" if high < math.inf else f"of at least {low}"
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number {bounds}")

    return parse


@contextmanager
def as_usage_error() -> Iterator[None]:
    """Turns the library's errors into usage errors, for arguments that the library checks."""
    try:
        yield
    except AodixError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _encoding(name: str) -> str:
    from aodix.support.codepages import checked_encoding

    with as_usage_error():
        return checked_encoding(name)


def add_reading(parser: Parser) -> None:
    group = parser.add_argument_group("reading")
    group.add_argument(
        "--encoding",
        type=_encoding,
        metavar="NAME",
        help="code page of names: cp932 Japanese, cp1251 Cyrillic",
    )
    group.add_argument(
        "--plugin-facts", type=Path, metavar="FILE", help="JSON facts that settle plugin layouts"
    )
    group = parser.add_argument_group("limits")
    for name, default in Limits._field_defaults.items():
        text = f"{_LIMIT_HELP[name]} (default {default:,})"
        group.add_argument(limit_flag(name), type=whole_number(1), default=default, metavar="N", help=text)


def limits_of(args: Arguments) -> Limits:
    return Limits(**{name: getattr(args, f"max_{name}") for name in Limits._fields})


def add_files(parser: Parser) -> None:
    text = "folders are searched recursively, and a .zip like a folder; - is standard input"
    parser.add_argument("files", nargs="+", metavar="FILE_OR_DIR", help=text)


def add_jobs(parser: Parser) -> None:
    parser.add_argument("--jobs", type=whole_number(1), metavar="N", help="files to work on at once")


def not_a_stream(text: str) -> str:
    if text == STANDARD_STREAM:
        raise argparse.ArgumentTypeError("only aodix2midi and `aodix convert --to` write to standard output")
    return text


def add_output(parser: Parser, meaning: str, *, stream: bool = False) -> None:
    parser.add_argument("-o", "--output", type=str if stream else not_a_stream, metavar="OUT", help=meaning)
    parser.add_argument("--force", action="store_true", help="replace existing files that -o did not name")


def add_output_folder(parser: Parser, meaning: str) -> None:
    parser.add_argument("-o", "--output", type=not_a_stream, required=True, metavar="DIR", help=meaning)


def add_playback(parser: Parser) -> None:
    group = parser.add_argument_group("playback")
    group.add_argument(
        "--pattern", help="play this pattern, by two hex digits or name (default: the arrangement)"
    )
    group.add_argument("--include-muted", action="store_true", help="also play muted and non-solo tracks")


def add_midi(parser: Parser) -> None:
    group = parser.add_argument_group("MIDI export")
    for flag, choices, meaning in (
        ("--tracks", ["instance", "track"], "one MIDI track per instance, or per Aodix track"),
        ("--channels", ["auto", "keep", "spread"], "move those that instances would share, none, or all"),
        ("--instruments", ["keep", "gm"], "gm guesses General MIDI sounds, so that any player plays a song"),
        (
            "--automation",
            ["mapped", "nrpn", "none"],
            "as assigned controllers, all of it as NRPNs, or not at all",
        ),
    ):
        text = f"{meaning} (default {choices[0]})"
        group.add_argument(flag, type=str.lower, choices=choices, default=choices[0], help=text)
    add_instrument(group)


def add_instrument(group: ArgumentGroup, more: str = "") -> None:
    text = (
        "a General MIDI sound of your choice, such as 03=flute or Bass=34 (1 to 128), or for one MIDI channel "
        "0A:10=drums; repeatable"
    )
    group.add_argument(
        "--instrument", type=_instrument, action="append", metavar="SLOT=SOUND", help=text + more
    )


def _instrument(text: str) -> tuple[str, str]:
    from aodix.sounds.gm.guess import chosen

    slot, _, sound = text.rpartition("=")
    if not slot:
        raise argparse.ArgumentTypeError(f"{text!r} is not SLOT=SOUND, as in 03=flute")
    try:
        chosen(sound)
    except AodixError as error:
        raise argparse.ArgumentTypeError(error.cause) from None
    return slot, sound


def add_audio(parser: Parser) -> None:
    group = parser.add_argument_group("audio")
    text = "16 or 24 suit any player (default: 32-bit floats in WAV; in FLAC 24, or in a rescue 16)"
    group.add_argument("--bits", type=int, choices=[16, 24, 32], help=text)
    group.add_argument("--normalize", action="store_true", help="bring the peak to -1 dB")
    text = "time to ring out (default: until silent, for {:g} to {:g})".format(*RING_OUT_SECONDS)
    group.add_argument("--tail", type=number, metavar="SECONDS", help=text)
    text = "exact lines up with the MIDI and DAW exports; aodix is Enhanced's own bounce (default exact)"
    group.add_argument("--timing", type=str.lower, choices=["exact", "aodix"], default="exact", help=text)
    add_rate(group)


def add_rate(group: ArgumentGroup) -> None:
    for name, bounds, meaning in (
        ("rate", RATES, "samples a second"),
        ("block", BLOCKS, "samples a plugin gets at a time"),
    ):
        default = getattr(AudioOptions, name)
        text = f"{meaning} (default {default})"
        group.add_argument(f"--{name}", type=whole_number(*bounds), default=default, metavar="N", help=text)


def add_host(parser: Parser) -> None:
    text = 'a 32-bit Python for 32-bit Windows plugins, such as "wine python.exe"; Windows needs none'
    parser.add_argument("--host32", metavar="COMMAND", help=text)


def add_stand_ins(parser: Parser) -> ArgumentGroup:
    group = parser.add_argument_group("stand-ins for lost instruments")
    group.add_argument("--soundfont", type=Path, metavar="FILE", help="a General MIDI .sf2 or .sf3 file")
    group.add_argument(
        "--no-stand-ins",
        dest="stand_ins",
        action="store_false",
        help="leave them silent, and without a player in Ardour",
    )
    return group


def _percent(text: str) -> float:
    value = number(text.strip().removesuffix("%"))
    if not 0 <= value <= 100:
        raise argparse.ArgumentTypeError(f"{text!r} is not a percentage from 0 to 100")
    return value


def add_module(parser: Parser, *, notes: bool = True, audio: bool = False) -> None:
    group = parser.add_argument_group("AHX modules")
    group.add_argument(
        "--subsong", type=whole_number(0), default=0, metavar="N", help="default 0, the main song"
    )
    if notes:
        group.add_argument("--arpeggios", action="store_true", help="write the steps of arpeggios as notes")
        group.add_argument(
            "--drums", action="store_true", help="write noise instruments as General MIDI drums"
        )
    if audio:
        text = "stereo width, from 0 to the Amiga's 100 (default 20)"
        group.add_argument("--separation", type=_percent, default=20, metavar="PERCENT", help=text)


def add_loops(parser: Parser, title: str) -> None:
    group = parser.add_argument_group(title)
    group.add_argument("--loops", type=whole_number(1), metavar="N", help="play the loop N times, then fade")
    group.add_argument(
        "--fade", type=number, default=10, metavar="SECONDS", help="after --loops (default 10)"
    )
