"""Guesses a part's General MIDI sound: from the names around it, and failing that from its notes."""

import re
import unicodedata
from collections.abc import Sequence
from difflib import get_close_matches
from functools import cache
from statistics import median
from typing import NamedTuple

from aodix.errors import InvalidValueError
from aodix.export.gm import sounds
from aodix.export.gm.sounds import DRUMS, NAMES
from aodix.timeline import PlayedNote

# A part named after one drum plays only that drum, whatever its keys.
_ONE_DRUM = {
    36: "kick|bass ?drum|bd|bombo|kik",
    38: "snare|caja",
    39: "clap|handclap",
    46: "open (hi ?)?hat",
    42: "(hi ?)?hat|hh|charles",
    49: "crash|cymbal",
    51: "ride",
    70: "shaker",
    54: "tambourine",
}
# The first that matches wins. Beside instruments are plugins of the time, and Aodix's users' languages.
_WORDS = {
    "Drums": r"drum\w*|\w+drums?|kit|perc\w*|beat|breakbeat|breaks|bateria|batterie|battery|schlagzeug|slagverk|"
    r"trummor|tom|conga|bongo|808(?! bass)|909|606|707|microtonic|stylus|groove agent|lm [47]|dr 008",
    "Acoustic Bass": "(double|upright) bass",
    "Fingered Bass": "bass guitar|(finger|electric|e) bass",
    "Slap Bass 1": "slap",
    "Synth Bass 1": r"(sub|synth|acid|moog)?bass(line|station|e|o)?|bajo|baixo|^sub$|303|acid|nekobi|reese|vb 1",
    "Electric Piano 1": r"e ?piano|electric piano|ep|rhodes|wurli\w*|lounge lizard|mr ?ray|mr ?tramp",
    "Acoustic Grand Piano": r"\w*piano\w*|grand|klavier|steinway",
    "Clavinet": "clav|clavi",
    "Drawbar Organ": "organo?|orgel|orgue|hammond|b 3|b 4",
    "Distortion Guitar": "distortion g|(dist|distorted|rock|metal) guitar|slayer",
    "Steel Guitar": r"guitar\w*|gitarr\w*|gtr",
    "Pizzicato Strings": r"pizz\w*",
    "String Ensemble 1": r"string\w*|cuerdas|streicher|cordes|orch\w*|ensemble|mellotron|solina",
    "Choir Aahs": r"choir|coro|chor|voice|vocal|vox|voz|aah|ooh|delay lama",
    "Brass Section": "brass|horn|metales",
    "Trumpet": "trompet[ae]",
    "Alto Sax": r"sax\w*",
    "Flute": "flauta|flote|panflute",
    "Orchestral Harp": "harp|arpa",
    "Vibraphone": "vibe|mallet",
    "Tubular Bells": "bell|chime|campana",
    "Glockenspiel": "glock",
    "Warm Pad": "pad|atmo|atmos|ambient|drone|colchon",
    "Clean Guitar": r"pluck\w*|kars",
    "Square Lead": "square|pulse|chip|chiptune|8 bit|nes|sid|blip",
    "Sawtooth Lead": "lead|saw|supersaw|hoover|solo",
    "Synth Brass 1": "stab",
}
# These say little, so any other name of the part comes first.
_VAGUE_WORDS = {
    "Electric Piano 2": "fm|dx",
    "Electric Piano 1": "keys|keyboard|teclado",
    "Polysynth Pad": "poly|polysynth|chord|acorde",
    "Square Lead": r"arp|arpeg\w*|seq",
    "Sawtooth Lead": "melody|melodia|melodie|theme",
    "Atmosphere": "^fx|sfx|noise",
}
_USUAL_DRUM_KEYS = {35, 36, 37, 38, 39, 40, 42, 44, 46, 49, 51}


class Choice(NamedTuple):
    """`program` may be `DRUMS`. `drum_key` replaces every key of a part that is a single drum."""

    program: int
    reason: str
    drum_key: int | None = None

    def __str__(self) -> str:
        return f"{sounds.title(self.program)}, {self.reason}"


class Clue(NamedTuple):
    source: str
    text: str


def chosen(given: int | str) -> Choice:
    """The sound that the user asks for, by number, name, or a word such as `bass`."""
    number = sounds.by_number_or_name(given)
    if number is not None:
        return Choice(number, "as asked")
    if found := by_name([Clue("", str(given))]):
        return found._replace(reason="as asked")
    close = get_close_matches(str(given).title(), NAMES, n=3, cutoff=0.5)
    advice = f"did you mean {' or '.join(close)}?" if close else "give a number from 1 to 128, or `drums`"
    raise InvalidValueError(f"no General MIDI sound is called {given!r}; {advice}", place="instrument")


def by_name(clues: Sequence[Clue], *, vague: bool = True) -> Choice | None:
    """The first clue that names a sound."""
    for rules in _rules()[: 1 + vague]:
        for source, text in clues:
            words = _words(text)
            for pattern, number, key in rules:
                if pattern.search(words):
                    return Choice(number, f'from its {source} "{text}"', key)
    return None


def by_notes(notes: Sequence[PlayedNote], ppqn: int) -> Choice:
    keys = [note.key for note in notes]
    beats = median(note.length for note in notes) / ppqn
    voices = len(notes) / len({note.time for note in notes})
    kit = {36, 35} & set(keys) and {42, 44, 46} & set(keys) and {38, 39, 40} & set(keys)
    if kit and beats <= 0.5 and sum(key in _USUAL_DRUM_KEYS for key in keys) >= 0.9 * len(keys):
        return Choice(DRUMS, "from its notes, which are a drum kit's")
    if median(keys) < 48 and voices < 1.5:
        name, what = "Synth Bass 1", "low single notes"
    elif voices >= 1.8:
        name, what = ("Warm Pad", "held chords") if beats >= 1.5 else ("Electric Piano 1", "short chords")
    elif beats >= 3:
        name, what = "String Ensemble 1", "long notes"
    else:
        name, what = ("Square Lead", "quick notes") if beats < 0.3 else ("Sawtooth Lead", "single notes")
    return Choice(sounds.program(name), f"from its {what}")


def _words(text: str) -> str:
    """`BigBass2_é` as `big bass 2 e`."""
    plain = "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))
    return " ".join(re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[0-9]+", plain)).lower()


@cache
def _rules() -> list[list[tuple[re.Pattern[str], int, int | None]]]:
    def rule(words: str, number: int, key: int | None = None) -> tuple[re.Pattern[str], int, int | None]:
        return re.compile(rf"\b(?:{words})s?\b"), number, key

    def listed(table: dict[str, str]) -> list[tuple[re.Pattern[str], int, int | None]]:
        return [rule(words, sounds.program(name)) for name, words in table.items()]

    # Effects such as Rain or Crystal are everyday words, and would make a part unmusical.
    musical = [*range(sounds.program("Rain")), *range(sounds.program("Sitar"), sounds.program("Melodic Tom"))]
    named = [rule(_words(NAMES[n]), n) for n in sorted(musical, key=lambda n: -len(NAMES[n]))]
    drums = [rule(words, DRUMS, key) for key, words in _ONE_DRUM.items()]
    return [named + drums + listed(_WORDS), listed(_VAGUE_WORDS)]
