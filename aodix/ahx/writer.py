"""A module's model to its bytes."""

from aodix.ahx import structs
from aodix.ahx.model import Instrument, Module, Track
from aodix.errors import InvalidValueError


def write_module(module: Module) -> bytes:
    """The bytes of an `.ahx` file. Raises `InvalidValueError` for what the format cannot hold."""
    for key, fewest, most in (
        ("subsongs", 0, 255),
        ("positions", 1, 0xFFF),
        ("tracks", 1, 256),
        ("instruments", 0, 255),
    ):
        if not fewest <= len(getattr(module, key)) <= most:
            raise InvalidValueError(f"must have {fewest} to {most} entries", place=key)
    tracks = [_track(track, number, module.track_length) for number, track in enumerate(module.tracks)]
    if not module.track0_stored and any(tracks.pop(0)):
        raise InvalidValueError("track 0 has cells, so it must be stored", place="track0_stored")
    positions = (zip(each.tracks, each.transposes, strict=True) for each in module.positions)
    body = b"".join(
        [
            *map(structs.SUBSONG.build, module.subsongs),
            *(
                structs.POSITION.build([{"track": a, "transpose": b} for a, b in pairs])
                for pairs in positions
            ),
            *tracks,
            *(_instrument(instrument, index) for index, instrument in enumerate(module.instruments)),
        ]
    )
    names_start = (structs.HEADER.sizeof() + len(body)) % 0x10000
    header = {
        "version": module.version,
        "names_offset": names_start if module.names_offset is None else module.names_offset,
        "bits": {
            "track0_omitted": not module.track0_stored,
            "multiplier": module.speed_multiplier - 1,
            "spare": module.spare_bit,
            "positions": len(module.positions),
        },
        "restart": module.restart,
        "track_length": module.track_length,
        "highest_track": len(module.tracks) - 1,
        "instruments": len(module.instruments),
        "subsongs": len(module.subsongs),
    }
    return bytes(structs.HEADER.build(header)) + body + _names(module)


def _track(track: Track, number: int, length: int) -> bytes:
    cells: dict[int, bytes] = {}
    for index, cell in enumerate(track.cells):
        if cell.row >= length or cell.row in cells:
            cause = f"must be from 0 to {length - 1}, and used once in the track"
            raise InvalidValueError(cause, place=f"tracks[{number}].cells[{index}].row")
        cells[cell.row] = structs.CELL.build(dict(cell))
    return b"".join(cells.get(row, bytes(structs.CELL.sizeof())) for row in range(length))


def _instrument(instrument: Instrument, index: int) -> bytes:
    if len(instrument.playlist) > 255:
        raise InvalidValueError("must have 0 to 255 steps", place=f"instruments[{index}].playlist")
    speed = instrument.filter_speed
    parts = {
        "filter_speed_low": speed & 31,
        "filter_speed_bit5": speed >> 5 & 1,
        "filter_speed_bit6": speed >> 6,
    }
    record = {"settings": dict(instrument) | parts, "playlist": [dict(step) for step in instrument.playlist]}
    return bytes(structs.INSTRUMENT.build(record))


def _names(module: Module) -> bytes:
    names = [module.title, *(instrument.name for instrument in module.instruments)]
    # A name can be missing only if nothing follows it.
    while names and names[-1] is None and not module.trailing:
        names.pop()
    data = b"".join((name or "").encode("latin-1") + b"\0" for name in names)
    return (data if module.last_name_terminated or module.trailing else data[:-1]) + module.trailing
