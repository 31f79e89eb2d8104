"""Growth below the limits, and the cost of refusal past them: `python -m benchmarks.limits`."""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import aodix
from benchmarks import inputs
from benchmarks.measure import AODIX, Table, compare, run_once

# Ten times the input may cost this much more, start-up aside; the noise in small timings needs some room.
_LINEAR = 15
_REFUSAL_SECONDS, _REFUSAL_BYTES = 10, 2 << 30


def growth(folder: Path) -> bool:
    table = Table("Input", "Time", "At ten times", "Growth", "Memory", "At ten times", "Growth")

    def row(work: str, make: Callable[[int], bytes], size: int, suffix: str) -> None:
        sizes = (1, round(size / 10), size)
        for each in sizes:
            (folder / str(each)).write_bytes(make(each))
        costs = compare(
            [[AODIX, "convert", str(each), "-o", f"{each}{suffix}"] for each in sizes],
            folder,
            rounds=5,
            pick=min,
        )
        cells, met = [], True
        for field, unit, noise in ((0, "{:.2f} s", 0.03), (1, "{:.0f} MiB", 2)):
            base, small, large = (float(cost[field]) for cost in costs)
            factor = max(large - base, 0) / max(small - base, noise)
            cells += [unit.format(small), unit.format(large), f"{factor:.1f} ×"]
            met &= factor <= _LINEAR
        table.row(work, *cells, met=met)

    def notes(count: int) -> bytes:
        return inputs.song(notes=count)

    for suffix in (".mid", ".json", ".dawproject", ".rpp", ".html"):
        row(f"26,214 notes to `{suffix}`", notes, 262_144, suffix)
    row(
        "JSON of 26,214 notes to `.adx`",
        lambda count: aodix.load(notes(count)).to_json().encode(),
        262_144,
        ".adx",
    )
    row("calls playing 190,000 notes", lambda count: inputs.calls(count, 1000), 1900, ".mid")
    row("26 legacy instances", lambda count: inputs.song(1, count, 100), 256, ".mid")
    row("a 10 MB zero-filled legacy chunk", inputs.zero_chunk, 100, ".mid")
    row("3 minutes of CRI ADX", inputs.cri_audio, 30, ".wav")
    return table.missed


def refusals(folder: Path) -> bool:
    table = Table("Past the limit", "Flag named", "Time", "Peak memory")

    def row(work: str, data: bytes | None, flag: str, suffix: str = ".mid") -> None:
        if data is not None:
            (folder / "input").write_bytes(data)
        cost = run_once([AODIX, "convert", "input", "-o", "out" + suffix], folder, _REFUSAL_BYTES)
        met = flag in cost.said and cost.seconds < _REFUSAL_SECONDS
        table.row(work, f"`{flag}`", f"{cost.seconds:.1f} s", f"{cost.mebibytes:.0f} MiB", met=met)

    inputs.write_gzip_bomb(folder / "input", 3000)
    row("gzip of 3,000 MiB", None, "--max-unpacked-mib")
    row("100,000 calls of 100,000 notes", inputs.calls(100_000, 100_000), "--max-played-events")
    row("a table built to confuse the search", inputs.confusing_table(), "--max-search-steps")
    row("500 MiB of JSON", b'{"name": "' + b"x" * (500 * inputs.MIB) + b'"}', "--max-json-mib")
    row("JSON nested 100 million deep", b"[" * 100_000_000, "--max-json-depth")
    row("audio announcing 6 hours", inputs.cri_audio(1, 360), "--max-audio-minutes", ".wav")
    return table.missed


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(growth(Path(scratch)) | refusals(Path(scratch)))
