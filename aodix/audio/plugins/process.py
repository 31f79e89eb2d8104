"""One host process, and the pipes to it."""

import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from aodix.audio.host import protocol
from aodix.audio.plugins.replies import LONGEST_QUOTE, LONGEST_TEXT, NoHostError, Reply, read_reply
from aodix.errors import PluginError
from aodix.support.limits import Limits, limit_flag

HOST_FILE = Path(protocol.__file__).with_name("start.py")

# A packed Python unpacks itself first, and Wine may have to set itself up.
_START_SECONDS = 90
_ENDING_SECONDS = 5
_SHORT_WAIT_SECONDS = 0.25  # on Windows, a long wait does not notice Ctrl-C
_PIPE_SIZE = 256 * 1024
_MOST_MESSAGE_BOXES, _MOST_INSTANCES = 20, 1024

_Request = tuple[Mapping[str, object], Sequence[bytes | memoryview]]


class HostProcess:
    """A child process that hosts plugins, with the threads that serve its pipes.

    `python` is the command that runs a Python file, and `variables` are added to its environment. `message_boxes`
    says whether each box was dismissed. Its keys are the instance's number, if known, and the box's text.
    """

    def __init__(
        self, python: Sequence[str], limits: Limits, variables: Mapping[str, str] | None = None
    ) -> None:
        self.limits = limits
        self.message_boxes: dict[tuple[int | None, str], bool] = {}
        self.is_ended = False  # by us, and for no fault
        self._greeting: Mapping[str, object] | None = None
        self._replies: queue.SimpleQueue[Reply | PluginError] = queue.SimpleQueue()
        self._requests: queue.SimpleQueue[_Request | None] = queue.SimpleQueue()
        environment = {name: value for name, value in os.environ.items() if not name.startswith("_PYI_")}
        try:
            self._process = _start([*python, str(HOST_FILE)], environment | dict(variables or {}))
        except OSError as error:
            raise NoHostError(f"has no host: {python[0]} cannot be run ({error.strerror})") from None
        for job in (self._listen, self._speak):
            threading.Thread(target=job, daemon=True).start()

    @property
    def has_spoken(self) -> bool:
        """Whether `greeting` would return, or fail, without waiting."""
        return self._greeting is not None or not self._replies.empty()

    def greeting(self) -> Mapping[str, object]:
        """Waits for the host to start, and returns its first message."""
        if self._greeting is None:
            try:
                self._greeting = self._next_reply(max(_START_SECONDS, self.limits.plugin_seconds)).message
            except PluginError:
                raise NoHostError("has no host: its Python did not start") from None
        return self._greeting

    def send(self, request: Mapping[str, object], *blobs: bytes | memoryview) -> None:
        """Queues a request, and never blocks."""
        self._requests.put((request, blobs))

    def receive(self, seconds: float) -> Reply:
        """The next reply. Raises `PluginError` if the host has failed, or gives none within the `seconds`."""
        self.greeting()
        return self._next_reply(seconds)

    def hang_up(self) -> None:
        """Closes the host's input, upon which it ends. It does not wait for that."""
        self.is_ended = True
        self._requests.put(None)

    def kill(self) -> None:
        """Ends the process, by force if it does not end by itself within a few seconds."""
        self._requests.put(None)
        if self._process.returncode is not None:
            return
        # A packed Python has a folder to clear away.
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_ENDING_SECONDS)
        with suppress(OSError):
            if sys.platform == "win32":
                self._process.kill()
            else:
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()

    def _next_reply(self, seconds: float) -> Reply:
        for _ in range(round(seconds / _SHORT_WAIT_SECONDS)):
            with suppress(queue.Empty):
                reply = self._replies.get(timeout=_SHORT_WAIT_SECONDS)
                if isinstance(reply, PluginError):
                    self._replies.put(reply)
                    raise reply
                return reply
        waited = f"{self.limits.plugin_seconds} s (raise that with {limit_flag('plugin_seconds')})"
        if open_boxes := [text for (_, text), dismissed in list(self.message_boxes.items()) if not dismissed]:
            raise PluginError(f'asks "{open_boxes[-1]}" in a message box, which nobody answered in {waited}')
        raise PluginError(f"hangs: it gave no answer in {waited}")

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as stream:
            try:
                # A wrapper such as Wine may print something first.
                seen = b""
                while (
                    not seen.endswith(protocol.MAGIC)
                    and len(seen) < LONGEST_TEXT
                    and (byte := stream.read(1))
                ):
                    seen += byte
                self._replies.put(read_reply(stream, seen[-len(protocol.MAGIC) :]))
                while True:
                    self._take(read_reply(stream))
            except PluginError as error:
                self._replies.put(error)
            except OSError:
                self._replies.put(PluginError("crashed"))

    def _take(self, reply: Reply) -> None:
        if "message_box" not in reply.message:
            self._replies.put(reply)
            return
        number = reply.message.get("plugin")
        if not (type(number) is int and 0 <= number < _MOST_INSTANCES):
            number = None
        if sum(shown_by == number for shown_by, _ in self.message_boxes) < _MOST_MESSAGE_BOXES:
            text = str(reply.message["message_box"])[:LONGEST_QUOTE]
            self.message_boxes[number, text] = bool(reply.message.get("dismissed"))

    def _speak(self) -> None:
        """Writes the requests. It has a thread, since a host that has stopped reading would block it for ever."""
        assert self._process.stdin
        with suppress(OSError), self._process.stdin as stream:
            while request := self._requests.get():
                protocol.send(stream, request[0], *request[1])


def _start(command: list[str], environment: dict[str, str]) -> subprocess.Popen[bytes]:
    """Starts a process in a group of its own, which keeps Ctrl-C from it and lets us end whatever it started."""

    def start(pipe_size: int) -> subprocess.Popen[bytes]:
        flags = 0
        if sys.platform == "win32":
            flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
        return subprocess.Popen(
            command,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
            creationflags=flags,
            pipesize=pipe_size,
        )

    try:
        return start(_PIPE_SIZE)
    except PermissionError:  # Linux allows a user only so many large pipes
        return start(-1)
