"""Everything after the events, to models: instances, wires and the extended region."""

import io
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

from construct import Container

from aodix import structs
from aodix.adx.banks import ReadBank, ReadBanks, read_banks
from aodix.adx.fields import read_fields, read_program
from aodix.adx.layout.evidence import Evidence, StoredShape, Usage
from aodix.adx.layout.lattice import Fault
from aodix.adx.layout.search import Located, Placement, locate
from aodix.adx.layout.table import VIEW_SIZE, Budget, Table
from aodix.adx.patterns import has_blank_patterns
from aodix.adx.table_writer import SHAPE, shape_entry
from aodix.model import storage
from aodix.model.facts import PluginFact
from aodix.model.instance import ChunkState, Instance, NoState, OpaqueState, ProgramsState, State
from aodix.model.project import RoutingView
from aodix.model.wire import INPUT, MASTER_PINS, OUTPUT, Wire, WireKind
from aodix.support.codepages import system_encoding

_SHAPES_SIZE = structs.COUNT * SHAPE.size


class ReadTable(NamedTuple):
    """The outcome of reading an instance table.

    `fields` are values for the `Project`; of a damaged table they are what survives.
    """

    fields: dict[str, Any]
    faults: list[Fault]
    lost_slots: list[int]


def read_table(
    data: bytes,
    start: int,
    extended_offset: int | None,
    usage: Usage,
    encoding: str | None,
    facts: Mapping[int, PluginFact],
    budget: Budget,
) -> ReadTable:
    """Read the instance table that begins at `start`, and the extended region if there is one.

    `extended_offset` is None for a legacy file.
    """
    extended = extended_offset is not None
    end = extended_offset if extended_offset and start <= extended_offset <= len(data) else len(data)
    table = Table(data, start, end, budget)
    stored = data[end : end + _SHAPES_SIZE]
    shapes = list(SHAPE.stored_rows(stored)) if len(stored) == _SHAPES_SIZE else None
    evidence = Evidence(usage, facts, extended, shapes, has_blank_patterns(data))
    located = locate(table, evidence)

    records = {placed.slot: _parse_record(data, placed) for placed in located.placements}
    # Unix paths mark the Linux port, which expects new text in UTF-8.
    from_linux = any(record.path.startswith("/") for record in records.values())
    encoding = encoding or ("utf-8" if from_linux else system_encoding())
    wires = []
    for slot, record in records.items():
        wires += _wires("audio", slot, record.audio_pins) + _wires("midi", slot, [record.midi_pin or []])
    master_wires, view = _read_master(table, located.master)
    wires += master_wires
    lost = _lost_slots(located, evidence, wires)
    # Zeros in the place of all shapes and programs would pass for banks of any size.
    has_shape = any(
        each.flag != storage.FLAG_LEGACY and (each.outputs or each.parameters) for each in records.values()
    )
    is_zeroed = shapes is not None and has_shape and not data[end:].strip(b"\0")
    shapes = None if is_zeroed else shapes
    banks = read_banks(data, end + _SHAPES_SIZE, records, shapes, lost, encoding) if shapes else ReadBanks({})
    instances = [
        _instance(placed, records[placed.slot], banks.by_slot.get(placed.slot), evidence, encoding)
        for placed in located.placements
    ]

    faults = [fault for fault, _ in located.faults] + _bank_faults(instances, banks, table)
    region = "its extended region, with the plugins' other programs,"
    if is_zeroed:
        faults.append(Fault(end, "overwritten", f"{region} is overwritten with zeros"))
    elif extended and not (shapes or faults):
        faults.append(Fault(len(data), "cut", f"{region} is cut off"))
    fields: dict[str, Any] = {"encoding": encoding, "instances": instances, "wires": wires, "view": view}
    fields["trailing"] = banks.trailing
    fields["raw"] = _keep_odd_shapes(instances, shapes) if shapes and not faults else {}
    return ReadTable(fields, faults, lost)


def _parse_record(data: bytes, placed: Placement) -> Container:
    # Where the file is cut inside a record's controllers, the rest of them are unassigned.
    record = data[placed.start : placed.end].ljust(placed.end - placed.start, bytes([structs.NO_CONTROLLER]))
    shape = placed.shape._asdict()
    if placed.opaque:
        shape |= {"opaque_size": placed.opaque.size, "lacks_midi_pin": placed.opaque.lacks_midi_pin}
    return structs.INSTANCE.parse(record, **shape)


def _read_master(table: Table, start: int | None) -> tuple[list[Wire], RoutingView]:
    """The wires of the master input and the routing view, as far as they survive."""
    pins = [] if start is None else table.pins(start, MASTER_PINS)
    stream, view = io.BytesIO(table.data[start : pins[-1].end] if pins else b""), {}
    if len(pins) == MASTER_PINS and pins[-1].end + VIEW_SIZE <= table.end:
        view = table.view(pins[-1].end)._asdict()
    wires = _wires("audio", INPUT, [structs.PIN.parse_stream(stream) for _ in pins])
    return wires, RoutingView.model_construct(**view)


def _bank_faults(instances: list[Instance], banks: ReadBanks, table: Table) -> list[Fault]:
    listed = [(each.label, banks.by_slot[each.slot]) for each in instances if each.slot in banks.by_slot]
    faults = []
    if overwritten := ", ".join(label for label, bank in listed if bank.shape_is_overwritten):
        cause = f"the table of the plugins' shapes is overwritten for {overwritten}"
        faults.append(Fault(table.end, "overwritten-shapes", cause))
    if cut := ", ".join(label for label, bank in listed if len(bank.programs) < bank.expected):
        faults.append(Fault(len(table.data), "cut", f"the saved programs of {cut} are cut short"))
    return faults


def _lost_slots(located: Located, evidence: Evidence, wires: list[Wire]) -> list[int]:
    """The slots that damage hides, and that events, wires, shapes or remains show to have held a plugin."""
    shown = evidence.usage.slots | {wire.target for wire in wires}
    shown |= {slot for slot, shape in enumerate(evidence.shapes or ()) if any(shape)}
    hidden = [slots for _, slots in located.faults]
    return sorted(
        {slot for slots in hidden for slot in slots if slot in shown or len(slots) == 1} | set(located.broken)
    )


def _instance(
    placed: Placement, record: Container, bank: ReadBank | None, evidence: Evidence, encoding: str | None
) -> Instance:
    values = read_fields(structs.INSTANCE_HEAD, record, Instance, encoding)
    stored = storage.fields_as_read(
        record.flag,
        extended=evidence.extended,
        count=bank.stored_count if bank else None,
        held=len(bank.programs) if bank else 0,
        expected=bank.expected if bank else 0,
    )
    fact = evidence.facts.get(record.unique_id)
    return Instance.model_construct(
        **values | {"raw": values["raw"] | stored["raw"], "program_count": stored["program_count"]},
        slot=placed.slot,
        outputs=record.outputs,
        parameters=record.parameters,
        program=record.program or 0,
        state=_state(record, bank, encoding),
        controllers=record.controllers,
        layout=placed.layout,
        inputs=fact.inputs if fact else None,
    )


def _state(record: Container, bank: ReadBank | None, encoding: str | None) -> State:
    if record.kind == "chunk":
        return ChunkState.model_construct(data=record.state)
    if record.kind == "opaque":
        return OpaqueState.model_construct(data=record.state, lacks_midi_pin=record.lacks_midi_pin)
    programs = [read_program(record.state, encoding)] if record.kind == "programs" else []
    programs += bank.programs if bank else []
    return ProgramsState.model_construct(programs=programs) if programs else NoState.model_construct()


def _wires(kind: WireKind, source: int | Literal["input"], pins: Sequence[Sequence[Container]]) -> list[Wire]:
    return [
        Wire.model_construct(
            kind=kind,
            source=source,
            source_pin=number,
            target=OUTPUT if wire.target == structs.MASTER_TARGET else wire.target,
            target_pin=wire.target_pin,
            gain=wire.gain,
        )
        for number, pin in enumerate(pins)
        for wire in pin
    ]


def _keep_odd_shapes(instances: list[Instance], shapes: Sequence[StoredShape]) -> dict[str, bytes]:
    """Keep the entries of the shape table that writing would not reproduce.

    An instance's entry goes into its `raw`. Those of the empty slots are returned, as the project's `raw`.
    """
    entries = [SHAPE.pack_one(shape._asdict()) for shape in shapes]
    for instance in instances:
        if entries[instance.slot] != shape_entry(instance):
            instance.raw["shape"] = entries[instance.slot]
        entries[instance.slot] = bytes(SHAPE.size)
    table = b"".join(entries).rstrip(b"\0")
    return {"empty_slots": table} if table else {}
