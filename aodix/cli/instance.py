"""`aodix instance`."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, cast

from aodix.cli import answers, console, inputs, options
from aodix.cli.editing import add_edit_command
from aodix.cli.info import show_instances
from aodix.cli.options import Arguments, Commands, Parser
from aodix.errors import AmbiguousNameError, NotFoundError, about_file
from aodix.support.report import Report

if TYPE_CHECKING:
    from aodix.edit.routing import CopyReport
    from aodix.model.instance import Instance
    from aodix.model.project import InstanceKey, Project

_INSTANCE_HELP = "two hex digits or a name"

_InstanceEdit = Callable[["Project", "InstanceKey", Arguments], Report]


def register(commands: Commands) -> None:
    actions = options.add_group(
        commands, "instance", "list and edit plugin instances", "aodix instance list song.adx"
    )
    parser = options.add_command(
        actions, "list", _list, "list the instances", "aodix instance list song.adx --paths"
    )
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--paths", action="store_true", help="show plugin paths instead of routing")
    answers.add_json(parser)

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
    parser.set_defaults(prepare=lambda args: _read_origin(args, args.other, args.instance))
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


def _add(actions: Commands, name: str, edit: _InstanceEdit, purpose: str, example: str) -> Parser:
    def edit_each(project: "Project", args: Arguments) -> Report:
        report = Report()
        for instance in _chosen(project, args):
            report.extend(edit(project, instance, args))
        return report

    parser = add_edit_command(
        actions, name, edit_each, purpose, f"aodix instance {name} song.adx {example} -o new.adx"
    )
    text = f"{_INSTANCE_HELP}; a plugin's file name means all its instances"
    parser.add_argument("instance", metavar="INSTANCE", help=text)
    return parser


def _chosen(project: "Project", args: Arguments) -> "list[InstanceKey]":
    """The instances that INSTANCE means. In a folder, a name that several have means them all."""
    wanted = args.instance.strip().casefold()
    try:
        return [project.instance(args.instance)]
    except AmbiguousNameError:
        if not args.in_folder:
            raise
        return [each for each in project.instances if each.name.strip().casefold() == wanted]
    except NotFoundError:  # the edit says so, unless it can use an empty slot
        return [each for each in project.instances if wanted and each.file_name.casefold() == wanted] or [
            args.instance
        ]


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
    parser.set_defaults(prepare=_prepare_newcomer)


def _slot(text: str) -> int:
    from aodix.model.project import hex_number

    if (slot := hex_number(text)) is None:
        raise argparse.ArgumentTypeError(f"{text!r} is not a slot; give two hex digits, 00 to FF")
    return slot


def _list(args: Arguments) -> int:
    project = inputs.open_project(args.file, args, quiet=args.json)
    project.require_instances()
    if args.json:
        return answers.show(
            "aodix-instances", instances=answers.instances(project), warnings=project.warnings
        )
    if args.paths:
        console.show_table(
            ["Instance", "Path"], [(each.label, each.path) for each in project.slots().values()]
        )
    else:
        show_instances(project)
    return console.OK


def _rename(project: "Project", instance: "InstanceKey", args: Arguments) -> Report:
    return project.routing.rename(instance, args.name)


def _mute(project: "Project", instance: "InstanceKey", args: Arguments) -> Report:
    return project.routing.mute(instance, not args.off)


def _bypass(project: "Project", instance: "InstanceKey", args: Arguments) -> Report:
    return project.routing.bypass(instance, not args.off)


def _move(project: "Project", instance: "InstanceKey", args: Arguments) -> Report:
    return project.routing.move(instance, args.slot)


def _remove(project: "Project", instance: "InstanceKey", args: Arguments) -> Report:
    return project.routing.remove(
        instance, bridge=args.bridge, drop_events=args.drop_events, force=args.force
    )


def _read_origin(args: Arguments, file: Path, key: str) -> None:
    """Reads the project that an instance comes from, once for all the songs that get it."""
    args.other, other = file, inputs.open_project(file, args)
    with about_file(str(file)):
        args.newcomer = other, other.instance(key)


def _prepare_newcomer(args: Arguments) -> None:
    args.loaded = {}
    if args.origin:
        _read_origin(args, Path(args.origin[0]), args.origin[1])


def _newcomer(project: "Project", args: Arguments) -> "tuple[Project, Instance]":
    """The instance to put into `project`, with the project that it is from."""
    if "newcomer" in args:
        return cast("tuple[Project, Instance]", args.newcomer)
    from aodix.audio.plugins.inspection import load_plugin

    project.require_instance_table()
    # A plugin's record depends on these two alone, so it is not run again for each song.
    if (kind := (project.extended, project.encoding)) not in args.loaded:
        args.loaded[kind] = load_plugin(
            args.plugin, project, known_as=args.known_as, host32=args.host32, limits=options.limits_of(args)
        )
        console.warn(args.plugin, args.loaded[kind].warnings)
    return args.loaded[kind], args.loaded[kind].instance(0)


def _copy(project: "Project", args: Arguments) -> "CopyReport":
    return project.routing.copy(*_newcomer(project, args), args.slot, force=args.force)


def _replace(project: "Project", instance: "InstanceKey", args: Arguments) -> Report:
    return project.routing.replace(instance, *_newcomer(project, args), force=args.force)


def _add_instance(project: "Project", args: Arguments) -> Report:
    report = _copy(project, args)
    report.changes[-1] = f"added {project.label(report.slot)}, without wires"
    return report


def _load_preset(project: "Project", instance: "InstanceKey", args: Arguments) -> Report:
    from aodix.importers.preset import load_preset

    return load_preset(project, instance, args.preset, force=args.force, limits=options.limits_of(args))


def _relocate(project: "Project", args: Arguments) -> Report:
    if args.prefix:
        return project.routing.relocate(*args.prefix)
    return project.routing.relocate_to(args.search, known_as=args.known_as)
