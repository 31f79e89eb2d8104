"""A song's audio on the muted tracks of a DAW export: the mix for reference, and stems that add up to it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from aodix.files.names import clean_name
from aodix.model.wire import OUTPUT, Wire
from aodix.sounds.song_graph import SongGraph


class Stem(NamedTuple):
    """A WAV or FLAC file that starts with the song: one instance's audio, or the mix.

    `name` is the instance's label, such as `0A amsynth`. `path` is relative to the export, with forward slashes.
    """

    name: str
    path: str
    channels: int
    rate: int
    frames: int

    @property
    def seconds(self) -> float:
        """Its length."""
        return self.frames / self.rate

    @property
    def file_name(self) -> str:
        """The last part of its `path`."""
        return self.path.rpartition("/")[2]

    @property
    def track_name(self) -> str:
        """The name of its track in a DAW."""
        return f"{self.name} (audio)"


class LevelledStem(Stem):
    """A stem whose audio was multiplied by `gain` before it was stored. Its track makes that up."""

    gain: float

    @classmethod
    def of(cls, stem: Stem, gain: float) -> "LevelledStem":
        """The stem, with the gain at which it was stored."""
        levelled = cls(*stem)
        levelled.gain = gain
        return levelled


class AudioTrack(NamedTuple):
    """A muted track for one file. `wires` lead from the file's channels to the master.

    A stem that only feeds an effect is not `in_sum`: that effect's stem has its audio, so its fader is down.
    """

    name: str
    stem: Stem
    wires: list[Wire]
    in_sum: bool = True

    @property
    def plain_gain(self) -> float | None:
        """Its one level, if left goes left and right goes right, or a lone channel goes to both sides."""
        pins = sorted((wire.source_pin, wire.target_pin) for wire in self.wires)
        levels = {wire.amplitude for wire in self.wires}
        is_plain = self.stem.channels <= 2 and pins == [(0, 0), (self.stem.channels - 1, 1)]
        return levels.pop() if is_plain and len(levels) == 1 else None


def audio_tracks(graph: SongGraph, stems: Sequence[Stem], mix: Stem | None) -> list[AudioTrack]:
    """A muted track for each stem, and one for the mix."""
    tracks = [_stem_track(graph, stem) for stem in stems]
    if mix:
        pins = graph.mix_pins(as_aodix=mix.channels == 1)
        wires = (
            [_wire(channel, pin) for channel, pin in enumerate(pins)]
            if len(pins) == mix.channels
            else _straight(mix)
        )
        tracks.append(AudioTrack(f"{mix.name} (reference)", mix, wires))
    return list(map(_as_loud_as_played, tracks))


def _as_loud_as_played(track: AudioTrack) -> AudioTrack:
    if not isinstance(track.stem, LevelledStem):
        return track
    factor = math.sqrt(1 / track.stem.gain)  # a wire's level is the square of its gain
    return track._replace(
        wires=[wire.model_copy(update={"gain": wire.gain * factor}) for wire in track.wires]
    )


def _stem_track(graph: SongGraph, stem: Stem) -> AudioTrack:
    slot = next(
        (slot for slot, each in graph.instances.items() if stem.name in (each.label, clean_name(each.label))),
        None,
    )
    if slot is None:
        return AudioTrack(stem.track_name, stem, _straight(stem))
    pins = graph.stem_pins(slot)
    pins = (
        pins if len(pins) == stem.channels else list(range(stem.channels))
    )  # release 1.1.0 wrote all outputs
    wires = [
        wire.model_copy(update={"source": 0, "source_pin": pins.index(wire.source_pin)})
        for wire in graph.wires_to_master(slot)
        if wire.source_pin in pins
    ]
    if wires:
        return AudioTrack(stem.track_name, stem, wires)
    return AudioTrack(f"{stem.name} (audio, not in the sum)", stem, _straight(stem), in_sum=False)


def _straight(stem: Stem) -> list[Wire]:
    return [_wire(pin % stem.channels, pin % 2) for pin in range(max(stem.channels, 2))]


def _wire(channel: int, pin: int) -> Wire:
    return Wire(source=0, source_pin=channel, target=OUTPUT, target_pin=pin)
