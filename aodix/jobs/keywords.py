"""The keyword options of `convert`, `render`, `sample` and `rescue`, for editors and type checkers.

Each is the command-line flag of the same name. `options.py` checks their values and has their defaults.
"""

import os
from typing import TYPE_CHECKING, TypedDict

from aodix.audio.options import Bits, Timing
from aodix.export.modes import AutomationMode, ChannelMode, InstrumentMode, SlotMode, SoundChoices, TrackMode
from aodix.files.sources import Source
from aodix.support.limits import Limits

if TYPE_CHECKING:
    from aodix.model.facts import PluginFacts
    from aodix.model.project import Project


class SongOptions(TypedDict, total=False):
    """The options that every whole job takes. One that does not concern a file is ignored for it."""

    encoding: str | None
    """The code page of names, such as `cp932`."""
    plugin_facts: "PluginFacts | Source | None"
    """Facts that settle the shapes of plugins in old projects."""
    limits: Limits
    """Bounds on the work that one input may cause."""

    template: "Project | Source | None"
    """For a MIDI file as input: a project whose plugins and routing it gets."""
    slots: SlotMode | None
    """For a MIDI file as input: whether each track or each channel gets a slot."""

    pattern: int | str | None
    """The pattern to play, by number or name. By default the arrangement."""
    include_muted: bool
    """Also play muted tracks, and those that a solo silences."""

    tracks: TrackMode
    """A MIDI track for each instance (the default), or for each Aodix track."""
    channels: ChannelMode
    """Move the MIDI channels that instances would share (`auto`, the default), none, or all."""
    automation: AutomationMode
    """Write automation as its assigned controllers (`mapped`, the default), as NRPNs, or not at all."""
    instruments: InstrumentMode
    """`gm` arranges a MIDI file for General MIDI players."""

    instrument: SoundChoices | None
    """General MIDI sounds of your choice, such as `{"03": "flute"}`."""
    soundfont: str | os.PathLike[str] | None
    """A General MIDI `.sf2` file for the stand-ins."""
    stand_ins: bool
    """False leaves lost instruments silent."""

    timing: Timing
    """`exact` (the default) lines up with the MIDI file; `aodix` is Aodix Enhanced's own bounce."""
    rate: int
    """Samples a second; 44,100 by default."""
    block: int
    """Samples that a plugin gets at a time; 512 by default."""
    tail: float | None
    """Seconds to ring out. By default until the song is silent, for 2 to 30."""
    bits: Bits | None
    """16 and 24 suit any player. By default WAV has 32-bit floats, and FLAC 24 bits."""
    normalize: bool
    """Bring the peak of the mix to -1 dB, and that of the loudest stem too."""

    subsong: int
    """The song to play of an AHX module; 0, the default, is the main one."""
    arpeggios: bool
    """Write the steps of an AHX module's arpeggios as notes."""
    drums: bool
    """Write an AHX module's noise instruments as General MIDI drums."""
    separation: float
    """The stereo width of an AHX module's sound, in percent; 20 by default, and 100 on an Amiga."""

    key: tuple[int, int, int] | None
    """The key of encrypted CRI audio."""
    loops: int | None
    """Play the loop of CRI audio or an AHX module this often, and then fade out."""
    fade: float
    """Seconds of that fade; 10 by default."""
