"""Times whole processes. Needs a POSIX system, for peak memory."""

import statistics
import subprocess
import sys
import sysconfig
from collections.abc import Callable, Iterable, Sequence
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
        if cost.status or "cannot be read" in cost.said:
            raise SystemExit(f"a measured command failed: {cost.said}")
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


class Table:
    """Prints Markdown rows as they come, and remembers whether a target was missed."""

    def __init__(self, *headings: str) -> None:
        self.missed = False
        print(f"\n| {' | '.join(headings)} |\n|{'---|' * len(headings)}")

    def row(self, *cells: str, met: bool = True) -> None:
        self.missed |= not met
        print(f"| {' | '.join(cells)}{'' if met else ' MISSED'} |", flush=True)
