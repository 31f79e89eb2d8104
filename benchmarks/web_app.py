"""The size and speed of the browser app, in Chromium: `python -m benchmarks.web_app`."""

import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Playwright, sync_playwright

from benchmarks import inputs
from benchmarks.measure import Table

BUILD = Path(__file__).resolve().parent.parent / "web" / "build.py"


def visit(playwright: Playwright, app: Path, songs: list[Path]) -> list[float]:
    """Seconds to the drop area, to the first MIDI file, and for the slowest later one, in a new browser."""
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    page = browser.new_context(offline=True).new_page()
    start = time.perf_counter()
    page.goto(app.as_uri(), wait_until="commit")
    page.wait_for_function("!!document.getElementById('choose')?.onclick")
    times = [time.perf_counter() - start]
    for song in songs:
        page.set_input_files("#files", song)
        with page.expect_download():
            page.click("[data-save=mid]")
        times.append(time.perf_counter() - start)
        start = time.perf_counter()
    browser.close()
    return [*times[:2], max(times[2:])]


def main(folder: Path) -> bool:
    subprocess.run([sys.executable, BUILD, "-o", app := folder / "aodix.html"], check=True)
    songs = [folder / f"{seed}.adx" for seed in range(4)]
    for seed, song in enumerate(songs):
        song.write_bytes(inputs.song(seed))
    with sync_playwright() as playwright:
        rounds = [visit(playwright, app, songs) for _ in range(5)]
    table, size = Table("Browser app", "Measured", "Target"), app.stat().st_size / 1e6
    table.row("size", f"{size:.1f} MB", "≤ 25 MB", met=size <= 25)
    targets = {"drop area": 1, "first MIDI file, from opening": 8, "a later song's MIDI file": 1.5}
    for (name, target), seconds in zip(
        targets.items(), map(statistics.median, zip(*rounds, strict=True)), strict=True
    ):
        table.row(name, f"{seconds:.2f} s", f"≤ {target} s", met=seconds <= target)
    return table.missed


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch)))
