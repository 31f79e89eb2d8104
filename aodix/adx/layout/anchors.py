"""Where a record can end: before the empty slots that lead up to another record's head, or to the master.

Heads are easy to recognise, so they bound each record's readings, and an odd one costs its neighbours nothing.
"""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from aodix.adx.layout import costs
from aodix.adx.layout.table import HEAD, Table
from aodix.structs import COUNT

_PATH = rb"(?=[A-Za-z]:[\\/]|\\\\|/[A-Za-z]|[^\x01-\x1f]{260}|[^\0-\x1f]{1,255}\.[Dd][Ll][Ll]\0)"
_DRIVE = re.compile(rb":(?<=[^\0][A-Za-z]:)[\\/]")
_MOST_TRIED = 6


class Tolerance(NamedTuple):
    """How far from the usual a record may be and still be considered."""

    beam: float
    head_cost: float
    last_zeros: int  # at the end of a controller table, where they look like empty slots


# The wide one is tried only where the usual one finds no sure answer.
USUAL, WIDE = Tolerance(24, 11, 2), Tolerance(60, 27, 8)
# Left-overs in a controller table are often zeros.
LEFT_OVER_ZEROS = 64


class Anchors:
    """The places of a table that are easy to recognise: the heads of records, and the master's start."""

    def __init__(self, table: Table, flags: bytes, tolerance: Tolerance) -> None:
        """Find the anchors. `flags` are the bytes that a record of this table usually starts with."""
        self.table = table
        self.tolerance = tolerance
        data, last = table.data, table.end - HEAD.size
        found = set()
        for flag in flags:
            for match in _flagged(flag).finditer(data, table.start, table.end):
                table.budget.spend(3)
                found.add(match.start())
        if tolerance.head_cost > costs.ODD_FLAG:
            for match in _DRIVE.finditer(data, table.start, table.end):
                table.budget.spend(3)
                found.add(match.start() - 1 - HEAD.offset("path"))
        if (first := table.start + table.zeros(table.start)) <= last and data[first]:
            found.add(first)
        priced = ((at, costs.head(data, at, flags)) for at in sorted(found) if table.start <= at <= last)
        self.heads = {at: cost for at, cost in priced if cost <= tolerance.head_cost}
        self.masters = table.master_starts()
        self._all = sorted({*self.heads, *self.masters})
        self._clear_heads = [at for at, cost in self.heads.items() if cost <= costs.CLEAR_HEAD + 2]
        self._zeros_from: dict[int, int] = {}

    def ends(self, at: int, last_zeros: int) -> Iterator[int]:
        """The ends that a controller table can have if it starts at `at` or, after values, later."""
        first = bisect_left(self._all, at)
        for anchor in self._all[first : first + _MOST_TRIED]:
            earliest = max(self._start_of_zeros(anchor), at)
            latest = min(earliest + last_zeros, anchor)
            yield from range(max(earliest, anchor - COUNT + 1), latest + 1)
            if self.heads.get(anchor, costs.DOUBTFUL) <= costs.CLEAR_HEAD:
                return

    def follows(self, end: int) -> bool:
        """Whether only empty slots lie between `end` and an anchor."""
        index = bisect_left(self._all, end)
        return index < len(self._all) and self._start_of_zeros(self._all[index]) <= end

    def next_clear_head(self, after: int) -> int | None:
        """The offset of the first head after `after` that is clearly one, if there is one."""
        index = bisect_right(self._clear_heads, after)
        return self._clear_heads[index] if index < len(self._clear_heads) else None

    def _start_of_zeros(self, anchor: int) -> int:
        if anchor not in self._zeros_from:
            start = max(anchor - COUNT - LEFT_OVER_ZEROS, self.table.start)
            self._zeros_from[anchor] = start + len(self.table.data[start:anchor].rstrip(b"\0"))
        return self._zeros_from[anchor]


@cache
def _flagged(flag: int) -> re.Pattern[bytes]:
    """The pattern that finds this flag before a path.

    A pattern that starts with one fixed byte is searched many times faster.
    """
    return re.compile(re.escape(bytes([flag])) + _PATH)
