"""Everything after the events, to models: instances, wires and the extended region."""

import io
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

from construct import Container

from aodix.adx import structs
from aodix.adx.banks import read_banks
from aodix.adx.events import event_bytes
from aodix.adx.fields import FieldReader, read_program
from aodix.adx.floats import read_gain
from aodix.adx.layout.evidence import Evidence, Usage
from aodix.adx.layout.lattice import Fault
from aodix.adx.layout.search import Located, Placement, locate
from aodix.adx.layout.table import VIEW_SIZE, Budget, Table
from aodix.adx.table_writer import shape_entry
from aodix.model.facts import PluginFact
from aodix.model.instance import ChunkState, Instance, NoState, ProgramsState
from aodix.model.project import SHAPES_OVERWRITTEN, Project, RoutingView
from aodix.model.wire import INPUT, MASTER_PINS, OUTPUT, Wire, WireKind
from aodix.support.codepages import system_encoding

_SHAPE = structs.packer(structs.SHAPE)
_SHAPES_SIZE = structs.COUNT * _SHAPE.size
_VIEW = structs.packer(structs.VIEW)


class ReadTable(NamedTuple):
    """`fields` are the project's. In a damaged table they hold what survives."""

    fields: dict[str, Any]
    faults: list[Fault]
    lost_slots: list[int]


def read_table(
    data: bytes,
    start: int,
    extended_offset: int,
    project: Project,
    facts: Mapping[int, PluginFact],
    budget: Budget,
) -> ReadTable:
    """What the bytes from `start` hold. The project's version and events are read already."""
    has_region = project.extended and start <= extended_offset <= len(data)
    table = Table(data, start, extended_offset if has_region else len(data), budget)
    stored = data[table.end : table.end + _SHAPES_SIZE]
    shapes = list(_SHAPE.iter_unpack(stored)) if len(stored) == _SHAPES_SIZE else None
    evidence = Evidence(Usage.of(event_bytes(project)), facts, project.extended, shapes)
    located = locate(table, evidence)

    stream = io.BytesIO(data)
    records = []
    for placed in located.placements:
        stream.seek(placed.start)
        records.append(structs.INSTANCE.parse_stream(stream, **placed.shape._asdict()))
    # Unix paths mark the Linux port, which expects new text in UTF-8.
    from_linux = any(record.path[:1] == b"/" for record in records)
    encoding = project.encoding or ("utf-8" if from_linux else system_encoding())
    instances, wires = [], []
    for placed, record in zip(located.placements, records, strict=True):
        instances.append(_instance(placed, record, project.extended, encoding, facts.get(record.unique_id)))
        wires += _wires("audio", placed.slot, [_stored_wires(pin) for pin in record.audio_pins])
        wires += _wires("midi", placed.slot, [_stored_wires(record.midi_pin)])
    fields: dict[str, Any] = {"encoding": encoding, "instances": instances, "wires": wires}
    if located.master is not None:
        master = table.pins(located.master, MASTER_PINS)
        wires += _wires("audio", INPUT, [pin.wires for pin in master])
        if len(master) == MASTER_PINS and master[-1].end + VIEW_SIZE <= table.end:
            view = zip(RoutingView.model_fields, _VIEW.unpack_from(data, master[-1].end), strict=True)
            fields["view"] = RoutingView.model_construct(**dict(view))

    faults = [fault for fault, _ in located.faults]
    lost = _lost_slots(located, evidence, wires)
    if shapes:
        flags = {placed.slot: record.flag for placed, record in zip(located.placements, records, strict=True)}
        after = table.end + _SHAPES_SIZE
        fields["trailing"], cut, overwritten = read_banks(
            data, after, instances, flags, shapes, lost, encoding
        )
        if overwritten:
            faults.append(Fault(table.end, f"{SHAPES_OVERWRITTEN} for {', '.join(overwritten)}", False))
        if cut:
            faults.append(Fault(len(data), f"the saved programs of {', '.join(cut)} are cut short", False))
        fields["raw"] = {} if faults else _keep_odd_shapes(instances, shapes)
    elif project.extended and not faults:
        faults.append(
            Fault(len(data), "its extended region, with the plugins' other programs, is cut off", False)
        )
    return ReadTable(fields, faults, lost)


def _lost_slots(located: Located, evidence: Evidence, wires: list[Wire]) -> list[int]:
    """Of the slots that damage hides, those that something shows to have held a plugin."""
    shown = evidence.usage.slots | {wire.target for wire in wires}
    shown |= {slot for slot, shape in enumerate(evidence.shapes or ()) if any(shape)}
    hidden = [slots for _, slots in located.faults]
    return sorted(
        {slot for slots in hidden for slot in slots if slot in shown or len(slots) == 1} | set(located.broken)
    )


def _instance(
    placed: Placement, record: Container, extended: bool, encoding: str | None, fact: PluginFact | None
) -> Instance:
    fields = FieldReader(record, encoding)
    usual_flags = structs.EXTENDED_FLAGS if extended else (structs.FLAG_LEGACY,)
    if record.flag not in usual_flags:
        fields.raw["flag"] = bytes([record.flag])
    state: ChunkState | ProgramsState | NoState
    if placed.shape.kind == "chunk":
        state = ChunkState.model_construct(data=record.state)
    elif placed.shape.kind == "programs":
        state = ProgramsState.model_construct(programs=[read_program(record.state, encoding)])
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


def _stored_wires(pin: list[Container]) -> list[tuple[int, int, int]]:
    return [(wire.target, wire.target_pin, wire.gain) for wire in pin]


def _wires(
    kind: WireKind, source: int | Literal["input"], pins: Sequence[Sequence[tuple[int, int, int]]]
) -> list[Wire]:
    return [
        Wire.model_construct(
            kind=kind,
            source=source,
            source_pin=number,
            target=OUTPUT if target == structs.MASTER_TARGET else target,
            target_pin=target_pin,
            gain=read_gain(gain),
        )
        for number, pin in enumerate(pins)
        for target, target_pin, gain in pin
    ]


def _keep_odd_shapes(instances: list[Instance], shapes: Sequence[tuple[int, ...]]) -> dict[str, bytes]:
    """Notes the entries that writing would not give, and returns those of the empty slots as the project's `raw`."""
    entries = [_SHAPE.pack(*shape) for shape in shapes]
    for instance in instances:
        if entries[instance.slot] != shape_entry(instance):
            instance.raw["shape"] = entries[instance.slot]
        entries[instance.slot] = bytes(_SHAPE.size)
    table = b"".join(entries).rstrip(b"\0")
    return {"empty_slots": table} if table else {}
