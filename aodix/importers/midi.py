"""A MIDI file as an Aodix project, with all its events in pattern 0."""

from collections import defaultdict
from itertools import pairwise
from pathlib import Path

from aodix.errors import FormatError, InvalidValueError, about_file
from aodix.export import smf
from aodix.importers.midi_file import META, SYSEX, MidiSong, read_midi
from aodix.importers.midi_parts import SlotMode, choose_slots, split_into_parts
from aodix.importers.played import to_event
from aodix.model.events import MAX_EVENTS, Event, TempoChange
from aodix.model.pattern import Marker
from aodix.model.project import Project
from aodix.model.values import MAX_EVENT_TEMPO, MAX_TEMPO, NAME_SIZE
from aodix.support import codepages
from aodix.support.collector import collector_paused
from aodix.support.limits import DEFAULT_LIMITS, Limits
from aodix.support.report import Report
from aodix.support.sources import Source, read_bytes, source_name
from aodix.support.words import counted
from aodix.timeline import SLOWEST_EVENT_TEMPO

_COPYRIGHT, _CHANNEL_PREFIX = 0x02, 0x20
_LATEST_TICK = 2**31 - 1


@collector_paused()
def import_midi(
    source: Source,
    *,
    template: Project | None = None,
    slots: SlotMode | None = None,
    encoding: str | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> tuple[Project, Report]:
    """A new project, with the plugins and routing of `template`, and what Aodix could not hold.

    `slots` says what gets a slot of its own: by default tracks, or channels if one track has it all.
    """
    if slots not in (None, "track", "channel"):
        raise InvalidValueError("must be track or channel", place="slots")
    with about_file(source_name(source)):
        song = read_midi(read_bytes(source, limits))
        importer = _Importer(song, template, codepages.checked_encoding(encoding) if encoding else None)
        return importer.run(Path(source_name(source) or "Untitled").stem, slots), importer.report


class _Importer:
    def __init__(self, song: MidiSong, template: Project | None, encoding: str | None) -> None:
        self.song = song
        self.encoding = encoding
        self.report = Report()
        self.project = Project(encoding=encoding)
        if template is not None:
            template.require_instance_table()
            kept = {
                key: getattr(template, key) for key in ("version", "encoding", "instances", "wires", "view")
            }
            self.project = Project(**kept).model_copy(deep=True)
        self.metas: defaultdict[int, list[tuple[int, int, bytes]]] = defaultdict(list)  # time, track, content
        for number, track in enumerate(song.tracks):
            for time, data in track:
                if data[0] == META:
                    self.metas[data[1]].append((time, number, data[2:]))
                elif data[0] >= SYSEX:
                    self.report.leave_out("SysEx and system messages")
        for listed in self.metas.values():
            listed.sort(key=lambda meta: meta[0])

    def run(self, file_stem: str, slots: SlotMode | None) -> Project:
        last = max((track[-1].time for track in self.song.tracks if track), default=0)
        if last > _LATEST_TICK:
            raise FormatError(f"the song is {last:,} ticks long; Aodix counts up to {_LATEST_TICK:,}")
        if self.song.missing_tracks:
            self.report.warn(
                f"{counted(self.song.missing_tracks, 'track')} that the header announces cannot be found"
            )
        names = {number: self._text(data) for _, number, data in reversed(self.metas.pop(smf.TRACK_NAME, []))}
        parts = split_into_parts(self.song, names, slots, self.report)
        self._titles(names.get(0) or file_stem)
        self._signature()
        self._markers()
        events = self._tempo_events(min(len(parts), 255))
        count = len(events) + sum(len(part.notes) + len(part.messages) for part in parts)
        if count > MAX_EVENTS:
            raise FormatError(
                f"too many events: it needs {count:,}, and an Aodix project holds {MAX_EVENTS:,}"
            )
        for track, (part, slot) in enumerate(
            zip(parts, choose_slots(parts, self.project, self.report), strict=True)
        ):
            self.project.pattern(0).track(track).name = self._fitted(part.name or part.title)
            self.report.changes.append(f"{part.title} plays {self.project.label(slot)}")
            events += [to_event(each, 0, track, slot) for each in part.messages + part.notes]
        self.project.events = sorted(events, key=lambda event: event.time)
        for kind in (smf.END_OF_TRACK, smf.PORT, _CHANNEL_PREFIX):
            self.metas.pop(kind, None)
        self.report.leave_out(
            "lyrics, key signatures and other meta events", sum(map(len, self.metas.values()))
        )
        return self.project

    def _text(self, data: bytes) -> str:
        return codepages.decode_field(data, self.encoding).strip()

    def _fitted(self, text: str) -> str:
        fitted = codepages.shorten(text, NAME_SIZE - 1, self.project.encoding)
        self.report.leave_out("parts of names that do not fit", fitted != text)
        return fitted

    def _titles(self, name: str) -> None:
        self.project.name = self._fitted(name)
        texts = self.metas[smf.TEXT] or self.metas[_COPYRIGHT]
        self.project.comment = self._fitted(self._text(texts.pop(0)[2])) if texts else ""

    def _signature(self) -> None:
        found = [data[:2] for _, _, data in self.metas.pop(smf.TIME_SIGNATURE, []) if len(data) >= 2]
        signatures = [(beats, 1 << power) for beats, power in found if beats and power < 8]
        if signatures:
            self.project.time_signature = beats, beat_value = signatures[0]
            if beats not in (3, 4, 5) or beat_value != 4:
                self.report.warn(
                    f"the time signature {beats}/{beat_value} is stored, but Aodix's menu lacks it"
                )
        changes = sum(before != after for before, after in pairwise(signatures))
        self.report.leave_out("changes of time signature", changes + len(found) - len(signatures))

    def _markers(self) -> None:
        found = self.metas.pop(smf.MARKER, [])
        # Marker 0 is the start of the pattern.
        markers = [Marker(index=index, time=time) for index, (time, _, _) in enumerate(found[:255], 1)]
        self.project.pattern(0).markers = markers
        self.report.leave_out("markers after the 255th", len(found[255:]))
        self.report.leave_out("marker names", sum(bool(data) for _, _, data in found[:255]))

    def _tempo_events(self, track: int) -> list[Event]:
        project, division = self.project, self.song.division
        found = [(time, int.from_bytes(data[:3], "big")) for time, _, data in self.metas.pop(smf.TEMPO, [])]
        if division & 0x8000:
            frames = 256 - (division >> 8)
            project.ppqn = (30 if frames == 29 else frames) * (division & 0xFF)
            project.tempo = 60 / 1.001 if frames == 29 else 60
            self.report.warn("SMPTE timing has no beats: times are kept, with one beat to a second")
            self.report.leave_out("tempo events under SMPTE timing", len(found))
            return []
        project.ppqn = division
        tempos = {0: 120.0} | {time: _bpm(microseconds) for time, microseconds in found if microseconds}
        project.tempo = self._within(tempos[0], 1, MAX_EVENT_TEMPO if len(tempos) > 1 else MAX_TEMPO)
        if len(tempos) == 1:
            if project.tempo > MAX_EVENT_TEMPO:
                self.report.warn(
                    f"the tempo {project.tempo:g} BPM is above 255.99: only the header can hold it"
                )
            return []
        project.pattern(0).track(track).name = "Tempo"
        return [
            TempoChange(time=time, track=track, bpm=self._within(bpm, SLOWEST_EVENT_TEMPO, MAX_EVENT_TEMPO))
            for time, bpm in tempos.items()
        ]

    def _within(self, bpm: float, low: float, high: float) -> float:
        if not low <= bpm <= high:
            self.report.warn(
                f"Aodix holds tempos from {low} to {int(high * 100) / 100:g} BPM; others are set to the nearest"
            )
            self.report.leave_out("tempos out of range")
        return min(max(bpm, low), high)


def _bpm(microseconds: int) -> float:
    """The roundest tempo that MIDI would store as this."""
    exact = 60e6 / microseconds
    candidates = (round(exact, digits) for digits in range(4))
    return next((bpm for bpm in candidates if abs(60e6 / bpm - microseconds) < 1), exact)
