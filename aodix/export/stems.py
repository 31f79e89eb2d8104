"""Audio of one instance, for a DAW export to put on a muted track."""

from typing import NamedTuple


class Stem(NamedTuple):
    """A WAV file that starts with the song. `path` is relative to the export, with forward slashes."""

    name: str
    path: str
    channels: int
    rate: int
    frames: int

    @property
    def seconds(self) -> float:
        return self.frames / self.rate

    @property
    def file_name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def track_name(self) -> str:
        return f"{self.name} (audio)"
