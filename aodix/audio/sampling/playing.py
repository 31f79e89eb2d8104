"""Plays a sampled instrument's SoundFont as FluidSynth does, which is also Ardour's player.

It reads the written file, and knows only what our fonts use: loops, the volume envelope, exclusive classes, the
pedal, and modulators. The sampling benchmark measures how near it comes to the real players.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from aodix.audio.players import Samples
from aodix.audio.sampling.multisample import FULL
from aodix.audio.sampling.performance import BEND_CENTRE, PEDAL_DOWN, Control, Message, Performance
from aodix.sounds.soundfont.programs import Programs
from aodix.sounds.soundfont.reader import SoundFont
from aodix.sounds.soundfont.structs import ENVELOPE_DB, Generator, Source
from aodix.sounds.soundfont.zones import Zone, seconds_of
from aodix.support import midi

CHOKE_TIME = -200  # the release that FluidSynth gives a note that another of its class ends
CENTIBELS_PER_POWER = 480  # of a modulator, for the gain value ** power
FILTER_GAIN_DB = 1.5
_SHORTEST_RELEASE, _SHORTEST_NOTE_SECONDS = -7200, 0.01
_HEARD_DB = 60
_BLOCK = 64  # frames. It takes messages between blocks, and a note rises during its first
_ALL_NOTES_OFF = 123
_VOLUMES = {
    Source.VOLUME: (midi.VOLUME, 100),
    Source.EXPRESSION: (midi.EXPRESSION, FULL),
}  # with their first values


@dataclass
class _Voice:
    """One zone that sounds for one note.

    Times are frames. It is `released` by its key or the pedal, and `choked` by another note.
    """

    zone: Zone
    note: Message
    start: int
    released: int
    choked: int
    is_held: bool = True

    def modulation(self, target: Generator, source: Source) -> int:
        return sum(each[2] for each in self.zone.modulators if each[:2] == (source, target))

    def release_slope(self, time: int) -> float:
        """How fast it fades with that release time, in dB a second."""
        source = Source.LOUD if self.note.value >= 64 else Source.SOFT
        return ENVELOPE_DB / seconds_of(
            max(time + self.modulation(Generator.RELEASE, source), _SHORTEST_RELEASE)
        )


def play(font: SoundFont, performance: Performance, rate: int) -> Samples:
    """Plays a performance through the font at a gain of 1. The audio has a column for each side."""
    courses = defaultdict(list)
    for frame, message in performance.cues:
        courses[message.control].append((frame, message.value))
    arrays = {control: np.array(course).T for control, course in courses.items()}
    mix = np.zeros((2, performance.frames), np.float32)
    for voice in (each for each in _voices(font, performance, rate) if each.start < performance.frames):
        audio = _audio_of(voice, arrays, performance.frames - voice.start, rate)
        angle = (voice.zone.value(Generator.PAN) / 1000 + 0.5) * np.pi / 2
        for side, gain in enumerate((np.cos(angle), np.sin(angle))):
            if gain > 1e-6:
                mix[side, voice.start : voice.start + len(audio)] += audio * np.float32(gain)
    return mix.T * np.float32(10 ** (FILTER_GAIN_DB / 20) / 32_768)


def _voices(font: SoundFont, performance: Performance, rate: int) -> list[_Voice]:
    programs, zones, never = Programs.of(font), cache(font.zones), performance.frames
    chosen: dict[int, int] = {}
    pedals: set[int] = set()
    unreleased: defaultdict[int, list[_Voice]] = defaultdict(list)
    in_class: dict[tuple[int, int], list[_Voice]] = {}
    voices: list[_Voice] = []
    for sent, message in performance.cues:
        frame = min(sent + -sent % _BLOCK, never)
        channel, is_note = message.channel, message.kind in (midi.NOTE_ON, midi.NOTE_OFF)
        if message.kind == midi.PROGRAM_CHANGE:
            chosen[channel] = message.value
        elif message.is_controller(midi.SUSTAIN_PEDAL):
            (pedals.add if message.value >= PEDAL_DOWN else pedals.discard)(channel)
        is_cut = message.is_controller(midi.ALL_SOUND_OFF)
        for voice in unreleased[channel]:
            if (
                (is_note and voice.note.number == message.number)
                or is_cut
                or message.is_controller(_ALL_NOTES_OFF)
            ):
                voice.is_held = False
            if not voice.is_held and (is_cut or channel not in pedals):
                voice.released = min(max(frame, voice.start + round(_SHORTEST_NOTE_SECONDS * rate)), never)
        unreleased[channel] = [voice for voice in unreleased[channel] if voice.released == never]
        if message.kind == midi.NOTE_ON:
            own = (z for z in zones(programs.number(channel, chosen.get(channel))) if z.plays(*message[1:]))
            started = [_Voice(zone, message, frame, never, never) for zone in own]
            for number in {voice.zone.value(Generator.EXCLUSIVE_CLASS) for voice in started} - {0}:
                for voice in in_class.get((channel, number), []):
                    voice.choked = frame
                in_class[channel, number] = started
            unreleased[channel] += started
            voices += started
    return voices


def _audio_of(voice: _Voice, courses: dict[Control, NDArray[np.int64]], frames: int, rate: int) -> Samples:
    zone, channel = voice.zone, voice.note.channel
    stages = _envelope(voice, frames, rate)
    count = sum(length for length, _, _ in stages)

    def followed(control: Control, first: int) -> Samples:
        """Its value at each frame, or one for all."""
        at, values = courses.get(control, np.zeros((2, 0), np.int64))
        low, high = np.searchsorted(at, [voice.start, voice.start + count - 1], "right")
        steps: Samples = np.r_[first, values][low : max(low, high) + 1].astype(np.float32)
        return steps if low >= high else steps.repeat(np.diff([0, *(at[low:high] - voice.start), count]))

    bend = followed((midi.PITCH_BEND | channel, 0), BEND_CENTRE) / BEND_CENTRE - 1
    cents = 100 * (voice.note.number - zone.sample.key) + bend * voice.modulation(
        Generator.CENTS, Source.BEND
    )
    audio = _read(zone, np.exp2(cents / 1200) * (zone.sample.rate / rate), count)
    at, softness = 0, voice.modulation(Generator.ATTENUATION, Source.SOFTNESS) / CENTIBELS_PER_POWER
    for length, level, slope in stages:
        stage, at = audio[at : at + length], at + length
        stage *= (voice.note.value / FULL) ** softness * 10 ** (-level / 20)
        if slope:
            stage *= np.exp(
                np.arange(len(stage), dtype=np.float32) * np.float32(-slope / rate * np.log(10) / 20)
            )
    for source, (number, first) in _VOLUMES.items():
        if power := voice.modulation(Generator.ATTENUATION, source) / CENTIBELS_PER_POWER:
            audio *= (followed((midi.CONTROLLER | channel, number), first)[: len(audio)] / FULL) ** power
    audio[:_BLOCK] *= np.arange(len(audio[:_BLOCK])) / _BLOCK
    return audio


def _envelope(voice: _Voice, frames: int, rate: int) -> list[tuple[int, float, float]]:
    """A voice's stages until it is inaudible: their frames, first level in dB below full, and fall in dB a second."""
    zone = voice.zone
    choked = voice.choked - voice.start
    released = min(voice.released - voice.start, choked)
    hold, drop = seconds_of(zone.value(Generator.HOLD)) * rate, min(zone.value(Generator.SUSTAIN) / 1000, 1)
    settled = hold + drop * seconds_of(zone.value(Generator.DECAY)) * rate
    slopes_until = [
        (min(hold, released), 0.0),
        (min(settled, released), ENVELOPE_DB / seconds_of(zone.value(Generator.DECAY))),
        (released, 0.0),
        (choked, voice.release_slope(zone.value(Generator.RELEASE))),
        (frames, voice.release_slope(CHOKE_TIME)),
    ]
    stages, at, level = [], 0, 0.0
    for until, slope in slopes_until:
        length = int(min(until - at, (_HEARD_DB - level) / slope * rate if slope else frames))
        if length > 0:
            stages.append((length, level, slope))
            at, level = at + length, level + slope * length / rate
        if at + 1 <= until:
            break
    return stages


def _read(zone: Zone, speed: NDArray[np.float64], count: int) -> Samples:
    """At most so many frames of the zone's sample, at one speed or at one for each frame."""
    pcm, (start, end) = np.frombuffer(zone.sample.data, "<i2"), zone.sample.loop
    is_steady = len(speed) == 1
    needed = int(float(speed[0]) * count if is_steady else speed.sum(dtype=np.float64)) + 2
    if zone.loops and needed > end:
        pcm = np.concatenate([pcm[:start], np.resize(pcm[start:end], needed - start)])
    audio = pcm[:needed].astype(np.float32)
    if is_steady and speed[0] == 1:
        return audio[:count]
    places = np.arange(count) * float(speed[0]) if is_steady else speed.cumsum(dtype=np.float64)
    places = places[: np.searchsorted(places, len(audio) - 1)]
    whole = places.astype(np.intp)
    before = audio[whole]
    return np.asarray(before + (audio[whole + 1] - before) * (places - whole).astype(np.float32))
