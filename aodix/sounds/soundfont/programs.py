"""Gives the sounds of one slot their programs in a SoundFont, and notes in the font which plays where.

A song's channels and program changes mean something only to its plugin. Each sound gets the number by which a
player most likely finds it unaided, but two may want the same. So the font's comment lists them all.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import count
from typing import NamedTuple, Self

from aodix.sounds.soundfont.reader import SoundFont
from aodix.sounds.soundfont.structs import DRUM_BANK
from aodix.sounds.soundfont.writer import Preset, write_presets
from aodix.sounds.soundfont.zones import Zone
from aodix.support.midi import DRUM_CHANNEL

_LINE = re.compile(r"channel (\d\d?)(?:, program (\d{1,3}))?: preset (\d{1,3})")


class Place(NamedTuple):
    """Where a sound plays: on a channel, after a change to `program`, or with None before any."""

    channel: int
    program: int | None = None

    def __str__(self) -> str:
        return f"channel {self.channel + 1}" + ("" if self.program is None else f", program {self.program}")


class Programs(dict[Place, int]):
    """The font's program for each place. Of one channel's places, the first that is listed is its usual one."""

    @classmethod
    def planned(cls, places: Sequence[Place]) -> Self:
        """Chooses a program for each place.

        A lone sound is program 0, on which players fall back, so that program changes do no harm.
        """
        if len(places) == 1:
            return cls({places[0]: 0})
        numbers: dict[Place, int] = {}
        for place in sorted(places, key=lambda each: (each.program is None, each.channel == DRUM_CHANNEL)):
            if (wish := place.channel if place.program is None else place.program) not in numbers.values():
                numbers[place] = wish
        free = (number for number in count() if number not in numbers.values())
        return cls({place: numbers[place] if place in numbers else next(free) for place in places})

    @classmethod
    def of(cls, font: SoundFont) -> Self:
        """The programs that a font's comment lists. Fonts of release 1.2.0 have none: program n is for channel n."""
        listed = {
            Place(int(channel) - 1, int(program) if program else None): int(number)
            for channel, program, number in _LINE.findall(font.info.get("ICMT", ""))
        }
        return cls(listed or {Place(number): number for number in font.melodic_programs})

    def number(self, channel: int, program: int | None = None) -> int:
        """The font's program for a channel and a song's program. One without a sound gets the channel's usual one."""
        usual = (number for place, number in self.items() if place.channel == channel)
        return self.get(Place(channel, program), next(usual, min(self.values(), default=0)))


def write_sounds(name: str, sounds: Mapping[Place, Sequence[Zone]], copyright_text: str = "") -> bytes:
    """A font with the sounds of one slot."""
    programs = Programs.planned(list(sounds))
    presets = {
        place: Preset(_preset_name(name, place, list(sounds)), zones) for place, zones in sounds.items()
    }
    melodic = {programs[place]: preset for place, preset in presets.items()}
    # In Ardour, channel n starts with a font's nth preset, and elsewhere with program 0.
    starts: Iterable[int] = range(max(melodic)) if all(each.program is None for each in sounds) else [0]
    melodic = dict.fromkeys(starts, melodic[min(melodic)]) | melodic
    # Channel 10 starts with program 0 of the drum bank, in Ardour since version 9.
    on_drum_channel = [place for place in sounds if place.channel == DRUM_CHANNEL]
    drums = melodic | ({0: presets[on_drum_channel[0]]} if on_drum_channel else {})
    drums |= {place.program: presets[place] for place in on_drum_channel if place.program and len(sounds) > 1}
    drums |= {programs[place]: presets[place] for place in on_drum_channel}
    banks = {(bank, n): each for bank, own in ((0, melodic), (DRUM_BANK, drums)) for n, each in own.items()}
    comment = "\n".join(f"{place}: preset {number}" for place, number in programs.items())
    return write_presets(name, banks, {b"ICOP": copyright_text, b"ICMT": comment})


def _preset_name(name: str, place: Place, places: Sequence[Place]) -> str:
    """A name that no other place has, such as `Ch 1 P5 Bass`. The place comes first, since long names are cut."""
    if len(places) == 1:
        return name
    shares_channel = sum(each.channel == place.channel for each in places) > 1
    program = f" P{place.program}" if shares_channel and place.program is not None else ""
    return f"Ch {place.channel + 1}{program} {name}"
