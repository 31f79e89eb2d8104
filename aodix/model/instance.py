"""A plugin in one of the 256 slots, with its saved state."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, ModelWrapValidatorHandler, model_validator

from aodix.files.plugin_folder import file_name
from aodix.model import storage
from aodix.model.values import Name, ParameterValue, PluginPath, UniqueId
from aodix.support.basemodel import (
    Base64Bytes,
    Byte,
    Flag,
    HexBytes,
    Int32,
    Model,
    Range,
    UInt16,
    rare,
)

StateKind = Literal["chunk", "programs", "none"]
Layout = Literal["stored", "inferred", "ambiguous"]

_OTHER_STANDARDS = {b"ADX3VST3": "VST3", b"ADXCLAP1": "CLAP", b"ADXLV2S1": "LV2", b"ADXLADS1": "LADSPA"}


class Program(Model):
    """One preset of a plugin: a name, and a value for each parameter."""

    name: Name = ""
    values: list[ParameterValue] = Field(default_factory=list)
    raw: dict[Literal["name"], HexBytes] = rare({})

    _checked_when_written: ClassVar[frozenset[str]] = frozenset({"values"})


class _State(Model):
    _always_dumped: ClassVar[tuple[str, ...]] = ("kind",)


class ChunkState(_State):
    """A plugin's saved settings, as a bank of programs in its own format."""

    kind: Literal["chunk"] = "chunk"
    data: Base64Bytes = b""


class ProgramsState(_State):
    """A plugin's saved settings, as parameter values. A legacy project holds program 0 alone."""

    kind: Literal["programs"] = "programs"
    programs: Annotated[list[Program], Field(min_length=1)]


class NoState(_State):
    """The state of a plugin that saved no settings."""

    kind: Literal["none"] = "none"


class OpaqueState(_State):
    """The settings in a record that another program wrote, and that fits no shape of Aodix's.

    `data` is the bytes after its pins, which are kept as they are. Aodix would not load such a record. It may also
    lack its MIDI pin.
    """

    kind: Literal["opaque"] = "opaque"
    data: Base64Bytes = b""
    lacks_midi_pin: Flag = rare(False)


State = ChunkState | ProgramsState | NoState | OpaqueState


class Instance(Model):
    """A plugin in one slot of a project, with its saved settings.

    `controllers` has one entry per parameter: the MIDI controller assigned to it, or None. `layout` says how
    `outputs`, `parameters` and the kind of state are known. `program_count` is what an extended project notes of
    the plugin's programs where the state does not show it: a byte for chunks, 0 or -1 for a plugin without
    programs, 1 for one with just the one, and all that a cut bank had. No project stores `inputs`: it comes from
    plugin facts. `inputs_shown` is the fewest inputs that it has, by the wires of the project that it was copied
    from.
    """

    slot: Byte
    name: Name = ""
    path: PluginPath = ""
    unique_id: UniqueId = 0
    muted: Flag = False
    bypassed: Flag = False
    outputs: Byte = 2
    parameters: UInt16 = 0
    program: Int32 = 0
    state: Annotated[State, Field(discriminator="kind")] = Field(default_factory=NoState)
    controllers: list[Annotated[int, Range(0, 254)] | None] = Field(default_factory=list)
    layout: Layout = "stored"
    x: Int32 = 0
    y: Int32 = 0
    program_count: Annotated[int, Range(-1, 0xFFFF)] | None = rare(None)
    inputs: UInt16 | None = rare(None)
    inputs_shown: UInt16 = rare(0)
    raw: dict[Literal["flag", "shape", "name", "path", "muted", "bypassed"], HexBytes] = rare({})

    _incidental: ClassVar[frozenset[str]] = frozenset(
        {"raw", "layout", "inputs", "inputs_shown", "program_count"}
    )

    @model_validator(mode="wrap")
    @classmethod
    def _complete_parameters(cls, given: object, validate: ModelWrapValidatorHandler[Self]) -> Self:
        instance = validate(given)
        if isinstance(given, dict):
            if "parameters" not in given:
                values = instance.programs[0].values if instance.programs else instance.controllers
                if instance.programs or "controllers" in given:
                    instance.parameters = len(values)
            if "controllers" not in given:
                instance.controllers = [None] * instance.parameters
        return instance

    def _complete_dump(self, dumped: dict[str, object]) -> None:
        # Without this, a dump could be taken for one of release 1.0.0, where no count meant a count of 1.
        if self.layout == "stored" and len(self.programs) == 1 and "layout" in dumped:
            dumped.setdefault("program_count", None)

    def __repr__(self) -> str:
        shape = f"{self.outputs} outputs, {self.parameters} parameters, state {self.state.kind}"
        return f"<Instance {self.slot:02X} {self.name!r}: {self.file_name!r}, {shape}, {self.layout}>"

    __str__ = __repr__

    @property
    def defaulted(self) -> list[str]:
        """The parts of the plugin's shape that nobody gave, and that have their defaults."""
        return [key for key in ("outputs", "parameters", "state") if key not in self.model_fields_set]

    @property
    def silenced(self) -> bool:
        """Whether its outputs are silent. Bypass wins over mute."""
        return self.muted and not self.bypassed

    @property
    def label(self) -> str:
        """Its slot and name, as Aodix lists them: `0A amsynth`."""
        return f"{self.slot:02X} {self.name}".rstrip()

    @property
    def programs(self) -> list[Program]:
        """Its saved programs. There are none if the state is a chunk."""
        return self.state.programs if isinstance(self.state, ProgramsState) else []

    @property
    def has_no_programs(self) -> bool:
        """Whether the one entry of `programs` is only the values of a plugin without programs."""
        return storage.has_no_programs(self)

    @property
    def stored_as_legacy(self) -> bool:
        """Whether an extended project holds this instance as a legacy project would."""
        return storage.is_kept_as_legacy(self)

    @property
    def program_lost(self) -> bool:
        """Whether the program in use is one that was not saved."""
        only_current = self.has_no_programs or self.holds_current_program
        return self.program_dropped or (
            bool(self.programs) and not only_current and self.program >= len(self.programs)
        )

    @property
    def holds_current_program(self) -> bool:
        """Whether the one entry of `programs` is the program in use, whatever its number."""
        return storage.holds_current_program(self)

    @property
    def program_dropped(self) -> bool:
        """Whether it is a plugin with programs, of which an upgraded project holds none."""
        return storage.program_dropped(self)

    @property
    def saved_program(self) -> int:
        """The index into `programs` of the program in use, or 0 if that one is not there."""
        return self.program if 0 <= self.program < len(self.programs) else 0

    @property
    def values_in_use(self) -> list[float]:
        """The parameter values of `saved_program`, if the state has any."""
        return self.programs[self.saved_program].values if self.programs else []

    @property
    def standard(self) -> str:
        """Its kind of plugin: VST2, or one that the Linux port can host: VST3, CLAP, LV2 or LADSPA."""
        if isinstance(self.state, ChunkState):
            return _OTHER_STANDARDS.get(self.state.data[:8], "VST2")
        return "VST2"

    @property
    def file_name(self) -> str:
        """The last part of its `path`."""
        return file_name(self.path)
