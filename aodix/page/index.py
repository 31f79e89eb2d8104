"""The index page of a folder of projects."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from functools import partial
from itertools import groupby
from typing import NamedTuple

from aodix.export.colours import palette
from aodix.model import describe
from aodix.model.instance import Instance
from aodix.model.project import Project
from aodix.page.remarks import NeededSample
from aodix.page.song import audible_notes
from aodix.page.templates import render
from aodix.sounds.labels import plugin_name
from aodix.support import wordings
from aodix.support.messages import Wording, worded
from aodix.support.words import clock, counted, natural_order, song_title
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
    picture: dict[str, str]


class Entry(NamedTuple):
    """A song in the index, with the link to its page; or a file that has none.

    `problem` says what failed, `copies` are other files with the same content, and `damage` is the file's own.
    `former` files held the song at an earlier rescue, and may not any more. `date` is that of its file,
    `change` says how it differs from the version before it, and `mix` is the link to its audio.
    """

    file: str
    link: str
    card: Card | None
    problem: str = ""
    copies: Sequence[str] = ()
    damage: str = ""
    former: Sequence[str] = ()
    seconds: float = 0
    date: float | None = None
    change: str = ""
    mix: str = ""
    samples: Sequence[NeededSample] = ()
    is_waiting: bool = False  # a rescue was stopped before its turn
    failed_plugins: Sequence[str] = ()  # they were found, but did not play


class Wanted(NamedTuple):
    """A plugin with the `songs` that need it, where each version counts.

    `answers` counts those by whether it was found, and `newest` has the last version of each song that needs it.
    """

    plugin: Needed
    songs: list[Entry]
    answers: Counter[bool | None]
    newest: list[Entry]


class WantedSample(NamedTuple):
    """A sound file, with the last version of each song that needs it."""

    sample: NeededSample
    newest: list[Entry]


def needed_plugins(project: Project, is_found: Callable[[Instance], bool] | None = None) -> list[Needed]:
    """The plugins of a project, each once. One counts as found if it is found for any of its instances."""
    plugins: dict[int | str, Needed] = {}
    for instance in project.instances:
        plugin = needed_by(instance, is_found(instance) if is_found else None)
        plugins[plugin_key(plugin)] = max(
            plugins.get(plugin_key(plugin), plugin), plugin, key=_how_well_known
        )
    return list(plugins.values())


def needed_by(instance: Instance, found: bool | None = None) -> Needed:
    return Needed(plugin_name(instance), instance.unique_id, instance.file_name, found)


def plugin_key(plugin: Needed) -> int | str:
    """The key that all instances of one plugin have: its ID, or else its name."""
    return plugin.unique_id or plugin.name.casefold()


def make_card(project: Project, timeline: Timeline, file_stem: str) -> Card:
    facts = (
        clock(timeline.duration_seconds),
        describe.tempo_range(timeline),
        counted(len(timeline.notes), "note"),
    )
    return Card(
        song_title(project.name, file_stem), " · ".join(facts), needed_plugins(project), _picture(timeline)
    )


def export_index(
    title: str,
    families: Sequence[Sequence[Entry]],
    *,
    tally: str = "",
    unsearched: Sequence[str] = (),
    no_songs: Sequence[str] = (),
    waiting: int = 0,
    wording: Wording = wordings.PAGE,
) -> bytes:
    """The page that lists the `families`: the versions of each song, oldest first. A rescue's `tally` heads it.

    `unsearched` are places that may hide more songs, `no_songs` are files that only looked like one, and
    `waiting` counts the files that a stopped run left.
    """
    entries = [entry for family in families for entry in family]
    songs = sorted(
        (each for each in families if each[-1].card), key=lambda each: natural_order(_title(each[-1]))
    )
    failed = [entry for entry in entries if entry.problem and not entry.is_waiting]
    to_do = [entry for entry in entries if entry.is_waiting]
    failed_plugins = {name for entry in entries for name in entry.failed_plugins}
    damaged = [entry for entry in entries if entry.card and entry.damage]
    wanted, samples = most_wanted(songs), _wanted_samples(songs)
    attention = [
        ("failed", "error", len(failed), "file", "failed"),
        ("to-do", "warning", len(to_do), "file", "still to do"),
        ("unsearched", "warning", len(unsearched), "place", "not searched"),
        ("damaged", "warning", len(damaged), "file", "damaged"),
        ("plugins", "warning", sum(each.plugin.found is False for each in wanted), "plugin", "missing"),
        ("plugins", "warning", len(failed_plugins), "plugin", "found, but not heard"),
        ("samples", "warning", sum(not each.sample.found for each in samples), "sound file", "missing"),
    ]
    return render(
        "index.html",
        title=title,
        songs=songs,
        attention=[(at, kind, f"{counted(n, noun)} {state}") for at, kind, n, noun, state in attention if n],
        failed=failed,
        to_do=to_do,
        failed_plugins=failed_plugins,
        damaged=damaged,
        unsearched=unsearched,
        no_songs=no_songs,
        waiting=waiting and counted(waiting, "file"),
        count=tally or counted(len(songs), "project"),
        size=(_WIDTH, _HEIGHT),
        wanted=wanted,
        samples=samples,
        has_audio=any(entry.mix for entry in entries),
        plugin_id=describe.plugin_id,
        counted=counted,
        day=_day,
        worded=partial(worded, wording=wording),
    ).encode()


def most_wanted(families: Sequence[Sequence[Entry]]) -> list[Wanted]:
    """Each plugin of the songs. It counts as found only if no song lacks it."""
    uses = defaultdict(list)
    for number, family in enumerate(families):
        for entry in family:
            for plugin in entry.card.plugins if entry.card else ():
                uses[plugin_key(plugin)].append((plugin, entry, number))
    rows = []
    for its in uses.values():
        answers = Counter(plugin.found for plugin, _, _ in its)
        best = max((plugin for plugin, _, _ in its), key=_how_well_known)
        plugin = best._replace(found=False) if answers[False] else best
        newest = {number: entry for _, entry, number in its}
        rows.append(Wanted(plugin, [entry for _, entry, _ in its], answers, list(newest.values())))
    return sorted(rows, key=lambda row: (-len(row.newest), -len(row.songs), row.plugin.name.casefold()))


def _wanted_samples(families: Sequence[Sequence[Entry]]) -> list[WantedSample]:
    """Each sound file by its stored path, with those that are missing first."""
    known: dict[str, NeededSample] = {}
    users: defaultdict[str, dict[int, Entry]] = defaultdict(dict)
    for number, family in enumerate(families):
        for entry in family:
            for sample in entry.samples:
                key = sample.path.casefold()
                known[key] = sample if sample.found else known.get(key, sample)
                users[key][number] = entry
    rows = [WantedSample(sample, list(users[key].values())) for key, sample in known.items()]
    return sorted(
        rows, key=lambda row: (bool(row.sample.found), -len(row.newest), natural_order(row.sample.name))
    )


def _title(entry: Entry) -> str:
    return entry.card.title if entry.card else entry.file


def _day(date: float | None) -> str:
    """A date in the order that reads the same in every country, or nothing."""
    with suppress(ValueError, OverflowError, OSError):
        if date is not None:
            return datetime.fromtimestamp(date).date().isoformat()
    return ""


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
