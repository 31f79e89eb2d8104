"""Runs the instances in Aodix's order and adds their audio along the wires, in 32-bit floats."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from aodix.audio.lineup import Lineup
from aodix.audio.players import Channels, Played, Samples, SlotInput
from aodix.audio.schedule import MidiCue, Span
from aodix.errors import PluginError
from aodix.model.wire import OUTPUT, Node, Wire
from aodix.support.midi import HIGHEST_VALUE, NOTE_ON, kind_of


@dataclass
class _SpanInWork:
    span: Span
    depth: int = 0
    played: dict[Node, Played] = field(default_factory=dict)


class Mixer:
    """Mixes a song span by span. `on_output` gets the audio of each instance, after mute and bypass.

    Each depth of the graph works on a later span than the one behind it, so a chain runs side by side.
    """

    def __init__(self, lineup: Lineup, on_output: Callable[[int, Span, Channels], None]) -> None:
        self.lineup, self.on_output, self.depths = lineup, on_output, lineup.graph.running
        self.deepest = max(self.depths.values(), default=0)
        place: dict[Node, int] = {slot: index for index, slot in enumerate(self.depths)}
        self.incoming: defaultdict[Node, list[Wire]] = defaultdict(list)
        self.needed_until: dict[Node, int] = dict(self.depths.items())
        live = [
            wire
            for wire in lineup.graph.wires
            if wire.source in place
            and wire.source != wire.target
            and (wire.target in place or wire.target == OUTPUT)
        ]
        for wire in sorted(live, key=lambda wire: (place[wire.source], wire.source_pin)):
            self.incoming[wire.target].append(wire)
            depth = self.depths[wire.target] if isinstance(wire.target, int) else self.deepest + 1
            self.needed_until[wire.source] = max(self.needed_until[wire.source], depth)

    def mix(self, spans: Iterable[Span]) -> Iterator[tuple[Span, Channels]]:
        """Plays the spans, and yields each with the master's channels."""
        working: deque[_SpanInWork] = deque()
        source, mixed = iter(spans), None
        upcoming = next(source, None)
        while upcoming or working:
            if upcoming:
                working.append(_SpanInWork(upcoming))
            jobs = [
                (work, slot, self._input_of(slot, work))
                for work in working
                for slot, depth in self.depths.items()
                if depth == work.depth
            ]
            for work, slot, given in jobs:
                self.lineup.players[slot].begin(work.span, given)
            # While the hosts are at work, the last span is written and the next is made.
            if mixed:
                yield mixed.span, self._audio_for(OUTPUT, mixed)
            upcoming = next(source, None)
            for work, slot, given in jobs:
                work.played[slot] = self._finish(slot, work.span, given)
            for work in working:
                work.played = {
                    s: each for s, each in work.played.items() if self.needed_until[s] > work.depth
                }
                work.depth += 1
            mixed = working.popleft() if working[0].depth > self.deepest else None
        if mixed:
            yield mixed.span, self._audio_for(OUTPUT, mixed)

    def _finish(self, slot: int, span: Span, given: SlotInput) -> Played:
        lineup = self.lineup
        try:
            played = lineup.players[slot].finish(span, given)
        except PluginError as error:
            lineup.take_over(slot, span, error)
            played = lineup.players[slot].finish(span, given)
        lineup.listen(slot, given, played)
        # Either way the plugin runs, and its MIDI output is heard.
        if lineup.graph.instances[slot].bypassed:
            played = played._replace(audio=given.audio)
        elif lineup.graph.instances[slot].muted:
            played = played._replace(audio={})
        self.on_output(slot, span, played.audio)
        return played

    def _input_of(self, slot: int, work: _SpanInWork) -> SlotInput:
        _, own, changes = SlotInput.of(work.span, slot)
        midi = list(own)
        for wire in self.incoming[slot]:
            if wire.kind == "midi":
                midi += [_along(wire, cue) for cue in work.played[wire.source].midi]
        midi.sort(key=lambda cue: (cue.block, cue.frame))
        return SlotInput(self._audio_for(slot, work), midi, changes)

    def _audio_for(self, node: Node, work: _SpanInWork) -> Channels:
        summed: dict[int, Samples] = {}
        for wire in self.incoming[node]:
            samples = work.played[wire.source].audio.get(wire.source_pin)
            if wire.kind == "audio" and samples is not None:
                pin, scratch = wire.target_pin, None
                if wire.gain != 1:
                    gain = _gain_of(wire)
                    samples = scratch = samples * (gain * gain)
                summed[pin] = np.add(summed[pin], samples, out=scratch) if pin in summed else samples
        return summed


def _gain_of(wire: Wire) -> np.float32:
    return np.float32(wire.gain if wire.amplitude else 0)


def _along(wire: Wire, cue: MidiCue) -> MidiCue:
    """A cue as it comes out of a MIDI wire, which scales velocities. Even velocity 0 comes out as a note."""
    if kind_of(cue.data) != NOTE_ON:
        return cue
    velocity = float(np.float32(cue.data[2]) * _gain_of(wire))
    return cue._replace(data=cue.data[:2] + bytes([int(min(max(velocity, 1), HIGHEST_VALUE))]))
