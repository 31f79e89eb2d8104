"""Plays a module into an audio file, a second at a time. This module needs the `render` extra."""

from collections.abc import Iterator
from itertools import chain, islice, repeat, tee
from typing import NamedTuple

import numpy as np

from aodix.ahx import paula
from aodix.ahx.model import Module
from aodix.ahx.sequence import Row, held, passes, warn_of_subsongs
from aodix.ahx.structs import CHANNELS
from aodix.ahx.timbre import Loops
from aodix.ahx.voice import Voice
from aodix.audio.audio_files import audio_file
from aodix.audio.formats import AudioFormat
from aodix.audio.options import AudioOptions
from aodix.audio.players import Samples
from aodix.audio.stem_files import StemFiles, WantedStem
from aodix.files.audio_target import AudioTarget, Rendered
from aodix.support.limits import Limits
from aodix.support.messages import Remedy, advised
from aodix.support.report import Report

_LEVEL = 0.4375  # ahx2play's, which leaves room for all four channels
_LEFT_CHANNELS = (0, 3)
_HELD_TICKS = 50


class Performance(NamedTuple):
    """What to play of a module: a subsong, `loops` times and then for `fade` seconds more if that is given.

    `separation` is the stereo width in percent.
    """

    subsong: int
    separation: float
    loops: int | None
    fade: float


def render_module(
    module: Module, chosen: Performance, target: AudioTarget, options: AudioOptions, limits: Limits
) -> Rendered:
    """Renders a module to the target's mix and stems.

    Each stem is one channel at its place in the stereo mix, so that the four add up to it.
    """
    report = Report()
    rows, frames, fade_frames = _plan(module, chosen, options, limits, report)
    form = AudioFormat.for_target(target, options)
    form.require_room(2, frames)
    wanted = {channel: WantedStem(f"Channel {channel + 1}", 2) for channel in range(CHANNELS)}
    stems = StemFiles(target, form, wanted, frames, report)
    near, far = (_LEVEL * (1 + sign * chosen.separation / 100) / 2 for sign in (1, -1))
    sides, alone = ([paula.Resampler(options.rate) for _ in range(count)] for count in (2, CHANNELS))

    def faded(samples: Samples, until: int) -> Samples:
        if fade_frames and until > frames - fade_frames:
            frames_left = frames - 1 - np.arange(until - len(samples), until)
            samples *= np.clip(frames_left / fade_frames, 0, 1)[:, None]
        return samples

    with audio_file(target.writer, target.destination, form, 2) as mix, stems.opened():
        for steps, until in _blocks(module, rows, frames, options.rate):
            left, right = sides[0].samples(steps[::3], until), sides[1].samples(steps[1:3], until)
            mix.add(faded(_stereo(near * left + far * right, far * left + near * right), until))
            for channel in filter(stems.__contains__, range(CHANNELS)):
                levels = alone[channel].samples([steps[channel]], until)
                gains = (near, far) if channel in _LEFT_CHANNELS else (far, near)
                stems.add(channel, faded(_stereo(*(gain * levels for gain in gains)), until))
            mix.write_until(frames)
            stems.write_until(frames)
            if target.progress:
                target.progress(mix.frames, frames)
    if not mix.peak:
        report.warn("the audio is silent: this song plays no audible note")
    form.warn_of_peak(mix.peak, stems.peak, report)
    return Rendered(
        b"",
        form.summary(2, frames, mix.peak) + stems.summary(),
        report,
        stems=stems.written,
        peak=mix.peak,
        frames=frames,
        stem_channels=dict.fromkeys(stems.written, 2),
        gain=mix.gain,
        stem_gain=stems.gain,
    )


def _stereo(*sides: Samples) -> Samples:
    samples = np.empty((len(sides[0]), 2), np.float32)
    samples[:, 0], samples[:, 1] = sides
    return samples


def _plan(
    module: Module, chosen: Performance, options: AudioOptions, limits: Limits, report: Report
) -> tuple[Iterator[Row], int, int]:
    """The rows to play, which never run out, the length in frames, and how many of those fade."""
    warn_of_subsongs(module, chosen.subsong, report)
    seconds = fade = 0.0
    ticks, (measured, played) = 0, tee(passes(module, chosen.subsong, limits))
    for *_, last in islice(measured, chosen.loops or 1):
        ticks += last.tick + last.ticks
        fade = chosen.fade if chosen.loops and not last.stops else 0
        seconds = ticks / module.ticks_per_second + (fade or options.tail or 0)
        limits.enforce("audio_minutes", seconds / 60, f"it lasts {seconds / 60:,.0f} minutes or more")
    if chosen.loops and last.stops:
        report.warn("the song stops by itself, so it has no loop to repeat")
    if last.stops and options.tail is None and any(cell.note for cell in last.cells):
        advice = "--tail 2 lets them ring for two seconds"
        report.warn(advised("the song stops as its last notes start", advice, Remedy.LONGER_TAIL))
    rows = chain.from_iterable(islice(played, None if fade else chosen.loops or 1))
    return (
        chain(rows, repeat(held(last, _HELD_TICKS))),
        round(seconds * options.rate),
        round(fade * options.rate),
    )


def _blocks(
    module: Module, rows: Iterator[Row], frames: int, rate: int
) -> Iterator[tuple[list[paula.Steps], int]]:
    """For each second, the steps of each channel, and the frame up to which they decide the audio."""
    tick_cycles = round(paula.CLOCK / module.ticks_per_second)
    channels = [paula.Channel(tick_cycles) for _ in range(CHANNELS)]
    voices, loops = [Voice(module, channel) for channel in range(CHANNELS)], Loops()
    ticks = [
        chain.from_iterable(map(voice.play, own))
        for voice, own in zip(voices, tee(rows, CHANNELS), strict=True)
    ]
    per_block, played, until = round(module.ticks_per_second), 0, 0
    while until < frames:
        volumes, periods, waves = zip(
            *(zip(*islice(each, per_block), strict=True) for each in ticks), strict=True
        )
        played += per_block
        until = paula.Resampler.settled(played * tick_cycles * rate // paula.CLOCK)
        yield list(map(paula.Channel.play, channels, volumes, periods, loops.fill(waves))), until
