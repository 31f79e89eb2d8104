"""Writes decoded audio as a WAV file, with its loop in a `smpl` chunk."""

from array import array
from collections.abc import Callable, Iterator
from itertools import chain

from aodix.cri import structs
from aodix.cri.adpcm import Decoder
from aodix.cri.kernel import little_endian
from aodix.cri.model import Audio, Loop
from aodix.errors import FormatError, InvalidValueError, LimitError, about_file
from aodix.files.sources import opened, source_name
from aodix.files.writing import Destination, Writer
from aodix.support.limits import LONGEST_FADE_SECONDS, Limits
from aodix.support.report import Report
from aodix.support.words import clock, counted

_MAX_DATA = 2**32 - 256


def save_wav(
    audio: Audio,
    writer: Writer,
    destination: Destination,
    key: tuple[int, int, int] | None,
    loops: int | None,
    fade_seconds: float,
    limits: Limits,
    progress: Callable[[int, int], None] | None,
) -> Report:
    """Decode audio to a WAV file through `writer`. See `Audio.save_wav`."""
    if (loops is not None and loops < 1) or not 0 <= fade_seconds <= LONGEST_FADE_SECONDS:
        raise InvalidValueError(
            f"loops must be at least 1, and the fade from 0 to {LONGEST_FADE_SECONDS} seconds"
        )
    report = Report(warnings=audio.warnings)
    loop = audio.loop if audio.loop and audio.loop.end <= audio.intact_sample_count else None
    report.leave_out("loops in the missing part", loop is not audio.loop)
    if loops and not loop:
        report.warn("the audio has no loop, so it plays once")
    if key and not audio.encrypted:
        report.warn("the audio is not encrypted, so the key is not used")
    count, fade = audio.intact_sample_count, round(fade_seconds * audio.sample_rate)
    if loops and loop:
        count = loop.start + loops * (loop.end - loop.start) + fade
    size = count * 2 * audio.channels
    with about_file(source_name(audio._source)):
        seconds = max(count, 0 if audio._whole else audio.sample_count) // audio.sample_rate
        limits.enforce("audio_minutes", -(-seconds // 60), f"it announces {seconds // 60:,} minutes of audio")
        if size > _MAX_DATA:
            raise LimitError("the decoded audio would pass 4 GiB, which is all that a WAV file holds")
        if not count:
            raise FormatError.at(audio.data_start, "the file is cut short before any audio")

    decoded = blocks(audio, key, (loops or 0) if loop else 0, fade)
    first = next(decoded)  # a missing or wrong key shows before anything is written
    with writer.stream(destination) as stream:
        stream.write(_header(audio, size, None if loops else loop))
        done = 0
        for block in chain([first], decoded):
            done += stream.write(block)
            if progress:
                progress(done, size)
    summary = (
        f"{counted(audio.channels, 'channel')}, {audio.sample_rate:,} Hz, {clock(count / audio.sample_rate)}"
    )
    report.changes.append(summary + (", loop marked" if loop and not loops else ""))
    return report


def _chunk(kind: bytes, size: int) -> bytes:
    return bytes(structs.WAV_CHUNK.build({"kind": kind, "size": size}))


def _header(audio: Audio, size: int, loop: Loop | None) -> bytes:
    block_size = 2 * audio.channels
    wav_format = {
        "tag": structs.WAV_EXTENSIBLE if audio.channels > 2 else 1,
        "channels": audio.channels,
        "sample_rate": audio.sample_rate,
        "bytes_per_second": audio.sample_rate * block_size,
        "block_size": block_size,
    }
    chunks = {b"fmt ": structs.WAV_FORMAT.build(wav_format)}
    if loop:
        period = round(1e9 / audio.sample_rate)
        sampler = {"nanoseconds_per_sample": period, "start": loop.start, "last": loop.end - 1}
        chunks[b"smpl"] = structs.WAV_SAMPLER.build(sampler)
    head = b"".join(
        [b"WAVE", *(_chunk(kind, len(data)) + data for kind, data in chunks.items()), _chunk(b"data", size)]
    )
    return _chunk(b"RIFF", len(head) + size) + head


def blocks(audio: Audio, key: tuple[int, int, int] | None, loops: int, fade_samples: int) -> Iterator[bytes]:
    """The decoded audio, as blocks of interleaved little-endian 16-bit samples.

    With `loops`, the loop plays that often and then goes on while it fades.
    """
    with opened(audio._source) as stream:
        if audio.codec == "ahx":
            from aodix.cri.mpeg import decode_ahx

            yield from decode_ahx(audio, stream)
            return
        decoder = Decoder(audio, stream, key)
        if not (loops and audio.loop):
            yield from decoder.stretch(0, audio.intact_sample_count)
            return
        start, end = audio.loop.start, audio.loop.end
        yield from decoder.stretch(0, start)
        for _ in range(loops):
            yield from decoder.stretch(start, end)
        left = fade_samples
        while left:
            for pcm in decoder.stretch(start, min(end, start + left)):
                yield _faded(pcm, audio.channels, left, fade_samples)
                left -= len(pcm) // (2 * audio.channels)


def _faded(pcm: bytes, channels: int, left: int, length: int) -> bytes:
    samples = little_endian(array("h", pcm))
    faded = (round(sample * (left - 1 - index // channels) / length) for index, sample in enumerate(samples))
    return little_endian(array("h", faded)).tobytes()
