"""The index page of a folder of projects."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from aodix.doctor.check import damage
from aodix.edit.wiped_paths import surviving_path
from aodix.export.colours import palette
from aodix.export.plugins import plugin_name
from aodix.files.plugin_folder import PluginFolder
from aodix.model import describe
from aodix.model.project import Project
from aodix.page.song import audible_notes, song_title
from aodix.page.templates import render
from aodix.support.words import clock, counted
from aodix.timeline import Timeline

_WIDTH, _HEIGHT = 160, 56


class Needed(NamedTuple):
    """A plugin of a song. `found` is None where nobody looked."""

    name: str
    unique_id: int
    file_name: str
    found: bool | None


class Card(NamedTuple):
    """What the index shows of one song. `picture` is an SVG path for each colour."""

    title: str
    facts: str
    plugins: list[Needed]
    errors: int
    picture: dict[str, str]


class Entry(NamedTuple):
    """A song in the index, with the link to its page; or a file that has none.

    `problem` says what failed, `copies` are other files with the same content, and `damage` is the file's own.
    """

    file: str
    link: str
    card: Card | None
    problem: str = ""
    copies: Sequence[str] = ()
    damage: str = ""


def make_card(
    project: Project, timeline: Timeline, file_stem: str, folder: PluginFolder | None = None
) -> Card:
    facts = (
        clock(timeline.duration_seconds),
        describe.tempo_range(timeline),
        counted(len(timeline.notes), "note"),
    )
    needed = (
        Needed(
            plugin_name(each),
            each.unique_id,
            each.file_name,
            bool(folder.namesakes(surviving_path(each))) if folder else None,
        )
        for each in project.instances
    )
    plugins = list({_key(each): each for each in needed}.values())
    errors = sum(finding.severity == "error" for finding in damage(project))
    return Card(song_title(project, file_stem), " · ".join(facts), plugins, errors, _picture(timeline))


def export_index(
    title: str, entries: Sequence[Entry], *, unsearched: Sequence[str] = (), waiting: int = 0
) -> bytes:
    """`unsearched` are places that may hide more songs, and `waiting` counts those that a stopped run left."""
    songs = [entry for entry in entries if entry.card]
    return render(
        "index.html",
        title=title,
        songs=songs,
        failed=[entry for entry in entries if entry.problem],
        damaged=[entry for entry in songs if entry.damage],
        unsearched=unsearched,
        waiting=waiting and counted(waiting, "song"),
        count=counted(len(songs), "project"),
        size=(_WIDTH, _HEIGHT),
        wanted=most_wanted(songs),
        plugin_id=describe.plugin_id,
    ).encode()


def most_wanted(entries: Sequence[Entry]) -> list[tuple[Needed, list[Entry]]]:
    """Each plugin with the songs that need it."""
    users = defaultdict(list)
    best: dict[int | str, Needed] = {}
    for entry in entries:
        for plugin in entry.card.plugins if entry.card else ():
            users[_key(plugin)].append(entry)
            best[_key(plugin)] = max(best.get(_key(plugin), plugin), plugin, key=_how_well_known)
    return sorted(
        ((best[key], users[key]) for key in best), key=lambda row: (-len(row[1]), row[0].name.casefold())
    )


def _key(plugin: Needed) -> int | str:
    return plugin.unique_id or plugin.name.casefold()


def _how_well_known(plugin: Needed) -> tuple[bool, bool]:
    return bool(plugin.found), bool(plugin.file_name)


def _picture(timeline: Timeline) -> dict[str, str]:
    """A piano roll on a coarse grid, so that its size does not grow with the song."""
    notes = audible_notes(timeline)
    highest = max((note.key for note in notes), default=0)
    lowest = min((note.key for note in notes), default=0)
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
