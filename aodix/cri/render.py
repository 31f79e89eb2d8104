"""The sound as blocks of samples: once through, or looped and faded."""

from array import array
from collections.abc import Iterator

from aodix.cri.adpcm import Decoder
from aodix.cri.kernel import little_endian
from aodix.cri.model import Audio
from aodix.files.sources import opened


def blocks(audio: Audio, key: tuple[int, int, int] | None, loops: int, fade_samples: int) -> Iterator[bytes]:
    """With `loops`, the loop plays that often and then goes on while it fades."""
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
