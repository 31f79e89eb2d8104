"""Reads what a host says, and trusts none of it: a plugin can overwrite all of its host's memory."""

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import IO, NamedTuple

from aodix.audio.host.protocol import HEAD, MAGIC, MOST_PARAMETERS, MOST_PINS, MOST_PROGRAMS
from aodix.audio.plugins.symbols import advice_for
from aodix.errors import PluginError
from aodix.model.instance import StateKind
from aodix.support.limits import MIB

LONGEST_TEXT, _LARGEST_BLOB = 64 * 1024, 512 * MIB
LONGEST_QUOTE = 300
NOT_STARTED = "was not started"  # because its render had ended


class NoHostError(PluginError):
    """No host could be started for a plugin, which is no fault of the plugin's."""


class MissingRuntimeError(PluginError):
    """A plugin needs a library that is not installed."""


class Reply(NamedTuple):
    """One message from a host, with its blob."""

    message: Mapping[str, object]
    blob: bytes


class Description(NamedTuple):
    """What a running plugin says of itself. A file that `holds_several` plugins starts the one it is asked for."""

    unique_id: int
    inputs: int
    outputs: int
    parameters: int
    programs: int
    chunks: bool
    name: str
    holds_several: bool = False

    @classmethod
    def of(cls, message: Mapping[str, object]) -> "Description":
        """The description in a host's message. Raises `PluginError` for an impossible number."""

        def number(key: str, low: int, high: int) -> int:
            if type(value := message.get(key)) is int and low <= value <= high:
                return value
            raise PluginError(f"reports an impossible number for its {key.replace('_', ' ')}")

        return cls(
            number("unique_id", 0, 2**32 - 1),
            number("inputs", 0, MOST_PINS),
            number("outputs", 0, MOST_PINS),
            number("parameters", 0, MOST_PARAMETERS),
            number("programs", -1, MOST_PROGRAMS),
            bool(message.get("chunks")),
            "".join(char for char in str(message.get("name", "")) if " " <= char <= "\xff"),
            bool(message.get("holds_several")),
        )

    @property
    def legacy_state(self) -> StateKind:
        """The kind of state that a legacy project saves for this plugin."""
        if self.chunks:
            return "chunk"
        return "programs" if self.programs > 0 else "none"


def read_reply(stream: IO[bytes], already_read: bytes = b"") -> Reply:
    """Reads one reply. Raises `PluginError` if it is cut short or garbled, or tells of an error."""
    head = already_read + stream.read(HEAD.size - len(already_read))
    if len(head) < HEAD.size:
        raise PluginError("crashed")
    magic, text_size, blob_size = HEAD.unpack(head)
    message = None
    if magic == MAGIC and text_size <= LONGEST_TEXT and blob_size <= _LARGEST_BLOB:
        with suppress(ValueError, RecursionError):
            message = json.loads(stream.read(text_size))
    if not isinstance(message, dict):
        raise PluginError("garbled its host's reply")
    if "error" in message:
        if isinstance(missing := message.get("missing"), list) and missing:
            raise MissingRuntimeError(advice_for([str(name)[:LONGEST_QUOTE] for name in missing]))
        # A library that fails to load may do so for want of something that can be installed.
        kind = MissingRuntimeError if missing == [] else PluginError
        raise kind(str(message["error"])[:LONGEST_QUOTE])
    blob = stream.read(blob_size)
    if len(blob) < blob_size:
        raise PluginError("crashed")
    return Reply(message, blob)
