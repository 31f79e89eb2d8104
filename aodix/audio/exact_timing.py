"""The timeline to the sample, so that audio lines up with the MIDI and DAW exports."""

import heapq
import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from operator import itemgetter

from aodix.audio.host.protocol import Transport
from aodix.audio.schedule import Block
from aodix.sounds.smf import TrackEvents
from aodix.timeline import FULL_AUTOMATION, Timeline

_by_sample = itemgetter(0)


class ExactSchedule:
    """A song's blocks, with each event on its exact sample.

    A block ends early where a parameter or the tempo changes. `tail` is in seconds.
    """

    def __init__(self, timeline: Timeline, rate: int, block: int, tail: float) -> None:
        self.timeline, self.rate, self.block = timeline, rate, block
        self.end = self._sample(timeline.end)
        self.frames = self.end + round(tail * rate)

    def blocks(self) -> Iterator[Block]:
        """The blocks in playing order."""
        timeline, midi = self.timeline, self._midi
        changes = [
            (self._sample(step.time), step.instance, step.parameter, step.value / FULL_AUTOMATION)
            for step in timeline.automation
        ]
        loop_start, loop_end = timeline.loop or (0, timeline.end)
        loop_beats = loop_start / timeline.ppqn, loop_end / timeline.ppqn
        transport = Transport(self.rate, timeline.time_signature, loop_beats)
        tempo_starts = [self._sample(tempo.time) for tempo in timeline.tempos]
        tempo_seconds = [timeline.seconds_at(tempo.time) for tempo in timeline.tempos]
        breaks = sorted({*tempo_starts, *map(_by_sample, changes), self.frames})
        start = next_midi = next_change = 0
        for (
            stop
        ) in breaks:  # most blocks have no events, so what can be is worked out once between two breaks
            if not start < stop <= self.frames:
                continue
            index = bisect_right(tempo_starts, start) - 1
            ticks, bpm = timeline.tempos[index]
            first_beat, first_second = ticks / timeline.ppqn, tempo_seconds[index]
            first, next_change = next_change, bisect_right(changes, start, next_change, key=_by_sample)
            changed = [change[1:] for change in changes[first:next_change]]
            while start < stop:
                end, seconds = start + self.block, start / self.rate - first_second
                end = end if end < stop else stop
                beats = first_beat + (seconds if seconds > 0 else 0) * bpm / 60
                due = []
                while next_midi < len(midi) and midi[next_midi][0] < end:
                    sample, slot, data = midi[next_midi]
                    due.append((slot, sample - start, data))
                    next_midi += 1
                yield Block(end - start, transport.time(start, beats, bpm), due, changed)
                start, changed = end, []

    def _sample(self, ticks: int) -> int:
        return math.floor(self.timeline.seconds_at(ticks) * self.rate + 0.5)

    @cached_property
    def _midi(self) -> list[tuple[int, int, bytes]]:
        """All MIDI events as sample, slot and data. On one tick they have the MIDI file's order."""
        notes = defaultdict(list)
        for note in self.timeline.notes:
            notes[note.instance].append(note)
        tracks: defaultdict[int, TrackEvents] = defaultdict(TrackEvents)
        for slot, listed in notes.items():
            tracks[slot].add_notes(listed)
        for message in self.timeline.messages:
            tracks[message.instance].add(message.time, message.data)
        parts = [[(time, slot, data) for time, data in track.in_order()] for slot, track in tracks.items()]
        return [
            (self._sample(time), slot, data) for time, slot, data in heapq.merge(*parts, key=itemgetter(0))
        ]
