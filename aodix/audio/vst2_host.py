"""Hosts one VST2 plugin as Aodix does, in a process of its own, on requests from standard input.

This file stands alone and uses only the standard library, since it also runs in a 32-bit Python that
knows nothing of aodix. That one imports it by its bare name, so it starts under any name but its own.
"""

from __future__ import annotations

import ctypes
import json
import os
import queue
import struct
import sys
import threading
from ctypes import CFUNCTYPE, POINTER, Structure, c_float, c_int32, c_ssize_t, c_void_p
from typing import Any, BinaryIO

# A message is this head, a JSON object and a blob.
MAGIC = b"\xa0ADX"
HEAD = struct.Struct("<4sII")
# A request to process has a BLOCK and a TIME for each block, EVENTs in order, and then the input's channels.
BLOCK = struct.Struct("<2i")  # frames, events
TIME = struct.Struct("<8d6i")
EVENT = struct.Struct("<2i4s")  # frame or -1 - parameter; block (in a reply); MIDI bytes or a float
NAME_SIZE = 32
MOST_PINS, MOST_PARAMETERS, MOST_PROGRAMS, MOST_EVENTS = 255, 0xFFFF, 0xFFFF, 100_000

(_OPEN, _CLOSE, _SET_PROGRAM, _GET_PROGRAM, _SET_PROGRAM_NAME, _GET_PROGRAM_NAME) = range(6)
_SET_RATE, _SET_BLOCK, _MAINS, _GET_CHUNK, _SET_CHUNK, _EVENTS, _GET_NAME, _IDLE = (
    10,
    11,
    12,
    23,
    24,
    25,
    45,
    53,
)
_REPLACING, _CHUNKS = 0x10, 0x20
_CAN_DO = {b"supplyIdle"} | {
    verb + what for verb in (b"send", b"receive") for what in (b"VstEvents", b"VstMidiEvent", b"VstTimeInfo")
}
_MIDI_EVENT = struct.Struct("<3i12x4s4x")  # type, size, frame, bytes

_Dispatcher = CFUNCTYPE(c_ssize_t, c_void_p, c_int32, c_int32, c_ssize_t, c_void_p, c_float)
_Process = CFUNCTYPE(None, c_void_p, c_void_p, c_void_p, c_int32)


class _Effect(Structure):
    _fields_ = (
        ("magic", c_int32),
        ("dispatch", _Dispatcher),
        ("accumulate", _Process),
        ("set", CFUNCTYPE(None, c_void_p, c_int32, c_float)),
        ("get", CFUNCTYPE(c_float, c_void_p, c_int32)),
        *((name, c_int32) for name in ("programs", "parameters", "inputs", "outputs", "flags")),
        ("reserved", c_ssize_t * 2),
        ("unused", c_int32 * 4),
        ("objects", c_void_p * 2),
        ("unique_id", ctypes.c_uint32),
        ("version", c_int32),
        ("replace", _Process),
    )


class Refusal(Exception):  # noqa: N818 - it says what the file is, not what went wrong here
    pass


class _Pins:
    """One aligned buffer for each pin, at addresses that never change."""

    def __init__(self, count: int, frames: int) -> None:
        size = (4 * frames + 63) // 64 * 64 + 64
        self._memory = ctypes.create_string_buffer(size * max(count, 2) + 64)
        skip = -ctypes.addressof(self._memory) % 64
        self.all = memoryview(self._memory).cast("B")[skip : skip + size * max(count, 2)]
        self.silence = bytes(len(self.all))
        self.views = [self.all[size * pin :] for pin in range(count)]
        first = ctypes.addressof(self._memory) + skip
        self._table = (c_void_p * max(count, 2))(*range(first, first + len(self.all), size))
        self.address = ctypes.addressof(self._table)


class Host:
    def __init__(self) -> None:
        self.address = 0
        self.settings: dict[str, Any] = {}
        self.loading = True
        self.time = ctypes.create_string_buffer(TIME.size)
        self.block = 0
        self.sent: list[bytes] = []
        self.telling = False
        # A plugin may keep pointers to these until the next call, or for good.
        self.kept: dict[str, Any] = {"callback": _Dispatcher(self.answer)}

    def tell(self, opcode: int, index: int = 0, value: int = 0, data: Any = None, option: float = 0) -> int:
        return int(self.effect.dispatch(self.address, opcode, index, value, data, option))

    def ask_text(self, opcode: int) -> str:
        text = ctypes.create_string_buffer(1024)  # plugins overrun the size that they are allowed
        self.tell(opcode, data=text)
        return text.value.decode("latin-1")

    def answer(self, plugin: int, opcode: int, index: int, value: int, data: int, option: float) -> int:
        settings = self.settings
        if opcode == 7:
            return ctypes.addressof(self.time)
        if opcode == 8 and data:
            self._take_events(data)
        elif opcode in (16, 17):
            if self.address and not self.telling:
                self._tell_format()
            return int(settings["rate" if opcode == 16 else "block"])
        elif opcode in (32, 33) and data:
            name = b"Arguru Software\0" if opcode == 32 else b"Aodix\0"
            ctypes.memmove(data, name, len(name))
        elif opcode == 37:
            return int(bool(data) and ctypes.string_at(data) in _CAN_DO)
        elif opcode == 10:
            return int(TIME.unpack_from(self.time)[4] * 10_000)
        elif opcode == 11:
            return int(self.effect.parameters) if self.address else 0
        elif opcode == 41:
            return ctypes.addressof(self.kept["folder"])
        current_id = c_int32(settings["unique_id"]).value if self.loading else 0
        return {1: 2300, 2: current_id, 34: 4203, 38: 1}.get(opcode, 0)

    def _tell_format(self) -> None:
        self.telling = True
        self.tell(_SET_RATE, option=self.settings["rate"])
        self.tell(_SET_BLOCK, value=self.settings["block"])
        self.telling = False

    def _take_events(self, address: int) -> None:
        count = min(c_int32.from_address(address).value, MOST_EVENTS - len(self.sent))
        for pointer in (c_void_p * max(count, 0)).from_address(address + 2 * ctypes.sizeof(c_void_p)):
            kind, _, frame, midi = _MIDI_EVENT.unpack(ctypes.string_at(pointer or 0, _MIDI_EVENT.size))
            if kind == 1:
                self.sent.append(EVENT.pack(max(frame, 0), self.block, midi))

    def load(self, settings: dict[str, Any], blob: bytes) -> tuple[dict[str, Any], bytes]:
        self.settings = settings
        path = os.path.abspath(settings["path"])  # noqa: PTH100 - old Pythons cannot resolve Wine's drives
        self.kept["folder"] = ctypes.create_string_buffer(_system_bytes(settings["folder"]))
        TIME.pack_into(
            self.time, 0, 0, settings["rate"], 0, 0, settings["tempo"], 0, 0, 0, 4, 4, 0, 0, 0, 0x3E00
        )
        os.chdir(os.path.dirname(path))  # noqa: PTH120
        try:
            # On Windows the flag has a plugin's own DLLs looked for beside it.
            library = ctypes.CDLL(path, winmode=8) if sys.platform == "win32" else ctypes.CDLL(path)
        except OSError as error:
            raise Refusal(f"cannot be loaded ({error})") from None
        entry = next(
            (getattr(library, n) for n in ("main", "VSTPluginMain", "main_macho") if hasattr(library, n)),
            None,
        )
        if entry is None:
            raise Refusal("is no VST2 plugin")
        entry.argtypes, entry.restype = [_Dispatcher], c_void_p
        address = entry(self.kept["callback"])
        if not address or c_int32.from_address(address).value != int.from_bytes(b"VstP", "big"):
            raise Refusal("did not start as a VST2 plugin")
        self.effect = effect = ctypes.cast(address, POINTER(_Effect)).contents
        self.address, self.loading = address, False
        name = self.ask_text(_GET_NAME)
        self.tell(_OPEN)
        self._tell_format()
        self.tell(_MAINS, value=1)
        shape = {
            key: getattr(effect, key) for key in ("unique_id", "inputs", "outputs", "parameters", "programs")
        }
        return {**shape, "chunks": bool(effect.flags & _CHUNKS), "name": name}, b""

    def get_state(self, request: dict[str, Any], blob: bytes) -> tuple[dict[str, Any], bytes]:
        """Its chunk, or its first `programs` as the records that a project holds."""
        current = self.tell(_GET_PROGRAM)
        if self.effect.flags & _CHUNKS:
            return {"program": current}, self._chunk()
        records, count = [], self.effect.parameters
        for number in range(request["programs"]):
            if self.effect.programs > 0:
                self.tell(_SET_PROGRAM, value=number)
            name = self.ask_text(_GET_PROGRAM_NAME).encode("latin-1")[: NAME_SIZE - 1]
            values = (self.effect.get(self.address, index) for index in range(count))
            records.append(struct.pack(f"<{NAME_SIZE}s{count}f", name, *values))
        return {"program": current}, b"".join(records)

    def _chunk(self) -> bytes:
        pointer = c_void_p()
        size = self.tell(_GET_CHUNK, data=ctypes.addressof(pointer)) if self.effect.flags & _CHUNKS else 0
        return ctypes.string_at(pointer.value, size) if pointer.value and size > 0 else b""

    def _set_chunk(self, chunk: bytes, program: int) -> None:
        """Aodix selects the program last. Where that replaces the saved sound, as in amsynth, it is sent again."""
        self.kept["chunk"] = ctypes.create_string_buffer(chunk, len(chunk) + 1)
        self.tell(_SET_CHUNK, value=len(chunk), data=self.kept["chunk"])
        taken = self._chunk()
        self.tell(_SET_PROGRAM, value=program)
        if self._chunk() != taken:
            self.tell(_SET_CHUNK, value=len(chunk), data=self.kept["chunk"])
            if self.tell(_GET_PROGRAM) != program:
                self.tell(_SET_PROGRAM, value=program)

    def _set_programs(self, kind: str, records: list[bytes], program: int) -> None:
        if kind == "bank":
            self._fill(0, records[0])
        self.tell(_SET_PROGRAM, value=program)
        if kind == "current":
            self._fill(None, records[0])
        elif more := records[1 : max(self.effect.programs, 0)]:
            for number, record in enumerate(more, 1):
                self._fill(number, record)
            self.tell(_SET_PROGRAM, value=program)

    def set_state(self, request: dict[str, Any], blob: bytes) -> tuple[dict[str, Any], bytes]:
        """The blob is a chunk, a bank of programs, or the `current` one, each of `parameters` values."""
        if request["kind"] == "chunk":
            self._set_chunk(blob, request["program"])
        else:
            size = NAME_SIZE + 4 * request["parameters"]
            records = [blob[at : at + size] for at in range(0, len(blob), size)]
            self._set_programs(request["kind"], records, request["program"])
        frames = self.settings["block"]
        self.inputs, self.outputs = _Pins(self.effect.inputs, frames), _Pins(self.effect.outputs, frames)
        return {}, b""

    def _fill(self, number: int | None, record: bytes) -> None:
        if number is not None:
            self.tell(_SET_PROGRAM, value=number)
        self.tell(
            _SET_PROGRAM_NAME, data=ctypes.create_string_buffer(record[:NAME_SIZE].split(b"\0")[0], 256)
        )
        values = record[NAME_SIZE : NAME_SIZE + 4 * self.effect.parameters]
        for index, (value,) in enumerate(struct.iter_unpack("<f", values)):
            self.effect.set(self.address, index, value)

    def process(self, request: dict[str, Any], blob: bytes) -> tuple[dict[str, Any], bytes | bytearray]:
        """The blob has the channels of the `inputs`; the reply has those of the `outputs`, then sent events."""
        effect, address, inputs, outputs = self.effect, self.address, self.inputs, self.outputs
        given, total = memoryview(blob), 4 * request["frames"]
        times_at = request["blocks"] * BLOCK.size
        events_at = times_at + request["blocks"] * TIME.size
        audio_at = len(blob) - total * len(request["inputs"])
        sources = [
            (inputs.views[pin], given[audio_at + total * n :]) for n, pin in enumerate(request["inputs"])
        ]
        reply = bytearray(total * len(request["outputs"]))
        sinks = [
            (outputs.views[pin], memoryview(reply)[total * n :]) for n, pin in enumerate(request["outputs"])
        ]
        run = effect.replace if effect.flags & _REPLACING and effect.replace else effect.accumulate
        dispatch, now = effect.dispatch, memoryview(self.time).cast("B")
        events = EVENT.iter_unpack(given[events_at:audio_at])
        no_events = self._queue([])
        at = 0
        self.sent = []
        for self.block, (frames, count) in enumerate(BLOCK.iter_unpack(given[:times_at])):
            size = 4 * frames
            now[:] = given[times_at : (times_at := times_at + TIME.size)]
            if len(sources) < len(inputs.views):  # a plugin may write to its inputs
                inputs.all[:] = inputs.silence
            outputs.all[:] = outputs.silence
            for view, source in sources:
                view[:size] = source[at : at + size]
            queued = self._apply([next(events) for _ in range(count)]) if count else no_events
            dispatch(address, _EVENTS, 0, 0, queued, 0)
            run(address, inputs.address, outputs.address, frames)
            for view, sink in sinks:
                sink[at : at + size] = view[:size]
            at += size
        self.tell(_IDLE)
        return {}, reply + b"".join(self.sent) if self.sent else reply

    def _apply(self, events: list[tuple[int, int, bytes]]) -> int:
        for frame, _, data in events:
            if frame < 0 and -1 - frame < self.effect.parameters:
                self.effect.set(self.address, -1 - frame, struct.unpack("<f", data)[0])
        return self._queue([_MIDI_EVENT.pack(1, 24, frame, data) for frame, _, data in events if frame >= 0])

    def _queue(self, events: list[bytes]) -> int:
        """The address of a list of events: a count, a reserved word, and pointers."""
        if not events:
            return ctypes.addressof(self.kept.setdefault("no events", (c_void_p * 4)()))
        memory = ctypes.create_string_buffer(b"".join(events))
        first = ctypes.addressof(memory)
        pointers = range(first, first + _MIDI_EVENT.size * len(events), _MIDI_EVENT.size)
        table = (c_void_p * (len(events) + 4))(len(events), None, *pointers)
        self.kept["events"] = memory, table, self.kept.get("events", ())[:2]
        return ctypes.addressof(table)

    def close(self, request: dict[str, Any], blob: bytes) -> tuple[dict[str, Any], bytes]:
        self.tell(_MAINS, value=0)
        self.tell(_CLOSE)
        return {}, b""


def _system_bytes(text: str) -> bytes:
    return text.encode("mbcs", "replace") if sys.platform == "win32" else os.fsencode(text)


def send(stream: BinaryIO, message: dict[str, Any], *blobs: bytes | bytearray | memoryview) -> None:
    text = json.dumps(message).encode()
    stream.write(HEAD.pack(MAGIC, len(text), sum(map(len, blobs))) + text)
    for blob in blobs:
        stream.write(blob)
    stream.flush()


def _private_streams() -> tuple[BinaryIO, BinaryIO]:
    """Whatever a plugin prints or reads must not touch our messages."""
    requests, replies = os.dup(0), os.dup(1)
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    if sys.platform == "win32":
        import msvcrt

        for descriptor in (requests, replies):
            msvcrt.setmode(descriptor, os.O_BINARY)
        ctypes.windll.kernel32.SetErrorMode(0x8003)  # a crash must not wait for a click
        ctypes.windll.ole32.CoInitialize(None)
    return os.fdopen(requests, "rb"), os.fdopen(replies, "wb")


def _leave() -> None:
    if sys.platform == "win32":  # exiting would wait for a plugin that hangs while it loads
        ctypes.windll.kernel32.TerminateProcess(c_void_p(-1), 0)
    os._exit(0)


def _listen(stream: BinaryIO, requests: queue.Queue[tuple[dict[str, Any], bytes]]) -> None:
    """Runs beside the plugin, so that this process ends with its parent even while the plugin hangs."""
    try:
        while len(head := stream.read(HEAD.size)) == HEAD.size:
            _, text_size, blob_size = HEAD.unpack(head)
            requests.put((json.loads(stream.read(text_size)), stream.read(blob_size)))
    finally:
        _leave()


def main() -> None:
    incoming, replies = _private_streams()
    requests: queue.Queue[tuple[dict[str, Any], bytes]] = queue.Queue()
    threading.Thread(target=_listen, args=(incoming, requests), daemon=True).start()
    host = Host()
    try:
        send(replies, {})
        while True:
            request, blob = requests.get()
            send(replies, *getattr(host, request["do"])(request, blob))
    except Refusal as refusal:
        send(replies, {"error": str(refusal)})
    except Exception as error:  # on Windows, ctypes turns a crash into one
        send(replies, {"error": f"crashed ({error})"})
    finally:
        _leave()


if __name__ != "aodix.audio.vst2_host":
    main()
