"""The Amiga's sound chip: it holds each byte of a loop for a period. Its steps become samples without aliasing."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aodix.ahx.timbre import LOOP_SIZE

CLOCK = 3_546_895  # cycles a second
_FULL_SCALE = 128 * 64  # of a byte times a volume
_OVERSAMPLING = 4
_REACH = 8  # frames on each side of a step that its filter touches
_CUTOFF = 0.46  # of the sample rate
_ROW = 2 * _REACH  # frames that one row of the filter's matrix product gives
_ROW_POINTS = _ROW * _OVERSAMPLING
_ROWS_AT_ONCE = 64  # for a larger product NumPy would wake its threads, which cost more than they save
# A step is shared out in whole sixteenths. 32-bit floats add those exactly, so the level cannot drift.
_PARTS = np.float32(16)

Levels = NDArray[np.float32]


class Steps(NamedTuple):
    """Jumps in a channel's level: when, in cycles, and by how much."""

    times: NDArray[np.int64]
    sizes: NDArray[np.int16]


class Channel:
    """One channel of the chip, which loops a wave.

    Nothing resets its place in the loop, and what a tick changes applies from the next byte.
    """

    def __init__(self, tick_cycles: int) -> None:
        self._tick_cycles = tick_cycles
        self._cycle = self._place = self._level = 0
        self._lateness = 0  # of a tick's first byte, in cycles

    def play(self, volumes: Sequence[int], periods: Sequence[int], loops: Sequence[bytes]) -> Steps:
        """Plays some ticks, and returns the jumps in level.

        Each argument has an item for each tick. A loop is given twice in a row.
        """
        late, tick_cycles = self._lateness, self._tick_cycles
        lateness = np.array([late] + [late := (late - tick_cycles) % period for period in periods])
        starts = self._cycle + tick_cycles * np.arange(len(lateness)) + lateness
        cycles, loudness = np.array(periods), np.array(volumes, np.int16)
        counts = (starts[1:] - starts[:-1]) // cycles
        ends = self._place + counts.cumsum()
        places = (ends - counts) % LOOP_SIZE
        self._cycle += tick_cycles * len(periods)
        self._lateness, self._place = late, int(ends[-1]) % LOOP_SIZE

        counts[loudness == 0] = 1  # silence needs one step
        stretches = zip(loops, places.tolist(), (places + counts).tolist(), strict=True)
        heard = b"".join([loop[start:end] for loop, start, end in stretches])
        levels = np.frombuffer(heard, np.int8) * loudness.repeat(counts)
        sizes = levels.copy()
        sizes[1:] -= levels[:-1]
        sizes[0] -= self._level
        self._level = int(levels[-1])

        changes, bounds = np.flatnonzero(sizes != 0), counts.cumsum()
        per_tick = np.diff(changes.searchsorted(bounds), prepend=0)
        times = (starts[:-1] - (bounds - counts) * cycles).repeat(per_tick) + changes * cycles.repeat(
            per_tick
        )
        return Steps(times, sizes.take(changes))


def _step_responses() -> Levels:
    """How much of a step at each point of two rows of the fine grid has arrived in each frame of one row."""
    offsets = np.arange(-_REACH * _OVERSAMPLING, _REACH * _OVERSAMPLING + 1)
    taps = np.sinc(2 * _CUTOFF * offsets / _OVERSAMPLING) * np.blackman(len(offsets))
    for phase in range(_OVERSAMPLING):  # each must pass a step whole
        taps[phase::_OVERSAMPLING] /= taps[phase::_OVERSAMPLING].sum()
    slopes = np.zeros((3 * _ROW_POINTS, 2 * _ROW))  # from a row earlier, where the first responses begin
    for frame in range(2 * _ROW):
        slopes[frame * _OVERSAMPLING :][: len(taps), frame] = taps
    return slopes.cumsum(axis=1)[_ROW_POINTS:, _ROW:].astype(np.float32)


class Resampler:
    """Sums steps into samples, where 1 is one channel's full scale. It works on a grid finer than the frames."""

    _early, _late = np.split(_step_responses(), 2)

    def __init__(self, rate: int) -> None:
        self._points_per_cycle = rate * _OVERSAMPLING / CLOCK
        self._frame = -_ROW  # the first step's filter reaches back before the song
        self._grid, self._level = np.zeros(0, np.float32), np.float32(0)

    @staticmethod
    def settled(frame: int) -> int:
        """The frame, at the end of a whole row, up to which steps from `frame` on can change nothing."""
        return (frame - _REACH - 1) // _ROW * _ROW

    def samples(self, channels: Sequence[Steps], until: int) -> Levels:
        """Takes more steps, and gives the frames up to `until`, which are `settled`."""
        rows = (until - self._frame) // _ROW
        batches = (rows + 3) // _ROWS_AT_ONCE + 1  # with room for the steps that are not settled yet
        grid = np.zeros(batches * _ROWS_AT_ONCE * _ROW_POINTS, np.float32)
        grid[: len(self._grid)] = self._grid
        for times, sizes in channels:
            places = times * self._points_per_cycle - (self._frame - _REACH) * _OVERSAMPLING
            before, parts = places.astype(np.intp), sizes * _PARTS
            parts_after = np.rint((places - before).astype(np.float32) * parts)
            np.add.at(grid, before, parts - parts_after)
            np.add.at(grid[1:], before, parts_after)

        in_rows = grid.reshape(batches, _ROWS_AT_ONCE, _ROW_POINTS)
        reached = self._level + (in_rows @ np.ones(_ROW_POINTS, np.float32)).cumsum()[:rows]
        levels = (in_rows @ self._early).reshape(-1, _ROW)[:rows]
        levels += (in_rows @ self._late).reshape(-1, _ROW)[1 : rows + 1]
        levels += np.append(self._level, reached[:-1]).repeat(_ROW).reshape(rows, _ROW)
        levels /= _FULL_SCALE * _PARTS
        before_song = max(-self._frame, 0)
        self._grid, self._level, self._frame = (
            grid[rows * _ROW_POINTS :][: 3 * _ROW_POINTS],
            reached[-1],
            until,
        )
        return levels.ravel()[before_song:]
