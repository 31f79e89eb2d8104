"""Timeline and plugins to a DAWproject archive, for Bitwig, Studio One and Cubase."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import count
from pathlib import Path, PurePosixPath
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from aodix import __version__
from aodix.errors import FileError
from aodix.export.clips import Clip, clips_by_instance
from aodix.export.markup import Value, add, document
from aodix.export.mixer import CENTRE, Feed, Strip, build_mixer, stereo_feeds
from aodix.export.plugins import Plugins
from aodix.export.presets import warn_of_selection
from aodix.export.stems import AudioTrack, Stem, audio_tracks
from aodix.files.archives import pack_zip
from aodix.files.exports import Export
from aodix.model.instance import Instance
from aodix.model.project import Project
from aodix.model.wire import OUTPUT, Node
from aodix.sounds.labels import plugin_name
from aodix.sounds.smf import standard_signature
from aodix.sounds.song_graph import SongGraph
from aodix.support import midi
from aodix.support.collector import collector_paused
from aodix.support.report import Report
from aodix.support.words import for_document
from aodix.timeline import NOTE_OFF_VELOCITY, PlayedMessage, Timeline, pair_raw_notes

_EXPRESSIONS = {
    midi.KEY_PRESSURE: ("polyPressure", "key"),
    midi.CONTROLLER: ("channelController", "controller"),
    midi.PROGRAM_CHANGE: ("programChange", None),
    midi.CHANNEL_PRESSURE: ("channelPressure", None),
    midi.PITCH_BEND: ("pitchBend", None),
}
# Where General MIDI rests each controller, if not at 0.
_RESTING_CONTROLLERS = {7: 100, 11: 127} | dict.fromkeys((8, 10, *range(70, 80)), 64)


@collector_paused()
def export_dawproject(
    project: Project,
    timeline: Timeline | None = None,
    *,
    stems: Sequence[Stem] = (),
    mix: Stem | None = None,
    audio_folder: str | os.PathLike[str] | None = None,
) -> Export:
    """Export a DAWproject, of `timeline` or else the arrangement. `stems` and the `mix` get muted tracks.

    `audio_folder` is where their paths start. With it they are embedded, as some importers require, and then
    only the stems that add up to the mix are taken.
    """
    folder = None if audio_folder is None else Path(audio_folder)
    writer = DawprojectWriter(project, timeline or project.timeline(), stems, mix, folder)
    try:
        return Export(pack_zip(writer.files()), writer.summary, writer.report, suffix=".dawproject")
    except OSError as error:
        raise FileError(f"cannot be read: {error.strerror}", file=error.filename) from None


class DawprojectWriter:
    """Makes the files that go into one DAWproject's archive."""

    def __init__(
        self,
        project: Project,
        timeline: Timeline,
        stems: Sequence[Stem],
        mix: Stem | None,
        audio_folder: Path | None,
    ) -> None:
        self.audio_folder = audio_folder
        graph = SongGraph(project, timeline)
        tracks = audio_tracks(graph, stems, mix)
        self.audio_tracks = [track for track in tracks if track.in_sum or audio_folder is None]
        self.project = project
        self.timeline = timeline
        self.report = timeline.report.copy()
        self.plugins = Plugins(project, timeline, graph, self.report)
        self.curves = {slot: self.plugins.curves(each) for slot, each in self.plugins.instances.items()}
        warn_of_selection(project, list(self.plugins.presets.values()), self.report)
        self.ids = count(1)

        raw = pair_raw_notes(timeline)
        self.report.leave_out("note-offs without a note", raw.stray_offs)
        root_name = project.find_pattern(timeline.root).title
        self.clips = clips_by_instance(
            timeline, timeline.notes + raw.notes + raw.unended, [], root_name, self.report
        )
        self.messages: defaultdict[int, list[PlayedMessage]] = defaultdict(list)
        for message in raw.other_messages:
            self.messages[message.instance].append(message)
        self.playing = {*self.clips, *self.messages}
        self.strips = build_mixer(self.plugins.instances, self.plugins.wires, self.playing, self.report)

    @property
    def summary(self) -> str:
        """The export's size, in words."""
        return self.timeline.summary(len(self.strips) + len(self.audio_tracks))

    def files(self) -> dict[str, bytes | Path]:
        """The archive's files by their paths: their content, or for embedded audio the file to copy."""
        root = Element("Project", version="1.0")
        add(root, "Application", name="aodix", version=__version__)
        self._transport(add(root, "Transport"))
        structure = add(root, "Structure")
        arrangement = self._with_id(root, "Arrangement")
        lanes = self._with_id(arrangement, "Lanes", timeUnit="beats")
        for strip in self.strips:
            self._track(structure, strip)
            self._lanes(self._with_id(lanes, "Lanes", track=f"track-{strip.node}"), strip)
        embedded: dict[str, bytes | Path] = {}
        for number, track in enumerate(self.audio_tracks):
            path = track.stem.path
            if self.audio_folder:
                path = f"audio/{number + 1}{PurePosixPath(path).suffix}"
                embedded[path] = self.audio_folder / track.stem.path
            self._audio_track(structure, lanes, f"stem-{number}", track, path)
        master = add(
            structure, "Track", id=f"track-{OUTPUT}", name="Master", contentType="audio notes", loaded=True
        )
        self._faders(
            add(master, "Channel", id=f"channel-{OUTPUT}", role="master", audioChannels=2), False, None
        )
        self._song_lanes(arrangement)

        metadata = Element("MetaData")
        add(metadata, "Title").text = for_document(self.timeline.name)
        add(metadata, "Comment").text = for_document(self.timeline.comment)
        files: dict[str, bytes | Path] = {"project.xml": document(root), "metadata.xml": document(metadata)}
        files |= {
            _state_path(slot, preset.file_name): preset.data for slot, preset in self.plugins.presets.items()
        }
        return files | embedded

    def _with_id(self, parent: Element, tag: str, **attributes: Value) -> Element:
        """Adds an element with a new ID. Bitwig needs the IDs that the schema calls optional."""
        return add(parent, tag, id=f"id{next(self.ids)}", **attributes)

    def _beats(self, ticks: int) -> float:
        return ticks / self.timeline.ppqn

    def _transport(self, transport: Element) -> None:
        tempos = [tempo.bpm for tempo in self.timeline.tempos]
        add(
            transport,
            "Tempo",
            id="tempo",
            unit="bpm",
            value=tempos[0],
            min=min(20, *tempos),
            max=max(666, *tempos),
        )
        beats, beat_value = standard_signature(self.timeline, self.report)
        self._with_id(transport, "TimeSignature", numerator=beats, denominator=beat_value)

    def _name(self, node: Node) -> str:
        if not isinstance(node, int):
            return self.project.label(node)
        if node not in self.plugins.instances:
            return self.timeline.instance_label(node)
        return self.plugins.track_names.get(node, self.project.label(node))

    def _track(self, structure: Element, strip: Strip) -> None:
        fed = strip.node in self.plugins.fed_audio
        content = ("audio notes" if strip.node in self.playing else "audio") if fed else "notes"
        content = content if isinstance(strip.node, int) else "audio"
        name = self._name(strip.node)
        track = add(structure, "Track", id=f"track-{strip.node}", name=name, contentType=content, loaded=True)
        role = "effect" if fed else "regular"  # openDAW rejects a submix, and DawVert drops it
        destination = f"channel-{strip.output.target}"
        channel = add(
            track, "Channel", id=f"channel-{strip.node}", role=role, audioChannels=2, destination=destination
        )
        if hosted := [instance for instance in strip.chain if instance.slot in self.plugins.vst2]:
            devices = add(channel, "Devices")
            for instance in hosted:
                self._device(devices, instance)
        self._faders(channel, any(instance.silenced for instance in strip.chain), strip)

    def _audio_track(
        self, structure: Element, lanes: Element, key: str, track: AudioTrack, path: str
    ) -> None:
        element = add(
            structure, "Track", id=f"track-{key}", name=track.name, contentType="audio", loaded=True
        )
        channel = add(
            element,
            "Channel",
            id=f"channel-{key}",
            role="regular",
            audioChannels=2,
            destination=f"channel-{OUTPUT}",
        )
        feed = Feed(OUTPUT, track.plain_gain or 0.0) if track.in_sum else Feed(OUTPUT, 0.0)
        if track.in_sum and track.plain_gain is None:
            feed = stereo_feeds(track.wires, Report()).get(0, [feed])[0]
            self.report.warn(
                f"a DAWproject cannot route {track.name} pin by pin, so it only comes near its share of the mix"
            )
        self._faders(channel, True, Strip(OUTPUT, [], feed))
        own = self._with_id(lanes, "Lanes", track=f"track-{key}")
        add_audio_clip(
            own, track.stem, path, self.timeline, self._with_id, external=self.audio_folder is None
        )

    def _device(self, devices: Element, instance: Instance) -> None:
        role = (
            "instrument"
            if self.plugins.is_instrument(instance)
            else "audioFX"
            if instance.outputs
            else "noteFX"
        )
        names = {"name": instance.name, "deviceName": plugin_name(instance)}
        device = self._with_id(
            devices, "Vst2Plugin", deviceID=instance.unique_id, deviceRole=role, loaded=True, **names
        )
        parameters = add(device, "Parameters")
        for number, curve in self.curves[instance.slot].items():
            identity: dict[str, Value] = {
                "id": _parameter_id(instance.slot, number),
                "name": f"Parameter {number}",
                "value": round(curve[0][1], 9),
            }
            add(parameters, "RealParameter", **identity, parameterID=number, unit="normalized", min=0, max=1)
        self._with_id(device, "Enabled", value=not instance.bypassed)
        if preset := self.plugins.presets.get(instance.slot):
            add(device, "State", path=_state_path(instance.slot, preset.file_name))

    def _faders(self, channel: Element, muted: bool, strip: Strip | None) -> None:
        output = strip.output if strip else Feed(OUTPUT, 1.0)
        self._with_id(channel, "Mute", value=muted)
        self._pan(channel, output.pan)
        if strip and strip.sends:
            sends = add(channel, "Sends")
            for feed in strip.sends:
                # After the fader where its level can be reached from there, so that it follows the fader.
                after = 0 < output.amplitude >= feed.amplitude and output.pan == CENTRE
                kind = "post" if after else "pre"
                send = self._with_id(sends, "Send", destination=f"channel-{feed.target}", type=kind)
                if feed.pan != CENTRE:
                    self._pan(send, feed.pan)
                self._volume(send, feed.amplitude / output.amplitude if after else feed.amplitude, 1)
        self._volume(channel, output.amplitude, 2)

    def _pan(self, parent: Element, pan: float) -> None:
        self._with_id(parent, "Pan", unit="normalized", value=round(pan, 9), min=0, max=1)

    def _volume(self, parent: Element, amplitude: float, usual_most: float) -> None:
        amplitude = float(f"{amplitude:.9g}")
        if amplitude > usual_most:
            self.report.warn(
                "some levels are above the usual range of faders and sends, and a DAW may lower them"
            )
        self._with_id(parent, "Volume", unit="linear", value=amplitude, min=0, max=max(usual_most, amplitude))

    def _lanes(self, lanes: Element, strip: Strip) -> None:
        clips = self._with_id(lanes, "Clips")  # DawVert needs it even where it is empty
        if isinstance(strip.node, int):
            for clip in self.clips.get(strip.node, []):
                self._clip(clips, clip)
            self._expressions(lanes, strip.node)
        for instance in strip.chain:
            for number, curve in self.curves[instance.slot].items():
                target = {"parameter": _parameter_id(instance.slot, number)}
                self._points(self._with_id(lanes, "Points", unit="normalized"), target, curve)

    def _clip(self, clips: Element, clip: Clip) -> None:
        span = {"time": self._beats(clip.start), "duration": self._beats(clip.end - clip.start)}
        notes = self._with_id(add(clips, "Clip", name=clip.name, **span, playStart=0), "Notes")
        release = _velocity(NOTE_OFF_VELOCITY)
        for note in clip.notes:
            attributes = {
                "time": repr(self._beats(note.time - clip.start)),
                "duration": repr(self._beats(note.length)),
                "channel": str(note.channel),
                "key": str(note.key),
                "vel": _velocity(note.velocity),
                "rel": release,
            }
            ElementTree.SubElement(notes, "Note", attributes)

    def _expressions(self, lanes: Element, slot: int) -> None:
        curves = defaultdict(list)
        for time, _, data, _, _ in self.messages[slot]:
            kind = midi.kind_of(data)
            value = (data[2] << 7 | data[1]) / 0x4000 if kind == midi.PITCH_BEND else data[-1] / 127
            curves[kind, midi.channel_of(data), data[1] if _EXPRESSIONS[kind][1] else 0].append((time, value))
        for (kind, channel, number), values in sorted(curves.items()):
            if values[0][0]:  # a lane acts from the start, so it must begin at rest
                values.insert(0, (0, self._at_rest(slot, kind, number)))
            expression, numbered_by = _EXPRESSIONS[kind]
            target: dict[str, Value] = {"expression": expression, "channel": channel}
            target |= {numbered_by: number} if numbered_by else {}
            self._points(self._with_id(lanes, "Points", unit="normalized"), target, values)

    def _at_rest(self, slot: int, kind: int, number: int) -> float:
        if kind == midi.PROGRAM_CHANGE and slot in self.plugins.instances:
            return min(max(self.plugins.instances[slot].program, 0), 127) / 127
        if kind == midi.CONTROLLER:
            return _RESTING_CONTROLLERS.get(number, 0) / 127
        return 0.5 if kind == midi.PITCH_BEND else 0.0

    def _points(
        self, points: Element, target: Mapping[str, Value], values: Iterable[tuple[int, float]]
    ) -> None:
        add(points, "Target", **target)
        for time, value in values:
            add(points, "RealPoint", time=self._beats(time), value=round(value, 9), interpolation="hold")

    def _song_lanes(self, arrangement: Element) -> None:
        if self.timeline.markers:
            markers = self._with_id(arrangement, "Markers", timeUnit="beats")
            for time, name in self.timeline.markers:
                add(markers, "Marker", time=self._beats(time), name=name)
        tempo = self._with_id(arrangement, "TempoAutomation", timeUnit="beats", unit="bpm")
        self._points(tempo, {"parameter": "tempo"}, self.timeline.tempos)


def _velocity(value: int) -> str:
    """A velocity from 0 to 1. It is a hair high, since ProjectConverter multiplies by 127 and truncates."""
    return f"{min(value / 127 + 1e-6, 1):.7f}"


def _parameter_id(slot: int, number: int) -> str:
    return f"parameter-{slot}-{number}"


def _state_path(slot: int, file_name: str) -> str:
    return f"plugins/{slot:02X}{file_name[-4:]}"


def add_audio_clip(
    lanes: Element,
    stem: Stem,
    path: str,
    timeline: Timeline,
    with_id: Callable[..., Element],
    *,
    external: bool,
) -> None:
    """Adds a stem as a clip. A warp point at each tempo change keeps the audio from being stretched.

    `with_id` adds a numbered element.
    """
    points = [
        (tempo.time / timeline.ppqn, timeline.seconds_at(tempo.time), tempo.bpm) for tempo in timeline.tempos
    ]
    points = [point for point in points if point[1] < stem.seconds] or points[:1]
    last_beat, last_second, last_bpm = points[-1]
    beats = last_beat + (stem.seconds - last_second) * last_bpm / 60
    outer = add(with_id(lanes, "Clips"), "Clip", name=stem.name, time=0, duration=beats, playStart=0)
    inner = add(with_id(outer, "Clips"), "Clip", time=0, duration=beats, contentTimeUnit="beats", playStart=0)
    warps = with_id(inner, "Warps", contentTimeUnit="seconds", timeUnit="beats")
    audio = with_id(warps, "Audio", channels=stem.channels, sampleRate=stem.rate, duration=stem.seconds)
    add(audio, "File", path=path, external=external)
    for beat, second, _ in (*points, (beats, stem.seconds, last_bpm)):
        add(warps, "Warp", time=beat, contentTime=second)
