"""Field types of the project models: bounded text and numbers."""

import math
import re
import unicodedata
from collections.abc import Callable
from numbers import Integral, Real
from typing import Annotated

from pydantic.json_schema import JsonSchemaValue

from aodix.support.basemodel import Converted
from aodix.support.floats import FLOAT32, RawFloat, shortest_float32, to_float32

NAME_SIZE = 32
PATH_SIZE = 260
MIN_TEMPO, MAX_TEMPO = 1, 10_000
MAX_EVENT_TEMPO = 0xFFFF / 256

_FLOAT32_MAX = 3.4028234663852886e38
_BITS = "^0x[0-9a-fA-F]{8}$"


def _number(low: float, high: float, fit: Callable[[float], float], *, raw: bool = False) -> Converted:
    def check(value: object) -> float:
        if raw and isinstance(value, RawFloat):
            return value
        if raw and isinstance(value, str) and re.fullmatch(_BITS, value):
            return RawFloat(int(value, 16))
        if isinstance(value, bool) or not isinstance(value, float | Real):
            raise ValueError(f"must be a number from {low:g} to {high:g}")
        number = int(value) if isinstance(value, Integral) else float(value)
        if low <= number <= high:
            return fit(float(number))
        if high == _FLOAT32_MAX and isinstance(number, float) and not math.isfinite(number):
            return RawFloat(int.from_bytes(FLOAT32.pack(number), "little"))
        raise ValueError(f"must be a number from {low:g} to {high:g}")

    def to_json(value: float) -> float | str:
        if isinstance(value, RawFloat):
            return f"0x{value.bits:08x}"
        if raw and not low <= value <= high:  # it was set past the check, and only its bits would load
            return to_json(RawFloat(int.from_bytes(FLOAT32.pack(value), "little")))
        return shortest_float32(value) if raw else value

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
    if isinstance(value, Integral) and not isinstance(value, bool) and -(2**31) <= int(value) < 2**32:
        return int(value) % 2**32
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
