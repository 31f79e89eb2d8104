"""Writes one song's folder. A part that fails is named, and the others go on."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

from aodix import conversions
from aodix.audio.settings import Settings
from aodix.doctor.check import Finding, check
from aodix.doctor.repair import repair
from aodix.edit.relocation import by_search
from aodix.edit.upgrade import upgrade
from aodix.errors import FileError
from aodix.export.ardour.session import AUDIO_FOLDER, export_ardour, require_unused
from aodix.export.dawproject import export_dawproject
from aodix.export.presets import export_presets
from aodix.export.reaper import export_reaper
from aodix.export.stems import Stem
from aodix.opening import Opened
from aodix.rendering import render_song
from aodix.rescuing.ledger import Ledger
from aodix.support.destinations import make_folder
from aodix.support.exports import Export
from aodix.support.failures import describe_failure
from aodix.support.formats import Format
from aodix.support.plugin_folder import PluginFolder
from aodix.support.report import Report
from aodix.support.safetext import for_file_name


@dataclass
class Part:
    """One kind of output, with the `files` to link to. `problem` says why it is not there."""

    title: str
    purpose: str
    subject: str
    files: list[str] = field(default_factory=list)
    report: Report = field(default_factory=Report)
    problem: str = ""


class SongFolder:
    """With `audio`, those are the settings of a render, and plugins may run."""

    def __init__(
        self, song: Opened, stem: str, ledger: Ledger, plugins: PluginFolder | None, audio: Settings | None
    ) -> None:
        self.song, self.stem, self.ledger, self.plugins, self.audio = song, stem, ledger, plugins, audio
        self.project, self.timeline = song.project, song.timeline
        self.midi: Export | None = None
        self.mix: str | None = None
        self.render_report: Report | None = None
        self.played: set[int] = set()
        self.findings: list[Finding] = []
        self.parts: list[Part] = []

    def write(self) -> None:
        jobs: list[tuple[Callable[[Part], None], Part]] = [
            (self._midi, Part("MIDI for a DAW", "A track for each plugin. Any DAW imports it.", "MIDI")),
            (
                self._listening,
                Part("MIDI to listen to", "General MIDI instruments, guessed from the names.", "listening"),
            ),
            (
                self._patterns,
                Part("Unused patterns", "Ideas that the arrangement never plays, as MIDI.", "patterns"),
            ),
            (self._mix, Part("The mix", "The whole song as 32-bit WAV.", "audio")),
            (
                self._stems,
                Part(
                    "Stems", "The sound of each plugin. The DAW exports have them on muted tracks.", "audio"
                ),
            ),
            (self._presets, Part("Presets", "Each plugin's saved settings, for any VST2 host.", "presets")),
            (self._ardour, Part("Ardour session", "Song, plugins and wiring. Ardour is free.", "Ardour")),
            (self._reaper, Part("REAPER project", "Song, plugins and wiring.", "REAPER")),
            (self._dawproject, Part("DAWproject", "For Bitwig, Studio One and Cubase.", "DAWproj.")),
            (
                self._for_enhanced,
                Part(
                    "Project for Aodix Enhanced", "Repaired, and it loads past missing plugins.", "Enhanced"
                ),
            ),
        ]
        for job, part in jobs:
            self.parts.append(part)
            try:
                job(part)
            except Exception as error:
                part.problem = describe_failure(error).removeprefix(f"{self.song.name}: ")
        if self.song.format is Format.AODIX:
            heard = {each.slot for each in self.project.instances if each.unique_id in self.played}
            findings = check(self.project, plugin_folder=self.plugins, timeline=self.timeline)
            self.findings = [f for f in findings if not (f.code == "missing-plugin" and f.slot in heard)]

    def _put(self, part: Part, name: str, export: Export) -> None:
        self.ledger.put(name, export.data)
        part.files.append(name)
        part.report.extend(export.report)

    def _midi(self, part: Part) -> None:
        self.midi = conversions.export(self.song, ".mid")
        self._put(part, f"{self.stem}.mid", self.midi)

    def _listening(self, part: Part) -> None:
        song = self.song.with_options(instruments="gm")
        song.project, song.timeline = self.project, self.timeline
        self._put(part, f"{self.stem} (General MIDI).mid", conversions.export(song, ".mid"))

    def _patterns(self, part: Part) -> None:
        played = {self.timeline.root, *(call.pattern for call in self.timeline.calls)}
        for index in self.project.used_patterns() if self.song.format is Format.AODIX else ():
            if index not in played:
                # Nothing else has these notes, so a muted track is no reason to drop them.
                song = self.song.with_options(pattern=index, include_muted=True)
                name = for_file_name(self.project.find_pattern(index).label)
                self.ledger.put(f"patterns/{name}.mid", conversions.export(song, ".mid").data)
                part.files.append(f"patterns/{name}.mid")

    def _mix(self, part: Part) -> None:
        name, record = f"{self.stem}.wav", self.ledger.record
        if self.audio:
            part.report = self.render_report = self._render(name, self.audio)
        elif not (record.stems and (self.ledger.folder / name).is_file()):
            return
        part.files.append(name)
        self.mix = name

    def _render(self, name: str, settings: Settings) -> Report:
        make_folder(self.ledger.folder)
        with tempfile.TemporaryDirectory(prefix=".aodix-", dir=self.ledger.folder) as scratch:
            mix = Path(scratch, "mix.wav")
            rendered = render_song(
                self.song, mix, ".wav", replace(settings, stems=Path(scratch, "stems")), None
            )
            self.ledger.put(name, mix)
            slots, stems = self.project.slots(), []
            for slot, path in rendered.stems.items():
                channels = slots[slot].outputs if slot in slots else 2
                stems.append(Stem(path.stem, f"stems/{path.name}", channels, settings.rate, rendered.frames))
                self.ledger.put(stems[-1].path, path)
        self.ledger.record.stems, self.played = stems, rendered.plugin_ids
        return rendered.report

    def _stems(self, part: Part) -> None:
        """Those of an earlier rescue of the same song stay in use."""
        record = self.ledger.record
        own = {f"stems/{path.name}" for path in self.ledger.folder.glob("stems/*") if path.is_file()}
        record.stems = [
            stem for stem in record.stems if stem.path in own and 0 < stem.channels < 256 and stem.rate > 0
        ]
        part.files = [stem.path for stem in record.stems]

    def _presets(self, part: Part) -> None:
        presets, part.report = export_presets(self.project)
        for preset in presets:
            part.files.append(f"presets/{preset.file_name}")
            self.ledger.put(part.files[-1], preset.data)

    def _ardour(self, part: Part) -> None:
        stems, name = self.ledger.record.stems, f"Ardour/{self.stem}.ardour"
        export = export_ardour(self.project, self.timeline, stems=stems)
        files: dict[str, bytes | Path] = {
            path.as_posix(): data for path, data in export.files(Path(name)).items()
        }
        audio = PurePosixPath("Ardour", AUDIO_FOLDER.replace("{stem}", self.stem))
        files |= {str(audio / stem.file_name): self.ledger.folder / stem.path for stem in stems}
        part.files, part.report = [name], export.report
        # A session is one whole: none of it changes once the user has worked on it.
        try:
            require_unused(self.ledger.folder / name)
            in_use = any(map(self.ledger.is_users, files))
        except FileError:
            in_use = True
        if in_use:
            self.ledger.kept.append(name)
            return
        for each, content in reversed(files.items()):
            self.ledger.put(each, content)

    def _reaper(self, part: Part) -> None:
        self._put(
            part,
            f"{self.stem}.rpp",
            export_reaper(self.project, self.timeline, stems=self.ledger.record.stems),
        )

    def _dawproject(self, part: Part) -> None:
        export = export_dawproject(self.project, self.timeline, stems=self.ledger.record.stems)
        self._put(part, f"{self.stem}.dawproject", export)

    def _for_enhanced(self, part: Part) -> None:
        project = self.project.model_copy(deep=True)
        report = repair(project, plugin_folder=self.plugins, plugin_facts=self.song.options.facts)
        if self.plugins:
            report.changes += by_search(project, self.plugins).changes
        report.extend(upgrade(project, plugins=self.plugins))
        self._put(part, f"{self.stem} (Enhanced).adx", Export(project.to_bytes(), "", report))
