"""What a host does differently on each system: libraries, window messages, and the floating-point unit."""

from __future__ import annotations

import ctypes
import os
import sys
from functools import partial

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

if sys.platform == "win32":
    from ctypes import wintypes

    _NO_ERROR_BOXES = 0x8003
    _SEARCH_BESIDE_LIBRARY, _AS_DATA_FILE = 0x8, 0x2
    _REMOVE_MESSAGE, _MOST_MESSAGES = 1, 1000
    _EXCEPTION_MASKS, _ROUNDING, _PRECISION = 0x8001F, 0x300, 0x30000

    def prepare(*descriptors: int) -> None:
        import msvcrt

        for descriptor in descriptors:
            msvcrt.setmode(descriptor, os.O_BINARY)
        ctypes.windll.kernel32.SetErrorMode(_NO_ERROR_BOXES)  # a crash must not wait for a click
        # A packed Python takes the current folder, where a plugin's helpers are, out of the search for DLLs.
        ctypes.windll.kernel32.SetDllDirectoryW(None)
        ctypes.windll.ole32.CoInitialize(None)

    def load_library(path: str) -> ctypes.CDLL:
        return ctypes.CDLL(path, winmode=_SEARCH_BESIDE_LIBRARY)

    def missing_libraries(names: list[str]) -> list[str]:
        """Those that Windows does not find. None of their code is run."""
        load = ctypes.WinDLL("kernel32").LoadLibraryExW
        load.restype = ctypes.c_void_p
        return [name for name in names if not load(name, None, _AS_DATA_FILE)]

    def system_bytes(text: str) -> bytes:
        return text.encode("mbcs", "replace")

    def fits_code_page(path: str) -> bool:
        return system_bytes(path).decode("mbcs", "replace") == path

    def deliver_messages() -> None:
        user32, message = ctypes.windll.user32, ctypes.byref(wintypes.MSG())
        for _ in range(_MOST_MESSAGES):  # a window that repaints for ever must not stop the song
            if not user32.PeekMessageA(message, None, 0, 0, _REMOVE_MESSAGE):
                break
            user32.TranslateMessage(message)
            user32.DispatchMessageA(message)

    def float_restorer() -> Callable[[], object]:
        """A function that puts the floating-point control word back as it is now."""
        runtime = ctypes.cdll.msvcrt
        fields = _EXCEPTION_MASKS | _ROUNDING | (_PRECISION if ctypes.sizeof(ctypes.c_void_p) == 4 else 0)
        return partial(runtime._control87, runtime._control87(0, 0), fields)

    def leave() -> None:
        """Exiting would wait for a plugin that hangs while it loads."""
        ctypes.windll.kernel32.TerminateProcess(ctypes.c_void_p(-1), 0)

else:
    _LARGEST_ENVIRONMENT = 64

    def prepare(*descriptors: int) -> None:
        """Only Windows needs anything."""

    def load_library(path: str) -> ctypes.CDLL:
        return ctypes.CDLL(path)

    def missing_libraries(names: list[str]) -> list[str]:
        """The system's own error names them."""
        return []

    def system_bytes(text: str) -> bytes:
        return os.fsencode(text)

    def fits_code_page(path: str) -> bool:
        return True

    def deliver_messages() -> None:
        """Only Windows has them."""

    def float_restorer() -> Callable[[], object]:
        """A function that puts the floating-point environment back as it is now."""
        process, saved = ctypes.PyDLL(None), ctypes.create_string_buffer(_LARGEST_ENVIRONMENT)
        if not hasattr(process, "fesetenv"):
            return lambda: None
        process.fegetenv(saved)
        return partial(process.fesetenv, saved)

    def leave() -> None:
        os._exit(0)
