"""What a render is made of: blocks with their time and events, in spans that go to a plugin at once."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple, Protocol

from aodix.audio.host.protocol import BLOCK
from aodix.audio.options import BLOCKS

_SHORT_SPAN, _LONG_SPAN, _SPAN_BLOCKS = 32_768, 65_536, 1024
_SHORT_OPENING = 16 * _SHORT_SPAN
LONGEST_SPAN = _LONG_SPAN + BLOCKS[1]  # of those that `spans` makes, in frames


class MidiCue(NamedTuple):
    """MIDI bytes at a frame of one of a span's blocks."""

    block: int
    frame: int
    data: bytes


class ParameterCue(NamedTuple):
    """A parameter's new value, which holds from the start of one of a span's blocks."""

    block: int
    parameter: int
    value: float


class Block(NamedTuple):
    """What a plugin processes in one call. `time` is VST2's time info, packed."""

    frames: int
    time: bytes
    midi: Sequence[tuple[int, int, bytes]] = ()  # slot, frame, data
    changes: Sequence[tuple[int, int, float]] = ()  # slot, parameter, value


@dataclass
class Span:
    """Blocks in a row, from frame `start`, with the cues of each slot."""

    start: int
    frames: int = 0
    sizes: list[int] = field(default_factory=list)
    times: list[bytes] = field(default_factory=list)
    midi: defaultdict[int, list[MidiCue]] = field(default_factory=lambda: defaultdict(list))
    changes: defaultdict[int, list[ParameterCue]] = field(default_factory=lambda: defaultdict(list))

    @property
    def end(self) -> int:
        """The frame after its last."""
        return self.start + self.frames

    def frame_of(self, cue: MidiCue) -> int:
        """The frame of a cue, counted from the start of the song."""
        return self._block_starts[cue.block] + cue.frame

    @cached_property
    def uneventful_blocks(self) -> list[bytes]:
        """Each block packed for a host as if it had no cues, which is so for most."""
        return [BLOCK.pack(frames, 0, 0) for frames in self.sizes]

    @cached_property
    def _block_starts(self) -> list[int]:
        return list(accumulate(self.sizes, initial=self.start))


class Schedule(Protocol):
    """A song's blocks. The music ends at frame `end`, and the blocks go on to `frames`, or just past it."""

    rate: int
    end: int
    frames: int

    def blocks(self) -> Iterator[Block]: ...


def spans(schedule: Schedule) -> Iterator[Span]:
    """Groups a schedule's blocks into spans.

    Long spans cost less. Short ones are for the start, which may be replayed, and for a tail that may end early.
    """
    span, wanted = Span(0), _SHORT_SPAN
    for frames, time, midi, changes in schedule.blocks():
        for slot, frame, data in midi:
            span.midi[slot].append(MidiCue(len(span.sizes), frame, data))
        for slot, parameter, value in changes:
            span.changes[slot].append(ParameterCue(len(span.sizes), parameter, value))
        span.frames += frames
        span.sizes.append(frames)
        span.times.append(time)
        if span.frames >= wanted or len(span.sizes) == _SPAN_BLOCKS:
            yield span
            span = Span(span.end)
            wanted = _LONG_SPAN if _SHORT_OPENING <= span.start <= schedule.end - _LONG_SPAN else _SHORT_SPAN
    if span.sizes:
        yield span
