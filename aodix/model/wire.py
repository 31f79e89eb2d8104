"""One mono audio connection or one MIDI connection, and the graph that many of them form."""

import math
from collections import defaultdict, deque
from collections.abc import Iterable
from typing import Annotated, ClassVar, Final, Literal

from aodix.model.values import Gain
from aodix.support.basemodel import Byte, Model, Range

INPUT: Final = "input"
OUTPUT: Final = "output"
MASTER_PINS = 32

WireKind = Literal["audio", "midi"]
# A slot, or one of the master's two sides.
Node = int | Literal["input", "output"]


class Wire(Model):
    """A connection for audio or MIDI, from one pin to another.

    `gain` is Aodix's 0 to 1 value. On a MIDI wire it scales note velocities.
    """

    kind: WireKind = "audio"
    source: Annotated[int | Literal["input"], Range(0, 255, INPUT)]
    source_pin: Byte = 0
    target: Annotated[int | Literal["output"], Range(0, 255, OUTPUT)]
    target_pin: Annotated[int, Range(0, 0x7FFF)] = 0
    gain: Gain = 1.0

    _checked_when_written: ClassVar[frozenset[str]] = frozenset({"gain"})  # a file can hold any float

    @property
    def amplitude(self) -> float:
        """What an audio wire multiplies the signal by. A gain that is no number counts as 0."""
        amplitude = self.gain * self.gain
        return amplitude if amplitude < float("inf") else 0.0

    @property
    def db(self) -> float:
        """The level of an audio wire in decibels: 0 at gain 1, and minus infinity at gain 0."""
        return 20 * math.log10(self.amplitude) if self.amplitude else -math.inf

    @property
    def ends(self) -> tuple[WireKind, Node, int, Node, int]:
        """Its kind, source and target with their pins: all that tells it from other wires."""
        return (self.kind, self.source, self.source_pin, self.target, self.target_pin)

    @property
    def file_order(self) -> tuple[int, bool, int]:
        """The key that sorts wires as the file stores them."""
        return (256 if self.source == INPUT else self.source, self.kind == "midi", self.source_pin)


def is_stereo_pair(wires: Iterable[Wire]) -> bool:
    """Whether these wires between two boxes feed left and right plainly, from a stereo or a mono source."""
    pins = sorted((wire.source_pin, wire.target_pin) for wire in wires)
    return pins in ([(0, 0), (1, 1)], [(0, 0), (0, 1)])


class Graph:
    """Which boxes lead to which, whatever the pins."""

    def __init__(self, links: Iterable[tuple[Node, Node]]) -> None:
        self._targets: defaultdict[Node, dict[Node, None]] = defaultdict(dict)
        for source, target in links:
            self._targets[source][target] = None

    @classmethod
    def of(cls, wires: Iterable[Wire]) -> "Graph":
        """The graph that these wires form."""
        return cls((wire.source, wire.target) for wire in wires)

    def reachable(self, start: Node) -> dict[Node, Node]:
        """Each box that `start` leads to, nearest first, with the box before it on a shortest way."""
        previous: dict[Node, Node] = {}
        pending = deque([start])
        while pending:
            node = pending.popleft()
            for target in self._targets.get(node, ()):
                if target not in previous:
                    previous[target] = node
                    pending.append(target)
        return previous

    def path(self, start: Node, end: Node) -> list[Node] | None:
        """The boxes on a shortest way from `start` to `end`, both included, or None if there is no way."""
        previous = self.reachable(start)
        if end not in previous:
            return None
        path = [end, previous[end]]
        while path[-1] != start:
            path.append(previous[path[-1]])
        return path[::-1]

    def loops(self) -> list[list[Node]]:
        """Enough feedback loops to include every box that is in one. Each ends where it starts."""
        loops: list[list[Node]] = []
        for node in list(self._targets):
            if not any(node in loop for loop in loops) and (loop := self.path(node, node)):
                loops.append(loop)
        return loops

    def links_in_loops(self) -> set[tuple[Node, Node]]:
        """Each pair of source and target that is part of a feedback loop."""
        onward = {node: self.reachable(node) for node in self._targets}
        return {(a, b) for a, targets in self._targets.items() for b in targets if a in onward.get(b, ())}

    def reaches_output(self, start: Node) -> bool:
        """Whether `start` leads to the master output."""
        return OUTPUT in self.reachable(start)
