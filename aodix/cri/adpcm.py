"""Decodes ADX frames block by block, bit for bit as vgmstream does."""

import math
from array import array
from collections.abc import Iterator
from typing import BinaryIO

from aodix.cri.kernel import Settings
from aodix.cri.model import Audio, Key
from aodix.cri.structs import FRAME_SAMPLES, FRAME_SIZE
from aodix.errors import FormatError, InvalidValueError
from aodix.support.messages import advised

try:
    from aodix.cri._kernel import decode
except ImportError:  # installed without a compiler
    from aodix.cri.kernel import decode

_BLOCK_FRAMES = 4096
_KEY_MASKS = {0: 0, 8: 0x6000, 9: 0x1000}


def coefficients(cutoff: int, sample_rate: int) -> tuple[int, int]:
    """The two coefficients of the prediction filter, for a cutoff frequency.

    Each step is rounded to single precision, since doubles give other values at some rates.
    """

    def single(value: float) -> float:
        return array("f", [value])[0]

    z = single(math.cos(single(2 * math.pi * cutoff / sample_rate)))
    a, b = single(math.sqrt(2) - z), single(math.sqrt(2) - 1)
    c = single(single(a - single(math.sqrt(single(single(a + b) * single(a - b))))) / b)
    return int(8192 * c), int(-4096 * single(c * c))


class Decoder:
    """Decodes, and decrypts, the frames of one ADX file."""

    def __init__(self, audio: Audio, stream: BinaryIO, key: tuple[int, int, int] | None) -> None:
        if audio.encrypted and key is None:
            raise FormatError.at(
                0x13, advised("the audio is encrypted", "give its key with --key START,MULT,ADD")
            )
        secret = Key(*key) if key and audio.encrypted else Key(0, 0, 0)
        if not all(0 <= number <= 0xFFFF for number in secret):
            raise InvalidValueError("each of its three numbers must be from 0 to 65535", place="key")
        self._audio = audio
        self._stream = stream
        self._settings = Settings(
            audio.channels,
            audio.encoding,
            audio.version == 3,
            *coefficients(audio.cutoff, audio.sample_rate),
            _KEY_MASKS[audio.flags],
            secret.multiplier,
            secret.increment,
        )
        history = audio.history or [(0, 0)] * audio.channels
        # The state at the start of each group that a stretch has begun or ended in.
        self._states = {0: array("i", [*(sample for pair in history for sample in pair), secret.start])}

    def stretch(self, start: int, end: int) -> Iterator[bytes]:
        """Decode the samples from `start` to `end`, in blocks.

        Each sample depends on all before it, so `start` must be 0 or the end of an earlier stretch.
        """
        channels = self._audio.channels
        group, state = start // FRAME_SAMPLES, self._states[start // FRAME_SAMPLES][:]
        whole_groups, groups = end // FRAME_SAMPLES, -(-end // FRAME_SAMPLES)
        while group < groups:
            count = min(_BLOCK_FRAMES // channels, whole_groups - group) or 1
            pcm = self._decode(group, count, state)
            first = group * FRAME_SAMPLES
            group += count
            if group == whole_groups:
                self._states[group] = state[:]
            yield pcm[max(start - first, 0) * 2 * channels : (end - first) * 2 * channels]

    def _decode(self, group: int, count: int, state: "array[int]") -> bytes:
        size = FRAME_SIZE * self._audio.channels
        offset = self._stream.seek(self._audio.data_start + group * size)
        pcm, bad_frame = decode(
            self._stream.read(count * size).ljust(count * size, b"\0"), state, self._settings
        )
        if bad_frame >= 0:
            cause = (
                "the key is wrong: it does not decrypt this frame"
                if self._audio.encrypted
                else "impossible scale"
            )
            raise FormatError.at(offset + bad_frame * FRAME_SIZE, cause)
        return pcm
