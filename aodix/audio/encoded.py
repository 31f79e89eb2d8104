"""Keeps encoded stems in a rescue's scratch folder, since versions of a song share most of their parts."""

import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from aodix.files.journal import digest


class EncodedAudio(NamedTuple):
    """The place on a `shelf` of the file that some audio encodes to. `key` is a digest of that audio and its format.

    The shelf holds hard links, so it takes no room, and keeps nothing on a disk without them.
    """

    shelf: Path
    key: str

    def find(self) -> Path | None:
        """The kept file, unless someone has edited it through its other name."""
        with suppress(OSError):
            for path in self.shelf.glob(f"{self.key}.*"):
                if path == self._path_for(path):
                    return path
        return None

    def keep(self, file: Path) -> None:
        """Puts the finished file on the shelf."""
        with suppress(OSError):
            self.shelf.mkdir(exist_ok=True)
            os.link(file, self._path_for(file))

    def _path_for(self, file: Path) -> Path:
        return self.shelf / f"{self.key}.{digest(file)[:16]}"
