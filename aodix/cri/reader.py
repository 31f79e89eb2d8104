"""Reads the header of a CRI file, and checks it against the file's size."""

import io
import os
from pathlib import Path
from typing import BinaryIO

from construct import Container

from aodix.cri import structs
from aodix.cri.model import Audio, Loop
from aodix.errors import FormatError, about_file
from aodix.files.formats import HEAD_SIZE, FileFormat, recognise, wrong_format
from aodix.files.sources import Source, opened, read_bytes, source_name
from aodix.support.limits import DEFAULT_LIMITS, Limits

AHX_SYNC = b"\xff\xf5\xe0\xc0"
AHX_FRAME_SAMPLES = 1152
_AHX_ENCODINGS = (0x10, 0x11)
AHX_FOOTER = b"\x80\x01\x00\x0cAHXE(c)CRI"
_LONGEST_END_MARKER = 0x10003


def load(source: Source, *, limits: Limits = DEFAULT_LIMITS) -> Audio:
    """Open CRI audio from a path, bytes or a binary file. A path is read again when it is decoded."""
    with about_file(source_name(source)):
        if not (isinstance(source, str | os.PathLike) and Path(source).is_file()):
            source = read_bytes(source, limits)
        with opened(source) as stream:
            audio = _read_header(stream)
    audio._source = source
    return audio


def _read_header(stream: BinaryIO) -> Audio:
    head = stream.read(HEAD_SIZE)
    if recognise(head) is not FileFormat.CRI:
        raise wrong_format(head, "CRI ADX audio")
    head = head[: int.from_bytes(head[2:4], "big") + 4]
    end = len(head) - len(structs.SIGNATURE)
    if end < structs.HEADER.sizeof():
        raise FormatError.at(2, f"the header cannot be only {len(head)} bytes long")
    header = structs.HEADER.parse(head)
    is_ahx = header.encoding in _AHX_ENCODINGS
    _check_fields(header, is_ahx)
    at, history = structs.HEADER.sizeof(), None
    if header.version == 4:
        if at + structs.HISTORY.sizeof(channels=header.channels) > len(head):
            raise FormatError.at(at, "the header has no room for its starting samples")
        history = [tuple(pair) for pair in structs.HISTORY.parse(head[at:], channels=header.channels).samples]
        at += structs.HISTORY.sizeof(channels=header.channels)
    intact, whole = (_intact_ahx if is_ahx else _intact_adx)(stream, len(head), header)
    audio = Audio.model_construct(
        codec="ahx" if is_ahx else "adx",
        encrypted=bool(header.flags),
        intact_sample_count=intact,
        history=history,
        loop=_loop(head[at:end], header.sample_count or intact) if header.version in (3, 4) else None,
        data_start=len(head),
        header=head,
        **{
            key: header[key]
            for key in ("encoding", "version", "flags", "channels", "sample_rate", "sample_count", "cutoff")
        },
    )
    audio._whole = whole
    return audio


def _check_fields(header: Container, is_ahx: bool) -> None:
    allowed: dict[str, range | tuple[int, ...]] = {
        "encoding": (2, 3, 4, *_AHX_ENCODINGS),
        "frame_size": (0 if is_ahx else structs.FRAME_SIZE,),
        "bits_per_sample": (0 if is_ahx else 4,),
        "channels": (1,) if is_ahx else range(1, 9),
        "sample_rate": range(300, 192_001),
        "sample_count": range(1_000_000_001),
        "version": (6,) if is_ahx else (3, 4, 5),
        "flags": range(256) if is_ahx else (0, 8, 9) if header.version == 4 else (0,),
    }
    offset = 0
    for field in structs.HEADER.subcons:
        values = allowed.get(field.name)
        if values is not None and header[field.name] not in values:
            known = (
                f"from {values[0]} to {values[-1]:,}"
                if isinstance(values, range)
                else " or ".join(map(str, values))
            )
            cause = f"impossible {field.name.replace('_', ' ')} {header[field.name]:,}; it must be {known}"
            raise FormatError.at(offset, cause)
        offset += field.sizeof()


def _loop(room: bytes, sample_count: int) -> Loop | None:
    if len(room) < structs.LOOP_BLOCK.sizeof():
        return None
    block = structs.LOOP_BLOCK.parse(room)
    loops = block.flag not in (bytes(4), b"AINF") and block.start < block.end <= sample_count
    return Loop.model_construct(start=block.start, end=block.end) if loops else None


def _intact_adx(stream: BinaryIO, start: int, header: Container) -> tuple[int, bool]:
    """The number of samples that an ADX file still holds, and whether it is whole."""
    size, group = stream.seek(0, io.SEEK_END) - start, structs.FRAME_SIZE * header.channels
    held = size // group * structs.FRAME_SAMPLES
    first = max(size - _LONGEST_END_MARKER, 0) // group * group
    stream.seek(start + first)
    tail = stream.read()
    for at in range(0, len(tail) - 3, group):
        announced_end = at + 4 + int.from_bytes(tail[at + 2 : at + 4], "big")
        if tail.startswith(structs.END_MARKER, at) and (
            announced_end == len(tail) or not any(tail[at + 4 :])
        ):
            before_marker = (first + at) // group * structs.FRAME_SAMPLES
            # Some encoders count the marker as a last group, which it need not fill.
            if not 0 < header.sample_count <= before_marker + structs.FRAME_SAMPLES:
                return before_marker, True
            return int(header.sample_count), True
    return min(header.sample_count or held, held), held >= header.sample_count


def _intact_ahx(stream: BinaryIO, start: int, header: Container) -> tuple[int, bool]:
    stream.seek(start)
    frames, overlap, ending = 0, b"", b""
    while block := stream.read(1 << 20):
        frames += (overlap + block).count(AHX_SYNC)
        overlap = block[1 - len(AHX_SYNC) :]
        ending = (ending + block.rstrip(b"\0"))[-32:]  # a disc's archive pads its files with zeros
    whole = AHX_FOOTER in ending
    if whole and 0 < header.sample_count <= (frames + 1) * AHX_FRAME_SAMPLES:
        return int(header.sample_count), True
    held = (frames if whole else max(frames - 2, 0)) * AHX_FRAME_SAMPLES
    return min(header.sample_count or held, held), whole
