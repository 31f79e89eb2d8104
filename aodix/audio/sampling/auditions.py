"""What both the plugin and its samples play for the verdict: the song's own part, and notes that it lacks."""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from statistics import median_low

import numpy as np

from aodix.audio.sampling.multisample import FULL
from aodix.audio.sampling.parts import Part
from aodix.audio.sampling.performance import Cue, Message, Performance, Stroke, excerpts

_STRETCH_SECONDS, _PAUSE_SECONDS, _RING_OUT_SECONDS = 6, 2, 4
_FEWEST_STRETCHES, _MOST_STRETCHES = 2, 8
_VOICES_AT_ONE_PRICE = 2  # a plugin takes longer only for more
_OUTSIDE_SEMITONES, _OTHER_TOUCH = 4, 25
_OTHER_NOTES, _END_SECONDS = ((0.25, 0.5), (1.5, 0.5), (3, 8)), 15  # each start and length in seconds


def own_notes(
    cues: Sequence[Cue], parts: Sequence[Part], rate: int, affordable_seconds: float
) -> Performance:
    """The song's own part as a performance, without long rests.

    Of a long part it has only some stretches, spread from its start to its end.
    """
    size, notes = _STRETCH_SECONDS * rate, [note for part in parts for note in part.notes]
    first, last = min(note.start for note in notes), max(max(note.end, note.start + 1) for note in notes)
    spans = {
        ((note.start - first) // size, (max(note.key_up - 1, note.start) - first) // size) for note in notes
    }
    busy = sorted({number for low, high in spans for number in range(low, high + 1)})
    voices = sum(min(note.end, note.key_up + size) - note.start for note in notes) / (size * len(busy))
    affordable = (
        affordable_seconds / max(voices / _VOICES_AT_ONE_PRICE, 1) / (_STRETCH_SECONDS + _PAUSE_SECONDS)
    )
    count = min(int(np.clip(affordable, _FEWEST_STRETCHES, _MOST_STRETCHES)), len(busy))
    chosen = [busy[int((n + 0.5) * len(busy) / count)] for n in range(count)]
    runs = (
        [number for _, number in run] for _, run in groupby(enumerate(chosen), lambda each: each[1] - each[0])
    )
    stretches = [range(first + run[0] * size, min(first + (run[-1] + 1) * size, last + 1)) for run in runs]
    played = excerpts(cues, stretches, _PAUSE_SECONDS * rate)
    return played._replace(frames=played.frames + _RING_OUT_SECONDS * rate)


def other_strokes(part: Part, *, is_pitched: bool) -> list[Stroke]:
    """Three strokes to judge by: a softer one below the part's keys, a harder one above, and one to hold."""
    played = Counter(note.key for note in part.notes)

    def unplayed(near: int) -> int:
        return min(range(FULL + 1), key=lambda key: (key in played, abs(key - near), -key))

    # A drum machine has few keys besides, and most of those may be silent.
    keys = unplayed(min(played) + 1), unplayed(max(played) - 1), played.most_common(1)[0][0]
    if is_pitched:
        low, high = min(played) - _OUTSIDE_SEMITONES, max(played) + _OUTSIDE_SEMITONES
        keys = unplayed(low), unplayed(high), unplayed(median_low(played.elements()))
    return [
        stroke._replace(velocity=min(max(stroke.velocity + touch, 1), FULL))
        for stroke, touch in zip(map(part.stroke, keys), (-_OTHER_TOUCH, _OTHER_TOUCH, 0), strict=True)
    ]


def other_notes(settings: Sequence[Message], strokes: Sequence[Stroke], rate: int) -> Performance:
    """The settings and then three strokes, as a performance.

    The last of the three strokes is held for eight seconds.
    """
    cues = [Cue(0, each) for each in settings]
    for stroke, (start, length) in zip(strokes, _OTHER_NOTES, strict=True):
        cues += [Cue(round(start * rate), stroke.on), Cue(round((start + length) * rate), stroke.off)]
    return Performance(cues, round(_END_SECONDS * rate))
