"""What plays a slot: its plugin, or for a lost one a bridge or a stand-in."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from aodix.adx.floats import write_values
from aodix.adx.structs import FLAG_NO_PROGRAMS
from aodix.adx.table_writer import extended_flag
from aodix.adx.text import stored_text
from aodix.audio.child import Reply
from aodix.audio.library import Running
from aodix.audio.schedule import Cue, Span
from aodix.audio.vst2_host import BLOCK, EVENT, NAME_SIZE
from aodix.errors import PluginError
from aodix.model.instance import ChunkState, Instance
from aodix.model.project import Project

Samples = NDArray[np.float32]
Channels = Mapping[int, Samples]  # by pin; a pin that is not there is silent


class Played(NamedTuple):
    audio: Channels
    midi: Sequence[Cue] = ()


class Player(Protocol):
    """`begin` lets a plugin work while others are served."""

    def begin(self, span: Span, inputs: Channels, cues: Sequence[Cue]) -> None: ...

    def finish(self, span: Span, inputs: Channels, cues: Sequence[Cue]) -> Played: ...


class Immediate:
    def begin(self, span: Span, inputs: Channels, cues: Sequence[Cue]) -> None:
        """There is nothing to wait for."""


class Bridge(Immediate):
    """Passes on what a lost effect gets. `pins` are the outputs in use."""

    def __init__(self, pins: Sequence[int], outputs: int, *, midi: bool) -> None:
        self.pins, self.outputs, self.midi = pins, outputs, midi

    def finish(self, span: Span, inputs: Channels, cues: Sequence[Cue]) -> Played:
        audio = dict(inputs)
        if self.outputs == 1 and 0 in audio and 1 in audio:
            audio[0] = (audio[0] + audio[1]) * np.float32(0.5)
        elif audio.keys() == {0}:
            audio[1] = audio[0]
        passed = [cue for cue in cues if cue.frame >= 0] if self.midi else ()
        return Played({pin: audio[pin] for pin in self.pins if pin in audio}, passed)


class Plugin:
    """`pins` are the outputs in use."""

    def __init__(self, running: Running, instance: Instance, project: Project, pins: Sequence[int]) -> None:
        self.child, self.description, self.path = running
        self.pins = [pin for pin in pins if pin < self.description.outputs]
        kind, blob = _state(instance, project)
        request = {"kind": kind, "program": instance.program, "parameters": instance.parameters}
        self.child.ask({"do": "set_state", **request}, blob)

    def begin(self, span: Span, inputs: Channels, cues: Sequence[Cue]) -> None:
        fed = {pin: samples for pin, samples in inputs.items() if pin < self.description.inputs}
        counts = Counter(cue.block for cue in cues)
        head = [BLOCK.pack(frames, counts.get(block, 0)) for block, frames in enumerate(span.sizes)]
        head += [*span.times, *(EVENT.pack(cue.frame, cue.block, cue.data) for cue in cues)]
        request = {
            "frames": span.frames,
            "blocks": len(span.sizes),
            "inputs": list(fed),
            "outputs": self.pins,
        }
        self.child.send(
            {"do": "process", **request}, b"".join(head), *(each.data.cast("B") for each in fed.values())
        )

    def finish(self, span: Span, inputs: Channels, cues: Sequence[Cue]) -> Played:
        return played_from(self.child.receive(), span, self.pins)


def played_from(reply: Reply, span: Span, pins: Sequence[int]) -> Played:
    blob, size = reply[1], 4 * span.frames * len(pins)
    if len(blob) < size or (len(blob) - size) % EVENT.size:
        raise PluginError("garbled its host's reply")
    audio = np.frombuffer(blob, "<f4", size // 4).reshape(len(pins), span.frames)
    if not np.isfinite(audio).all():
        raise PluginError("returns NaN or infinite samples")
    sent = [
        Cue(block, min(max(frame, 0), span.sizes[block] - 1), data)
        for frame, block, data in EVENT.iter_unpack(blob[size:])
        if 0 <= block < len(span.sizes)
    ]
    return Played(dict(zip(pins, audio, strict=True)), sent)


def _state(instance: Instance, project: Project) -> tuple[str, bytes]:
    if isinstance(instance.state, ChunkState):
        return "chunk", instance.state.data
    records = (
        stored_text(program, "name", project.encoding)[:NAME_SIZE].ljust(NAME_SIZE, b"\0")
        + write_values(program.values)
        for program in instance.programs
    )
    to_current = project.extended and extended_flag(instance) == FLAG_NO_PROGRAMS
    return "none" if not instance.programs else "current" if to_current else "bank", b"".join(records)
