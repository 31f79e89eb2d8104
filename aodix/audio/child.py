"""Talks to one host process, and trusts nothing that it says: a plugin can overwrite all its memory."""

import json
import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import IO, Any, BinaryIO, NamedTuple, cast

from aodix.audio import vst2_host
from aodix.audio.vst2_host import HEAD, MAGIC, MOST_PARAMETERS, MOST_PINS, MOST_PROGRAMS
from aodix.errors import PluginError
from aodix.support.limits import MIB, Limits, limit_flag

Reply = tuple[dict[str, Any], bytes]

_LONGEST_TEXT, _LARGEST_BLOB = 64 * 1024, 512 * MIB
# A frozen Python unpacks itself first, and Wine may have to set itself up.
_START_SECONDS = 90
_CLOSING_SECONDS = 2


class Description(NamedTuple):
    unique_id: int
    inputs: int
    outputs: int
    parameters: int
    programs: int
    chunks: bool
    name: str

    @classmethod
    def of(cls, reply: dict[str, Any]) -> "Description":
        bounds = {"unique_id": 2**32 - 1, "inputs": MOST_PINS, "outputs": MOST_PINS}
        for key, most in (bounds | {"parameters": MOST_PARAMETERS, "programs": MOST_PROGRAMS}).items():
            if type(reply.get(key)) is not int or not -(key == "programs") <= reply[key] <= most:
                raise PluginError(f"reports an impossible number for its {key.replace('_', ' ')}")
        name = "".join(char for char in str(reply.get("name", "")) if " " <= char <= "\xff")
        return cls(*(reply[key] for key in cls._fields[:5]), bool(reply.get("chunks")), name)  # type: ignore[call-arg]

    @property
    def legacy_state(self) -> str:
        return "chunk" if self.chunks else "programs" if self.programs > 0 else "none"


def read_reply(stream: IO[bytes]) -> Reply:
    head = stream.read(HEAD.size)
    if len(head) < HEAD.size:
        raise PluginError("crashed")
    magic, text_size, blob_size = HEAD.unpack(head)
    message = None
    if magic == MAGIC and text_size <= _LONGEST_TEXT and blob_size <= _LARGEST_BLOB:
        with suppress(ValueError, RecursionError):
            message = json.loads(stream.read(text_size))
    if not isinstance(message, dict):
        raise PluginError("garbled its host's reply")
    if "error" in message:
        raise PluginError(str(message["error"])[:300])
    blob = stream.read(blob_size)
    if len(blob) < blob_size:
        raise PluginError("crashed")
    return message, blob


class Child:
    """`python` is the command that runs a Python file."""

    def __init__(self, python: Sequence[str], limits: Limits) -> None:
        self._limits = limits
        self._replies: queue.SimpleQueue[Reply | PluginError] = queue.SimpleQueue()
        self._greeted = False
        # A group of its own keeps Ctrl-C from it, and lets us end whatever it started.
        apart: dict[str, Any] = {"start_new_session": True, "pipesize": 256 * 1024}
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}
        pipes: dict[str, Any] = {
            "stdin": subprocess.PIPE,
            "stdout": subprocess.PIPE,
            "stderr": subprocess.DEVNULL,
        }
        command = [*python, vst2_host.__file__]
        try:
            try:
                self._process = subprocess.Popen(command, **pipes, **apart)
            except PermissionError:  # Linux allows a user only so many large pipes
                apart.pop("pipesize", None)
                self._process = subprocess.Popen(command, **pipes, **apart)
        except OSError as error:
            raise PluginError(f"has no host: {python[0]} cannot be run ({error.strerror})") from None
        self._requests: queue.SimpleQueue[tuple[Any, ...] | None] = queue.SimpleQueue()
        for job in (self._listen, self._speak):
            threading.Thread(target=job, daemon=True).start()

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as stream:
            try:
                # A wrapper such as Wine may print something first.
                seen = b""
                while not seen.endswith(MAGIC) and len(seen) < _LONGEST_TEXT and (byte := stream.read(1)):
                    seen += byte
                if not (seen.endswith(MAGIC) and stream.read(HEAD.size - len(MAGIC) + len(b"{}"))):
                    raise PluginError("has no host: its Python did not start")
                self._replies.put(({}, b""))
                while True:
                    self._replies.put(read_reply(stream))
            except PluginError as error:
                self._replies.put(error)
            except OSError:
                self._replies.put(PluginError("crashed"))

    def _speak(self) -> None:
        """In a thread, since a process that has stopped reading would block the writer for ever."""
        with suppress(OSError), cast("BinaryIO", self._process.stdin) as stream:
            while request := self._requests.get():
                vst2_host.send(stream, *request)

    def send(self, request: dict[str, Any], *blobs: bytes | memoryview) -> None:
        self._requests.put((request, *blobs))

    def receive(self, seconds: float | None = None) -> Reply:
        if not self._greeted:
            self._greeted = True
            self.receive(max(_START_SECONDS, self._limits.plugin_seconds))
        # In short waits, since on Windows a long one is deaf to Ctrl-C.
        for _ in range(round(4 * (seconds or self._limits.plugin_seconds))):
            with suppress(queue.Empty):
                reply = self._replies.get(timeout=0.25)
                if isinstance(reply, PluginError):
                    self._replies.put(reply)
                    raise reply
                return reply
        flag = limit_flag("plugin_seconds")
        raise PluginError(
            f"hangs: it gave no answer in {self._limits.plugin_seconds} s (raise that with {flag})"
        )

    def ask(self, request: dict[str, Any], *blobs: bytes | memoryview) -> Reply:
        self.send(request, *blobs)
        return self.receive()

    def close(self) -> None:
        """Lets the plugin shut down, as Aodix would, and then ends the process."""
        with suppress(PluginError):
            self.send({"do": "close"})
            self.receive(_CLOSING_SECONDS)
        self.kill()

    def hang_up(self) -> None:
        """The host ends as soon as its input does."""
        self._requests.put(None)

    def kill(self) -> None:
        self.hang_up()
        if self._process.returncode is not None:
            return
        # A frozen Python has a folder to clear away.
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_CLOSING_SECONDS)
        with suppress(OSError):
            if sys.platform == "win32":
                self._process.kill()
            else:
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
