"""The index page of a folder of projects."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from aodix.doctor.check import damage
from aodix.export.plugins import plugin_name
from aodix.model import describe
from aodix.model.project import Project
from aodix.page.song import audible_notes, song_title
from aodix.page.templates import palette, render
from aodix.support.words import clock, counted
from aodix.timeline import Timeline

_WIDTH, _HEIGHT = 160, 56


class Card(NamedTuple):
    """`picture` is an SVG path for each colour."""

    title: str
    facts: str
    plugins: list[str]
    errors: int
    picture: dict[str, str]


class Entry(NamedTuple):
    """A project with the link to its page, or a file with the reason it has none."""

    file: str
    link: str
    card: Card | None
    problem: str = ""


def make_card(project: Project, timeline: Timeline, file_stem: str) -> Card:
    facts = (
        clock(timeline.duration_seconds),
        describe.tempo_range(timeline),
        counted(len(timeline.notes), "note"),
    )
    plugins = list(dict.fromkeys(plugin_name(instance) for instance in project.instances))
    errors = sum(finding.severity == "error" for finding in damage(project))
    return Card(song_title(project, file_stem), " · ".join(facts), plugins, errors, _picture(timeline))


def export_index(title: str, entries: Sequence[Entry]) -> bytes:
    songs = [entry for entry in entries if entry.card]
    failed = [entry for entry in entries if not entry.card]
    count = counted(len(songs), "project")
    return render(
        "index.html", title=title, songs=songs, failed=failed, count=count, size=(_WIDTH, _HEIGHT)
    ).encode()


def _picture(timeline: Timeline) -> dict[str, str]:
    """A piano roll on a coarse grid, so that its size does not grow with the song."""
    notes = audible_notes(timeline)
    highest, lowest = (
        max((note.key for note in notes), default=0),
        min((note.key for note in notes), default=0),
    )
    span, scale = max(highest - lowest, 24), (_WIDTH - 1) / max(timeline.end, 1)
    top = (highest + lowest + span) / 2
    cells = {}
    for note in notes:
        y = 3 + round((top - note.key) * (_HEIGHT - 6) / span)
        for x in range(int(note.time * scale), int((note.time + max(note.length - 1, 0)) * scale) + 1):
            cells[y, x] = note.instance
    colours = palette(note.instance for note in notes)
    paths: defaultdict[str, str] = defaultdict(str)
    numbered = enumerate(sorted(cells.items()))
    for (y, _, slot), run in groupby(
        numbered, key=lambda cell: (cell[1][0][0], cell[1][0][1] - cell[0], cell[1][1])
    ):
        xs = [x for _, ((_, x), _) in run]
        paths[colours[slot]] += f"M{xs[0]} {y}h{len(xs)}"
    return dict(paths)
