"""Which wave a channel loops: its waveform, pulse width and filter, and the sweeps that move them."""

from collections.abc import Sequence
from functools import lru_cache

from aodix.ahx import waves
from aodix.ahx.model import Instrument

LOOP_SIZE = 640
_LONGEST_WAVELENGTH = 5
_FILTER_NOW = 0x40  # from here up, command 4 sets the filter at once
_NOISE_OFFSETS = 0x4FF
_FILTER_SETS = [min(max(position, 1), waves.LAST_SET) for position in range(256)]


SILENCE, TRIANGLE, SAWTOOTH, SQUARE, NOISE = range(5)

# What fills a channel's loop: a waveform, a filter set, a wavelength, and the position of the pulse's edge.
Wave = tuple[int, int, int, int]


class _Sweep:
    """A position that moves to and fro between two limits. It wraps at 256."""

    def __init__(self) -> None:
        self.position = 0
        self.load(0, 0)

    def load(self, *limits: int) -> None:
        self.lower, self.upper = sorted(limits)
        self.is_on = self.is_fresh = self.is_entering = False
        self.wait, self.direction = 0, 1

    def toggle(self, nybble: int) -> None:
        self.is_on, self.is_fresh = not self.is_on, True
        self.direction = -1 if nybble == 0xF else 1

    def move(self, moves: int, wait: int) -> None:
        if self.is_fresh:
            self.is_fresh, signed = False, (self.position + 128) % 256 - 128
            if signed <= self.lower or signed >= self.upper:
                self.is_entering, self.direction = True, 1 if signed <= self.lower else -1
        for _ in range(moves):
            if self.position == self.lower or self.position == self.upper:
                self.direction = self.direction if self.is_entering else -self.direction
                self.is_entering = False
            self.position = (self.position + self.direction) % 256
        self.wait = wait


class Timbre:
    """One channel's timbre. AHX0 modules have no filter. Unless it `is_moving`, a tick changes nothing."""

    def __init__(self, *, has_filter: bool) -> None:
        self.has_filter = has_filter
        self.waveform = SILENCE
        self.wave: Wave = (SILENCE, waves.PLAIN_SET, 0, 0)
        self._square, self._filter = _Sweep(), _Sweep()
        self._needs_refill = False

    def load(self, instrument: Instrument) -> None:
        """Takes the wavelength and the sweeps of an instrument that starts."""
        self._square_wait = instrument.square_speed if instrument.square_speed <= 128 else 1
        self._filter_moves = max(5 - instrument.filter_speed, 1)
        self._filter_wait = max(instrument.filter_speed - 3, 1)
        self._wavelength = min(instrument.wavelength, _LONGEST_WAVELENGTH)
        self._shift = _LONGEST_WAVELENGTH - self._wavelength
        self._square.load(instrument.square_lower >> self._shift, instrument.square_upper >> self._shift)
        self._filter.load(instrument.filter_lower, instrument.filter_upper)
        self._filter.position = waves.PLAIN_SET
        self._filter_override, self._skips_square, self.is_moving = 0, False, True

    def select(self, waveform: int) -> None:
        """Changes the waveform."""
        self.waveform, self._needs_refill, self.is_moving = waveform, True, True

    def run_command(self, command: int, data: int) -> None:
        """Runs a cell's command, if it concerns the pulse width or the filter."""
        self.is_moving = True
        if command == 9:
            self._square.position, self._skips_square, self._needs_refill = data >> self._shift, True, True
        elif command == 4 and self.has_filter:
            if data < _FILTER_NOW:
                self._filter_override = data
            else:
                self._filter.position = data - _FILTER_NOW

    def run_effect(self, effect: int, data: int) -> None:
        """Runs a playlist step's effect, if it concerns the pulse width or the filter."""
        self.is_moving = True
        if effect == 3:
            if not self._skips_square:
                self._square.position = data >> self._shift
            self._skips_square = False
        elif effect == 4:
            for_filter, for_square = divmod(data if self.has_filter else 0, 16)
            if for_square or not for_filter:
                self._square.toggle(for_square)
            if for_filter:
                self._filter.toggle(for_filter)
        elif effect == 0 and data and self.has_filter:
            self._needs_refill |= not self._filter_override
            self._filter.position, self._filter_override = self._filter_override or data, 0

    def advance(self) -> None:
        """Moves the sweeps on by one tick, and updates `wave`."""
        square, filter_ = self._square, self._filter
        sweeps_square = square.is_on and self.waveform == SQUARE
        if sweeps_square:
            square.wait -= 1
            if square.wait <= 0:
                square.move(1, self._square_wait)
        if filter_.is_on:
            filter_.wait -= 1
            if filter_.wait <= 0:
                filter_.move(self._filter_moves, self._filter_wait)
                self._needs_refill = True
        if self._needs_refill or self.waveform >= SQUARE:
            self.wave = (self.waveform, _FILTER_SETS[filter_.position], self._wavelength, square.position)
            self._needs_refill = False
        self.is_moving = sweeps_square or filter_.is_on


class Loops:
    """The samples of waves, each loop twice in a row, so that a stretch from any place in it is one slice."""

    def __init__(self) -> None:
        self._random = 0

    def fill(self, channels: Sequence[Sequence[Wave]]) -> list[list[bytes]]:
        """The loop of each channel in each of its next ticks.

        All channels are filled together, since they draw their noise from one generator, in turn.
        """
        loops = [list(map(_repeated, ticks)) for ticks in channels]
        noisy = [
            (tick, channel, wave[1])
            for channel, ticks in enumerate(channels)
            for tick, wave in enumerate(ticks)
            if wave[0] == NOISE
        ]
        for tick, channel, filter_set in sorted(noisy):
            offset = self._random & _NOISE_OFFSETS
            loops[channel][tick] = waves.noise(filter_set)[offset : offset + LOOP_SIZE] * 2
            stirred = waves.rotated_right((self._random + 2239384) % 2**32, 8) + 782323
            self._random = ((stirred ^ 75) - 6735) % 2**32
        return loops


@lru_cache(maxsize=8192)
def _repeated(wave: Wave) -> bytes:
    form, filter_set, wavelength, edge = wave
    length = 4 << wavelength
    if form == SQUARE:
        cycle = _square(filter_set, edge << (_LONGEST_WAVELENGTH - wavelength))[
            :: waves.SQUARE_SIZE // length
        ]
    elif form in (TRIANGLE, SAWTOOTH):
        shortest = waves.TRIANGLES if form == TRIANGLE else waves.SAWTOOTHS
        cycle = waves.stretch(filter_set, shortest + length - 4, length)
    else:
        cycle = bytes(length)
    return cycle * (2 * LOOP_SIZE // length)


def _square(filter_set: int, edge: int) -> bytes:
    edge %= 256
    width = min(edge, 64 - edge) if 0 < edge < 64 else 1
    if edge == 128 and filter_set + 2 <= waves.LAST_SET:
        width = 128  # the Amiga's replayer reads on, two sets further
    return waves.stretch(filter_set, waves.SQUARES + waves.SQUARE_SIZE * (width - 1), waves.SQUARE_SIZE)
