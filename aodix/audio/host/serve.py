"""A host's main loop: takes requests, and replies to each in turn."""

from __future__ import annotations

import json
import os
import queue
import threading
from functools import partial

from . import common_memory, system
from .lanes import Lanes
from .message_boxes import Watcher
from .plugin import LoadedPlugin, LoadError, live, settle
from .processing import Processor
from .protocol import HEAD, send
from .state import PluginState

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import BinaryIO

    from .protocol import Message

    Blobs = Sequence[bytes | memoryview]


def serve() -> None:
    """Answers requests until the input ends or a plugin fails, and then ends the process."""
    incoming, outgoing = _private_streams()
    requests: queue.SimpleQueue[tuple[Message, bytes]] = queue.SimpleQueue()
    sending, plugins = threading.Lock(), Plugins()

    def reply(message: Message, blobs: Blobs = ()) -> None:
        with sending:
            send(outgoing, message, *blobs)

    def tell_of_box(text: str, dismissed: bool, thread_id: int) -> None:
        reply({"message_box": text, "dismissed": dismissed, "plugin": plugins.lanes.number_on(thread_id)})

    try:
        # With these variables, a packed Python starts again from what it has unpacked already.
        reply({"unpacked": {name: value for name, value in os.environ.items() if name.startswith("_PYI_")}})
        threading.Thread(target=_listen, args=(incoming, requests), daemon=True).start()
        request, blob = requests.get()
        watcher = Watcher(tell_of_box)
        while True:
            if request["do"] == "close":  # a short song may be over before the watcher looks again
                watcher.look()
            reply(*plugins.answer(request, blob))
            request, blob = requests.get()
    except LoadError as error:
        reply({"error": str(error), "missing": error.missing})
    except Exception as error:  # on Windows, ctypes turns a crash into one
        reply({"error": f"crashed ({error})"})
    finally:
        system.leave()


class Plugins:
    """The instances in this host. Each request names one by its number."""

    def __init__(self) -> None:
        self.lanes = Lanes()
        self._restore_floats = system.float_restorer()
        self._instances: dict[int, _Instance] = {}
        # Closed instances stay in their families, since a file may go on using what one of them was given.
        self._families: dict[str, list[LoadedPlugin]] = {}
        self._is_settled = True

    def answer(self, request: Message, blob: bytes) -> tuple[Message, Blobs]:
        """Carries out one request, and returns the reply with its blobs."""
        number = request["plugin"]
        if request["do"] == "load":
            family = self._families.setdefault(request["path"], [])
            load = partial(LoadedPlugin, request, self._restore_floats, family)
            plugin = self.lanes.run(request["path"], number, load)
            self._instances[number] = _Instance(plugin)
            return plugin.description(), ()
        instance = self._instances[number]
        match request["do"]:
            case "set_state":
                self._is_settled = False
            case "settle" if (
                not self._is_settled
            ):  # all at once, since plugins load their samples side by side
                settle(self._idle_all, request["seconds"])
                self._is_settled = True
            case "close":
                del self._instances[number]
        return self.lanes.run(instance.file, number, partial(instance.answer, request, blob))

    def _idle_all(self) -> None:
        for number, instance in self._instances.items():
            self.lanes.run(instance.file, number, instance.plugin.idle)


class _Instance:
    """Answers the requests that concern only one instance."""

    def __init__(self, plugin: LoadedPlugin) -> None:
        self.plugin, self.state, self.file = plugin, PluginState(plugin), plugin.settings["path"]

    def answer(self, request: Message, blob: bytes) -> tuple[Message, Blobs]:
        match request["do"]:
            case "process":
                return {}, self.processor.process(request, blob)
            case "get_state":
                program, state = self.state.read(request["programs"])
                return {"program": program}, [state]
            case "set_state":
                self.state.give(request["kind"], blob, request["program"], request["parameters"])
            case "settle":
                self.processor: Processor = Processor(self.plugin)
                return self.plugin.description(), ()
            case "share_memory":
                self.processor.common_memory = common_memory.accept(request["offer"])
                return {"accepted": bool(self.processor.common_memory)}, ()
            case "live":
                live(self.plugin.idle, request["seconds"])
            case "close":
                self.plugin.close()
        return {}, ()


def _private_streams() -> tuple[BinaryIO, BinaryIO]:
    """Takes standard input and output for our messages, out of reach of what a plugin prints or reads."""
    requests, replies = os.dup(0), os.dup(1)
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    system.prepare(requests, replies)
    return os.fdopen(requests, "rb"), os.fdopen(replies, "wb")


def _listen(stream: BinaryIO, requests: queue.SimpleQueue[tuple[Message, bytes]]) -> None:
    """Queues the requests. It runs beside the plugin, so the process ends with its parent even in a hang."""
    try:
        while len(head := stream.read(HEAD.size)) == HEAD.size:
            _, text_size, blob_size = HEAD.unpack(head)
            requests.put((json.loads(stream.read(text_size)), stream.read(blob_size)))
    finally:
        system.leave()
