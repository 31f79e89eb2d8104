"""Keeps the plugin files of one host out of each other's way, so that none sounds different for its neighbours.

Each file has a lane, with its own current folder and random numbers. On Windows, where those numbers, window messages
and some floating-point modes belong to a thread, it also has a thread. The instances of one file share a lane, as
they shared Aodix.
"""

from __future__ import annotations

import queue
import threading

from . import system

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeVar

    _Result = TypeVar("_Result")


class Lane:
    """The thread and the surroundings of one file. `number` is that of the instance that it served last."""

    def __init__(self, *, on_this_thread: bool) -> None:
        self.number = 0
        self.surroundings = system.Surroundings()
        self._work: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()
        self._done: queue.SimpleQueue[tuple[Any, Exception | None]] = queue.SimpleQueue()
        self._thread = None if on_this_thread else threading.Thread(target=self._serve, daemon=True)
        if self._thread:
            self._thread.start()
        self.thread_id = (self._thread or threading.current_thread()).native_id
        self.run(system.prepare_thread)

    def run(self, work: Callable[[], _Result]) -> _Result:
        """Does the work on this lane's thread, and returns its result or raises its error."""
        if not self._thread:
            return work()
        self._work.put(work)
        result: _Result
        result, error = self._done.get()
        if error:
            raise error
        return result

    def _serve(self) -> None:
        while True:
            work = self._work.get()
            try:
                self._done.put((work(), None))
            except Exception as error:  # on Windows, ctypes turns a crash into one
                self._done.put((None, error))


class Lanes:
    """The lanes of one host, of which only one runs at a time.

    The first has the main thread, so a file that is alone needs no other.
    """

    def __init__(self) -> None:
        self._by_file: dict[str, Lane] = {}
        self._current: Lane | None = None
        self._untouched = system.Surroundings()

    def run(self, file: str, number: int, work: Callable[[], _Result]) -> _Result:
        """Does some work for the instance of that number, in the lane of its file."""
        if (lane := self._by_file.get(file)) is None or lane is not self._current:
            if self._current:
                self._current.surroundings.save()
            if lane is None:
                self._untouched.restore()
                lane = self._by_file[file] = Lane(on_this_thread=not (self._by_file and system.NEEDS_THREADS))
            lane.surroundings.restore()
            self._current = lane
        lane.number = number
        return lane.run(work)

    def number_on(self, thread_id: int) -> int | None:
        """The instance that a thread works for. None for a thread that some plugin has started itself."""
        return next(
            (lane.number for lane in list(self._by_file.values()) if lane.thread_id == thread_id), None
        )
