"""How the page of 262,144 notes opens and scrolls in Chromium: `python -m benchmarks.page`."""

import shutil
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

import aodix
from benchmarks import inputs

# Zoomed out as far as still scrolls, nearly every note is redrawn in every frame.
_SCROLL = """async (zoom) => {
    aodix.view.setZoom(zoom);
    const times = [];
    for (let frame = 0; frame <= 120; frame++) {
        document.getElementById("scroller").scrollLeft += frame % 20 < 10 ? 9 : -9;
        times.push(await new Promise(requestAnimationFrame));
    }
    return 120 / ((times[120] - times[0]) / 1000);
}"""


def main(path: Path) -> None:
    path.write_bytes(aodix.export_page(aodix.load(inputs.song(notes=262_144))).data)
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        start = time.perf_counter()
        page.goto(path.as_uri())
        page.evaluate("new Promise(requestAnimationFrame)")
        print(f"{path.stat().st_size / 1e6:.1f} MB, open in {time.perf_counter() - start:.1f} s")
        for zoom in (1.1, 10, 100, 1000):
            print(
                f"about {262_144 / zoom:,.0f} notes in view: {page.evaluate(_SCROLL, zoom):.0f} frames a second"
            )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch, "large.html"))
