"""Which wave a channel loops: its waveform, pulse width and filter, and the sweeps that move them."""

from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from aodix.ahx import waves
from aodix.ahx.model import Instrument

LOOP_SIZE = 640
_LONGEST_WAVELENGTH = 5
_FILTER_NOW = 0x40  # from here up, command 4 sets the filter at once
_NOISE_OFFSETS = 0x4FF


class Waveform(IntEnum):
    SILENCE = 0
    TRIANGLE = 1
    SAWTOOTH = 2
    SQUARE = 3
    NOISE = 4


class Wave(NamedTuple):
    """What fills a channel's loop. `square` is the position of the pulse's edge."""

    form: int = Waveform.SILENCE
    filter_set: int = waves.PLAIN_SET
    wavelength: int = 0
    square: int = 0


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

    def move_if_due(self, moves: int, wait: int) -> bool:
        self.wait -= 1
        if self.wait > 0:
            return False
        if self.is_fresh:
            self.is_fresh, signed = False, (self.position + 128) % 256 - 128
            if signed <= self.lower or signed >= self.upper:
                self.is_entering, self.direction = True, 1 if signed <= self.lower else -1
        for _ in range(moves):
            if self.position in (self.lower, self.upper):
                self.direction = self.direction if self.is_entering else -self.direction
                self.is_entering = False
            self.position = (self.position + self.direction) % 256
        self.wait = wait
        return True


class Timbre:
    """One channel's timbre. AHX0 modules have no filter."""

    def __init__(self, *, has_filter: bool) -> None:
        self.has_filter = has_filter
        self.waveform: int = Waveform.SILENCE
        self.wave = Wave()
        self._square, self._filter = _Sweep(), _Sweep()
        self._needs_refill = False

    def load(self, instrument: Instrument) -> None:
        self._instrument = instrument
        self._wavelength = min(instrument.wavelength, _LONGEST_WAVELENGTH)
        self._shift = _LONGEST_WAVELENGTH - self._wavelength
        self._square.load(instrument.square_lower >> self._shift, instrument.square_upper >> self._shift)
        self._filter.load(instrument.filter_lower, instrument.filter_upper)
        self._filter.position = waves.PLAIN_SET
        self._filter_override, self._skips_square = 0, False

    def select(self, waveform: int) -> None:
        self.waveform, self._needs_refill = waveform, True

    def run_command(self, command: int, data: int) -> None:
        """A cell's."""
        if command == 9:
            self._square.position, self._skips_square, self._needs_refill = data >> self._shift, True, True
        elif command == 4 and self.has_filter:
            if data < _FILTER_NOW:
                self._filter_override = data
            else:
                self._filter.position = data - _FILTER_NOW

    def run_effect(self, effect: int, data: int) -> None:
        """A playlist step's."""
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
        """One tick."""
        if self._square.is_on and self.waveform == Waveform.SQUARE:
            speed = self._instrument.square_speed
            self._square.move_if_due(1, speed if speed <= 128 else 1)
        if self._filter.is_on:
            speed = self._instrument.filter_speed
            self._needs_refill |= self._filter.move_if_due(max(5 - speed, 1), max(speed - 3, 1))
        if self._needs_refill or self.waveform >= Waveform.SQUARE:
            filter_set = min(max(self._filter.position, 1), waves.LAST_SET)
            self.wave = Wave(self.waveform, filter_set, self._wavelength, self._square.position)
            self._needs_refill = False


class Loops:
    """The samples of each wave. All channels share the noise, so ask in the order of ticks, then channels."""

    def __init__(self) -> None:
        self._random = 0

    def fill(self, wave: Wave) -> bytes:
        if wave.form != Waveform.NOISE:
            return _repeated(wave)
        offset = waves.NOISE + (self._random & _NOISE_OFFSETS)
        stirred = waves.rotated_right((self._random + 2239384) % 2**32, 8) + 782323
        self._random = ((stirred ^ 75) - 6735) % 2**32
        return waves.stretch(wave.filter_set, offset, LOOP_SIZE)


@lru_cache(maxsize=4096)
def _repeated(wave: Wave) -> bytes:
    length = 4 << wave.wavelength
    if wave.form == Waveform.SQUARE:
        cycle = _square(wave)[:: waves.SQUARE_SIZE // length]
    elif wave.form in (Waveform.TRIANGLE, Waveform.SAWTOOTH):
        shortest = waves.TRIANGLES if wave.form == Waveform.TRIANGLE else waves.SAWTOOTHS
        cycle = waves.stretch(wave.filter_set, shortest + length - 4, length)
    else:
        cycle = bytes(length)
    return cycle * (LOOP_SIZE // length)


def _square(wave: Wave) -> bytes:
    edge = (wave.square << (_LONGEST_WAVELENGTH - wave.wavelength)) % 256
    width = min(edge, 64 - edge) if 0 < edge < 64 else 1
    if edge == 128 and wave.filter_set + 2 <= waves.LAST_SET:
        width = 128  # the Amiga's replayer reads on, two sets further
    return waves.stretch(wave.filter_set, waves.SQUARES + waves.SQUARE_SIZE * (width - 1), waves.SQUARE_SIZE)
