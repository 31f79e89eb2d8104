"""`aodix info`."""

from typing import TYPE_CHECKING

from aodix.cli import answers, console, inputs, options
from aodix.cli.options import Arguments, Commands
from aodix.errors import AodixError
from aodix.jobs.opening import OpenedAudio, OpenedModule, OpenedProject
from aodix.support.messages import describe_failure
from aodix.support.words import clock, counted

if TYPE_CHECKING:
    from aodix.model.project import Project


def register(commands: Commands) -> None:
    example = 'aodix info song.adx\naodix info "My Songs"'
    parser = options.add_command(commands, "info", _info, "summarise files", example)
    options.add_files(parser)
    answers.add_json(parser)


def _info(args: Arguments) -> int:
    found, status = inputs.find(args.files, inputs.SONGS, args), console.OK
    inputs.facts_of(args)
    files: list[answers.Answer] = []
    for number, each in enumerate(found):
        try:
            song = inputs.open_stored(each, args)
            if args.json:
                files.append({"file": str(each.path)} | answers.summary(song))
                continue
            console.warn(each.path, song.report.warnings)
            if len(found) > 1:
                if number:
                    console.show()
                console.show_fields([("File", each.path)])
            if isinstance(song, OpenedModule):
                _show_module(song)
            elif isinstance(song, OpenedAudio):
                _show_audio(song)
            else:
                _show_project(song)
        except AodixError as error:
            console.say("error: " + describe_failure(error, each.path))
            files.append({"file": str(each.path), "error": describe_failure(error, each.path)})
            status = console.PROBLEM
    if args.json:
        answers.show("aodix-info", files=files)
    return status


def _show_audio(song: OpenedAudio) -> None:
    audio = song.model
    console.warn(song.name, audio.warnings)
    loop = f"samples {audio.loop.start:,} to {audio.loop.end:,}" if audio.loop else "none"
    console.show_fields(
        [
            (
                "Format",
                f"CRI {audio.codec.upper()} audio, version {audio.version}, encoding {audio.encoding}",
            ),
            ("Sound", f"{counted(audio.channels, 'channel')}, {audio.sample_rate:,} Hz"),
            ("Duration", f"{clock(audio.duration_seconds)}, {counted(audio.intact_sample_count, 'sample')}"),
            ("Loop", loop),
            ("Encrypted", f"yes, type {audio.flags}" if audio.encrypted else "no"),
        ]
    )


def _show_module(song: OpenedModule) -> None:
    module, lengths = song.model, list(map(clock, answers.subsong_seconds(song)))
    tracks = f"{counted(len(module.tracks), 'track')} of {counted(module.track_length, 'row')}"
    console.show_fields(
        [
            ("Name", module.readable(module.title)),
            ("Format", f"Amiga AHX{module.version} module, {module.ticks_per_second:.2f} ticks per second"),
            ("Size", f"{counted(len(module.positions), 'position')}, {tracks}"),
            ("Duration", lengths[0]),
            *(
                (f"Subsong {n}", f"{lengths[n]}, from position {start}")
                for n, start in enumerate(module.subsongs, 1)
            ),
        ]
    )
    if module.instruments:
        console.show()
        console.show_table(
            ["Instrument", "Name", "Volume", "Steps"],
            [
                (f"{n:02X}", module.readable(each.name), each.volume, len(each.playlist))
                for n, each in enumerate(module.instruments, 1)
            ],
        )


def _show_project(song: OpenedProject) -> None:
    from collections import Counter

    from aodix.model.describe import tempo_range

    project, timeline = song.project, song.timeline
    console.warn(song.name, timeline.report.warnings)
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
    from aodix.model import describe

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
