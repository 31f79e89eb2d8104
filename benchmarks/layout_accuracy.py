"""How often legacy layouts are read right: `python -m benchmarks.layout_accuracy [FIRST_SEED [PROJECTS]]`."""

import sys

from tests.generated import judge

if __name__ == "__main__":
    first, count = [*map(int, sys.argv[1:]), *(1_000_000, 3000)[len(sys.argv) - 1 :]]
    tally = judge(range(first, first + count))
    for outcome, number in tally.items():
        print(f"{outcome}: {number:,} ({number / tally['instances']:.3%})")
