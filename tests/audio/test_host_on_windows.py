"""What a host asks of Windows, with the constants of its headers. `test_32_bit_hosts.py` runs it under Wine."""

import ctypes
import os
import runpy
import sys
from types import SimpleNamespace
from unittest.mock import MagicMock, call

import pytest

from aodix.audio.host import system

SEM_FAILCRITICALERRORS, SEM_NOGPFAULTERRORBOX, SEM_NOOPENFILEERRORBOX = 0x1, 0x2, 0x8000
LOAD_LIBRARY_AS_DATAFILE, LOAD_WITH_ALTERED_SEARCH_PATH = 0x2, 0x8
PM_REMOVE = 0x1
MCW_EM, MCW_RC, MCW_PC = 0x8001F, 0x300, 0x30000


@pytest.fixture
def windows(monkeypatch):
    """`ctypes` as a mock, with the module as it is on Windows in `host`."""
    mock = MagicMock(c_void_p=lambda value: ("handle", value), sizeof=lambda kind: mock.pointer_size)
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "ctypes", mock)
        patch.setattr(sys, "platform", "win32")
        mock.host = SimpleNamespace(**runpy.run_path(system.__file__))
    assert sys.modules["ctypes"] is ctypes
    return mock


def test_its_pipes_are_binary_and_a_crash_waits_for_no_click(windows, monkeypatch):
    monkeypatch.setitem(sys.modules, "msvcrt", windows.msvcrt)
    monkeypatch.setattr(os, "O_BINARY", 0x8000, raising=False)
    windows.host.prepare(3, 4)
    assert windows.msvcrt.setmode.mock_calls == [call(3, 0x8000), call(4, 0x8000)]
    quiet = SEM_FAILCRITICALERRORS | SEM_NOGPFAULTERRORBOX | SEM_NOOPENFILEERRORBOX
    windows.windll.kernel32.SetErrorMode.assert_called_once_with(quiet)


def test_where_a_plugin_has_dlls_looked_for_is_kept_for_it_alone(windows):
    kernel32 = windows.windll.kernel32
    windows.create_unicode_buffer = ctypes.create_unicode_buffer
    untouched, own = windows.host.Surroundings(), windows.host.Surroundings()
    kernel32.GetDllDirectoryW = lambda size, to: setattr(to, "value", "C:/Helpers")
    own.save()
    untouched.restore()
    own.restore()
    assert kernel32.SetDllDirectoryW.mock_calls == [call(None), call("C:/Helpers")]


def test_a_plugin_finds_the_libraries_beside_it(windows):
    windows.host.load_library("a.dll")
    windows.CDLL.assert_called_once_with("a.dll", winmode=LOAD_WITH_ALTERED_SEARCH_PATH)


def test_missing_libraries_are_looked_for_without_running_any(windows):
    load = windows.WinDLL("kernel32").LoadLibraryExW
    load.side_effect = [1234, None]
    assert windows.host.missing_libraries(["here.dll", "gone.dll"]) == ["gone.dll"]
    load.assert_called_with("gone.dll", None, LOAD_LIBRARY_AS_DATAFILE)


@pytest.mark.parametrize(
    ("waiting", "delivered"), [([1, 1, 0, 1], 2), ([1] * 2000, 1000)], ids=["two", "endless"]
)
def test_window_messages_are_delivered_but_not_for_ever(windows, waiting, delivered):
    user32 = windows.windll.user32
    user32.PeekMessageA.side_effect = waiting
    windows.host.deliver_messages()
    assert user32.DispatchMessageA.call_count == delivered
    user32.PeekMessageA.assert_called_with(windows.byref(), None, 0, 0, PM_REMOVE)


@pytest.mark.parametrize(("pointer_size", "fields"), [(4, MCW_EM | MCW_RC | MCW_PC), (8, MCW_EM | MCW_RC)])
def test_the_control_word_is_put_back_with_its_precision_only_in_32_bits(windows, pointer_size, fields):
    windows.pointer_size, control = pointer_size, windows.cdll.msvcrt._control87
    control.return_value = 0x9001F
    windows.host.float_restorer()()
    assert control.mock_calls == [call(0, 0), call(0x9001F, fields)]


def test_it_leaves_by_ending_its_own_process(windows):
    windows.host.leave()
    windows.windll.kernel32.TerminateProcess.assert_called_once_with(("handle", -1), 0)
