"""Keeps the cycle collector out of bulk work."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Switch off the cycle collector for a block or a function.

    Events form no cycles, yet collecting while they are made doubles the time on large songs.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def collect_rarely() -> None:
    """Make the cycle collector run rarely. Call this only in a process of our own.

    Collecting at Python's usual pace takes a tenth of a short run.
    """
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)  # nor need Python look through everything as it ends
