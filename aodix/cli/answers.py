"""What `info`, `wire list` and `instance list` print for scripts, with `--json`. See docs/json.md."""

import math
from collections import Counter
from typing import TYPE_CHECKING

from aodix.cli import console
from aodix.cli.options import Parser
from aodix.jobs.opening import OpenedAudio, OpenedModule, OpenedProject

if TYPE_CHECKING:
    from aodix.model.project import Project

Answer = dict[str, object]


def add_json(parser: Parser) -> None:
    parser.add_argument(
        "--json", action="store_true", help="print JSON for a script, with any warnings in it"
    )


def show(document_format: str, **content: object) -> int:
    from aodix.jsonio.dumping import dump_json

    console.show_json(dump_json({"format": document_format, "schema_version": 1, **content}))
    return console.OK


def wires(project: "Project") -> list[Answer]:
    return [
        wire.model_dump(mode="json")
        | {"db": round(wire.db, 3) if wire.kind == "audio" and math.isfinite(wire.db) else None}
        for wire in project.routing
    ]


def instances(project: "Project") -> list[Answer]:
    keys = (
        "slot",
        "name",
        "path",
        "unique_id",
        "muted",
        "bypassed",
        "outputs",
        "parameters",
        "program",
        "layout",
    )
    return [
        {key: getattr(each, key) for key in keys}
        | {"state_kind": each.state.kind, "storage": project.storage(each).name.lower()}
        for each in project.slots().values()
    ]


def summary(song: OpenedProject | OpenedModule | OpenedAudio) -> Answer:
    if isinstance(song, OpenedProject):
        return _project(song)
    return _module(song) if isinstance(song, OpenedModule) else _audio(song)


def subsong_seconds(song: OpenedModule) -> list[float]:
    """The length of the main song, and then of each subsong."""
    from aodix.ahx.sequence import rows_played

    module, seconds = song.model, {}
    starts = [0, *module.subsongs]
    for number, start in enumerate(starts):
        if start not in seconds:
            last = rows_played(module, number, song.options.limits)[-1]
            seconds[start] = (last.tick + last.ticks) / module.ticks_per_second
    return [seconds[start] for start in starts]


def _project(song: OpenedProject) -> Answer:
    project, timeline = song.project, song.timeline
    events, calls = (
        Counter(each.pattern for each in project.events),
        Counter(each.pattern for each in timeline.calls),
    )
    return {
        "format": project.format,
        **{
            key: getattr(project, key)
            for key in ("name", "comment", "version", "tempo", "time_signature", "ppqn")
        },
        "duration_seconds": timeline.duration_seconds,
        "notes": len(timeline.notes),
        "root": timeline.root,
        "patterns": [
            {"index": index, "name": project.find_pattern(index).name, "events": count, "calls": calls[index]}
            for index, count in sorted(events.items())
        ],
        "instances": instances(project),
        "warnings": song.report.warnings + timeline.report.warnings,
    }


def _module(song: OpenedModule) -> Answer:
    module, (main, *subsongs) = song.model, subsong_seconds(song)
    return {
        "format": module.format,
        "name": module.readable(module.title),
        "version": module.version,
        "duration_seconds": main,
        "subsong_seconds": subsongs,
        "instruments": [module.readable(each.name) for each in module.instruments],
        "warnings": song.report.warnings,
    }


def _audio(song: OpenedAudio) -> Answer:
    audio = song.model
    keys = ("format", "codec", "version", "channels", "sample_rate", "duration_seconds", "encrypted")
    return {key: getattr(audio, key) for key in keys} | {
        "loop": audio.loop and audio.loop.model_dump(),
        "warnings": song.report.warnings + audio.warnings,
    }
