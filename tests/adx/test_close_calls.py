"""What is read of doubtful tables changes only when the search is retuned on purpose."""

import pytest

import aodix
from tests.helpers.close_calls import READINGS, case, reading

LINES = [line.split(" ", 1) for line in READINGS.read_text("ascii").splitlines()]
PARTS = 40


@pytest.mark.parametrize("part", range(PARTS))
def test_doubtful_tables_keep_their_reading(part):
    assert len(LINES) > 1000
    for seed, expected in LINES[part::PARTS]:
        assert reading(*case(int(seed))) == expected, f"seed {seed}"


@pytest.mark.parametrize("first", range(0, 120, 20))
def test_however_they_are_read_they_are_written_back(first):
    for seed in range(first, first + 20):
        data, facts = case(seed)
        assert aodix.load(data, plugin_facts=facts).to_bytes() == data, f"seed {seed}"
