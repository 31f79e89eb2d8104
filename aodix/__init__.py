"""Read, convert, rewire and repair Aodix v4 projects, with no plugin installed.

import aodix
project = aodix.load("song.adx")
project.to_midi().save("song.mid")
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "1.0.0"

if TYPE_CHECKING:
    pass

# Names are imported on first use, so that a command pays only for what it needs.
_MODULES = {
    "errors": "AodixError EditError FileError FormatError InvalidValueError LimitError NotFoundError",
    "limits": "Limits",
    "loading": "load load_facts",
    "model.events": "Automation Call Jump MidiMessage Note TempoChange UnknownEvent",
    "model.facts": "PluginFact PluginFacts",
    "model.instance": "ChunkState Instance NoState Program ProgramsState",
    "model.pattern": "Marker Pattern Track",
    "model.project": "Project",
    "model.wire": "INPUT OUTPUT Wire",
    "report": "Export Report",
    "timeline": "Timeline",
    "doctor.check": "Finding check",
    "doctor.diff": "Difference diff",
    "doctor.learn": "learn_facts",
    "doctor.repair": "repair",
    "export.midi": "export_midi",
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}


def __getattr__(name: str) -> object:
    if name in _HOMES:
        return getattr(import_module(f"aodix.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'aodix' has no attribute {name!r}")
