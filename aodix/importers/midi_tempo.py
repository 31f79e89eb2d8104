"""Fits a MIDI file's tempos into Aodix's range, keeping every event at its second."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Mapping

from aodix.export.smf import MAX_PPQN
from aodix.model.values import MAX_EVENT_TEMPO
from aodix.timeline import SLOWEST_EVENT_TEMPO


def round_tempo(microseconds: int) -> float:
    """The roundest tempo that MIDI would store as this."""
    exact = 60e6 / microseconds
    candidates = (round(exact, digits) for digits in range(4))
    return next((bpm for bpm in candidates if abs(60e6 / bpm - microseconds) < 1), exact)


def _factor(bpm: float) -> float:
    """The power of two that brings a tempo into the range of Aodix's tempo events."""
    if bpm > MAX_EVENT_TEMPO:
        return 2.0 ** -math.ceil(math.log2(bpm / MAX_EVENT_TEMPO))
    return 2.0 ** max(math.ceil(math.log2(SLOWEST_EVENT_TEMPO / bpm)), 0)


def refinement(tempos: Iterable[float], ppqn: int) -> int:
    """What to multiply the PPQN by, so that halving a tempo rounds no time."""
    wanted = round(1 / min([1, *map(_factor, tempos)]))
    return min(wanted, 1 << (max(MAX_PPQN // ppqn, 1).bit_length() - 1))


class Warp:
    """A section that is too fast gets half the tempo and half the ticks; one too slow, twice."""

    def __init__(self, tempos: Mapping[int, float], refined: int) -> None:
        self._times = sorted(tempos)
        self._scales = [_factor(tempos[time]) * refined for time in self._times]
        self._starts = [0.0]
        for start, end, scale in zip(self._times, self._times[1:], self._scales, strict=False):
            self._starts.append(self._starts[-1] + (end - start) * scale)
        self.altered = sum(scale != refined for scale in self._scales)
        self.tempos = {self(time): tempos[time] * _factor(tempos[time]) for time in self._times}

    def __call__(self, time: int) -> int:
        index = bisect_right(self._times, time) - 1
        return round(self._starts[index] + (time - self._times[index]) * self._scales[index])
