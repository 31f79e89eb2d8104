"""Where audio goes as it is made, and what is known of it afterwards. This module needs no extra."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from aodix.files.exports import Export
from aodix.files.writing import Destination, Writer
from aodix.support.arguments import Progress


class AudioTarget(NamedTuple):
    """Where a render writes its mix, in the format of `suffix`, and its `stems` if they are wanted.

    `stems` is a folder. `title` is written into the mix. With `never_clips`, audio that the format would clip is
    stored turned down. Renders that share a `shelf`, which is a scratch folder, encode equal stems only once.
    """

    writer: Writer
    destination: Destination
    suffix: str = ".wav"
    stems: Path | None = None
    progress: Progress | None = None
    title: str = ""
    never_clips: bool = False
    shelf: Path | None = None


@dataclass(repr=False)
class Rendered(Export):
    """The outcome of a render: an `Export` that also describes its audio.

    `peak` is the mix's highest sample, where 1 is full scale, and `frames` its length in samples. `stems` has
    the file of each slot. `plugin_ids` are those of the plugins that were found, and `plugin_files` has the
    file of each slot whose own plugin played to the end. `mistaken_slots` lack their plugin, though a file has its
    name, and `stem_problems` says why a slot's stem could not be written. The mix was multiplied by `gain` before
    it was stored, and every stem by `stem_gain`.
    """

    stems: dict[int, Path] = field(default_factory=dict)
    peak: float = 0.0
    frames: int = 0
    plugin_ids: set[int] = field(default_factory=set)
    plugin_files: dict[int, Path] = field(default_factory=dict)
    channels: int = 2
    stem_channels: dict[int, int] = field(default_factory=dict)
    awaits_runtime: bool = False  # whether a plugin lacked a library that the user can install
    mistaken_slots: set[int] = field(default_factory=set)
    stem_problems: dict[int, str] = field(default_factory=dict)
    gain: float = 1.0
    stem_gain: float = 1.0
