"""Runs a plugin block by block. Most of a render's own time is spent in this loop."""

from __future__ import annotations

import ctypes
from collections import deque
from ctypes import c_float, c_int32, c_ssize_t, c_void_p
from itertools import islice

from . import vst2
from .plugin import LoadedPlugin
from .protocol import BLOCK, CHANGE, EVENT, SAMPLE_SIZE, TIME

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

    from .protocol import Message

_ALIGNMENT = 64
_FRAMES_BETWEEN_IDLES = 2048  # Aodix's largest block


class _Pins:
    """One aligned buffer for each pin, at addresses that never change. There are always two, as in Aodix."""

    def __init__(self, count: int, frames: int) -> None:
        size = (SAMPLE_SIZE * frames // _ALIGNMENT + 2) * _ALIGNMENT
        total = size * max(count, 2)
        self._memory = ctypes.create_string_buffer(total + _ALIGNMENT)
        skip = -ctypes.addressof(self._memory) % _ALIGNMENT
        self.all = memoryview(self._memory).cast("B")[skip : skip + total]
        self.silence = bytes(total)
        self.views = [self.all[size * pin :] for pin in range(count)]
        first = ctypes.addressof(self._memory) + skip
        self.table = (c_void_p * max(count, 2))(*range(first, first + total, size))


class Processor:
    """Made once the plugin has its state, which may change its numbers of pins."""

    def __init__(self, plugin: LoadedPlugin) -> None:
        self.plugin, effect = plugin, plugin.effect
        self.inputs = _Pins(effect.inputs, plugin.settings["block"])
        self.outputs = _Pins(effect.outputs, plugin.settings["block"])
        can_replace = effect.flags & vst2.PluginFlag.CAN_REPLACE and effect.replace
        # Without declared types, ctypes passes ready-made arguments on in half the time.
        untyped = ctypes.CFUNCTYPE(None)
        self._run = ctypes.cast(effect.replace if can_replace else effect.accumulate, untyped)
        self._dispatch = ctypes.cast(effect.dispatch, untyped)
        self._no_events = (c_void_p * 4)()
        self._recent_events: deque[object] = deque(maxlen=2)  # a plugin may use them until its next call

    def process(self, request: Message, blob: bytes) -> bytes | bytearray:
        """The channels of the request's `outputs`, and then the events that the plugin sent."""
        plugin, inputs, outputs = self.plugin, self.inputs, self.outputs
        given, channel_size = memoryview(blob), SAMPLE_SIZE * request["frames"]
        times_at = request["blocks"] * BLOCK.size
        changes_at = times_at + request["blocks"] * TIME.size
        events_at = changes_at + request["changes"] * CHANGE.size
        audio_at = len(blob) - channel_size * len(request["inputs"])
        changes = CHANGE.iter_unpack(given[changes_at:events_at])
        events = EVENT.iter_unpack(given[events_at:audio_at])
        reply = bytearray(channel_size * len(request["outputs"]))
        sources = [
            (inputs.views[pin], given[audio_at + channel_size * n :])
            for n, pin in enumerate(request["inputs"])
        ]
        sinks = [
            (outputs.views[pin], memoryview(reply)[channel_size * n :])
            for n, pin in enumerate(request["outputs"])
        ]
        has_unfed_inputs = len(sources) < len(inputs.views)

        run, dispatch, restore_floats = self._run, self._dispatch, plugin.restore_floats
        address, take_events = c_void_p(plugin.address), c_int32(vst2.PluginRequest.TAKE_EVENTS)
        no_value, no_option, now = c_ssize_t(0), c_float(0), memoryview(plugin.time).cast("B")
        at = since_idle = 0
        plugin.sent = []
        for plugin.block, (frames, change_count, event_count) in enumerate(
            BLOCK.iter_unpack(given[:times_at])
        ):
            size = SAMPLE_SIZE * frames
            now[:] = given[times_at : (times_at := times_at + TIME.size)]
            if has_unfed_inputs:  # a plugin may write to its inputs
                inputs.all[:] = inputs.silence
            outputs.all[:] = outputs.silence
            for view, source in sources:
                view[:size] = source[at : at + size]
            if change_count:
                self._set_parameters(islice(changes, change_count))
            queue = self._event_list(islice(events, event_count)) if event_count else self._no_events
            dispatch(address, take_events, 0, no_value, queue, no_option)
            run(address, inputs.table, outputs.table, frames)
            restore_floats()
            for view, sink in sinks:
                sink[at : at + size] = view[:size]
            at += size
            if (since_idle := since_idle + frames) >= _FRAMES_BETWEEN_IDLES:
                since_idle = 0
                plugin.idle()
        return reply + b"".join(plugin.sent) if plugin.sent else reply

    def _set_parameters(self, changes: Iterable[tuple[int, float]]) -> None:
        plugin = self.plugin
        for parameter, value in changes:
            if parameter < plugin.effect.parameters:
                plugin.effect.set(plugin.address, parameter, value)
                plugin.restore_floats()

    def _event_list(self, events: Iterable[tuple[int, int, bytes]]) -> ctypes.Array[c_void_p]:
        """A count, a reserved word, and pointers."""
        packed = [
            vst2.MIDI_EVENT.pack(vst2.MIDI_TYPE, vst2.MIDI_EVENT_SIZE, frame, data)
            for _, frame, data in events
        ]
        memory = ctypes.create_string_buffer(b"".join(packed))
        first = ctypes.addressof(memory)
        pointers = range(first, first + vst2.MIDI_EVENT.size * len(packed), vst2.MIDI_EVENT.size)
        table = (c_void_p * (len(packed) + 4))(len(packed), None, *pointers)
        self._recent_events.append((memory, table))
        return table
