"""Hears a trigger as notes: which key sounds, how loud, and how it slides. Times are in player ticks."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from aodix.ahx.voice import FULL_VOLUME, PERIODS, Frame, Trigger

_KICK, SNARE, _CLOSED_HAT, _OPEN_HAT, _CRASH = 36, 38, 42, 46, 49


class HeardNote(NamedTuple):
    """One note, as it is heard from a trigger.

    `volumes` and `bends` have a value for each tick: volumes relative to the note's peak, and bends in semitones.
    """

    tick: int
    channel: int
    instrument: int
    key: int
    velocity: int
    volumes: list[int]
    bends: list[float]
    is_drum: bool = False


def loudness(volume: int, full: int) -> int:
    """The MIDI value for a volume out of `full`. General MIDI squares it, so the root keeps the amplitude."""
    return round(127 * math.sqrt(volume / full))


def hear(trigger: Trigger, *, arpeggios: bool, drum_key: int | None) -> Iterator[HeardNote]:
    """The notes that a trigger plays, or none if it stays silent. With a `drum_key`, it is one stroke of that drum."""
    frames = audible_part(trigger)
    if not frames:
        return
    peak = max(frame.volume for frame in frames)
    velocity = loudness(peak, FULL_VOLUME)
    volumes = [loudness(frame.volume, peak) for frame in frames]
    if drum_key is not None:
        yield HeardNote(
            trigger.tick, trigger.channel, trigger.instrument, drum_key, velocity, volumes, [], True
        )
        return
    for start, end in _steps(frames) if arpeggios else [(0, len(frames))]:
        if any(volumes[start:end]):
            key, bends = _key_and_bends(frames[start:end], trigger.wavelength)
            yield HeardNote(
                trigger.tick + start,
                trigger.channel,
                trigger.instrument,
                key,
                velocity,
                volumes[start:end],
                bends,
            )


def audible_part(trigger: Trigger) -> list[Frame]:
    """A trigger's frames without the silence at their end."""
    end = len(trigger.frames)
    while end and not trigger.frames[end - 1].volume:
        end -= 1
    return trigger.frames[:end]


def _steps(frames: Sequence[Frame]) -> list[tuple[int, int]]:
    """The stretches of one playlist note each. Clicks and noise stay with the note around them."""
    tonal = [
        (index, frame.step_note) for index, frame in enumerate(frames) if not (frame.fixed or frame.noise)
    ]
    starts = [0, *(index for (_, before), (index, note) in pairwise(tonal) if note != before)]
    return list(zip(starts, [*starts[1:], len(frames)], strict=True))


def _pitch(frame: Frame, wavelength: int, period: int) -> float:
    """A frame's pitch in MIDI keys, counting the period table as in tune. Note 0 sounds as the highest."""
    note = frame.note or len(PERIODS) - 1
    return note + 59 - 12 * wavelength + 12 * math.log2(PERIODS[note] / max(period, PERIODS[-1]))


def _key_and_bends(frames: Sequence[Frame], wavelength: int) -> tuple[int, list[float]]:
    audible = [frame for frame in frames if frame.volume]
    # Look past attack clicks: tones before noise, and what follows the played note before what is fixed.
    best = min((frame.noise, frame.fixed) for frame in audible)
    telling = [frame for frame in audible if (frame.noise, frame.fixed) == best]
    # The first playlist note that is about as long as any: the root of an arpeggio, but not a blip.
    lengths = Counter(frame.step_note for frame in telling)
    step_note = next(note for note, length in lengths.items() if 2 * length >= max(lengths.values()))
    first = next(frame for frame in telling if frame.step_note == step_note)
    key = min(max(round(_pitch(first, wavelength, first.period - first.vibrato)), 0), 127)
    bends, bend = [], 0.0
    for frame in frames:
        if (frame.noise, frame.fixed) == best and frame.step_note == step_note:
            bend = _pitch(frame, wavelength, frame.period) - key
        bends.append(bend)
    return key, bends


def drum_keys(triggers: Sequence[Trigger], ticks_per_second: float) -> dict[int, int]:
    """A General MIDI drum for each instrument that is mostly noise, or noise and then a fixed low thump."""
    by_instrument = defaultdict(list)
    for trigger in triggers:
        if frames := [frame for frame in trigger.frames if frame.volume]:
            by_instrument[trigger.instrument].append((frames, trigger.wavelength))
    keys = {}
    for instrument, played in by_instrument.items():
        frames, wavelength = sorted(played, key=lambda each: len(each[0]))[len(played) // 2]
        tones = [frame for frame in frames if not frame.noise]
        seconds = len(frames) / ticks_per_second
        if not tones:
            keys[instrument] = _CLOSED_HAT if seconds < 0.15 else _OPEN_HAT if seconds < 0.6 else _CRASH
        elif 2 * len(tones) <= len(frames):
            keys[instrument] = SNARE
        elif len(tones) < len(frames) and all(frame.fixed for frame in tones) and seconds < 0.6:
            keys[instrument] = _KICK if _pitch(tones[-1], wavelength, tones[-1].period) < 50 else SNARE
    return keys
