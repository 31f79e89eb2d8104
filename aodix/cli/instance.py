"""`aodix instance`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from aodix.cli import console, inputs, options
from aodix.cli.editing import Edit, add_edit_command
from aodix.cli.info import show_instances
from aodix.cli.options import Arguments, Commands, Parser
from aodix.errors import about_file
from aodix.support.report import Report

if TYPE_CHECKING:
    from aodix.model.instance import Instance
    from aodix.model.project import Project

_INSTANCE_HELP = "two hex digits or a name"


def register(commands: Commands) -> None:
    actions = options.add_group(
        commands, "instance", "list and edit plugin instances", "aodix instance list song.adx"
    )
    parser = options.add_command(
        actions, "list", _list, "list the instances", "aodix instance list song.adx --paths"
    )
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--paths", action="store_true", help="show plugin paths instead of routing")

    parser = _add(actions, "rename", _rename, "rename an instance", '03 "Soft lead"')
    parser.add_argument("name", metavar="NAME")
    for name, edit in (("mute", _mute), ("bypass", _bypass)):
        parser = _add(actions, name, edit, f"{name} an instance", "Delay")
        parser.add_argument("--off", action="store_true", help="switch it off again")
    parser = _add(
        actions, "move", _move, "move an instance to another slot, with its wires and events", "Lead 0A"
    )
    parser.add_argument("slot", type=_slot, metavar="SLOT", help="two hex digits")
    parser = _add(actions, "remove", _remove, "remove an instance and its wires", "Delay --bridge")
    parser.add_argument("--bridge", action="store_true", help="wire what fed it to what it fed")
    parser.add_argument("--drop-events", action="store_true", help="also remove its notes and other events")

    parser = _add(
        actions, "load-preset", _load_preset, "load an .fxb or .fxp of the same plugin", "Lead lead.fxb"
    )
    parser.add_argument("preset", type=Path, metavar="PRESET")

    example = "aodix instance copy song.adx other.adx Reverb -o new.adx"
    parser = add_edit_command(
        actions, "copy", _copy, "copy an instance from another project, with its state", example
    )
    parser.add_argument("other", type=Path, metavar="FROM_FILE")
    parser.add_argument("instance", metavar="INSTANCE", help=_INSTANCE_HELP)
    parser.add_argument("--slot", type=_slot, help="two hex digits (default: the first unused slot)")

    purpose = "put another plugin in an instance's slot, keeping its notes and wires"
    parser = _add(actions, "replace", _replace, purpose, "Lead --from other.adx Synth1")
    _add_origin(parser)
    example = "aodix instance add song.adx --plugin C:\\VST\\Synth1.dll -o new.adx"
    parser = add_edit_command(actions, "add", _add_instance, "add a plugin, without wires", example)
    parser.add_argument("--slot", type=_slot, help="two hex digits (default: the first unused slot)")
    _add_origin(parser)

    example = "aodix instance relocate song.adx --prefix C:\\VST D:\\Plugins -o new.adx"
    parser = add_edit_command(actions, "relocate", _relocate, "change where plugins are looked for", example)
    how = parser.add_mutually_exclusive_group(required=True)
    how.add_argument("--prefix", nargs=2, metavar=("OLD", "NEW"), help="replace the leading folders of paths")
    how.add_argument(
        "--search", type=Path, metavar="DIR", help="find the plugins' file names below this folder"
    )
    parser.add_argument("--known-as", metavar="PATH", help="the searched folder's path as Aodix sees it")


def _add(actions: Commands, name: str, edit: Edit, purpose: str, example: str) -> Parser:
    parser = add_edit_command(
        actions, name, edit, purpose, f"aodix instance {name} song.adx {example} -o new.adx"
    )
    parser.add_argument("instance", metavar="INSTANCE", help=_INSTANCE_HELP)
    return parser


def _add_origin(parser: Parser) -> None:
    origin = parser.add_mutually_exclusive_group(required=True)
    origin.add_argument(
        "--from",
        dest="origin",
        nargs=2,
        metavar=("PROJECT", "INSTANCE"),
        help="take it from a project, with its state",
    )
    origin.add_argument(
        "--plugin", type=Path, metavar="FILE", help="in its default state; this RUNS ITS CODE"
    )
    parser.add_argument("--known-as", metavar="PATH", help="the plugin's path as Aodix sees it")
    options.add_host(parser)


def _slot(text: str) -> int:
    from aodix.model.project import hex_number

    if (slot := hex_number(text)) is None:
        raise argparse.ArgumentTypeError(f"{text!r} is not a slot; give two hex digits, 00 to FF")
    return slot


def _list(args: Arguments) -> int:
    project = inputs.open_project(args.file, args)
    project.require_instances()
    if args.paths:
        console.show_table(
            ["Instance", "Path"], [(each.label, each.path) for each in project.slots().values()]
        )
    else:
        show_instances(project)
    return console.OK


def _rename(project: "Project", args: Arguments) -> Report:
    return project.routing.rename(args.instance, args.name)


def _mute(project: "Project", args: Arguments) -> Report:
    return project.routing.mute(args.instance, not args.off)


def _bypass(project: "Project", args: Arguments) -> Report:
    return project.routing.bypass(args.instance, not args.off)


def _move(project: "Project", args: Arguments) -> Report:
    return project.routing.move(args.instance, args.slot)


def _remove(project: "Project", args: Arguments) -> Report:
    return project.routing.remove(
        args.instance, bridge=args.bridge, drop_events=args.drop_events, force=args.force
    )


def _copy(project: "Project", args: Arguments) -> Report:
    other = inputs.open_project(args.other, args)
    with about_file(str(args.other)):
        instance = other.instance(args.instance)
    return project.routing.copy(other, instance, args.slot, force=args.force)


def _newcomer(project: "Project", args: Arguments) -> "tuple[Project, Instance]":
    if args.plugin:
        from aodix.audio.plugins.inspection import load_plugin

        project.require_instance_table()
        other = load_plugin(
            args.plugin, project, known_as=args.known_as, host32=args.host32, limits=options.limits_of(args)
        )
        console.warn(args.plugin, other.warnings)
        return other, other.instance(0)
    args.other, key = Path(args.origin[0]), args.origin[1]
    other = inputs.open_project(args.other, args)
    with about_file(str(args.other)):
        return other, other.instance(key)


def _replace(project: "Project", args: Arguments) -> Report:
    return project.routing.replace(args.instance, *_newcomer(project, args), force=args.force)


def _add_instance(project: "Project", args: Arguments) -> Report:
    before = set(project.slots())
    report = project.routing.copy(*_newcomer(project, args), args.slot, force=args.force)
    (slot,) = project.slots().keys() - before
    report.changes[-1] = f"added {project.label(slot)}, without wires"
    return report


def _load_preset(project: "Project", args: Arguments) -> Report:
    from aodix.importers.preset import load_preset

    return load_preset(project, args.instance, args.preset, force=args.force, limits=options.limits_of(args))


def _relocate(project: "Project", args: Arguments) -> Report:
    if args.prefix:
        return project.routing.relocate(*args.prefix)
    return project.routing.relocate_to(args.search, known_as=args.known_as)
