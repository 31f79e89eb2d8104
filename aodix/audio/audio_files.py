"""Writes audio files piece by piece, as the audio is rendered."""

import hashlib
import shutil
import struct
import tempfile
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

import numpy as np
import soundfile

from aodix.audio.encoded import EncodedAudio
from aodix.audio.formats import AudioFormat
from aodix.audio.players import Channels, Samples
from aodix.audio.ring_out import peak_of
from aodix.errors import FileError
from aodix.files import atomic
from aodix.files.writing import Destination, IfTaken, Writer, path_of

_SUBTYPES = {16: "PCM_16", 24: "PCM_24", 32: "FLOAT", ".mp3": "MPEG_LAYER_III", ".ogg": "VORBIS"}
_FULL_16_BITS = 32_768
_FRAMES_AT_ONCE = 65_536  # Vorbis crashes on a much larger write

_CHUNK_HEAD = struct.Struct("<4sI")
_FIRST_CHUNK, _LONGEST_HEADER = 12, 4096
_ID3_START, _ID3_HEADER_SIZE, _ID3_SIZE_SHIFTS = b"ID3\3\0\0", 10, (21, 14, 7, 0)
_IN_UTF_16 = b"\1\xff\xfe"


class AudioFile:
    """An open audio file. What is added is held back until `write_until`, since the end is not known beforehand.

    Where the level depends on the `peak`, the audio waits in the `spool` until the file is closed. `gain` then
    tells what it was multiplied by, and `peak` is that of the stored audio.
    """

    def __init__(self, file: soundfile.SoundFile, form: AudioFormat, spool: IO[bytes] | None) -> None:
        self._file, self._form, self._spool = file, form, spool
        self._waiting: deque[Samples] = deque()
        # Seeded, for the same bytes each time.
        self._dither = np.random.default_rng(0) if form.bits == 16 else None
        self.frames, self.peak, self.gain = 0, 0.0, 1.0
        self.peak_of_others = 0.0  # of the files that must get the same gain

    def add(self, samples: Samples) -> None:
        """Queues the next frames, which have a column for each channel."""
        self._waiting.append(_folded(samples) if samples.shape[1] > self._file.channels else samples)

    def write_until(self, frame: float) -> None:
        """Writes the queued audio up to that frame."""
        while self._waiting and self.frames < frame:
            samples = self._waiting.popleft()
            if (room := int(min(frame - self.frames, _FRAMES_AT_ONCE))) < len(samples):
                self._waiting.appendleft(samples[room:])
                samples = samples[:room]
            self.frames, self.peak = self.frames + len(samples), max(self.peak, peak_of(samples))
            if self._spool:
                with _library_errors(OSError):
                    self._spool.write(samples.astype(np.float32, copy=False).tobytes())
            else:
                with _library_errors():
                    self._write(samples)

    def settle_gain(self) -> None:
        """Works out the gain of what waits in the spool, once all of the audio is there."""
        if self._spool:
            self.gain = self._form.gain_for(max(self.peak, self.peak_of_others))
            self.peak *= self.gain

    def spool_digest(self) -> str:
        """A digest of all that decides the file which the spool becomes."""
        summed = hashlib.sha256(ascii((self._form, self._file.channels, self.gain)).encode())
        for block in self._spooled():
            summed.update(block)
        return summed.hexdigest()[:32]

    def write_spool(self) -> None:
        """Writes what waits in the spool."""
        for block in self._spooled():
            self._write(np.frombuffer(block, np.float32).reshape(-1, self._file.channels) * self.gain)

    def _spooled(self) -> Iterator[bytes]:
        if self._spool:
            self._spool.seek(0)
            while block := self._spool.read(_FRAMES_AT_ONCE * 4 * self._file.channels):
                yield block

    def _write(self, samples: Samples) -> None:
        if self._dither and samples.any():  # triangular, one step wide on each side
            up, down = self._dither.random((2, *samples.shape), np.float32)
            steps = np.rint(samples * _FULL_16_BITS + (up - down)).clip(-_FULL_16_BITS, _FULL_16_BITS - 1)
            self._file.write(steps.astype(np.int16))
        else:
            self._file.write(samples if self._form.bits == 32 else samples.clip(-1, 1))


def side_by_side(channels: Channels, pins: Sequence[int], frames: int) -> Samples:
    """The audio of those pins as the columns of one array."""
    samples = np.zeros((frames, len(pins)), np.float32)
    for column, pin in enumerate(pins):
        if pin in channels:
            samples[:, column] = channels[pin]
    return samples


@contextmanager
def audio_file(
    writer: Writer,
    destination: Destination,
    form: AudioFormat,
    channels: int,
    if_taken: IfTaken = IfTaken.REPLACE,
    shelf: Path | None = None,
) -> Iterator[AudioFile]:
    """An audio file to fill. Its length is in its header, so even a pipe gets it only once it is whole.

    Files that share a `shelf`, which is a scratch folder, encode equal audio only once.
    """
    path = path_of(destination)
    with writer.seekable_file(destination, if_taken) as draft:
        try:
            with _created(draft, form, form.stored_channels(channels)) as file, ExitStack() as scratch:
                # Beside the file, since the system's temporary folder may be on a smaller disk.
                spool = (
                    scratch.enter_context(tempfile.TemporaryFile(prefix=".aodix-", dir=draft.parent))
                    if form.gain_depends_on_peak
                    else None
                )
                yield (audio := AudioFile(file, form, spool))
                audio.settle_gain()
                encoded = EncodedAudio(shelf, audio.spool_digest()) if shelf and spool else None
                if not (equal_file := encoded and encoded.find()):
                    audio.write_spool()
            if equal_file:
                shutil.copyfile(equal_file, draft)
            elif encoded:
                encoded.keep(draft)
        except FileError as error:
            error.file = error.file or (str(path) if path else None)
            raise


def copy_with_title(original: Path, copy: Path, form: AudioFormat) -> None:
    """Copies an audio file of that format, and gives the copy the format's title. Only Ogg is encoded anew."""
    with atomic.write_errors(copy):
        if form.suffix == ".mp3":
            copy.write_bytes(mp3_with_title(original.read_bytes(), form.title))
            return
        with (
            _library_errors(),
            soundfile.SoundFile(original) as old,
            _created(copy, form, old.channels) as new,
        ):
            for block in old.blocks(_FRAMES_AT_ONCE, dtype="int32" if form.bits in (16, 24) else "float32"):
                new.write(block)


@contextmanager
def _created(path: Path, form: AudioFormat, channels: int) -> Iterator[soundfile.SoundFile]:
    path.touch(exist_ok=False)  # the system's reason for a failure says more than the library's
    container, subtype = form.suffix.removeprefix(".").upper(), _SUBTYPES[form.bits or form.suffix]
    with (
        _library_errors(),
        soundfile.SoundFile(path, "w", form.rate, channels, subtype, format=container) as file,
    ):
        if form.title and form.suffix != ".mp3":
            file.title = form.title
        yield file
    if form.bits == 32:
        tidy_float_wav(path)
    elif form.suffix == ".mp3":
        path.write_bytes(mp3_with_title(path.read_bytes(), form.title))


def _folded(samples: Samples) -> Samples:
    """Mixes many channels down to stereo, by adding them pair upon pair."""
    return np.stack([samples[:, side::2].sum(axis=1) for side in (0, 1)], axis=1)


@contextmanager
def _library_errors(*others: type[Exception]) -> Iterator[None]:
    try:
        yield
    except (soundfile.SoundFileError, AssertionError, *others) as error:  # it asserts that all was written
        raise FileError(
            f"the audio cannot be written; the disk may be full ({str(error) or 'a short write'})"
        ) from None


def tidy_float_wav(path: Path) -> None:
    """Makes a WAV file of floats acceptable to SoX, and the same for the same audio.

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
