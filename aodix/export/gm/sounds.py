"""The General MIDI sounds. Programs count from 0 here, and from 1 wherever people see them."""

import re

from aodix.errors import InvalidValueError

DRUMS = 128
DRUM_KEYS = range(35, 82)
_FAMILY_SIZE = 8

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


def program(name: str) -> int:
    return NAMES.index(name)


def title(number: int) -> str:
    return "drums on channel 10" if number == DRUMS else f"{NAMES[number]} ({number + 1})"


def distance(one: int, other: int) -> int:
    """0 for the same sound, 1 within a family, else 2."""
    return (one != other) + (one // _FAMILY_SIZE != other // _FAMILY_SIZE)


def letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text.casefold())


def by_number_or_name(given: int | str) -> int | None:
    """A number from 1 to 128 or a whole name; None for other words."""
    if isinstance(given, str) and not re.fullmatch(r"\s*-?[0-9]{1,9}\s*", given):
        return next((number for number, name in enumerate(NAMES) if letters(name) == letters(given)), None)
    if not 1 <= int(given) <= DRUMS:
        raise InvalidValueError(
            f"General MIDI programs count from 1 to 128 (found {given})", place="instrument"
        )
    return int(given) - 1
