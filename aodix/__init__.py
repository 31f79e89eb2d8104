"""Read, convert, rewire and repair Aodix v4 projects, with no plugin installed.

import aodix
project = aodix.load("song.adx")
project.to_midi().save("song.mid")
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "1.3.0"

if TYPE_CHECKING:
    from aodix import ahx, cri, structs
    from aodix.adx.load import load
    from aodix.audio.plugins.inspection import load_plugin, scan_plugins
    from aodix.doctor.check import Finding, check
    from aodix.doctor.diff import Difference, diff
    from aodix.doctor.learn import learn_facts
    from aodix.doctor.repair import repair
    from aodix.edit.routing import CopyReport, Routing
    from aodix.edit.upgrade import upgrade
    from aodix.errors import (
        AodixError,
        EditError,
        FileError,
        FormatError,
        InvalidValueError,
        LimitError,
        NotFoundError,
        PluginError,
    )
    from aodix.export.ardour.session import export_ardour
    from aodix.export.dawproject import export_dawproject
    from aodix.export.midi import export_midi
    from aodix.export.presets import Preset, export_presets
    from aodix.export.reaper import export_reaper
    from aodix.export.stems import Stem
    from aodix.files.audio_target import Rendered
    from aodix.files.exports import Export
    from aodix.importers.midi import import_midi
    from aodix.importers.preset import load_preset
    from aodix.jobs.convert import convert, convert_patterns
    from aodix.jobs.folder_pages import FolderPages, write_folder_pages
    from aodix.jobs.options import SongOptions
    from aodix.jobs.render import render
    from aodix.jobs.rescue.collection import rescue
    from aodix.jobs.rescue.results import Rescue, RescuedSong
    from aodix.jobs.sample import Sampling, sample
    from aodix.jsonio.projects import load_facts
    from aodix.model.damage import Damage
    from aodix.model.events import Automation, Call, Jump, MidiMessage, Note, TempoChange, UnknownEvent
    from aodix.model.facts import PluginFact, PluginFacts
    from aodix.model.instance import ChunkState, Instance, NoState, OpaqueState, Program, ProgramsState
    from aodix.model.pattern import Marker, Pattern, Track
    from aodix.model.project import Project
    from aodix.model.storage import Storage
    from aodix.model.wire import INPUT, OUTPUT, Wire
    from aodix.page.graph import export_routing
    from aodix.page.song import export_page
    from aodix.sounds.sampled import SampledInstrument
    from aodix.support.limits import Limits
    from aodix.support.messages import Message
    from aodix.support.report import Report
    from aodix.timeline import (
        NO_CALL,
        HangingNote,
        PlayedAutomation,
        PlayedCall,
        PlayedJump,
        PlayedMarker,
        PlayedMessage,
        PlayedNote,
        PlayedTempo,
        TimedNote,
        Timeline,
    )

__all__ = [
    "INPUT",
    "NO_CALL",
    "OUTPUT",
    "AodixError",
    "Automation",
    "Call",
    "ChunkState",
    "CopyReport",
    "Damage",
    "Difference",
    "EditError",
    "Export",
    "FileError",
    "Finding",
    "FolderPages",
    "FormatError",
    "HangingNote",
    "Instance",
    "InvalidValueError",
    "Jump",
    "LimitError",
    "Limits",
    "Marker",
    "Message",
    "MidiMessage",
    "NoState",
    "NotFoundError",
    "Note",
    "OpaqueState",
    "Pattern",
    "PlayedAutomation",
    "PlayedCall",
    "PlayedJump",
    "PlayedMarker",
    "PlayedMessage",
    "PlayedNote",
    "PlayedTempo",
    "PluginError",
    "PluginFact",
    "PluginFacts",
    "Preset",
    "Program",
    "ProgramsState",
    "Project",
    "Rendered",
    "Report",
    "Rescue",
    "RescuedSong",
    "Routing",
    "SampledInstrument",
    "Sampling",
    "SongOptions",
    "Stem",
    "Storage",
    "TempoChange",
    "TimedNote",
    "Timeline",
    "Track",
    "UnknownEvent",
    "Wire",
    "ahx",
    "check",
    "convert",
    "convert_patterns",
    "cri",
    "diff",
    "export_ardour",
    "export_dawproject",
    "export_midi",
    "export_page",
    "export_presets",
    "export_reaper",
    "export_routing",
    "import_midi",
    "learn_facts",
    "load",
    "load_facts",
    "load_plugin",
    "load_preset",
    "render",
    "repair",
    "rescue",
    "sample",
    "scan_plugins",
    "structs",
    "upgrade",
    "write_folder_pages",
]

# Names are imported on first use, so that a command pays only for what it needs.
_NAMES = {
    "doctor.check": "Finding check",
    "doctor.diff": "Difference diff",
    "doctor.learn": "learn_facts",
    "doctor.repair": "repair",
    "errors": "AodixError EditError FileError FormatError InvalidValueError LimitError NotFoundError PluginError",
    "export.dawproject": "export_dawproject",
    "export.midi": "export_midi",
    "page.graph": "export_routing",
    "page.song": "export_page",
    "export.presets": "Preset export_presets",
    "export.ardour.session": "export_ardour",
    "export.reaper": "export_reaper",
    "export.stems": "Stem",
    "importers.midi": "import_midi",
    "importers.preset": "load_preset",
    "support.limits": "Limits",
    "support.messages": "Message",
    "adx.load": "load",
    "jsonio.projects": "load_facts",
    "model.events": "Automation Call Jump MidiMessage Note TempoChange UnknownEvent",
    "model.facts": "PluginFact PluginFacts",
    "model.instance": "ChunkState Instance NoState OpaqueState Program ProgramsState",
    "model.pattern": "Marker Pattern Track",
    "model.project": "Project",
    "model.damage": "Damage",
    "model.storage": "Storage",
    "edit.upgrade": "upgrade",
    "edit.routing": "CopyReport Routing",
    "model.wire": "INPUT OUTPUT Wire",
    "jobs.convert": "convert convert_patterns",
    "jobs.folder_pages": "FolderPages write_folder_pages",
    "audio.plugins.inspection": "load_plugin scan_plugins",
    "jobs.render": "render",
    "jobs.sample": "Sampling sample",
    "sounds.sampled": "SampledInstrument",
    "jobs.options": "SongOptions",
    "files.audio_target": "Rendered",
    "jobs.rescue.collection": "rescue",
    "jobs.rescue.results": "Rescue RescuedSong",
    "files.exports": "Export",
    "support.report": "Report",
    "timeline": "NO_CALL HangingNote PlayedAutomation PlayedCall PlayedJump PlayedMarker PlayedMessage "
    "PlayedNote PlayedTempo TimedNote Timeline",
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names.split()}


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:  # a type checker should still catch a misspelt name

    def __getattr__(name: str) -> object:
        if name in ("ahx", "cri", "errors", "structs", "timeline"):
            return import_module(f"aodix.{name}")
        if name in _HOMES:
            return getattr(import_module(f"aodix.{_HOMES[name]}"), name)
        raise AttributeError(f"module 'aodix' has no attribute {name!r}")
