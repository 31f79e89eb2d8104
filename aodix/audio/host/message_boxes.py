"""Watches for plugins' message boxes on Windows. Nobody sits before a host, so a lone button is pressed."""

from __future__ import annotations

import ctypes
import os
import sys
import threading
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    # It gets the text of a box, whether that was dismissed, and the thread that showed it.
    Tell = Callable[[str, bool, int], None]

_DIALOG_CLASS = "#32770"
_COMMAND_MESSAGE = 0x111
_SECONDS_BETWEEN_LOOKS = 0.2
_LONGEST_TEXT = 1000
_BUTTON_BITS, _OK, _NO_ANSWER = 0xF, 1, 0
_WRITABLE_CODE = 0x40


class _Wanted(ctypes.Structure):
    """The start of Windows' MSGBOXPARAMSW."""

    _fields_ = (
        ("size", ctypes.c_uint),
        ("owner_and_module", ctypes.c_void_p * 2),
        ("text", ctypes.c_void_p),
        ("title", ctypes.c_void_p),
        ("style", ctypes.c_uint32),
    )


class Watcher:
    """Tells of every message box of this process. It must be made before any plugin is loaded."""

    def __init__(self, tell: Tell) -> None:
        self._tell, self._looking = tell, threading.Lock()
        self._user32: ctypes.CDLL | None = None
        if sys.platform == "win32":
            self._user32 = user32 = ctypes.WinDLL("user32")
            user32.FindWindowExW.restype = user32.CreateWindowExW.restype = ctypes.c_void_p
            if ctypes.sizeof(ctypes.c_void_p) == 4 and not _can_open_windows(user32):
                self._in_place_of_boxes = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_void_p)(self.take_over)
                _divert(ctypes.WinDLL("kernel32"), user32.MessageBoxIndirectW, self._in_place_of_boxes)
            threading.Thread(target=self._watch, daemon=True).start()

    def look(self) -> None:
        """Tells of the boxes that are open now."""
        if not (user32 := self._user32):
            return
        with self._looking:
            for box in list(_windows(user32, None, _DIALOG_CLASS)):
                thread = user32.GetWindowThreadProcessId(box, ctypes.byref(process := ctypes.c_ulong()))
                if process.value != os.getpid():
                    continue
                buttons = list(_windows(user32, box, "Button"))
                texts = (_text_of(user32, each) for each in _windows(user32, box, "Static"))
                text = " ".join(filter(None, texts)) or _text_of(user32, box)
                if not user32.IsWindowVisible(box):  # it has closed while we read it
                    continue
                self._tell(text, len(buttons) == 1, thread)
                if len(buttons) == 1:
                    user32.PostMessageW(box, _COMMAND_MESSAGE, user32.GetDlgCtrlID(buttons[0]), buttons[0])

    def take_over(self, wanted_at: int) -> int:
        """Stands in for the Windows function that shows all message boxes, where that cannot show them.

        That is so under Wine without a display, and also while a program that had none keeps its desktop open.
        """
        wanted = _Wanted.from_address(wanted_at)
        # A small number is no text but a resource's name.
        texts = (ctypes.wstring_at(at) for at in (wanted.text, wanted.title) if at and at > 0xFFFF)
        text = next(filter(None, texts), "")[:_LONGEST_TEXT]
        self._tell(" ".join(text.split()), True, threading.get_native_id())
        return _NO_ANSWER if wanted.style & _BUTTON_BITS else _OK

    def _watch(self) -> None:
        while True:
            time.sleep(_SECONDS_BETWEEN_LOOKS)
            self.look()


def _windows(user32: ctypes.CDLL, parent: ctypes.c_void_p | None, kind: str) -> Iterator[ctypes.c_void_p]:
    window = None
    while window := ctypes.c_void_p(user32.FindWindowExW(parent, window, kind, None)):
        if user32.IsWindowVisible(window):
            yield window


def _text_of(user32: ctypes.CDLL, window: ctypes.c_void_p) -> str:
    """A window's text. The window itself is not asked, since its thread may be waiting for its turn."""
    text = ctypes.create_unicode_buffer(_LONGEST_TEXT)
    user32.InternalGetWindowText(window, text, _LONGEST_TEXT)
    return " ".join(text.value.split())


def _can_open_windows(user32: ctypes.CDLL) -> bool:
    hidden = ctypes.c_void_p(user32.CreateWindowExW(0, "Static", None, 0, 0, 0, 0, 0, None, None, None, None))
    return bool(hidden and user32.DestroyWindow(hidden))


def _divert(kernel32: ctypes.CDLL, function: Any, other: Any) -> None:
    """Makes a 32-bit function of this process begin with `push other; ret`."""
    start, target = (ctypes.cast(each, ctypes.c_void_p) for each in (function, other))
    code = b"\x68" + bytes(target) + b"\xc3"
    if kernel32.VirtualProtect(start, len(code), _WRITABLE_CODE, ctypes.byref(ctypes.c_ulong())):
        ctypes.memmove(start, code, len(code))
