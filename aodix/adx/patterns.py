"""The fixed pattern table to models and back. Only what differs from a new project is decoded."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, TypeVar

from construct import Struct

from aodix.adx.fields import FieldWriter, each_once, read_fields
from aodix.model.pattern import UNNAMED, Marker, Pattern, Track
from aodix.structs import COUNT, MARKER, PATTERN, PATTERNS_START, TRACK
from aodix.support.columns import columns_of

_PATTERNS = columns_of(PATTERN)
_NEW_TRACK = TRACK.build({"name": UNNAMED, "muted": False, "solo": False})
_BLANK_TRACK = bytes(TRACK.sizeof())
_NEW_MARKER = MARKER.build({"time": 0, "enabled": False})

_Listed = TypeVar("_Listed", Track, Marker)


@cache
def _new_patterns() -> list[bytes]:
    first, other = (_write_pattern(Pattern.untouched(index), "", None) for index in (0, 1))
    return [first] + [other] * (COUNT - 1)


def read_patterns(data: bytes, encoding: str | None) -> list[Pattern]:
    """The patterns of a project file that differ from those of a new project."""
    starts = range(PATTERNS_START, PATTERNS_START + COUNT * _PATTERNS.size, _PATTERNS.size)
    touched = {
        index: data[start : start + _PATTERNS.size]
        for index, (start, new) in enumerate(zip(starts, _new_patterns(), strict=True))
        if not data.startswith(new, start)
    }
    rows = _PATTERNS.rows(b"".join(touched.values()))
    return [_read_pattern(index, row._asdict(), encoding) for index, row in zip(touched, rows, strict=True)]


def has_blank_patterns(data: bytes) -> bool:
    """Whether the last pattern's tracks are nothing but zeros, as Aodix never writes them."""
    tracks = PATTERNS_START + (COUNT - 1) * _PATTERNS.size + _PATTERNS.offset("tracks")
    return data.startswith(_BLANK_TRACK * COUNT, tracks)


def _read_pattern(index: int, record: Mapping[str, Any], encoding: str | None) -> Pattern:
    blank_tracks = _is_mostly_blank(record["tracks"])
    usual_track = _BLANK_TRACK if blank_tracks else _NEW_TRACK
    return Pattern.model_construct(
        index=index,
        blank_tracks=blank_tracks,
        tracks=_read_listed(Track, TRACK, record["tracks"], usual_track, encoding),
        markers=_read_listed(Marker, MARKER, record["markers"], _NEW_MARKER, encoding),
        **read_fields(PATTERN, record, Pattern, encoding),
    )


def _is_mostly_blank(tracks: bytes) -> bool:
    if tracks in (_NEW_TRACK * COUNT, _BLANK_TRACK * COUNT):
        return tracks.startswith(_BLANK_TRACK)
    records = columns_of(TRACK).split(tracks)
    return records.count(_BLANK_TRACK) > COUNT // 2


def _read_listed(
    model: type[_Listed], declaration: Struct, table: bytes, usual: bytes, encoding: str | None
) -> list[_Listed]:
    """The tracks or markers of a table whose records differ from the `usual` one."""
    if table == usual * COUNT:
        return []
    columns = columns_of(declaration)
    unusual = {index: record for index, record in enumerate(columns.split(table)) if record != usual}
    return [
        model.model_construct(index=index, **read_fields(declaration, row._asdict(), model, encoding))
        for index, row in zip(unusual, columns.rows(b"".join(unusual.values())), strict=True)
    ]


def write_patterns(patterns: Sequence[Pattern], encoding: str | None) -> bytes:
    """The bytes of all 256 patterns. Those that are not listed are written as a new project has them."""
    records = list(_new_patterns())
    for place, pattern in each_once(patterns, "patterns", "index"):
        records[pattern.index] = _write_pattern(pattern, place, encoding)
    return b"".join(records)


def _write_pattern(pattern: Pattern, place: str, encoding: str | None) -> bytes:
    def table(name: str, declaration: Struct, usual: bytes) -> bytes:
        records = [usual] * COUNT
        for inner, item in each_once(getattr(pattern, name), place + name, "index"):
            records[item.index] = declaration.build(FieldWriter(item, inner, encoding).record(declaration))
        return b"".join(records)

    record = FieldWriter(pattern, place, encoding).record(PATTERN)
    record["tracks"] = table("tracks", TRACK, _BLANK_TRACK if pattern.blank_tracks else _NEW_TRACK)
    record["markers"] = table("markers", MARKER, _NEW_MARKER)
    return _PATTERNS.pack_one(record)
