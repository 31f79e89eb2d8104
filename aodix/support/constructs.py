"""Kinds of field that construct lacks. Each parses to an ordinary value, and builds back the very same bytes."""

import struct
from collections.abc import Callable, Sequence
from typing import Any, BinaryIO

from construct import (
    Adapter,
    Array,
    Bytes,
    Construct,
    Container,
    Default,
    FormatFieldError,
    Int32ul,
    RangeError,
    StringError,
    evaluate,
    stream_read,
    stream_write,
)

from aodix.support import codepages
from aodix.support.floats import RawFloat, read_values, shortest_float32, write_values

FromContext = Callable[[Container], Any]


class StoredText(str):
    """Text as it was parsed. `stored` has its bytes, with whatever is left over after the first NUL."""

    stored: bytes


class Text(Adapter):
    """Text in a field of fixed size, which ends at the first NUL or fills the field.

    The keyword `encoding` of `parse` and `build` names its code page. Bytes are built as they are.
    """

    def __init__(self, size: int) -> None:
        super().__init__(Bytes(size))

    def _decode(self, stored: bytes, context: Container, path: str) -> StoredText:
        text = StoredText(codepages.decode_field(stored, context._params.get("encoding")))
        text.stored = stored.rstrip(b"\0")
        return text

    def _encode(self, text: str | bytes, context: Container, path: str) -> bytes:
        data: object = text.stored if isinstance(text, StoredText) else text
        if isinstance(data, str):
            encoding = context._params.get("encoding")
            if (data := codepages.encode(data, encoding)) is None:
                raise StringError(
                    f"{text!r} cannot be written in {encoding or 'cp1252'}; give another encoding", path
                )
        size: int = self.subcon.length
        if not isinstance(data, bytes) or len(data) > size:
            raise StringError(f"must be text of at most {size} bytes (found {text!r})", path)
        return data.ljust(size, b"\0")


class OnOff(Adapter):
    """A number that means on or off. 0 and 1 parse as False and True; any other stays a number, and is on."""

    def _decode(self, number: int, context: Container, path: str) -> int:
        return number if number > 1 else bool(number)

    def _encode(self, value: int, context: Container, path: str) -> int:
        return int(value) if value in (0, 1) else value


class Reserved(Default):
    """Bytes without a meaning. They are kept, and are zeros where none are given."""

    def __init__(self, size: int) -> None:
        super().__init__(Bytes(size), bytes(size))


class Fraction32(Adapter):
    """A 32-bit float that is meant to lie from 0 to 1. Any other keeps its bits, as a `RawFloat`."""

    def __init__(self) -> None:
        super().__init__(Int32ul)

    def _decode(self, bits: int, context: Container, path: str) -> float:
        value = RawFloat(bits)
        return shortest_float32(value) if 0 <= value <= 1 else value

    def _encode(self, value: float, context: Container, path: str) -> int:
        return int.from_bytes(_floats([value], path), "little")


class Floats32(Construct):
    """A list of 32-bit floats, which is not preceded by its `count`. A NaN keeps its bits."""

    def __init__(self, count: FromContext) -> None:
        super().__init__()
        self.count = count

    def _parse(self, stream: BinaryIO, context: Container, path: str) -> list[float]:
        return read_values(stream_read(stream, self._sizeof(context, path), path))

    def _build(self, values: Sequence[float], stream: BinaryIO, context: Container, path: str) -> object:
        data = _floats(values, path)
        stream_write(stream, data, len(data), path)
        return values

    def _sizeof(self, context: Container, path: str) -> int:
        return 4 * int(self.count(context))


def _floats(values: Sequence[float], path: str) -> bytes:
    try:
        return write_values(values)
    except (OverflowError, TypeError, struct.error):
        raise FormatFieldError("must be a number that fits in a 32-bit float", path) from None


class Numbered(Array):
    """An `Array` whose errors in building say which item is wrong."""

    def _build(self, items: Sequence[object], stream: BinaryIO, context: Container, path: str) -> object:
        if len(items) != (count := self._count_to_build(items, context)):
            raise RangeError(f"must have {count} items (found {len(items)})", path)
        for index, item in enumerate(items):
            self.subcon._build(item, stream, context, f"{path}[{index}]")
        return items

    def _count_to_build(self, items: Sequence[object], context: Container) -> int:
        return int(evaluate(self.count, context))


class Uncounted(Numbered):
    """A list whose length the bytes do not say. Parsing is told the `count`; building writes what there is."""

    def _count_to_build(self, items: Sequence[object], context: Container) -> int:
        return len(items)


class NotStored(Construct):
    """A value that parsing needs, but that is not in the bytes. `find` gives it; building takes it as it is."""

    def __init__(self, find: FromContext) -> None:
        super().__init__()
        self.find = find
        self.flagbuildnone = True

    def _parse(self, stream: BinaryIO, context: Container, path: str) -> object:
        return self.find(context)

    def _build(self, value: object, stream: BinaryIO, context: Container, path: str) -> object:
        return value

    def _sizeof(self, context: Container, path: str) -> int:
        return 0


class NoneIfZero(Construct):
    """An optional record: a single zero byte parses as None. The record's own first byte is never 0."""

    def __init__(self, record: Construct) -> None:
        super().__init__()
        self.record = record

    def _parse(self, stream: BinaryIO, context: Container, path: str) -> object:
        if stream_read(stream, 1, path) == b"\0":
            return None
        stream.seek(-1, 1)
        return self.record._parsereport(stream, context, path)

    def _build(self, value: object, stream: BinaryIO, context: Container, path: str) -> object:
        if value is None:
            return stream_write(stream, b"\0", 1, path)
        return self.record._build(value, stream, context, path)
