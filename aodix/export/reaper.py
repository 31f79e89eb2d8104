"""Timeline, plugins and the exact wire graph to a REAPER project."""

import base64
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from construct import Const, Int16sl, Int32sl, Int32ul, Int64ul, PrefixedArray, Struct

from aodix.edit.wiped_paths import PathRebuilder, is_wiped
from aodix.export.clips import Clip, clips_by_instance
from aodix.export.plugins import Plugins
from aodix.export.stems import AudioTrack, Stem, audio_tracks
from aodix.files.exports import Companions, Export
from aodix.files.plugin_folder import file_name
from aodix.model.instance import ChunkState, Instance
from aodix.model.project import Project
from aodix.model.wire import INPUT, OUTPUT, Node, Wire
from aodix.sounds import smf
from aodix.sounds.labels import plugin_name
from aodix.sounds.song_graph import SongGraph
from aodix.support.collector import collector_paused
from aodix.support.floats import write_values
from aodix.support.words import for_document
from aodix.timeline import Timeline

_MAX_CHANNELS = 64
_MONO = 1024
_NO_MIDI = 31
_STEP = 1  # an envelope point that holds its value
_CHUNK_MAGIC, _PARAMETERS_MAGIC = 0xFEED5EEE, 0xFEED5EEF
_PARAMETERS_START = bytes.fromhex("efbeadde0df0adde")
_FOOTER = b"\0\0\x10\0\0\0"  # no program name, no preset name
_BASE64_LINE = 96  # bytes, which make 128 characters

_VST_HEADER = Struct(
    "unique_id" / Int32ul,
    "magic" / Int32ul,
    "input_masks" / PrefixedArray(Int32sl, Int64ul),
    "output_masks" / PrefixedArray(Int32sl, Int64ul),
    "state_size" / Int32ul,
    "is_chunk" / Int32ul,
    "program" / Int16sl,
    Const(b"\x10\0"),
)


@collector_paused()
def export_reaper(
    project: Project, timeline: Timeline | None = None, *, stems: Sequence[Stem] = (), mix: Stem | None = None
) -> Export:
    """Export a REAPER project, of `timeline` or else the arrangement. `stems` and the `mix` get muted tracks."""
    return _ReaperWriter(project, timeline or project.timeline(), stems, mix).export()


def _quoted(text: str) -> str:
    """Text in quotes. The format has no escapes, only a choice of three quotes."""
    text = for_document(text)
    for quote in "\"'":
        if quote not in text:
            return quote + text + quote
    return "`" + text.replace("`", "'") + "`"


def _tag(instance: Instance) -> str:
    """REAPER 6's second name for a plugin, without which ProjectConverter drops it."""
    name = plugin_name(instance).lower().encode()[:9].ljust(9, b"\0")
    return (b"VST" + instance.unique_id.to_bytes(4, "big") + name).hex().upper()


class _ReaperWriter:
    def __init__(self, project: Project, timeline: Timeline, stems: Sequence[Stem], mix: Stem | None) -> None:
        graph = SongGraph(project, timeline)
        self.audio_tracks = audio_tracks(graph, stems, mix)
        self.project = project
        self.timeline = timeline
        self.report = timeline.report.copy()
        self.plugins = Plugins(project, timeline, graph, self.report)
        self.lines: list[str] = []
        self.indent = ""
        self.signature = smf.standard_signature(timeline, self.report)
        root_name = project.find_pattern(timeline.root).title
        self.clips = clips_by_instance(timeline, timeline.notes, timeline.messages, root_name)
        self.wires = [w for w in self.plugins.wires if max(w.source_pin, w.target_pin) < _MAX_CHANNELS]
        self.report.leave_out("wires past channel 64", len(self.plugins.wires) - len(self.wires))
        self.nodes: list[Node] = [*sorted({*self.plugins.instances, *self.clips})]
        if any(wire.source == INPUT for wire in self.wires):
            self.nodes.append(INPUT)
        self.nodes.append(OUTPUT)

    def export(self) -> Export:
        with self._block('REAPER_PROJECT 0.1 "6.0" 0'):
            with self._block("NOTES"):
                self._write(
                    *(f"|{for_document(text)}" for text in (self.timeline.name, self.timeline.comment))
                )
            self._tempo_map()
            self._write("PANLAW 1", "ITEMMIX 1", f"MASTER_NCH {self._channels(OUTPUT)} 2")
            for number, (time, name) in enumerate(self.timeline.markers, 1):
                self._write(f"MARKER {number} {self._seconds(time)} {_quoted(name)} 0")
            for node in self.nodes:
                self._track(node)
            for track in self.audio_tracks:
                self._audio_track(track)
        data = "\n".join([*self.lines, ""]).encode()
        presets = {preset.file_name: preset.data for preset in self.plugins.presets.values()}
        beside = Companions("presets", "{stem} presets", presets)
        return Export(
            data,
            self.timeline.summary(len(self.nodes) + len(self.audio_tracks)),
            self.report,
            beside,
            suffix=".rpp",
        )

    def _write(self, *lines: str) -> None:
        self.lines += [self.indent + line for line in lines]

    @contextmanager
    def _block(self, heading: str) -> Iterator[None]:
        self._write("<" + heading)
        self.indent += "  "
        yield
        self.indent = self.indent[:-2]
        self._write(">")

    def _seconds(self, time: int, since: int = 0) -> str:
        seconds = self.timeline.seconds_at(time) - self.timeline.seconds_at(since)
        return f"{seconds:.12f}".rstrip("0").rstrip(".")

    def _envelope(self, heading: str, points: Iterable[str]) -> None:
        with self._block(heading):
            self._write("ACT 1 -1", f"DEFSHAPE {_STEP} -1 -1", *(f"PT {point}" for point in points))

    def _tempo_map(self) -> None:
        beats, beat_value = self.signature
        self._write(f"TEMPO {self.timeline.tempos[0].bpm:.12g} {beats} {beat_value}")
        points = [f"{self._seconds(time)} {bpm:.12g} {_STEP}" for time, bpm in self.timeline.tempos]
        points[0] += f" {beat_value << 16 | beats} 0 1"
        self._envelope("TEMPOENVEX", points)

    def _inputs(self, node: Node) -> int:
        instance = self.plugins.instances.get(node) if isinstance(node, int) else None
        wired = [wire.target_pin + 1 for wire in self.wires if wire.target == node and wire.kind == "audio"]
        known = instance.inputs if instance and instance.inputs is not None else 2
        return min(max([known, *wired]), _MAX_CHANNELS)

    def _channels(self, node: Node) -> int:
        pins = [2, self._inputs(node), *(wire.source_pin + 1 for wire in self.wires if wire.source == node)]
        if isinstance(node, int) and node in self.plugins.instances:
            pins.append(min(self.plugins.instances[node].outputs, _MAX_CHANNELS))
        return max(pins) + max(pins) % 2

    def _track(self, node: Node) -> None:
        instance = self.plugins.instances.get(node) if isinstance(node, int) else None
        empty_slot = isinstance(node, int) and instance is None
        name = self.project.label(node)
        if isinstance(node, int):
            name = self.plugins.track_names.get(
                node, name if instance else self.timeline.instance_label(node)
            )
        silent = bool(instance and instance.silenced)
        # A muted track would send no MIDI either, so there the fader does the muting.
        by_fader = silent and any(wire.source == node and wire.kind == "midi" for wire in self.wires)
        with self._block("TRACK"):
            self._write(
                f"NAME {_quoted(name)}",
                f"VOLPAN {int(not by_fader)} 0 -1 -1 1",
                f"MUTESOLO {int(silent and not by_fader)} 0 0",
                "ISBUS 0 0",
                f"NCHAN {self._channels(node)}",
                *(
                    self._receive(wire, self.nodes.index(wire.source))
                    for wire in self.wires
                    if wire.target == node
                ),
                *(self._receives_of_audio_tracks() if node == OUTPUT else ()),
                # An empty slot's track is silent until it gets a plugin, and then should be heard.
                f"MAINSEND {int(node == OUTPUT or empty_slot)} 0",
            )
            if instance and instance.slot in self.plugins.vst2:
                self._effect_chain(instance)
            for clip in self.clips.get(node, []) if isinstance(node, int) else []:
                self._item(clip)

    def _receives_of_audio_tracks(self) -> Iterator[str]:
        """The master's receives from audio tracks whose wiring a fader cannot express."""
        for number, track in enumerate(self.audio_tracks, len(self.nodes)):
            if track.in_sum and track.plain_gain is None:
                yield from (
                    self._receive(wire, number) for wire in track.wires if wire.source_pin < _MAX_CHANNELS
                )

    def _audio_track(self, track: AudioTrack) -> None:
        stem, gain = track.stem, track.plain_gain if track.in_sum else 0.0
        with self._block("TRACK"):
            self._write(
                f"NAME {_quoted(track.name)}",
                f"VOLPAN {1 if gain is None else gain:.12g} 0 -1 -1 1",
                "MUTESOLO 1 0 0",
                "ISBUS 0 0",
                "BEAT 0",
                f"NCHAN {min(stem.channels + stem.channels % 2, _MAX_CHANNELS)}",
                f"MAINSEND {int(gain is not None)} 0",
            )
            with self._block("ITEM"):
                self._write(
                    "POSITION 0", f"LENGTH {stem.seconds:.12g}", "LOOP 0", f"NAME {_quoted(stem.name)}"
                )
                with self._block("SOURCE FLAC" if stem.path.lower().endswith(".flac") else "SOURCE WAVE"):
                    self._write(f"FILE {_quoted(stem.path)}")

    def _receive(self, wire: Wire, source: int) -> str:
        """The line that carries a wire into a track. `source` is the number of the sending track."""
        if wire.kind == "midi":
            self.report.leave_out("velocity scaling of MIDI wires", wire.gain != 1)
            return f"AUXRECV {source} 0 1 0 0 0 0 -1 0 -1:U 0 -1 ''"
        channels = f"{_MONO + wire.source_pin} {_MONO + wire.target_pin}"
        return f"AUXRECV {source} 0 {wire.amplitude:.12g} 0 0 0 0 {channels} -1:U {_NO_MIDI} -1 ''"

    def _effect_chain(self, instance: Instance) -> None:
        title = f"{'VSTi' if self.plugins.is_instrument(instance) else 'VST'}: {plugin_name(instance)}"
        names = f"{_quoted(title)} {_quoted(self._file_name(instance))} 0 {_quoted(instance.name)}"
        with self._block("FXCHAIN"):
            self._write(f"BYPASS {int(instance.bypassed)} 0 0")
            with self._block(f'VST {names} {instance.unique_id}<{_tag(instance)}> ""'):
                for part in self._plugin_data(instance):
                    pieces = (part[at : at + _BASE64_LINE] for at in range(0, len(part), _BASE64_LINE))
                    self._write(*(base64.b64encode(piece).decode() for piece in pieces))
            for number, curve in self.plugins.curves(instance).items():
                points = (f"{self._seconds(time)} {value:.9g} {_STEP}" for time, value in curve)
                self._envelope(f"PARMENV {number} 0 1 0.5", points)
            self._write("WAK 0 0")

    def _file_name(self, instance: Instance) -> str:
        if not is_wiped(instance):
            return instance.file_name
        name = file_name(PathRebuilder(self.project, {}, None).rebuild(instance).path)
        self.report.warn(f"the path of {instance.label} is wiped; its file is taken to be {name}")
        return name

    def _plugin_data(self, instance: Instance) -> tuple[bytes, bytes, bytes]:
        chunk = instance.state.data if isinstance(instance.state, ChunkState) else b""
        self.report.leave_out("programs not in use, kept in the presets", max(len(instance.programs) - 1, 0))
        state = chunk or _PARAMETERS_START + write_values(instance.values_in_use)
        header = {
            "unique_id": instance.unique_id,
            "magic": _CHUNK_MAGIC if chunk else _PARAMETERS_MAGIC,
            "input_masks": [1 << pin for pin in range(self._inputs(instance.slot))],
            "output_masks": [1 << pin for pin in range(min(instance.outputs, _MAX_CHANNELS))],
            "state_size": len(state),
            "is_chunk": int(bool(chunk)),
            "program": min(max(instance.saved_program if instance.programs else instance.program, 0), 0x7FFF),
        }
        return _VST_HEADER.build(header), state, _FOOTER

    def _item(self, clip: Clip) -> None:
        events = smf.TrackEvents()
        events.add_notes(clip.notes)
        for message in clip.messages:
            events.add(message.time, message.data)
        lines, now = [], clip.start
        # The closing all-notes-off is how REAPER marks the length of a source.
        for time, data in (*events.in_order(), (clip.end, b"\xb0\x7b\0")):
            lines.append(f"E {time - now} {data.ljust(3, bytes(1)).hex(' ')}")
            now = time
        with self._block("ITEM"):
            self._write(
                f"POSITION {self._seconds(clip.start)}", f"LENGTH {self._seconds(clip.end, clip.start)}"
            )
            self._write("LOOP 0", f"NAME {_quoted(clip.name)}", "SOFFS 0 0")
            with self._block("SOURCE MIDI"):
                self._write(f"HASDATA 1 {self.timeline.ppqn} QN", *lines, "IGNTEMPO 0 120 4 4")
