"""Writes the sampled sounds of one instrument as a SoundFont, and as SFZ with its WAV files."""

import math
import struct
from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from aodix.audio.ring_out import peak_of
from aodix.audio.sampling.multisample import Envelope, Multisample, Region, Response
from aodix.audio.sampling.playing import CENTIBELS_PER_POWER, CHOKE_TIME, FILTER_GAIN_DB
from aodix.sounds.soundfont.programs import Place, write_sounds
from aodix.sounds.soundfont.structs import (
    CENTRE_GAIN,
    ENVELOPE_DB,
    PAN_SIDES,
    SAMPLE_SIZE,
    Generator,
    Source,
)
from aodix.sounds.soundfont.writer import chunk
from aodix.sounds.soundfont.zones import Modulator, Sample, Zone, time_value
from aodix.support.midi import EXPRESSION, VOLUME

_FULL_SCALE = 32_767
_LOOPS = 1
_SILENT_SUSTAIN = 1000  # FluidSynth takes that for the whole of a decay
_MOST_HASTE = 3600  # makes a choke eight times as quick
_SFZ_TIME = 0.815  # of a SoundFont's, for the same fade
_CURVE_POINTS = (1, 16, 32, 48, 64, 80, 96, 112, 127)

_Pcm = NDArray[np.int16]


class InstrumentFiles:
    """The files of a sampled instrument: one SoundFont, and an SFZ file for each of its `parts`.

    A single part plays on all channels. At `unity_gain`, a player of the `font` is as loud as the recordings.
    """

    def __init__(self, name: str, parts: Mapping[Place, Multisample]) -> None:
        self.name, self.parts = name, parts
        recordings = [region.take.audio for part in parts.values() for region in part.regions]
        self._peak = max(map(peak_of, recordings))
        self._is_stereo = any(audio.shape[1] > 1 for audio in recordings)
        self._pcm = {place: list(map(self._quantised, part.regions)) for place, part in parts.items()}
        self.unity_gain = self._peak / (1 if self._is_stereo else CENTRE_GAIN) / 10 ** (FILTER_GAIN_DB / 20)
        self.font_name = f"{name}.sf2"
        self.font = write_sounds(name, {place: list(self._zones(place)) for place in parts})
        # A file for each, since sfizz takes no notice of a region's channel.
        channels = Counter(place.channel for place in parts)
        told_apart = {
            place: place if channels[place.channel] > 1 else Place(place.channel) for place in parts
        }
        self.sfz_names = {
            place: f"{name}, {each}.sfz" if len(parts) > 1 else f"{name}.sfz"
            for place, each in told_apart.items()
        }

    def files(self, gain: float) -> dict[str, bytes]:
        """The content of each file by its path, with forward slashes.

        `gain` is that at which the font is as loud as the plugin. The SFZ files have it built in.
        """
        # SFZ has no quoting, so a sample's path must hold nothing that its readers take for syntax.
        folder = "".join(char if char.isascii() and char.isalnum() else "_" for char in self.name).strip("_")
        waves: dict[str, bytes] = {}
        texts = {}
        for place, part in self.parts.items():
            lines = [f"<group> {_sfz_settings(part.response, self._peak * gain / self.unity_gain)}"]
            for region, pcm in zip(part.regions, self._pcm[place], strict=True):
                path = f"{folder}/{len(waves) + 1:03}_key_{region.key}.wav"
                waves[path] = _wave(pcm, part.rate, region.key, region.take.loop_start)
                lines.append(f"<region> {' '.join(_sfz_region(region))} sample={path}")
            texts[self.sfz_names[place]] = "\n".join([*lines, ""]).encode()
        return waves | {self.font_name: self.font} | texts

    def _quantised(self, region: Region) -> _Pcm:
        return np.array(np.rint(region.take.audio * (_FULL_SCALE / self._peak)), dtype="<i2")

    def _zones(self, place: Place) -> Iterator[Zone]:
        part = self.parts[place]
        shared = _modulators(part.response)
        for region, pcm in zip(part.regions, self._pcm[place], strict=True):
            settings, modulators = _envelope_settings(region.take.envelope), shared
            if region.take.loop_start is not None:
                settings[Generator.LOOP_MODE] = _LOOPS
            if region.choke_group:
                settings[Generator.EXCLUSIVE_CLASS] = region.choke_group
                # FluidSynth gives a choked note 0.9 s, which would lengthen a short release. Modulators still
                # act then, so these shorten both times, and the zone's own is as much longer.
                haste = min(max(CHOKE_TIME - settings[Generator.RELEASE], 0), _MOST_HASTE)
                settings[Generator.RELEASE] += haste
                modulators += tuple(
                    (s, Generator.RELEASE, -haste, Source.NONE, 0) for s in (Source.LOUD, Source.SOFT)
                )
            loop = (region.take.loop_start or 0, len(pcm))
            samples = [
                Sample(b"Key %d" % region.key, side.tobytes(), part.rate, region.key, loop) for side in pcm.T
            ]
            for sample, pan in zip(
                (samples[0], samples[-1]), PAN_SIDES if self._is_stereo else [0], strict=False
            ):
                yield Zone(
                    sample, region.keys, region.velocities, settings | {Generator.PAN: pan}, modulators
                )


def _wave(pcm: _Pcm, rate: int, key: int, loop_start: int | None) -> bytes:
    """A WAV file whose `smpl` chunk tells any sampler the key and the loop. soundfile cannot write that."""
    frames, sides = pcm.shape
    form = struct.pack(
        "<2H2I2H", 1, sides, rate, rate * sides * SAMPLE_SIZE, sides * SAMPLE_SIZE, 8 * SAMPLE_SIZE
    )
    sampler = struct.pack("<9I", 0, 0, round(1e9 / rate), key, 0, 0, 0, loop_start is not None, 0)
    if loop_start is not None:
        sampler += struct.pack("<6I", 0, 0, loop_start, frames - 1, 0, 0)  # forwards, for ever
    chunks = chunk(b"fmt ", form), chunk(b"data", pcm.tobytes()), chunk(b"smpl", sampler)
    return chunk(b"RIFF", b"".join([b"WAVE", *chunks]))


def _sfz_settings(response: Response, level: float) -> str:
    bend = 100 * response.bend_semitones
    settings = [
        f"volume={20 * math.log10(level):.2f}",
        *(f"amp_velcurve_{velocity}={response.gain(velocity):.4f}" for velocity in _CURVE_POINTS),
        f"bend_up={bend} bend_down={-bend} pan_oncc10=0",
        *(f"volume_oncc{number}=0" for number in (VOLUME, EXPRESSION) if number not in response.volumes),
    ]
    return " ".join(settings)


def _sfz_region(region: Region) -> Iterator[str]:
    keys, velocities, (audio, loop_start, envelope) = region.keys, region.velocities, region.take
    yield f"lokey={keys[0]} hikey={keys[-1]} lovel={velocities[0]} hivel={velocities[-1]}"
    yield f"pitch_keycenter={region.key} ampeg_release={_SFZ_TIME * envelope.release_seconds:.3f}"
    if envelope.drop_db:
        yield f"ampeg_hold={envelope.hold_seconds:.3f} ampeg_decay={_SFZ_TIME * envelope.decay_seconds:.3f}"
        yield f"ampeg_sustain={100 * 10 ** (-envelope.drop_db / 20):.2f}"
    if region.choke_group:
        yield f"group={region.choke_group} off_by={region.choke_group}"
    if loop_start is None:
        yield "loop_mode=no_loop"
    else:
        yield f"loop_mode=loop_continuous loop_start={loop_start} loop_end={len(audio) - 1}"


def _envelope_settings(envelope: Envelope) -> dict[int, int]:
    settings: dict[int, int] = {Generator.RELEASE: time_value(envelope.release_seconds)}
    if envelope.drop_db:
        settings[Generator.HOLD] = time_value(envelope.hold_seconds)
        settings[Generator.DECAY] = time_value(envelope.decay_seconds)
        settings[Generator.SUSTAIN] = round(_SILENT_SUSTAIN * envelope.drop_db / ENVELOPE_DB)
    return settings


def _modulators(response: Response) -> tuple[Modulator, ...]:
    """The modulators that make a zone respond as the plugin did, and switch off a player's default ones."""
    curves = {
        Source.SOFTNESS: response.velocity_curve,
        Source.VOLUME: response.volume_curve,
        Source.EXPRESSION: response.expression_curve,
    }
    own = [
        *(
            (source, Generator.ATTENUATION, round(CENTIBELS_PER_POWER * p), Source.NONE)
            for source, p in curves.items()
        ),
        (Source.BEND, Generator.CENTS, 100 * response.bend_semitones, Source.NONE),
    ]
    switched_off = [
        *(
            (Source.LINEAR_SOFTNESS, Generator.FILTER_CUTOFF, 0, second)
            for second in (Source.NONE, Source.LOUD, Source.SOFT)
        ),
        (Source.PAN, Generator.PAN, 0, Source.NONE),
        (Source.WHEEL, Generator.VIBRATO, 0, Source.NONE),
        (Source.PRESSURE, Generator.VIBRATO, 0, Source.NONE),
        (Source.REVERB, Generator.REVERB, 0, Source.NONE),
        (Source.CHORUS, Generator.CHORUS, 0, Source.NONE),
        (Source.BEND, Generator.CENTS, 0, Source.BEND_RANGE),
    ]
    return tuple((*each, 0) for each in (*own, *switched_off))
