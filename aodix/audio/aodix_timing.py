"""Aodix Enhanced's bounce, block for block, with its rounding and its hanging notes. See docs/audio.md."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

from aodix.audio.host.protocol import Transport
from aodix.audio.schedule import Block
from aodix.model.events import Call, Event
from aodix.model.project import Project
from aodix.model.values import MAX_EVENT_TEMPO
from aodix.playback import Called, audible_events, calls_among, end_of, events_by_pattern
from aodix.support.limits import Limits
from aodix.support.midi import NOTE_OFF, NOTE_ON, SYSTEM
from aodix.timeline import FULL_AUTOMATION, NOTE_OFF_VELOCITY, SLOWEST_EVENT_TEMPO, Timeline

_by_time = attrgetter("time")


class _Due(NamedTuple):
    """An event that is to be sent.

    `order` is its place in Aodix's walk through the list. `call` is the stretch that must touch its block.
    """

    tick: int
    order: int
    event: Event
    message: bytes  # for a note or a MIDI message
    call: tuple[int, int] | None


class AodixSchedule:
    """The blocks of Aodix's own bounce. `tail` is in seconds."""

    def __init__(
        self, project: Project, timeline: Timeline, rate: int, block: int, tail: float, limits: Limits
    ) -> None:
        self.project, self.rate, self.block, self.limits = project, rate, block, limits
        self.root = project.find_pattern(timeline.root)
        patterns = events_by_pattern(project)
        rows = patterns[self.root.index]
        rows = rows if timeline.includes_muted else audible_events(rows, self.root)
        self._jumps = [(row.time, end_of(row)) for row in rows if row.type == "jump"]
        self._due: list[_Due] = []
        self._collect(rows, patterns)
        self._due.sort(key=attrgetter("tick"))
        # Aodix does not bounce without a stop marker; here the last event takes its place.
        last = max((due.tick for due in self._due if due.call is None), default=0)
        self.stop = self.root.stop if self.root.stop > 0 else max(last, timeline.end)
        self.end = self.stop * self._sixteenths(project.tempo) // 16
        self.frames = self.end + round(tail * rate)

    def _samples_per_tick(self, bpm: float) -> float:
        return self.rate / (bpm * self.project.ppqn / 60)

    def _sixteenths(self, bpm: float) -> int:
        """The length of a tick in whole sixteenths of a sample. Aodix counts so, and thus plays slightly fast."""
        return max(int(16 * self._samples_per_tick(bpm)), 1)

    def _collect(self, rows: list[Event], patterns: dict[int, list[Event]]) -> None:
        targets = {call.target for call in calls_among(rows)}
        called = {index: Called(self.project.find_pattern(index), patterns[index]) for index in targets}
        ends = {index: sorted(each.notes, key=end_of) for index, each in called.items()}
        places = {id(row): place for index in targets for place, row in enumerate(patterns[index])}
        # A call's other events also fire just outside it, if they share a block with it.
        reach = 16 * self.block // self._sixteenths(max(MAX_EVENT_TEMPO, self.project.tempo)) + 1
        for row in rows:
            if row.type != "call":
                self._add(row, 0, None)
                continue
            pattern, by_end = called[row.target], ends[row.target]
            shift, starting, _ = pattern.window(row)
            start, end = row.time - shift, end_of(row) - shift
            ending = slice(bisect_right(by_end, start, key=end_of), bisect_right(by_end, end, key=end_of))
            near = slice(
                *(bisect_left(pattern.controls, t, key=_by_time) for t in (start - reach, end + reach + 1))
            )
            inside: dict[int, Event] = {
                places[id(each)]: each
                for each in (*pattern.notes[starting], *by_end[ending], *pattern.controls[near])
            }
            for _, each in sorted(inside.items()):
                self._add(each, shift, row)
            self.limits.enforce("played_events", len(self._due) / 2, "its calls expand to too many events")

    def _add(self, event: Event, shift: int, call: Call | None) -> None:
        span = (call.time, end_of(call)) if call else None

        def due(tick: int, *message: int, needs: tuple[int, int] | None = None) -> None:
            self._due.append(_Due(tick + shift, len(self._due), event, bytes(message), needs))

        if event.type == "note":
            key, velocity = event.key, event.velocity  # a velocity above 127 is sent as it is
            if call:
                key = min(max(key + call.transpose, 1), 127)
                velocity = min(max(velocity + call.velocity_offset, 1), 127)
            if key < 128 and (not span or span[0] <= event.time + shift < span[1]):
                due(event.time, NOTE_ON | event.channel, key, velocity)
            if key < 128 and (not span or span[0] < end_of(event) + shift <= span[1]):
                due(end_of(event), NOTE_OFF | event.channel, key, NOTE_OFF_VELOCITY)
        elif event.type == "midi" and NOTE_OFF <= event.status < SYSTEM:
            due(event.time, event.status, event.data1 & 127, event.data2 & 127, needs=span)
        elif event.type in ("automation", "tempo"):
            due(event.time, needs=span)

    def blocks(self) -> Iterator[Block]:
        """The blocks in playing order, following jumps and tempo changes as Aodix does."""
        ppqn, size, root = self.project.ppqn, self.block, self.root
        transport = Transport(
            self.rate, self.project.time_signature, (root.loop_start / ppqn, root.loop_end / ppqn)
        )
        bpm, position, playing = self.project.tempo, 0, True
        waiting, reached = self._jumps[::-1], []
        for _ in range(0, self.frames, size):
            step, end = self._sixteenths(bpm), position + size
            beats = position / self._samples_per_tick(bpm) / ppqn
            heard_bpm = self.rate * 60 * 16 / (step * ppqn)
            time = transport.time(position, beats, heard_bpm, playing=playing)
            block, new_bpm = self._block(position, step, time) if playing else (Block(size, time), 0.0)
            yield block
            if not playing:
                continue
            while waiting and waiting[-1][0] * step // 16 < end:
                reached.append(waiting.pop())
            reached = [jump for jump in reached if jump[1] * step // 16 > position]
            position = reached[-1][1] * step // 16 if reached else end
            playing = position < self.stop * step // 16
            if new_bpm >= SLOWEST_EVENT_TEMPO:
                bpm = new_bpm
                position = (16 * position // step + 1) * self._sixteenths(bpm) // 16

    def _block(self, position: int, step: int, time: bytes) -> tuple[Block, float]:
        """The block that starts at `position`, and the last tempo in it or 0."""
        end, midi, changes, bpm = position + self.block, [], [], 0.0
        first, last = (
            bisect_left(self._due, -(-16 * edge // step), key=attrgetter("tick")) for edge in (position, end)
        )
        for tick, _, event, message, call in sorted(self._due[first:last], key=attrgetter("order")):
            if call and not (call[0] * step // 16 < end and call[1] * step // 16 >= position):
                continue
            if event.type == "tempo":
                bpm = event.bpm
            elif event.type == "automation":
                changes.append((event.instance, event.parameter, event.value / FULL_AUTOMATION))
            elif event.type == "note" or event.type == "midi":
                midi.append((event.instance, tick * step // 16 - position, message))
        return Block(self.block, time, midi, changes), bpm
