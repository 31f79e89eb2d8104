"""Plugin instances in host processes, which they may share."""

import threading
from collections import deque
from collections.abc import Callable, Collection, Mapping
from pathlib import Path

from aodix.audio.plugins.process import HostProcess
from aodix.audio.plugins.replies import Reply
from aodix.errors import PluginError

_CLOSING_SECONDS = 2


class SharedHostError(Exception):
    """Something went wrong in a host of several instances, of these `files`. Any of them may be to blame.

    It is no `PluginError`, so that nobody takes it for the fault of the instance that met it.
    """

    def __init__(self, files: Collection[Path]) -> None:
        super().__init__("a shared plugin host failed")
        self.files = set(files)


class Host:
    """A place for instances. It has one process at a time, from its first instance until its last is closed."""

    def __init__(self) -> None:
        self.guests: list[Guest] = []  # all that it has ever had
        self.lock = threading.RLock()
        self._company: _Company | None = None

    def admit(self, file: Path, launch: Callable[[], HostProcess]) -> "Guest":
        """Makes room for an instance, and launches a process if none is running.

        The caller holds the `lock` until the instance has loaded or is killed.
        """
        if self._company is None or self._company.is_over:
            self._company = _Company(launch(), self.lock)
        self.guests.append(guest := Guest(self._company, file))
        return guest


class _Company:
    """One process, and the instances whose code has run in it. It answers them in the order of their requests."""

    def __init__(self, process: HostProcess, lock: "threading.RLock") -> None:
        self.process, self.lock = process, lock
        self.guests: list[Guest] = []
        self.awaited: deque[deque[Reply]] = deque()  # where each of the next replies belongs

    @property
    def files(self) -> set[Path]:
        return {guest.file for guest in self.guests}

    @property
    def is_over(self) -> bool:
        return all(guest.is_closed for guest in self.guests)


class Guest:
    """The connection to one instance in its host.

    It `needs_room` once it has done something for which it should not be in another plugin's process.
    """

    def __init__(self, company: _Company, file: Path) -> None:
        self.file, self.limits = file, company.process.limits
        self.is_closed = self.needs_room = False
        self._company, self._process, self._number = company, company.process, len(company.guests)
        self._replies: deque[Reply] = deque()
        company.guests.append(self)

    @property
    def is_ended(self) -> bool:
        """Whether its session is over."""
        return self._process.is_ended

    @property
    def message_boxes(self) -> dict[str, bool]:
        """The text of each message box that it has shown, and whether that was dismissed.

        A box from a thread of the plugin's own counts for the first instance.
        """
        return {
            text: dismissed
            for (number, text), dismissed in list(self._process.message_boxes.items())
            if (number or 0) == self._number
        }

    def send(self, request: Mapping[str, object], *blobs: bytes | memoryview) -> None:
        """Sends a request without waiting for the reply."""
        with self._company.lock:
            self._company.awaited.append(self._replies)
            self._process.send({**request, "plugin": self._number}, *blobs)

    def receive(self, extra_seconds: float = 0) -> Reply:
        """Waits for this instance's next reply.

        The time limit holds for each reply of the host, so no instance pays for a slow neighbour.
        """
        return self._next_reply(self.limits.plugin_seconds + extra_seconds)

    def ask(self, request: Mapping[str, object], *blobs: bytes | memoryview) -> Reply:
        """Sends a request and waits for its reply."""
        self.send(request, *blobs)
        return self.receive()

    def close(self) -> None:
        """Lets the plugin shut down, as Aodix would. The process ends with its last instance."""
        company = self._company
        with company.lock:
            if self.is_closed:
                return
            self.is_closed = True
            try:
                # It may still be playing a span that nobody needs any more.
                while any(each is self._replies for each in company.awaited):
                    self.receive()
                self._replies.clear()
                self.send({"do": "close"})
                self._next_reply(_CLOSING_SECONDS)
            except PluginError:  # a neighbour that still has to play will find its host gone
                self.needs_room |= len(company.guests) == 1
                self._process.kill()
            if company.is_over:
                self._process.kill()
            self._account_for_boxes()

    def kill(self) -> None:
        """Ends an instance that has failed. Raises `SharedHostError` unless the fault is surely its own."""
        with self._company.lock:
            self._process.kill()
            if len(self._company.guests) > 1:
                raise SharedHostError(self._company.files)
            self.is_closed = self.needs_room = True

    def _next_reply(self, seconds: float) -> Reply:
        with self._company.lock:
            while not self._replies:
                reply = self._process.receive(seconds)
                self._company.awaited.popleft().append(reply)
            return self._replies.popleft()

    def _account_for_boxes(self) -> None:
        """Blames a message box from an unknown thread on this file if it is alone, and else on the host."""
        if any(number is None for number, _ in list(self._process.message_boxes)):
            if len(self._company.files) > 1:
                raise SharedHostError(self._company.files)
            self.needs_room = True
