"""Gathers the names around each part of a project. A part is one channel of one instance."""

from collections import Counter, defaultdict
from typing import NamedTuple

from aodix.adx.events import event_bytes, fields_of
from aodix.files.plugin_folder import path_parts
from aodix.model.instance import Instance
from aodix.model.pattern import UNNAMED
from aodix.model.project import Project
from aodix.sounds.gm import sounds
from aodix.sounds.gm.guess import Clue
from aodix.sounds.gm.kits import is_general_midi_kit
from aodix.sounds.sample_files import sample_paths
from aodix.support.midi import Lane

_MOST_SAMPLES = 64
_WHOLE_INSTRUMENTS, _WEIGHT_OF_INSTRUMENT = (".sf2", ".sfz", ".gig", ".akp", ".nki", ".exs"), 3


class Surroundings(NamedTuple):
    """What the tracks and patterns of one part are called, and the `drums` that they name for its keys."""

    clues: list[Clue]
    drums: dict[int, int]


def own_names(instance: Instance) -> list[Clue]:
    """The clues in an instance's own name, its program's and its plugin's."""
    plugin = instance.file_name.rpartition(".")[0]
    known = instance.programs and not instance.program_lost
    clues = [Clue("program", instance.programs[instance.saved_program].name)] if known else []
    # An instance has its plugin's own name until the user renames it.
    name, file = sounds.letters(instance.name), sounds.letters(plugin)
    if name and name in file:
        return [*clues, Clue("plugin", plugin if Clue("plugin", plugin).meaning else instance.name)]
    return [Clue("name", instance.name), *clues, Clue("plugin", plugin)]


def sample_names(instance: Instance, encoding: str | None) -> list[Clue]:
    """The telling names of the sample files that a sampler plays. Together they count as one name."""
    told: Counter[str] = Counter()
    for path in sample_paths(instance, encoding)[:_MOST_SAMPLES]:
        *folders, file = path_parts(path)
        # `C3.wav` says nothing, but its folder may.
        names = (name for name in (file.rpartition(".")[0], *folders[-1:]) if Clue("sample", name).meaning)
        if name := next(names, None):
            told[name] += _WEIGHT_OF_INSTRUMENT if file.lower().endswith(_WHOLE_INSTRUMENTS) else 1
    return [Clue("sample", name, weight / told.total()) for name, weight in told.items()]


def surroundings(project: Project) -> defaultdict[Lane, Surroundings]:
    """The names of the tracks and patterns around each part.

    A track or pattern speaks for the instance that has most of its notes, and only for those notes.
    """
    found: defaultdict[Lane, Surroundings] = defaultdict(lambda: Surroundings([], {}))
    places, totals = _notes_by_place(project)
    for place, notes in sorted(
        places.items(), key=lambda item: (item[0].source != "track", -item[1].total())
    ):
        by_lane: defaultdict[Lane, Counter[int]] = defaultdict(Counter)
        by_slot: Counter[int] = Counter()
        for (slot, channel, key), count in notes.items():
            by_lane[slot, channel][key] += count
            by_slot[slot] += count
        for lane, keys in by_lane.items():
            if 2 * by_slot[lane[0]] <= notes.total():
                continue
            found[lane].clues.append(place._replace(share=min(keys.total() / totals[lane].total(), 1)))
            meaning = place.meaning
            if meaning and meaning.drum and not is_general_midi_kit(set(keys)):
                for key in [key for key, count in keys.items() if 2 * count > totals[lane][key]]:
                    found[lane].drums.setdefault(key, meaning.drum)
    return found


_Notes = Counter[tuple[int, int, int]]  # by slot, channel and key


def _notes_by_place(project: Project) -> tuple[dict[Clue, _Notes], dict[Lane, Counter[int]]]:
    """The notes under each name, and all the notes of each part by key."""
    names = {(p.index, t.index): t.name for p in project.patterns for t in p.tracks if t.name != UNNAMED}
    titles = {p.index: p.name for p in project.patterns if p.name not in (UNNAMED, "Arrange", "")}
    places: defaultdict[Clue, _Notes] = defaultdict(Counter)
    totals: defaultdict[Lane, Counter[int]] = defaultdict(Counter)
    if not (names or titles):
        return places, totals
    records = event_bytes(project)
    calling: defaultdict[int, set[str | None]] = defaultdict(set)
    for target, pattern, track in fields_of(records, "call", "target", "pattern", "track"):
        calling[target].add(names.get((pattern, track)))
    notes = Counter(fields_of(records, "note", "instance", "channel", "key", "pattern", "track"))
    for (slot, channel, key, pattern, track), count in notes.items():
        totals[slot, channel][key] += count
        clues = [Clue("track", name) for name in {names.get((pattern, track)), *calling[pattern]} if name]
        for clue in [*sorted(clues), *([Clue("pattern", titles[pattern])] if pattern in titles else [])]:
            places[clue][slot, channel, key] += count
    return places, totals
