"""Finds out how a plugin answers a key, before its keys are recorded."""

import math
import time
from collections.abc import Sequence

import numpy as np

from aodix.audio.players import Samples
from aodix.audio.ring_out import peak_of
from aodix.audio.sampling import listening
from aodix.audio.sampling.multisample import FULL, Response
from aodix.audio.sampling.recorder import SILENCE, Recorder, Stroke
from aodix.support.midi import PITCH_BEND, VOLUME, controller_events

_SECONDS, _HELD_SECONDS = 0.7, 2.0
_RELEASED_AFTER = (0.05, 1.0)  # at the earliest and the latest
_SOFT = 64
_STEEPEST_CURVE, _NO_CURVE = 4.0, 0.15
_OTHER_TIMBRE_DB = 1.5
_INTERVALS = (5, -3)
_BEND_UP, _BEND_CENTRE = (0x7F, 0x7F), (0, 0x40)
_RETRY_SECONDS = 0.2


def sounding_stroke(recorder: Recorder, strokes: Sequence[Stroke]) -> Stroke | None:
    """The first that makes a sound. A plugin that is still loading gets its time."""
    player = recorder.player
    while True:
        is_last_try = time.monotonic() > player.state_given_at + player.loading_seconds
        for stroke in strokes:
            if peak_of(recorder.record(stroke, _SECONDS)) > SILENCE:
                return stroke
        if is_last_try:
            return None
        player.live(_RETRY_SECONDS)


def probe(recorder: Recorder, stroke: Stroke, note_seconds: float, volume: int | None) -> Response:
    """`note_seconds` is the part's typical note, and `volume` its controller 7, if it uses that."""
    rate = recorder.rate
    loud, soft = (recorder.record(stroke._replace(velocity=each), _SECONDS) for each in (FULL, _SOFT))
    again = recorder.record(stroke._replace(velocity=FULL), _SECONDS)
    released_after = min(max(note_seconds, _RELEASED_AFTER[0]), _RELEASED_AFTER[1])
    held = recorder.record(stroke, _HELD_SECONDS)
    released = recorder.record(stroke, _HELD_SECONDS, released_after)
    # Some plugins never play a note twice alike, which is no answer to velocity.
    timbre_change = listening.compare(loud, soft, rate)[1] - listening.compare(loud, again, rate)[1]
    return Response(
        velocity_curve=_curve(loud, soft),
        volume_curve=0.0 if volume is None else _volume_curve(recorder, stroke, volume),
        release_seconds=listening.release_seconds(held, released, released_after, rate),
        bend_semitones=_bend(recorder, stroke, held),
        is_pitched=all(_follows_key(recorder, stroke, held, interval) for interval in _INTERVALS),
        has_layers=timbre_change > _OTHER_TIMBRE_DB,
        is_stereo=not np.allclose(held[:, 0], held[:, 1], atol=peak_of(held) / 1000),
    )


def _curve(loud: Samples, soft: Samples) -> float:
    """The power p for which the gain is (value / 127) ** p."""
    ratio = max(listening.loudness(soft), SILENCE) / max(listening.loudness(loud), SILENCE)
    power = min(math.log(ratio) / math.log(_SOFT / FULL), _STEEPEST_CURVE)
    return power if power > _NO_CURVE else 0.0


def _volume_curve(recorder: Recorder, stroke: Stroke, volume: int) -> float:
    sounds = []
    for value in (FULL, _SOFT):
        recorder.send(controller_events(stroke.channel, (VOLUME, value)))
        sounds.append(recorder.record(stroke, _SECONDS))
    curve = _curve(*sounds)
    # A plugin that heeds it is recorded at full volume, which the player then turns down.
    recorder.send(controller_events(stroke.channel, (VOLUME, FULL if curve else volume)))
    return curve


def _bend(recorder: Recorder, stroke: Stroke, plain: Samples) -> int:
    recorder.send([bytes((PITCH_BEND | stroke.channel, *_BEND_UP))])
    bent = recorder.record(stroke, _SECONDS)
    recorder.send([bytes((PITCH_BEND | stroke.channel, *_BEND_CENTRE))])
    return max(listening.pitch_shift(plain[: len(bent)], bent, recorder.rate) or 0, 0)


def _follows_key(recorder: Recorder, stroke: Stroke, plain: Samples, interval: int) -> bool:
    interval = interval if 0 <= stroke.key + interval <= FULL else -interval
    other = recorder.record(stroke._replace(key=stroke.key + interval), _SECONDS)
    return listening.pitch_shift(plain[: len(other)], other, recorder.rate) == interval
