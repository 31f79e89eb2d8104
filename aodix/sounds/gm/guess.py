"""Weighs what the names and the notes of a part say, and chooses its General MIDI sound."""

from collections import defaultdict
from collections.abc import Sequence
from difflib import get_close_matches
from statistics import median
from typing import NamedTuple

from aodix.errors import InvalidValueError
from aodix.sounds.gm import sounds, weights
from aodix.sounds.gm.features import MOST_NOTES, part_features, weighted
from aodix.sounds.gm.names import Meaning, Strength, meaning_of
from aodix.sounds.gm.sounds import DRUMS, NAMES, Choice
from aodix.timeline import PlayedNote

# How far a name is believed, by where it stands.
_TRUST = {"name": 1.0, "program": 0.9, "sample": 0.9, "plugin": 0.8, "track": 0.7, "pattern": 0.6}
# What a trusted name adds to the log odds of drums, or takes from them.
_NAME_ODDS = {
    Strength.HINT: 0.5,
    Strength.ROLE: 4,
    Strength.INSTRUMENT: 4,
    Strength.PREFIX: 6,
    Strength.PLUGIN: 14,
}
_DOUBT = 0.5  # a tune on drums is worse than drums on a lead
# Notes may be plainly a tune, but a repeated note is never plainly a drum.
_SUREST_TUNE, _SUREST_DRUMS = -8.0, 3.0
_DRUM_CHANNEL_ODDS = 14.0  # more than any notes and a program's name together
_FEWEST_KEYS_OF_TUNE, _LEAST_SURE_TUNE = 3, -1.5
# On the scale of `Strength`: low notes beat a hint, and a plain bass line also a role or a track's name.
_NOTES_SCORE, _LOW_NOTES_SCORE, _BASS_LINE_SCORE = 0.1, 1.1, 2.2
_FEWEST_NOTES_OF_LINE = 8
_BASS_BELOW, _TUNE_FROM = 48, 64
_BASS = sounds.program("Synth Bass 1")


class Clue(NamedTuple):
    """A name near a part. `source` says whose it is, and `share` is that of the part's notes that it speaks for."""

    source: str
    text: str
    share: float = 1.0

    @property
    def meaning(self) -> Meaning | None:
        """The sound that the name suggests, if any."""
        if self.source == "plugin":
            return meaning_of(self.text, is_plugin=True)
        if (meaning := meaning_of(self.text)) or self.source != "name":
            return meaning
        # An instance may be named after its plugin, or only happen to be called Attack.
        meaning = meaning_of(self.text, is_plugin=True)
        return meaning and meaning._replace(strength=Strength.INSTRUMENT)

    @property
    def trust(self) -> float:
        """How far the name is believed, from 0 to 1."""
        return _TRUST[self.source] * self.share


class _NameVerdict(NamedTuple):
    clue: Clue
    meaning: Meaning

    @property
    def score(self) -> float:
        # A plugin may be sure of its kind of sound, but the name of its program still tells which one.
        most = Strength.INSTRUMENT if self.clue.source == "plugin" else Strength.PREFIX
        return self.clue.trust * min(self.meaning.strength, most)

    def as_choice(self) -> Choice:
        return Choice(
            self.meaning.program, f'from its {self.clue.source} "{self.clue.text}"', self.meaning.drum
        )


def chosen(given: int | str) -> Choice:
    """The sound that the user asks for, by number, name, or a word such as `bass`."""
    if not isinstance(given, int | str):
        raise InvalidValueError("a sound is a name, or a number from 1 to 128", place="instrument")
    if (number := sounds.by_number_or_name(given)) is not None:
        return Choice(number, "as asked")
    if meaning := meaning_of(str(given)) or meaning_of(str(given), is_plugin=True):
        return Choice(meaning.program, "as asked", meaning.drum)
    close = get_close_matches(str(given).title(), NAMES, n=3, cutoff=0.5)
    advice = f"did you mean {' or '.join(close)}?" if close else "give a number from 1 to 128, or `drums`"
    raise InvalidValueError(f"no General MIDI sound is called {given!r}; {advice}", place="instrument")


def drum_odds(notes: Sequence[PlayedNote], ppqn: int) -> float:
    """The log odds that these notes are drums."""
    return weighted(part_features(notes, ppqn), weights.DRUM_PART) - _DOUBT


def guess_sound(
    clues: Sequence[Clue], notes: Sequence[PlayedNote], ppqn: int, *, on_drum_channel: bool = False
) -> Choice:
    """Chooses the General MIDI sound of a part, from the names around it and from its notes."""
    said = [_NameVerdict(clue, meaning) for clue in clues if (meaning := clue.meaning)]
    for_drums = [each for each in said if each.meaning.program == DRUMS]
    others = [each for each in said if each.meaning.program != DRUMS]
    has_tune = len({note.key for note in notes}) >= _FEWEST_KEYS_OF_TUNE or _is_bass_line(notes)
    by_playing = min(
        max(drum_odds(notes, ppqn), _SUREST_TUNE if has_tune else _LEAST_SURE_TUNE), _SUREST_DRUMS
    )
    odds = by_playing + _name_odds(for_drums) - _name_odds(others)
    if on_drum_channel:
        named_by_user = any(
            each.clue.source == "name" and each.meaning.strength > Strength.HINT for each in others
        )
        odds = -1 if named_by_user and not for_drums else odds + _DRUM_CHANNEL_ODDS
    if odds <= 0:
        return _melodic(others, notes, ppqn)
    # A track's name speaks for its own notes, as one sample among several does. So only the
    # instance's own names can make the whole part one drum.
    own = [
        each
        for each in for_drums
        if each.clue.source not in ("track", "pattern") and each.clue.share == 1 and each.meaning.drum
    ]
    if for_drums:
        best = max(own or for_drums, key=lambda each: each.score).as_choice()
        return best if own else best._replace(drum_key=None)
    return Choice(
        DRUMS, "as in the project" if on_drum_channel else "from its notes, which are played as drums are"
    )


def by_notes(notes: Sequence[PlayedNote], ppqn: int) -> Choice:
    """The sound that a melodic part's notes suggest."""
    notes = notes[:MOST_NOTES]
    beats, voices = median(note.length for note in notes) / ppqn, _voices(notes)
    if _is_low_and_single(notes):
        name, what = "Synth Bass 1", "low single notes"
    elif voices >= 1.8:
        name, what = ("Warm Pad", "held chords") if beats >= 1.5 else ("Electric Piano 1", "short chords")
    elif beats >= 3:
        name, what = "String Ensemble 1", "long notes"
    else:
        name, what = ("Square Lead", "quick notes") if beats < 0.3 else ("Sawtooth Lead", "single notes")
    return Choice(sounds.program(name), f"from its {what}")


def _name_odds(said: Sequence[_NameVerdict]) -> float:
    """What the names add to the log odds. Names of one source add up, and the surest source counts."""
    by_source: defaultdict[str, float] = defaultdict(float)
    for clue, meaning in said:
        by_source[clue.source] += clue.trust * _NAME_ODDS[meaning.strength]
    return max(by_source.values(), default=0.0)


def _melodic(said: Sequence[_NameVerdict], notes: Sequence[PlayedNote], ppqn: int) -> Choice:
    if _is_high_tune(notes):
        said = [
            each
            for each in said
            if not sounds.kin(each.meaning.program, _BASS) or each.meaning.strength >= Strength.PREFIX
        ]
    families: defaultdict[int, float] = defaultdict(float)
    for each in said:
        families[sounds.family(each.meaning.program)] += each.score
    heard = by_notes(notes, ppqn)
    score = _NOTES_SCORE
    if heard.program == _BASS:
        score = _BASS_LINE_SCORE if _is_bass_line(notes) else _LOW_NOTES_SCORE
    families[sounds.family(heard.program)] += score
    best = max(families, key=families.__getitem__)
    agreeing = [each for each in said if sounds.family(each.meaning.program) == best]
    return max(agreeing, key=lambda each: each.score).as_choice() if agreeing else heard


def _voices(notes: Sequence[PlayedNote]) -> float:
    return len(notes) / len({note.time for note in notes})


def _is_low_and_single(notes: Sequence[PlayedNote]) -> bool:
    return median(note.key for note in notes) < _BASS_BELOW and _voices(notes) < 1.5


def _is_bass_line(notes: Sequence[PlayedNote]) -> bool:
    notes = notes[:MOST_NOTES]
    return (
        len(notes) >= _FEWEST_NOTES_OF_LINE
        and _is_low_and_single(notes)
        and len({note.key for note in notes}) > 1
    )


def _is_high_tune(notes: Sequence[PlayedNote]) -> bool:
    keys = [note.key for note in notes[:MOST_NOTES]]
    return (
        len(keys) >= _FEWEST_NOTES_OF_LINE
        and len(set(keys)) > _FEWEST_KEYS_OF_TUNE
        and median(keys) >= _TUNE_FROM
    )
