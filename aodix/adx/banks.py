"""The programs in the extended region, to the instances that they belong to."""

from collections.abc import Mapping, Sequence
from itertools import islice, product
from typing import NamedTuple

from construct import Container

from aodix import structs
from aodix.adx.bank_sizes import LEFT_OVER_BYTES, Bank, bank_sizes, bytes_of, oddness_of
from aodix.adx.fields import read_program
from aodix.adx.layout.evidence import StoredShape
from aodix.files.formats import PROJECT_START
from aodix.model.instance import Program
from aodix.model.storage import EXTENDED_FLAGS, FLAG_LEGACY

_MOST_GUESSES = 729


class ReadBank(NamedTuple):
    """The `programs` of one instance in the extended region. They are fewer than `expected` in a cut file."""

    programs: list[Program]
    expected: int
    stored_count: int
    shape_is_overwritten: bool


class ReadBanks(NamedTuple):
    """All the programs in the extended region, and the `trailing` bytes after the last whole one."""

    by_slot: dict[int, ReadBank]
    trailing: bytes = b""


def read_banks(
    data: bytes,
    at: int,
    records: Mapping[int, Container],
    shapes: Sequence[StoredShape],
    lost: Sequence[int],
    encoding: str | None,
) -> ReadBanks:
    """Read the programs of the extended region, which start at `at`.

    `records` are the instance records by slot. The `lost` slots held an instance whose record is gone.
    """
    overwritten = {
        slot
        for slot, each in records.items()
        if each.flag != FLAG_LEGACY
        and (shapes[slot].outputs, shapes[slot].parameters) != (each.outputs, each.parameters)
    }
    counts = {slot: 1 if slot in overwritten else shapes[slot].programs for slot in records}
    banks = {
        slot: Bank.of(each.flag, counts[slot], each.parameters, each.unique_id, each.program or 0)
        for slot, each in records.items()
    }
    # A recovery tool may have run on into the next project, whose tables could pass for programs.
    own = data[: neighbour.start()] if (neighbour := PROJECT_START.search(data, at)) else data
    banks = _with_lost_banks(own, at, banks, shapes, lost)
    sizes = _sizes(own, at, banks, overwritten)
    found, cut_program = {}, b""
    for (slot, bank), size in zip(banks.items(), sizes, strict=True):
        stored, at = own[at : at + size * bank.record_size], at + size * bank.record_size
        if slot in records:
            whole, parameters = len(stored) // bank.record_size, records[slot].parameters
            parsed = structs.PROGRAM[whole].parse(stored, parameters=parameters)
            programs = [read_program(each, encoding) for each in parsed]
            found[slot] = ReadBank(programs, size, counts[slot], slot in overwritten)
            cut_program += stored[whole * bank.record_size :]
    return ReadBanks(found, cut_program + data[min(at, len(own)) :])


def _sizes(data: bytes, at: int, banks: dict[int, Bank], overwritten: set[int]) -> list[int]:
    """The number of records in each bank.

    Slots whose stored count turns out to be wrong, though the rest of their shape is right, are added to
    `overwritten`.
    """
    listed = list(banks.values())
    sizes = bank_sizes(data, at, listed)

    def fits(sizes: list[int]) -> bool:
        return at + bytes_of(listed, sizes) == len(data)

    if not overwritten and fits(sizes):
        return sizes
    from aodix.adx.bank_search import searched_sizes

    if overwritten:
        found = searched_sizes(data, at, listed, [n for n, slot in enumerate(banks) if slot in overwritten])
        if fits(found) or not fits(freely := searched_sizes(data, at, listed, range(len(listed)))):
            return found
        return freely
    # A file that is cut or padded does not fit either, but its records read well where the counts put them.
    oddness = oddness_of(data, at, listed, sizes)
    found = searched_sizes(data, at, listed, range(len(listed))) if oddness else sizes
    if not fits(found) or oddness_of(data, at, listed, found) + LEFT_OVER_BYTES > oddness:
        return sizes
    overwritten.update(
        s for s, old, new in zip(banks, sizes, found, strict=True) if old != new and banks[s].unique_id >= 0
    )
    return found


def _with_lost_banks(
    data: bytes, at: int, banks: dict[int, Bank], shapes: Sequence[StoredShape], lost: Sequence[int]
) -> dict[int, Bank]:
    """The banks, with a guessed one added for each lost slot.

    A lost record took its flag with it, so its share of the region is whatever makes the rest fit.
    """
    if not lost:
        return banks
    choices = [
        dict.fromkeys(
            Bank.of(flag, shapes[slot].programs, shapes[slot].parameters, -1 - slot, 0)
            for flag in EXTENDED_FLAGS
        )
        for slot in lost
    ]

    def misfit(guess: dict[int, Bank]) -> int:
        listed = list(guess.values())
        spare = len(data) - at - sum(bank.record_size * bank.fewest for bank in listed)
        return (LEFT_OVER_BYTES if spare else 0) + oddness_of(
            data, at, listed, [bank.fewest for bank in listed]
        )

    guesses = (
        banks | dict(zip(lost, guess, strict=True)) for guess in islice(product(*choices), _MOST_GUESSES)
    )
    return min((dict(sorted(guess.items())) for guess in guesses), key=misfit)
