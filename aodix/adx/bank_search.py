"""Finds how many programs each instance has where the shape table, which counts them, is overwritten.

Aodix asks each plugin instead, so such a file plays. We can only look for the sizes at which every record
reads as a name and values, and the last one ends with the file.
"""

from collections.abc import Collection, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from aodix.adx.bank_sizes import Bank, is_usual_size, record_oddness
from aodix.model.storage import COUNT_WRAP as WRAP

_MOST_PROGRAMS = 4 * WRAP
_MOST_STEPS, _BEAM = 400_000, 200
_GIVE_UP = 12  # the oddness of one bank, past which it has surely run into another's records
_BLANK_NAME = 0.02
_UNUSUAL_SIZE = 0.5
_UNLIKE_TWIN = 2.0
_PROGRAM_IN_USE_MISSING = 2.0
_ENDS_ELSEWHERE = 3.0


class _BankReading(NamedTuple):
    cost: float
    sizes: tuple[int, ...]


def searched_sizes(data: bytes, start: int, banks: Sequence[Bank], uncounted: Collection[int]) -> list[int]:
    """Search for the likeliest number of records in each bank.

    `uncounted` are the indexes of the banks whose stored count is lost.
    """
    steps_left = _MOST_STEPS

    @cache
    def cost_of(at: int, size: int) -> float:
        return record_oddness(data, at, size) + (0 if data[at] else _BLANK_NAME)

    def endings(bank: Bank, at: int, *, is_counted: bool) -> Iterator[tuple[int, float]]:
        """Each size that the bank may have from `at`, with what its records cost."""
        nonlocal steps_left
        fitting = max(len(data) - at, 0) // bank.record_size
        if is_counted or not bank.can_wrap:
            wraps = range(bank.fewest + WRAP, fitting + 1, WRAP) if bank.can_wrap else ()
            yield from ((size, 0.0) for size in (bank.fewest, *wraps[:3]))
            return
        cost = 0.0
        for size in range(min(fitting, _MOST_PROGRAMS) + 1):
            yield size, cost
            steps_left -= 1
            if size == fitting or cost > _GIVE_UP or steps_left < 0:
                return
            cost += cost_of(at + size * bank.record_size, bank.record_size)

    readings = {start: _BankReading(0.0, ())}
    for index, bank in enumerate(banks):
        twin = next((n for n in range(index) if banks[n].unique_id == bank.unique_id), None)
        following: dict[int, _BankReading] = {}
        for at, before in sorted(readings.items(), key=lambda item: item[1].cost)[:_BEAM]:
            for size, cost in endings(bank, at, is_counted=index not in uncounted):
                total = (
                    before.cost + cost + _size_cost(bank, size, None if twin is None else before.sizes[twin])
                )
                end = at + size * bank.record_size
                if end not in following or total < following[end].cost:
                    following[end] = _BankReading(total, (*before.sizes, size))
        readings = following

    def final_cost(end: int) -> float:
        unexplained = abs(len(data) - end)
        return readings[end].cost + (
            _ENDS_ELSEWHERE + _GIVE_UP * unexplained / (len(data) - start + 1) if unexplained else 0
        )

    return list(readings[min(readings, key=final_cost)].sizes)


def _size_cost(bank: Bank, size: int, twins_size: int | None) -> float:
    if not bank.can_wrap:
        return 0.0
    cost = 0.0 if is_usual_size(size) else _UNUSUAL_SIZE
    if twins_size not in (None, size):
        cost += _UNLIKE_TWIN
    if bank.program > size:
        cost += _PROGRAM_IN_USE_MISSING
    return cost
