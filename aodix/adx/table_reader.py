"""Everything after the events, to models: instances, wires and the extended region."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

from aodix.adx import structs
from aodix.adx.bank_sizes import Bank, bank_sizes
from aodix.adx.events import event_bytes
from aodix.adx.fields import FieldReader
from aodix.adx.floats import read_gain, read_values
from aodix.adx.layout.extended import locate_extended
from aodix.adx.layout.lattice import Placement
from aodix.adx.layout.legacy import Usage, locate_legacy
from aodix.adx.layout.table import Budget
from aodix.errors import FormatError
from aodix.model.facts import PluginFact
from aodix.model.instance import ChunkState, Instance, NoState, Program, ProgramsState
from aodix.model.project import Project, RoutingView
from aodix.model.wire import INPUT, OUTPUT, Wire
from aodix.support.codepages import system_encoding

_SHAPE = structs.packer(structs.SHAPE)
_SHAPES_SIZE = structs.COUNT * _SHAPE.size


def read_table(
    data: bytes,
    start: int,
    extended_offset: int,
    project: Project,
    facts: Mapping[int, PluginFact],
    budget: Budget,
) -> dict[str, Any]:
    """The project's fields that the bytes from `start` hold. Its version and events are read already."""
    if project.extended:
        if not start <= extended_offset <= len(data) - _SHAPES_SIZE:
            raise FormatError.at(
                min(extended_offset, len(data)), "the extended region is cut short or missing"
            )
        shapes = list(_SHAPE.iter_unpack(data[extended_offset : extended_offset + _SHAPES_SIZE]))
        placements = locate_extended(data, start, extended_offset, shapes, budget)
    else:
        placements = locate_legacy(data, start, Usage.of(event_bytes(project)), facts, budget)

    stream = io.BytesIO(data)
    records = []
    for placed in placements:
        stream.seek(placed.start)
        records.append(structs.INSTANCE.parse_stream(stream, **placed.shape._asdict()))
    next_slot, after = (placements[-1].slot + 1, stream.tell()) if placements else (0, start)
    stream.seek(after + structs.COUNT - next_slot)
    master = structs.MASTER.parse_stream(stream)

    # Unix paths mark the Linux port, which expects new text in UTF-8.
    from_linux = any(record.path[:1] == b"/" for record in records)
    encoding = project.encoding or ("utf-8" if from_linux else system_encoding())
    instances, wires = [], []
    for placed, record in zip(placements, records, strict=True):
        instances.append(_instance(placed, record, project.extended, encoding, facts.get(record.unique_id)))
        wires += _wires("audio", placed.slot, record.audio_pins) + _wires(
            "midi", placed.slot, [record.midi_pin]
        )
    fields: dict[str, Any] = {
        "encoding": encoding,
        "instances": instances,
        "wires": wires + _wires("audio", INPUT, master.pins),
        "view": RoutingView.model_construct(**{key: master.view[key] for key in RoutingView.model_fields}),
    }
    if project.extended:
        stream.seek(extended_offset + _SHAPES_SIZE)
        _read_more_programs(data, stream, instances, [record.flag for record in records], shapes, encoding)
        fields["trailing"] = stream.read()
        fields["raw"] = _shapes_of_empty_slots(shapes, placements)
    return fields


def _instance(
    placed: Placement, record: Any, extended: bool, encoding: str | None, fact: PluginFact | None
) -> Instance:
    fields = FieldReader(record, encoding)
    usual_flags = structs.EXTENDED_FLAGS if extended else (structs.FLAG_LEGACY,)
    if record.flag not in usual_flags:
        fields.raw["flag"] = bytes([record.flag])
    state: ChunkState | ProgramsState | NoState
    if placed.shape.kind == "chunk":
        state = ChunkState.model_construct(data=record.state)
    elif placed.shape.kind == "programs":
        state = ProgramsState.model_construct(programs=[_program(record.state, encoding)])
    else:
        state = NoState.model_construct()
    return Instance.model_construct(
        slot=placed.slot,
        name=fields.text("name"),
        path=fields.text("path"),
        unique_id=record.unique_id,
        muted=fields.flag("muted"),
        bypassed=fields.flag("bypassed"),
        outputs=placed.shape.outputs,
        parameters=placed.shape.parameters,
        program=record.program,
        state=state,
        controllers=[None if byte == structs.NO_CONTROLLER else byte for byte in record.controllers],
        layout=placed.layout,
        x=record.x,
        y=record.y,
        inputs=fact.inputs if fact else None,
        raw=fields.raw,
    )


def _program(record: Any, encoding: str | None) -> Program:
    fields = FieldReader(record, encoding)
    return Program.model_construct(
        name=fields.text("name"), values=read_values(record["values"]), raw=fields.raw
    )


def _wires(kind: Any, source: Any, pins: Sequence[Any]) -> list[Wire]:
    return [
        Wire.model_construct(
            kind=kind,
            source=source,
            source_pin=number,
            target=OUTPUT if wire.target == structs.MASTER_TARGET else wire.target,
            target_pin=wire.target_pin,
            gain=read_gain(wire.gain),
        )
        for number, pin in enumerate(pins)
        for wire in pin
    ]


def _read_more_programs(
    data: bytes,
    stream: io.BytesIO,
    instances: list[Instance],
    flags: list[int],
    shapes: Sequence[tuple[int, ...]],
    encoding: str | None,
) -> None:
    counts = [shapes[instance.slot][1] for instance in instances]
    banks = [Bank.of(*each) for each in zip(instances, flags, counts, strict=True)]
    sizes = bank_sizes(data, stream.tell(), banks)
    for instance, flag, count, size in zip(instances, flags, counts, sizes, strict=True):
        more = [
            _program(structs.PROGRAM.parse_stream(stream, parameters=instance.parameters), encoding)
            for _ in range(size)
        ]
        # Set directly, since assigning would build the validators that reading otherwise never needs.
        values = instance.__dict__
        if flag == structs.FLAG_PROGRAMS:
            instance.programs.extend(more)
        elif flag == structs.FLAG_NO_PROGRAMS:
            values["state"] = ProgramsState.model_construct(programs=more)
            values["program_count"] = -1 if count == 255 else count
            if count not in (0, 255):
                instance.raw["flag"] = bytes([flag])
        else:
            values["program_count"] = count


def _shapes_of_empty_slots(
    shapes: Sequence[tuple[int, ...]], placements: list[Placement]
) -> dict[str, bytes]:
    occupied = {placed.slot for placed in placements}
    table = b"".join(
        _SHAPE.pack(*((0, 0, 0) if slot in occupied else shape)) for slot, shape in enumerate(shapes)
    )
    return {"empty_slots": table.rstrip(b"\0")} if any(table) else {}
