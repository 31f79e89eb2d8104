"""A project's model to its bytes."""

import gzip
import struct
from contextlib import suppress

from aodix.adx import structs
from aodix.adx.events import event_bytes
from aodix.adx.fields import FieldWriter
from aodix.adx.patterns import write_patterns
from aodix.adx.reader import usable_signature
from aodix.adx.table_writer import table_checksum, write_table
from aodix.errors import LimitError
from aodix.files.sources import unpack_leniently
from aodix.model.events import MAX_EVENTS
from aodix.model.project import Project
from aodix.model.values import NAME_SIZE
from aodix.support.limits import MIB, Limits


def write_project(project: Project) -> bytes:
    """Raises `InvalidValueError`, with the JSON path, for whatever cannot be stored."""
    fields = FieldWriter(project, "", project.encoding)
    if project.event_count > MAX_EVENTS:
        raise fields.refuse(
            "events", f"a project holds 0 to {MAX_EVENTS:,} events, not {project.event_count:,}"
        )
    magic = project.raw.get("magic", structs.MAGIC)
    if magic not in (structs.MAGIC, structs.MAGIC[::-1]):
        raise fields.refuse("raw.magic", "must be 4XDA or ADX4")
    texts = {key: fields.text(key, NAME_SIZE) for key in ("name", "comment")}
    header = structs.HEADER.build(
        {"magic": magic, "version": project.version, "tempo": project.tempo, **texts}
    )
    events = event_bytes(project)
    offset = int.from_bytes(fields.reserved("extended_offset", 4), "little")
    if project.unreadable_table is None:
        table, region = write_table(project)
    elif _recovered_part_changed(project):
        cause = (
            "the instances of a damaged table cannot be changed; `aodix repair` makes a sound project of them"
        )
        raise fields.refuse("unreadable_table", cause)
    else:
        table, region = project.unreadable_table, b""
    if project.extended:
        offset = (structs.EVENTS_START + len(events) + (len(table) if region else offset)) % 2**32
    timing = {
        "time_signature": _time_signature(fields),
        "ppqn": project.ppqn,
        "extended_offset": offset,
        "event_count": project.event_count + (project.damage.missing_events if project.damage else 0),
    }
    patterns = write_patterns(project.patterns, project.encoding)
    return b"".join((header, patterns, structs.TIMING.build(timing), events, table, region))


def _recovered_part_changed(project: Project) -> bool:
    """The table is written as its bytes, so a change to what was recovered from it would be lost."""
    if project.damage is None:
        return bool(project.instances or project.wires)
    return table_checksum(project) != project.damage.checksum


def _time_signature(fields: FieldWriter) -> tuple[int, ...]:
    stored, signature = fields.reserved("time_signature", 8), fields.model.time_signature
    kept = "time_signature" in fields.model.raw and usable_signature(stored) == signature
    return struct.unpack("<2i", stored) if kept else tuple(signature)


def pack(plain: bytes, original: bytes | None) -> bytes:
    """`plain` as gzip: the `original` gzip file if it holds just that."""
    if original:
        with suppress(LimitError):
            if unpack_leniently(original, Limits(unpacked_mib=len(plain) // MIB + 1))[0] == plain:
                return original
    return gzip.compress(plain, compresslevel=6, mtime=0)
