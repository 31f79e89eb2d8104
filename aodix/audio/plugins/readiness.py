"""Waits for an instrument that is still loading when its first note comes.

VST2 has no way to ask. An instrument that answers its first note at once is ready, and pays nothing. One that
does not may be loading, or its part may begin softly or with a key switch. A second instance, the scout, tells
which, by playing on through the part; so a plugin that was ready all along is never disturbed.
"""

import math
import time
from collections.abc import Callable, Iterator

from aodix.audio.players import Played, SlotInput, first_audible
from aodix.audio.plugins.player import PluginPlayer
from aodix.audio.schedule import MidiCue, Schedule, Span, spans
from aodix.errors import PluginError
from aodix.support import midi

_PROMPT_SECONDS = 0.05  # within which a ready instrument answers a note
_RETRY_SECONDS = 0.1
_SCOUTED_FRAMES = 40 * 32_768  # about half a minute of notes
_MOST_SPANS_TO_FALL_SILENT = 8


class AwaitedInstrument:
    """A plugin's player that plays its first notes again if the plugin was not ready for them."""

    def __init__(
        self, player: PluginPlayer, slot: int, schedule: Schedule, start_scout: Callable[[], PluginPlayer]
    ) -> None:
        self.player, self.slot, self.schedule, self.start_scout = player, slot, schedule, start_scout
        self._has_had_notes = False
        self._prompt = _PROMPT_SECONDS * schedule.rate

    def begin(self, span: Span, given: SlotInput) -> None:
        """Sends a span to the plugin, and notes when."""
        self._began_at = time.monotonic()
        self.player.begin(span, given)

    def finish(self, span: Span, given: SlotInput) -> Played:
        """What the plugin played. The span of its first notes is repeated until it answers or time is up."""
        played = self.player.finish(span, given)
        if self._has_had_notes or not (notes := [cue for cue in given.midi if midi.is_note_on(cue.data)]):
            return played
        self._has_had_notes = True
        due = span.frame_of(notes[0]) + self._prompt
        deadline = self.player.state_given_at + self.player.loading_seconds
        heard = _heard_at(span, played)
        if heard <= due or self._began_at > deadline:
            return played
        if (possible := self._scouted(span, given)) < math.inf:
            if possible + self._prompt >= min(heard, span.end):
                return played
            due = possible + self._prompt
        while True:
            self._hush(span, notes)
            is_last_try = time.monotonic() > deadline
            if _heard_at(span, played := self.player.play(span, given)) <= due or is_last_try:
                return played
            self.player.live(_RETRY_SECONDS)

    def _scouted(self, opening: Span, given: SlotInput) -> float:
        """The frame at which a ready plugin first sounds in this part. Infinite if the scouts stayed silent."""
        started = time.monotonic()
        try:
            first = self._scout(opening, given, head_start=0)
            if first <= opening.end or first == math.inf:
                return first
            # It may have finished loading on its way through the part. Then one that waits sounds earlier.
            return self._scout(opening, given, head_start=time.monotonic() - started)
        except PluginError:  # some plugins allow only one instance
            return math.inf

    def _scout(self, opening: Span, given: SlotInput, head_start: float) -> float:
        scout = self.start_scout()
        try:
            scout.live(head_start)
            heard = (_heard_at(span, scout.play(span, cues)) for span, cues in self._part(opening, given))
            return next((frame for frame in heard if frame < math.inf), math.inf)
        finally:
            scout.host.close()

    def _part(self, opening: Span, given: SlotInput) -> Iterator[tuple[Span, SlotInput]]:
        """The spans in which the slot gets anything, and the one after its first note."""
        left = _SCOUTED_FRAMES
        for span in spans(self.schedule):
            own = given if span.start == opening.start else SlotInput.of(span, self.slot)
            if own.midi or own.changes or span.start == opening.end:
                yield span, own
                if span.start > opening.start and (left := left - span.frames) <= 0:
                    return

    def _hush(self, span: Span, notes: list[MidiCue]) -> None:
        """Ends the notes of the last try, and lets them die away."""
        offs = [bytes((midi.NOTE_OFF | midi.channel_of(cue.data), cue.data[1], 0)) for cue in notes]
        for cue in notes:
            offs += midi.controller_events(midi.channel_of(cue.data), (midi.ALL_SOUND_OFF, 0))
        cues = [MidiCue(0, 0, data) for data in dict.fromkeys(offs)]
        for _ in range(_MOST_SPANS_TO_FALL_SILENT):
            if first_audible(self.player.play(span, SlotInput({}, cues)).audio) is None:
                return
            cues = []


def _heard_at(span: Span, played: Played) -> float:
    """The frame at which a plugin first answers, with audio or by sending notes on. Infinite if it never does."""
    frame = first_audible(played.audio)
    frames = [span.frame_of(cue) for cue in played.midi[:1]] + ([] if frame is None else [span.start + frame])
    return min(frames, default=math.inf)
