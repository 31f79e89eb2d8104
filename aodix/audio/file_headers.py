"""Corrects what libsndfile writes at the start of WAV and MP3 files."""

import struct
from pathlib import Path

_CHUNK_HEAD = struct.Struct("<4sI")
_FIRST_CHUNK, _LONGEST_HEADER = 12, 4096
_ID3_START, _ID3_HEADER_SIZE, _ID3_SIZE_SHIFTS = b"ID3\3\0\0", 10, (21, 14, 7, 0)
_IN_UTF_16 = b"\1\xff\xfe"


def tidy_float_wav(path: Path) -> None:
    """Makes a WAV file of floats acceptable to SoX, and the same for the same sound.

    libsndfile leaves out two bytes of the format, and writes the time into a PEAK chunk, which gives its room.
    """
    with path.open("r+b") as stream:
        header, chunks, at = stream.read(_LONGEST_HEADER), {}, _FIRST_CHUNK
        while (head := _CHUNK_HEAD.unpack_from(header, at))[0] != b"data":
            chunks[head[0]] = header[at + _CHUNK_HEAD.size :][: head[1]]
            at += _CHUNK_HEAD.size + head[1]
        if b"PEAK" in chunks:
            chunks[b"fmt "] += bytes(2)
            chunks[b"JUNK"] = bytes(len(chunks.pop(b"PEAK")) - 2)
            stream.seek(_FIRST_CHUNK)
            stream.write(b"".join(_CHUNK_HEAD.pack(kind, len(body)) + body for kind, body in chunks.items()))


def mp3_with_title(data: bytes, title: str) -> bytes:
    """An MP3 file with an ID3v2.3 tag of that title, in place of any that it had.

    libsndfile's own tag is ID3v1, which holds 30 bytes and shows letters beyond ASCII wrongly.
    """
    if data.startswith(_ID3_START):
        size = sum(
            byte << shift for byte, shift in zip(data[len(_ID3_START) :], _ID3_SIZE_SHIFTS, strict=False)
        )
        data = data[_ID3_HEADER_SIZE + size :]
    if not title:
        return data
    text = _IN_UTF_16 + title.encode("utf-16-le")
    frame = struct.pack(">4sI2x", b"TIT2", len(text)) + text
    return _ID3_START + bytes(len(frame) >> shift & 0x7F for shift in _ID3_SIZE_SHIFTS) + frame + data
