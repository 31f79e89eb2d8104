"""A sound as a flat list of zones: each plays one sample on some keys and velocities."""

import math
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from aodix.sounds.soundfont.structs import (
    COARSE_OFFSET,
    DEFAULTS,
    FREQUENCIES,
    OFFSETS,
    SAMPLE_SIZE,
    TIMES,
    Generator,
)

ALL = range(128)  # of keys and of velocities
_SHORTEST_TIME, _LONGEST_TIME = -12_000, 8000
_SHORTEST_LOOP = 2

Modulator: TypeAlias = tuple[int, int, int, int, int]  # the fields of structs.MODULATOR


@dataclass(frozen=True, eq=False)
class Sample:
    """Mono 16-bit `data` that sounds as `key`. `loop` counts samples from its start."""

    name: bytes
    data: bytes
    rate: int
    key: int
    loop: tuple[int, int] = (0, 0)
    correction_cents: int = 0

    @property
    def frames(self) -> int:
        """The length of its data."""
        return len(self.data) // SAMPLE_SIZE


class Zone(NamedTuple):
    """One sample on some keys and velocities. `generators` are all its other settings."""

    sample: Sample
    keys: range
    velocities: range
    generators: dict[int, int]
    modulators: tuple[Modulator, ...] = ()

    def value(self, generator: int) -> int:
        """The value of a generator, or its default."""
        return self.generators.get(generator, DEFAULTS.get(generator, 0))

    @property
    def loops(self) -> bool:
        """Whether its sample loops."""
        return self.value(Generator.LOOP_MODE) % 2 == 1

    def plays(self, key: int, velocity: int) -> bool:
        """Whether it sounds for that key and velocity."""
        return key in self.keys and velocity in self.velocities

    def within_its_sample(self) -> "Zone":
        """The zone without offsets that lead out of its sample, and without a loop that is empty."""
        frames, places = self.sample.frames, (0, *self.sample.loop, self.sample.frames)
        start, loop_start, loop_end, end = (
            place + self.value(fine) + COARSE_OFFSET * self.value(coarse)
            for place, (fine, coarse) in zip(places, OFFSETS, strict=True)
        )
        dropped: list[int] = [] if 0 <= start < end <= frames else [*OFFSETS[0], *OFFSETS[3]]
        if not (self.loops and 0 <= loop_start <= loop_end - _SHORTEST_LOOP and loop_end <= frames):
            dropped += [Generator.LOOP_MODE, *OFFSETS[1], *OFFSETS[2]]
        return self._replace(
            generators={n: value for n, value in self.generators.items() if n not in dropped}
        )

    def on_key(self, key: int, sounding_as: int) -> "Zone":
        """The zone on that one key, where it sounds as it did on another."""
        root = self.generators.get(Generator.ROOT_KEY, -1)
        distance = sounding_as - (root if root >= 0 else self.sample.key)
        cents = 100 * self.value(Generator.SEMITONES) + self.value(Generator.CENTS)
        semitones, cents = divmod(cents + distance * self.value(Generator.CENTS_PER_KEY), 100)
        tuning: dict[int, int] = {
            Generator.ROOT_KEY: key,
            Generator.SEMITONES: semitones,
            Generator.CENTS: cents,
        }
        return self._replace(keys=range(key, key + 1), generators=self.generators | tuning)

    def sped_up(self, factor: float) -> "Zone":
        """The zone as a tape would play it that runs so much faster."""
        cents = round(1200 * math.log2(factor))
        shifts = dict.fromkeys(TIMES, -cents) | dict.fromkeys(FREQUENCIES, cents)
        shifts |= dict(zip((Generator.SEMITONES, Generator.CENTS), divmod(cents, 100), strict=True))
        return self._replace(
            generators=self.generators | {n: self.value(n) + shift for n, shift in shifts.items()}
        )

    def rising_within(self, seconds: float) -> "Zone":
        """The zone with no attack that takes longer."""
        longest = time_value(seconds)
        stages = (Generator.DELAY, Generator.ATTACK, Generator.FILTER_DELAY, Generator.FILTER_ATTACK)
        return self._replace(
            generators=self.generators | {n: longest for n in stages if self.value(n) > longest}
        )


def time_value(seconds: float) -> int:
    """Seconds as a generator holds them."""
    return round(min(max(1200 * math.log2(max(seconds, 1e-9)), _SHORTEST_TIME), _LONGEST_TIME))


def seconds_of(value: int) -> float:
    """The seconds that a generator's time value stands for."""
    return 2 ** (min(value, _LONGEST_TIME) / 1200)
