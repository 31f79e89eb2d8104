"""Opens a file of any format, and turns it into a project and a timeline when a target needs those."""

import os
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from aodix.errors import FormatError, InvalidValueError, about_file
from aodix.support.formats import HEAD_SIZE, Format, is_module_json, recognise
from aodix.support.limits import DEFAULT_LIMITS, Limits
from aodix.support.outputs import stem
from aodix.support.report import Report
from aodix.support.sources import NamedBytes, Source, opened, read_bytes, source_name, unpack_leniently

if TYPE_CHECKING:
    from aodix.ahx.model import Module
    from aodix.cri.model import Audio
    from aodix.export.channels import ChannelMode
    from aodix.export.gm.casting import Overrides
    from aodix.export.midi import AutomationMode, InstrumentMode, TrackMode
    from aodix.importers.midi_parts import SlotMode
    from aodix.model.facts import PluginFacts
    from aodix.model.project import Project
    from aodix.timeline import Timeline

Convertible: TypeAlias = "Source | Project | Module | Audio"

_MODELS = {"aodix": Format.AODIX, "ahx": Format.AHX, "cri-adx": Format.CRI}


@dataclass(frozen=True)
class Options:
    """Each is the flag of that name. One that does not concern a file is ignored for it."""

    encoding: str | None = None
    plugin_facts: "PluginFacts | Source | None" = None
    limits: Limits = DEFAULT_LIMITS
    pattern: int | str | None = None
    include_muted: bool = False
    tracks: "TrackMode" = "instance"
    channels: "ChannelMode" = "auto"
    automation: "AutomationMode" = "mapped"
    instruments: "InstrumentMode" = "keep"
    instrument: "Overrides | None" = None
    template: "Project | Source | None" = None
    slots: "SlotMode | None" = None
    subsong: int = 0
    arpeggios: bool = False
    drums: bool = False
    key: tuple[int, int, int] | None = None
    loops: int | None = None
    fade: float = 10
    soundfont: str | os.PathLike[str] | None = None
    stand_ins: bool = True

    @classmethod
    def of(cls, given: dict[str, Any]) -> "Options":
        known = [each.name for each in fields(cls)]
        if unknown := given.keys() - known:
            raise InvalidValueError(f"no such option; there are {', '.join(known)}", place=min(unknown))
        return cls(**given)

    @property
    def facts(self) -> "PluginFacts | None":
        """`plugin_facts`, read if it names a file."""
        from aodix.adx.load import as_facts

        return as_facts(self.plugin_facts, self.encoding, self.limits)

    def pick(self, names: str) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names.split()}


@dataclass
class Opened:
    """`model` is a `Module` for AHX, `Audio` for CRI, and otherwise a `Project`."""

    format: Format
    model: Any
    name: str | None
    options: Options
    report: Report = field(default_factory=Report)

    @property
    def stem(self) -> str | None:
        return stem(Path(self.name)) if self.name else None

    @cached_property
    def project(self) -> "Project":
        project: Project = self.model
        if self.format is Format.AHX:
            project, report = self.model.to_project(**self.options.pick("subsong arpeggios drums limits"))
            self.report.extend(report)
        return project

    @cached_property
    def timeline(self) -> "Timeline":
        return self.project.timeline(self.options.pattern, **self.options.pick("include_muted limits"))

    def with_options(self, **changes: Any) -> "Opened":
        return replace(self, options=replace(self.options, **changes), report=self.report.copy())


def open_any(source: Convertible, options: Options) -> Opened:
    """By content, reading the file once."""
    if found := _MODELS.get(getattr(source, "format", "")):
        return Opened(found, source, None, options)
    given: Any = source
    name = source_name(given)
    with about_file(name):
        found, model, report = _read(given, name, options)
        if options.template is not None and found is not Format.MIDI:
            raise FormatError("--template applies to MIDI files, and this is none")
    return Opened(found, model, name, options, report)


def _read(source: Source, name: str | None, options: Options) -> tuple[Format, Any, Report]:
    limits = options.limits
    in_file = _is_audio_file(source)  # audio can be longer than memory, so it stays there
    stored = b"" if in_file else read_bytes(source, limits)
    data, packing_fault = unpack_leniently(stored, limits)
    found = Format.CRI if in_file else recognise(data)
    if packing_fault and found is not Format.AODIX:
        raise packing_fault
    named: Source = NamedBytes(data, name) if name else data
    if found is Format.CRI:
        from aodix import cri

        return found, cri.load(source if in_file else named, limits=limits), Report()
    if found is Format.AHX or (found is Format.JSON and is_module_json(data)):
        from aodix import ahx

        return Format.AHX, ahx.load(named, limits=limits), Report()
    from aodix.adx.load import load, load_unpacked

    if found is Format.MIDI:
        from aodix.importers.midi import import_midi

        template: Any = options.template
        if template is not None and not hasattr(template, "instances"):
            template = load(template, **options.pick("encoding plugin_facts limits"))
        return found, *import_midi(named, template=template, **options.pick("slots encoding limits"))
    project = load_unpacked(data, packing_fault, stored, options.encoding, options.plugin_facts, limits)
    return Format.AODIX, project, Report(warnings=list(project.warnings))


def _is_audio_file(source: Source) -> bool:
    if not (isinstance(source, str | os.PathLike) and Path(source).is_file()):
        return False
    with opened(source) as stream:
        return recognise(stream.read(HEAD_SIZE)) is Format.CRI
