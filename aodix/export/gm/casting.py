"""Gives each part of a project its General MIDI sound. A part is one channel of one instance."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from aodix.adx.events import CALL, NOTE, column, event_bytes
from aodix.errors import NotFoundError
from aodix.export.channels import Lane
from aodix.export.gm import guess
from aodix.export.gm.guess import Choice, Clue
from aodix.export.gm.sounds import DRUMS
from aodix.export.modes import SoundChoices
from aodix.export.smf import DRUM_CHANNEL
from aodix.model.instance import Instance
from aodix.model.project import Project, hex_number
from aodix.timeline import PlayedNote, Timeline

_SPEAKS_GENERAL_MIDI = re.compile(r"(?i)\bgm2?\b|general ?midi|(sound|hyper) ?canvas|\bvsc\b|s-?yxg")


def asked_for(overrides: SoundChoices, names: Mapping[int, str]) -> dict[int, Choice]:
    """The user's choices by slot. `names` has the slots that there are."""
    choices: dict[int, Choice] = {}
    for key, sound in overrides.items():
        slot = key if isinstance(key, int) else hex_number(key.strip())
        wanted = str(key).strip().casefold()
        named = [slot] if slot in names else [s for s, name in names.items() if name.casefold() == wanted]
        if not named:
            known = ", ".join(f"{slot:02X} {name}" for slot, name in sorted(names.items())[:12]) or "none"
            raise NotFoundError(
                f"{key!r} is no slot or name of this song (it has {known})", place="instrument"
            )
        choices |= {slot: guess.chosen(sound) for slot in named if slot is not None}
    return choices


def cast(
    project: Project, timeline: Timeline, parts: Mapping[Lane, Sequence[PlayedNote]], overrides: SoundChoices
) -> dict[Lane, Choice]:
    asked, slots = asked_for(overrides, timeline.instance_names), project.slots()
    places = _place_names(project)
    programs = {
        (each.instance, each.data[0] & 15): each.data[1]
        for each in reversed(timeline.messages)
        if each.data[0] & 0xF0 == 0xC0
    }

    def choose(lane: Lane) -> Choice:
        instance = slots.get(lane[0])
        own = _own_names(instance) if instance else []
        clues = own + places[lane]
        if lane[1] == DRUM_CHANNEL:
            # The channel says drums more surely than a preset's name says otherwise.
            said = [guess.by_name([clue], vague=False) for clue in clues]
            if own and said[0] and not any(each and each.program == DRUMS for each in said):
                return said[0]
            return Choice(DRUMS, "as in the project")
        # Only without a plugin, or with a General MIDI one, does a program number mean a known sound.
        trusted = lane in programs and (not own or any(_SPEAKS_GENERAL_MIDI.search(c.text) for c in own))
        return (
            guess.by_name(clues, vague=not trusted)
            or (Choice(programs[lane], "from its program change") if trusted else None)
            or guess.by_notes(parts[lane], timeline.ppqn)
        )

    return {lane: asked.get(lane[0]) or choose(lane) for lane in sorted(parts)}


def _own_names(instance: Instance) -> list[Clue]:
    known = instance.programs and not instance.program_lost
    return [
        Clue("name", instance.name),
        Clue("program", instance.programs[instance.saved_program].name if known else ""),
        Clue("plugin", instance.file_name.rpartition(".")[0]),
    ]


def _place_names(project: Project) -> defaultdict[Lane, list[Clue]]:
    """The names of the tracks, then the patterns, that mostly hold one instance's notes; the fullest first."""
    records = event_bytes(project)
    events = Counter(
        zip(*(column(records, name) for name in ("type", "d0", "d1", "pattern", "track")), strict=True)
    )
    notes: Counter[tuple[int, ...]] = Counter()
    for (kind, slot, channel, pattern, track), count in events.items():
        notes[slot, channel & 15, pattern, track] += count * (kind == NOTE)
    callers = {(target, pattern, track) for kind, target, _, pattern, track in events if kind == CALL}
    names = {(p.index, track.index): track.name for p in project.patterns for track in p.tracks}
    calling: defaultdict[int, set[str]] = defaultdict(set)
    for target, pattern, track in callers:
        calling[target].add(names.get((pattern, track), ""))
    titles = {pattern.index: pattern.name for pattern in project.patterns}
    shares: defaultdict[Clue, Counter[Lane]] = defaultdict(Counter)
    for (slot, channel, pattern, track), count in (+notes).items():
        for name in {names.get((pattern, track), ""), *calling[pattern]}:
            shares[Clue("track", name)][slot, channel] += count
        shares[Clue("pattern", titles.get(pattern, ""))][slot, channel] += count
    ranked = [
        (clue.source != "track", -count, clue, lane)
        for clue, lanes in shares.items()
        for lane, count in lanes.items()
        if 2 * sum(n for other, n in lanes.items() if other[0] == lane[0]) > lanes.total()
    ]
    clues: defaultdict[Lane, list[Clue]] = defaultdict(list)
    for _, _, clue, lane in sorted(ranked):
        clues[lane].append(clue)
    return clues
