"""The bytes of a project to its model."""

from collections.abc import Mapping
from typing import Any

from construct import Container

from aodix import structs
from aodix.adx.events import EventRecords, zeroed_events
from aodix.adx.fields import read_fields, stored_text, text_fields
from aodix.adx.header import parse_header, read_settings, setting_warnings
from aodix.adx.layout.evidence import Usage, agrees
from aodix.adx.layout.lattice import Fault
from aodix.adx.layout.table import Budget
from aodix.adx.patterns import read_patterns
from aodix.adx.table_reader import ReadTable, read_table
from aodix.adx.table_writer import table_checksum
from aodix.errors import FormatError, LimitError
from aodix.model import describe
from aodix.model.damage import Damage
from aodix.model.facts import PluginFact
from aodix.model.instance import Program
from aodix.model.project import FIRST_EXTENDED_VERSION, Project
from aodix.support.codepages import system_encoding
from aodix.support.limits import Limits
from aodix.support.messages import Message, Remedy

_EVENT_SIZE: int = structs.EVENT.sizeof()


def read_project(
    data: bytes, encoding: str | None, facts: Mapping[int, PluginFact], limits: Limits
) -> Project:
    """Read the unpacked bytes of a project file, or what survives of a damaged one.

    Stored bytes are in range by construction, so the models are made without validation.
    """
    header, warnings = parse_header(data), []
    held = min(header.event_count, (len(data) - structs.EVENTS_START) // _EVENT_SIZE)
    table_start = structs.EVENTS_START + held * _EVENT_SIZE
    events = data[structs.EVENTS_START : table_start]
    usage, extended = Usage.of(events), header.version >= FIRST_EXTENDED_VERSION
    if held < header.event_count:
        cause = f"the file is cut short after {held:,} of its {header.event_count:,} events"
        table = ReadTable({}, [Fault(len(data), "cut", cause, loses_slots=True)], sorted(usage.slots))
    else:
        try:
            region = header.extended_offset if extended else None
            table = read_table(data, table_start, region, usage, encoding, facts, Budget(limits))
        except LimitError as error:
            table = ReadTable({"unreadable_table": data[table_start:]}, [], [])
            line = (
                f"the instance table cannot be read ({error}); its bytes are kept and the music is "
                "whole, but plugin names and routing are unknown"
            )
            warnings.append(
                Message(line, "the notes are whole, but the plugins and wiring cannot be read", str(error))
            )

    values: dict[str, Any] = {"encoding": encoding or system_encoding(), "raw": {}} | table.fields
    if table.faults:
        values["unreadable_table"] = data[table_start:]
    named = read_fields(structs.HEADER, header, Project, values["encoding"])
    settings, impossible = read_settings(header)
    # The event count lies beside these two. With an undamaged table after the events, it was right all the same.
    if table.faults and not held and impossible.keys() & {"ppqn", "time_signature"}:
        cause = (
            "the notes cannot be found: what comes before them is overwritten, or has lost or gained bytes"
        )
        raise FormatError.at(structs.TIMING_START, cause)
    odd = _odd_fields(header, table_start, extended=extended, is_whole="unreadable_table" not in values)
    values |= named | settings | {"raw": values["raw"] | named["raw"] | impossible | odd}
    values["patterns"] = read_patterns(data, values["encoding"])
    values["events"] = EventRecords(events) if events else []
    if table.faults:
        values["damage"] = _damage(table, header.event_count - held, Project.model_construct(**values))

    project = Project.model_construct(**values)
    project.warnings.extend(warnings + ([describe.damage(project)] if project.damage else []))
    if "magic" in project.raw:
        line = "it starts with ADX4 for 4XDA, so Aodix will refuse it; `aodix repair` mends that"
        project.warnings.append(Message(line, *describe.REVERSED_MAGIC, Remedy.REPAIR))
    project.warnings.extend(setting_warnings(project).values())
    if zeroed := zeroed_events(events):
        project.warnings.append(describe.zeroed_events(zeroed))
    _warn_of_layouts(project, facts)
    if encoding is None:
        _warn_of_code_page(project)
    return project


def _damage(table: ReadTable, missing_events: int, recovered: Project) -> Damage:
    return Damage.model_construct(
        faults=[f"offset 0x{fault.offset:X}: {fault.cause}" for fault in table.faults],
        kinds=[fault.kind for fault in table.faults],
        offsets=[fault.offset for fault in table.faults],
        slots_hidden=any(fault.loses_slots for fault in table.faults),
        lost_slots=table.lost_slots,
        missing_events=missing_events,
        checksum=table_checksum(recovered),
    )


def _odd_fields(header: Container, table_start: int, *, extended: bool, is_whole: bool) -> dict[str, bytes]:
    """The magic and the extended region's offset, to be kept in `raw` if writing would give other bytes."""
    raw = {} if header.magic == structs.MAGIC else {"magic": header.magic}
    offset = header.extended_offset
    if extended:
        # Counted from the table, so that it still holds when events are added.
        offset = 0 if is_whole else (offset - table_start) % 2**32
    return raw | ({"extended_offset": structs.TIMING.extended_offset.build(offset)} if offset else {})


def _warn_of_code_page(project: Project) -> None:
    # A plugin's own program names are often left-over bytes.
    fields = [
        (m, key)
        for m, key in text_fields(project)
        if not (getattr(m, key).isascii() or isinstance(m, Program))
    ]
    if fields:
        from aodix.support.code_page_hints import advice_for_reading

        if advice := advice_for_reading(
            (stored_text(*field, project.encoding) for field in fields), project.encoding
        ):
            project.warnings.append(advice)


def _warn_of_layouts(project: Project, facts: Mapping[int, PluginFact]) -> None:
    for instance in project.instances:
        fact = None if project.extended else facts.get(instance.unique_id)
        if instance.state.kind == "opaque":
            project.warnings.append(describe.foreign_record(instance))
        elif fact and not agrees(fact, instance.outputs, instance.state.kind, instance.parameters):
            project.warnings.append(
                f"the plugin facts for {instance.label} do not fit its bytes and were not used"
            )
