"""Amiga AHX (THX) tracker modules.

module = aodix.ahx.load("tune.ahx")
module.to_midi().save("tune.mid")
"""

from aodix.ahx.midi import export_midi
from aodix.ahx.model import Cell, Instrument, Module, Position, Step, Track
from aodix.ahx.reader import load

__all__ = ["Cell", "Instrument", "Module", "Position", "Step", "Track", "export_midi", "load"]
