"""The bytes of a project to its model."""

import struct
from collections.abc import Mapping

from construct import Container

from aodix.adx import structs
from aodix.adx.events import EventRecords
from aodix.adx.fields import FieldReader
from aodix.adx.layout.evidence import Usage, agrees
from aodix.adx.layout.lattice import Fault
from aodix.adx.layout.table import Budget
from aodix.adx.patterns import read_patterns
from aodix.adx.table_reader import ReadTable, read_table
from aodix.adx.table_writer import table_checksum
from aodix.adx.text import stored_text, text_fields
from aodix.errors import FormatError, LimitError
from aodix.files.formats import FileFormat, recognise, wrong_format
from aodix.model import describe
from aodix.model.events import MAX_EVENTS
from aodix.model.facts import PluginFact
from aodix.model.instance import Program
from aodix.model.project import MAX_VERSION, MIN_VERSION, Damage, Project
from aodix.model.values import MAX_TEMPO, MIN_TEMPO
from aodix.support.codepages import system_encoding
from aodix.support.limits import Limits

_SIGNATURE = struct.Struct("<2i")


def read_project(
    data: bytes, encoding: str | None, facts: Mapping[int, PluginFact], limits: Limits
) -> Project:
    header, timing = _read_fixed_parts(data)
    held = min(timing.event_count, (len(data) - structs.EVENTS_START) // structs.EVENT.sizeof())
    table_start = structs.EVENTS_START + held * structs.EVENT.sizeof()
    project = Project.model_construct(
        version=header.version,
        tempo=header.tempo,
        ppqn=timing.ppqn,
        time_signature=usable_signature(_SIGNATURE.pack(*timing.time_signature)),
        encoding=encoding,
    )
    if events := data[structs.EVENTS_START : table_start]:
        project._stored_events = EventRecords(events)
        project.model_fields_set.add("events")
        del project.__dict__["events"]
    # Set directly, since assigning would build the validators that reading otherwise never needs.
    values = project.__dict__
    if held < timing.event_count:
        cause = f"the file is cut short after {held:,} of its {timing.event_count:,} events"
        table = ReadTable({}, [Fault(len(data), cause, True)], sorted(Usage.of(events).slots))
    else:
        try:
            table = read_table(data, table_start, timing.extended_offset, project, facts, Budget(limits))
        except LimitError as error:
            table = ReadTable({"unreadable_table": data[table_start:]}, [], [])
            project.warnings.append(
                f"the instance table cannot be read ({error}); its bytes are kept and the music is "
                "whole, but plugin names and routing are unknown"
            )
    values.update(table.fields)
    if table.faults:
        values["unreadable_table"] = data[table_start:]
        values["damage"] = Damage.model_construct(
            faults=[f"offset 0x{fault.offset:X}: {fault.cause}" for fault in table.faults],
            slots_hidden=any(fault.loses_slots for fault in table.faults),
            lost_slots=table.lost_slots,
            missing_events=timing.event_count - held,
            checksum=table_checksum(project),
        )
        project.warnings.append(describe.damage(project))
    values["encoding"] = project.encoding or system_encoding()
    fields = FieldReader(header, project.encoding)
    values.update(name=fields.text("name"), comment=fields.text("comment"))
    values["patterns"] = read_patterns(data, project.encoding)
    project.raw.update(fields.raw)
    _keep_oddities(project, header, timing, table_start)
    _warn_of_layouts(project, facts)
    if encoding is None:
        _warn_of_code_page(project)
    return project


def usable_signature(stored: bytes) -> tuple[int, int]:
    beats, beat_value = _SIGNATURE.unpack(stored)
    return (beats, beat_value) if 1 <= beats <= 255 and 1 <= beat_value <= 255 else (4, 4)


def _read_fixed_parts(data: bytes) -> tuple[Container, Container]:
    if recognise(data) is not FileFormat.AODIX:
        raise wrong_format(data, "an Aodix v4 project")
    version_at = structs.offset_of(structs.HEADER, "version")
    if len(data) >= version_at + 4:
        version = structs.HEADER.version.parse(data[version_at : version_at + 4])
        if not MIN_VERSION <= version <= MAX_VERSION:
            age = "an older" if version < MIN_VERSION else "an unknown, newer"
            cause = f"version {version} is {age} Aodix format; versions {MIN_VERSION} to {MAX_VERSION} can be read"
            raise FormatError.at(version_at, cause)
    if len(data) < structs.EVENTS_START:
        cause = f"the file is cut short: the events of a project start only at 0x{structs.EVENTS_START:X}"
        raise FormatError.at(len(data), cause)
    header = structs.HEADER.parse(data[: structs.PATTERNS_START])
    timing = structs.TIMING.parse(data[structs.TIMING_START : structs.EVENTS_START])
    for record, start, values, key, what, low, high in (
        (structs.HEADER, 0, header, "tempo", "tempo", MIN_TEMPO, MAX_TEMPO),
        (structs.TIMING, structs.TIMING_START, timing, "ppqn", "PPQN", 1, 2**31 - 1),
        (structs.TIMING, structs.TIMING_START, timing, "event_count", "event count", 0, MAX_EVENTS),
    ):
        if not low <= values[key] <= high:
            cause = f"impossible {what} {values[key]}; it must be from {low} to {high:,}"
            raise FormatError.at(start + structs.offset_of(record, key), cause)
    return header, timing


def _keep_oddities(project: Project, header: Container, timing: Container, table_start: int) -> None:
    if header.magic != structs.MAGIC:
        project.raw["magic"] = header.magic
        project.warnings.append(
            "it starts with ADX4 for 4XDA, so Aodix will refuse it; `aodix repair` mends that"
        )
    if tuple(timing.time_signature) != project.time_signature:
        project.raw["time_signature"] = _SIGNATURE.pack(*timing.time_signature)
        project.warnings.append("the time signature {}/{} is read as 4/4".format(*timing.time_signature))
    offset = timing.extended_offset
    if project.extended:
        # Counted from the table, so that it still holds when events are added.
        offset = (offset - table_start) % 2**32 if project.unreadable_table is not None else 0
    if offset:
        project.raw["extended_offset"] = offset.to_bytes(4, "little")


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
    if project.extended:
        return
    for instance in project.instances:
        fact = facts.get(instance.unique_id)
        if fact and not agrees(fact, instance.outputs, instance.state.kind, instance.parameters):
            project.warnings.append(
                f"the plugin facts for {instance.label} do not fit its bytes and were not used"
            )
