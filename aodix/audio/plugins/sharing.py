"""Decides which plugin instances of a song share a host, and which must run apart.

All instances of one file are in one host, as they were in one Aodix. What they share, such as global variables,
is then the same whatever the number of cores.
"""

import os
import threading
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path

from aodix.audio.plugins.catalogue import Catalogue
from aodix.audio.plugins.hosts import Host
from aodix.files.binaries import WINDOWS_32, binary_of, builds_of

_FILE_NAME = "plugins-apart-1.json"
_LIBRARY_SUFFIXES = (".dll", ".so", ".dylib")


class _Apart(StrEnum):
    """What gets a host of its own."""

    FILE = "the file"
    INSTANCES = "each instance"


def cores() -> int:
    """The number of processor cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@dataclass
class _Shared:
    """A host that is open to any file of one architecture. `libraries` has the folder of each that they may load."""

    is_32_bit: bool
    host: Host = field(default_factory=Host)
    instances: int = 0
    libraries: dict[str, Path] = field(default_factory=dict)


class Sharing:
    """The hosts of one song, over all the attempts that it takes to play it."""

    def __init__(self) -> None:
        self._remembered = Catalogue(_FILE_NAME)
        self._apart: dict[Path, _Apart] = {}
        self._suspects: list[set[Path]] = []
        self._used: list[Host] = []
        self._shared: list[_Shared] = []
        self._homes: dict[Path, Host] = {}
        self._placing = threading.Lock()

    def expect(self, files: Iterable[Path]) -> None:
        """Spreads the files evenly over the hosts, in a fixed order. Name a file once for each instance."""
        for file, instances in Counter(files).most_common():
            self.host_for(file, instances)

    def host_for(self, file: Path, instances: int = 1) -> Host:
        """The host in which the file's next instance is to run."""
        with self._placing:
            apart = self._apartness(file)
            if file not in self._homes or apart == _Apart.INSTANCES:
                self._homes[file] = Host() if apart else self._emptiest(file, instances)
                self._used.append(self._homes[file])
            return self._homes[file]

    def separate(self, files: set[Path]) -> None:
        """Prepares the next attempt, after a host with instances of those files has failed."""
        self._apart |= dict.fromkeys(files, _Apart.FILE if len(files) > 1 else _Apart.INSTANCES)
        self._suspects.append(files)
        self._shared, self._homes = [], {}

    def remember(self) -> None:
        """Notes the files that have failed alone. Where none of a failed host's has, any may harm the others."""
        culprits = {guest.file for host in self._used for guest in host.guests if guest.needs_room}
        culprits |= {file for file, apart in self._apart.items() if apart == _Apart.INSTANCES}
        for file in culprits.union(*(files for files in self._suspects if not files & culprits)):
            self._remembered.remember(file, self._apartness(file) or _Apart.FILE)
        self._remembered.save()

    def _apartness(self, file: Path) -> _Apart | None:
        remembered = self._remembered.answer_of(file)
        return self._apart.get(file) or next((each for each in _Apart if each == remembered), None)

    def _emptiest(self, file: Path, instances: int) -> Host:
        """The shared host with the fewest instances that suits the file, or a new one while cores are free.

        A process has one library of each name, so files with different libraries of one name get different hosts.
        """
        binary, is_32_bit, libraries = binary_of(file), False, {}
        with suppress(OSError):  # starting it will say why
            is_32_bit = WINDOWS_32 in builds_of(binary)
            names = (each.name.lower() for each in binary.parent.iterdir())
            libraries = {name: binary.parent for name in names if name.endswith(_LIBRARY_SUFFIXES)}
        alike = [each for each in self._shared if each.is_32_bit == is_32_bit]
        fitting = [
            each
            for each in alike
            if all(each.libraries.get(name, folder) == folder for name, folder in libraries.items())
        ]
        if len(alike) < cores() or not fitting:
            self._shared.append(chosen := _Shared(is_32_bit))
        else:
            chosen = min(fitting, key=lambda each: each.instances)
        chosen.instances += instances
        chosen.libraries |= libraries
        return chosen.host
