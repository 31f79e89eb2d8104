"""What all the songs of one rescue share, and whether an earlier run made something from the same things."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from aodix import __version__
from aodix.audio.options import Host32
from aodix.files.binaries import binary_of
from aodix.files.journal import digest
from aodix.files.plugin_folder import PluginFolder
from aodix.jobs.options import Options
from aodix.jobs.rescue.record import Basis
from aodix.jobs.sounding import open_library
from aodix.support.progress import StepProgress

if TYPE_CHECKING:
    from aodix.audio.plugins.library import PluginLibrary


@dataclass
class RescueJob:
    """One run of a rescue into the folder `top`. Plugins run only with `audio`.

    The browser app also has `game_audio` decoded, and gives some songs `encodings` of their own, by their content.
    """

    top: Path
    options: Options
    plugins: PluginFolder | None = None
    audio: bool = False
    sampling: bool = True
    host32: Host32 = None
    on_step: StepProgress | None = None
    game_audio: bool = False
    encodings: Mapping[str, str] = field(default_factory=dict)
    shelf: Path | None = None

    def for_song(self, content: str) -> "RescueJob":
        if content not in self.encodings:
            return self
        reading = replace(self.options.reading, encoding=self.encodings[content])
        return replace(self, options=replace(self.options, reading=reading))

    @cached_property
    def library(self) -> "PluginLibrary | None":
        return open_library(self.plugins, self.host32, self.options, self.on_step)

    def close(self) -> None:
        if library := vars(self).get("library"):  # only if a song has needed it
            library.close()

    @property
    def playback(self) -> str:
        """Which part of a song is played. Audio fits only exports that play the same."""
        chosen = self.options.playback
        return repr((chosen.pattern, bool(chosen.include_muted), self.options.module.subsong))

    def basis(self, plugin_paths: Sequence[str], *, whole_folder: bool, for_audio: bool) -> Basis:
        """What this run makes a song's audio from, or else all of its folder."""
        files = self._all_plugins if whole_folder else self._stamps(self._namesakes(plugin_paths))
        choices = (
            self._choices,
            None if for_audio else (self.audio, self.audio and self.sampling, repr(self.options.midi)),
        )
        fingerprint = digest(ascii((__version__, choices, files)).encode())
        return Basis(fingerprint=fingerprint, plugin_paths=list(plugin_paths), whole_folder=whole_folder)

    def is_unchanged(self, basis: Basis, *, for_audio: bool) -> bool:
        return basis == self.basis(basis.plugin_paths, whole_folder=basis.whole_folder, for_audio=for_audio)

    @cached_property
    def _choices(self) -> str:
        options = self.options
        facts, template = options.reading.facts(), options.importing.template
        soundfont = options.stand_ins.soundfont
        return repr(
            (
                (options.reading.encoding, options.limits, facts and facts.model_dump()),
                (self._stamps([template]) if isinstance(template, str | os.PathLike) else template),
                replace(options.stand_ins, instrument=options.stand_ins.instrument or None, soundfont=None),
                self._stamps([soundfont] if soundfont else []),
                (options.importing.slots, options.playback, options.sound, options.module, options.looping),
                (self.plugins is not None, self.host32),
            )
        )

    @cached_property
    def _all_plugins(self) -> list[tuple[str, int, int]]:
        return self._stamps(self.plugins.paths if self.plugins else [])

    def _namesakes(self, paths: Sequence[str]) -> list[str]:
        return [found for path in paths for found in self.plugins.namesakes(path)] if self.plugins else []

    @staticmethod
    def _stamps(files: Sequence[str | os.PathLike[str]]) -> list[tuple[str, int, int]]:
        stamps = []
        for file in map(Path, files):
            with suppress(OSError):
                status = binary_of(file).stat()
                stamps.append((str(file.absolute()), status.st_size, status.st_mtime_ns))
        return stamps
