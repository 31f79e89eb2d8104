"""Reads and writes fixed-size records by the thousand, one field of all of them at a time.

construct takes tens of microseconds for a record. Here its declaration gives each field's name, place and
meaning, and `struct` does the work.
"""

import struct
from collections import defaultdict, namedtuple
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cache, cached_property, partial
from operator import itemgetter, or_
from typing import Any, BinaryIO, NamedTuple, TypeVar

from construct import (
    Adapter,
    Construct,
    ConstructError,
    Container,
    Default,
    FixedSized,
    FormatField,
    ListContainer,
    Rebuild,
    Renamed,
    Struct,
    Switch,
    Transformed,
    evaluate,
    stream_read,
    stream_write,
)

from aodix.support.constructs import Numbered

# What packing raises for a value that does not fit its field.
UNFIT = (ArithmeticError, AttributeError, ConstructError, LookupError, TypeError, ValueError, struct.error)

_Kind = TypeVar("_Kind", bound=Hashable)
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def by_kind(
    kinds: Sequence[_Kind], items: Iterable[_Item], convert: Callable[[_Kind, list[_Item]], Iterable[_Result]]
) -> list[_Result]:
    """Converts all the items of one kind at once, and gives the results in the order of the items."""
    groups = defaultdict(list)
    for kind, item in zip(kinds, items, strict=True):
        groups[kind].append(item)
    results = {kind: iter(convert(kind, group)) for kind, group in groups.items()}
    return list(map(next, map(results.__getitem__, kinds)))


class _Column(NamedTuple):
    """One field of a record. If it shares its byte with other fields, `bits` says which bits are its own."""

    offset: int
    packing: str  # a format of `struct`, with its byte order
    adapter: Adapter | None = None
    bits: range | None = None

    def stored(self, records: bytes, size: int) -> Sequence[Any]:
        order, code = self.packing[0], self.packing[1:]
        if code != "B":
            after = size - self.offset - struct.calcsize(self.packing)
            return list(
                map(itemgetter(0), struct.iter_unpack(f"{order}{self.offset}x{code}{after}x", records))
            )
        column = records[self.offset :: size]
        return column.translate(_bits_of_each_byte(self.bits)) if self.bits else column

    def read(self, records: bytes, size: int, context: Container) -> Sequence[Any]:
        stored = self.stored(records, size)
        if self.adapter is None:
            return stored
        meanings = {each: self.adapter._decode(each, context, "") for each in set(stored)}
        return list(map(meanings.__getitem__, stored))

    def write(self, records: bytearray, size: int, values: Iterable[Any], context: Container) -> None:
        if self.adapter is not None:
            values = [self.adapter._encode(value, context, "") for value in values]
        if self.bits:
            in_place = {number: number << self.bits.start for number in range(1 << len(self.bits))}
            values = map(or_, map(in_place.__getitem__, values), records[self.offset :: size])
        width, values = struct.calcsize(self.packing), list(values)
        if not self.packing.endswith("s"):
            column = struct.pack(f"{self.packing[0]}{len(values)}{self.packing[1:]}", *values)
        elif set(map(len, values)) <= {width}:
            column = b"".join(values)
        else:
            raise ValueError("bytes of another size")
        for byte in range(width):
            records[self.offset + byte :: size] = column[byte::width]


@cache
def _bits_of_each_byte(bits: range) -> bytes:
    return bytes(byte >> bits.start & (1 << len(bits)) - 1 for byte in range(256))


def bare(field: Construct) -> Construct:
    """A field without its name, and without what only concerns building."""
    while type(field) in (Renamed, Default, Rebuild, FixedSized):
        field = field.subcon
    return field


def _columns(record: Construct, start: int, known: Container) -> Iterator[tuple[str, _Column]]:
    if isinstance(record, Transformed):  # a BitStruct
        bit = 0
        for field in record.subcon.subcons:
            width, lowest = field.sizeof(), 8 - bit % 8 - field.sizeof()
            yield (
                field.name,
                _Column(start + bit // 8, "<B", None, range(lowest, lowest + width) if width < 8 else None),
            )
            bit += width
        return
    for field in record.subcons:
        kind = bare(field)
        if isinstance(kind, Switch) and known:
            yield from _columns(_case(kind, known), start, known)
        else:
            adapter = kind if isinstance(kind, Adapter) else None
            stored = kind.subcon if adapter else kind
            packing = stored.fmtstr if isinstance(stored, FormatField) else f"<{field.sizeof()}s"
            yield field.name, _Column(start, packing, adapter)
        start += field.sizeof()


def _case(switch: Switch, fields: Container) -> Construct:
    return switch.cases.get(switch.keyfunc(fields), switch.default)


def _context(**keywords: object) -> Container:
    return Container(_params=Container(keywords))


class Columns:
    """The fields of a fixed-size declaration, for work on many records at once.

    A field that is itself a list or a record stays bytes. So does a `Switch`, unless the value that it
    depends on is `known`: then the fields of that case stand in its place. Keywords of the methods are
    those of construct's `parse` and `build`.
    """

    def __init__(self, record: Construct, **known: object) -> None:
        self.size: int = record.sizeof()
        self._columns = dict(_columns(record, 0, Container(known)))
        self.names = tuple(self._columns)

    def offset(self, name: str) -> int:
        """Where a field starts within a record."""
        return self._columns[name].offset

    def split(self, records: bytes) -> list[bytes]:
        """The bytes of each record."""
        return [records[start : start + self.size] for start in range(0, len(records), self.size)]

    def picked(self, records: bytes, indexes: Iterable[int]) -> bytes:
        """The records with these numbers, in that order."""
        size = self.size
        return b"".join([records[size * index : size * index + size] for index in indexes])

    def stored(self, records: bytes, name: str) -> Sequence[Any]:
        """One field of every record, as the number or bytes that are stored."""
        return self._columns[name].stored(records, self.size)

    def read(self, records: bytes, name: str, **keywords: object) -> Sequence[Any]:
        """One field of every record, as construct would parse it."""
        return self._columns[name].read(records, self.size, _context(**keywords))

    def rows(self, records: bytes, **keywords: object) -> Iterator[Any]:
        """Each record as a named tuple."""
        columns = (self.read(records, name, **keywords) for name in self.names)
        return map(self._row, zip(*columns, strict=True))

    def stored_rows(self, records: bytes | memoryview) -> Iterator[Any]:
        """Each record as a named tuple of what is stored, for a declaration of whole little-endian fields."""
        return map(self._row, self.packer.iter_unpack(records))

    def stored_at(self, data: bytes, offset: int) -> Any:
        """Like `stored_rows`, for the one record at `offset`."""
        return self._row(self.packer.unpack_from(data, offset))

    def pack(self, count: int, column: Callable[[str], Iterable[Any]], **keywords: object) -> bytes:
        """`count` records, from the `column` of values for each name. Raises one of `UNFIT` for a bad value."""
        records, context = bytearray(count * self.size), _context(**keywords)
        for name, field in self._columns.items():
            field.write(records, self.size, column(name), context)
        return bytes(records)

    def pack_one(self, record: Mapping[str, Any]) -> bytes:
        """One record, from what `stored_at` would give for each name."""
        return self.packer.pack(*(record[name] for name in self.names))

    @cached_property
    def _row(self) -> Callable[[Iterable[Any]], Any]:
        make_class: Callable[..., Any] = namedtuple
        return partial(tuple.__new__, make_class("Row", self.names))

    @cached_property
    def packer(self) -> struct.Struct:
        """The whole record for `struct`, if all its fields are whole bytes and little-endian."""
        return struct.Struct(
            "<" + "".join(column.packing.removeprefix("<") for column in self._columns.values())
        )


columns_of = cache(Columns)


class Table(Numbered):
    """An `Array` of fixed-size records that parses and builds them all at once. Each is a `Container` of its own."""

    def _parse(self, stream: BinaryIO, context: Container, path: str) -> ListContainer:
        records = stream_read(stream, evaluate(self.count, context) * columns_of(self.subcon).size, path)
        return ListContainer(_parse_all(self.subcon, records, context._params.get("encoding")))

    def _build(self, items: Sequence[Container], stream: BinaryIO, context: Container, path: str) -> object:
        try:
            records = _build_all(self.subcon, items, context._params.get("encoding"))
        except UNFIT:  # the slow way fills in defaults, or says which field is wrong
            return super()._build(items, stream, context, path)
        stream_write(stream, records, evaluate(self.count, context) * columns_of(self.subcon).size, path)
        return items


@cache
def _switches(record: Construct) -> dict[str, Switch]:
    fields = record.subcons if isinstance(record, Struct) else ()
    return {field.name: bare(field) for field in fields if isinstance(bare(field), Switch)}


def _parse_all(record: Construct, records: bytes, encoding: str | None) -> list[Container]:
    columns = columns_of(record)
    values = zip(*(columns.read(records, name, encoding=encoding) for name in columns.names), strict=True)
    items = [Container(zip(columns.names, each, strict=True)) for each in values]
    for name, switch in _switches(record).items():
        parsed = by_kind(
            [_case(switch, item) for item in items],
            map(itemgetter(name), items),
            lambda case, parts: _parse_all(case, b"".join(parts), encoding),
        )
        for item, part in zip(items, parsed, strict=True):
            item[name] = part
    return items


def _build_all(record: Construct, items: Sequence[Mapping[str, Any]], encoding: str | None) -> bytes:
    def column(name: str) -> Iterable[Any]:
        values = map(itemgetter(name), items)
        if (switch := _switches(record).get(name)) is None:
            return values
        return by_kind(
            [_case(switch, item) for item in items],
            values,
            lambda case, parts: columns_of(case).split(_build_all(case, parts, encoding)),
        )

    return columns_of(record).pack(len(items), column, encoding=encoding)
