"""32-bit floats to numbers and back, bit for bit."""

import math
import struct
from collections.abc import Sequence
from typing import Self

FLOAT32 = struct.Struct("<f")


class RawFloat(float):
    """A stored 32-bit float that no plain number may stand for, such as a NaN. It keeps its bits."""

    bits: int

    def __new__(cls, bits: int) -> Self:
        value = super().__new__(cls, FLOAT32.unpack(bits.to_bytes(4, "little"))[0])
        value.bits = bits
        return value

    def __getnewargs__(self) -> tuple[int]:
        return (self.bits,)

    def __eq__(self, other: object) -> bool:
        return self.bits == other.bits if isinstance(other, RawFloat) else super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        equal = self.__eq__(other)
        return equal if equal is NotImplemented else not equal

    __hash__ = float.__hash__


def to_float32(value: float) -> float:
    """The nearest number that a 32-bit float can hold."""
    return float(FLOAT32.unpack(FLOAT32.pack(value))[0])


def shortest_float32(value: float) -> float:
    """The shortest decimal that stores as the same 32 bits: 0.8 for 0.800000011920929."""
    exact = to_float32(value)
    for digits in (6, 7, 8, 9):
        short = float(f"{exact:.{digits}g}")
        if abs(short - exact) < 1e-7 and to_float32(short) == exact:
            return short
    return exact


def read_values(data: bytes) -> list[float]:
    """The numbers in a row of little-endian 32-bit floats. One that is not finite keeps its bits."""
    count = len(data) // 4
    values = struct.unpack(f"<{count}f", data)
    if math.isfinite(sum(values)):
        return list(values)
    pairs = zip(values, struct.unpack(f"<{count}I", data), strict=True)
    return [value if math.isfinite(value) else RawFloat(bits) for value, bits in pairs]


def write_values(values: Sequence[float]) -> bytes:
    """The numbers as a row of little-endian 32-bit floats."""
    if RawFloat not in set(map(type, values)):
        return struct.pack(f"<{len(values)}f", *values)
    return b"".join(
        value.bits.to_bytes(4, "little") if isinstance(value, RawFloat) else FLOAT32.pack(value)
        for value in values
    )
