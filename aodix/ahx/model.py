"""An AHX module in musical terms. Whatever fits its bits is allowed, since real modules break most rules."""

import re
import unicodedata
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

from pydantic import Field, PrivateAttr

from aodix.support import codepages
from aodix.support.basemodel import (
    Byte,
    Converted,
    Flag,
    HexBytes,
    Model,
    Nibble,
    Range,
    SignedByte,
    UInt16,
    rare,
)
from aodix.support.limits import DEFAULT_LIMITS, Limits

if TYPE_CHECKING:
    import mido

    from aodix.files.writing import Destination
    from aodix.model.project import Project
    from aodix.support.midi import InstrumentMode, SoundChoices, TrackMode
    from aodix.support.report import Report

_Bits3 = Annotated[int, Range(0, 7)]
_Bits6 = Annotated[int, Range(0, 63)]
_Bits7 = Annotated[int, Range(0, 127)]

_PAL_CLOCK = 709379
_TIMER_PERIODS = (14210, 7105, 4737, 3553)


def _latin1(value: object) -> str:
    text = unicodedata.normalize("NFC", value) if isinstance(value, str) else "\0"
    if re.search("[^\x01-\xff]", text):
        raise ValueError("must be text in Latin-1, the Amiga's character set, without NUL characters")
    return text


_Latin1 = Annotated[
    str, Converted(_latin1, str, lambda: {"type": "string", "pattern": r"^[\u0001-\u00ff]*$"})
]


class Cell(Model):
    """One row of a track. Note 1 is C-1; note and instrument 0 mean none."""

    row: Annotated[int, Range(0, 254)]
    note: _Bits6 = rare(0)
    instrument: _Bits6 = rare(0)
    command: Nibble = rare(0)
    data: Byte = rare(0)


class Track(Model):
    """One track of a module: its cells that are not blank."""

    cells: list[Cell] = Field(default_factory=list)


class Position(Model):
    """One step of the song: what each of the four channels plays."""

    tracks: tuple[Byte, Byte, Byte, Byte]
    transposes: tuple[SignedByte, SignedByte, SignedByte, SignedByte] = (0, 0, 0, 0)


class Step(Model):
    """One step of a playlist. Waveforms: 0 unchanged, 1 triangle, 2 sawtooth, 3 square, 4 noise."""

    note: _Bits6 = 0
    fixed: Flag = rare(False)
    waveform: _Bits3 = 0
    effect_a: _Bits3 = rare(0)
    data_a: Byte = rare(0)
    effect_b: _Bits3 = rare(0)
    data_b: Byte = rare(0)


class Instrument(Model):
    """A synthesized sound: its envelope, vibrato, sweeps and playlist.

    `name` is None where the file ends before it. Levels and `volume` go up to 64.
    """

    name: _Latin1 | None = ""
    volume: Byte = 64
    wavelength: _Bits3 = 3
    attack_ticks: Byte = 1
    attack_level: Byte = 64
    decay_ticks: Byte = 1
    decay_level: Byte = 64
    sustain_ticks: Byte = 1
    release_ticks: Byte = 1
    release_level: Byte = 64
    hard_cut: _Bits3 = 0
    release_on_cut: Flag = False
    vibrato_delay: Byte = 0
    vibrato_depth: Nibble = 0
    vibrato_speed: Byte = 0
    filter_lower: _Bits7 = 1
    filter_upper: _Bits7 = 31
    filter_speed: _Bits7 = 4
    square_lower: Byte = 32
    square_upper: Byte = 63
    square_speed: Byte = 1
    playlist_speed: Byte = 1
    spare: Annotated[int, Range(0, 0xFFFFFF)] = rare(0)
    playlist: list[Step] = Field(default_factory=list, max_length=255)


class Module(Model):
    """An AHX module.

    `tracks[0]` is track 0 even where the file omits it; `instruments[0]` is instrument 1.

    `subsongs` lists the start positions of subsongs 1 and up. `names_offset` is set only where the
    stored one is wrong.
    """

    format: Literal["ahx"] = "ahx"
    schema_version: Literal[1] = 1
    version: Annotated[int, Range(0, 1)] = 1
    title: _Latin1 | None = ""
    speed_multiplier: Annotated[int, Range(1, 4)] = 1
    restart: UInt16 = 0
    track_length: Annotated[int, Range(1, 255)] = 64
    track0_stored: Flag = True
    subsongs: list[UInt16] = Field(default_factory=list, max_length=255)
    positions: list[Position] = Field(min_length=1, max_length=0xFFF)
    tracks: list[Track] = Field(min_length=1, max_length=256)
    instruments: list[Instrument] = Field(default_factory=list, max_length=255)
    spare_bit: Flag = rare(False)
    names_offset: UInt16 | None = rare(None)
    last_name_terminated: Flag = rare(True)
    trailing: HexBytes = rare(b"")

    _incidental: ClassVar[frozenset[str]] = frozenset()
    _encoding: str | None = PrivateAttr(default=None)

    @property
    def warnings(self) -> list[str]:
        """The warnings that came up while the file was read."""
        if self._encoding or (self.title or "").isascii():
            return []
        from aodix.support.code_page_hints import advice_for_reading

        # The names of instruments are often drawings, which look like any code page.
        advice = advice_for_reading([(self.title or "").encode("latin-1")])
        return [advice] if advice else []

    def readable(self, name: str | None) -> str:
        """The title or an instrument's name as people read it: in the code page that `load` was given."""
        stored = name or ""
        return codepages.decode(stored.encode("latin-1"), self._encoding) if self._encoding else stored

    @property
    def ticks_per_second(self) -> float:
        """How often the replayer runs."""
        return _PAL_CLOCK / _TIMER_PERIODS[self.speed_multiplier - 1]

    def to_json(self) -> str:
        """The module as readable JSON, which builds back byte for byte."""
        from aodix.jsonio.dumping import dump_json

        return dump_json(self)

    def to_bytes(self) -> bytes:
        """The content of an `.ahx` file."""
        from aodix.ahx.writer import write_module

        return write_module(self)

    def save(self, destination: "Destination") -> None:
        """Write atomically, in the format that the suffix names; with any other name, as a module."""
        from aodix.jobs.convert import save_model

        save_model(self, destination, ".ahx")

    def to_midi(
        self,
        subsong: int = 0,
        *,
        arpeggios: bool = False,
        drums: bool = False,
        tracks: "TrackMode" = "instance",
        instruments: "InstrumentMode" = "keep",
        instrument: "SoundChoices | None" = None,
        limits: Limits = DEFAULT_LIMITS,
    ) -> "mido.MidiFile":
        """One pass of a subsong. `aodix.ahx.export_midi` also tells what was left out."""
        from aodix.ahx.midi import export_midi
        from aodix.sounds.smf import to_mido

        export = export_midi(
            self,
            subsong,
            arpeggios=arpeggios,
            drums=drums,
            tracks=tracks,
            instruments=instruments,
            instrument=instrument,
            limits=limits,
        )
        return to_mido(export.data)

    def to_project(
        self,
        subsong: int = 0,
        *,
        arpeggios: bool = False,
        drums: bool = False,
        limits: Limits = DEFAULT_LIMITS,
    ) -> "tuple[Project, Report]":
        """One pass as an Aodix project without plugins; instrument N plays slot N."""
        from aodix.ahx.project import to_project

        return to_project(self, subsong, arpeggios, drums, limits)
