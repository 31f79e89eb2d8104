"""Parts of a project in words, for tables, pages and messages."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from aodix.model.instance import ChunkState, Instance, OpaqueState
from aodix.model.project import Project
from aodix.model.wire import Node, Wire, WireKind, is_stereo_pair
from aodix.support.words import counted, decibels
from aodix.timeline import Timeline

_KEY_NAMES = ("C-", "C#", "D-", "D#", "E-", "F-", "F#", "G-", "G#", "A-", "A#", "B-")


def key_name(key: int) -> str:
    return f"{_KEY_NAMES[key % 12]}{key // 12}"


def position(ticks: int, ppqn: int, beats_per_bar: int) -> str:
    """bar:beat:tick, counted from zero."""
    beats, tick = divmod(ticks, ppqn)
    bar, beat = divmod(beats, beats_per_bar)
    return f"{bar}:{beat}:{tick:03}"


def plugin_id(unique_id: int) -> str:
    """Four letters where the ID has them, else its hex digits."""
    letters = unique_id.to_bytes(4, "big").decode("latin-1")
    return letters if letters.isascii() and letters.isprintable() else f"0x{unique_id:08X}"


def tempo_range(timeline: Timeline) -> str:
    slowest, fastest = (round(pick(tempo.bpm for tempo in timeline.tempos), 2) for pick in (min, max))
    return f"{slowest:g} BPM" if slowest == fastest else f"{slowest:g} to {fastest:g} BPM"


def damage(project: Project) -> str:
    """Where a damaged project is damaged, and what that costs."""
    assert project.damage
    faults = "; ".join(project.damage.faults[:3]) + ("; ..." if len(project.damage.faults) > 3 else "")
    if project.damage.missing_events:
        return f"{faults}; those are read, but the rest and all plugins are lost"
    if project.damage.is_harmless and "overwritten-shapes" in project.damage.kinds:
        return f"{faults}; Aodix plays the song, but cannot skip a missing plugin; `aodix repair` mends that"
    lost = ", ".join(f"{slot:02X}" for slot in project.damage.lost_slots)
    outcome = "no plugin is lost"
    if project.damage.slots_hidden:
        outcome = (
            f"lost: slot {lost}, and any there that nothing used" if lost else "unused plugins may be lost"
        )
    return (
        f"the instance table cannot be read in full ({faults}); {counted(len(project.instances), 'instance')} "
        f"recovered, {outcome}; `aodix repair` writes a sound project"
    )


def zeroed_events(count: int) -> str:
    return f"{counted(count, 'event')} are overwritten with zeros, so their notes and calls are lost"


def foreign_record(instance: Instance) -> str:
    return (
        f"the record of {instance.label} fits no shape that Aodix writes, so Aodix would not load it; its wires "
        "are read, and its settings are only kept. `aodix instance replace --force` puts a plugin in its place"
    )


def plugin(instance: Instance) -> str:
    return f"{instance.file_name or '(no path)'} [{plugin_id(instance.unique_id)}]"


def state(instance: Instance) -> str:
    if isinstance(instance.state, ChunkState):
        kind = "chunk" if instance.standard == "VST2" else instance.standard
        return f"{kind}, {counted(len(instance.state.data), 'byte')}"
    if isinstance(instance.state, OpaqueState):
        return f"unknown shape, {counted(len(instance.state.data), 'byte')}"
    return counted(len(instance.programs), "program") if instance.programs else "none"


def remarks(instance: Instance) -> list[str]:
    facts = {
        "muted": instance.muted,
        "bypassed": instance.bypassed,
        "ambiguous": instance.layout == "ambiguous",
    }
    return [word for word, holds in facts.items() if holds]


def level(wire: Wire) -> str:
    return f"velocity x{wire.gain:g}" if wire.kind == "midi" else decibels(wire.amplitude)


def wire(project: Project, one: Wire) -> str:
    source, target = project.label(one.source), project.label(one.target)
    if one.kind == "midi":
        return f"MIDI wire {source} -> {target}"
    return f"wire {source} pin {one.source_pin} -> {target} pin {one.target_pin}"


def connections(wires: Iterable[Wire]) -> dict[tuple[Node, Node, WireKind], list[Wire]]:
    """The wires between each two boxes, by kind."""
    grouped: defaultdict[tuple[Node, Node, WireKind], list[Wire]] = defaultdict(list)
    for one in wires:
        grouped[one.source, one.target, one.kind].append(one)
    return dict(grouped)


def connection_details(wires: Sequence[Wire]) -> str:
    """What sets a connection apart from left and right at full gain; empty if nothing does."""
    details = []
    if wires[0].kind == "midi":
        details.append("MIDI")
    elif not is_stereo_pair(wires):
        pins = sorted((one.source_pin, one.target_pin) for one in wires)
        listed = " ".join(f"{source}>{target}" for source, target in pins[:4])
        details.append(f"pins {listed}{(' ...' if len(pins) > 4 else '')}")
    if any(one.gain != 1 for one in wires):
        details.append(" / ".join(list(dict.fromkeys(level(one) for one in wires))[:4]))
    return ", ".join(details)


def destinations(project: Project, source: Node) -> list[str]:
    lines = []
    for (_, target, _), wires in connections(one for one in project.wires if one.source == source).items():
        details = connection_details(wires)
        lines.append(project.label(target) + (f" ({details})" if details else ""))
    return lines
