"""A quick, seeded share of the fuzzing."""

import random

import pytest

from tests.helpers.fuzz_targets import TARGETS, seeds

EDGES = [
    b"\0",
    b"\1",
    b"\x7f",
    b"\x80",
    b"\xff",
    b"\xff\xff\xff\x7f",
    b"\0\0\0\x80",
    b"\xff" * 4,
    bytes(4),
    b"-1",
    b"9" * 12,
]


def mutated(rng, data):
    for _ in range(rng.randint(1, 3)):
        at, piece = rng.randrange(len(data) + 1), rng.choice([*EDGES, rng.randbytes(1), rng.randbytes(3)])
        removed = rng.choices([len(piece), 0, 9, len(data)], [16, 1, 1, 1])[0]
        data = data[:at] + piece + data[at + removed :]
    return data


@pytest.mark.parametrize("name", TARGETS)
def test_damaged_input_loads_whole_or_is_refused(name):
    rng = random.Random(name)
    for data in [*seeds(name), *(mutated(rng, rng.choice(seeds(name))) for _ in range(80))]:
        TARGETS[name](data)
