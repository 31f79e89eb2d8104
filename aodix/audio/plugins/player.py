"""Plays a slot through its own plugin."""

import time
from collections import Counter
from collections.abc import Sequence

import numpy as np

from aodix.adx.table_writer import kind_in_slot
from aodix.adx.text import stored_text
from aodix.audio.host.protocol import BLOCK, CHANGE, EVENT, NAME_SIZE, SAMPLE_SIZE
from aodix.audio.players import Played, SlotInput
from aodix.audio.plugins.library import RunningPlugin
from aodix.audio.plugins.replies import Description
from aodix.audio.schedule import MidiCue, Span
from aodix.errors import PluginError
from aodix.model.instance import ChunkState, Instance
from aodix.model.project import Project
from aodix.support.floats import write_values

_LONGEST_LOADING_SECONDS = 10
# Past this share of a span, NaN has got into a filter's memory and will stay.
_MOST_BAD_SAMPLES = 0.1


class PluginPlayer:
    """A running plugin with its saved state. `pins` are the outputs in use.

    Making it sends the state, and `wait_until_ready` must come next; many plugins can load in between.
    """

    def __init__(
        self, running: RunningPlugin, instance: Instance, project: Project, pins: Sequence[int]
    ) -> None:
        self.running, self.host, self.description = running, running.host, running.description
        self.pins = list(pins)
        self.replaced_samples = 0
        self.loading_seconds = min(_LONGEST_LOADING_SECONDS, self.host.limits.plugin_seconds)
        self.state_given_at = time.monotonic()
        kind, blob = _state(instance, project)
        request = {"kind": kind, "program": instance.program, "parameters": instance.parameters}
        self.host.send({"do": "set_state", "settle_seconds": self.loading_seconds, **request}, blob)

    def wait_until_ready(self) -> None:
        # Its state may have changed its numbers of pins.
        self.description = Description.of(self.host.receive(self.loading_seconds).message)
        self.pins = [pin for pin in self.pins if pin < self.description.outputs]
        self.state_given_at = time.monotonic()

    def live(self, seconds: float) -> None:
        """Lets time pass for the plugin, without sound."""
        self.host.send({"do": "live", "seconds": seconds})
        self.host.receive(seconds)

    def begin(self, span: Span, given: SlotInput) -> None:
        fed = {pin: samples for pin, samples in given.audio.items() if pin < self.description.inputs}
        changes = Counter(each.block for each in given.changes)
        events = Counter(each.block for each in given.midi)
        head = span.uneventful_blocks.copy()
        for block in changes.keys() | events.keys():
            head[block] = BLOCK.pack(span.sizes[block], changes[block], events[block])
        head += span.times
        head += [CHANGE.pack(each.parameter, each.value) for each in given.changes]
        head += [EVENT.pack(*each) for each in given.midi]
        sizes = {"frames": span.frames, "blocks": len(span.sizes), "changes": len(given.changes)}
        request = {"do": "process", "inputs": list(fed), "outputs": self.pins, **sizes}
        self.host.send(request, b"".join(head), *(each.data.cast("B") for each in fed.values()))

    def finish(self, span: Span, given: SlotInput) -> Played:
        played, replaced = played_from(self.host.receive().blob, span, self.pins)
        self.replaced_samples += replaced
        return played

    def play(self, span: Span, given: SlotInput) -> Played:
        self.begin(span, given)
        return self.finish(span, given)


def played_from(blob: bytes, span: Span, pins: Sequence[int]) -> tuple[Played, int]:
    """What a host's reply holds, and how many of its samples were no numbers and became silence."""
    count = span.frames * len(pins)
    size = SAMPLE_SIZE * count
    if len(blob) < size or (len(blob) - size) % EVENT.size:
        raise PluginError("garbled its host's reply")
    audio, replaced = np.frombuffer(blob, "<f4", count).reshape(len(pins), span.frames), 0
    if not (finite := np.isfinite(audio)).all():
        if np.count_nonzero(~finite.all(axis=0)) > max(_MOST_BAD_SAMPLES * span.frames, 1):
            raise PluginError("keeps returning NaN or infinite samples")
        audio, replaced = np.where(finite, audio, np.float32(0)), count - int(np.count_nonzero(finite))
    sent = [
        MidiCue(block, min(max(frame, 0), span.sizes[block] - 1), data)
        for block, frame, data in EVENT.iter_unpack(blob[size:])
        if 0 <= block < len(span.sizes)
    ]
    return Played(dict(zip(pins, audio, strict=True)), sent), replaced


def _state(instance: Instance, project: Project) -> tuple[str, bytes]:
    if isinstance(instance.state, ChunkState):
        return "chunk", instance.state.data
    if not instance.programs:
        return "none", b""
    records = (
        stored_text(program, "name", project.encoding)[:NAME_SIZE].ljust(NAME_SIZE, b"\0")
        + write_values(program.values)
        for program in instance.programs
    )
    return "bank" if kind_in_slot(instance, project) == "programs" else "current", b"".join(records)
