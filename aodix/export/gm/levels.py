"""How loud each instance's notes are at the master, if every effect passes its input on unchanged."""

from collections import defaultdict

from aodix.model.describe import connections
from aodix.model.project import Project
from aodix.model.wire import OUTPUT, Node


def levels_at_master(project: Project, *, heed_mutes: bool = True) -> dict[int, float]:
    """Amplitudes by slot. Where nothing is wired to the master, or the way there is lost, it is 1."""
    slots = project.slots()
    feeds: defaultdict[tuple[Node, str], list[tuple[Node, float]]] = defaultdict(list)
    for (source, target, kind), wires in connections(project.wires).items():
        sides = max(len({wire.source_pin for wire in wires}), len({wire.target_pin for wire in wires}))
        feeds[source, kind].append((target, sum(wire.amplitude for wire in wires) / sides))
    unmixed = not any(wire.target == OUTPUT for wire in project.wires)
    onward: dict[Node, float] = {OUTPUT: 1.0}

    def from_outputs(slot: int) -> float:
        if slot not in onward:
            onward[slot] = 0.0  # ends a feedback loop
            total = 0.0
            for target, amplitude in feeds[slot, "audio"]:
                effect = slots.get(target) if isinstance(target, int) else None
                if effect is None:
                    is_heard = not isinstance(target, int) or project.may_have_lost(target)
                    total += amplitude if is_heard else 0
                elif not (heed_mutes and effect.silenced):
                    total += amplitude * from_outputs(effect.slot)
            onward[slot] = min(total, 16)
        return onward[slot]

    def of_notes(slot: int) -> float:
        # A bypassed instrument passes on its input, which is silence.
        if heed_mutes and (slots[slot].muted or slots[slot].bypassed):
            return 0.0
        return 1.0 if unmixed else from_outputs(slot)

    levels = {slot: of_notes(slot) for slot in slots}
    # An arpeggiator is heard through what it plays. Each pass follows one more MIDI wire.
    midi_only = [slot for slot in slots if feeds[slot, "midi"] and not feeds[slot, "audio"]]
    for _ in midi_only:
        for slot in midi_only:
            levels[slot] = max(
                levels.get(to, 0.0) if isinstance(to, int) else 0.0 for to, _ in feeds[slot, "midi"]
            )
    return levels
