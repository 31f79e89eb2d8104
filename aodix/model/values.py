"""Field types of the project models: bounded text and numbers."""

import math
import re
import struct
import unicodedata
from collections.abc import Callable
from typing import Annotated, Self

from pydantic.json_schema import JsonSchemaValue

from aodix.support.basemodel import Converted

NAME_SIZE = 32
PATH_SIZE = 260
MIN_TEMPO, MAX_TEMPO = 1, 10_000
MAX_EVENT_TEMPO = 0xFFFF / 256

_FLOAT32 = struct.Struct("<f")
_FLOAT32_MAX = 3.4028234663852886e38
_BITS = "^0x[0-9a-fA-F]{8}$"


class RawFloat(float):
    """A stored 32-bit float that no plain number may stand for, such as a NaN. It keeps its bits."""

    bits: int

    def __new__(cls, bits: int) -> Self:
        value = super().__new__(cls, _FLOAT32.unpack(bits.to_bytes(4, "little"))[0])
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
    return float(_FLOAT32.unpack(_FLOAT32.pack(value))[0])


def shortest_float32(value: float) -> float:
    """The shortest decimal that stores as the same 32 bits: 0.8 for 0.800000011920929."""
    exact = to_float32(value)
    for digits in (6, 7, 8, 9):
        short = float(f"{exact:.{digits}g}")
        if abs(short - exact) < 1e-7 and to_float32(short) == exact:
            return short
    return exact


def _number(low: float, high: float, fit: Callable[[float], float], *, raw: bool = False) -> Converted:
    def check(value: object) -> float:
        if raw and isinstance(value, RawFloat):
            return value
        if raw and isinstance(value, str) and re.fullmatch(_BITS, value):
            return RawFloat(int(value, 16))
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise ValueError(f"must be a number from {low:g} to {high:g}")
        if low <= value <= high:
            return fit(float(value))
        if high == _FLOAT32_MAX and isinstance(value, float) and not math.isfinite(value):
            return RawFloat(int.from_bytes(_FLOAT32.pack(value), "little"))
        raise ValueError(f"must be a number from {low:g} to {high:g}")

    def to_json(value: float) -> float | str:
        if isinstance(value, RawFloat):
            return f"0x{value.bits:08x}"
        if raw and not math.isfinite(value):
            return to_json(check(value))
        return shortest_float32(value) if raw and abs(value) <= _FLOAT32_MAX else value

    def schema() -> JsonSchemaValue:
        number = {"type": "number", "minimum": low, "maximum": high}
        return {"anyOf": [number, {"type": "string", "pattern": _BITS}]} if raw else number

    return Converted(check, to_json, schema)


def _text(size: int) -> Converted:
    def check(value: object) -> str:
        if not isinstance(value, str):
            raise ValueError("must be text")
        if re.search("[\0\ud800-\udfff]", value):
            raise ValueError("cannot hold NUL characters or lone surrogates")
        # No code page is tighter than this; the writer checks the exact size.
        wide = sum(unicodedata.east_asian_width(char) in "WF" for char in value[: size + 1])
        if len(value) + wide > size:
            raise ValueError(f"must be 0 to {size} bytes long")
        return value

    return Converted(check, str, lambda: {"type": "string", "maxLength": size})


def _unique_id(value: object) -> int:
    if isinstance(value, str) and re.fullmatch("[ -~]{4}", value):
        return int.from_bytes(value.encode("ascii"), "big")
    if isinstance(value, str) and re.fullmatch("0[xX][0-9a-fA-F]{1,8}", value):
        return int(value, 16)
    if type(value) is int and -(2**31) <= value < 2**32:
        return value % 2**32
    raise ValueError('must be a whole number from 0 to 4294967295, four letters, or hex digits after "0x"')


def _unique_id_schema() -> JsonSchemaValue:
    number = {"type": "integer", "minimum": -(2**31), "maximum": 2**32 - 1}
    return {"anyOf": [number, {"type": "string", "pattern": "^([ -~]{4}|0[xX][0-9a-fA-F]{1,8})$"}]}


UniqueId = Annotated[int, Converted(_unique_id, int, _unique_id_schema)]
Name = Annotated[str, _text(NAME_SIZE)]
PluginPath = Annotated[str, _text(PATH_SIZE)]
Tempo = Annotated[float, _number(MIN_TEMPO, MAX_TEMPO, float)]
EventTempo = Annotated[float, _number(0, MAX_EVENT_TEMPO, lambda bpm: round(bpm * 256) / 256)]
Gain = Annotated[float, _number(0, 1, shortest_float32, raw=True)]
ParameterValue = Annotated[float, _number(-_FLOAT32_MAX, _FLOAT32_MAX, to_float32, raw=True)]
