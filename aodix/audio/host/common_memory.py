"""Memory that aodix and a host both see, for the audio of one instance. Through pipes it costs a third more time.

It is only ever an offer: where it cannot be made, or the host cannot reach it, the audio goes through the pipes.
"""

from __future__ import annotations

import mmap
import os
import sys
from contextlib import ExitStack, contextmanager, suppress

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from .protocol import Message

_MARK_SIZE = 16


@contextmanager
def offered(size: int) -> Iterator[tuple[memoryview, Message] | None]:
    """Makes common memory, and yields it with the offer that a host can `accept` meanwhile.

    It yields None where there can be none. The memory lasts as long as either side holds it.
    """
    mark, size = os.urandom(_MARK_SIZE), max(size, _MARK_SIZE)
    with ExitStack() as meanwhile:
        try:
            if sys.platform == "win32":
                place = {"name": f"aodix-{mark.hex()}"}
                memory = mmap.mmap(-1, size, place["name"])
            else:  # a file, since that is what a host under Wine can reach
                import tempfile

                file = meanwhile.enter_context(tempfile.NamedTemporaryFile(prefix="aodix-"))
                file.write(
                    bytes(size)
                )  # a full disk must show now, and not as a crash when a page is first used
                file.flush()
                place, memory = {"file": file.name}, mmap.mmap(file.fileno(), size)
        except OSError:
            yield None
        else:
            memory[:_MARK_SIZE] = mark
            yield memoryview(memory), {**place, "size": size, "mark": mark.hex()}


def accept(offer: Message | None) -> memoryview | None:
    """Opens the offered memory. None if it cannot be reached, as when a wrapper gives the host other folders."""
    if not offer:
        return None
    with suppress(OSError, ValueError, KeyError):
        if sys.platform == "win32" and "name" in offer:
            memory = mmap.mmap(-1, offer["size"], offer["name"])
        else:
            with open(offer["file"], "r+b") as file:  # noqa: PTH123 - pathlib is slow to import
                memory = mmap.mmap(file.fileno(), offer["size"])
        if memory[:_MARK_SIZE].hex() == offer["mark"]:
            return memoryview(memory)
    return None
