"""A MIDI file as an Aodix project: one song in pattern 0, or a pattern for each sequence of format 2."""

import math
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise
from pathlib import Path

from aodix.errors import FormatError, InvalidValueError, about_file
from aodix.files.sources import Source, read_input, source_name
from aodix.importers.midi_file import META, SYSEX, MidiEvent, MidiSong, read_midi
from aodix.importers.midi_parts import choose_slots, split_into_parts, to_event
from aodix.model.events import MAX_EVENTS, TempoChange
from aodix.model.pattern import Marker, Pattern
from aodix.model.project import Project
from aodix.model.values import MAX_EVENT_TEMPO, MAX_TEMPO, NAME_SIZE
from aodix.sounds import smf
from aodix.sounds.smf import MAX_PPQN
from aodix.support import codepages
from aodix.support.code_page_hints import advice_for_reading
from aodix.support.collector import collector_paused
from aodix.support.limits import DEFAULT_LIMITS, Limits
from aodix.support.messages import advised
from aodix.support.midi import SlotMode
from aodix.support.report import Report
from aodix.support.words import counted
from aodix.timeline import SLOWEST_EVENT_TEMPO, PlayedTempo, Timeline

_COPYRIGHT, _DEVICE_NAME, _CHANNEL_PREFIX = 0x02, 0x09, 0x20
_LATEST_TICK = 2**31 - 2
_Tracks = list[list[MidiEvent]]
_Metas = defaultdict[int, list[tuple[int, int, bytes]]]  # by kind: time, track, content


@collector_paused()
def import_midi(
    source: Source,
    *,
    template: Project | None = None,
    slots: SlotMode | None = None,
    encoding: str | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> tuple[Project, Report]:
    """Make a project of a MIDI file, with the plugins of `template`. The report has what Aodix cannot hold.

    `slots` says what gets a slot of its own: by default each track, or each channel if one track has all the music.
    """
    if slots not in (None, "track", "channel"):
        raise InvalidValueError("must be track or channel", place="slots")
    encoding = codepages.checked_encoding(encoding) if encoding else None
    with about_file(source_name(source)):
        report = Report()
        importer = _Importer(read_midi(read_input(source, limits), report), template, encoding, report)
        return importer.run(Path(source_name(source) or "Untitled").stem, slots), report


def _metas(tracks: _Tracks) -> _Metas:
    metas: _Metas = defaultdict(list)
    for number, track in enumerate(tracks):
        for time, data in track:
            if data[0] == META:
                metas[data[1]].append((time, number, data[2:]))
    for listed in metas.values():
        listed.sort(key=lambda meta: meta[0])
    return metas


def _tempos(tracks: _Tracks) -> dict[int, float]:
    found = ((time, int.from_bytes(data[:3], "big")) for time, _, data in _metas(tracks)[smf.TEMPO])
    return {0: 120.0} | {time: round_tempo(microseconds) for time, microseconds in found if microseconds}


class _Importer:
    """Builds the project for one MIDI file."""

    def __init__(
        self, song: MidiSong, template: Project | None, encoding: str | None, report: Report
    ) -> None:
        self.song = song
        self.encoding = encoding
        self.report = report
        self.project = Project(encoding=encoding or codepages.system_encoding())
        if template is not None:
            template.require_instance_table()
            kept = {key: getattr(template, key) for key in ("version", "instances", "wires", "view")}
            self.project = Project(**kept, encoding=template.encoding or encoding).model_copy(deep=True)
        self.stored_names: list[bytes] = []

    def run(self, file_stem: str, slots: SlotMode | None) -> Project:
        tracks = self.song.tracks
        sequences = [[track] for track in tracks[:256]] if self.song.format == 2 else [tracks]
        self.report.leave_out("sequences after the 256th", len(tracks) - sum(map(len, sequences)))
        if len(sequences) > 1:
            said = f"its {len(sequences)} independent sequences become patterns, of which Aodix plays one"
            self.report.warn(advised(said, "see --pattern and --all-patterns"))
        for index, (timed, tempos) in enumerate(self._timed(sequences)):
            self._sequence(self.project.pattern(index), timed, tempos, slots, file_stem)
        if not self.encoding and (advice := advice_for_reading(self.stored_names)):
            self.report.warn(advice)
        return self.project

    def _timed(self, sequences: list[_Tracks]) -> list[tuple[_Tracks, dict[int, float]]]:
        """Sets the PPQN and tempo. Returns each sequence in Aodix's ticks, with the tempo events it needs."""
        project, division = self.project, self.song.division
        if division & 0x8000:
            frames = 256 - (division >> 8)
            project.ppqn = (30 if frames == 29 else frames) * (division & 0xFF)
            project.tempo = 60 / 1.001 if frames == 29 else 60
            self.report.warn("SMPTE timing has no beats: times are kept, with one beat to a second")
            self.report.leave_out("tempo events under SMPTE timing", len(_metas(self.song.tracks)[smf.TEMPO]))
            return [(tracks, {}) for tracks in sequences]
        maps = [_tempos(tracks) for tracks in sequences]
        speeds = {bpm for tempos in maps for bpm in tempos.values()}
        if len(speeds) == 1 and max(speeds) <= MAX_TEMPO:
            project.ppqn, project.tempo = division, max(speeds)
            if project.tempo > MAX_EVENT_TEMPO:
                self.report.warn(
                    f"the tempo {project.tempo:g} BPM is above 255.99: only the header can hold it"
                )
            return [(tracks, {}) for tracks in sequences]
        refined = refinement(speeds, division)
        warps = [Warp(tempos, refined) for tempos in maps]
        project.ppqn, project.tempo = division * refined, warps[0].tempos[0]
        if altered := sum(warp.altered for warp in warps):
            self.report.warn(
                f"Aodix holds tempos from 10 to 255.99 BPM, so for {counted(altered, 'section')} the tempo and "
                "the beats are halved or doubled; every note keeps its second"
            )
            sequences = [
                [[MidiEvent(warp(time), data) for time, data in track] for track in tracks]
                for tracks, warp in zip(sequences, warps, strict=True)
            ]
        return [(tracks, warp.tempos) for tracks, warp in zip(sequences, warps, strict=True)]

    def _sequence(
        self,
        pattern: Pattern,
        tracks: _Tracks,
        tempos: dict[int, float],
        slots: SlotMode | None,
        file_stem: str,
    ) -> None:
        project, metas = self.project, _metas(tracks)
        end = max((track[-1].time for track in tracks if track), default=0)
        if end > _LATEST_TICK:
            raise FormatError(f"the song is {end:,} ticks long; Aodix counts up to {_LATEST_TICK:,}")
        names = {number: self._text(data) for _, number, data in reversed(metas.pop(smf.TRACK_NAME, []))}
        ports = {n: data for kind in (_DEVICE_NAME, smf.PORT) for _, n, data in reversed(metas.pop(kind, []))}
        parts = split_into_parts(self.song._replace(tracks=tracks), names, ports, slots, self.report)
        count = (
            len(project.events) + len(tempos) + sum(len(part.notes) + len(part.messages) for part in parts)
        )
        if count > MAX_EVENTS:
            raise FormatError(
                f"too many events: it needs {count:,}, and an Aodix project holds {MAX_EVENTS:,}"
            )
        if not pattern.index:
            self._titles(names.get(0) or file_stem, metas)
            self._signature(metas.pop(smf.TIME_SIGNATURE, []), tempos, end)
        if self.song.format == 2:
            pattern.name = self._fitted(names.get(0) or f"Sequence {pattern.index + 1}")
        self._markers(pattern, metas.pop(smf.MARKER, []))

        tempo_track = min(len(parts), 255)
        if tempos:
            pattern.track(tempo_track).name = "Tempo"
        events = [
            TempoChange(pattern=pattern.index, track=tempo_track, time=t, bpm=b) for t, b in tempos.items()
        ]
        played = []
        for track, (part, slot) in enumerate(
            zip(parts, choose_slots(parts, project, self.report), strict=True)
        ):
            pattern.track(track).name = self._fitted(part.name or part.title)
            if (change := f"{part.title} plays {project.label(slot)}") not in self.report.changes:
                self.report.changes.append(change)
            played += [to_event(each, pattern.index, track, slot) for each in part.messages + part.notes]
        added = sorted([*events, *played], key=lambda event: event.time)
        project.events += added
        # Aodix does not bounce without a stop marker, and plays nothing that starts on it.
        pattern.stop = max(end, added[-1].time + 1 if added else 0)

        for kind in (smf.END_OF_TRACK, smf.TEMPO, _CHANNEL_PREFIX):
            metas.pop(kind, None)
        self.report.leave_out("lyrics, key signatures and other meta events", sum(map(len, metas.values())))
        system = sum(SYSEX <= event.data[0] < META for track in tracks for event in track)
        self.report.leave_out("SysEx and system messages", system)

    def _text(self, data: bytes) -> str:
        self.stored_names.append(data)
        return codepages.decode_field(data, self.encoding).strip()

    def _fitted(self, text: str) -> str:
        fitted = codepages.shorten(text, NAME_SIZE - 1, self.project.encoding)
        self.report.leave_out("parts of names that do not fit", fitted != text)
        if codepages.encode(text, self.project.encoding) is None:
            self.report.warn(
                f"some names lose letters in this code page; {codepages.advice_for_writing(text)}"
            )
        return fitted

    def _titles(self, name: str, metas: _Metas) -> None:
        self.project.name = self._fitted(name)
        texts = metas[smf.TEXT] or metas[_COPYRIGHT]
        self.project.comment = self._fitted(self._text(texts.pop(0)[2])) if texts else ""

    def _signature(self, found: list[tuple[int, int, bytes]], tempos: dict[int, float], end: int) -> None:
        """Give the project the time signature that lasts longest, so that a pickup bar does not decide it."""
        usable = [
            (t, (data[0], 1 << data[1])) for t, _, data in found if len(data) > 1 and data[0] and data[1] < 8
        ]
        played = [PlayedTempo(*tempo) for tempo in (tempos or {0: self.project.tempo}).items()]
        seconds = Timeline("", "", self.project.ppqn, (4, 4), played).seconds_at
        lasts: Counter[tuple[int, int]] = Counter()
        for (start, signature), (until, _) in pairwise([*usable, (end, (4, 4))]):
            lasts[signature] += round(1000 * (seconds(until) - seconds(start)))
        if lasts:
            self.project.time_signature = beats, beat_value = lasts.most_common(1)[0][0]
            if beats not in (3, 4, 5) or beat_value != 4:
                self.report.warn(
                    f"the time signature {beats}/{beat_value} is stored, but Aodix's menu lacks it"
                )
        changes = sum(before[1] != after[1] for before, after in pairwise(usable))
        self.report.leave_out("changes of time signature", changes + len(found) - len(usable))

    def _markers(self, pattern: Pattern, found: list[tuple[int, int, bytes]]) -> None:
        edges = [name.lower().encode() for name in smf.LOOP_MARKERS]
        loop = {data.lower(): time for time, _, data in found if data.lower() in edges}
        if len(loop) == len(edges):
            pattern.loop_start, pattern.loop_end = (loop[edge] for edge in edges)
            found = [marker for marker in found if marker[2].lower() not in edges]
        # Marker 0 is the start of the pattern.
        pattern.markers = [
            Marker(index=index, time=time) for index, (time, _, _) in enumerate(found[:255], 1)
        ]
        self.report.leave_out("markers after the 255th", len(found[255:]))
        self.report.leave_out("marker names", sum(bool(data) for _, _, data in found[:255]))


def round_tempo(microseconds: int) -> float:
    """The roundest tempo that MIDI would store as this."""
    exact = 60e6 / microseconds
    candidates = (round(exact, digits) for digits in range(4))
    return next((bpm for bpm in candidates if abs(60e6 / bpm - microseconds) < 1), exact)


def _factor(bpm: float) -> float:
    """The power of two that brings a tempo into the range of Aodix's tempo events."""
    if bpm > MAX_EVENT_TEMPO:
        return 2.0 ** -math.ceil(math.log2(bpm / MAX_EVENT_TEMPO))
    return 2.0 ** max(math.ceil(math.log2(SLOWEST_EVENT_TEMPO / bpm)), 0)


def refinement(tempos: Iterable[float], ppqn: int) -> int:
    """What to multiply the PPQN by, so that halving a tempo rounds no time."""
    wanted = round(1 / min([1, *map(_factor, tempos)]))
    return min(wanted, 1 << (max(MAX_PPQN // ppqn, 1).bit_length() - 1))


class Warp:
    """Maps the ticks of a MIDI file to Aodix's, whose tempo events have a narrower range.

    A section that is too fast gets half the tempo and half the ticks; one that is too slow, twice.
    """

    def __init__(self, tempos: Mapping[int, float], refined: int) -> None:
        self._times = sorted(tempos)
        self._scales = [_factor(tempos[time]) * refined for time in self._times]
        self._starts = [0.0]
        for start, end, scale in zip(self._times, self._times[1:], self._scales, strict=False):
            self._starts.append(self._starts[-1] + (end - start) * scale)
        self.altered = sum(scale != refined for scale in self._scales)
        self.tempos = {self(time): tempos[time] * _factor(tempos[time]) for time in self._times}

    def __call__(self, time: int) -> int:
        index = bisect_right(self._times, time) - 1
        return round(self._starts[index] + (time - self._times[index]) * self._scales[index])
