"""`aodix wire`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from aodix.cli import answers, console, inputs, options
from aodix.cli.editing import Edit, add_edit_command
from aodix.cli.options import Arguments, Commands, Parser
from aodix.support.report import Report

if TYPE_CHECKING:
    from aodix.model.project import Project

_INSTANCE_HELP = "two hex digits or a name"
_SOURCE_HELP = "two hex digits, a name, or `input`"
_TARGET_HELP = "two hex digits, a name, or `output`"


def register(commands: Commands) -> None:
    actions = options.add_group(
        commands, "wire", "list and edit audio and MIDI wires", "aodix wire list song.adx"
    )
    parser = options.add_command(actions, "list", _list, "list all wires", "aodix wire list song.adx")
    parser.add_argument("file", type=Path, metavar="FILE")
    answers.add_json(parser)
    parser = options.add_command(
        actions,
        "trace",
        _trace,
        "show what feeds an instance and what it feeds",
        "aodix wire trace song.adx Reverb",
    )
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("instance", metavar="INSTANCE", help=_INSTANCE_HELP)

    parser = _add(actions, "connect", _connect, "wire a stereo pair, one pin or MIDI", "Lead Reverb --db -6")
    _add_pins(parser)
    _add_level(parser, required=False)
    parser.add_argument(
        "--pair", action="store_true", help="wire a stereo pair that starts at the given pins"
    )
    _add_pins(_add(actions, "disconnect", _disconnect, "remove the wires between two ends", "Lead output"))
    parser = _add(actions, "gain", _gain, "set the gain of existing wires", "Bass output --gain 0.7")
    _add_pins(parser)
    _add_level(parser, required=True)
    parser = _add(actions, "insert", _insert, "put an effect into a connection", "Lead output Delay")
    parser.add_argument("effect", metavar="EFFECT", help=_INSTANCE_HELP)

    purpose = "lead all that feeds a stereo input through an effect"
    parser = _add_edit(actions, "insert-before", _insert_before, purpose, "output Limiter")
    parser.add_argument("target", metavar="TARGET", help=_TARGET_HELP)
    parser.add_argument("effect", metavar="EFFECT", help=_INSTANCE_HELP)
    purpose = "lead a stereo output through an effect, to all that it fed"
    parser = _add_edit(actions, "insert-after", _insert_after, purpose, "Lead Chorus")
    parser.add_argument("source", metavar="SOURCE", help=_SOURCE_HELP)
    parser.add_argument("effect", metavar="EFFECT", help=_INSTANCE_HELP)
    purpose = "give one instance all the audio wires of another"
    parser = _add_edit(actions, "redirect", _redirect, purpose, "OldReverb NewReverb")
    for name in ("old", "new"):
        parser.add_argument(name, metavar=name.upper(), help=_INSTANCE_HELP)


def _add_edit(actions: Commands, name: str, edit: Edit, purpose: str, example: str) -> Parser:
    return add_edit_command(actions, name, edit, purpose, f"aodix wire {name} song.adx {example} -o new.adx")


def _add(actions: Commands, name: str, edit: Edit, purpose: str, example: str) -> Parser:
    """Adds an edit of the connection between two ends."""
    parser = _add_edit(actions, name, edit, purpose, example)
    parser.add_argument("source", metavar="SOURCE", help=_SOURCE_HELP)
    parser.add_argument("target", metavar="TARGET", help=_TARGET_HELP)
    parser.add_argument(
        "--midi",
        dest="kind",
        action="store_const",
        const="midi",
        default="audio",
        help="MIDI instead of audio",
    )
    return parser


def _add_pins(parser: Parser) -> None:
    for end in ("source", "target"):
        text = f"only this pin of the {end}, counted from 0"
        parser.add_argument(f"--{end}-pin", type=options.whole_number(0), metavar="N", help=text)


def _add_level(parser: Parser, *, required: bool) -> None:
    level = parser.add_mutually_exclusive_group(required=required)
    level.add_argument("--gain", type=options.gain, help="Aodix's 0 to 1 value; the amplitude is its square")
    level.add_argument("--db", type=options.decibels, help="the level in dB, 0 or less")


def _selection(args: Arguments) -> dict[str, Any]:
    return {
        key: getattr(args, key) for key in ("source", "target", "kind", "source_pin", "target_pin", "force")
    }


def _connect(project: "Project", args: Arguments) -> Report:
    return project.routing.connect(gain=args.gain, db=args.db, pair=args.pair, **_selection(args))


def _disconnect(project: "Project", args: Arguments) -> Report:
    return project.routing.disconnect(**_selection(args))


def _gain(project: "Project", args: Arguments) -> Report:
    return project.routing.set_gain(gain=args.gain, db=args.db, **_selection(args))


def _insert(project: "Project", args: Arguments) -> Report:
    return project.routing.insert(args.source, args.target, args.effect, kind=args.kind, force=args.force)


def _insert_before(project: "Project", args: Arguments) -> Report:
    return project.routing.insert_before(args.target, args.effect, force=args.force)


def _insert_after(project: "Project", args: Arguments) -> Report:
    return project.routing.insert_after(args.source, args.effect, force=args.force)


def _redirect(project: "Project", args: Arguments) -> Report:
    return project.routing.redirect(args.old, args.new, force=args.force)


def _list(args: Arguments) -> int:
    from aodix.model.describe import level

    project = inputs.open_project(args.file, args, quiet=args.json)
    if args.json:
        return answers.show("aodix-wires", wires=answers.wires(project), warnings=project.warnings)
    label = project.label
    console.show_table(
        ["Kind", "From", "Pin", "To", "Pin", "Gain", "Level"],
        [
            (w.kind, label(w.source), w.source_pin, label(w.target), w.target_pin, f"{w.gain:.3g}", level(w))
            for w in project.routing
        ],
    )
    return console.OK


def _trace(args: Arguments) -> int:
    project = inputs.open_project(args.file, args)
    for title, ask in (("Fed by", project.routing.sources), ("Feeds", project.routing.targets)):
        direct = ask(args.instance)
        further = [node for node in ask(args.instance, indirect=True) if node not in direct]
        console.show_fields([(title, ", ".join(map(project.label, direct)) or "nothing")])
        if further:
            console.show_fields([("  indirectly", ", ".join(map(project.label, further)))])
    return console.OK
