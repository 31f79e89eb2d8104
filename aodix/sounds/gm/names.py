"""Reads what a name says of a sound."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from enum import IntEnum
from functools import cache
from typing import NamedTuple

from aodix.sounds.gm import sounds, vocabulary
from aodix.sounds.gm.sounds import DRUMS, NAMES

_LONGEST_PHRASE = 4  # words


class Strength(IntEnum):
    """How much a name says."""

    HINT = 1
    ROLE = 2
    INSTRUMENT = 3
    PREFIX = 4
    PLUGIN = 5


class Meaning(NamedTuple):
    """A sound, which may be `DRUMS`. `drum` is the General MIDI key where the name is one drum's."""

    program: int
    strength: Strength
    drum: int | None = None


def meaning_of(name: str, *, is_plugin: bool = False) -> Meaning | None:
    """The sound that a name suggests, or None.

    A bank's prefix decides the family. Otherwise the last telling word does, as in "Kick Ass Lead".
    """
    words = split_words(name)
    found = list(_meanings(words, is_plugin=is_plugin))
    prefix = _prefixes().get(words[0]) if words and not is_plugin and _has_prefix(name) else None
    if prefix:
        closer = [
            each
            for each in found
            if each.strength > Strength.HINT and sounds.kin(each.program, prefix.program)
        ]
        chosen = closer[-1] if closer and not prefix.drum else prefix
        return chosen._replace(strength=Strength.PREFIX)
    telling = [each for each in found if each.strength > Strength.HINT] or found
    if not telling:
        return None
    last = max(reversed(telling), key=lambda each: each.strength is Strength.PLUGIN)
    # "Kick 808" is a kick, but "Kick and Snare" a kit.
    drums = {each.drum for each in telling if each.drum}
    return last._replace(drum=drums.pop() if len(drums) == 1 else None) if last.program == DRUMS else last


def split_words(text: str) -> list[str]:
    """The words of a name, in plain lower case: `BigBass2_é` gives big, bass, 2, e."""
    plain = "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))
    return [word.lower() for word in re.findall(r"[A-Z]{2,}s\b|[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[0-9]+", plain)]


def _has_prefix(name: str) -> bool:
    """Whether a name starts with capitals, or letters and a sign: `BS Dark` or `ld_saw`, but not `Le Freak`."""
    return re.match(r"\W*([A-Z]{2,3}(?![a-zA-Z])|[A-Za-z]{2,3} ?([_:.\-\]]|$))", name) is not None


def _meanings(words: list[str], *, is_plugin: bool) -> Iterator[Meaning]:
    """The meanings of the longest known phrases among the words, from left to right."""
    phrases = _plugin_phrases() if is_plugin else _phrases()
    start = 0
    while start < len(words):
        for end in range(min(start + _LONGEST_PHRASE, len(words)), start, -1):
            phrase = "".join(words[start:end])
            if known := next((each for each in (phrase, phrase.removesuffix("s")) if each in phrases), None):
                meaning = phrases[known]
                break
        else:
            meaning, end = _in_compound(words[start]), start + 1
        if meaning:
            yield meaning
        start = end


def _in_compound(word: str) -> Meaning | None:
    singular = word if word.endswith("ss") else word.removesuffix("s")
    parts = [part for part in _entries(vocabulary.LAST_PARTS) if singular.endswith(part)]
    parts += [part for part in _entries(vocabulary.FIRST_PARTS) if word.startswith(part)]
    return _phrases()[parts[0]] if parts else None


@cache
def _entries(listed: str) -> list[str]:
    return [sounds.letters(entry) for entry in listed.split(",")]


def _of_sounds(table: Mapping[str, str], strength: Strength) -> dict[str, Meaning]:
    return {
        entry: Meaning(sounds.program(name), strength)
        for name, listed in table.items()
        for entry in _entries(listed)
    }


def _of_drums(table: Mapping[int, str], strength: Strength) -> dict[str, Meaning]:
    return {
        entry: Meaning(DRUMS, strength, key) for key, listed in table.items() for entry in _entries(listed)
    }


@cache
def _prefixes() -> dict[str, Meaning]:
    return _of_sounds(vocabulary.PREFIXES, Strength.PREFIX) | _of_drums(
        vocabulary.DRUM_PREFIXES, Strength.PREFIX
    )


@cache
def _phrases() -> dict[str, Meaning | None]:
    """The meaning of each known phrase. It is None for the name of a general synthesizer."""
    # Effects such as Rain or Crystal are everyday words, and would make a part unmusical.
    musical = [*range(sounds.program("Rain")), *range(sounds.program("Sitar"), sounds.program("Woodblock"))]
    return {
        **_of_sounds(vocabulary.HINTS, Strength.HINT),
        **_of_sounds(vocabulary.ROLES, Strength.ROLE),
        **{sounds.letters(NAMES[number]): Meaning(number, Strength.INSTRUMENT) for number in musical},
        **_of_sounds(vocabulary.INSTRUMENTS, Strength.INSTRUMENT),
        **_of_drums(vocabulary.SINGLE_DRUMS, Strength.INSTRUMENT),
        **dict.fromkeys(_entries(vocabulary.GENERAL_SYNTHESIZERS)),
    }


@cache
def _plugin_phrases() -> dict[str, Meaning | None]:
    """The known phrases, with plugins' names. Those count only for plugins, since many are everyday words."""
    return _phrases() | _of_sounds(vocabulary.PLUGINS, Strength.PLUGIN)
