"""`aodix info` and `aodix dump`."""

from pathlib import Path
from typing import TYPE_CHECKING

from aodix.cli import console, inputs, options
from aodix.cli.options import Arguments, Commands
from aodix.notation import clock, counted

if TYPE_CHECKING:
    from aodix.model.project import Project


def register(commands: Commands) -> None:
    parser = options.add_command(commands, "info", _info, "summarise a file", "aodix info song.adx")
    parser.add_argument("file", type=Path, metavar="FILE")
    parser = options.add_command(
        commands, "dump", _dump, "print a file as JSON", "aodix dump song.adx > song.json"
    )
    parser.add_argument("file", type=Path, metavar="FILE")


def _dump(args: Arguments) -> int:
    console.show_json(inputs.open_project(args.file, args).to_json())
    return console.OK


def _info(args: Arguments) -> int:
    _show_project(inputs.open_project(args.file, args), args)
    return console.OK


def _show_project(project: "Project", args: Arguments) -> None:
    from collections import Counter

    from aodix.describe import tempo_range

    timeline = project.timeline(limits=options.limits_of(args))
    console.warn(args.file, timeline.report.warnings)
    console.show_fields(
        [
            ("Name", project.name),
            ("Comment", project.comment),
            ("Format", f"Aodix {project.version}, {'extended' if project.extended else 'legacy'}"),
            (
                "Tempo",
                "{}, {}/{}, PPQN {}".format(tempo_range(timeline), *project.time_signature, project.ppqn),
            ),
            ("Duration", f"{clock(timeline.duration_seconds)}, {counted(len(timeline.notes), 'note')}"),
        ]
    )
    if events := Counter(event.pattern for event in project.events):
        calls = Counter(call.pattern for call in timeline.calls)
        roles = {index: counted(count, "call") for index, count in calls.items()} | {
            timeline.root: "as the song"
        }
        console.show()
        console.show_table(
            ["Pattern", "Events", "Played"],
            [(project.find_pattern(i).label, f"{events[i]:,}", roles.get(i, "no")) for i in sorted(events)],
        )
    if project.instances:
        console.show()
        show_instances(project)


def show_instances(project: "Project") -> None:
    from aodix import describe

    rows: list[tuple[object, ...]] = [
        (
            [instance.label, *(f"   ({remark})" for remark in describe.remarks(instance))],
            describe.plugin(instance),
            instance.outputs,
            describe.state(instance),
            describe.destinations(project, instance.slot),
        )
        for instance in project.slots().values()
    ]
    if from_input := describe.destinations(project, "input"):
        rows.append(("master input", "", "", "", from_input))
    console.show_table(["Instance", "Plugin", "Outs", "State", "Feeds"], rows)
