"""A virtual screen, and a keyboard for it."""

import os
import subprocess
import time
from contextlib import contextmanager

from tests.helpers.songs import program

PATIENCE_SECONDS = 180


@contextmanager
def virtual_screen(dots_per_inch=96):
    options = ["-displayfd", "1", "-nolisten", "tcp", "-noreset", "-dpi", str(dots_per_inch)]
    command = [program("Xvfb"), *options, "-screen", "0", "1920x1200x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            yield f":{server.stdout.readline().strip()}"
        finally:
            server.terminate()


def wait_for(condition, meanwhile=lambda: None):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        meanwhile()
        time.sleep(0.02)
    return found


class Keyboard:
    """Types into the window with that title, once it is there."""

    def __init__(self, display, title):
        self.environment = os.environ | {"DISPLAY": display}
        self.window = wait_for(
            lambda: self._xdotool("search", "--onlyvisible", "--name", f"^{title}$").split()
        )[0]
        self._xdotool("mousemove", "--window", self.window, "5", "5", "windowfocus", "--sync", self.window)

    def press(self, *keys):
        self._xdotool("key", "--delay", "100", *keys)

    def type(self, text):
        self._xdotool("type", "--delay", "30", text)

    def _xdotool(self, *words):
        command = [program("xdotool"), *words]
        return subprocess.run(
            command, env=self.environment, capture_output=True, text=True, check=False
        ).stdout
