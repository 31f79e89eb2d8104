"""Shows a page in the user's browser."""

import os
import sys
from pathlib import Path


def open_page(page: Path) -> bool:
    """Open a page in the user's browser. Returns False if there is no browser to do it."""
    import webbrowser

    # Windows does not decode a percent-encoded URL, so there the plain path is opened.
    address = str(page.resolve()) if sys.platform == "win32" else page.resolve().as_uri()
    # Without a screen, Python would start a text browser that cannot show the page.
    has_screen = (
        sys.platform in ("win32", "darwin") or {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & os.environ.keys()
    )
    return bool(has_screen) and webbrowser.open(address)
