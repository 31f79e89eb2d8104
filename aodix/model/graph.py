"""Questions about a set of wires."""

from collections import defaultdict, deque
from collections.abc import Iterable

from aodix.model.wire import OUTPUT, Node, Wire


class Graph:
    """Which boxes lead to which, whatever the pins."""

    def __init__(self, links: Iterable[tuple[Node, Node]]) -> None:
        self._targets: defaultdict[Node, dict[Node, None]] = defaultdict(dict)
        for source, target in links:
            self._targets[source][target] = None

    @classmethod
    def of(cls, wires: Iterable[Wire]) -> "Graph":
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
        previous = self.reachable(start)
        if end not in previous:
            return None
        path = [end, previous[end]]
        while path[-1] != start:
            path.append(previous[path[-1]])
        return path[::-1]

    def loops(self) -> list[list[Node]]:
        """A feedback loop through every box that is in one; each ends where it starts."""
        loops: list[list[Node]] = []
        for node in list(self._targets):
            if not any(node in loop for loop in loops) and (loop := self.path(node, node)):
                loops.append(loop)
        return loops

    def links_in_loops(self) -> set[tuple[Node, Node]]:
        onward = {node: self.reachable(node) for node in self._targets}
        return {(a, b) for a, targets in self._targets.items() for b in targets if a in onward.get(b, ())}

    def reaches_output(self, start: Node) -> bool:
        return OUTPUT in self.reachable(start)
