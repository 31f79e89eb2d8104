"""The waveforms of AHX: a set of 45 waves, in 63 strengths of filtering. Each is computed when first needed."""

from array import array
from bisect import bisect_right
from functools import cache
from itertools import accumulate

PLAIN_SET, LAST_SET = 32, 63
SET_SIZE = 6520
TRIANGLES, SAWTOOTHS, SQUARES, NOISE = 0, 252, 504, 4600
SQUARE_SIZE = 128

_LENGTHS = (4, 8, 16, 32, 64, 128)
_SQUARE_WIDTHS, _NOISE_SIZE = 32, 1920
_NOISE_SEED = 0x41595321
_LOWEST, _HIGHEST = -128, 127
_STARTS = (0, *accumulate([*_LENGTHS, *_LENGTHS, *[SQUARE_SIZE] * _SQUARE_WIDTHS, _NOISE_SIZE]))


def stretch(filter_set: int, offset: int, length: int) -> bytes:
    """Signed samples of a set. The sets follow each other, so an offset past one set reaches into the next."""
    further, offset = divmod(offset, SET_SIZE)
    number = bisect_right(_STARTS, offset) - 1
    found = _wave(filter_set + further, number)[offset - _STARTS[number] :][:length]
    if len(found) < length:
        found += stretch(filter_set + further, offset + len(found), length - len(found))
    return found


def noise(filter_set: int) -> bytes:
    """The last wave of a set."""
    return _wave(filter_set, len(_STARTS) - 2)


def rotated_right(word: int, bits: int) -> int:
    """A 32-bit word, rotated right by so many bits."""
    return (word >> bits | word << (32 - bits)) & 0xFFFFFFFF


@cache
def _wave(filter_set: int, number: int) -> bytes:
    if filter_set == PLAIN_SET:
        return array("b", _plain_waves()[number]).tobytes()
    low_pass, high_pass = _filtered((filter_set - 1) % PLAIN_SET, number)
    return low_pass if filter_set < PLAIN_SET else high_pass


@cache
def _plain_waves() -> list[list[int]]:
    triangles = [[_triangle(512 * index // length) for index in range(length)] for length in _LENGTHS]
    sawtooths = [[_LOWEST + index * (256 // (length - 1)) for index in range(length)] for length in _LENGTHS]
    squares = [
        [_LOWEST] * (SQUARE_SIZE - 2 * width) + [_HIGHEST] * 2 * width
        for width in range(1, _SQUARE_WIDTHS + 1)
    ]
    return [*triangles, *sawtooths, *squares, _noise()]


def _triangle(phase: int) -> int:
    """The triangle wave's sample at a `phase`, which is in 512ths of a cycle."""
    if phase <= 128:
        return min(phase, _HIGHEST)
    return 256 - phase if phase <= 384 else phase - 512


def _noise() -> list[int]:
    samples, state = [], _NOISE_SEED
    for _ in range(_NOISE_SIZE):
        if state & 0x100:
            samples.append(_LOWEST if state & 0x8000 else _HIGHEST)
        else:
            samples.append((state + 128) % 256 - 128)
        first = rotated_right(state, 5) ^ 0x9A
        second = rotated_right(first, 30)
        state = rotated_right(second ^ (first + second) % 0x10000, 3)
    return samples


@cache
def _filtered(strength: int, number: int) -> tuple[bytes, bytes]:
    """The low and the high output of a state-variable filter, in 16.16 fixed point, on its fourth run."""
    cutoff, wave = 25 + 9 * strength, [sample << 16 for sample in _plain_waves()[number]]
    bottom, top, beyond = _LOWEST << 16, _HIGHEST << 16, (_HIGHEST + 1) << 16
    low = band = 0
    lows, highs = [], []
    for is_settled in (False, False, False, True):
        if is_settled:
            low, band = low & ~0xFF, band & ~0xFF
        for sample in wave:  # a function for the clipping would double the time
            high = sample - band - low
            high = bottom if high < bottom else high if high < beyond else top
            band += cutoff * (high >> 8)
            band = bottom if band < bottom else band if band < beyond else top
            low += cutoff * (band >> 8)
            low = bottom if low < bottom else low if low < beyond else top
            if is_settled:
                lows.append(low >> 16)
                highs.append(high >> 16)
    return array("b", lows).tobytes(), array("b", highs).tobytes()
