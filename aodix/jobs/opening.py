"""Opens a file of any format by its content. Each kind of opened file has a type of its own."""

import os
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Self, TypeAlias

from aodix.errors import FormatError, about_file
from aodix.files import names
from aodix.files.formats import HEAD_SIZE, FileFormat, is_module_json, recognise, refusal
from aodix.files.sources import (
    NamedBytes,
    Source,
    is_source,
    opened,
    read_bytes,
    source_name,
    unpack_leniently,
)
from aodix.jobs.options import Options, PlaybackOptions
from aodix.support.arguments import wrong_argument
from aodix.support.report import Report
from aodix.support.words import song_title

if TYPE_CHECKING:
    from aodix.ahx.model import Module
    from aodix.cri.model import Audio
    from aodix.model.project import Project
    from aodix.timeline import Timeline

Convertible: TypeAlias = "Source | Project | Module | Audio"


@dataclass
class OpenedFile:
    """A file that has been read, with the options of its job. `report` has what reading it had to say."""

    format: ClassVar[FileFormat]
    name: str | None
    options: Options
    report: Report

    @property
    def stem(self) -> str | None:
        """The file's name without its type, for titles and for the names of outputs."""
        return (
            names.readable(names.stem(Path(self.name)), self.options.reading.encoding) if self.name else None
        )

    def with_options(self, options: Options) -> Self:
        return replace(self, options=options, report=self.report.copy())

    def playing(self, playback: PlaybackOptions) -> Self:
        return self.with_options(replace(self.options, playback=playback))


class OpenedSong(OpenedFile, ABC):
    """A file that holds notes, and so can be had as a project and a timeline."""

    @property
    @abstractmethod
    def project(self) -> "Project": ...

    @property
    def title(self) -> str:
        """The song's own name, or else that of its file. Empty if it has neither."""
        return song_title(self.project.name, self.stem or "")

    @cached_property
    def timeline(self) -> "Timeline":
        playback = self.options.playback
        return self.project.timeline(
            playback.pattern, include_muted=playback.include_muted, limits=self.options.limits
        )


@dataclass
class OpenedProject(OpenedSong):
    """An Aodix project, in any of its forms."""

    format = FileFormat.AODIX
    model: "Project"

    @property
    def project(self) -> "Project":
        return self.model


@dataclass
class OpenedMidi(OpenedSong):
    """A MIDI file, imported as a project."""

    format = FileFormat.MIDI
    imported: "Project"

    @property
    def project(self) -> "Project":
        return self.imported


@dataclass
class OpenedModule(OpenedSong):
    """An AHX module."""

    format = FileFormat.AHX
    model: "Module"

    @property
    def title(self) -> str:
        return song_title(self.model.title or "", self.stem or "")

    @cached_property
    def project(self) -> "Project":
        chosen = self.options.module
        project, report = self.model.to_project(
            chosen.subsong, arpeggios=chosen.arpeggios, drums=chosen.drums, limits=self.options.limits
        )
        self.report.extend(report)
        return project

    @cached_property
    def timeline(self) -> "Timeline":
        """The module as it plays, with its parts named after its instruments."""
        from aodix.ahx.score import instrument_names

        timeline, names = super().timeline, instrument_names(self.model)
        timeline.instance_names = {
            slot: names.get(slot, name) for slot, name in timeline.instance_names.items()
        }
        return timeline


@dataclass
class OpenedAudio(OpenedFile):
    """CRI game audio."""

    format = FileFormat.CRI
    model: "Audio"


Opened: TypeAlias = OpenedProject | OpenedMidi | OpenedModule | OpenedAudio


def open_any(source: Convertible, options: Options) -> Opened:
    """Opens a path, bytes, a binary file or a model. A file is read once."""
    if not is_source(source):
        return _from_model(source, options)
    name = source_name(source)
    with about_file(name):
        song = _read(source, name, options)
        if options.importing.template is not None and not isinstance(song, OpenedMidi):
            raise FormatError("--template applies to MIDI files, and this is none")
    return song


def open_song(source: Convertible, options: Options) -> OpenedProject | OpenedMidi | OpenedModule:
    """Opens a file that holds notes, and refuses game audio."""
    song = open_any(source, options)
    if isinstance(song, OpenedAudio):
        raise refusal(song.format, "an Aodix v4 project", song.name)
    return song


def _from_model(model: object, options: Options) -> Opened:
    from aodix.model.project import Project

    if isinstance(model, Project):
        return OpenedProject(None, options, Report(), model)
    from aodix import ahx, cri

    if isinstance(model, ahx.Module):
        return OpenedModule(None, options, Report(), model)
    if isinstance(model, cri.Audio):
        return OpenedAudio(None, options, Report(), model)
    raise wrong_argument("source", "a path, bytes, a binary file, a project, a module or CRI audio", model)


def _read(source: Source, name: str | None, options: Options) -> Opened:
    reading = options.reading
    in_file = _is_audio_file(source)  # audio can be longer than memory, so it stays there
    stored = b"" if in_file else read_bytes(source, reading.limits)
    data, packing_fault = unpack_leniently(stored, reading.limits)
    found = FileFormat.CRI if in_file else recognise(data)
    if packing_fault and found is not FileFormat.AODIX:
        raise packing_fault
    named: Source = NamedBytes(data, name) if name else data
    if found is FileFormat.CRI:
        from aodix import cri

        return OpenedAudio(
            name, options, Report(), cri.load(source if in_file else named, limits=reading.limits)
        )
    if found is FileFormat.AHX or (found is FileFormat.JSON and is_module_json(data)):
        from aodix import ahx

        module = ahx.load(named, encoding=reading.encoding, limits=reading.limits)
        return OpenedModule(name, options, Report(warnings=module.warnings), module)
    if found is FileFormat.MIDI:
        return _import_midi(named, name, options)
    from aodix.adx.load import load_unpacked

    project = load_unpacked(
        data, packing_fault, stored, reading.encoding, reading.plugin_facts, reading.limits
    )
    return OpenedProject(name, options, Report(warnings=list(project.warnings)), project)


def _import_midi(source: Source, name: str | None, options: Options) -> OpenedMidi:
    from aodix.adx.load import load
    from aodix.importers.midi import import_midi
    from aodix.model.project import Project

    reading, template = options.reading, options.importing.template
    if template is not None and not isinstance(template, Project):
        template = load(
            template, encoding=reading.encoding, plugin_facts=reading.plugin_facts, limits=reading.limits
        )
    project, report = import_midi(
        source,
        template=template,
        slots=options.importing.slots,
        encoding=reading.encoding,
        limits=reading.limits,
    )
    return OpenedMidi(name, options, report, project)


def _is_audio_file(source: Source) -> bool:
    if not (isinstance(source, str | os.PathLike) and os.path.isfile(source)):  # noqa: PTH113 - raises no errors
        return False
    with opened(source) as stream:
        return recognise(stream.read(HEAD_SIZE)) is FileFormat.CRI
