"""Plays a plugin, and records it: single notes, or a whole performance."""

import time
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aodix.audio.host.protocol import Transport
from aodix.audio.players import Samples, SlotInput
from aodix.audio.plugins.library import AudioSetup
from aodix.audio.plugins.player import PluginPlayer
from aodix.audio.ring_out import peak_of
from aodix.audio.sampling.listening import decibels, loudness
from aodix.audio.sampling.performance import (
    AUTOMATION,
    Control,
    Cue,
    Message,
    Performance,
    Stroke,
    controller,
)
from aodix.audio.schedule import Block, spans
from aodix.support.midi import ALL_SOUND_OFF
from aodix.timeline import FULL_AUTOMATION

SILENCE = 1e-5
STEADY_DB = 0.5  # from one second to the next
_DIED_AWAY = 5e-4  # of the note's peak
_STEP_SECONDS = 0.25
LONGEST_GAP_SECONDS = 2.25  # between two echoes
_LONGEST_TAIL_SECONDS, _STUCK_SECONDS, _STUCK_SHARE = 30, 4, 0.9
_GLIDE_SECONDS = 1.0
_MOST_WAITED_SECONDS = 3
_TRIAL_SECONDS, _RETRY_SECONDS = 0.7, 0.2


class Recorder:
    """Plays notes on a plugin and records them.

    Its recordings have a column for each side. Further outputs are added to the first pair. `start` gives the plugin
    with its saved state, and is not called until that is needed. With `glides`, each key is played once before it is
    recorded. A note is over after a silence that is longer than `gap_seconds`.
    """

    def __init__(self, start: Callable[[], PluginPlayer], setup: AudioSetup) -> None:
        self.setup, self.rate, self._start = setup, setup.rate, start
        self.glides, self.gap_seconds = False, 0.0
        self.loads_late = self._has_sounded = False
        self._touched: set[Control] = set()
        self._last_key: tuple[int, int] | None = None
        self._frame, self._busy_seconds, self._waited_seconds, self._hum = 0, 0.0, 0.0, 0.0

    @cached_property
    def _player(self) -> PluginPlayer:
        with self._waiting():
            return self._start()

    def clock(self) -> float:
        """The time in seconds. It stands still while the plugin starts and loads, so that this costs no samples."""
        return time.monotonic() - self._waited_seconds

    @contextmanager
    def _waiting(self) -> Iterator[None]:
        started = time.monotonic()
        yield
        self._waited_seconds += time.monotonic() - started

    @property
    def speed(self) -> float:
        """The seconds of audio that the plugin has made in each second of work."""
        return self._frame / self.rate / max(self._busy_seconds, 1e-9)

    def close(self) -> None:
        """Shuts the plugin down. It is started again when it is next needed."""
        if player := vars(self).pop("_player", None):
            player.host.close()
        self._touched, self._has_sounded, self._last_key = set(), False, None

    def set_up(self, settings: Sequence[Message]) -> None:
        """Gives the plugin its saved state with just these settings. Only a new start undoes an earlier one."""
        if self._touched - {each.control for each in settings}:
            self.close()
        idle = self.send(settings)
        self._hum = peak_of(idle[len(idle) // 2 :])

    def send(self, messages: Sequence[Message]) -> Samples:
        """Sets controllers and parameters, and lets them take effect."""
        return self._play(_STEP_SECONDS, messages)

    def sounding(self, strokes: Sequence[Stroke]) -> Stroke | None:
        """The first of the strokes that is audible, or None. A plugin that may still be loading gets its time."""
        player = self._player
        while True:
            is_last_try = time.monotonic() > player.state_given_at + player.loading_seconds
            for stroke in strokes:
                if self.is_audible(self.capture(stroke, _TRIAL_SECONDS)):
                    self._has_sounded = True
                    return stroke
            if is_last_try or self._has_sounded:
                return None
            self.loads_late = True
            with self._waiting():
                player.live(_RETRY_SECONDS)

    def is_audible(self, audio: Samples) -> bool:
        """Whether the audio is more than silence."""
        return peak_of(audio) > SILENCE

    def capture(self, stroke: Stroke, seconds: float, later: Sequence[Cue] = ()) -> Samples:
        """Records the first `seconds` of a note. It is held throughout, unless a `later` cue releases it."""
        self._prepare(stroke)
        audio = self._perform(Performance([Cue(0, stroke.on), *later], round(seconds * self.rate)))
        others = [Stroke(stroke.channel, cue.message.number, 0) for cue in later]
        self._last_key = (others or [stroke])[-1][:2]
        self._let_die_away(list(dict.fromkeys(each.off for each in (stroke, *others))), peak_of(audio))
        return audio

    def hold(self, stroke: Stroke, at_least: float, at_most: float) -> tuple[Samples, bool]:
        """Records a held note for `at_least` seconds, and on while its level moves. Also says if it died away."""
        self._prepare(stroke)
        seconds = [self._play(1, [stroke.on])]
        peak, is_over = peak_of(seconds[0]), False
        quiet = round((self.gap_seconds + _STEP_SECONDS) * self.rate)
        while len(seconds) < at_most:
            end = np.concatenate(seconds[-(quiet // self.rate + 1) :])[-quiet:]
            if is_over := len(end) == quiet and peak_of(end) <= self._silence_after(peak):
                break
            if len(seconds) >= max(at_least, 2):
                before, last = (decibels(loudness(each)) for each in seconds[-2:])
                if abs(last - before) < STEADY_DB:
                    break
            seconds.append(self._play(1, []))
            peak = max(peak, peak_of(seconds[-1]))
        self._let_die_away([stroke.off], peak)
        return np.concatenate(seconds), is_over

    def longest_gap(self, stroke: Stroke) -> float:
        """The longest silence, in seconds, after which a short note is heard again."""
        self.gap_seconds = LONGEST_GAP_SECONDS
        self._let_die_away([stroke.off], peak_of(self._play(_STEP_SECONDS, [])))
        first = self._play(_STEP_SECONDS, [stroke.on])
        peaks = self._let_die_away([stroke.off], peak_of(first))
        heard = np.flatnonzero(np.array([np.inf, *peaks]) > self._silence_after(max(peak_of(first), *peaks)))
        pause = int(np.diff(heard).max(initial=0))
        # A level that goes up and down hides a gap, which shows when the note is shorter or its echoes fainter.
        peaks = [peak_of(first), *peaks][: heard[-1] + 1]
        rises = [0, *(n for n in range(1, len(peaks)) if peaks[n] > 1.5 * peaks[n - 1])]
        pause = max(pause if pause > 1 else 0, int(np.diff(rises).max(initial=0)))
        return min(pause * _STEP_SECONDS, LONGEST_GAP_SECONDS)

    def perform_afresh(self, performance: Performance) -> Samples:
        """Records a performance from a new start of the plugin, as in a render.

        Earlier notes would leave their traces in oscillators and glides. A plugin that is slow to start goes on
        instead, once it has rung out.
        """
        is_slow = self._waited_seconds > _MOST_WAITED_SECONDS
        if not is_slow:
            self.close()
        if is_slow or self.loads_late:
            *opening, first = performance.opening
            self.set_up([each for each in opening if each.is_setting])
            self.sounding([Stroke(first.channel, first.number, first.value)])
        return self._perform(performance)

    def _perform(self, performance: Performance) -> Samples:
        player, started = self._player, time.monotonic()
        self._touched |= {cue.message.control for cue in performance.cues if cue.message.is_setting}
        audio, pins = np.zeros((performance.frames, 2), np.float32), player.pins
        for span in spans(_Blocks(performance, self.setup, self._frame)):
            place = audio[span.start : span.end]
            channels = player.play(span, SlotInput.of(span, 0)).audio
            for side in (0, 1):
                for pin in pins if len(pins) == 1 else pins[side::2]:
                    place[:, side] += channels[pin]
        self._frame += performance.frames
        self._busy_seconds += time.monotonic() - started
        return audio

    def _prepare(self, stroke: Stroke) -> None:
        if self.glides and self._last_key != stroke[:2]:
            self._let_die_away([stroke.off], peak_of(self._play(_GLIDE_SECONDS, [stroke.on])))
        self._last_key = stroke[:2]

    def _silence_after(self, peak: float) -> float:
        return max(SILENCE, peak * _DIED_AWAY, 1.5 * min(self._hum, peak / 20))

    def _let_die_away(self, offs: Sequence[Message], peak: float) -> list[float]:
        """Ends the notes, waits for silence, and returns the peak of each step of the wait.

        It does not wait for audio that stays as loud.
        """
        messages = [*offs, controller(offs[0].channel, ALL_SOUND_OFF, 0)]
        quiet, stuck = 1 + round(self.gap_seconds / _STEP_SECONDS), round(_STUCK_SECONDS / _STEP_SECONDS)
        peaks: list[float] = []
        while len(peaks) < _LONGEST_TAIL_SECONDS / _STEP_SECONDS:
            peaks.append(peak_of(self._play(_STEP_SECONDS, [] if peaks else messages)))
            peak = max(peak, peaks[-1])
            if len(peaks) >= quiet and max(peaks[-quiet:]) <= self._silence_after(peak):
                break
            if len(peaks) >= 2 * stuck and max(peaks[-stuck:]) > _STUCK_SHARE * max(
                peaks[-2 * stuck : -stuck]
            ):
                break
        return peaks

    def _play(self, seconds: float, messages: Sequence[Message]) -> Samples:
        return self._perform(Performance([Cue(0, each) for each in messages], round(seconds * self.rate)))


@dataclass
class _Blocks:
    """A performance as the schedule of slot 0, at one tempo. The plugin's clock goes on from `first_frame`."""

    performance: Performance
    setup: AudioSetup
    first_frame: int

    def __post_init__(self) -> None:
        self.rate = self.setup.rate
        self.end = self.frames = self.performance.frames

    def blocks(self) -> Iterator[Block]:
        (rate, block, tempo), cues = self.setup, self.performance.cues
        transport, frames = Transport(rate), [cue.frame for cue in cues]
        breaks = [*(cue.frame for cue in cues if cue.message.status == AUTOMATION), self.frames]
        start = 0
        while start < self.frames:
            end, now = min(start + block, breaks[bisect_right(breaks, start)]), self.first_frame + start
            due = cues[bisect_left(frames, start) : bisect_left(frames, end)]
            yield Block(
                end - start,
                transport.time(now, now / rate * tempo / 60, tempo),
                [(0, frame - start, each.data) for frame, each in due if each.status != AUTOMATION],
                [
                    (0, each.number, each.value / FULL_AUTOMATION)
                    for _, each in due
                    if each.status == AUTOMATION
                ],
            )
            start = end
