"""Lays out a directed graph in columns, so that it reads from left to right."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from graphlib import TopologicalSorter
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from aodix.model.wire import OUTPUT, Node

_GAP = 14
_LANE_HEIGHT = 4
_SWEEPS = 8


class Lane(NamedTuple):
    """The place where the links to `target` cross a column. They share it, which keeps dense graphs readable."""

    target: Node
    column: int


class Layers:
    """Arranges a graph without loops in columns. `columns` and `centres` place every box and every `Lane`."""

    def __init__(self, heights: Mapping[Node, float], links: Sequence[tuple[Node, Node]]) -> None:
        targets: dict[Node, list[Node]] = {node: [] for node in heights}
        for source, target in links:
            targets[source].append(target)
        depth: dict[Node, int] = {}
        for node in TopologicalSorter(targets).static_order():
            depth[node] = (
                0 if node == OUTPUT else 1 + max((depth[target] for target in targets[node]), default=0)
            )
        last = max(depth.values())
        self.columns: dict[Hashable, int] = {node: last - depth[node] for node in heights}
        self._heights: dict[Hashable, float] = {node: height for node, height in heights.items()}  # noqa: C416
        self._before: defaultdict[Hashable, dict[Hashable, None]] = defaultdict(dict)
        self._after: defaultdict[Hashable, dict[Hashable, None]] = defaultdict(dict)
        for source, target in links:
            for left, right in pairwise([source, *self.lanes(source, target), target]):
                known = right in self._before and isinstance(right, Lane)
                self._after[left][right] = self._before[right][left] = None
                if known:
                    break
                if isinstance(right, Lane):
                    self.columns[right], self._heights[right] = right.column, _LANE_HEIGHT
        self.centres: dict[Hashable, float] = dict.fromkeys(self.columns, 0.0)
        self._arrange(last)

    def lanes(self, source: Node, target: Node) -> list[Lane]:
        return [Lane(target, column) for column in range(self.columns[source] + 1, self.columns[target])]

    def _arrange(self, last: int) -> None:
        stacks: list[list[Hashable]] = [[] for _ in range(last + 1)]
        for item, column in self.columns.items():
            stacks[column].append(item)
        for sweep in range(_SWEEPS):
            neighbours, order = (self._before, stacks) if sweep % 2 else (self._after, stacks[::-1])
            for stack in order:
                wishes = {item: fmean(self.centres[n] for n in neighbours[item] or [item]) for item in stack}
                stack.sort(key=wishes.__getitem__)
                self._stack(stack, wishes)
        top = min(centre - self._heights[item] / 2 for item, centre in self.centres.items())
        self.centres = {item: centre - top for item, centre in self.centres.items()}
        self.height = max(centre + self._heights[item] / 2 for item, centre in self.centres.items())

    def _stack(self, stack: list[Hashable], wishes: dict[Hashable, float]) -> None:
        """Places the boxes of a column as near their wishes as they can be. Neighbours that would overlap move as
        one.
        """
        offsets, bottom = [], 0.0
        groups: list[tuple[float, int]] = []  # mean shift and size
        for item in stack:
            offsets.append(bottom + self._heights[item] / 2)
            bottom += self._heights[item] + _GAP
            shift, size = wishes[item] - offsets[-1], 1
            while groups and groups[-1][0] > shift:
                above, count = groups.pop()
                shift, size = (above * count + shift * size) / (count + size), count + size
            groups.append((shift, size))
        shifts = (shift for shift, size in groups for _ in range(size))
        for item, offset, shift in zip(stack, offsets, shifts, strict=True):
            self.centres[item] = offset + shift
