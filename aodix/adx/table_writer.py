"""Instances and wires to bytes: the slots, the master and the extended region."""

import zlib
from collections import defaultdict
from typing import NamedTuple

from construct import ConstructError

from aodix import structs
from aodix.adx.fields import FieldWriter, each_once
from aodix.errors import InvalidValueError
from aodix.model import storage
from aodix.model.instance import ChunkState, Instance, OpaqueState, Program
from aodix.model.project import FIRST_EXTENDED_VERSION, Project
from aodix.model.wire import INPUT, MASTER_PINS, OUTPUT, Node, Wire
from aodix.support.columns import columns_of

SHAPE = columns_of(structs.SHAPE)

_Pins = defaultdict[tuple[str, Node, int], list[dict[str, object]]]


class _Written(NamedTuple):
    record: bytes
    shape: bytes
    further_programs: bytes


def write_table(project: Project) -> tuple[bytes, bytes]:
    """The bytes of the slots with the master, and those of the extended region, which a legacy file lacks."""
    pins = _wires_by_pin(project)
    unused = FieldWriter(project, "").raw("empty_slots", structs.COUNT * SHAPE.size)
    slots = [_Written(b"\0", shape, b"") for shape in SHAPE.split(unused)]
    for place, instance in each_once(project.instances, "instances", "slot"):
        slots[instance.slot] = _write_instance(FieldWriter(instance, place, project.encoding), project, pins)
    input_pins = [pins["audio", INPUT, pin] for pin in range(MASTER_PINS)]
    master = structs.MASTER.build({"input_pins": input_pins, "view": dict(project.view)})
    table = b"".join([*(slot.record for slot in slots), master])
    if not project.extended:
        if project.trailing:
            raise InvalidValueError("a legacy project cannot have bytes after its end", place="trailing")
        return table, b""
    region = [slot.shape for slot in slots] + [slot.further_programs for slot in slots]
    return table, b"".join([*region, project.trailing])


def table_checksum(project: Project) -> int:
    """A checksum of the instances and wires, by which a later change to them is noticed."""
    return zlib.crc32(b"".join(write_table(project)))


def _wires_by_pin(project: Project) -> _Pins:
    outputs: dict[Node, int] = {instance.slot: instance.outputs for instance in project.instances}
    outputs[INPUT] = MASTER_PINS
    pins: _Pins = defaultdict(list)
    for index, wire in enumerate(project.wires):
        if wire.source not in outputs:
            raise InvalidValueError(f"slot {wire.source} holds no instance", place=f"wires[{index}].source")
        count = outputs[wire.source] if wire.kind == "audio" else int(wire.source != INPUT)
        if wire.source_pin >= count:
            has = f"{wire.kind} output pins 0 to {count - 1}" if count else f"no {wire.kind} output"
            raise InvalidValueError(
                f"{project.label(wire.source)} has {has}", place=f"wires[{index}].source_pin"
            )
        pins[wire.kind, wire.source, wire.source_pin].append(_wire_record(wire, index))
    return pins


def _wire_record(wire: Wire, index: int) -> dict[str, object]:
    try:
        structs.WIRE.gain.build(wire.gain)
    except ConstructError:
        raise InvalidValueError("must be a number from 0 to 1", place=f"wires[{index}].gain") from None
    target = structs.MASTER_TARGET if wire.target == OUTPUT else wire.target
    return {"target": target, "target_pin": wire.target_pin, "gain": wire.gain}


def _write_instance(fields: FieldWriter, project: Project, pins: _Pins) -> _Written:
    instance: Instance = fields.model
    _require_storable(fields, project)
    flag = storage.flag_to_write(instance, extended=project.extended)
    programs = [_program_record(fields, number, program) for number, program in enumerate(instance.programs)]
    kind = kind_in_slot(instance, project)
    further = programs[1:] if kind == "programs" else programs
    if further and kind == "programs" and not (project.extended and flag == storage.FLAG_PROGRAMS):
        cause = (
            f"a legacy record holds one program; more need version {FIRST_EXTENDED_VERSION} and no raw flag"
        )
        raise fields.refuse("state.programs", cause)
    midi_wires, state = pins["midi", instance.slot, 0], instance.state
    record = fields.record(structs.INSTANCE_HEAD) | {
        "flag": flag,
        "outputs": instance.outputs,
        "kind": kind,
        "parameters": instance.parameters,
        "audio_pins": [pins["audio", instance.slot, pin] for pin in range(instance.outputs)],
        "midi_pin": midi_wires,
        "program": instance.program,
        "state": state.data if isinstance(state, ChunkState | OpaqueState) else next(iter(programs), None),
        "controllers": instance.controllers,
    }
    if isinstance(state, OpaqueState):
        record |= {"opaque_size": len(state.data), "lacks_midi_pin": state.lacks_midi_pin and not midi_wires}
    keeps_shape = "shape" in instance.raw and flag == storage.FLAG_LEGACY
    return _Written(
        structs.INSTANCE.build(record),
        fields.raw("shape", SHAPE.size) if keeps_shape else shape_entry(instance),
        b"".join(map(structs.PROGRAM.build, further)),
    )


def kind_in_slot(instance: Instance, project: Project) -> str:
    """The kind of state in the slot itself. With flag 3 there is none, and the extended region has it."""
    moved = project.extended and storage.in_extended_file(instance).flag == storage.FLAG_NO_PROGRAMS
    return "none" if moved else instance.state.kind


def _require_storable(fields: FieldWriter, project: Project) -> None:
    instance: Instance = fields.model
    if len(instance.controllers) != instance.parameters:
        cause = f"must have one entry for each of the {instance.parameters} parameters"
        raise fields.refuse("controllers", cause)
    if instance.state.kind == "opaque" and (instance.program or instance.parameters):
        raise fields.refuse("state", "opaque bytes leave no place for a program number or parameters")
    if not project.extended and (instance.has_no_programs or instance.program_dropped):
        cause = "Aodix would misread this state in a legacy project; `routing.copy` adapts an instance to one"
        raise fields.refuse("state", cause)
    fields.raw("flag", structs.INSTANCE_HEAD.flag.sizeof())


def shape_entry(instance: Instance) -> bytes:
    """An instance's entry in the extended region's table of shapes. It is blank for a guessed shape."""
    if (count := storage.count_to_write(instance)) is None:
        return bytes(SHAPE.size)
    return SHAPE.pack_one({"outputs": instance.outputs, "programs": count, "parameters": instance.parameters})


def _program_record(owner: FieldWriter, number: int, program: Program) -> dict[str, object]:
    fields = FieldWriter(program, f"{owner.place}state.programs[{number}].", owner.encoding)
    try:
        structs.PROGRAM.parameter_values.build(program.values)
    except ConstructError:
        raise fields.refuse("values", "each must be a number that fits in a 32-bit float") from None
    if len(program.values) != owner.model.parameters:
        cause = f"must have one value for each of the {owner.model.parameters} parameters"
        raise fields.refuse("values", cause)
    return fields.record(structs.PROGRAM) | {"parameter_values": program.values}
