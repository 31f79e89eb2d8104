"""Times whole processes. Needs a POSIX system, for peak memory."""

import statistics
import subprocess
import sys
import sysconfig
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

Command = Sequence[str | Path]

AODIX, AODIX2MIDI = (Path(sysconfig.get_path("scripts"), name) for name in ("aodix", "aodix2midi"))
FLOOR = [
    sys.executable,
    "-c",
    "import construct,mido;from pydantic import BaseModel;type('A',(BaseModel,),{})",
]

# A child's peak memory starts from its parent's, so a small process does the starting.
_STOPWATCH = """
import os, resource, sys, time
limit = int(sys.argv[1])
if limit: resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
start = time.perf_counter()
quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ, file_actions=quiet), 0)
print(time.perf_counter() - start, usage.ru_maxrss / 1024, os.waitstatus_to_exitcode(status), sum(usage[:2]))
"""


class Cost(NamedTuple):
    seconds: float
    mebibytes: float
    status: int = 0
    said: str = ""
    processor_seconds: float = 0


def run_once(command: Command, folder: Path, address_space: int = 0) -> Cost:
    stopwatch = [sys.executable, "-S", "-c", _STOPWATCH, str(address_space), *command]
    done = subprocess.run(stopwatch, cwd=folder, capture_output=True, text=True, check=True)
    seconds, mebibytes, status, processor_seconds = done.stdout.split()
    return Cost(float(seconds), float(mebibytes), int(status), done.stderr, float(processor_seconds))


def compare(
    commands: Sequence[Command],
    folder: Path,
    rounds: int,
    pick: Callable[[Iterable[float]], float] = statistics.median,
) -> list[Cost]:
    """Time and peak memory. The commands take turns, after one round to warm the caches."""
    runs = [[run_once(command, folder) for command in commands] for _ in range(rounds + 1)][1:]
    for cost in runs[0]:
        _require_success(cost)
    columns = zip(*runs, strict=True)
    return [
        Cost(
            pick(c.seconds for c in costs),
            max(c.mebibytes for c in costs),
            0,
            "",
            pick(c.processor_seconds for c in costs),
        )
        for costs in columns
    ]


class Spread(NamedTuple):
    """The median and the worst of some figures, and what gave the worst."""

    median: float
    worst: float
    worst_case: str

    @classmethod
    def of(cls, figures: Mapping[str, Sequence[float]]) -> "Spread":
        """Each case counts with the median of its runs. Of a single case, the worst is its worst run."""
        medians = {case: statistics.median(runs) for case, runs in figures.items()}
        worst = max(medians, key=medians.__getitem__)
        if len(figures) == 1:
            return cls(medians[worst], max(figures[worst]), "")
        return cls(statistics.median(medians.values()), medians[worst], worst)

    @property
    def judged(self) -> float:
        """What is held against a target: the worst input, but not a run that was only unlucky."""
        return self.worst if self.worst_case else self.median

    def cells(self, form: str) -> tuple[str, str]:
        case = f"`{self.worst_case}`" if self.worst_case else "one run"
        return form.format(self.median), f"{form.format(self.worst)} ({case})"


class Race(NamedTuple):
    """Commands against a baseline. The times are medians, and the memory is the highest peak."""

    ratios: Spread
    seconds: float
    base_seconds: float
    mebibytes: float


def race(
    cases: Mapping[str, Command],
    base: Command,
    folder: Path,
    rounds: int,
    units: Mapping[str, float] | None = None,
) -> Race:
    """Each run is set against the baseline's runs before and after it, since a shared machine changes its pace.

    A case's time is divided by its `units`, such as its number of files.
    """
    _require_success(run_once(next(iter(cases.values())), folder))  # this also warms the caches
    ratios: dict[str, list[float]] = {case: [] for case in cases}
    bases, times, mebibytes = [run_once(base, folder).seconds], [], 0.0
    for _ in range(rounds):
        for case, command in cases.items():
            _require_success(cost := run_once(command, folder))
            bases.append(run_once(base, folder).seconds)
            times.append(cost.seconds / (units or {}).get(case, 1))
            ratios[case].append(times[-1] / statistics.mean(bases[-2:]))
            mebibytes = max(mebibytes, cost.mebibytes)
    return Race(Spread.of(ratios), statistics.median(times), statistics.median(bases), mebibytes)


def _require_success(cost: Cost) -> None:
    if cost.status or "cannot be read" in cost.said:
        raise SystemExit(f"a measured command failed: {cost.said}")


def is_picked(work: str) -> bool:
    """Whether a row has one of the words on the benchmark's command line. Without any, every row is run."""
    return not sys.argv[1:] or any(word.lower() in work.lower() for word in sys.argv[1:])


class Table:
    """Prints Markdown rows as they come, and remembers whether a target was missed."""

    def __init__(self, *headings: str) -> None:
        self.missed = False
        print(f"\n| {' | '.join(headings)} |\n|{'---|' * len(headings)}")

    def row(self, *cells: str, met: bool = True) -> None:
        self.missed |= not met
        print(f"| {' | '.join(cells)}{'' if met else ' MISSED'} |", flush=True)


class RaceTable(Table):
    """A table of commands against a baseline, which run in `folder`."""

    def __init__(self, folder: Path) -> None:
        super().__init__("Work", "Time", "Baseline", "Median", "Worst", "Target", "Peak memory")
        self.folder = folder

    def race(
        self,
        work: str,
        cases: Mapping[str, Command],
        target: float,
        *,
        rounds: int = 3,
        base: Command = FLOOR,
        units: Mapping[str, float] | None = None,
        most_mebibytes: int = 0,
    ) -> None:
        if not is_picked(work):
            return
        ratios, seconds, base_seconds, mebibytes = race(cases, base, self.folder, rounds, units)
        times = (f"{each * 1000:,.0f} ms" for each in (seconds, base_seconds))
        memory = f"{mebibytes:.0f} MiB" + (f" (≤ {most_mebibytes})" if most_mebibytes else "")
        met = ratios.judged <= target and mebibytes <= (most_mebibytes or mebibytes)
        self.row(work, *times, *ratios.cells("{:.2f} ×"), f"≤ {target:g} ×", memory, met=met)
