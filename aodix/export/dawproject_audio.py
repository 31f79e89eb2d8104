"""The clip of an audio file in a DAWproject, nested and warped as Bitwig writes it: importers need that."""

from collections.abc import Callable
from xml.etree.ElementTree import Element

from aodix.export.markup import add
from aodix.export.stems import Stem
from aodix.timeline import Timeline


def add_audio_clip(
    lanes: Element,
    stem: Stem,
    path: str,
    timeline: Timeline,
    with_id: Callable[..., Element],
    *,
    external: bool,
) -> None:
    """A warp point at each tempo change keeps the audio from being stretched. `with_id` adds a numbered element."""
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
