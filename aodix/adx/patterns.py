"""The fixed pattern table to models and back. Only what differs from a new project is decoded."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import TypeVar

from construct import Container

from aodix.adx.fields import FieldReader, FieldWriter
from aodix.adx.structs import COUNT, MARKER, PATTERN, PATTERNS_START, TRACK
from aodix.errors import InvalidValueError
from aodix.model.pattern import UNNAMED, Marker, Pattern, Track
from aodix.model.values import NAME_SIZE

_SETTINGS = ("loop_start", "loop_end", "stop", "cursor", "zoom", "pre_release", "entry_mode")
_NEW_TRACK = UNNAMED.encode().ljust(TRACK.sizeof(), b"\0")
_NEW_MARKER = bytes(MARKER.sizeof())


@cache
def _new_patterns() -> list[bytes]:
    first, other = (_write_pattern(Pattern.untouched(index), "", None) for index in (0, 1))
    return [first] + [other] * (COUNT - 1)


_Item = TypeVar("_Item")


def read_patterns(data: bytes, encoding: str | None) -> list[Pattern]:
    patterns = []
    for index, new in enumerate(_new_patterns()):
        start = PATTERNS_START + index * len(new)
        if not data.startswith(new, start):
            patterns.append(_read_pattern(index, PATTERN.parse(data[start : start + len(new)]), encoding))
    return patterns


def _read_pattern(index: int, record: Container, encoding: str | None) -> Pattern:
    fields = FieldReader(record, encoding)
    name = fields.text("name")
    fields.reserved("reserved")
    fields.reserved("reserved_block")
    return Pattern.model_construct(
        index=index,
        name=name,
        tracks=[_read_track(*found, encoding) for found in _touched(record.tracks, _NEW_TRACK)],
        markers=[_read_marker(*found) for found in _touched(record.markers, _NEW_MARKER)],
        raw=fields.raw,
        **{key: record[key] for key in _SETTINGS},
    )


def _touched(table: bytes, new: bytes) -> Iterator[tuple[int, bytes]]:
    if table != new * COUNT:
        for index in range(COUNT):
            if (record := table[index * len(new) : (index + 1) * len(new)]) != new:
                yield index, record


def _read_track(index: int, data: bytes, encoding: str | None) -> Track:
    fields = FieldReader(TRACK.parse(data), encoding)
    name, muted, solo = fields.text("name"), fields.flag("muted"), fields.flag("solo")
    fields.reserved("reserved")
    return Track.model_construct(index=index, name=name, muted=muted, solo=solo, raw=fields.raw)


def _read_marker(index: int, data: bytes) -> Marker:
    record = MARKER.parse(data)
    fields = FieldReader(record)
    return Marker.model_construct(
        index=index, time=record.time, enabled=fields.flag("enabled"), raw=fields.raw
    )


def write_patterns(patterns: Sequence[Pattern], encoding: str | None) -> bytes:
    records = list(_new_patterns())
    for place, pattern in each_once(patterns, "patterns", "index"):
        records[pattern.index] = _write_pattern(pattern, place, encoding)
    return b"".join(records)


def _write_pattern(pattern: Pattern, place: str, encoding: str | None) -> bytes:
    tracks, markers = [_NEW_TRACK] * COUNT, [_NEW_MARKER] * COUNT
    for inner, track in each_once(pattern.tracks, place + "tracks", "index"):
        fields = FieldWriter(track, inner, encoding)
        flags = {key: fields.flag(key) for key in ("muted", "solo")}
        tracks[track.index] = TRACK.build(
            {"name": fields.text("name", NAME_SIZE), "reserved": fields.reserved("reserved", 2), **flags}
        )
    for inner, marker in each_once(pattern.markers, place + "markers", "index"):
        enabled = FieldWriter(marker, inner).flag("enabled", 4)
        markers[marker.index] = MARKER.build({"time": marker.time, "enabled": enabled})
    fields = FieldWriter(pattern, place, encoding)
    record = {
        "name": fields.text("name", NAME_SIZE),
        "tracks": b"".join(tracks),
        "markers": b"".join(markers),
        "reserved": fields.reserved("reserved", 4),
        "reserved_block": fields.reserved("reserved_block", 32),
    }
    return bytes(PATTERN.build(record | {key: getattr(pattern, key) for key in _SETTINGS}))


def each_once(items: Sequence[_Item], place: str, key: str) -> Iterator[tuple[str, _Item]]:
    """Each item with its JSON path, refusing two that claim the same `key`."""
    seen = set()
    for position, item in enumerate(items):
        number = getattr(item, key)
        if number in seen:
            raise InvalidValueError(f"{key} {number} is used twice", place=f"{place}[{position}].{key}")
        seen.add(number)
        yield f"{place}[{position}].", item
