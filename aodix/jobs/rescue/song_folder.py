"""Writes one song's folder. An output that fails is named, and the others go on."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

from aodix.doctor.check import Finding, check
from aodix.doctor.repair import repair
from aodix.edit.relocation import by_search
from aodix.edit.upgrade import upgrade
from aodix.export.ardour.players import SampledFont
from aodix.export.ardour.session import AUDIO_FOLDER, SessionWriter
from aodix.export.dawproject import DawprojectWriter
from aodix.export.presets import export_presets
from aodix.export.reaper import export_reaper
from aodix.export.stems import Stem
from aodix.files import atomic
from aodix.files.archives import write_zip
from aodix.files.exports import Export
from aodix.files.formats import LISTENING_SUFFIXES
from aodix.files.journal import Journal
from aodix.files.names import clean_name
from aodix.files.occupants import Content, session_in_the_way
from aodix.files.sources import read_bytes
from aodix.jobs import makers
from aodix.jobs.opening import OpenedModule, OpenedSong
from aodix.jobs.options import PlaybackOptions
from aodix.jobs.rescue.audio import SongAudio
from aodix.jobs.rescue.instruments import update_instruments, write_sharing
from aodix.jobs.rescue.job import RescueJob
from aodix.jobs.rescue.ledger import INSTRUMENTS, LEDGER, Ledger, StoredAudio
from aodix.jobs.rescue.plugins import SongPlugins
from aodix.sounds.sampled import SampledInstrument
from aodix.support.messages import describe_failure, joined
from aodix.support.report import Report
from aodix.support.words import decibels


@dataclass
class Output:
    """One kind of thing that a rescue writes, such as the presets.

    `subject` labels what there is to say of it, `files` are written and to be linked to, and `problem` says why
    all or some of it failed.
    """

    title: str
    purpose: str
    subject: str
    files: list[str] = field(default_factory=list)
    report: Report = field(default_factory=Report)
    problem: str = ""


class SongFolder:
    """Makes the outputs of one song. `wanted` gathers every file that belongs in the folder.

    The exports use the `audio`, and never what is only for `listening`.
    """

    def __init__(self, job: RescueJob, song: OpenedSong, ledger: Ledger, journal: Journal) -> None:
        self.job, self.song, self.journal, self.stem = job, song, journal, ledger.stem
        self.project, self.timeline = song.project, song.timeline
        self.ledger = ledger
        self.sampled: list[SampledInstrument] = []
        self.stand_in_sounds: dict[int, str] = {}  # of Ardour's players, by slot
        self.song_audio = SongAudio(job, song, ledger, journal)
        self.audio: StoredAudio | None = None
        self.listening: StoredAudio | None = None
        self.midi: Export | None = None
        self.plugins = SongPlugins(song.project, job.plugins, None)
        self.findings: list[Finding] = []
        self.outputs: list[Output] = []
        self.wanted: set[str] = set()

    def write(self) -> None:
        make = self._attempt
        make(self._midi, "MIDI for a DAW", "A track for each instrument. Import it into any DAW.", "MIDI")
        make(
            self._listening,
            "MIDI to listen to",
            "With General MIDI sounds. Open it in any media player.",
            "listening",
        )
        make(
            self._patterns, "Unused patterns", "Ideas that the arrangement never plays, as MIDI.", "patterns"
        )
        make(self._mix, "The mix", "The whole song as audio.", "audio")
        purpose = "The audio of each plugin. The DAW exports have them on muted tracks."
        make(self._stems, "Stems", purpose, "audio")
        purpose = "The whole song as a small file, which the DAW exports do not use."
        make(self._mix_to_listen_to, "The mix to listen to", purpose, "audio")
        make(self._stems_to_listen_to, "Stems to listen to", "The audio of each plugin, likewise.", "audio")
        purpose = "Your plugins' own sounds, for any sampler. They outlive the plugins."
        make(self._instruments, "Sampled instruments", purpose, "samples")
        make(
            self._presets,
            "Presets",
            "Each plugin's saved settings, to load into that plugin in any host.",
            "presets",
        )
        held = "Song, plugins and wiring" if self.project.instances else "The song's notes"
        make(
            self._ardour,
            "Ardour session",
            f"{held}, with sounds that play at once. Open it in Ardour, which is free.",
            "Ardour",
        )
        make(self._reaper, "REAPER project", f"{held}. Open it in REAPER.", "REAPER")
        make(self._dawproject, "DAWproject", "Open or import it in Bitwig, Studio One or Cubase.", "DAWproj.")
        purpose = (
            "Repaired where it needed that. Open it in Aodix Enhanced, which then skips missing plugins."
        )
        if isinstance(self.song, OpenedModule):
            purpose = "The module's notes, without instruments. Open it in Aodix Enhanced."
        make(self._for_enhanced, "Project for Aodix Enhanced", purpose, "Enhanced")
        self.plugins = SongPlugins(self.project, self.job.plugins, self.heard)
        if not isinstance(self.song, OpenedModule):
            findings = check(self.project, plugins=self.job.plugins, timeline=self.timeline)
            self.findings = self.plugins.corrected(findings)

    @property
    def stems(self) -> list[Stem]:
        return self.audio.levelled_stems if self.audio else []

    @property
    def mix(self) -> Stem | None:
        return self.audio.levelled_mix if self.audio else None

    @property
    def heard(self) -> StoredAudio | None:
        """The audio that the page plays: that with most of the song's own plugins, or else this run's kind."""
        both = (self.listening, self.audio) if self.job.is_for_listening else (self.audio, self.listening)
        return max(
            filter(None, both), key=lambda each: (bool(each.mix), len(each.own_slots or ())), default=None
        )

    def put(self, contents: Mapping[str, Content]) -> None:
        self.wanted.update(contents)
        write_sharing(self.journal, contents, self.job.sample_files)

    def _attempt(self, make: Callable[[Output], None], title: str, purpose: str, subject: str) -> None:
        self.outputs.append(output := Output(title, purpose, subject))
        try:
            make(output)
        except Exception as error:
            output.problem = self._described(error)

    def _described(self, error: Exception) -> str:
        return describe_failure(error, known_file=self.song.name)

    def _put_export(self, output: Output, name: str, export: Export) -> None:
        self.put({name: export.data})
        output.files.append(name)
        output.report.extend(export.report)

    def _midi(self, output: Output) -> None:
        self.midi = makers.midi_with(self.song, self.song.options.midi, None)
        self._put_export(output, f"{self.stem}.mid", self.midi)

    def _listening(self, output: Output) -> None:
        options = self.song.options
        export = makers.midi_with(
            self.song, replace(options.midi, instruments="gm"), options.stand_ins.instrument
        )
        self._put_export(output, f"{self.stem} (General MIDI).mid", export)

    def _patterns(self, output: Output) -> None:
        if isinstance(self.song, OpenedModule):
            return
        played = {self.timeline.root, *(call.pattern for call in self.timeline.calls)}
        files, problems = {}, []
        for index in sorted(set(self.project.used_patterns()) - played):
            # Nothing else has these notes, so a muted track is no reason to drop them.
            song = self.song.playing(PlaybackOptions(index, include_muted=True))
            label = self.project.find_pattern(index).label
            try:
                files[f"patterns/{clean_name(label)}.mid"] = makers.midi_with(
                    song, song.options.midi, None
                ).data
            except Exception as error:
                problems.append(f"pattern {label}: " + self._described(error))
        output.problem = joined(problems)
        self.put(files)
        output.files += files

    def _mix(self, output: Output) -> None:
        try:
            if not self.job.is_for_listening:
                self.song_audio.update()
        finally:  # earlier audio stays in use, also where this render failed
            self.audio = self.song_audio.usable(self.ledger.audio)
            _list_mix(output, self.audio)

    def _stems(self, output: Output) -> None:
        output.files = [stem.path for stem in self.stems]
        output.problem = "; ".join(self.song_audio.stem_problems)

    def _mix_to_listen_to(self, output: Output) -> None:
        try:
            if self.job.is_for_listening:
                self.song_audio.update()
        finally:
            self.listening = self.song_audio.usable(self.ledger.listening)
            _list_mix(output, self.listening)

    def _stems_to_listen_to(self, output: Output) -> None:
        output.files = [stem.path for stem in self.listening.stems] if self.listening else []
        output.problem = "; ".join(self.song_audio.stem_problems) * self.job.is_for_listening

    def _instruments(self, output: Output) -> None:
        try:
            update_instruments(self.job, self.song, self.ledger, self.journal)
        finally:  # those that are done stay in use
            if sampling := self.ledger.sampling:
                folder = self.journal.folder / INSTRUMENTS
                self.sampled = [each for each in sampling.instruments if (folder / each.sf2).is_file()]
                output.report = sampling.report.copy()
        output.files = [
            f"{INSTRUMENTS}/{name}" for each in self.sampled for name in (each.sf2, *each.sfz_files)
        ]

    def _presets(self, output: Output) -> None:
        presets, output.report = export_presets(self.project)
        files = {f"presets/{preset.file_name}": preset.data for preset in presets}
        self.put(files)
        output.files += files

    def _ardour(self, output: Output) -> None:
        name = f"Ardour/{self.stem}.ardour"
        chosen, folder = self.song.options.stand_ins, self.journal.folder
        fonts = {
            each.slot: SampledFont(
                read_bytes(folder / INSTRUMENTS / each.sf2, self.song.options.limits), each.player_level_db
            )
            for each in self.sampled
        }
        writer = SessionWriter(self.project, self.timeline, self.stems, self.mix, fonts)
        if chosen.stand_ins:
            writer.players.add_stand_ins(chosen.soundfont, chosen.instrument or {})
        export, self.stand_in_sounds = writer.export(), writer.players.sounds
        audio_folder = PurePosixPath("Ardour", AUDIO_FOLDER.replace("{stem}", self.stem))
        files: dict[str, Content] = {
            str(audio_folder / track.stem.file_name): folder / track.stem.path
            for track in writer.audio_tracks
        }
        # The session's own file comes last, so that it never refers to one that is not there.
        files |= {path.as_posix(): data for path, data in reversed(export.files(Path(name)).items())}
        earlier = [each for each in self.journal.files if each.startswith("Ardour/")]
        # A session is one whole: none of it changes once the user has worked on it.
        if session_in_the_way(self.journal.folder / name) or any(
            map(self.journal.is_users, [*files, *earlier])
        ):
            self.journal.kept.append(name)
            self.wanted.update(earlier)
        else:
            self.put(files)
        output.files, output.report = [name], export.report

    def _reaper(self, output: Output) -> None:
        export = export_reaper(self.project, self.timeline, stems=self.stems, mix=self.mix)
        self._put_export(output, f"{self.stem}.rpp", export)

    def _dawproject(self, output: Output) -> None:
        """Writes the DAWproject. It embeds its audio, and so is packed on the disk and not in memory."""
        name, folder = f"{self.stem}.dawproject", self.journal.folder
        writer = DawprojectWriter(self.project, self.timeline, self.stems, self.mix, folder)
        with atomic.write_errors(folder / name), atomic.draft_for(folder / LEDGER) as draft:
            with draft.open("xb") as stream:
                write_zip(stream, writer.files())
            self.put({name: draft})
        output.files, output.report = [name], writer.report

    def _for_enhanced(self, output: Output) -> None:
        project, plugins = self.project.model_copy(deep=True), self.job.plugins
        report = repair(project, plugins=plugins, plugin_facts=self.song.options.reading.facts())
        if plugins:
            report.changes += by_search(project, plugins).changes
        report.extend(upgrade(project, plugins=plugins))
        said = Report() if isinstance(self.song, OpenedModule) else report  # a module was never a project
        self._put_export(output, f"{self.stem} (Enhanced).adx", Export(project.to_bytes(), "", said))


def _list_mix(output: Output, audio: StoredAudio | None) -> None:
    if audio and audio.mix:
        output.files, output.report = [audio.mix.path], audio.report.copy()
        output.subject = audio.mix.path.rpartition(".")[2].upper()  # a folder may have two mixes
        for what, gain in (("mix is", audio.gain), ("stems are", audio.stem_gain if audio.stems else 1)):
            if gain != 1:
                made_up = (
                    "" if audio.mix.path.endswith(LISTENING_SUFFIXES) else "; the DAW exports make that up"
                )
                output.report.changes.append(f"the {what} stored at {decibels(gain)}{made_up}")
