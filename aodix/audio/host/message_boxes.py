"""Watches for a plugin's message boxes on Windows. Nobody sits before a host, so a lone button is pressed."""

from __future__ import annotations

import ctypes
import os
import sys
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

_DIALOG_CLASS = "#32770"
_COMMAND_MESSAGE = 0x111
_SECONDS_BETWEEN_LOOKS = 0.2
_LONGEST_TEXT = 1000


def watch(tell: Callable[[str, bool], None]) -> None:
    """Runs for ever. `tell` gets the text of each box, and whether it was dismissed."""
    if sys.platform != "win32":
        return
    user32, handle = ctypes.WinDLL("user32"), ctypes.c_void_p
    user32.FindWindowExW.restype = handle

    def windows(parent: ctypes.c_void_p | None, kind: str) -> Iterator[ctypes.c_void_p]:
        window = None
        while window := handle(user32.FindWindowExW(parent, window, kind, None)):
            if user32.IsWindowVisible(window):
                yield window

    def is_ours(window: ctypes.c_void_p) -> bool:
        process = ctypes.c_ulong()
        user32.GetWindowThreadProcessId(window, ctypes.byref(process))
        return process.value == os.getpid()

    def text_of(window: ctypes.c_void_p) -> str:
        text = ctypes.create_unicode_buffer(_LONGEST_TEXT)
        user32.GetWindowTextW(window, text, _LONGEST_TEXT)
        return " ".join(text.value.split())

    while True:
        time.sleep(_SECONDS_BETWEEN_LOOKS)
        for box in list(filter(is_ours, windows(None, _DIALOG_CLASS))):
            buttons = list(windows(box, "Button"))
            text = " ".join(filter(None, map(text_of, windows(box, "Static")))) or text_of(box)
            tell(text, len(buttons) == 1)
            if len(buttons) == 1:
                user32.PostMessageW(box, _COMMAND_MESSAGE, user32.GetDlgCtrlID(buttons[0]), buttons[0])
