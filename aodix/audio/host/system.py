"""What a host does differently on each system: libraries, window messages, and the state of a process."""

from __future__ import annotations

import ctypes
import os
import sys
from contextlib import suppress
from functools import partial

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

NEEDS_THREADS = sys.platform == "win32"  # to keep plugins apart; elsewhere `Surroundings` is enough


class _CurrentFolder:
    """The folder that was current when this was made or last saved."""

    def __init__(self) -> None:
        self._folder = ""
        self.save()

    def save(self) -> None:
        with suppress(OSError):  # it may have been deleted
            self._folder = os.getcwd()  # noqa: PTH109 - pathlib is slow to import

    def restore(self) -> None:
        with suppress(OSError):
            if os.getcwd() == self._folder:  # noqa: PTH109
                return
        with suppress(OSError):
            os.chdir(self._folder)


if sys.platform == "win32":
    from ctypes import wintypes

    _NO_ERROR_BOXES = 0x8003
    _SEARCH_BESIDE_LIBRARY, _AS_DATA_FILE = 0x8, 0x2
    _LONGEST_PATH = 1024
    _REMOVE_MESSAGE, _MOST_MESSAGES = 1, 1000
    _EXCEPTION_MASKS, _ROUNDING, _PRECISION = 0x8001F, 0x300, 0x30000

    def prepare(*descriptors: int) -> None:
        """Sets the process up for hosting, with those descriptors as its pipes. Only Windows needs anything."""
        import msvcrt

        for descriptor in descriptors:
            msvcrt.setmode(descriptor, os.O_BINARY)
        ctypes.windll.kernel32.SetErrorMode(_NO_ERROR_BOXES)  # a crash must not wait for a click
        # A packed Python takes the current folder, where a plugin's helpers are, out of the search for DLLs.
        ctypes.windll.kernel32.SetDllDirectoryW(None)

    def prepare_thread() -> None:
        """Sets the current thread up for plugins. Only Windows needs anything."""
        ctypes.windll.ole32.CoInitialize(None)

    class Surroundings(_CurrentFolder):
        """What a plugin can change for the whole process: the current folder, and where DLLs are looked for."""

        def save(self) -> None:
            super().save()
            self._library_folder = ctypes.create_unicode_buffer(_LONGEST_PATH)
            ctypes.windll.kernel32.GetDllDirectoryW(_LONGEST_PATH, self._library_folder)

        def restore(self) -> None:
            super().restore()
            ctypes.windll.kernel32.SetDllDirectoryW(self._library_folder.value or None)

    def load_library(path: str) -> ctypes.CDLL:
        """Loads a plugin's file, which runs its code."""
        return ctypes.CDLL(path, winmode=_SEARCH_BESIDE_LIBRARY)

    def missing_libraries(names: list[str]) -> list[str]:
        """Those of the named libraries that Windows does not find. None of their code is run.

        On other systems the list is empty, since the error of loading names them.
        """
        load = ctypes.WinDLL("kernel32").LoadLibraryExW
        load.restype = ctypes.c_void_p
        return [name for name in names if not load(name, None, _AS_DATA_FILE)]

    def system_bytes(text: str) -> bytes:
        """Text in the encoding in which this system's plugins expect paths."""
        return text.encode("mbcs", "replace")

    def fits_code_page(path: str) -> bool:
        """Whether `system_bytes` keeps every letter of the path."""
        return system_bytes(path).decode("mbcs", "replace") == path

    def deliver_messages() -> None:
        """Delivers this thread's waiting window messages. Only Windows has them."""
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
        """Ends the process at once. An orderly exit would wait for a plugin that hangs while it loads."""
        ctypes.windll.kernel32.TerminateProcess(ctypes.c_void_p(-1), 0)

else:
    _LARGEST_ENVIRONMENT = 64
    _RANDOM_SEED, _RANDOM_STATE_SIZE = 1, 128  # as a program starts with
    _process = ctypes.PyDLL(None)

    def prepare(*descriptors: int) -> None:
        """Sets the process up for hosting, with those descriptors as its pipes. Only Windows needs anything."""

    def prepare_thread() -> None:
        """Sets the current thread up for plugins. Only Windows needs anything."""

    class Surroundings(_CurrentFolder):
        """What a plugin can change for the whole process: the current folder, and the C library's random numbers."""

        def __init__(self) -> None:
            super().__init__()
            self._random = ctypes.create_string_buffer(_RANDOM_STATE_SIZE)
            _process.initstate.restype = ctypes.c_void_p
            before = _process.initstate(_RANDOM_SEED, self._random, ctypes.c_size_t(_RANDOM_STATE_SIZE))
            _process.setstate(ctypes.c_void_p(before))

        def restore(self) -> None:
            super().restore()
            _process.setstate(self._random)

    def load_library(path: str) -> ctypes.CDLL:
        """Loads a plugin's file, which runs its code."""
        return ctypes.CDLL(path)

    def missing_libraries(names: list[str]) -> list[str]:
        """Those of the named libraries that Windows does not find. None of their code is run.

        On other systems the list is empty, since the error of loading names them.
        """
        return []

    def system_bytes(text: str) -> bytes:
        """Text in the encoding in which this system's plugins expect paths."""
        return os.fsencode(text)

    def fits_code_page(path: str) -> bool:
        """Whether `system_bytes` keeps every letter of the path."""
        return True

    def deliver_messages() -> None:
        """Delivers this thread's waiting window messages. Only Windows has them."""

    def float_restorer() -> Callable[[], object]:
        """A function that puts the floating-point environment back as it is now."""
        if not hasattr(_process, "fesetenv"):
            return lambda: None
        _process.fegetenv(saved := ctypes.create_string_buffer(_LARGEST_ENVIRONMENT))
        return partial(_process.fesetenv, ctypes.byref(saved))

    def leave() -> None:
        """Ends the process at once. An orderly exit would wait for a plugin that hangs while it loads."""
        os._exit(0)
