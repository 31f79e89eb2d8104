"""The programs in the extended region, to the instances that they belong to."""

from collections.abc import Mapping, Sequence
from itertools import islice, product

from aodix.adx import structs
from aodix.adx.bank_sizes import Bank, bank_sizes, oddness_of
from aodix.adx.fields import read_program
from aodix.model.instance import Instance, Program, ProgramsState

_MOST_GUESSES = 729


def read_banks(
    data: bytes,
    at: int,
    instances: list[Instance],
    flags: Mapping[int, int],
    shapes: Sequence[tuple[int, ...]],
    lost: Sequence[int],
    encoding: str | None,
) -> tuple[bytes, list[str]]:
    """Completes `instances`. Returns the bytes after the programs, and the instances that miss some."""
    slots = {instance.slot: instance for instance in instances}
    banks = {
        slot: Bank.of(flags[slot], shapes[slot][1], each.parameters, each.unique_id, each.program)
        for slot, each in slots.items()
    }
    banks = _with_lost_banks(data, at, banks, shapes, lost)
    cut = []
    for (slot, bank), size in zip(banks.items(), bank_sizes(data, at, list(banks.values())), strict=True):
        if instance := slots.get(slot):
            starts = range(
                at, min(at + size * bank.record_size, len(data) - bank.record_size + 1), bank.record_size
            )
            records = (data[start : start + bank.record_size] for start in starts)
            parsed = (structs.PROGRAM.parse(record, parameters=instance.parameters) for record in records)
            _complete(
                instance,
                flags[slot],
                shapes[slot][1],
                [read_program(each, encoding) for each in parsed],
                size,
            )
            cut += [instance.label] * (len(starts) < size)
        at += size * bank.record_size
    return data[at:], cut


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
        return 3 * bool(spare) + oddness_of(data, at, listed, [bank.fewest for bank in listed])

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
