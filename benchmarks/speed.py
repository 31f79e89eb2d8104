"""The speed targets, as ratios to a floor measured in the same run: `python -m benchmarks.speed`."""

import shutil
import sys
import tempfile
from pathlib import Path

from benchmarks import inputs
from benchmarks.measure import AODIX, AODIX2MIDI, FLOOR, Command, Table, compare


def main(folder: Path) -> bool:
    (folder / "songs").mkdir()
    for seed in range(30):
        (folder / "songs" / f"{seed}.adx").write_bytes(inputs.song(seed))
    (folder / "large.adx").write_bytes(inputs.shuffled_notes())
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
        sys.exit(main(Path(scratch)))
