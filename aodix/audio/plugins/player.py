"""Plays a slot through its own plugin."""

import time
from collections.abc import Sequence

import numpy as np

from aodix.adx.fields import stored_text
from aodix.adx.table_writer import kind_in_slot
from aodix.audio.host import common_memory
from aodix.audio.host.protocol import BLOCK, CHANGE, EVENT, NAME_SIZE, SAMPLE_SIZE
from aodix.audio.players import Played, Samples, SlotInput
from aodix.audio.plugins.library import RunningPlugin
from aodix.audio.plugins.replies import Description
from aodix.audio.schedule import LONGEST_SPAN, MidiCue, Span
from aodix.errors import PluginError
from aodix.model.instance import ChunkState, Instance
from aodix.model.project import Project
from aodix.support.floats import write_values

_LONGEST_LOADING_SECONDS = 10
_MOST_CHANNELS_IN_COMMON = 12  # a 32-bit host has few addresses to spare
# Past this share of a span, NaN has got into a filter's memory and will stay.
_MOST_BAD_SAMPLES = 0.1


class PluginPlayer:
    """A running plugin with its saved state. `pins` are the outputs in use.

    Making it sends the state, and `wait_until_ready` must come before it plays. Many plugins can load
    side by side if all are made first, and then all are told to `settle`.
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
        self.host.send({"do": "set_state", **request}, blob)
        self._is_settling = False
        self._common: Samples | None = None
        self._coming: Samples | None = None  # the part of that in which the host puts the span

    def settle(self) -> None:
        """Gives the plugin time to take its state over, without waiting for that."""
        if not self._is_settling:
            self._is_settling = True
            self.host.send({"do": "settle", "seconds": self.loading_seconds})

    def wait_until_ready(self) -> None:
        """Waits until the plugin has taken its state, and offers its host common memory."""
        self.settle()
        self.host.receive(self.loading_seconds)
        # Its state may have changed its numbers of pins.
        self.description = Description.of(self.host.receive(self.loading_seconds).message)
        self.pins = [pin for pin in self.pins if pin < self.description.outputs]
        self.state_given_at = time.monotonic()
        channels = min(self.description.inputs + len(self.pins), _MOST_CHANNELS_IN_COMMON)
        with common_memory.offered(SAMPLE_SIZE * LONGEST_SPAN * channels) as offered:
            if offered and self.host.ask({"do": "share_memory", "offer": offered[1]}).message.get("accepted"):
                self._common = np.frombuffer(offered[0], "<f4")

    def live(self, seconds: float) -> None:
        """Lets time pass for the plugin, without processing audio."""
        self.host.send({"do": "live", "seconds": seconds})
        self.host.receive(seconds)

    def begin(self, span: Span, given: SlotInput) -> None:
        """Sends a span to the host, without waiting for it to be played."""
        fed = {pin: samples for pin, samples in given.audio.items() if pin < self.description.inputs}
        changes, events = [0] * len(span.sizes), [0] * len(span.sizes)
        for change in given.changes:
            changes[change.block] += 1
        for cue in given.midi:
            events[cue.block] += 1
        head = span.uneventful_blocks.copy()
        for block in {each.block for each in given.changes} | {each.block for each in given.midi}:
            head[block] = BLOCK.pack(span.sizes[block], changes[block], events[block])
        head += span.times
        head += [CHANGE.pack(each.parameter, each.value) for each in given.changes]
        head += [EVENT.pack(*each) for each in given.midi]
        sizes = {"frames": span.frames, "blocks": len(span.sizes), "changes": len(given.changes)}
        self._coming = self._put_in_common(list(fed.values()), span.frames)
        if self._coming is None:
            head += [each.tobytes() for each in fed.values()]
        pins = {"inputs": list(fed), "outputs": self.pins, "in_common": self._coming is not None}
        self.host.send({"do": "process", **pins, **sizes}, b"".join(head))

    def finish(self, span: Span, given: SlotInput) -> Played:
        """Waits for the span that `begin` sent, and returns what the plugin played."""
        blob = self.host.receive().blob
        if self._coming is not None:  # copied, so that it cannot change once it has been checked
            blob = b"".join((self._coming.data, blob))
        played, replaced = played_from(blob, span, self.pins)
        self.replaced_samples += replaced
        return played

    def play(self, span: Span, given: SlotInput) -> Played:
        """Plays a span and waits for it."""
        self.begin(span, given)
        return self.finish(span, given)

    def _put_in_common(self, inputs: Sequence[Samples], frames: int) -> Samples | None:
        """Copies the inputs to common memory, and returns the room for the outputs. None if they must be piped."""
        start, end = frames * len(inputs), frames * (len(inputs) + len(self.pins))
        if self._common is None or end > len(self._common):
            return None
        if inputs:
            np.concatenate(inputs, out=self._common[:start])
        return self._common[start:end]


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
