"""The mix and stems in a song's folder. They are made once, and replaced only by audio that is as true."""

from pathlib import Path

from aodix.edit.wiped_paths import surviving_path
from aodix.errors import AodixError
from aodix.export.stems import Stem
from aodix.files import atomic
from aodix.files.audio_target import AudioTarget, Rendered
from aodix.files.journal import Journal, digest
from aodix.files.writing import Writer
from aodix.jobs.opening import OpenedModule, OpenedSong
from aodix.jobs.rescue.job import RescueJob
from aodix.jobs.rescue.ledger import Basis, Ledger, StoredAudio, read_ledger
from aodix.jobs.sounding import render_song
from aodix.sounds.gm.choosing import SoundChooser
from aodix.support.messages import Remedy, advised
from aodix.support.report import Report

_HOW_TO_REPLACE = (
    "To render the song anew, delete its mix and its stems folder, or rescue into another folder"
)
_NOT_HEARD = {"x", "y", "raw", "layout"}  # of an instance


def is_current(audio: StoredAudio, job: RescueJob, folder: Path) -> bool:
    """Whether the audio in a song's folder is all that this run would make, or more."""
    return bool(
        audio.whole
        and audio.mix
        and audio.mix.path.endswith(job.suffix)
        and (audio.with_stems or not job.stems)
        and audio.sounds == job.sounds_heard(audio.own_slots)
        and all((folder / name).is_file() for name in audio.files)
        and job.is_unchanged(audio.basis, for_audio=True)
    )


class SongAudio:
    """The audio of one song's folder. `notes` say why earlier audio was kept, or is not used.

    `stem_problems` name the stems that could not be written. MP3 and Ogg never replace WAV or FLAC, and so the
    folder may hold one of each kind.
    """

    def __init__(self, job: RescueJob, song: OpenedSong, ledger: Ledger, journal: Journal) -> None:
        self.job, self.song, self.ledger, self.journal = job, song, ledger, journal
        self.notes: list[str] = []
        self.stem_problems: list[str] = []
        self.awaits_runtime = False
        self._earlier = ledger.audio_for(job.suffix)

    def update(self) -> None:
        """Renders the song, unless the audio that is there is as good, or another version has the same."""
        earlier = self._earlier
        if not self.job.audio or (earlier and is_current(earlier, self.job, self.journal.folder)):
            return
        if self.job.plugins is None and self._slots_to_keep():
            self._keep_earlier()
            return
        with_stems = self.job.stems or any(self._exists(each.path) for each in self._earlier_stems)
        music, scratch = self._music(), atomic.scratch_in(self.journal.folder)
        try:
            atomic.make_folder(scratch)
            if not self._take_from_version(music, with_stems, scratch):
                self._render(music, with_stems, scratch)
        finally:
            atomic.discard(scratch)

    def usable(self, audio: StoredAudio | None) -> StoredAudio | None:
        """The part of that audio which is still on the disk, or None if it does not fit the exports of this run."""
        if audio is None or not audio.whole or not any(map(self._exists, audio.files)):
            return None
        if audio.playback not in (None, self.job.playback):
            self._note(
                "the audio in this folder plays other notes than this rescue, so the exports do not use it"
            )
            return None
        if audio.sounds != self.job.sounds_heard(audio.own_slots) and audio.mix and not self.notes:
            other = f"{audio.mix.path} has other stand-ins than you have chosen"
            self._note(
                advised(
                    other,
                    "rescue again with that audio",
                    Remedy.REMAKE_AUDIO,
                    audio.mix.path.rpartition(".")[2],
                )
            )
        mix = audio.mix if audio.mix and self._exists(audio.mix.path) else None
        return audio.model_copy(
            update={"mix": mix, "stems": [s for s in audio.stems if self._exists(s.path)]}
        )

    def _render(self, music: str, with_stems: bool, scratch: Path) -> None:
        mix_file, stem_folder = scratch / f"mix{self.job.suffix}", scratch / "stems" if with_stems else None
        target = AudioTarget(
            Writer(),
            mix_file,
            self.job.suffix,
            stem_folder,
            self._progress,
            self._title,
            never_clips=True,
            shelf=self.job.shelf,
        )
        rendered = render_song(self.song, target, self.job.library)
        self.awaits_runtime = rendered.awaits_runtime
        self.stem_problems = list(rendered.stem_problems.values())
        if not self._slots_to_keep() <= rendered.plugin_files.keys():
            self._keep_earlier()
            return
        if any(map(self._has_stem, rendered.stem_problems)):
            self._note("the mix and stems of an earlier rescue are kept, since this run lacks some")
            return
        rate, frames = self.job.options.audio.rate, rendered.frames
        stems = {
            Stem(path.stem, f"stems/{path.name}", rendered.stem_channels[slot], rate, frames): path
            for slot, path in rendered.stems.items()
        }
        try_again = rendered.awaits_runtime or rendered.stem_problems
        audio = StoredAudio(
            basis=Basis() if try_again else self._basis(rendered),
            playback=self.job.playback,
            mix=Stem("Mix", self._mix_name, rendered.channels, rate, frames),
            stems=list(stems),
            with_stems=with_stems,
            gain=rendered.gain,
            stem_gain=rendered.stem_gain,
            own_slots=sorted(rendered.plugin_files),
            plugin_ids=sorted(rendered.plugin_ids),
            mistaken_slots=sorted(rendered.mistaken_slots),
            sounds=self.job.sounds_heard(rendered.plugin_files),
            music=music,
            report=rendered.report,
            playback_report=self.song.timeline.report,
        )
        self._adopt(audio, {self._mix_name: mix_file} | {stem.path: path for stem, path in stems.items()})

    def _take_from_version(self, music: str, with_stems: bool, scratch: Path) -> bool:
        """Takes the audio of a version with the same `music`, if there is one and its files are unchanged."""
        from aodix.audio.audio_files import copy_with_title

        folder = self.job.renders.get(music)
        ledger = read_ledger(folder) if folder else None
        audio = ledger and ledger.audio_for(self.job.suffix)
        if not (folder and ledger and audio and audio.mix and audio.music == music):
            return False
        if not (is_current(audio, self.job, folder) and audio.with_stems >= with_stems):
            return False
        stems = audio.stems if with_stems else []
        files = {self._mix_name: scratch / "mix"} | {each.path: folder / each.path for each in stems}
        try:
            if not self._slots_to_keep() <= set(audio.own_slots or ()) or any(
                digest(folder / each.path) != ledger.files.get(each.path) for each in (audio.mix, *stems)
            ):
                return False
            form = self.job.audio_format._replace(title=self._title)
            copy_with_title(folder / audio.mix.path, files[self._mix_name], form)
        except (OSError, AodixError):
            return False
        own = {"mix": audio.mix._replace(path=self._mix_name), "stems": stems, "with_stems": with_stems}
        report, others = self.song.timeline.report.copy(), audio.playback_report
        warnings = [each for each in audio.report.warnings if each not in others.warnings]
        report.extend(Report(audio.report.changes, warnings, audio.report.left_out - others.left_out))
        reports = {"report": report, "playback_report": self.song.timeline.report}
        self._adopt(audio.model_copy(update=own | reports), files)
        return True

    def _adopt(self, audio: StoredAudio, files: dict[str, Path]) -> None:
        audio.whole = False
        self.ledger.put_audio(self.job.suffix, audio)
        self.journal.write(files)
        audio.whole = True
        self.journal.save()
        if audio.music:
            self.job.renders[audio.music] = self.journal.folder

    def _music(self) -> str:
        """A digest of everything in a project that decides its audio. It is empty for a module."""
        if isinstance(self.song, OpenedModule):
            return ""
        project, timeline, sounds = self.song.project, self.song.timeline, self.job.plan.sounds
        if self.job.options.audio.timing == "aodix":  # that is worked out from the patterns themselves
            return digest(project.model_copy(update={"name": "", "comment": ""}).to_bytes())
        heard = (
            (timeline.ppqn, timeline.time_signature, timeline.tempos, timeline.end),
            [each[:-2] for each in (*timeline.notes, *timeline.messages)],  # without their tracks and calls
            [each[:-1] for each in timeline.automation],
            [each.model_dump_json(exclude=_NOT_HEARD) for each in project.instances],
            [(each.ends, each.gain) for each in project.wires],
            (project.damage and project.damage.model_dump(), project.encoding, timeline.instance_names),
            (sounds, SoundChooser(project, timeline, sounds).for_all()),
        )
        return digest(ascii(heard).encode())

    @property
    def _mix_name(self) -> str:
        return self.ledger.stem + self.job.suffix

    @property
    def _title(self) -> str:
        return self.song.title or self.ledger.stem

    @property
    def _earlier_stems(self) -> list[Stem]:
        return self._earlier.stems if self._earlier else []

    def _exists(self, name: str) -> bool:
        return (self.journal.folder / name).is_file()

    def _has_stem(self, slot: int) -> bool:
        return any(
            each.name.startswith(f"{slot:02X}") and self._exists(each.path) for each in self._earlier_stems
        )

    def _slots_to_keep(self) -> set[int]:
        """The slots that their own plugins play in the audio which this run would replace."""
        audio = self._earlier
        if audio is None or not any(map(self._exists, audio.files)):
            return set()
        if audio.own_slots is None:
            return {each.slot for each in self.song.project.instances if each.unique_id in audio.plugin_ids}
        return set(audio.own_slots)

    def _keep_earlier(self) -> None:
        self._note(
            "the mix and stems of an earlier rescue are kept, since they may have the sound of plugins that "
            f"this run lacks. {_HOW_TO_REPLACE}"
        )

    def _note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def _basis(self, rendered: Rendered) -> Basis:
        """What this render was made from.

        The other files of the plugin folder count only if one of the song's plugins was not found by its name.
        """
        paths = {each.slot: surviving_path(each) for each in self.song.project.instances}
        folder, played = self.job.plugins, rendered.plugin_files
        by_name = folder is not None and all(
            str(played.get(slot)) in folder.namesakes(path) for slot, path in paths.items()
        )
        return self.job.basis(list(paths.values()), whole_folder=not by_name, for_audio=True)

    def _progress(self, done: int, total: int) -> None:
        if self.job.on_step:
            self.job.on_step(f"Rendering {self.ledger.stem}", done, total)
