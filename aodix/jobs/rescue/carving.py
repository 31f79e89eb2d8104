"""Tells where a song ends in an image, where other files follow it."""

import re
from contextlib import suppress

from construct import Container

from aodix import structs
from aodix.adx.load import load
from aodix.errors import AodixError
from aodix.files.formats import PROJECT_START, FileFormat, song_format_of
from aodix.files.inputs import Carving
from aodix.files.sources import ZIP_MAGIC
from aodix.model.project import FIRST_EXTENDED_VERSION, RoutingView
from aodix.support.limits import MIB, Limits

# A legacy project ends with how far its routing page is scrolled, which few people change.
_USUAL_END = structs.VIEW.build(dict(RoutingView.model_construct()))[-8:]
# Pins without wires, and the page's six numbers, which are small.
_END_BEFORE_PADDING = re.compile(rb"\0{32}(..(\0\0|\xff\xff)){6}(?<!\0{4})(?=\0{24})", re.DOTALL)
_LAST_BYTES = 32 + structs.VIEW.sizeof()


def song_size(data: bytes, limits: Limits) -> int | None:
    """The size of the project or module that `data` starts with, or None if it has no undamaged end there."""
    if song_format_of(data) is FileFormat.AHX:
        from aodix.ahx.reader import load as load_module

        return len(data) - len(load_module(data, limits=limits).trailing)
    # Trying the usual end first spares the reader its search for damage, which is far slower.
    is_legacy = _header(data, None).version < FIRST_EXTENDED_VERSION
    at = data.find(_USUAL_END, structs.EVENTS_START) if is_legacy else -1
    if at >= 0 and _ends_at(data, end := at + len(_USUAL_END), limits):
        return end
    project = load(data, limits=limits)
    if project.unreadable_table is None:
        return len(data) - len(project.trailing)
    # To the reader, bytes that follow a legacy project are a fault, whose offset is the project's end.
    if not project.damage:
        return None
    # Where zeros or left-overs leave a plugin's size open, that offset is too early. Padding then shows the end.
    early = project.damage.offsets[-1]
    padded = _END_BEFORE_PADDING.search(data, early - _LAST_BYTES, early + MIB)
    ends = [padded.end(), early] if padded and padded.end() > early else [early]
    return next((end for end in ends if _ends_at(data, end, limits)), None)


def next_file(data: bytes, limits: Limits) -> int | None:
    """Where a project or a zip starts after the project that `data` starts with, if one does."""
    if song_format_of(data) is not FileFormat.AODIX:
        return None
    places = [found.start() for found in [PROJECT_START.search(data, 1)] if found]
    if ZIP_MAGIC in data:  # which may also be in a plugin's settings
        with suppress(AodixError):
            places.append(data.find(ZIP_MAGIC, song_size(data, limits) or len(data)))
    return min((place for place in places if place > 0), default=None)


def _header(data: bytes, encoding: str | None) -> Container:
    return structs.HEADER.parse(
        data[: structs.PATTERNS_START].ljust(structs.PATTERNS_START, b"\0"), encoding=encoding
    )


def _ends_at(data: bytes, end: int, limits: Limits) -> bool:
    project = load(data[:end], limits=limits)
    return project.unreadable_table is None and not project.trailing


CARVING = Carving(
    song_size, lambda data, encoding: str(_header(data, encoding).name), structs.PATTERN.sizeof()
)
