"""The choices of a render. This module needs no extra, so that they can be checked without it."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from aodix.support import arguments
from aodix.support.midi import SoundChoices

Timing = Literal["exact", "aodix"]
Bits = Literal[16, 24, 32]
AudioFormatName = Literal["wav", "flac", "mp3", "ogg"]
Host32: TypeAlias = str | Sequence[str] | None

RATES, BLOCKS = (8000, 384_000), (1, 8192)
RING_OUT_SECONDS = (2.0, 30.0)
_LONGEST_TAIL = 3600


@dataclass(frozen=True)
class AudioOptions:
    """How audio is timed and stored. `tail` is in seconds; without one, a song rings out until it is silent.

    `normalize` brings the peak to -1 dB.
    """

    timing: Timing = "exact"
    rate: int = 44_100
    block: int = 512
    tail: float | None = None
    bits: Bits | None = None
    normalize: bool = False

    def __post_init__(self) -> None:
        arguments.require_choice(self.timing, Timing, "timing")
        arguments.require_whole_number(self.rate, "rate", *RATES)
        arguments.require_whole_number(self.block, "block", *BLOCKS)
        arguments.require_flag(self.normalize, "normalize")
        if self.tail is not None:
            arguments.require_number(self.tail, "tail", 0, _LONGEST_TAIL, "seconds")
        if self.bits is not None:
            arguments.require_choice(self.bits, Bits, "bits")

    @property
    def shortest_tail(self) -> float:
        """The seconds for which a render always goes on after the song's end."""
        return self._tail_range[0]

    @property
    def longest_tail(self) -> float:
        """The seconds after the song's end at which a render is cut."""
        return self._tail_range[1]

    @property
    def _tail_range(self) -> tuple[float, float]:
        if self.tail is not None:
            return self.tail, self.tail
        return RING_OUT_SECONDS if self.timing == "exact" else (0, 0)  # Aodix's bounce has no tail


@dataclass(frozen=True)
class StandInOptions:
    """The General MIDI sounds that take the place of lost instruments."""

    instrument: SoundChoices | None = None
    soundfont: str | os.PathLike[str] | None = None
    stand_ins: bool = True

    def __post_init__(self) -> None:
        arguments.require_flag(self.stand_ins, "stand_ins")
        if self.soundfont is not None:
            arguments.require_path(self.soundfont, "soundfont")
        if self.instrument:
            from aodix.sounds.gm.guess import chosen

            wanted = 'a mapping of slots or names to sounds, such as {"03": "flute"}'
            arguments.require_type(self.instrument, Mapping, "instrument", wanted)
            for slot, sound in self.instrument.items():
                arguments.require_type(slot, int | str, "instrument", wanted)
                chosen(sound)


def require_host32(command: Host32) -> None:
    """Refuses a `host32` that is neither text nor a list of words."""
    words = command if isinstance(command, list | tuple) else [command or ""]
    for word in words:
        arguments.require_type(word, str | os.PathLike, "host32", "a command, as text or as a list of words")
