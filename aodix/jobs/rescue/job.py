"""What all the songs of one rescue share, and whether an earlier run made something from the same things."""

import os
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from aodix import __version__
from aodix.audio.formats import AudioFormat
from aodix.audio.options import Host32
from aodix.files.binaries import binary_of
from aodix.files.formats import LISTENING_SUFFIXES
from aodix.files.journal import digest
from aodix.files.plugin_folder import PluginFolder
from aodix.jobs.options import Options
from aodix.jobs.rescue.ledger import INDEX, Basis
from aodix.jobs.sounding import open_library
from aodix.support import wordings
from aodix.support.arguments import StepProgress
from aodix.support.messages import Wording

if TYPE_CHECKING:
    from aodix.audio.plugins.library import PluginLibrary


@dataclass
class SongPlan:
    """What a run does for one song. `sounds` are the user's choices by slot, as in the `instrument` option.

    `sample_places` has a file of the same name for some of the sound files that the song names.
    """

    audio: bool = False
    sounds: dict[str, str] = field(default_factory=dict)
    sample_places: dict[str, str] = field(default_factory=dict)


@dataclass
class RescueJob:
    """One run of a rescue into the folder `top`, or its work on one song. Plugins run only with `audio`.

    The browser app also has `game_audio` decoded, and gives some songs `encodings` of their own, by their content.
    Versions of a song share their work through the scratch folder `shelf`, and through `renders`, which has the
    folder of each audio by its `music`. `sample_files` has the samples and fonts written so far, by their digests.
    The pages use the `wording` of the front, and link to `index_name`.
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
    suffix: str = ".wav"
    stems: bool = True
    newest_only: bool = False
    renders: dict[str, Path] = field(default_factory=dict)
    sample_files: dict[str, Path] = field(default_factory=dict)
    plan: SongPlan = field(default_factory=SongPlan)
    wording: Wording = field(default_factory=lambda: wordings.RESCUE_COMMAND)
    index_name: str = INDEX
    whole_run: "RescueJob | None" = None

    def for_song(self, content: str, plan: SongPlan | None = None) -> "RescueJob":
        """The work on the song of that content."""
        plan, options = plan or SongPlan(), self.options
        reading = replace(options.reading, encoding=self.encodings.get(content, options.reading.encoding))
        options = replace(
            options, reading=reading, stand_ins=replace(options.stand_ins, instrument=plan.sounds)
        )
        return replace(self, options=options, audio=plan.audio, plan=plan, whole_run=self)

    @cached_property
    def library(self) -> "PluginLibrary | None":
        if self.whole_run:
            return self.whole_run.library
        return open_library(self.plugins, self.host32, self.options, self.on_step)

    def close(self) -> None:
        if library := vars(self).get("library"):  # only if a song has needed it
            library.close()

    @property
    def audio_format(self) -> AudioFormat:
        chosen = self.options.audio
        form = AudioFormat.of(self.suffix, chosen.rate, chosen.bits)
        return form._replace(normalize=chosen.normalize, never_clips=True)

    @property
    def is_for_listening(self) -> bool:
        return self.suffix in LISTENING_SUFFIXES

    def sounds_heard(self, own_slots: Collection[int] | None) -> dict[str, str]:
        """The user's choices that can be heard in the audio: those for slots whose own plugin does not play."""
        return {
            key: sound for key, sound in self.plan.sounds.items() if int(key[:2], 16) not in (own_slots or ())
        }

    @property
    def reading(self) -> str:
        """A digest of the options that a song's profile depends on."""
        options = self.options
        return digest(ascii((__version__, self._reading, options.playback, options.module)).encode())

    @property
    def playback(self) -> str:
        """Which part of a song is played. Audio fits only exports that play the same."""
        chosen = self.options.playback
        return repr((chosen.pattern, bool(chosen.include_muted), self.options.module.subsong))

    def basis(self, plugin_paths: Sequence[str], *, whole_folder: bool, for_audio: bool) -> Basis:
        """What this run makes a song from: for its audio alone, or for its whole folder."""
        files = self._all_plugins if whole_folder else self._stamps(self._namesakes(plugin_paths))
        audio = self.audio and (self.suffix, self.stems, self.sampling)
        choices = (
            self._choices,
            None
            if for_audio
            else (audio, repr(self.options.midi), self.plan.sounds, self.plan.sample_places),
        )
        fingerprint = digest(ascii((__version__, choices, files)).encode())
        return Basis(fingerprint=fingerprint, plugin_paths=list(plugin_paths), whole_folder=whole_folder)

    def is_unchanged(self, basis: Basis, *, for_audio: bool) -> bool:
        return basis == self.basis(basis.plugin_paths, whole_folder=basis.whole_folder, for_audio=for_audio)

    @property
    def _reading(self) -> object:
        reading = self.options.reading
        facts = reading.facts()
        return reading.encoding, reading.limits, facts and facts.model_dump()

    @cached_property
    def _choices(self) -> str:
        options = self.options
        template, soundfont = options.importing.template, options.stand_ins.soundfont
        return repr(
            (
                self._reading,
                (self._stamps([template]) if isinstance(template, str | os.PathLike) else template),
                replace(options.stand_ins, instrument=None, soundfont=None),
                self._stamps([soundfont] if soundfont else []),
                (options.importing.slots, options.playback, options.audio, options.module, options.looping),
                (self.plugins is not None, self.host32),
            )
        )

    @cached_property
    def _all_plugins(self) -> list[tuple[str, int, int]]:
        if self.whole_run:
            return self.whole_run._all_plugins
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
