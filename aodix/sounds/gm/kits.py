"""Gives each key of a drum part its General MIDI drum. Drum plugins have key maps of their own."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

from aodix.sounds.gm import weights
from aodix.sounds.gm.features import key_features, weighted
from aodix.sounds.gm.sounds import DRUM_KEYS, HATS, KICKS, SNARES, drum_role, folded_drum_key
from aodix.timeline import PlayedNote

# The drums that the keys of one role get, the busiest key first.
_DRUMS_OF_ROLE = {
    "kick": (36, 35),
    "snare": (38, 39, 40, 37),
    "hat": (42, 46, 44, 51),
    "crash": (49, 57, 55),
    "other": (45, 47, 50, 43, 54, 63, 56, 70),
}
_OCTAVE_SHIFTS = (0, -24, -12, 12, -36, 24)
# By how much the rhythm must speak against General MIDI's key map, in log odds for a typical key.
_MOST_MISFIT_AS_WRITTEN, _MOST_MISFIT_SHIFTED = 1.5, 0.5
_FEWEST_NOTES_FOR_RHYTHM = 4


def is_general_midi_kit(keys: set[int]) -> bool:
    """Whether the keys include a General MIDI kick, snare and hat."""
    return all(keys & set(group) for group in (KICKS, SNARES, HATS))


def drum_map(
    notes: Sequence[PlayedNote],
    named: Mapping[int, int],
    ppqn: int,
    beats_per_bar: int,
    *,
    is_general_midi: bool,
) -> dict[int, int]:
    """For each key, its drum: the one that it is `named` as, or else the one whose rhythm it plays."""
    counts = Counter(note.key for note in notes)
    drums = {key: key if _is_like(key, drum) else drum for key, drum in named.items() if key in counts}
    if len(drums) == len(counts):
        return drums
    odds = _role_odds(notes, ppqn, beats_per_bar)
    shift = 0 if is_general_midi or len(notes) < _FEWEST_NOTES_FOR_RHYTHM else _key_map_shift(counts, odds)
    if shift is not None:
        return {key: folded_drum_key(key + shift) for key in counts} | drums
    for key, _ in counts.most_common():
        if key not in drums:
            choices = _DRUMS_OF_ROLE[max(odds[key], key=odds[key].__getitem__)]
            drums[key] = min(choices, key=list(drums.values()).count)
    return drums


def _is_like(key: int, drum: int) -> bool:
    """Whether a key is already that kind of drum, so that a track named Hats keeps its open and closed hat."""
    return key in DRUM_KEYS and drum_role(key) == drum_role(drum) != "other" and drum in (*KICKS, 38, 42)


def _role_odds(notes: Sequence[PlayedNote], ppqn: int, beats_per_bar: int) -> dict[int, dict[str, float]]:
    """For each key, the log of the chance of each role."""
    odds = {}
    for key, features in key_features(notes, ppqn, beats_per_bar).items():
        scores = {role: weighted(features, own) for role, own in weights.DRUM_ROLES.items()}
        total = math.log(sum(map(math.exp, scores.values())))
        odds[key] = {role: score - total for role, score in scores.items()}
    return odds


def _key_map_shift(counts: Counter[int], odds: Mapping[int, Mapping[str, float]]) -> int | None:
    """The semitones, in whole octaves, from the part's keys to General MIDI's. None if its key map is another."""
    shares = {key: count / counts.total() for key, count in counts.items()}

    def misfit(shift: int) -> float:
        roles = {key: drum_role(key + shift) for key in counts}
        return sum(share * (max(odds[key].values()) - odds[key][roles[key]]) for key, share in shares.items())

    def has_main_drums(shift: int) -> bool:
        return sum(bool({key + shift for key in counts} & set(group)) for group in (KICKS, SNARES, HATS)) >= 2

    # Real kits play all sorts of rhythms, so one with the three main drums is given much more credit.
    credit = 2 * _MOST_MISFIT_AS_WRITTEN if is_general_midi_kit(set(counts)) else _MOST_MISFIT_AS_WRITTEN
    if misfit(0) < (credit if has_main_drums(0) else _MOST_MISFIT_SHIFTED) and all(
        key in DRUM_KEYS for key, _ in counts.most_common(2)
    ):
        return 0
    shifts = [
        shift
        for shift in _OCTAVE_SHIFTS[1:]
        if has_main_drums(shift) and misfit(shift) < _MOST_MISFIT_SHIFTED
    ]
    return min(shifts, key=misfit, default=None)
