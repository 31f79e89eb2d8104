"""A model of how Aodix reads a project's instances, written apart from our reader. It asks the plugins."""

import io
import struct
from typing import NamedTuple

COUNTS_AT, EVENTS_AT, HEAD_SIZE, SHAPES_SIZE = 0x2C605C, 0x2C6064, 0x132, 1024


class RealPlugin(NamedTuple):
    outputs: int
    parameters: int
    programs: int
    chunks: bool = False


def region_offset(data):
    return struct.unpack_from("<i", data, COUNTS_AT)[0]


def sounds(data, plugins, *, missing=(), enhanced=True):
    """For each slot that loads, its chunk or the values of its program in use; None for a program of the plugin's own.

    Without `enhanced` it reads as Aodix 4.2.0.1 does, which takes every file for a legacy one.
    """
    stream = io.BytesIO(data)
    extended = enhanced and struct.unpack_from("<i", data, 4)[0] >= 4203
    region, events = struct.unpack_from("<ii", data, COUNTS_AT)
    stream.seek(EVENTS_AT + 16 * events)

    def take(size):
        assert 0 <= size <= len(data) - stream.tell(), "Aodix would read past the end"
        return stream.read(size)

    def number():
        return struct.unpack("<i", take(4))[0]

    def program(parameters):
        return list(struct.unpack(f"<32x{parameters}f", take(32 + 4 * parameters)))

    held, in_use, later = {}, {}, []
    for slot in range(256):
        if not (flag := take(1)[0]):
            continue
        plugin, flag = plugins[slot], flag if extended else 1
        if slot in missing:
            assert flag != 1, f"loading stops at slot {slot}"
            outputs, programs, parameters = struct.unpack_from("<BBH", data, region + 4 * slot)
            plugin = RealPlugin(outputs, parameters, programs)
        take(HEAD_SIZE)
        for _ in range(plugin.outputs + 1):
            take(8 * number())
        in_use[slot], held[slot] = number(), {}
        if flag == 2 or (flag == 1 and plugin.chunks):
            held[slot][in_use[slot]] = take(number())
        elif flag == 4 or (flag == 1 and plugin.programs > 0):
            held[slot][0] = program(plugin.parameters)
        take(plugin.parameters)
        further = {3: [in_use[slot]], 4: range(1, plugin.programs)}.get(flag, [])
        later += [(slot, index, plugin.parameters) for index in further]
    for _ in range(32):
        take(8 * number())
    if extended:
        stream.seek(region + SHAPES_SIZE)
        for slot, index, parameters in later:
            held[slot][index] = program(parameters)
    return {slot: each.get(in_use[slot]) for slot, each in held.items() if slot not in missing}


def windows_program(machine=0x14C):
    """Just enough of a DLL to tell its processor: 0x14C is 32-bit, and 0x8664 64-bit."""
    return b"MZ" + bytes(58) + struct.pack("<I4sH", 64, b"PE\0\0", machine)
