"""How many program records each instance has in the extended region.

The count is stored modulo 256, so the region's size, and failing that its content, must tell the rest.
"""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from aodix.model.storage import COUNT_WRAP as WRAP
from aodix.model.storage import FLAG_NO_PROGRAMS, FLAG_PROGRAMS
from aodix.model.values import NAME_SIZE
from aodix.structs import PROGRAM

_MAX_STEPS = 200_000
_MAX_FITS = 150
_MOST_WRAPS_SEEN = 8
_BYTES_LOOKED_AT = 256
_TOP_BYTE_OF_ONE = 0x3F  # a float with a higher one is outside 0 to 1
LEFT_OVER_BYTES = 3  # in oddness
_CONTROL_IN_NAME = re.compile(rb"[^\0]*?[\x01-\x1f]")


class Bank(NamedTuple):
    """What is known of one instance's program records in the extended region, before they are read.

    It has `fewest` records, or if it `can_wrap` any multiple of 256 more. `program` is the one in use.
    """

    record_size: int
    fewest: int
    can_wrap: bool
    unique_id: int
    program: int

    @classmethod
    def of(cls, flag: int, stored_count: int, parameters: int, unique_id: int, program: int) -> "Bank":
        """The bank of an instance with this flag, and this count in the table of shapes."""
        # Program 0 is in the instance's own record.
        fewest = (stored_count - 1) % WRAP if flag == FLAG_PROGRAMS else int(flag == FLAG_NO_PROGRAMS)
        return cls(PROGRAM.sizeof(parameters=parameters), fewest, flag == FLAG_PROGRAMS, unique_id, program)


def bank_sizes(data: bytes, start: int, banks: list[Bank]) -> list[int]:
    """The number of records that each bank has from `start`. In a cut file they reach past the end."""
    sizes = _sizes_that_fit(data, start, banks)
    return _sizes_before_a_cut(data, start, banks, sizes) or sizes


def bytes_of(banks: list[Bank], sizes: list[int]) -> int:
    """The number of bytes that the banks take, with `sizes` records each."""
    return sum(size * bank.record_size for size, bank in zip(sizes, banks, strict=True))


def is_usual_size(size: int) -> bool:
    """Whether a bank of `size` records gives its plugin a round number of programs."""
    programs = size + 1  # the first is in the instance's own record
    return programs.bit_count() == 1 or programs % 10 == 0


def _sizes_before_a_cut(data: bytes, start: int, banks: list[Bank], fitting: list[int]) -> list[int] | None:
    """The sizes that the banks had before the file was cut, or None if nothing suggests a cut.

    The sign of a cut is that the bytes after the `fitting` records read as further programs: a count has wrapped.
    """
    end, room = start + bytes_of(banks, fitting), len(data) - start
    if end >= len(data) or not banks:
        return None
    units = _spare_bytes(data, start, banks) // WRAP + max(bank.record_size for bank in banks)
    too_long = (
        sizes for _, sizes in islice(_fits(banks, units), 20 * _MAX_FITS) if bytes_of(banks, sizes) > room
    )
    readings = [
        (
            oddness_of(data, start, banks, sizes),
            -sum(map(is_usual_size, sizes)),
            bytes_of(banks, sizes),
            sizes,
        )
        for sizes in islice(too_long, _MAX_FITS)
        if _ends_in_programs(data, start, end, banks, sizes)
    ]
    if not readings:
        return None
    oddness, _, _, likeliest = min(readings)
    return likeliest if oddness <= oddness_of(data, start, banks, fitting) else None


def _spare_bytes(data: bytes, start: int, banks: list[Bank]) -> int:
    """The number of bytes that follow the banks if no count has wrapped around."""
    return len(data) - start - bytes_of(banks, [bank.fewest for bank in banks])


def _ends_in_programs(data: bytes, at: int, since: int, banks: list[Bank], sizes: list[int]) -> bool:
    """Whether there are whole records from `since` on, and the first and last of each bank look like programs."""
    verdicts = []
    for bank, size in zip(banks, sizes, strict=True):
        starts = range(
            at, min(at + size * bank.record_size, len(data) - bank.record_size + 1), bank.record_size
        )
        starts = starts[max(-(at - since) // bank.record_size, 0) :]
        verdicts += [_is_program(data, each, bank.record_size) for each in (*starts[:2], *starts[-2:])]
        at += size * bank.record_size
    return bool(verdicts) and all(verdicts)


def _is_program(data: bytes, at: int, size: int) -> bool:
    return any(data[at : at + size]) and 0 in data[at : at + NAME_SIZE] and not record_oddness(data, at, size)


def _sizes_that_fit(data: bytes, start: int, banks: list[Bank]) -> list[int]:
    spare = _spare_bytes(data, start, banks)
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
    """The lists of record counts that fit in `units` spare units of 256 bytes, each with the units left over.

    The stored counts come first.
    """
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
    """How many signs there are that `sizes` are the wrong numbers of records for the banks at `at`."""
    oddness = 0
    size_by_id: dict[int, int] = {}
    for bank, size in zip(banks, sizes, strict=True):
        if bank.can_wrap:
            if bank.program > size:
                oddness += 1
            if size_by_id.setdefault(bank.unique_id, size) != size:
                oddness += 1
        # Each further 256 programs must begin as programs do, for what follows a project can be anything.
        for index in {*range(0, size, max(1, size // 8)), *range(bank.fewest, size, WRAP)[:_MOST_WRAPS_SEEN]}:
            record = at + index * bank.record_size
            if record + bank.record_size > len(data):
                continue
            oddness += record_oddness(data, record, bank.record_size)
            oddness += index >= bank.fewest and not any(data[record : record + bank.record_size])
        at += size * bank.record_size
    return oddness
