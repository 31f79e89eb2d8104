"""The General MIDI sounds. Programs count from 0 here, and from 1 wherever people see them."""

import math
import re
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import NamedTuple

from aodix.errors import InvalidValueError
from aodix.model.describe import key_name

DRUMS = 128
DRUM_KEYS = range(35, 82)
KICKS, SNARES, HATS = (35, 36), (37, 38, 39, 40), (42, 44, 46)
_DRUM_ROLES = {"kick": KICKS, "snare": SNARES, "hat": (*HATS, 51, 54, 59, 69, 70), "crash": (49, 52, 55, 57)}
_DRUM_NAMES = {
    **dict.fromkeys(KICKS, "kick"),
    37: "rim",
    38: "snare",
    39: "clap",
    40: "snare",
    42: "closed hat",
    44: "pedal hat",
    46: "open hat",
    **dict.fromkeys((41, 43, 45, 47, 48, 50), "tom"),
    **dict.fromkeys(_DRUM_ROLES["crash"], "crash"),
    51: "ride",
    54: "tambourine",
    56: "cowbell",
    60: "bongo",
    63: "conga",
    70: "shaker",
    75: "claves",
}
_FAMILY_SIZE = 8
_MOST_MOVES_NAMED = 12

NAMES = """\
Acoustic Grand Piano,Bright Acoustic Piano,Electric Grand Piano,Honky-tonk Piano,\
Electric Piano 1,Electric Piano 2,Harpsichord,Clavinet,\
Celesta,Glockenspiel,Music Box,Vibraphone,Marimba,Xylophone,Tubular Bells,Dulcimer,\
Drawbar Organ,Percussive Organ,Rock Organ,Church Organ,Reed Organ,Accordion,Harmonica,Tango Accordion,\
Nylon Guitar,Steel Guitar,Jazz Guitar,Clean Guitar,\
Muted Guitar,Overdriven Guitar,Distortion Guitar,Guitar Harmonics,\
Acoustic Bass,Fingered Bass,Picked Bass,Fretless Bass,Slap Bass 1,Slap Bass 2,Synth Bass 1,Synth Bass 2,\
Violin,Viola,Cello,Contrabass,Tremolo Strings,Pizzicato Strings,Orchestral Harp,Timpani,\
String Ensemble 1,String Ensemble 2,Synth Strings 1,Synth Strings 2,\
Choir Aahs,Voice Oohs,Synth Voice,Orchestra Hit,\
Trumpet,Trombone,Tuba,Muted Trumpet,French Horn,Brass Section,Synth Brass 1,Synth Brass 2,\
Soprano Sax,Alto Sax,Tenor Sax,Baritone Sax,Oboe,English Horn,Bassoon,Clarinet,\
Piccolo,Flute,Recorder,Pan Flute,Blown Bottle,Shakuhachi,Whistle,Ocarina,\
Square Lead,Sawtooth Lead,Calliope Lead,Chiff Lead,Charang Lead,Voice Lead,Fifths Lead,Bass and Lead,\
New Age Pad,Warm Pad,Polysynth Pad,Choir Pad,Bowed Pad,Metallic Pad,Halo Pad,Sweep Pad,\
Rain,Soundtrack,Crystal,Atmosphere,Brightness,Goblins,Echoes,Sci-fi,\
Sitar,Banjo,Shamisen,Koto,Kalimba,Bagpipe,Fiddle,Shanai,\
Tinkle Bell,Agogo,Steel Drums,Woodblock,Taiko Drum,Melodic Tom,Synth Drum,Reverse Cymbal,\
Guitar Fret Noise,Breath Noise,Seashore,Bird Tweet,Telephone Ring,Helicopter,Applause,Gunshot,\
Drums""".split(",")  # noqa: SIM905 - a list would take 129 lines


class Choice(NamedTuple):
    """The sound of one part, and why. `program` may be `DRUMS`.

    `drum_key` is the drum of a part that is a single one, and `drums` has the drum of each key that it plays.
    `note_seconds` is the length of its typical note.
    """

    program: int
    reason: str
    drum_key: int | None = None
    drums: Mapping[int, int] = MappingProxyType({})
    note_seconds: float = math.inf

    def drum_for(self, key: int) -> int:
        """The General MIDI drum that plays for one of the part's keys."""
        return self.drums.get(key) or self.drum_key or folded_drum_key(key)

    def __str__(self) -> str:
        moves = [
            f"{key_name(key)} is now a {_DRUM_NAMES.get(drum, f'drum on key {drum}')}"
            for key, drum in sorted(self.drums.items())
            if key != drum
        ]
        if len(moves) > _MOST_MOVES_NAMED:
            moves[_MOST_MOVES_NAMED:] = [f"and {len(moves) - _MOST_MOVES_NAMED} more"]
        return f"{title(self.program)}, {self.reason}" + (f" ({', '.join(moves)})" if moves else "")


def describe_choices(choices: Iterable[Choice]) -> str:
    """The choices in words, each once."""
    return "; ".join(dict.fromkeys(map(str, choices)))


def drum_role(key: int) -> str:
    """What a General MIDI drum does in a beat: kick, snare, hat, crash or other."""
    return next((role for role, keys in _DRUM_ROLES.items() if key in keys), "other")


def folded_drum_key(key: int) -> int:
    """The key moved by octaves to where a kit has drums."""
    while key not in DRUM_KEYS:
        key += 12 if key < DRUM_KEYS.start else -12
    return key


def program(name: str) -> int:
    """The program of the sound with exactly that name."""
    return NAMES.index(name)


def title(number: int) -> str:
    """A program as people see it, such as `Flute (74)`."""
    return "drums on channel 10" if number == DRUMS else f"{NAMES[number]} ({number + 1})"


def family(number: int) -> int:
    """The number of the group of eight sounds that a program is in."""
    return number // _FAMILY_SIZE


def kin(one: int, other: int) -> bool:
    """Whether two sounds are of one family. The pianos and organs count as one."""
    return family(one) == family(other) or {family(one), family(other)} == {
        family(0),
        family(program("Drawbar Organ")),
    }


def distance(one: int, other: int) -> int:
    """How unlike two sounds are: 0 for the same, 1 within a family, else 2."""
    if one == other:
        return 0
    return 1 if family(one) == family(other) else 2


def letters(text: str) -> str:
    """The letters and digits of a text, in lower case."""
    return re.sub(r"[\W_]", "", text.casefold())


def by_number_or_name(given: int | str) -> int | None:
    """The program for a number from 1 to 128 or a whole name. None for other words."""
    if isinstance(given, str) and not re.fullmatch(r"\s*-?[0-9]{1,9}\s*", given):
        return next((number for number, name in enumerate(NAMES) if letters(name) == letters(given)), None)
    number = int(given.strip()) if isinstance(given, str) else given
    if not 1 <= number <= DRUMS:
        raise InvalidValueError(
            f"General MIDI programs count from 1 to 128 (found {given})", place="instrument"
        )
    return number - 1
