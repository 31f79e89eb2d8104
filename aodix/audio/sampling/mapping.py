"""Chooses which keys and velocities of a part to record, within a budget, and lays them out."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise
from statistics import median_low

import numpy as np

from aodix.audio.players import Samples
from aodix.audio.ring_out import peak_of
from aodix.audio.sampling.multisample import FULL, Multisample, Region, Response, TimedNote, finished
from aodix.audio.sampling.recorder import SILENCE, Recorder, Stroke

_SAMPLE_SIZE = 2
_USUAL_KEYS, _FILLING_STEP = range(24, 97), 6
_MOST_LAYERS = 3
_SHORTEST_SECONDS, _USUAL_SECONDS, _LONGEST_SECONDS = 0.7, 2.0, 10.0
_RELEASE_HEARD = 0.6  # the share of a release that is above the noise
_SHARE_FOR_USED_KEYS = 0.8


def record_part(
    recorder: Recorder, channel: int, notes: Sequence[TimedNote], response: Response, budget_bytes: int
) -> Multisample:
    """The keys that the song plays come first and last longest. Others are for the notes that will be added."""
    rate = recorder.rate
    bytes_per_second = _SAMPLE_SIZE * rate * (2 if response.is_stereo else 1)
    used_budget = _SHARE_FOR_USED_KEYS * budget_bytes / bytes_per_second
    strokes = _used_strokes(channel, notes, response, most=int(used_budget / _USUAL_SECONDS))
    longest: dict[int, float] = defaultdict(float)
    for note in notes:
        longest[note.key] = max(longest[note.key], note.frames / rate)
    takes: dict[Stroke, tuple[Samples, int | None]] = {}

    def take(stroke: Stroke, seconds: float) -> float:
        """Gives the seconds of the budget that it took."""
        sound = recorder.record(stroke, max(seconds, _SHORTEST_SECONDS))
        if peak_of(sound) <= SILENCE:
            return 0
        is_mono = np.allclose(sound[:, 0], sound[:, 1], atol=peak_of(sound) / 1000)
        sound = (sound[:, :1] if is_mono else sound) / np.float32(response.gain(stroke.velocity))
        takes[stroke] = finished(sound, rate, can_loop=response.can_loop)
        return _SAMPLE_SIZE * takes[stroke][0].size / bytes_per_second

    spent = 0.0
    for number, stroke in enumerate(strokes):
        needed = min(
            max(longest[stroke.key] + _RELEASE_HEARD * response.release_seconds, _USUAL_SECONDS),
            _LONGEST_SECONDS,
        )
        spent += take(stroke, min(needed, (used_budget - spent) / (len(strokes) - number)))
    velocity = median_low(note.velocity for note in notes)
    for key in _further_keys({stroke.key for stroke in strokes}, is_pitched=response.is_pitched):
        if (left := budget_bytes / bytes_per_second - spent) < _USUAL_SECONDS:
            break
        spent += take(Stroke(channel, key, velocity), min(_USUAL_SECONDS, left))
    return Multisample(rate, response, _regions(takes, is_pitched=response.is_pitched))


def _used_strokes(channel: int, notes: Sequence[TimedNote], response: Response, most: int) -> list[Stroke]:
    """Each key in up to three layers, as far as there is room, at the velocity that is typical of each."""
    keys = Counter(note.key for note in notes)
    if response.is_pitched and len(keys) > 2 * most:  # each of the rarer keys can borrow from a neighbour
        keys = Counter(dict(keys.most_common(max(2 * most, 1))))
    layers = min(max(most // len(keys), 1), _MOST_LAYERS) if response.has_layers else 1
    softest, loudest = min(note.velocity for note in notes), max(note.velocity for note in notes)
    played = defaultdict(list)
    for note in notes:
        if note.key in keys:
            played[note.key, (note.velocity - softest) * layers // (loudest - softest + 1)].append(
                note.velocity
            )
    return [Stroke(channel, key, median_low(velocities)) for (key, _), velocities in sorted(played.items())]


def _further_keys(used: set[int], *, is_pitched: bool) -> list[int]:
    """Nearest first. A drum machine's keys are each a sound of their own."""
    keys = [key for key in _USUAL_KEYS if key not in used]
    if is_pitched:
        keys = [
            key
            for key in _USUAL_KEYS[::_FILLING_STEP]
            if min(abs(key - each) for each in used) >= _FILLING_STEP / 2
        ]
    return sorted(keys, key=lambda key: min(abs(key - each) for each in used))


def _regions(takes: dict[Stroke, tuple[Samples, int | None]], *, is_pitched: bool) -> list[Region]:
    keys = sorted({stroke.key for stroke in takes})
    spans = _shared_out(keys, 0) if is_pitched else [range(key, key + 1) for key in keys]
    regions = []
    for key, span in zip(keys, spans, strict=True):
        layers = sorted(stroke for stroke in takes if stroke.key == key)
        for stroke, velocities in zip(
            layers, _shared_out([each.velocity for each in layers], 1), strict=True
        ):
            regions.append(Region(key, span, velocities, *takes[stroke]))
    return regions


def _shared_out(values: Sequence[int], lowest: int) -> list[range]:
    """The stretch up to 127 that is nearest to each of the rising values."""
    edges = [lowest, *((one + other) // 2 + 1 for one, other in pairwise(values)), FULL + 1]
    return [range(*pair) for pair in pairwise(edges)] if values else []
