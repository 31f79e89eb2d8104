"""Timeline, plugins and the exact wire graph to an Ardour session."""

import os
from collections.abc import Mapping, Sequence
from itertools import count
from xml.etree.ElementTree import Element

from aodix.export.ardour.players import FontPlayers, SampledFont
from aodix.export.ardour.routes import Route, RoutePlan
from aodix.export.ardour.strips import VERSION, Strips
from aodix.export.ardour.time import PPQN, Clock
from aodix.export.clips import Clip, clips_by_instance
from aodix.export.markup import add, document
from aodix.export.plugins import Plugins
from aodix.export.stems import AudioTrack, Stem, audio_tracks
from aodix.files.exports import Companions, Export
from aodix.files.names import clean_name
from aodix.model.project import Project
from aodix.sounds import smf
from aodix.sounds.song_graph import SongGraph
from aodix.support import midi
from aodix.support.collector import collector_paused
from aodix.support.midi import SoundChoices
from aodix.timeline import Timeline, pair_raw_notes

MIDI_FOLDER, AUDIO_FOLDER = "interchange/{stem}/midifiles", "interchange/{stem}/audiofiles"
_RATE, _TAIL_SECONDS = 44_100, 2
# Ardour ramps between values unless it is told not to.
_CONTROLS = {
    midi.KEY_PRESSURE: "midi-note-pressure-{}-{}",
    midi.CONTROLLER: "midicc-{}-{}",
    midi.CHANNEL_PRESSURE: "midi-channel-pressure-{}",
    midi.PITCH_BEND: "midi-pitch-bender-{}",
}


@collector_paused()
def export_ardour(
    project: Project,
    timeline: Timeline | None = None,
    *,
    stems: Sequence[Stem] = (),
    mix: Stem | None = None,
    stand_ins: bool = True,
    soundfont: str | os.PathLike[str] | None = None,
    instrument: SoundChoices | None = None,
) -> Export:
    """Export an Ardour session. The result's `save` also writes the files that belong in its folder.

    Each instrument gets a General MIDI stand-in from the `soundfont`, which is heard where its plugin is
    missing; `instrument` chooses their sounds. `stems` and the `mix` get muted tracks, and belong in the
    session's `audiofiles` folder.
    """
    writer = SessionWriter(project, timeline or project.timeline(), stems, mix)
    if stand_ins:
        writer.players.add_stand_ins(soundfont, instrument or {})
    return writer.export()


class SessionWriter:
    """Writes one session. `sampled` has the fonts of the slots that play their own sampled sound."""

    def __init__(
        self,
        project: Project,
        timeline: Timeline,
        stems: Sequence[Stem],
        mix: Stem | None,
        sampled: Mapping[int, SampledFont] | None = None,
    ) -> None:
        self.timeline, self.report, graph = timeline, timeline.report.copy(), SongGraph(project, timeline)
        self.audio_tracks = audio_tracks(graph, stems, mix)
        self.players = FontPlayers(project, timeline, graph, sampled or {}, self.report)
        self.plugins = Plugins(project, timeline, graph, self.report)
        raw = pair_raw_notes(timeline)
        self.report.leave_out("note-offs without a note", raw.stray_offs)
        notes, root_name = timeline.notes + raw.notes + raw.unended, project.find_pattern(timeline.root).title
        self.clips = clips_by_instance(timeline, notes, raw.other_messages, root_name)
        if PPQN % timeline.ppqn and any(note.time * PPQN % timeline.ppqn for note in notes):
            self.report.warn(f"Ardour counts {PPQN:,} ticks to the beat, so times are rounded to those")
        self.mixer = RoutePlan(self.plugins, timeline, self.clips, self.report)
        self.clock, self.ids = Clock(timeline), count(1001)
        self.files: dict[str, bytes] = {}

        rate = self.audio_tracks[0].stem.rate if self.audio_tracks else _RATE
        about = {"version": str(VERSION), "name": clean_name(timeline.name), "sample-rate": str(rate)}
        self.session = Element("Session", about)
        add(add(self.session, "Config"), "Option", name="native-file-data-format", value="FormatFloat")
        self.metadata, self.sources, _, self.locations, _, routes, self.playlists, _ = (
            add(self.session, tag)
            for tag in (
                "Metadata",
                "Sources",
                "Regions",
                "Locations",
                "Bundles",
                "Routes",
                "Playlists",
                "RouteGroups",
            )
        )
        self.clock.add_tempo_map(self.session, smf.standard_signature(timeline, self.report))
        self.views = add(add(add(self.session, "Extra"), "UI"), "GUIObjectState")
        self.strips = Strips(routes, self.plugins, self.players.players, self.clock, self.ids)

    def export(self) -> Export:
        """The session file, with the files that belong in its folder."""
        self.strips.write(self.mixer.master, "MasterOut")
        for route in self.mixer.routes:
            if route.gets_midi and route.slot is not None:
                self._midi_track(route, self.clips.get(route.slot, []))
            else:
                self.strips.write(route, "MidiBus" if route.gets_midi else "AudioBus")
        track_count = len(self.mixer.routes) + len(self.audio_tracks)
        for track in self.audio_tracks:
            self._audio_track(track)
        self._locations()
        self.session.set("id-counter", str(next(self.ids)))
        summary = self.timeline.summary(track_count)
        beside = Companions(
            "MIDI regions",
            MIDI_FOLDER,
            self.files,
            essential=True,
            elsewhere=self.players.files | self.strips.files,
        )
        return Export(document(self.session), summary, self.report, beside, suffix=".ardour")

    def _locations(self) -> None:
        timeline, beats = self.timeline, self.clock.beats
        tail = max(
            [_TAIL_SECONDS, *(each.stem.seconds - timeline.duration_seconds for each in self.audio_tracks)]
        )
        places = [("session", "b0", self.clock.after(timeline.end, tail), "IsSessionRange")]
        places += [(name, beats(time), beats(time), "IsMark") for time, name in timeline.markers]
        if timeline.loop and self.clock.ticks(timeline.loop[0]) < self.clock.ticks(timeline.loop[1]):
            places.append(("Loop", beats(timeline.loop[0]), beats(timeline.loop[1]), "IsAutoLoop,IsHidden"))
        for name, start, end, flags in places:
            add(self.locations, "Location", id=next(self.ids), name=name, start=start, end=end, flags=flags)

    def _track(self, route: Route, kind: str) -> Element:
        """Writes the track, and gives its playlist."""
        number = next(self.ids)
        self.strips.write(route, f"{kind.title()}Track").set(f"{kind}-playlist", str(number))
        owner = self.strips.id_of(route)
        return add(self.playlists, "Playlist", id=number, name=route.name, type=kind, orig_track_id=owner)

    def _midi_track(self, route: Route, clips: list[Clip]) -> None:
        playlist = self._track(route, "midi")
        # Equal calls share a source, so that editing one edits all, as in Aodix.
        sources: dict[bytes, int] = {}
        for clip in clips:
            start = self.clock.ticks(clip.start)
            length = max(
                self.clock.ticks(max([clip.end, *(n.time + n.length for n in clip.notes)])) - start, 1
            )
            data = self._midi_file(clip, start, length)
            if data not in sources:
                sources[data] = self._midi_source(clip, data)
            place = {"start": "b0", "length": f"b{length}@b{start}"}
            links = {"source_0": sources[data], "master_source_0": sources[data]}
            add(
                playlist, "Region", id=next(self.ids), name=clip.name, type="midi", **place, opaque=0, **links
            )
        if keys := [note.key for clip in clips for note in clip.notes]:
            room = max(1, (13 - max(keys) + min(keys)) // 2)
            shown = {"note_range_min": max(min(keys) - room, 0), "note_range_max": min(max(keys) + room, 127)}
            add(self.views, "Object", id=f"rtav {self.strips.id_of(route)}", height=96, **shown)

    def _midi_file(self, clip: Clip, start: int, length: int) -> bytes:
        events, ticks = smf.TrackEvents(), self.clock.ticks
        events.add_notes(
            note._replace(
                time=ticks(note.time) - start, length=ticks(note.time + note.length) - ticks(note.time)
            )
            for note in clip.notes
        )
        for message in clip.messages:
            events.add(ticks(message.time) - start, message.data)
        return smf.single_track_file(events, PPQN, length)

    def _midi_source(self, clip: Clip, data: bytes) -> int:
        name, number = f"{len(self.files) + 1}.mid", next(self.ids)
        self.files[name] = data
        source = add(self.sources, "Source", id=number, name=name, type="midi", flags="Writable", origin="")
        used = {
            _CONTROLS[status & midi.KIND_BITS].format(status & midi.CHANNEL_BITS, first)
            for status, first in (message.data[:2] for message in clip.messages)
            if status & midi.KIND_BITS in _CONTROLS
        }
        for control in sorted(used):
            add(source, "InterpolationStyle", parameter=control, style="Discrete")
        return number

    def _audio_track(self, track: AudioTrack) -> None:
        stem, (route, buses, gain) = track.stem, self.mixer.audio_track(track)
        links: dict[str, int] = {}
        for channel in range(stem.channels):
            number = links[f"source_{channel}"] = links[f"master_source_{channel}"] = next(self.ids)
            add(
                self.sources,
                "Source",
                id=number,
                name=stem.file_name,
                type="audio",
                flags="",
                channel=channel,
            )
        place = {"start": "a0", "length": f"a{self.clock.superclocks(stem.frames, stem.rate)}@a0"}
        fades = {"fade_in_active": 0, "fade_out_active": 0, "channels": stem.channels}
        add(
            self._track(route, "audio"),
            "Region",
            id=next(self.ids),
            name=stem.name,
            type="audio",
            scale_amplitude=float(f"{gain:.9g}"),
            **place,
            **fades,
            **links,
        )
        for bus in buses:
            self.strips.write(bus, "AudioBus")
