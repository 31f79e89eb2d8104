"""The speed targets, as ratios to a floor measured in the same run: `python -m benchmarks.speed`."""

import gzip
import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

from aodix import structs
from benchmarks import inputs
from benchmarks.measure import AODIX, AODIX2MIDI, FLOOR, Command, Table, compare
from tests.helpers.songs import CORPUS


def declaration_missed() -> bool:
    """`structs.parse` and `structs.build`, within a process, on the generated song and those of the corpus."""
    songs = [
        inputs.song(0),
        *(gzip.decompress(path.read_bytes()) for path in sorted(CORPUS.glob("aodix/*.adx.gz"))),
    ]
    seconds: dict[str, list[float]] = {"parse": [], "build": []}
    for data in songs:
        start = time.perf_counter()
        whole = structs.parse(data)
        parsed = time.perf_counter()
        assert structs.build(whole) == data
        seconds["parse"].append(parsed - start)
        seconds["build"].append(time.perf_counter() - parsed)
    table = Table(f"Of {len(songs)} songs", "Median", "Slowest", "Target")
    for name, times in seconds.items():
        cells = (f"{each * 1000:,.0f} ms" for each in (statistics.median(times), max(times), 1))
        table.row(f"`structs.{name}`", *cells, met=max(times) <= 1)
    return table.missed


def main(folder: Path) -> bool:
    (folder / "songs").mkdir()
    for seed in range(30):
        (folder / "songs" / f"{seed}.adx").write_bytes(inputs.song(seed))
    (folder / "large.adx").write_bytes(inputs.shuffled_notes())
    (folder / "blank.adx").write_bytes(inputs.blank_tables(inputs.song(0)))
    (folder / "audio.adx").write_bytes(inputs.cri_audio(3))
    ffmpeg = ["ffmpeg", "-loglevel", "error", "-y", "-i", "audio.adx", "ffmpeg.wav"]
    table = Table("Work", "Time", "Baseline", "Ratio", "Target", "Peak memory")

    def row(
        work: str, command: Command, target: float, *, files: int = 1, base: Command = FLOOR, mib: int = 0
    ) -> None:
        floor, cost = compare([base, command], folder, rounds=11)
        seconds, ratio = cost.seconds / files, cost.seconds / files / floor.seconds
        times = (f"{seconds * 1000:,.0f} ms", f"{floor.seconds * 1000:.0f} ms")
        memory = f"{cost.mebibytes:.0f} MiB" + (f" (≤ {mib})" if mib else "")
        met = ratio <= target and (not mib or cost.mebibytes <= mib)
        table.row(work, *times, f"{ratio:.2f} ×", f"≤ {target:g} ×", memory, met=met)

    row("4,000 events, legacy, 16 plugins, to MIDI", [AODIX2MIDI, "songs/0.adx", "-o", "a.mid"], 1.5)
    row("the same with pattern tables of zeros", [AODIX2MIDI, "blank.adx", "-o", "a.mid"], 1.5)
    row("262,144 shuffled notes to MIDI", [AODIX2MIDI, "large.adx", "-o", "a.mid"], 8, mib=220)
    row("a folder of 30 such songs, per file", [AODIX2MIDI, "songs", "-o", "midi"], 0.15, files=30)
    row("4,000 events to DAWproject", [AODIX, "convert", "songs/0.adx", "-o", "a.dawproject"], 3)
    row(
        "4,000 events to REAPER, with presets", [AODIX, "convert", "songs/0.adx", "-o", "a.rpp", "--force"], 3
    )
    row("4,000 events to Ardour", [AODIX, "convert", "songs/0.adx", "-o", "a/a.ardour"], 3)
    # Into a new folder each time, since a second rescue has little to write.
    rescue = ["sh", "-c", '"$0" rescue "$1" -o "$(mktemp -d -p .)"', AODIX]
    row("rescue of that song", [*rescue, "songs/0.adx"], 5)
    row("rescue of the folder, per song", [*rescue, "songs"], 1.5, files=30)
    if shutil.which("ffmpeg"):
        row(
            "3 minutes of CRI ADX, against FFmpeg",
            [AODIX, "convert", "audio.adx", "-o", "a.wav"],
            3,
            base=ffmpeg,
        )
    else:
        table.row("CRI ADX is not measured: FFmpeg is missing", met=False)
    return table.missed


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(declaration_missed() | main(Path(scratch)))
