"""A VST2 plugin in Python, which notes every call. Its numbers are VST2's own, and none is taken from aodix."""

import ctypes
import struct
from ctypes import CFUNCTYPE, POINTER, c_float, c_int32, c_ssize_t, c_void_p

REPLACES, HAS_CHUNKS = 0x10, 0x20
_OPCODES = {0: "open", 1: "close", 2: "select", 3: "get program", 4: "name", 5: "get program name"}
_OPCODES |= {10: "rate", 11: "block", 12: "mains", 23: "get chunk", 24: "chunk", 25: "events"}
_OPCODES |= {45: "get name", 53: "idle"}

_Dispatch = CFUNCTYPE(c_ssize_t, c_void_p, c_int32, c_int32, c_ssize_t, c_void_p, c_float)
_Pins = POINTER(POINTER(c_float))
_Process = CFUNCTYPE(None, c_void_p, _Pins, _Pins, c_int32)
_Set, _Get = CFUNCTYPE(None, c_void_p, c_int32, c_float), CFUNCTYPE(c_float, c_void_p, c_int32)
_EFFECT = struct.Struct("@i4P5i2n4i2PIiP")
_EVENT = struct.Struct("@6i4s4x")


class Spy:
    """Its output n is its input n plus n + 1. `on` has a function for any call, which is run during that call."""

    def __init__(self, programs=3, parameters=2, inputs=2, outputs=2, flags=REPLACES, magic=0x56737450):
        self.inputs, self.outputs = inputs, outputs
        self.calls, self.on = [], {}
        self.program, self.chunk = 0, b"default"
        self._functions = [_Dispatch(self._dispatch), _Process(self._accumulate), _Set(self._set)]
        self._functions += [_Get(lambda _, index: self.program + index / 4), _Process(self._replace)]
        *first, replace = (ctypes.cast(each, c_void_p).value for each in self._functions)
        shape = programs, parameters, inputs, outputs, flags
        packed = _EFFECT.pack(magic, *first, *shape, *[0] * 8, 0xF3707921, 1, replace)
        self._effect = ctypes.create_string_buffer(packed)

        def main(host):
            self._host = host
            self._note("main")
            return ctypes.addressof(self._effect)

        self.main = main

    def ask(self, opcode, data=None):
        return self._host(ctypes.addressof(self._effect), opcode, 0, 0, data, 0)

    def send(self, *events):
        """Each is a type, a frame and four bytes."""
        packed = [_EVENT.pack(kind, 24, frame, 0, 0, 0, data) for kind, frame, data in events]
        memory = [ctypes.create_string_buffer(each) for each in packed]
        return self.ask(8, (c_void_p * (len(events) + 2))(len(events), 0, *map(ctypes.addressof, memory)))

    def taken(self, *kinds):
        """The calls since the last look, or only those of some kinds."""
        calls, self.calls = self.calls, []
        return [call for call in calls if not kinds or call[0] in kinds]

    def _note(self, kind, *details):
        self.calls.append((kind, *details))
        if kind in self.on:
            self.on[kind]()

    def _dispatch(self, _, opcode, index, value, data, option):
        kind, details, answer = _OPCODES.get(opcode), [each for each in (index, value, option) if each], 0
        if kind == "select":
            self.program, details = value, [value]
        elif kind == "get program":
            answer = self.program
        elif kind in ("get name", "get program name"):
            text = b"Sp\xfd\0" if kind == "get name" else b"%d" % self.program * 40 + b"\0"
            ctypes.memmove(data, text, len(text))
        elif kind == "name":
            details = [ctypes.string_at(data)]
        elif kind == "chunk":
            self.chunk = ctypes.string_at(data, value)
            details = [self.chunk]
        elif kind == "get chunk":
            self._kept = ctypes.create_string_buffer(self.chunk)
            c_void_p.from_address(data).value, answer = ctypes.addressof(self._kept), len(self.chunk)
        elif kind == "events":
            pointers = (c_void_p * (c_int32.from_address(data).value + 2)).from_address(data)[2:]
            details += [_EVENT.unpack(ctypes.string_at(each, _EVENT.size)) for each in pointers]
        self._note(kind, *details)
        return answer

    def _set(self, _, index, value):
        self._note("set", index, value)

    def _replace(self, _, inputs, outputs, frames, kind="replace"):
        pins = [table[pin] for table in (inputs, outputs) for pin in (0, 1)]
        self.pin_addresses = [ctypes.addressof(pin.contents) for pin in pins]
        for pin in range(self.outputs):
            for at in range(frames):
                outputs[pin][at] += pin + 1 + (inputs[pin][at] if pin < self.inputs else 0)
        for pin in range(self.inputs):
            inputs[pin][0] = 99  # some plugins use their inputs as scratch
        self._note(kind, frames)

    def _accumulate(self, *arguments):
        self._replace(*arguments, kind="accumulate")
