"""Gives a plugin its saved state, and asks for the state that it has."""

from __future__ import annotations

import ctypes
import struct

from .plugin import LoadedPlugin
from .protocol import NAME_SIZE, SAMPLE_SIZE
from .vst2 import PluginFlag, PluginRequest

_NAME_ROOM = 256


class PluginState:
    """Reads and sets the state of one loaded plugin."""

    def __init__(self, plugin: LoadedPlugin) -> None:
        self.plugin = plugin
        self._given_chunk: object = None  # a plugin may keep a pointer to it

    def read(self, programs: int) -> tuple[int, bytes]:
        """The number of the current program, and the plugin's state.

        The state is its chunk, or else its first `programs` as the records that a project holds.
        """
        plugin, effect = self.plugin, self.plugin.effect
        current = plugin.tell(PluginRequest.GET_PROGRAM)
        if effect.flags & PluginFlag.HAS_CHUNKS:
            return current, self._chunk()
        records = []
        for number in range(programs):
            if effect.programs > 0:
                self._select(number)
            name = plugin.ask_text(PluginRequest.GET_PROGRAM_NAME).encode("latin-1")[: NAME_SIZE - 1]
            values = [effect.get(plugin.address, index) for index in range(effect.parameters)]
            plugin.restore_floats()
            records.append(struct.pack(f"<{NAME_SIZE}s{len(values)}f", name, *values))
        return current, b"".join(records)

    def give(self, kind: str, blob: bytes, program: int, parameters: int) -> None:
        """Gives the plugin a saved state, and selects the `program`.

        By its `kind`, the blob is a `chunk`, a `bank` of programs, or the `current` one. A program has `parameters`
        values.
        """
        if kind == "chunk":
            self._give_chunk(blob, program)
            return
        size = NAME_SIZE + SAMPLE_SIZE * parameters
        records = [blob[at : at + size] for at in range(0, len(blob), size)]
        if kind == "bank":
            self._select(0)
            self._fill(records[0])
        self._select(program)
        if kind == "current":
            self._fill(records[0])
        elif more := records[1 : max(self.plugin.effect.programs, 0)]:
            for number, record in enumerate(more, 1):
                self._select(number)
                self._fill(record)
            self._select(program)

    def _give_chunk(self, chunk: bytes, program: int) -> None:
        """Sends a chunk and then selects the program, as Aodix does.

        Where selecting replaces the saved sound, as in amsynth, the chunk is sent again.
        """
        self._given_chunk = ctypes.create_string_buffer(chunk, len(chunk) + 1)
        self.plugin.tell(PluginRequest.SET_CHUNK, value=len(chunk), data=self._given_chunk)
        taken = self._chunk()
        self._select(program)
        if self._chunk() != taken:
            self.plugin.tell(PluginRequest.SET_CHUNK, value=len(chunk), data=self._given_chunk)
            if self.plugin.tell(PluginRequest.GET_PROGRAM) != program:
                self._select(program)

    def _chunk(self) -> bytes:
        if not self.plugin.effect.flags & PluginFlag.HAS_CHUNKS:
            return b""
        pointer = ctypes.c_void_p()
        size = self.plugin.tell(PluginRequest.GET_CHUNK, data=ctypes.addressof(pointer))
        return ctypes.string_at(pointer.value, size) if pointer.value and size > 0 else b""

    def _select(self, program: int) -> None:
        self.plugin.tell(PluginRequest.SET_PROGRAM, value=program)

    def _fill(self, record: bytes) -> None:
        plugin = self.plugin
        name = ctypes.create_string_buffer(record[:NAME_SIZE].split(b"\0")[0], _NAME_ROOM)
        plugin.tell(PluginRequest.SET_PROGRAM_NAME, data=name)
        values = record[NAME_SIZE : NAME_SIZE + SAMPLE_SIZE * plugin.effect.parameters]
        for index, (value,) in enumerate(struct.iter_unpack("<f", values)):
            plugin.effect.set(plugin.address, index, value)
            plugin.restore_floats()
