"""Watching for message boxes, on a make-believe desktop. `test_32_bit_hosts.py` has real ones."""

import ctypes
import struct
import sys
import threading
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from aodix.audio.host import message_boxes
from aodix.audio.host.message_boxes import Watcher

OURS, THREAD, DIALOG = 77, 5, "#32770"
WM_COMMAND, MB_ICONERROR, MB_YESNO, IDOK = 0x111, 0x10, 0x4, 1


class Desktop:
    """It takes the place of Windows' user32. A window is its parent, class, text, process and visibility."""

    def __init__(self, *windows):
        self.posted, self.windows = [], {n: list(each) for n, each in enumerate(windows, 1)}
        self.FindWindowExW, self.CreateWindowExW = Mock(side_effect=self._find), Mock(return_value=99)
        self.DestroyWindow = lambda window: True
        self.IsWindowVisible = lambda window: self.windows[window.value][4]
        self.InternalGetWindowText = lambda window, to, _: setattr(to, "value", self.windows[window.value][2])
        self.GetDlgCtrlID = lambda window: 100 + window.value
        self.PostMessageW = lambda box, message, button, _: self.posted.append((box.value, message, button))

    def _find(self, parent, after, kind, _):
        wanted, last = [parent and parent.value, kind], after.value if after else 0
        return next((n for n, each in self.windows.items() if each[:2] == wanted and n > last), None)

    def GetWindowThreadProcessId(self, window, to):  # noqa: N802
        to._obj.value = self.windows[window.value][3]
        return THREAD


@pytest.fixture
def watched(monkeypatch):
    """Gives a watcher that looks only when it is told to, and the list of what it tells."""

    def watched(desktop):
        monkeypatch.setattr(ctypes, "WinDLL", lambda name: desktop, raising=False)
        monkeypatch.setattr(message_boxes, "sys", SimpleNamespace(platform="win32"))
        monkeypatch.setattr(message_boxes, "os", SimpleNamespace(getpid=lambda: OURS))
        monkeypatch.setattr(Watcher, "_watch", lambda watcher: None)
        told = []
        return Watcher(lambda *box: told.append(box)), told

    return watched


def test_only_a_message_box_of_ours_with_one_button_is_dismissed(watched):
    desktop = Desktop(
        *[(None, DIALOG, title, OURS, True) for title in ("Demo", "Register now?", "Busy")],
        *[(None, DIALOG, "Not ours", process, True) for process in (OURS - 1, OURS + 1)],
        (None, DIALOG, "Hidden", OURS, False),
        *[(1, "Static", text, OURS, True) for text in ("", "No  samples\nfound.", "Sorry.")],
        *[(box, "Button", "OK", OURS, True) for box in (1, 2, 2, 4, 5, 6)],
    )
    watcher, told = watched(desktop)
    watcher.look()
    assert told == [
        ("No samples found. Sorry.", True, THREAD),
        ("Register now?", False, THREAD),
        ("Busy", False, THREAD),
    ]
    assert desktop.posted == [(1, WM_COMMAND, 110)]


def test_a_box_that_closes_while_it_is_read_is_not_told_as_an_empty_one(watched):
    desktop = Desktop((None, DIALOG, "", OURS, True))
    desktop.InternalGetWindowText = lambda *_: desktop.windows[1].__setitem__(4, False)
    watcher, told = watched(desktop)
    watcher.look()
    assert not told


@pytest.mark.parametrize(
    ("text", "style", "said", "answer"),
    [("No\nsamples", MB_ICONERROR, "No samples", IDOK), ("", MB_YESNO, "Title", 0), (7, 0, "Title", IDOK)],
)
def test_a_box_that_cannot_be_shown_is_told_and_only_a_lone_button_is_pressed(
    watched, text, style, said, answer
):
    watcher, told = watched(Desktop())
    texts = [each if each == 7 else ctypes.create_unicode_buffer(each) for each in (text, "Title")]
    places = [each if each == 7 else ctypes.addressof(each) for each in texts]
    wanted = ctypes.create_string_buffer(struct.pack("@I4PI", 0, 0, 0, *places, style))
    assert watcher.take_over(ctypes.addressof(wanted)) == answer
    assert told == [(said, True, threading.get_native_id())]


@pytest.mark.skipif(sys.platform == "win32", reason="on Windows it watches for ever")
def test_elsewhere_there_are_no_message_boxes_to_watch_for():
    threads = threading.active_count()
    Watcher(pytest.fail).look()
    assert threading.active_count() <= threads
