"""Measures how a part is played. `scripts/fit_drums.py` fits the weights of these features."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import combinations, pairwise
from statistics import median

from aodix.sounds.gm.sounds import HATS, KICKS, SNARES
from aodix.timeline import PlayedNote

MOST_NOTES = 800  # more say nothing new
_OCTAVE = 12
_MAJOR_SCALE = (0, 2, 4, 5, 7, 9, 11)
_CONSONANT = (0, 3, 4, 5, 7, 8, 9)
_STEPS_PER_BEAT = 4
_BEATS_PER_STRETCH = 8
_MOST_IN_CHORD = 6
_STRAY_SHARE = 0.02
_SHORTEST_BEATS, _LONGEST_BEATS = 1 / 16, 4


def part_features(notes: Sequence[PlayedNote], ppqn: int) -> dict[str, float]:
    """The measures that tell drums from other parts. The notes are in playing order."""
    notes = notes[:MOST_NOTES]
    count, keys = len(notes), Counter(note.key for note in notes)
    struck: defaultdict[int, set[int]] = defaultdict(set)
    for note in notes:
        struck[round(2 * _STEPS_PER_BEAT * note.time / ppqn)].add(note.key)
    chords = list(struck.values())
    intervals = [
        (b - a) % _OCTAVE for chord in chords for a, b in combinations(sorted(chord)[:_MOST_IN_CHORD], 2)
    ]
    moves = [abs(max(after) - max(before)) for before, after in pairwise(chords)]
    in_scale = (
        sum(n for key, n in keys.items() if (key - root) % _OCTAVE in _MAJOR_SCALE) for root in range(_OCTAVE)
    )
    main_drums = [sum(keys[key] for key in group) / count for group in (KICKS, SNARES, HATS)]
    main_drums = [share for share in main_drums if share > _STRAY_SHARE]
    return {
        "of kick, snare and hat keys, those in use": len(main_drums),
        "on two or three of those": sum(main_drums) if len(main_drums) > 1 else 0.0,
        "below all drum keys": sum(n for key, n in keys.items() if key < min(KICKS)) / count,
        "variety of keys": -sum(n / count * math.log2(n / count) for n in keys.values()),
        "one key or two": float(len(keys) <= 2),
        "keys that play all along": _persistence(notes, ppqn),
        "on neighbouring keys": sum(min(n, keys[key + 1]) for key, n in keys.items()) / count,
        "doubled at the octave": sum(
            n for key, n in keys.items() if keys[key - _OCTAVE] or keys[key + _OCTAVE]
        )
        / count,
        "outside the best scale": 1 - max(in_scale) / count,
        "moves by a step": _share([1 <= move <= 2 for move in moves]),
        "dissonant pairs": min(sum(each not in _CONSONANT for each in intervals) / len(chords), 1),
        "length": math.log2(
            min(max(median(note.length for note in notes) / ppqn, _SHORTEST_BEATS), _LONGEST_BEATS)
        ),
    }


def key_features(notes: Sequence[PlayedNote], ppqn: int, beats_per_bar: int) -> dict[int, dict[str, float]]:
    """For each key of a drum part, the measures that tell which drum it is."""
    steps: defaultdict[int, list[int]] = defaultdict(list)
    for note in notes:
        steps[note.key].append(round(_STEPS_PER_BEAT * note.time / ppqn))
    bar, order = _STEPS_PER_BEAT * beats_per_bar, sorted(steps)
    all_bars = len({step // bar for hits in steps.values() for step in hits})
    features = {}
    for key, hits in steps.items():
        places = Counter(step % bar for step in hits)
        bars = len({step // bar for step in hits})
        on_beats = [places[_STEPS_PER_BEAT * beat] for beat in range(beats_per_bar)]
        features[key] = {
            "on the first beat": on_beats[0] / len(hits),
            "on the backbeat": sum(on_beats[1::2]) / len(hits),
            "on other beats": sum(on_beats[2::2]) / len(hits),
            "on eighths between": sum(n for step, n in places.items() if step % _STEPS_PER_BEAT == 2)
            / len(hits),
            "bars begun": min(on_beats[0] / bars, 1),
            "hits in a bar": math.log2(len(hits) / bars),
            "bars played": bars / all_bars,
            "lowest key": float(key == order[0]),
            "height in the kit": order.index(key) / max(len(order) - 1, 1),
        }
    return features


def weighted(features: Mapping[str, float], weights: Mapping[str, float]) -> float:
    """The weighted sum of the features, plus the weights' constant."""
    return weights["constant"] + sum(weights[name] * value for name, value in features.items())


def _persistence(notes: Sequence[PlayedNote], ppqn: int) -> float:
    """How steadily the keys return: a kit's do in every few bars, while a tune's change with the harmony."""
    stretches: defaultdict[int, set[int]] = defaultdict(set)
    for note in notes:
        stretches[note.key].add(note.time // (_BEATS_PER_STRETCH * ppqn))
    played = len(set().union(*stretches.values()))
    return sum(len(stretches[note.key]) for note in notes) / (played * len(notes))


def _share(holds: Sequence[bool]) -> float:
    return sum(holds) / len(holds) if holds else 0.0
