"""Remembers what each file in a plugin folder is, so that none is asked twice."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from aodix.audio.plugins.replies import Description
from aodix.errors import AodixError, PluginError
from aodix.files import atomic
from aodix.files.binaries import binary_of
from aodix.files.occupants import first_bytes
from aodix.files.writing import cache_folder, write_own_file
from aodix.support.limits import MIB

_FILE_NAME = "plugins-1.json"
_LARGEST_FILE = 16 * MIB


class _Known(NamedTuple):
    """What is known of one file. `answer` is the plugin's description, or why the file is of no use."""

    stamp: tuple[int, int]  # size, and time of the last change
    answer: Description | str


class Catalogue:
    """An answer for each plugin file, kept in the user's cache folder.

    A catalogue that is damaged or cannot be written only costs time.
    """

    def __init__(self, file_name: str = _FILE_NAME) -> None:
        self._file = cache_folder() / file_name
        self._entries = parse_catalogue(first_bytes(self._file, _LARGEST_FILE))
        self._changed = False

    def answer_of(self, plugin: Path) -> Description | str | None:
        """The answer that is remembered for a file, or None if it has not been asked since it last changed."""
        known = self._entries.get(str(plugin))
        return known.answer if known and known.stamp == _stamp(plugin) else None

    def remember(self, plugin: Path, answer: Description | str) -> None:
        """Notes an answer, which holds until the file changes."""
        if (stamp := _stamp(plugin)) and self._entries.get(str(plugin)) != (stamp, answer):
            self._entries[str(plugin)], self._changed = _Known(stamp, answer), True

    def save(self) -> None:
        """Writes the catalogue if it has changed, and ignores a failure."""
        if not self._changed:
            return
        stored = {
            path: {"stamp": stamp, "answer": answer if isinstance(answer, str) else answer._asdict()}
            for path, (stamp, answer) in list(self._entries.items())
        }
        with suppress(AodixError):
            atomic.make_folder(self._file.parent)
            write_own_file(self._file, json.dumps(stored).encode())
            self._changed = False


def parse_catalogue(data: bytes) -> dict[str, _Known]:
    """The entries of a stored catalogue by path, without those that are damaged."""
    entries = {}
    with suppress(ValueError, RecursionError):
        stored = json.loads(data)
        for path, entry in stored.items() if isinstance(stored, dict) else ():
            match entry:
                case {"stamp": [int(size), int(changed)], "answer": str(why)}:
                    entries[path] = _Known((size, changed), why)
                case {"stamp": [int(size), int(changed)], "answer": Mapping() as described}:
                    with suppress(PluginError):
                        entries[path] = _Known((size, changed), Description.of(described))
    return entries


def _stamp(plugin: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        status = binary_of(plugin).stat()
        return status.st_size, status.st_mtime_ns
    return None
