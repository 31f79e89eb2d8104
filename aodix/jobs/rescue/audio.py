"""The mix and stems in a song's folder. They are made once, and replaced only by audio that is as true."""

from pathlib import Path

from aodix.edit.wiped_paths import surviving_path
from aodix.export.stems import Stem
from aodix.files import atomic
from aodix.files.audio_target import AudioTarget, Rendered
from aodix.files.journal import Journal
from aodix.files.writing import Writer
from aodix.jobs.opening import OpenedSong
from aodix.jobs.rescue.job import RescueJob
from aodix.jobs.rescue.record import AudioRecord, Basis, Record
from aodix.jobs.sounding import render_song

_HOW_TO_REPLACE = (
    "To render the song anew, delete its mix and its stems folder, or rescue into another folder"
)


class SongAudio:
    """The audio of one song's folder. `notes` say why earlier audio was kept, or is not used.

    `stem_problems` name the stems that could not be written.
    """

    def __init__(self, job: RescueJob, song: OpenedSong, record: Record, journal: Journal) -> None:
        self.job, self.song, self.record, self.journal = job, song, record, journal
        self.notes: list[str] = []
        self.stem_problems: list[str] = []
        self.awaits_runtime = False

    def update(self) -> None:
        """Renders the song, unless the audio that is there is as good."""
        if not self.job.audio or self._is_current():
            return
        if self.job.plugins is None and self._slots_to_keep():
            self._keep_earlier()
            return
        scratch = atomic.scratch_in(self.journal.folder)
        try:
            atomic.make_folder(scratch)
            target = AudioTarget(
                Writer(), scratch / "mix.wav", stems=scratch / "stems", progress=self._progress
            )
            rendered = render_song(self.song, target, self.job.library)
            self.awaits_runtime = rendered.awaits_runtime
            self.stem_problems = list(rendered.stem_problems.values())
            if not self._slots_to_keep() <= rendered.plugin_files.keys():
                self._keep_earlier()
            elif any(map(self._has_stem, rendered.stem_problems)):
                self.notes.append(
                    "the mix and stems of an earlier rescue are kept, since this run lacks some"
                )
            else:
                self._adopt(rendered, scratch / "mix.wav")
        finally:
            atomic.discard(scratch)

    def usable(self) -> AudioRecord | None:
        """What of the audio is still there, if it fits the exports of this run."""
        audio = self.record.audio
        if audio is None or not audio.whole or not any(map(self._exists, audio.files)):
            return None
        if audio.playback not in (None, self.job.playback):
            self.notes.append(
                "the audio in this folder plays other notes than this rescue, so the exports do not use it"
            )
            return None
        mix = audio.mix if audio.mix and self._exists(audio.mix.path) else None
        return audio.model_copy(
            update={"mix": mix, "stems": [s for s in audio.stems if self._exists(s.path)]}
        )

    def _exists(self, name: str) -> bool:
        return (self.journal.folder / name).is_file()

    def _has_stem(self, slot: int) -> bool:
        stems = self.record.audio.stems if self.record.audio else []
        return any(each.name.startswith(f"{slot:02X}") and self._exists(each.path) for each in stems)

    def _is_current(self) -> bool:
        audio = self.record.audio
        return bool(
            audio
            and audio.whole
            and all(map(self._exists, audio.files))
            and self.job.is_unchanged(audio.basis, for_audio=True)
        )

    def _slots_to_keep(self) -> set[int]:
        """The slots whose true sound is in the audio that is there."""
        audio = self.record.audio
        if audio is None or not any(map(self._exists, audio.files)):
            return set()
        if audio.own_slots is None:
            return {each.slot for each in self.song.project.instances if each.unique_id in audio.plugin_ids}
        return set(audio.own_slots)

    def _keep_earlier(self) -> None:
        self.notes.append(
            "the mix and stems of an earlier rescue are kept, since they may have the sound of plugins that "
            f"this run lacks. {_HOW_TO_REPLACE}"
        )

    def _adopt(self, rendered: Rendered, mix_file: Path) -> None:
        rate, frames = self.job.options.sound.rate, rendered.frames
        mix = Stem("Mix", f"{self.record.stem}.wav", rendered.channels, rate, frames)
        stems = {
            Stem(path.stem, f"stems/{path.name}", rendered.stem_channels[slot], rate, frames): path
            for slot, path in rendered.stems.items()
        }
        try_again = rendered.awaits_runtime or rendered.stem_problems
        audio = self.record.audio = AudioRecord(
            basis=Basis() if try_again else self._basis(rendered),
            playback=self.job.playback,
            whole=False,
            mix=mix,
            stems=list(stems),
            own_slots=sorted(rendered.plugin_files),
            plugin_ids=sorted(rendered.plugin_ids),
            mistaken_slots=sorted(rendered.mistaken_slots),
            report=rendered.report,
        )
        self.journal.write({mix.path: mix_file} | {stem.path: path for stem, path in stems.items()})
        audio.whole = True
        self.journal.save()

    def _basis(self, rendered: Rendered) -> Basis:
        """Other plugins matter only while one of the song's is not where its name says."""
        paths = {each.slot: surviving_path(each) for each in self.song.project.instances}
        folder, played = self.job.plugins, rendered.plugin_files
        by_name = folder is not None and all(
            str(played.get(slot)) in folder.namesakes(path) for slot, path in paths.items()
        )
        return self.job.basis(list(paths.values()), whole_folder=not by_name, for_audio=True)

    def _progress(self, done: int, total: int) -> None:
        if self.job.on_step:
            self.job.on_step(f"Rendering {self.record.stem}", done, total)
