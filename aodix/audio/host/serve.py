"""A host's main loop: takes requests, and replies to each."""

from __future__ import annotations

import json
import os
import queue
import threading

from . import message_boxes, system
from .plugin import LoadedPlugin, LoadError
from .processing import Processor
from .protocol import HEAD, send
from .state import PluginState

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import BinaryIO

    from .protocol import Message


def serve() -> None:
    incoming, outgoing = _private_streams()
    requests: queue.SimpleQueue[tuple[Message, bytes]] = queue.SimpleQueue()
    sending = threading.Lock()

    def reply(message: Message, blob: bytes | bytearray = b"") -> None:
        with sending:
            send(outgoing, message, blob)

    def tell_of_box(text: str, dismissed: bool) -> None:
        reply({"message_box": text, "dismissed": dismissed})

    try:
        # With these variables, a packed Python starts again from what it has unpacked already.
        reply({"unpacked": {name: value for name, value in os.environ.items() if name.startswith("_PYI_")}})
        threading.Thread(target=_listen, args=(incoming, requests), daemon=True).start()
        settings, _ = requests.get()
        threading.Thread(target=message_boxes.watch, args=(tell_of_box,), daemon=True).start()
        plugin = LoadedPlugin(settings)
        reply(plugin.description())
        session = _Session(plugin)
        while True:
            reply(*session.answer(*requests.get()))
    except LoadError as error:
        reply({"error": str(error), "missing": error.missing})
    except Exception as error:  # on Windows, ctypes turns a crash into one
        reply({"error": f"crashed ({error})"})
    finally:
        system.leave()


class _Session:
    """The requests that follow the first, which loads the plugin."""

    def __init__(self, plugin: LoadedPlugin) -> None:
        self.plugin, self.state = plugin, PluginState(plugin)

    def answer(self, request: Message, blob: bytes) -> tuple[Message, bytes | bytearray]:
        match request["do"]:
            case "process":
                return {}, self.processor.process(request, blob)
            case "get_state":
                program, state = self.state.read(request["programs"])
                return {"program": program}, state
            case "set_state":
                self.state.give(request["kind"], blob, request["program"], request["parameters"])
                self.plugin.settle(request["settle_seconds"])
                self.processor: Processor = Processor(self.plugin)
                return self.plugin.description(), b""
            case "live":
                self.plugin.live(request["seconds"])
            case "close":
                self.plugin.close()
        return {}, b""


def _private_streams() -> tuple[BinaryIO, BinaryIO]:
    """Whatever a plugin prints or reads must not touch our messages."""
    requests, replies = os.dup(0), os.dup(1)
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    system.prepare(requests, replies)
    return os.fdopen(requests, "rb"), os.fdopen(replies, "wb")


def _listen(stream: BinaryIO, requests: queue.SimpleQueue[tuple[Message, bytes]]) -> None:
    """Runs beside the plugin, so that this process ends with its parent even while the plugin hangs."""
    try:
        while len(head := stream.read(HEAD.size)) == HEAD.size:
            _, text_size, blob_size = HEAD.unpack(head)
            requests.put((json.loads(stream.read(text_size)), stream.read(blob_size)))
    finally:
        system.leave()
