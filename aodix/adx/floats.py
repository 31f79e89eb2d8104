"""32-bit floats to numbers and back, bit for bit."""

import math
import struct
from collections.abc import Sequence

from aodix.model.values import RawFloat, shortest_float32


def read_values(data: bytes) -> list[float]:
    count = len(data) // 4
    values = struct.unpack(f"<{count}f", data)
    if math.isfinite(sum(values)):
        return list(values)
    pairs = zip(values, struct.unpack(f"<{count}I", data), strict=True)
    return [value if math.isfinite(value) else RawFloat(bits) for value, bits in pairs]


def write_values(values: Sequence[float]) -> bytes:
    return b"".join(
        value.bits.to_bytes(4, "little") if isinstance(value, RawFloat) else struct.pack("<f", value)
        for value in values
    )


def read_gain(bits: int) -> float:
    gain = RawFloat(bits)
    return shortest_float32(gain) if 0 <= gain <= 1 else gain


def write_gain(gain: float) -> int:
    return int.from_bytes(write_values([gain]), "little")
