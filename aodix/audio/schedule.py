"""What a render is made of: blocks with their time and events, in spans that go to a plugin at once."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from aodix.audio.vst2_host import TIME

_SPAN_FRAMES, _SPAN_BLOCKS = 32_768, 1024
_VALID, _PLAYING = 0x3E00, 2  # beats, tempo, bar, cycle and signature


class Cue(NamedTuple):
    """MIDI bytes at a frame of their block, or with a `frame` of -1 - parameter, that parameter's value."""

    block: int
    frame: int
    data: bytes


class Block(NamedTuple):
    frames: int
    time: bytes
    cues: Iterable[tuple[int, int, bytes]]  # slot, frame, data


@dataclass
class Span:
    start: int
    frames: int = 0
    sizes: list[int] = field(default_factory=list)
    times: list[bytes] = field(default_factory=list)
    cues: defaultdict[int, list[Cue]] = field(default_factory=lambda: defaultdict(list))


class Schedule(Protocol):
    """The last block may reach past `frames`."""

    frames: int

    def blocks(self) -> Iterator[Block]: ...


class Transport(NamedTuple):
    rate: int
    signature: tuple[int, int]
    loop_beats: tuple[float, float]

    def time(self, sample: int, beats: float, tempo: float, *, playing: bool = True) -> bytes:
        bar_start = beats // self.signature[0] * self.signature[0]
        flags = _VALID | _PLAYING * playing
        return TIME.pack(
            sample, self.rate, 0, beats, tempo, bar_start, *self.loop_beats, *self.signature, 0, 0, 0, flags
        )


def spans(schedule: Schedule) -> Iterator[Span]:
    span = Span(0)
    for frames, time, cues in schedule.blocks():
        for slot, frame, data in cues:
            span.cues[slot].append(Cue(len(span.sizes), frame, data))
        span.frames += frames
        span.sizes.append(frames)
        span.times.append(time)
        if span.frames >= _SPAN_FRAMES or len(span.sizes) == _SPAN_BLOCKS:
            yield span
            span = Span(span.start + span.frames)
    if span.sizes:
        yield span
