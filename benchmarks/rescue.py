"""The costs of a large rescue: `python -m benchmarks.rescue`. Needs Debian's plugins."""

import random
import sys
import tempfile
from pathlib import Path

from benchmarks import inputs
from benchmarks.measure import AODIX, Table, compare, run_once
from benchmarks.render import real_band
from tests.helpers.backups import ISO_START, image
from tests.helpers.songs import REAL_PLUGINS

OTHER_FILES = 20_000
READ_FIRST_BYTES = """
import os, sys
for folder, _, names in os.walk(sys.argv[1]):
    for name in names:
        with open(os.path.join(folder, name), "rb") as stream:
            stream.read(16)
"""
READ_WHOLE = """
import sys
with open(sys.argv[1], "rb") as stream:
    while stream.read(1 << 20):
        pass
"""
IMAGE_MOST_MIB = 200


def write_image(path: Path, song: bytes) -> None:
    """A disc of 1 GB with one song. The rest is half noise, like packed audio, and half text and empty space."""
    noise = random.Random(0).randbytes(2 * inputs.MIB)
    filling = noise + (Path(__file__).read_bytes() * 1000)[: inputs.MIB] + bytes(inputs.MIB)
    with path.open("wb") as stream:
        stream.write(ISO_START)
        for number in range(10**9 // len(filling) + 1):
            stream.write(image(song, start=b"") + filling if number == 100 else filling)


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
    table = Table("Work", "Time", "Baseline", "Ratio", "Target", "Peak memory")

    def row(work: str, seconds: float, baseline: float, target: float, mebibytes: float = 0) -> None:
        ratio = seconds / baseline
        table.row(
            work,
            f"{seconds:.2f} s",
            f"{baseline:.2f} s",
            f"{ratio:.2f} ×",
            f"≤ {target:g} ×",
            f"{mebibytes:.0f} MiB (≤ {IMAGE_MOST_MIB})" if mebibytes else "",
            met=ratio <= target and mebibytes <= IMAGE_MOST_MIB,
        )

    row(f"{OTHER_FILES:,} other files, against reading their first bytes", messy - clean, read - started, 3)
    write_image(folder / "disc.iso", inputs.song())
    # Each run has a folder of its own, so that its memory is that of a whole rescue.
    rescues = [["sh", "-c", f'exec "{AODIX}" rescue {name} -o out$$'] for name in ("clean", "disc.iso")]
    readings = [[sys.executable, "-c", READ_WHOLE, name] for name in ("clean/song.adx", "disc.iso")]
    # The search is far shorter than the noise in a rescue's time, so the best runs are compared.
    alone, disc, read_alone, read_disc = compare([*rescues, *readings], folder, rounds=15, pick=min)
    searching, reading = disc.seconds - alone.seconds, read_disc.seconds - read_alone.seconds
    row("an image of 1 GB, against a plain read", searching, reading, 5, disc.mebibytes)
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
