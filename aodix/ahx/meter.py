"""Lays rows on a musical grid. The tempo follows each row's length, so the timing stays true."""

from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

from aodix.ahx.sequence import Row
from aodix.timeline import SLOWEST_EVENT_TEMPO, PlayedTempo

PPQN = 960
_USUAL_TEMPOS = (60, 200)


class Run(NamedTuple):
    """Rows played straight through one position. Times are in MIDI ticks."""

    position: int
    start: int
    end: int


class Meter:
    """The tempos, times and bars in which a list of rows is written as MIDI.

    Rows too slow or, with `fastest_bpm`, too fast for a tempo take more or less of the grid.
    """

    def __init__(self, rows: list[Row], ticks_per_second: float, fastest_bpm: float = float("inf")) -> None:
        usual = sum(1 if row.stops else row.ticks for row in rows) / len(rows)

        def tempo(ticks: float, span: float) -> float:
            return 60 * ticks_per_second * span / (ticks * PPQN)

        row_span = PPQN // 4
        while tempo(usual, row_span) > _USUAL_TEMPOS[1] and row_span > PPQN // 32:
            row_span //= 2
        while tempo(usual, row_span) < _USUAL_TEMPOS[0] and row_span < PPQN:
            row_span *= 2

        self._ticks = [row.tick for row in rows] + [rows[-1].tick + rows[-1].ticks]
        self._times = [0]
        self.tempos: list[PlayedTempo] = []
        for row in rows:
            span = row_span
            if row.stops and self.tempos:  # the row that stops the song is not worth a tempo of its own
                span = max(round(span * self.tempos[-1].bpm / tempo(row.ticks, span)), 4)
            while tempo(row.ticks, span) < SLOWEST_EVENT_TEMPO or span < 4 * row.ticks:
                span *= 2
            while tempo(row.ticks, span) > fastest_bpm:
                span //= 2
            if not self.tempos or abs(self.tempos[-1].bpm - tempo(row.ticks, span)) > 1e-9:
                self.tempos.append(PlayedTempo(self._times[-1], tempo(row.ticks, span)))
            self._times.append(self._times[-1] + span)
        self.end = self._times[-1]
        starts = [
            (row.position, time) for row, time in zip(rows, self._times, strict=False) if row.starts_run
        ]
        ends = [time for _, time in starts[1:]] + [self.end]
        self.runs = [Run(position, start, end) for (position, start), end in zip(starts, ends, strict=True)]

    def time(self, tick: int) -> int:
        """The MIDI tick of one of the player's ticks."""
        index = min(bisect_right(self._ticks, tick), len(self._ticks) - 1) - 1
        span, ticks = self._times[index + 1] - self._times[index], self._ticks[index + 1] - self._ticks[index]
        return self._times[index] + round((tick - self._ticks[index]) * span / ticks)

    def signatures(self) -> list[tuple[int, tuple[int, int]]]:
        """Time signatures that start each position on a bar line, from tick 0."""
        changes: list[tuple[int, tuple[int, int]]] = []
        for time, signature in self._bars():
            if not changes or changes[-1][1] != signature:
                changes.append((time, signature))
        return changes or [(0, (4, 4))]

    def _bars(self) -> Iterator[tuple[int, tuple[int, int]]]:
        start = 0
        for run in self.runs:
            length = run.end - start
            # A position of under two beats shares a bar with the next; the last bar may stay short.
            if length < 2 * PPQN or length % (PPQN // 32) or (run is self.runs[-1] and length % PPQN):
                continue
            if length % (4 * PPQN) and length % (3 * PPQN) == 0:
                yield start, (3, 4)
            else:
                bars, rest = divmod(length, 4 * PPQN)
                if bars:
                    yield start, (4, 4)
                if rest:
                    beat_value = next(
                        value for value in (4, 8, 16, 32, 64, 128) if rest % (4 * PPQN // value) == 0
                    )
                    yield run.end - rest, (rest * beat_value // (4 * PPQN), beat_value)
            start = run.end
