"""The bytes of a module to its model."""

import io
from typing import Any

from construct import Array, Bytes, Construct, ConstructError, Container

from aodix.ahx import structs
from aodix.ahx.model import Cell, Instrument, Module, Position, Step, Track
from aodix.errors import FormatError, about_file
from aodix.files.formats import FileFormat, recognise, wrong_format
from aodix.files.sources import Source, read_input, source_name
from aodix.support.codepages import checked_encoding
from aodix.support.limits import DEFAULT_LIMITS, Limits


def load(source: Source, *, encoding: str | None = None, limits: Limits = DEFAULT_LIMITS) -> Module:
    """Read an AHX module, or its JSON, from a path, bytes or a binary file.

    `encoding` is the code page in which exports read its names, if that is not the Amiga's Latin-1.
    """
    with about_file(source_name(source)):
        data = read_input(source, limits)
        if recognise(data) is FileFormat.JSON:
            from aodix.jsonio.parsing import parse_json, validated

            module = validated(Module, parse_json(data, limits)[0])
            module.to_bytes()  # refuses what only the whole shows, such as a row past the track's end
        else:
            module = _read_module(data)
    module._encoding = checked_encoding(encoding) if encoding else None
    return module


def _read_module(data: bytes) -> Module:
    if recognise(data) is not FileFormat.AHX:
        raise wrong_format(data, "an AHX module")
    stream = io.BytesIO(data)

    def parse(record: Construct, what: str) -> Container:
        try:
            return record.parse_stream(stream)
        except ConstructError:
            raise FormatError.at(len(data), f"the module is cut short in its {what}") from None

    header = parse(structs.HEADER, "header")
    for offset, impossible, cause in (
        (3, header.version > 1, f"unknown AHX version {header.version}; 0 and 1 can be read"),
        (6, not header.bits.positions, "impossible song length: it has no positions"),
        (10, not header.track_length, "impossible track length 0"),
    ):
        if impossible:
            raise FormatError.at(offset, cause)
    subsongs = parse(Array(header.subsongs, structs.SUBSONG), "subsongs")
    positions = parse(Array(header.bits.positions, structs.POSITION), "positions")
    omitted: list[list[bytes]] = [[]] if header.bits.track0_omitted else []
    track = Array(header.track_length, Bytes(structs.CELL.sizeof()))
    tracks = omitted + list(parse(Array(header.highest_track + 1 - len(omitted), track), "tracks"))
    instruments = parse(Array(header.instruments, structs.INSTRUMENT), "instruments")

    names_start = stream.tell()
    *ended, rest = data[names_start:].split(b"\0", len(instruments) + 1)
    cut_in_name = len(ended) <= len(instruments) and bool(rest)
    names: list[str | None] = [name.decode("latin-1") for name in ended + [rest] * cut_in_name]
    names += [None] * (len(instruments) + 1 - len(names))
    return Module(
        version=header.version,
        title=names[0],
        speed_multiplier=header.bits.multiplier + 1,
        restart=header.restart,
        track_length=header.track_length,
        track0_stored=not omitted,
        subsongs=list(subsongs),
        positions=[_position(channels) for channels in positions],
        tracks=[_track(cells) for cells in tracks],
        instruments=[_instrument(record, name) for record, name in zip(instruments, names[1:], strict=True)],
        spare_bit=header.bits.spare,
        names_offset=None if header.names_offset == names_start % 0x10000 else header.names_offset,
        last_name_terminated=not cut_in_name,
        trailing=b"" if cut_in_name else rest,
    )


def _fields(record: Container) -> dict[str, Any]:
    return {key: value for key, value in record.items() if not key.startswith("_")}


def _position(channels: list[Container]) -> Position:
    return Position(tracks=tuple(c.track for c in channels), transposes=tuple(c.transpose for c in channels))


def _track(cells: list[bytes]) -> Track:
    return Track(
        cells=[
            Cell(row=row, **_fields(structs.CELL.parse(cell))) for row, cell in enumerate(cells) if any(cell)
        ]
    )


def _instrument(record: Container, name: str | None) -> Instrument:
    settings = _fields(record.settings)
    low, bit5, bit6 = (settings.pop(f"filter_speed_{part}") for part in ("low", "bit5", "bit6"))
    playlist = [Step(**_fields(step)) for step in record.playlist]
    return Instrument(name=name, filter_speed=low | bit5 << 5 | bit6 << 6, playlist=playlist, **settings)
