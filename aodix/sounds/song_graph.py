"""The instances and wires that sound in a song. Renders and the stems in DAW exports both follow this."""

from collections.abc import Iterable

from aodix.model.instance import Instance
from aodix.model.project import Project
from aodix.model.values import NAME_SIZE
from aodix.model.wire import MASTER_PINS, OUTPUT, Graph, Wire
from aodix.support import codepages
from aodix.timeline import Timeline


class SongGraph:
    """The instances and wires of a song as they play.

    A slot whose plugin damage took, or that never had one, gets a stereo instance that is wired to the master.
    `running` has each slot that runs, in Aodix's order, with the length of the longest chain before it.
    """

    def __init__(self, project: Project, timeline: Timeline) -> None:
        self.instances, self.wires = project.slots(), list(project.wires)
        played = {note.instance for note in timeline.notes} | {each.instance for each in timeline.messages}
        fed = {wire.target for wire in self.wires if wire.kind == "audio" and isinstance(wire.target, int)}
        for slot in sorted((played | fed) - self.instances.keys()):
            if project.may_have_lost(slot) or not project.instances:
                name = codepages.shorten(
                    timeline.instance_names.get(slot, "(unknown plugin)"), NAME_SIZE, "utf-8"
                )
                self.instances[slot] = Instance(slot=slot, name=name, outputs=2)
                self.wires += [
                    Wire(source=slot, source_pin=pin, target=OUTPUT, target_pin=pin) for pin in (0, 1)
                ]
        self.running = _running_order(self.instances, self.wires)
        self._audio_wires = [wire for wire in self.wires if wire.kind == "audio"]
        self._feeding = Graph((wire.target, wire.source) for wire in self.wires if wire.kind == "midi")

    def master_pins(self) -> list[int]:
        """The pins of the master output that have a wire."""
        return sorted(
            {w.target_pin for w in self._audio_wires if w.target == OUTPUT and w.target_pin < MASTER_PINS}
        )

    def mix_pins(self, *, as_aodix: bool) -> list[int]:
        """The master pins that a mix has channels for. Aodix's bounce has one for each that is wired.

        A lone channel would be heard on both sides, so otherwise it gets its silent partner.
        """
        wired = self.master_pins()
        if len(wired) == 1 and not as_aodix:
            left = wired[0] - wired[0] % 2
            return [left, left + 1]
        return wired or [0, 1]

    def wired_pins(self, slot: int) -> list[int]:
        """The slot's outputs that have an audio wire."""
        return sorted({wire.source_pin for wire in self._audio_wires if wire.source == slot})

    def stem_pins(self, slot: int) -> list[int]:
        """The outputs that its stem holds: those with a wire, or the first two where none has one."""
        return self.wired_pins(slot) or list(range(min(self.instances[slot].outputs, 2)))

    def stand_in_pins(self, slot: int) -> list[int]:
        """The outputs for a stand-in's left and right. A drum machine may be wired only from later ones."""
        wired = self.wired_pins(slot)
        return wired[:2] if wired and wired[0] > 1 else list(range(min(self.instances[slot].outputs, 2)))

    def wires_to_master(self, slot: int) -> list[Wire]:
        """The audio wires from the slot straight to the master."""
        return [
            w
            for w in self._audio_wires
            if (w.source, w.target) == (slot, OUTPUT) and w.target_pin < MASTER_PINS
        ]

    def reaches_master(self, slot: int) -> bool:
        """Whether wires lead from it to the master, through no muted effect."""
        silenced = {each.slot for each in self.instances.values() if each.silenced}
        return Graph.of(wire for wire in self._audio_wires if wire.source not in silenced).reaches_output(
            slot
        )

    def gets_audio(self, slot: int) -> bool:
        """Whether an audio wire leads into the slot."""
        return any(wire.target == slot for wire in self._audio_wires)

    def only_sends_notes(self, slot: int) -> bool:
        """Whether MIDI wires and no audio wires leave the slot, as with an arpeggiator."""
        return not self.wired_pins(slot) and any(w.source == slot and w.kind == "midi" for w in self.wires)

    def feeds_effects(self, slot: int) -> bool:
        """Whether an audio wire leads from the slot to an instance."""
        return any(wire.source == slot and wire.target in self.instances for wire in self._audio_wires)

    def takes_notes(self, slot: int) -> bool:
        """Whether it makes audio from notes alone, at least once it is not muted."""
        instance = self.instances[slot]
        return bool(instance.outputs) and not (
            instance.bypassed or self.gets_audio(slot) or self.only_sends_notes(slot)
        )

    def plays_notes(self, slot: int) -> bool:
        """Whether it `takes_notes` and is not muted."""
        return self.takes_notes(slot) and not self.instances[slot].muted

    def is_heard(self, slot: int) -> bool:
        """Whether it `plays_notes` and has an output that is wired."""
        return self.plays_notes(slot) and bool(self.wired_pins(slot))

    def note_sources(self, slot: int) -> set[int]:
        """The slot itself, and all that feed it by MIDI wires."""
        return {slot, *(node for node in self._feeding.reachable(slot) if isinstance(node, int))}


def _running_order(slots: Iterable[int], wires: Iterable[Wire]) -> dict[int, int]:
    """The slots that run, in order, each with its depth.

    Aodix sweeps the slots upwards, again and again. A feedback loop and all that it feeds never run.
    """
    waiting: dict[int, set[int]] = {slot: set() for slot in sorted(slots)}
    for wire in wires:
        if isinstance(wire.source, int) and isinstance(wire.target, int) and wire.source != wire.target:
            waiting.get(wire.target, set()).add(wire.source)
    order: dict[int, int] = {}
    while True:
        before = len(order)
        for slot, sources in waiting.items():
            if slot not in order and sources <= order.keys():
                order[slot] = max((order[source] + 1 for source in sources), default=0)
        if len(order) == before:
            return order
