"""A project's model to its bytes."""

import gzip
from contextlib import suppress

from aodix import structs
from aodix.adx.events import event_bytes
from aodix.adx.fields import FieldWriter
from aodix.adx.header import settings_to_write
from aodix.adx.patterns import write_patterns
from aodix.adx.table_writer import table_checksum, write_table
from aodix.errors import LimitError
from aodix.files.sources import unpack_leniently
from aodix.model.events import MAX_EVENTS
from aodix.model.project import Project
from aodix.support.basemodel import require_valid
from aodix.support.limits import MIB, Limits


def write_project(project: Project) -> bytes:
    """The bytes of an `.adx` file.

    Raises `InvalidValueError`, with the JSON path, for whatever cannot be stored.
    """
    require_valid(project)
    fields = FieldWriter(project, "", project.encoding)
    if project.event_count > MAX_EVENTS:
        raise fields.refuse(
            "events", f"a project holds 0 to {MAX_EVENTS:,} events, not {project.event_count:,}"
        )
    magic = project.raw.get("magic", structs.MAGIC)
    if magic not in (structs.MAGIC, structs.MAGIC[::-1]):
        raise fields.refuse("raw.magic", "must be 4XDA or ADX4")
    settings = settings_to_write(project)
    header = structs.HEADER.build(fields.record(structs.HEADER) | settings | {"magic": magic})
    events, offset_field = event_bytes(project), structs.TIMING.extended_offset
    offset = offset_field.parse(fields.raw("extended_offset", offset_field.sizeof()))
    if project.unreadable_table is None:
        table, region = write_table(project)
    elif _recovered_part_changed(project):
        cause = "the instances of a damaged table cannot be changed; `aodix repair` makes an undamaged project of them"
        raise fields.refuse("unreadable_table", cause)
    else:
        table, region = project.unreadable_table, b""
    if project.extended:
        offset = (structs.EVENTS_START + len(events) + (len(table) if region else offset)) % 2**32
    # A file that was cut inside its events counts more of them than it has.
    counted = range(project.event_count + (project.damage.missing_events if project.damage else 0))
    timing = settings | {"extended_offset": offset, "events": counted}
    patterns = write_patterns(project.patterns, project.encoding)
    return b"".join((header, patterns, structs.TIMING.build(timing), events, table, region))


def _recovered_part_changed(project: Project) -> bool:
    """Whether the instances or wires that were recovered from a damaged table have been edited.

    Such a table is written as its bytes, so the edit would be lost.
    """
    if project.damage is None:
        return bool(project.instances or project.wires)
    return table_checksum(project) != project.damage.checksum


def pack(plain: bytes, original: bytes | None) -> bytes:
    """Compress with gzip. If nothing changed, return the bytes of the `original` file."""
    if original:
        with suppress(LimitError):
            if unpack_leniently(original, Limits(unpacked_mib=len(plain) // MIB + 1))[0] == plain:
                return original
    return gzip.compress(plain, compresslevel=6, mtime=0)
