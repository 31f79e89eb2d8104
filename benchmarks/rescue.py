"""What a rescue spends on other files, and on a second run: `python -m benchmarks.rescue`. Needs Debian's plugins."""

import sys
import tempfile
from pathlib import Path

from benchmarks import inputs
from benchmarks.measure import AODIX, Table, compare, run_once
from benchmarks.render import real_band
from tests.helpers.songs import REAL_PLUGINS

OTHER_FILES = 20_000
READ_FIRST_BYTES = """
import os, sys
for folder, _, names in os.walk(sys.argv[1]):
    for name in names:
        with open(os.path.join(folder, name), "rb") as stream:
            stream.read(16)
"""


def main(folder: Path) -> bool:
    for place in ("clean", "messy"):
        (folder / place).mkdir()
        (folder / place / "song.adx").write_bytes(inputs.song())
    for number in range(OTHER_FILES):
        (path := folder / "messy" / str(number // 100) / f"{number}.dat").parent.mkdir(exist_ok=True)
        path.write_bytes(number.to_bytes(4) * 256)
    rescues = [[AODIX, "rescue", place, "-o", f"{place} rescued"] for place in ("clean", "messy")]
    readings = [[sys.executable, "-c", READ_FIRST_BYTES, place] for place in ("clean", "messy")]
    clean, messy, started, read = (cost.seconds for cost in compare([*rescues, *readings], folder, rounds=7))
    table = Table("Work", "Time", "Baseline", "Ratio", "Target")

    def row(work: str, seconds: float, baseline: float, target: float) -> None:
        ratio = seconds / baseline
        table.row(
            work,
            f"{seconds:.2f} s",
            f"{baseline:.2f} s",
            f"{ratio:.2f} ×",
            f"≤ {target:g} ×",
            met=ratio <= target,
        )

    row(f"{OTHER_FILES:,} other files, against reading their first bytes", messy - clean, read - started, 3)
    real_band().save(folder / "band.adx")
    command = [AODIX, "rescue", "band.adx", "--plugins", REAL_PLUGINS, "--audio", "-o", "band"]
    first = run_once(command, folder)
    row(
        "a second run with audio, against the first",
        compare([command], folder, 3)[0].seconds,
        first.seconds,
        0.1,
    )
    return table.missed


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch)))
