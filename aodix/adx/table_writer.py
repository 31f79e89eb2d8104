"""Instances and wires to bytes: the slots, the master and the extended region."""

import zlib
from collections import defaultdict
from typing import NamedTuple

from aodix.adx import structs
from aodix.adx.fields import FieldWriter
from aodix.adx.floats import write_gain, write_values
from aodix.adx.patterns import each_once
from aodix.errors import InvalidValueError
from aodix.model.instance import ChunkState, Instance, Program
from aodix.model.project import FIRST_EXTENDED_VERSION, Project
from aodix.model.values import NAME_SIZE, PATH_SIZE
from aodix.model.wire import INPUT, MASTER_PINS, OUTPUT, Node, Wire

_Pins = defaultdict[tuple[str, Node, int], list[dict[str, int]]]


class _Written(NamedTuple):
    record: bytes
    shape: bytes
    more_programs: bytes


def write_table(project: Project) -> tuple[bytes, bytes]:
    """The slots with the master, and the extended region."""
    pins = _wires_by_pin(project)
    unused = FieldWriter(project, "").reserved("empty_slots", structs.COUNT * 4)
    slots = [_Written(b"\0", unused[4 * slot : 4 * slot + 4], b"") for slot in range(structs.COUNT)]
    for place, instance in each_once(project.instances, "instances", "slot"):
        slots[instance.slot] = _write_instance(FieldWriter(instance, place, project.encoding), project, pins)
    master_pins = [pins["audio", INPUT, pin] for pin in range(MASTER_PINS)]
    master = structs.MASTER.build({"pins": master_pins, "view": dict(project.view)})
    table = b"".join([*(slot.record for slot in slots), master])
    if not project.extended:
        if project.trailing:
            raise InvalidValueError("a legacy project cannot have bytes after its end", place="trailing")
        return table, b""
    region = [slot.shape for slot in slots] + [slot.more_programs for slot in slots]
    return table, b"".join([*region, project.trailing])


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
        pins[wire.kind, wire.source, wire.source_pin].append(_wire_record(wire))
    return pins


def _wire_record(wire: Wire) -> dict[str, int]:
    target = structs.MASTER_TARGET if wire.target == OUTPUT else wire.target
    return {"target": target, "target_pin": wire.target_pin, "gain": write_gain(wire.gain)}


def _write_instance(fields: FieldWriter, project: Project, pins: _Pins) -> _Written:
    instance: Instance = fields.model
    if len(instance.controllers) != instance.parameters:
        raise fields.refuse(
            "controllers", f"must have one entry for each of the {instance.parameters} parameters"
        )
    programs = [_program_record(fields, number, program) for number, program in enumerate(instance.programs)]
    flag = extended_flag(instance) if project.extended else _legacy_flag(fields)
    kind: str = instance.state.kind
    if project.extended and flag == structs.FLAG_NO_PROGRAMS:
        kind, more = "none", programs
    else:
        more = programs[1:]
        if more and not (project.extended and flag == structs.FLAG_PROGRAMS):
            cause = f"a legacy record holds one program; more need version {FIRST_EXTENDED_VERSION} and no raw flag"
            raise fields.refuse("state.programs", cause)
    state = instance.state.data if isinstance(instance.state, ChunkState) else next(iter(programs), None)
    record = {
        **{key: getattr(instance, key) for key in ("unique_id", "x", "y", "program")},
        "flag": flag,
        "path": fields.text("path", PATH_SIZE),
        "muted": fields.flag("muted"),
        "bypassed": fields.flag("bypassed"),
        "name": fields.text("name", NAME_SIZE),
        "audio_pins": [pins["audio", instance.slot, pin] for pin in range(instance.outputs)],
        "midi_pin": pins["midi", instance.slot, 0],
        "state": state,
        "controllers": _controller_bytes(fields),
    }
    shape = {"outputs": instance.outputs, "parameters": instance.parameters}
    return _Written(
        structs.INSTANCE.build(record, kind=kind, **shape),
        fields.reserved("shape", 4)
        if "shape" in instance.raw and flag == structs.FLAG_LEGACY
        else shape_entry(instance),
        b"".join(structs.PROGRAM.build(program, **shape) for program in more),
    )


def _controller_bytes(fields: FieldWriter) -> bytes:
    try:
        return bytes(
            structs.NO_CONTROLLER if number is None else number for number in fields.model.controllers
        )
    except (TypeError, ValueError):  # an entry changed in place escapes the model's check
        raise fields.refuse("controllers", "each must be None or a whole number from 0 to 254") from None


def _legacy_flag(fields: FieldWriter) -> int:
    instance: Instance = fields.model
    if instance.has_no_programs or instance.program_dropped:
        cause = "Aodix would misread this state in a legacy project; `routing.copy` adapts an instance to one"
        raise fields.refuse("state", cause)
    stored = fields.reserved("flag", 1)[0]
    return stored if stored and instance.program_count is None else structs.FLAG_LEGACY


def extended_flag(instance: Instance) -> int:
    """The flag that it had in an extended file, or else one that harms no program, whatever the plugin has."""
    stored, count = instance.raw.get("flag", b"\0").ljust(1, b"\0")[0], instance.program_count
    if stored == structs.FLAG_LEGACY or (stored >= structs.FLAG_NO_STATE and count is not None):
        return stored
    if len(instance.programs) > 1:
        return structs.FLAG_PROGRAMS
    if instance.layout == "ambiguous" and count is None:
        return structs.FLAG_LEGACY  # any other would misalign the rest if the guess is wrong
    if not instance.programs:
        return structs.FLAG_CHUNK if instance.state.kind == "chunk" else structs.FLAG_NO_STATE
    if instance.has_no_programs or (stored == structs.FLAG_NO_PROGRAMS and count is not None):
        return structs.FLAG_NO_PROGRAMS
    if count == 1:
        return structs.FLAG_PROGRAMS
    # The plugin may have more programs, which flag 4 would blank. Flag 3 writes to the one in use.
    return structs.FLAG_LEGACY if instance.program else structs.FLAG_NO_PROGRAMS


def shape_entry(instance: Instance) -> bytes:
    """Its entry in the extended region's table, which is left blank for a guess."""
    flag, count = extended_flag(instance), instance.program_count
    if count is None and flag == structs.FLAG_LEGACY and instance.layout == "ambiguous":
        return bytes(structs.SHAPE.sizeof())
    if count is None or flag == structs.FLAG_PROGRAMS:
        count = len(instance.programs) or int(instance.state.kind == "chunk")
    return bytes(
        structs.SHAPE.build(
            {"outputs": instance.outputs, "programs": count % 256, "parameters": instance.parameters}
        )
    )


def table_checksum(project: Project) -> int:
    return zlib.crc32(b"".join(write_table(project)))


def _program_record(owner: FieldWriter, number: int, program: Program) -> dict[str, object]:
    fields = FieldWriter(program, f"{owner.place}state.programs[{number}].", owner.encoding)
    if len(program.values) != owner.model.parameters:
        raise fields.refuse(
            "values", f"must have one value for each of the {owner.model.parameters} parameters"
        )
    try:
        values = write_values(program.values)
    except (OverflowError, TypeError):
        raise fields.refuse("values", "each must be a number that fits in a 32-bit float") from None
    return {"name": fields.text("name", NAME_SIZE), "values": values}
