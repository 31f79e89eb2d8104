"""Decides where a render ends: once the song has rung out."""

import numpy as np

from aodix.audio.players import Samples

_SILENCE = 1e-4  # -80 dB
_SILENCE_BELOW_PEAK = 3e-4  # -70 dB, so that the hiss of a loud song is no tail
_LONGEST_GAP_SECONDS = 2.0  # between two echoes
_MARGIN_SECONDS = 0.1
_CUT_SECONDS, _AUDIBLE_CUT = 0.05, 10  # a cut is heard if that much of the end is 20 dB above silence


class RingOut:
    """Listens to the mix. The render has between `shortest` and `longest` frames, and so far `length`."""

    def __init__(self, shortest: int, longest: int, rate: int) -> None:
        self.longest, self.rate = longest, rate
        self.length = self._shortest = shortest
        self._heard = self._sounds_until = self._loud_until = 0
        self._peak = 0.0

    def hear(self, samples: Samples) -> None:
        """Takes the next frames of the mix, with a column for each channel, and updates `length`."""
        samples = samples[: max(self.longest - self._heard, 0)]
        start, self._heard = self._heard, self._heard + len(samples)
        self._peak = max(self._peak, peak_of(samples))
        if self._heard < self._shortest - _LONGEST_GAP_SECONDS * self.rate:
            return
        levels, silence = np.abs(samples).max(axis=1), max(_SILENCE, self._peak * _SILENCE_BELOW_PEAK)
        if len(sounding := np.flatnonzero(levels > silence)):
            self._sounds_until = start + int(sounding[-1]) + 1
            self.length = min(
                max(self.length, self._sounds_until + round(_MARGIN_SECONDS * self.rate)), self.longest
            )
        if len(loud := np.flatnonzero(levels > _AUDIBLE_CUT * silence)):
            self._loud_until = start + int(loud[-1]) + 1

    @property
    def is_over(self) -> bool:
        """Whether the render can stop: it has been quiet for long enough, or has reached `longest`."""
        quiet_enough = self._heard >= self._sounds_until + _LONGEST_GAP_SECONDS * self.rate
        return self._heard >= self.longest or (self._heard >= self.length and quiet_enough)

    @property
    def is_cut(self) -> bool:
        """Whether the song was still sounding when it ended."""
        return self._loud_until > max(self.length - _CUT_SECONDS * self.rate, 0)


def peak_of(samples: Samples) -> float:
    """The highest absolute value among the samples, or 0 if there are none."""
    return max(float(samples.max(initial=0)), -float(samples.min(initial=0)))
