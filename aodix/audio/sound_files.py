"""Writes 32-bit float WAV and 24-bit FLAC as the sound comes."""

import io
import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import BinaryIO

import numpy as np

from aodix.audio.players import Channels, Samples
from aodix.audio.schedule import Span
from aodix.errors import FileError, LimitError
from aodix.files.writing import Destination, IfTaken, Writer
from aodix.support import extras

_WAV_HEADER = struct.Struct("<4sI8sIHHIIHH4sI")
_FLOATS = 3
_MOST_WAV_BYTES = 2**32 - 64
_MOST_FLAC_CHANNELS = 8


class SoundFile:
    """`pins` are the channels. Whatever comes after `frames` is dropped."""

    def __init__(self, write: Callable[[Samples], object], pins: Sequence[int], frames: int) -> None:
        self._write, self.pins, self.frames = write, pins, frames
        self.peak = 0.0

    def add(self, span: Span, channels: Channels) -> None:
        frames = min(span.frames, self.frames - span.start)
        samples = np.zeros((frames, len(self.pins)), "<f4")
        for column, pin in enumerate(self.pins):
            if pin in channels:
                samples[:, column] = channels[pin][:frames]
        self.peak = max(self.peak, float(samples.max(initial=0)), -float(samples.min(initial=0)))
        self._write(samples)


def require_room(suffix: str, channels: int, frames: int) -> None:
    if suffix == ".flac":
        extras.require("render", "FLAC", "soundfile")
        if channels > _MOST_FLAC_CHANNELS:
            raise LimitError(
                f"FLAC holds {_MOST_FLAC_CHANNELS} channels, and this has {channels}; write .wav"
            )
    elif 4 * channels * frames > _MOST_WAV_BYTES:
        raise LimitError("the audio would pass 4 GiB, which is all that a WAV file holds; write .flac")


@contextmanager
def sound_file(
    writer: Writer,
    if_taken: IfTaken,
    destination: Destination,
    suffix: str,
    pins: Sequence[int],
    rate: int,
    frames: int,
) -> Iterator[SoundFile]:
    with writer.seekable_file(destination, if_taken) as draft, draft.open("xb") as stream:
        if suffix == ".flac":
            with _flac(stream, len(pins), rate) as write:
                yield SoundFile(write, pins, frames)
        else:
            width, size = 4 * len(pins), 4 * len(pins) * frames
            form = (16, _FLOATS, len(pins), rate, rate * width, width, 32)
            stream.write(_WAV_HEADER.pack(b"RIFF", size + 36, b"WAVEfmt ", *form, b"data", size))
            yield SoundFile(lambda samples: stream.write(samples.data), pins, frames)


@contextmanager
def _flac(stream: BinaryIO, channels: int, rate: int) -> Iterator[Callable[[Samples], object]]:
    import soundfile

    # Through a descriptor where there is one: the library's callbacks would swallow a full disk or Ctrl-C.
    try:
        target: int | BinaryIO = stream.fileno()
    except io.UnsupportedOperation:
        target = stream
    try:
        with soundfile.SoundFile(
            target, "w", rate, channels, "PCM_24", format="FLAC", closefd=False
        ) as sound:
            yield lambda samples: sound.write(samples.clip(-1, 1))
    except soundfile.SoundFileError as error:
        raise FileError(f"the FLAC file cannot be written: {error}") from None
