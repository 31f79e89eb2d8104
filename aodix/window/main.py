"""Opens the window, or says why it cannot."""

import argparse
import os
import sys
from collections.abc import Sequence

from aodix import __version__

_HOW_TO_GET_TK = {
    "win32": 'run Python\'s installer again, choose Modify, and tick "tcl/tk and IDLE"',
    "darwin": "install Python from python.org, or with Homebrew run: brew install python-tk",
}
_HOW_TO_GET_TK_ON_LINUX = (
    "install the package python3-tk (Debian, Ubuntu), python3-tkinter (Fedora) or tk (Arch)"
)


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="aodix-window", description="Rescue Aodix songs in a window.", allow_abbrev=False
    )
    parser.add_argument("songs", nargs="*", metavar="FILE_OR_DIR", help="songs, or folders or zips of them")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    songs = parser.parse_args(argv).songs
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # or NumPy's idle threads use up the other cores
    try:
        from tkinter import TclError
    except ImportError:
        advice = _HOW_TO_GET_TK.get(sys.platform, _HOW_TO_GET_TK_ON_LINUX)
        return _refuse(f"the window needs Tk, which this Python lacks; {advice}")
    from aodix.window.form import Form
    from aodix.window.look import new_window

    try:
        window = new_window("Aodix Rescue")
    except TclError as error:
        return _refuse(f"no window can be opened here ({error})")
    Form(window, songs)
    window.mainloop()
    return 0


def _refuse(cause: str) -> int:
    message = f"error: {cause}. `aodix rescue` does the same in a terminal"
    if sys.platform == "win32" and sys.stderr is None:  # started by a double click
        import ctypes

        ctypes.windll.user32.MessageBoxW(None, message, "Aodix Rescue", 0)
    print(message, file=sys.stderr)
    return 1
