"""Runs a plugin block by block. This loop takes a third of a render's own time, so it does little."""

from __future__ import annotations

import ctypes
from collections import deque
from ctypes import c_float, c_ssize_t, c_void_p
from io import BytesIO
from itertools import islice

from . import system, vst2
from .plugin import LoadedPlugin
from .protocol import BLOCK, CHANGE, EVENT, SAMPLE_SIZE, TIME

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence

    from .protocol import Message

_ALIGNMENT = 64
_FRAMES_BETWEEN_IDLES = 2048  # Aodix's largest block
_ROOM_FOR_OVERRUNS = 64 * 1024  # a plugin that writes past its last buffer must not hit its neighbour


class _Pins:
    """One aligned buffer for each pin, at addresses that never change. There are always two, as in Aodix."""

    def __init__(self, count: int, frames: int) -> None:
        size = (SAMPLE_SIZE * frames // _ALIGNMENT + 2) * _ALIGNMENT
        total = size * max(count, 2)
        self._memory = ctypes.create_string_buffer(total + _ALIGNMENT + _ROOM_FOR_OVERRUNS)
        skip = -ctypes.addressof(self._memory) % _ALIGNMENT
        self.all = memoryview(self._memory).cast("B")[skip : skip + total]
        self.silence = bytes(total)
        self.views = [self.all[size * pin :] for pin in range(count)]
        first = ctypes.addressof(self._memory) + skip
        self.table = (c_void_p * max(count, 2))(*range(first, first + total, size))

    def pairs(
        self, pins: Sequence[int], frames: int, channels: memoryview
    ) -> list[tuple[memoryview, memoryview]]:
        """The start of each pin's buffer, with that pin's part of the channels."""
        size = len(channels) // max(len(pins), 1)
        return [(self.views[pin][: SAMPLE_SIZE * frames], channels[size * n :]) for n, pin in enumerate(pins)]


class Processor:
    """Runs one plugin's blocks. It is made once the plugin has its state, which may change its numbers of pins."""

    def __init__(self, plugin: LoadedPlugin) -> None:
        self.plugin, effect = plugin, plugin.effect
        self.common_memory: memoryview | None = None
        self.inputs = _Pins(effect.inputs, plugin.settings["block"])
        self.outputs = _Pins(effect.outputs, plugin.settings["block"])
        can_replace = effect.flags & vst2.PluginFlag.CAN_REPLACE and effect.replace
        # Without declared types, and with arguments that are converted already, ctypes calls in a third of the time.
        untyped, address = ctypes.CFUNCTYPE(None), c_void_p.from_param(plugin.address)
        self._run = ctypes.cast(effect.replace if can_replace else effect.accumulate, untyped)
        self._dispatch = ctypes.cast(effect.dispatch, untyped)
        self._pointers = address, ctypes.byref(self.inputs.table), ctypes.byref(self.outputs.table)
        self._no_events = ctypes.byref((c_void_p * 4)())
        self._recent_events: deque[object] = deque(maxlen=2)  # a plugin may use them until its next call

    def process(self, request: Message, blob: bytes) -> list[bytes | memoryview]:
        """Runs the blocks of a request, and returns the output's channels and the events that the plugin sent.

        The channels are left out if they are in common memory.
        """
        plugin, given, channel_size = self.plugin, memoryview(blob), SAMPLE_SIZE * request["frames"]
        times_at = request["blocks"] * BLOCK.size
        changes_at = times_at + request["blocks"] * TIME.size
        events_at = changes_at + request["changes"] * CHANGE.size
        input_size, output_size = (channel_size * len(request[side]) for side in ("inputs", "outputs"))
        if common := self.common_memory if request["in_common"] else None:
            audio_at, sources, sinks = len(blob), common[:input_size], common[input_size:][:output_size]
        else:
            audio_at = len(blob) - input_size
            sources, sinks = given[audio_at:], memoryview(bytearray(output_size))
        changes = CHANGE.iter_unpack(given[changes_at:events_at])
        events = EVENT.iter_unpack(given[events_at:audio_at])
        read_time = BytesIO(given[times_at:changes_at]).readinto
        cleared = [(self.outputs.all, self.outputs.silence)]
        if len(request["inputs"]) < len(self.inputs.views):  # a plugin may write to its inputs
            cleared.append((self.inputs.all, self.inputs.silence))

        run, dispatch, restore_floats = self._run, self._dispatch, plugin.restore_floats
        (address, inputs, outputs), no_events = self._pointers, self._no_events
        take_events, idle = int(vst2.PluginRequest.TAKE_EVENTS), int(vst2.PluginRequest.IDLE)
        no_value, no_option, now = c_ssize_t.from_param(0), c_float.from_param(0), memoryview(plugin.time)
        since_idle = end = last_frames = 0
        plugin.sent = []
        for plugin.block, (frames, change_count, event_count) in enumerate(
            BLOCK.iter_unpack(given[:times_at])
        ):
            if frames != last_frames:
                last_frames = frames
                feeds = self.inputs.pairs(request["inputs"], frames, sources)
                takes = self.outputs.pairs(request["outputs"], frames, sinks)
            place = slice(end, end := end + SAMPLE_SIZE * frames)
            read_time(now)
            for view, silence in cleared:
                view[:] = silence
            for view, source in feeds:
                view[:] = source[place]
            if change_count:
                self._set_parameters(islice(changes, change_count))
            queue = self._event_list(islice(events, event_count)) if event_count else no_events
            dispatch(address, take_events, 0, no_value, queue, no_option)
            run(address, inputs, outputs, frames)
            restore_floats()
            for view, sink in takes:
                sink[place] = view
            if (since_idle := since_idle + frames) >= _FRAMES_BETWEEN_IDLES:
                since_idle = 0
                system.deliver_messages()
                dispatch(address, idle, 0, no_value, None, no_option)
                restore_floats()
        return [b"" if common else sinks, b"".join(plugin.sent)]

    def _set_parameters(self, changes: Iterable[tuple[int, float]]) -> None:
        plugin = self.plugin
        for parameter, value in changes:
            if parameter < plugin.effect.parameters:
                plugin.effect.set(plugin.address, parameter, value)
                plugin.restore_floats()

    def _event_list(self, events: Iterable[tuple[int, int, bytes]]) -> ctypes.Array[c_void_p]:
        """The events as VST2's list: a count, a reserved word, and pointers."""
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
