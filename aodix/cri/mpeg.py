"""Decodes CRI AHX, which is MPEG-2 Layer II in frames without their padding, through PyAV."""

from collections.abc import Iterator
from typing import BinaryIO

from aodix.cri.model import Audio
from aodix.cri.reader import AHX_FOOTER, AHX_SYNC
from aodix.errors import FormatError
from aodix.support import extras

_PADDED_FRAME = 1044


def decode_ahx(audio: Audio, stream: BinaryIO) -> Iterator[bytes]:
    """The audio of a CRI AHX file, as blocks of 16-bit samples.

    The filter bank's delay stays in, as in other decoders: no header says how much an encoder added.
    """
    if audio.encrypted:
        raise FormatError.at(0x13, "encrypted CRI AHX cannot be decoded")
    extras.require("cri-ahx", "decoding CRI AHX")
    import av

    codec = av.CodecContext.create("mp2", "r")
    wanted = 2 * audio.intact_sample_count
    for offset, frame in _frames(stream, audio.data_start):
        try:
            decoded = codec.decode(av.Packet(frame.ljust(_PADDED_FRAME, b"\0")))
        except av.FFmpegError:
            raise FormatError.at(offset, "this MPEG frame is damaged") from None
        for part in decoded:
            pcm = bytes(part.planes[0])[: 2 * part.samples][:wanted]
            wanted -= len(pcm)
            yield pcm
        if not wanted:
            return
    yield bytes(wanted)


def _frames(stream: BinaryIO, offset: int) -> Iterator[tuple[int, bytes]]:
    while True:
        stream.seek(offset)
        window = stream.read(_PADDED_FRAME + len(AHX_SYNC))
        if not window.startswith(AHX_SYNC):
            raise FormatError.at(offset, "no MPEG frame starts here")
        size = window.find(AHX_SYNC, len(AHX_SYNC))
        yield offset, window[: size if size > 0 else _PADDED_FRAME]
        if size < 0 and (AHX_FOOTER in window or len(window) < _PADDED_FRAME + len(AHX_SYNC)):
            return
        offset += size if size > 0 else _PADDED_FRAME
