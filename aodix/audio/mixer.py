"""Runs the instances in Aodix's order and adds their sound along the wires, in 32-bit floats."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from aodix.audio.players import Channels, Played, Player, Samples
from aodix.audio.schedule import Cue, Span
from aodix.errors import PluginError
from aodix.model.instance import Instance
from aodix.model.wire import OUTPUT, Node, Wire


def running_order(slots: Iterable[int], wires: Iterable[Wire]) -> dict[int, int]:
    """Each slot that runs, in order, with the length of the longest chain before it.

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


@dataclass
class _Work:
    span: Span
    depth: int = 0
    played: dict[Node, Played] = field(default_factory=dict)


class Mixer:
    """Each depth of the graph works on a later span than the one behind it, so a chain runs side by side.

    `on_failure` gives the player that takes over from a plugin, and `on_output` gets each instance's sound.
    """

    def __init__(
        self,
        instances: Mapping[int, Instance],
        wires: Sequence[Wire],
        players: dict[int, Player],
        on_failure: Callable[[int, Span, PluginError], Player],
        on_output: Callable[[int, Span, Channels], None],
    ) -> None:
        self.instances, self.players = instances, players
        self.on_failure, self.on_output = on_failure, on_output
        self.depths = running_order(instances, wires)
        self.deepest = max(self.depths.values(), default=0)
        place: dict[Node, int] = {slot: index for index, slot in enumerate(self.depths)}
        self.incoming: defaultdict[Node, list[Wire]] = defaultdict(list)
        self.needed_until: dict[Node, int] = dict(self.depths.items())
        live = [
            w
            for w in wires
            if w.source in place and w.source != w.target and (w.target in place or w.target == OUTPUT)
        ]
        for wire in sorted(live, key=lambda wire: (place[wire.source], wire.source_pin)):
            self.incoming[wire.target].append(wire)
            depth = self.depths[wire.target] if isinstance(wire.target, int) else self.deepest + 1
            self.needed_until[wire.source] = max(self.needed_until[wire.source], depth)

    def mix(self, spans: Iterable[Span]) -> Iterator[tuple[Span, Channels]]:
        """Each span with the master's channels."""
        working: deque[_Work] = deque()
        source = iter(spans)
        while True:
            if span := next(source, None):
                working.append(_Work(span))
            if not working:
                return
            jobs = [
                (work, slot, self._audio_for(slot, work), self._cues_for(slot, work))
                for work in working
                for slot, depth in self.depths.items()
                if depth == work.depth
            ]
            for work, slot, inputs, cues in jobs:
                self.players[slot].begin(work.span, inputs, cues)
            for work, slot, inputs, cues in jobs:
                work.played[slot] = self._finish(slot, work.span, inputs, cues)
            for work in working:
                work.played = {
                    s: each for s, each in work.played.items() if self.needed_until[s] > work.depth
                }
                work.depth += 1
            if working[0].depth > self.deepest:
                work = working.popleft()
                yield work.span, self._audio_for(OUTPUT, work)

    def _finish(self, slot: int, span: Span, inputs: Channels, cues: list[Cue]) -> Played:
        try:
            played = self.players[slot].finish(span, inputs, cues)
        except PluginError as error:
            self.players[slot] = self.on_failure(slot, span, error)
            played = self.players[slot].finish(span, inputs, cues)
        # Either way the plugin runs, and its MIDI output is heard.
        if self.instances[slot].bypassed:
            played = played._replace(audio=inputs)
        elif self.instances[slot].muted:
            played = played._replace(audio={})
        self.on_output(slot, span, played.audio)
        return played

    def _audio_for(self, node: Node, work: _Work) -> Channels:
        summed: dict[int, Samples] = {}
        for wire in self.incoming[node]:
            if (
                wire.kind == "audio"
                and (samples := work.played[wire.source].audio.get(wire.source_pin)) is not None
            ):
                if wire.gain != 1:
                    gain = np.float32(wire.gain if wire.amplitude else 0)
                    samples = samples * (gain * gain)
                summed[wire.target_pin] = (
                    summed[wire.target_pin] + samples if wire.target_pin in summed else samples
                )
        return summed

    def _cues_for(self, slot: int, work: _Work) -> list[Cue]:
        cues = list(work.span.cues.get(slot, ()))
        for wire in self.incoming[slot]:
            if wire.kind == "midi":
                cues += [_along(wire, cue) for cue in work.played[wire.source].midi]
        # Parameters come first, in the order that they were set.
        return sorted(cues, key=lambda cue: (cue.block, max(cue.frame, -1)))


def _along(wire: Wire, cue: Cue) -> Cue:
    """Even a note-on of velocity 0 comes out of a MIDI wire as a note."""
    if cue.data[0] & 0xF0 != 0x90:
        return cue
    velocity = float(np.float32(cue.data[2]) * np.float32(wire.gain if wire.amplitude else 0))
    return cue._replace(data=cue.data[:2] + bytes([int(min(max(velocity, 1), 127))]))
