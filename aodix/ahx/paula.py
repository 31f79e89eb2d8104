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

Levels = NDArray[np.float64]


class Steps(NamedTuple):
    """Jumps in a channel's level: when, in cycles, and by how much."""

    times: NDArray[np.int64]
    sizes: NDArray[np.int16]


class Channel:
    """Nothing resets its place in the loop, and what a tick changes applies from the next byte."""

    def __init__(self, tick_cycles: int) -> None:
        self._tick_cycles = tick_cycles
        self._tick_end = self._next_byte = self._place = self._level = 0

    def play(self, ticks: Sequence[tuple[int, int, bytes]]) -> Steps:
        """Each tick is a volume, a period and a loop."""
        runs, stretches = [], []
        for volume, period, loop in ticks:
            self._tick_end += self._tick_cycles
            count = -((self._next_byte - self._tick_end) // period)
            heard = count if volume else 1  # silence needs one step
            stretches.append((loop * 2)[self._place : self._place + heard])
            runs.append((self._next_byte, period, volume, heard))
            self._next_byte += count * period
            self._place = (self._place + count) % LOOP_SIZE
        starts, periods, volumes, counts = np.array(runs, np.int64).T
        levels = np.frombuffer(b"".join(stretches), np.int8) * np.repeat(volumes.astype(np.int16), counts)
        sizes = np.diff(levels, prepend=np.int16(self._level))
        self._level = int(levels[-1])

        changes, firsts = np.flatnonzero(sizes != 0), np.cumsum(counts) - counts
        per_tick = np.diff(np.searchsorted(changes, firsts), append=len(changes))
        times = np.repeat(starts - firsts * periods, per_tick) + changes * np.repeat(periods, per_tick)
        return Steps(times, sizes[changes])


def _filter_matrix() -> Levels:
    """A low-pass filter that turns two rows of the fine grid into one row of frames."""
    offsets = np.arange(-_REACH * _OVERSAMPLING, _REACH * _OVERSAMPLING + 1)
    taps = np.sinc(2 * _CUTOFF * offsets / _OVERSAMPLING) * np.blackman(len(offsets))
    for phase in range(_OVERSAMPLING):  # each must pass a step whole, or the level drifts
        taps[phase::_OVERSAMPLING] /= taps[phase::_OVERSAMPLING].sum()
    matrix = np.zeros((2 * _ROW * _OVERSAMPLING, _ROW))
    for frame in range(_ROW):
        matrix[frame * _OVERSAMPLING :][: len(taps), frame] = taps / _FULL_SCALE
    return matrix


class Resampler:
    """Sums steps into samples, where 1 is one channel's full scale. It works on a grid finer than the frames."""

    _matrix = _filter_matrix()

    def __init__(self, rate: int) -> None:
        self._points_per_cycle = rate * _OVERSAMPLING / CLOCK
        self._frame = -_ROW  # the first step's filter reaches back before the song
        self._grid, self._level = np.zeros(0), 0.0

    @staticmethod
    def settled(frame: int) -> int:
        """The frames that steps from `frame` on cannot change."""
        return frame - _REACH - 1

    def samples(self, channels: Sequence[Steps], until: int) -> Levels:
        """Takes more steps, and gives the frames up to `until`."""
        count = until - self._frame
        rows = count // _ROW + 3  # with room for the steps that are not settled yet
        grid = np.zeros(rows * _ROW * _OVERSAMPLING)
        for times, sizes in channels:
            places = times * self._points_per_cycle - (self._frame - _REACH) * _OVERSAMPLING
            before = places.astype(np.intp)
            share_after = (places - before) * sizes
            np.add.at(grid, before, sizes - share_after)
            np.add.at(grid[1:], before, share_after)
        grid[: len(self._grid)] += self._grid

        in_rows, (early, late) = grid.reshape(rows, -1), np.split(self._matrix, 2)
        slopes = (in_rows[:-1] @ early + in_rows[1:] @ late).ravel()[:count]
        slopes[0] += self._level
        levels = np.cumsum(slopes)
        before_song = max(-self._frame, 0)
        self._grid, self._level, self._frame = grid[count * _OVERSAMPLING :], levels[-1], until
        return levels[before_song:]
