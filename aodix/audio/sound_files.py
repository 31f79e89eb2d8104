"""Writes WAV and FLAC files as the sound comes."""

import struct
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from aodix.audio.players import Channels, Samples
from aodix.audio.ring_out import peak_of
from aodix.errors import FileError, InvalidValueError, LimitError
from aodix.files.writing import Destination, IfTaken, Writer, path_of
from aodix.support.report import Report
from aodix.support.words import clock, counted, decibels

MOST_FLAC_CHANNELS = 8
_MOST_WAV_BYTES = 2**32 - 4096
_SUBTYPES = {16: "PCM_16", 24: "PCM_24", 32: "FLOAT"}
_FULL_16_BITS = 32_768
_CHUNK_HEAD = struct.Struct("<4sI")
_FIRST_CHUNK, _LONGEST_HEADER = 12, 4096


class SoundFormat(NamedTuple):
    """How audio is stored. 32 bits are floats, which keep peaks above full scale."""

    suffix: str
    rate: int
    bits: int

    @classmethod
    def of(cls, suffix: str, rate: int, bits: int | None) -> "SoundFormat":
        if suffix == ".flac" and bits == 32:
            raise InvalidValueError("FLAC has 16 or 24 bits; write .wav for 32", place="bits")
        return cls(suffix, rate, bits or (24 if suffix == ".flac" else 32))

    def require_room(self, channels: int, frames: int) -> None:
        if self.suffix == ".flac" and channels > MOST_FLAC_CHANNELS:
            raise LimitError(f"FLAC holds {MOST_FLAC_CHANNELS} channels, and this has {channels}; write .wav")
        if self.suffix == ".wav" and self.bits // 8 * channels * frames > _MOST_WAV_BYTES:
            raise LimitError("the audio would pass 4 GiB, which is all that a WAV file holds; write .flac")

    def summary(self, channels: int, frames: int, peak: float) -> str:
        return f"{counted(channels, 'channel')}, {self.rate:,} Hz, {clock(frames / self.rate)}, peak {decibels(peak)}"

    def warn_of_peak(self, mix_peak: float, stem_peak: float, report: Report) -> None:
        if self.bits == 32 and mix_peak > 1:
            report.warn(
                f"the peak is {decibels(mix_peak)} above full scale; the file keeps it, but a player will clip it"
            )
        elif self.bits < 32 and (peak := max(mix_peak, stem_peak)) > 1:
            report.warn(
                f"the peak is {decibels(peak)} above full scale, and is clipped; a 32-bit .wav file keeps it"
            )


class SoundFile:
    """An open audio file. What is added is held back until `write_until`, since the end is not known beforehand."""

    def __init__(self, file: soundfile.SoundFile, bits: int) -> None:
        self._file, self._bits = file, bits
        self._waiting: deque[Samples] = deque()
        # Seeded, for the same bytes each time.
        self._dither = np.random.default_rng(0) if bits == 16 else None
        self.frames, self.peak = 0, 0.0

    def add(self, samples: Samples) -> None:
        """The next frames, with a column for each channel."""
        self._waiting.append(samples)

    def write_until(self, frame: float) -> None:
        while self._waiting and self.frames < frame:
            samples = self._waiting.popleft()
            if self.frames + len(samples) > frame:
                room = int(frame) - self.frames
                self._waiting.appendleft(samples[room:])
                samples = samples[:room]
            self.frames, self.peak = self.frames + len(samples), max(self.peak, peak_of(samples))
            with _library_errors():
                self._write(samples)

    def _write(self, samples: Samples) -> None:
        if self._dither:  # triangular, one step wide on each side
            up, down = self._dither.random((2, *samples.shape), np.float32)
            steps = np.rint(samples * _FULL_16_BITS + (up - down)).clip(-_FULL_16_BITS, _FULL_16_BITS - 1)
            self._file.write(steps.astype(np.int16))
        else:
            self._file.write(samples if self._bits == 32 else samples.clip(-1, 1))


def side_by_side(channels: Channels, pins: Sequence[int], frames: int) -> Samples:
    """Those pins as the columns of one array."""
    samples = np.zeros((frames, len(pins)), np.float32)
    for column, pin in enumerate(pins):
        if pin in channels:
            samples[:, column] = channels[pin]
    return samples


@contextmanager
def sound_file(
    writer: Writer,
    destination: Destination,
    form: SoundFormat,
    channels: int,
    if_taken: IfTaken = IfTaken.REPLACE,
) -> Iterator[SoundFile]:
    """Both formats have their length in the header, so even a pipe gets the file only once it is whole."""
    container, path = form.suffix.removeprefix(".").upper(), path_of(destination)
    with writer.seekable_file(destination, if_taken) as draft:
        try:
            draft.touch(exist_ok=False)  # the system's reason for a failure says more than the library's
            with (
                _library_errors(),
                soundfile.SoundFile(
                    draft, "w", form.rate, channels, _SUBTYPES[form.bits], format=container
                ) as file,
            ):
                yield SoundFile(file, form.bits)
        except FileError as error:
            error.file = error.file or (str(path) if path else None)
            raise
        if form.bits == 32:
            _tidy_float_header(draft)


@contextmanager
def _library_errors() -> Iterator[None]:
    try:
        yield
    except (soundfile.SoundFileError, AssertionError) as error:  # it asserts that all was written
        raise FileError(
            f"the audio cannot be written; the disk may be full ({error or 'a short write'})"
        ) from None


def _tidy_float_header(path: Path) -> None:
    """libsndfile leaves out two bytes of the format that SoX asks for, and writes the time into a PEAK chunk.

    That chunk gives its room for the two bytes, and the same sound then always makes the same file.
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
