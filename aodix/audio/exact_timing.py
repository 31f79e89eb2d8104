"""The timeline to the sample, so that audio lines up with the MIDI and DAW exports."""

import heapq
import math
import struct
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from operator import itemgetter

from aodix.audio.schedule import Block, Transport
from aodix.export.smf import TrackEvents
from aodix.timeline import Timeline


class ExactSchedule:
    """A block ends early where a parameter or the tempo changes."""

    def __init__(self, timeline: Timeline, rate: int, block: int, tail: float) -> None:
        self.timeline = timeline
        self.rate = rate
        self.block = block
        self.frames = self._sample(timeline.end) + round(tail * rate)

    def _sample(self, ticks: int) -> int:
        return math.floor(self.timeline.seconds_at(ticks) * self.rate + 0.5)

    def _cues(self) -> list[tuple[int, int, int, bytes]]:
        """Sample, slot, 0 or -1 - parameter, and data. On one tick they have the MIDI file's order."""
        timeline, notes = self.timeline, defaultdict(list)
        for note in timeline.notes:
            notes[note.instance].append(note)
        tracks: defaultdict[int, TrackEvents] = defaultdict(TrackEvents)
        for slot, listed in notes.items():
            tracks[slot].add_notes(listed)
        for message in timeline.messages:
            tracks[message.instance].add(message.time, message.data)
        steps = [
            (t, slot, -1 - number, struct.pack("<f", value / 255))
            for t, slot, number, value, _ in timeline.automation
        ]
        midi = [[(time, slot, 0, data) for time, data in track.in_order()] for slot, track in tracks.items()]
        return [(self._sample(time), *rest) for time, *rest in heapq.merge(steps, *midi, key=itemgetter(0))]  # type: ignore[misc]

    def blocks(self) -> Iterator[Block]:
        timeline, cues = self.timeline, self._cues()
        loop = timeline.loop or (0, timeline.end)
        transport = Transport(
            self.rate, timeline.time_signature, (loop[0] / timeline.ppqn, loop[1] / timeline.ppqn)
        )
        tempo_starts = [self._sample(tempo.time) for tempo in timeline.tempos]
        tempo_seconds = [timeline.seconds_at(tempo.time) for tempo in timeline.tempos]
        breaks = sorted({*tempo_starts, *(sample for sample, _, kind, _ in cues if kind), self.frames})
        start = first = 0
        while start < self.frames:
            end = min(start + self.block, breaks[bisect_right(breaks, start)])
            last = first
            while last < len(cues) and cues[last][0] < end:
                last += 1
            index = bisect_right(tempo_starts, start) - 1
            ticks, bpm = timeline.tempos[index]
            beats = ticks / timeline.ppqn + max(start / self.rate - tempo_seconds[index], 0) * bpm / 60
            played = [(slot, kind or sample - start, data) for sample, slot, kind, data in cues[first:last]]
            yield Block(end - start, transport.time(start, beats, bpm), played)
            start, first = end, last
