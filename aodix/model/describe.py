"""Parts of a project in words, for tables, pages and messages."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from aodix.model.instance import ChunkState, Instance, OpaqueState
from aodix.model.project import Project
from aodix.model.wire import Node, Wire, WireKind, is_stereo_pair
from aodix.support.messages import Message, Remedy
from aodix.support.words import counted, decibels
from aodix.timeline import Timeline

# In plain words, and its detail.
REVERSED_MAGIC = ("the start of the file is damaged, so Aodix refuses it", "it starts with ADX4 for 4XDA")
_KEY_NAMES = ("C-", "C#", "D-", "D#", "E-", "F-", "F#", "G-", "G#", "A-", "A#", "B-")


def key_name(key: int) -> str:
    """A key as Aodix shows it: 60 is `C-5`."""
    return f"{_KEY_NAMES[key % 12]}{key // 12}"


def position(ticks: int, ppqn: int, beats_per_bar: int) -> str:
    """A time as bar:beat:tick, each counted from zero."""
    beats, tick = divmod(ticks, ppqn)
    bar, beat = divmod(beats, beats_per_bar)
    return f"{bar}:{beat}:{tick:03}"


def plugin_id(unique_id: int) -> str:
    """A plugin's ID as four letters, or as hex digits if those would not be printable."""
    letters = unique_id.to_bytes(4, "big").decode("latin-1")
    return letters if letters.isascii() and letters.isprintable() else f"0x{unique_id:08X}"


def tempo_range(timeline: Timeline) -> str:
    """The tempo of a song, or its slowest and fastest: `90 to 120 BPM`."""
    slowest, fastest = (round(pick(tempo.bpm for tempo in timeline.tempos), 2) for pick in (min, max))
    return f"{slowest:g} BPM" if slowest == fastest else f"{slowest:g} to {fastest:g} BPM"


def damage(project: Project) -> Message:
    """The warning for a damaged project: where the damage is, and what is lost by it."""
    found = project.damage
    assert found
    faults = "; ".join(found.faults[:3]) + ("; ..." if len(found.faults) > 3 else "")
    if found.missing_events:
        line = f"{faults}; those are read, but the rest and all plugins are lost"
        return Message(line, "the file is cut short, so some notes and all plugins are lost", faults)
    if found.is_harmless and "overwritten-shapes" in found.kinds:
        cost = "Aodix plays the song, but cannot skip a missing plugin"
        line = f"{faults}; {cost}; `aodix repair` mends that"
        return Message(line, f"the end of the file is damaged: {cost}", faults, Remedy.REPAIR)
    lost = ", ".join(f"{slot:02X}" for slot in found.lost_slots)
    outcome = plain = "no plugin is lost"
    if found.slots_hidden and lost:
        outcome = f"lost: slot {lost}, and any there that nothing used"
        which = f"plugins in slots {lost} are" if found.lost_slots[1:] else f"plugin in slot {lost} is"
        plain = f"the {which} lost, and unused plugins in the damaged part may be lost too"
    elif found.slots_hidden:
        outcome = plain = "unused plugins may be lost"
    line = (
        f"the instance table cannot be read in full ({faults}); {counted(len(project.instances), 'instance')} "
        f"recovered, {outcome}; `aodix repair` writes an undamaged copy"
    )
    return Message(line, f"the file is damaged where it keeps its plugins: {plain}", faults, Remedy.REPAIR)


def ambiguous(instance: Instance, line: str) -> Message:
    """A `line` about an instance whose layout is ambiguous, as a message that also has plain words."""
    plain = f"an old project does not say where the settings of {instance.label} end, so aodix had to guess"
    return Message(line, plain, line)


def zeroed_events(count: int) -> str:
    """The warning that `count` events are overwritten with zeros."""
    return f"{counted(count, 'event')} are overwritten with zeros, so their notes and calls are lost"


def foreign_record(instance: Instance) -> Message:
    """The warning for an instance that another program wrote, in no shape of Aodix's."""
    detail = f"the record of {instance.label} fits no shape that Aodix writes"
    return Message(
        f"{detail}, so Aodix would not load it; its wires are read, and its settings are only kept. "
        "`aodix instance replace --force` puts a plugin in its place",
        f"another program saved {instance.label}, so its settings cannot be used and Aodix would not load it",
        detail,
    )


def plugin(instance: Instance) -> str:
    """The file name and ID of an instance's plugin."""
    return f"{instance.file_name or '(no path)'} [{plugin_id(instance.unique_id)}]"


def state(instance: Instance) -> str:
    """The kind and size of an instance's saved settings."""
    if isinstance(instance.state, ChunkState):
        kind = "chunk" if instance.standard == "VST2" else instance.standard
        return f"{kind}, {counted(len(instance.state.data), 'byte')}"
    if isinstance(instance.state, OpaqueState):
        return f"unknown shape, {counted(len(instance.state.data), 'byte')}"
    return counted(len(instance.programs), "program") if instance.programs else "none"


def remarks(instance: Instance) -> list[str]:
    """Those of the words muted, bypassed and ambiguous that apply to an instance."""
    facts = {
        "muted": instance.muted,
        "bypassed": instance.bypassed,
        "ambiguous": instance.layout == "ambiguous",
    }
    return [word for word, holds in facts.items() if holds]


def level(wire: Wire) -> str:
    """The gain of a wire: in dB for audio, and as a factor of the velocity for MIDI."""
    return f"velocity x{wire.gain:g}" if wire.kind == "midi" else decibels(wire.amplitude)


def wire(project: Project, one: Wire) -> str:
    """A wire, named by its source and target."""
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
    """A line for each connection that leaves `source`: its target, and any details."""
    lines = []
    for (_, target, _), wires in connections(one for one in project.wires if one.source == source).items():
        details = connection_details(wires)
        lines.append(project.label(target) + (f" ({details})" if details else ""))
    return lines
