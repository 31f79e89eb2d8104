"""The programs in the extended region, to the instances that they belong to."""

from collections.abc import Mapping, Sequence
from itertools import islice, product
from typing import NamedTuple

from aodix.adx import structs
from aodix.adx.bank_sizes import LEFT_OVER_BYTES, Bank, bank_sizes, oddness_of
from aodix.adx.fields import read_program
from aodix.model.instance import Instance, Program, ProgramsState

_MOST_GUESSES = 729


class ReadBanks(NamedTuple):
    """What the extended region showed: the `trailing` bytes after its programs, and the labels of the instances
    whose programs are `cut` short, or whose entries in the shape table are `overwritten`."""

    trailing: bytes
    cut: list[str]
    overwritten: list[str]


def read_banks(
    data: bytes,
    at: int,
    instances: list[Instance],
    flags: Mapping[int, int],
    shapes: Sequence[tuple[int, ...]],
    lost: Sequence[int],
    encoding: str | None,
) -> ReadBanks:
    """Gives `instances` their programs."""
    slots = {instance.slot: instance for instance in instances}
    overwritten = {
        slot
        for slot, each in slots.items()
        if flags[slot] != structs.FLAG_LEGACY and shapes[slot][::2] != (each.outputs, each.parameters)
    }
    counts = {slot: 1 if slot in overwritten else shapes[slot][1] for slot in slots}
    banks = {
        slot: Bank.of(flags[slot], counts[slot], each.parameters, each.unique_id, each.program)
        for slot, each in slots.items()
    }
    banks = _with_lost_banks(data, at, banks, shapes, lost)
    sizes = _sizes(data, at, banks, overwritten)
    cut = []
    for (slot, bank), size in zip(banks.items(), sizes, strict=True):
        if instance := slots.get(slot):
            end = min(at + size * bank.record_size, len(data) - bank.record_size + 1)
            records = (data[start : start + bank.record_size] for start in range(at, end, bank.record_size))
            parsed = (structs.PROGRAM.parse(record, parameters=instance.parameters) for record in records)
            programs = [read_program(each, encoding) for each in parsed]
            _complete(instance, flags[slot], counts[slot], programs, size)
            if len(programs) < size:
                cut.append(instance.label)
        at += size * bank.record_size
    return ReadBanks(data[at:], cut, [slots[slot].label for slot in sorted(overwritten)])


def _sizes(data: bytes, at: int, banks: dict[int, Bank], overwritten: set[int]) -> list[int]:
    """The records of each bank. Adds to `overwritten` the slots whose count alone turns out to be wrong."""
    listed = list(banks.values())
    sizes = bank_sizes(data, at, listed)

    def fits(sizes: list[int]) -> bool:
        return at + sum(size * bank.record_size for size, bank in zip(sizes, listed, strict=True)) == len(
            data
        )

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
    data: bytes, at: int, banks: dict[int, Bank], shapes: Sequence[tuple[int, ...]], lost: Sequence[int]
) -> dict[int, Bank]:
    """A lost record took its flag with it, so its share of the region is whatever makes the rest fit."""
    if not lost:
        return banks
    choices = [
        dict.fromkeys(
            Bank.of(flag, shapes[slot][1], shapes[slot][2], -1 - slot, 0) for flag in structs.EXTENDED_FLAGS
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


def _complete(instance: Instance, flag: int, count: int, more: list[Program], expected: int) -> None:
    # Set directly, since assigning would build the validators that reading otherwise never needs.
    values = instance.__dict__
    if flag == structs.FLAG_PROGRAMS:
        instance.programs.extend(more)
        # Several programs show their own count, unless some are lost.
        values["program_count"] = min(expected + 1, 255) if len(more) < expected else None if more else 1
    elif flag == structs.FLAG_NO_PROGRAMS and more:
        values["state"] = ProgramsState.model_construct(programs=more)
        values["program_count"] = -1 if count == 255 else count
        if count not in (0, 255):
            instance.raw["flag"] = bytes([flag])
    else:
        values["program_count"] = count
