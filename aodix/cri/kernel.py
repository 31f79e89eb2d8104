"""The inner loop of ADX decoding. `_kernel.c` is the same in C, and is used where it was compiled."""

import sys
from array import array
from typing import NamedTuple

from aodix.cri.structs import FRAME_SAMPLES, FRAME_SIZE

_END_MARKER = 0x8001
_FIXED_FILTERS = [(0, 0), (3840, 0), (7360, -3328), (6272, -3520), *[(0, 0)] * 4]
_NIBBLES = [((byte >> 4 ^ 8) - 8, (byte & 15 ^ 8) - 8) for byte in range(256)]


class Settings(NamedTuple):
    """What decoding needs to know of a file. `k1` and `k2` are the coefficients of its filter."""

    channels: int
    encoding: int
    rounds_separately: bool  # version 3 rounds each of the two products
    k1: int
    k2: int
    key_mask: int  # the bits of a scale that the right key clears; 0 if not encrypted
    multiplier: int
    increment: int


def decode(data: bytes, state: "array[int]", settings: Settings, /) -> tuple[bytes, int]:
    """Decode whole groups of frames. Returns interleaved samples, and the first impossible frame or -1.

    `state` holds each channel's two latest samples, then the running key. It is updated in place.
    """
    channels = settings.channels
    decoded = [array("h") for _ in range(channels)]
    for index in range(len(data) // FRAME_SIZE):
        frame = data[index * FRAME_SIZE : (index + 1) * FRAME_SIZE]
        if not (parameters := _frame_parameters(frame, state, settings)):
            return b"", index
        scale, k1, k2 = parameters
        channel = index % channels
        h1, h2 = state[2 * channel : 2 * channel + 2]
        append, separately = decoded[channel].append, settings.rounds_separately
        for byte in frame[2:]:
            for nibble in _NIBBLES[byte]:
                sample = nibble * scale + (
                    (k1 * h1 >> 12) + (k2 * h2 >> 12) if separately else k1 * h1 + k2 * h2 >> 12
                )
                h2, h1 = h1, -32768 if sample < -32768 else 32767 if sample > 32767 else sample
                append(h1)
        state[2 * channel], state[2 * channel + 1] = h1, h2
    interleaved = array("h", bytes(len(data) // FRAME_SIZE * FRAME_SAMPLES * 2))
    for channel, samples in enumerate(decoded):
        interleaved[channel::channels] = samples
    return little_endian(interleaved).tobytes(), -1


def _frame_parameters(frame: bytes, state: "array[int]", settings: Settings) -> tuple[int, int, int] | None:
    word = frame[0] << 8 | frame[1]
    if settings.key_mask:
        plain = word ^ state[-1]
        state[-1] = (state[-1] * settings.multiplier + settings.increment) & 0x7FFF
        if plain & settings.key_mask and any(frame) and not (word == _END_MARKER and not any(frame[4:])):
            return None
        scale = (plain & 0x1FFF) + 1
    elif settings.encoding == 2:
        return (word & 0x1FFF) + 1, *_FIXED_FILTERS[word >> 13]
    elif word == _END_MARKER:
        scale = 0
    elif settings.encoding == 3:
        scale = (word ^ 0x8000) - 0x8000 + 1
    elif word <= 12:
        scale = 1 << 12 - word
    else:
        return None
    return scale, settings.k1, settings.k2


def little_endian(samples: "array[int]") -> "array[int]":
    """Swaps between this machine's byte order and WAV's, in place."""
    if sys.byteorder == "big":
        samples.byteswap()
    return samples
