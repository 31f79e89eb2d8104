"""How often legacy layouts are read right: `python -m benchmarks.layout_accuracy [FIRST_SEED [PROJECTS]]`.

The parts with real plugin states need the corpus in ../shared.
"""

import sys
import time
from functools import partial
from pathlib import Path

import aodix
from tests.helpers.generated import judge
from tests.helpers.generated_real import judge_salvage, real_project

CORPUS = Path(__file__).resolve().parents[2] / "shared" / "corpus"


def show(title: str, tally: dict[str, int]) -> None:
    print(
        title,
        *(f"  {what}: {n:,} ({n / tally['instances']:.3%})" for what, n in tally.items()),
        sep="\n",
        flush=True,
    )


def slowest_reading(seeds: range) -> float:
    seconds = []
    for seed in seeds:
        data = real_project(CORPUS, seed, 40)[0]
        start = time.perf_counter()
        aodix.load(data)
        seconds.append(time.perf_counter() - start)
    return max(seconds)


if __name__ == "__main__":
    first, count = [*map(int, sys.argv[1:]), *(3_000_000, 3000)[len(sys.argv) - 1 :]]
    seeds = range(first, first + count)
    show("Awkward plugins", judge(seeds))
    if not CORPUS.is_dir():
        sys.exit("the rest needs the corpus")
    show("Real states, with oddities", judge(seeds, partial(real_project, CORPUS)))
    print(f"  the slowest of {count // 10} projects of 40 instances: {slowest_reading(seeds[::10]):.2f} s")
    show("Real states, damaged", judge_salvage(CORPUS, seeds[::10]))
