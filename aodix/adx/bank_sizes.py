"""How many program records each instance has in the extended region.

The count is stored modulo 256, so the region's size, and failing that its content, must tell the rest.
"""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from aodix.adx.structs import FLAG_NO_PROGRAMS, FLAG_PROGRAMS
from aodix.model.values import NAME_SIZE

WRAP = 256
_MAX_STEPS = 200_000
_MAX_FITS = 150
_BYTES_LOOKED_AT = 256
_TOP_BYTE_OF_ONE = 0x3F  # a float with a higher one is outside 0 to 1
LEFT_OVER_BYTES = 3  # in oddness
_CONTROL_IN_NAME = re.compile(rb"[^\0]*?[\x01-\x1f]")


class Bank(NamedTuple):
    record_size: int
    fewest: int
    can_wrap: bool
    unique_id: int
    program: int

    @classmethod
    def of(cls, flag: int, stored_count: int, parameters: int, unique_id: int, program: int) -> "Bank":
        # Program 0 is in the instance's own record.
        fewest = (stored_count - 1) % WRAP if flag == FLAG_PROGRAMS else int(flag == FLAG_NO_PROGRAMS)
        return cls(NAME_SIZE + 4 * parameters, fewest, flag == FLAG_PROGRAMS, unique_id, program)


def bank_sizes(data: bytes, start: int, banks: list[Bank]) -> list[int]:
    spare = len(data) - start - sum(bank.record_size * bank.fewest for bank in banks)
    if spare < 0:
        return [bank.fewest for bank in banks]
    # Unknown bytes may follow the programs, so both the simplest and the fullest readings are weighed.
    fits = list(islice(_fits(banks, spare // WRAP), 20 * _MAX_FITS))
    fits[_MAX_FITS:] = sorted(fits[_MAX_FITS:], key=lambda fit: fit[0])[:_MAX_FITS]
    if len(fits) == 1:
        return fits[0][1]
    return min(
        fits,
        key=lambda fit: (oddness_of(data, start, banks, fit[1]) + (LEFT_OVER_BYTES if fit[0] else 0), fit[0]),
    )[1]


def _fits(banks: list[Bank], units: int) -> Iterator[tuple[int, list[int]]]:
    """Record counts that fit, with the 256-byte units each leaves over: the stored counts first."""
    pending = [(0, units, [bank.fewest for bank in banks])]
    growing = [index for index, bank in enumerate(banks) if bank.can_wrap]
    steps = 0
    # Breadth first, since few plugins have over 256 programs.
    for first, left, sizes in pending:
        yield left, sizes
        for position in range(first, len(growing)):
            index = growing[position]
            steps += 1
            if banks[index].record_size <= left and steps < _MAX_STEPS // len(banks):
                grown = [*sizes[:index], sizes[index] + WRAP, *sizes[index + 1 :]]
                pending.append((position, left - banks[index].record_size, grown))


def record_oddness(data: bytes, at: int, size: int) -> int:
    """How many of a program's two parts, its name and its first values, do not look like one."""
    top_bytes = data[at + NAME_SIZE + 3 : at + min(size, _BYTES_LOOKED_AT) : 4]
    odd_name = _CONTROL_IN_NAME.match(data, at, at + NAME_SIZE) is not None
    return sum((odd_name, max(top_bytes, default=0) > _TOP_BYTE_OF_ONE))


def oddness_of(data: bytes, at: int, banks: list[Bank], sizes: list[int]) -> int:
    oddness = 0
    size_by_id: dict[int, int] = {}
    for bank, size in zip(banks, sizes, strict=True):
        if bank.can_wrap:
            if bank.program > size:
                oddness += 1
            if size_by_id.setdefault(bank.unique_id, size) != size:
                oddness += 1
        for index in range(0, size, max(1, size // 8)):
            record = at + index * bank.record_size
            oddness += record_oddness(data, record, bank.record_size)
            oddness += index > bank.fewest and not any(data[record : record + bank.record_size])
        at += size * bank.record_size
    return oddness
