"""Finds out how a plugin answers its keys, before they are recorded."""

import math
from collections.abc import Collection
from itertools import permutations

from aodix.audio.players import Samples
from aodix.audio.sampling import listening
from aodix.audio.sampling.multisample import FULL, Response
from aodix.audio.sampling.performance import BEND_CENTRE, Cue, Message, Stroke, controller
from aodix.audio.sampling.recorder import SILENCE, Recorder
from aodix.support.midi import EXPRESSION, PITCH_BEND, VOLUME

_SECONDS, _HELD_SECONDS, _RELEASE_SECONDS = 0.7, 6, 3
_RELEASED_AFTER = (0.05, 1.0)  # at the earliest and the latest
_SOFT = 64
_STEEPEST_CURVE, _NO_CURVE = 4.0, 0.15
_OTHER_TIMBRE_DB = 1.5
_INTERVALS, _LEAPS = (5, -3), (14, -14)
_NEIGHBOURS, _ALIKE_DB = (1, -1), 5
_GLIDE_SECONDS, _GLIDE_DB = 0.2, 1.0
_CHOKED_AFTER, _CHOKE_SECONDS = 0.1, 0.8


def probe(recorder: Recorder, stroke: Stroke, note_seconds: float, settings: Collection[Message]) -> Response:
    """Plays test notes to find out how the plugin responds.

    `note_seconds` is the part's typical note. A volume that the plugin heeds is left at full.
    """
    rate = recorder.rate
    volume_curve, expression_curve = (
        _controller_curve(recorder, stroke, n, settings) for n in (VOLUME, EXPRESSION)
    )
    recorder.gap_seconds = recorder.longest_gap(stroke)
    loudest = stroke._replace(velocity=FULL)
    loud, again = (recorder.capture(loudest, _SECONDS) for _ in range(2))
    soft = recorder.capture(stroke._replace(velocity=_SOFT), _SECONDS)

    def change(other: Samples, seconds: float) -> float:
        """Some plugins never play a note twice alike, which is no change."""
        one, *others = (each[: round(seconds * rate)] for each in (loud, other, again))
        return listening.compare(one, others[0], rate)[1] - listening.compare(one, others[1], rate)[1]

    def glides_from(leap: int) -> bool:
        recorder.capture(_moved(loudest, leap), _SECONDS)
        return change(recorder.capture(loudest, _SECONDS), _GLIDE_SECONDS) > _GLIDE_DB

    recorder.glides = all(map(glides_from, _LEAPS))
    held = recorder.capture(stroke, _HELD_SECONDS)
    released_after = min(note_seconds, listening.strong_seconds(held, rate), _RELEASED_AFTER[1])
    release = Cue(round(max(released_after, _RELEASED_AFTER[0]) * rate), stroke.off)
    released = recorder.capture(stroke, release.frame / rate + _RELEASE_SECONDS, [release])
    bend = _bend(recorder, stroke, held)
    is_pitched = any(_follows_key(recorder, stroke, held, interval) for interval in _INTERVALS)
    is_pitched = is_pitched or all(_is_alike(recorder, stroke, held, interval) for interval in _NEIGHBOURS)
    return Response(
        velocity_curve=_curve(loud, soft),
        volume_curve=volume_curve,
        expression_curve=expression_curve,
        release_seconds=listening.release_seconds(held, released, release.frame, rate),
        bend_semitones=bend,
        is_pitched=is_pitched,
        has_layers=change(soft, _SECONDS) > _OTHER_TIMBRE_DB,
        is_stereo=listening.is_stereo(held),
        has_one_voice=is_pitched and _has_one_voice(recorder, stroke),
        glides=recorder.glides,
        gap_seconds=recorder.gap_seconds,
        settles_after=listening.settling_seconds(held, rate),
    )


class ChokeTest:
    """Tells whether one note ends another. Both are played softly, so that no limiter does it."""

    def __init__(self, recorder: Recorder) -> None:
        self.recorder = recorder
        self._alone: dict[Stroke, Samples] = {}

    def chokes(self, earlier: Stroke, later: Stroke) -> bool:
        """Whether the later stroke ends the earlier one."""
        recorder, start = self.recorder, round(_CHOKED_AFTER * self.recorder.rate)
        earlier, later = (each._replace(velocity=_SOFT) for each in (earlier, later))
        for stroke in sorted({earlier, later} - self._alone.keys()):
            self._alone[stroke] = recorder.capture(stroke, _CHOKE_SECONDS)
        both = recorder.capture(earlier, _CHOKE_SECONDS, [Cue(start, later.on)])
        return listening.takes_over(
            self._alone[earlier][start:], self._alone[later][:-start], both[start:], recorder.rate
        )


def _has_one_voice(recorder: Recorder, stroke: Stroke) -> bool:
    """Whether a second key ends the first. Both orders count, since some yield only to a lower or higher key."""
    test = ChokeTest(recorder)
    pairs = ((stroke, _moved(stroke, interval)) for interval in _INTERVALS)
    return all(any(test.chokes(*order) for order in permutations(pair)) for pair in pairs)


def _moved(stroke: Stroke, interval: int) -> Stroke:
    """The stroke moved by an interval, or the other way where the keyboard ends."""
    return stroke._replace(key=stroke.key + (interval if 0 <= stroke.key + interval <= FULL else -interval))


def _curve(loud: Samples, soft: Samples) -> float:
    """The power p for which the gain is (value / 127) ** p."""
    ratio = max(listening.loudness(soft), SILENCE) / max(listening.loudness(loud), SILENCE)
    power = min(math.log(ratio) / math.log(_SOFT / FULL), _STEEPEST_CURVE)
    return power if power > _NO_CURVE else 0.0


def _controller_curve(
    recorder: Recorder, stroke: Stroke, number: int, settings: Collection[Message]
) -> float:
    """The curve of a volume controller. It is tried only if the song uses it, and is 0 otherwise."""
    full = controller(stroke.channel, number, FULL)
    if not (own := [each for each in settings if each.control == full.control]):
        return 0.0
    recordings = []
    for value in (FULL, _SOFT):
        recorder.send([full._replace(value=value)])
        recordings.append(recorder.capture(stroke, _SECONDS))
    curve = _curve(*recordings)
    recorder.send([full] if curve else own)
    return curve


def _bend(recorder: Recorder, stroke: Stroke, plain: Samples) -> int:
    recorder.send([Message(PITCH_BEND | stroke.channel, 0, 2 * BEND_CENTRE - 1)])
    bent = recorder.capture(stroke, _SECONDS)
    recorder.send([Message(PITCH_BEND | stroke.channel, 0, BEND_CENTRE)])
    return max(listening.pitch_shift(plain[: len(bent)], bent, recorder.rate) or 0, 0)


def _follows_key(recorder: Recorder, stroke: Stroke, plain: Samples, interval: int) -> bool:
    other = recorder.capture(moved := _moved(stroke, interval), _SECONDS)
    return listening.pitch_shift(plain[: len(other)], other, recorder.rate) == moved.key - stroke.key


def _is_alike(recorder: Recorder, stroke: Stroke, plain: Samples, interval: int) -> bool:
    """Whether a neighbouring key sounds alike, as it does with wind and noise but not with drums."""
    other = recorder.capture(_moved(stroke, interval), _SECONDS)
    return recorder.is_audible(other) and listening.compare(plain, other, recorder.rate)[1] < _ALIKE_DB
