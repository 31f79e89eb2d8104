"""Loads a VST2 preset into an instance."""

from construct import Container

from aodix.errors import EditError, about_file
from aodix.export import fxp
from aodix.files.sources import Source, read_bytes, source_name
from aodix.model.describe import foreign_record, plugin_id
from aodix.model.instance import ChunkState, Instance, Program
from aodix.model.project import InstanceKey, Project
from aodix.model.values import NAME_SIZE
from aodix.support import codepages
from aodix.support.floats import read_values
from aodix.support.limits import DEFAULT_LIMITS, Limits
from aodix.support.report import Report
from aodix.support.words import counted


def load_preset(
    project: Project,
    instance: InstanceKey,
    source: Source,
    *,
    force: bool = False,
    limits: Limits = DEFAULT_LIMITS,
) -> Report:
    """Give an instance the state of an `.fxb` or `.fxp` file of the same plugin ID."""
    project.require_instance_table()
    found = project.instance(instance)
    project.routing.require_known_layout([found.slot], force)
    with about_file(source_name(source)):
        preset = fxp.parse_preset(read_bytes(source, limits))
        if preset.unique_id != found.unique_id:
            ids = plugin_id(preset.unique_id), plugin_id(found.unique_id)
            raise EditError(f"the preset is for plugin {ids[0]}, but {found.label} is {ids[1]}")
        report = Report([f"loaded the preset into {found.label}"])
        # Aodix asks the plugin which kind of state to read, so the kind must stay as it is.
        if isinstance(found.state, ChunkState):
            _load_chunk(found, preset)
        elif found.state.kind == "opaque":
            raise EditError(foreign_record(found))
        elif not found.programs:
            raise EditError(f"a legacy project holds no state for {found.label}, a plugin without programs")
        elif preset.kind in (fxp.PROGRAM, fxp.BANK):
            _load_programs(found, preset, project.encoding, report)
        else:
            raise EditError(f"the preset holds a chunk, but {found.label} keeps parameter values")
    return report


def _current_program(bank: Container) -> int | None:
    return (
        bank.body.current_program
        if bank.version >= 2 and 0 <= bank.body.current_program < bank.count
        else None
    )


def _load_chunk(instance: Instance, preset: Container) -> None:
    if preset.kind != fxp.BANK_CHUNK:
        raise EditError(
            f"Aodix gives {instance.label} a whole bank as a chunk; save an .fxb bank from the plugin"
        )
    instance.state = ChunkState(data=preset.body.chunk)
    if (current := _current_program(preset)) is not None:
        instance.program = current


def _load_programs(instance: Instance, preset: Container, encoding: str | None, report: Report) -> None:
    records = preset.body.programs if preset.kind == fxp.BANK else [preset]
    if not records:
        raise EditError("the bank holds no programs")
    for record in records:
        if record.kind != fxp.PROGRAM or record.count != instance.parameters:
            raise EditError(
                f"the preset has {record.count} parameters, but {instance.label} has {instance.parameters}"
            )
    programs = [_program(record.body, encoding) for record in records]
    held = instance.programs
    current = _current_program(preset) if preset.kind == fxp.BANK else None
    if preset.kind == fxp.PROGRAM or len(held) == 1:
        held[instance.saved_program] = programs[current or 0]
        instance.program = instance.saved_program
        dropped = len(programs) - 1
    else:
        held[: len(programs)] = programs[: len(held)]
        instance.program = current if current is not None and current < len(held) else instance.saved_program
        dropped = len(programs) - len(held)
    if dropped > 0:
        report.warn(
            f"{instance.label} holds {counted(len(held), 'program')} here, so {dropped} of the bank's are left out"
        )


def _program(body: Container, encoding: str | None) -> Program:
    name = codepages.decode_field(body.name, encoding)
    values = read_values(fxp.swap_floats(body.floats))
    return Program(name=codepages.shorten(name, NAME_SIZE - 1, encoding), values=values)
