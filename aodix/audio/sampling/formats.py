"""Writes the sampled sounds of one instrument as a SoundFont, and as SFZ with its WAV files."""

import io
import math
from collections.abc import Iterator, Mapping

import numpy as np
import soundfile
from numpy.typing import NDArray

from aodix.audio.ring_out import peak_of
from aodix.audio.sampling.multisample import Multisample, Region, Response
from aodix.export.soundfont.structs import CENTRE_GAIN, PAN_SIDES, Generator, Source
from aodix.export.soundfont.writer import by_channel, write_soundfont
from aodix.export.soundfont.zones import Modulator, Sample, Zone, time_value

_FULL_SCALE = 32_767
_CENTIBELS_PER_POWER = 480
_LOOPS = 1
_FILTER_GAIN_DB = 1.5  # what FluidSynth's filter adds
_SFZ_RELEASE = 0.815  # of a SoundFont's, for the same fade
_CURVE_POINTS = (1, 16, 32, 48, 64, 80, 96, 112, 127)


class InstrumentFiles:
    """The files of a sampled instrument.

    `parts` has the sound of each MIDI channel; a single one plays on all. `gain` makes them as loud
    as the plugin's stem.
    """

    def __init__(self, name: str, parts: Mapping[int, Multisample], gain: float) -> None:
        self.name, self.parts = name, parts
        regions = [region for part in parts.values() for region in part.regions]
        self._peak = max(peak_of(region.sound) for region in regions)
        self._is_stereo = any(region.sound.shape[1] > 1 for region in regions)
        self._level = self._peak * gain

    @property
    def player_level_db(self) -> float:
        """What a player of the SoundFont must add to be as loud as the plugin."""
        return 20 * math.log10(self._level / (1 if self._is_stereo else CENTRE_GAIN)) - _FILTER_GAIN_DB

    def files(self) -> dict[str, bytes]:
        """By their paths, with forward slashes."""
        # SFZ has no quoting, so a sample's path must hold nothing that its readers take for syntax.
        folder = "".join(char if char.isascii() and char.isalnum() else "_" for char in self.name).strip("_")
        waves: dict[str, bytes] = {}
        lines = []
        for channel, part in self.parts.items():
            only = f" lochan={channel + 1} hichan={channel + 1}" if len(self.parts) > 1 else ""
            lines.append(f"<group>{only} {self._sfz_settings(part.response)}")
            for region in part.regions:
                path = f"{folder}/{len(waves) + 1:03}_key_{region.key}.wav"
                waves[path] = self._wave(region, part.rate)
                lines.append(f"<region> {_sfz_places(region)} sample={path}")
        sounds = {channel: list(self._zones(part)) for channel, part in self.parts.items()}
        font = write_soundfont(self.name, by_channel(sounds))
        return waves | {f"{self.name}.sf2": font, f"{self.name}.sfz": "\n".join([*lines, ""]).encode()}

    def _pcm(self, region: Region) -> NDArray[np.int16]:
        return np.array(np.rint(region.sound * (_FULL_SCALE / self._peak)), dtype="<i2")

    def _wave(self, region: Region, rate: int) -> bytes:
        soundfile.write(wave := io.BytesIO(), self._pcm(region), rate, "PCM_16", format="WAV")
        return wave.getvalue()

    def _zones(self, part: Multisample) -> Iterator[Zone]:
        modulators = _modulators(part.response)
        for region in part.regions:
            pcm = self._pcm(region)
            settings = {int(Generator.RELEASE): time_value(part.response.release_seconds)}
            if region.loop_start is not None:
                settings[Generator.LOOP_MODE] = _LOOPS
            loop = (region.loop_start or 0, len(pcm))
            samples = [
                Sample(b"Key %d" % region.key, side.tobytes(), part.rate, region.key, loop) for side in pcm.T
            ]
            for sample, pan in zip(
                (samples[0], samples[-1]), PAN_SIDES if self._is_stereo else [0], strict=False
            ):
                yield Zone(
                    sample, region.keys, region.velocities, settings | {Generator.PAN: pan}, modulators
                )

    def _sfz_settings(self, response: Response) -> str:
        bend = 100 * response.bend_semitones
        settings = [
            f"volume={20 * math.log10(self._level):.2f}",
            f"ampeg_release={_SFZ_RELEASE * response.release_seconds:.3f}",
            *(f"amp_velcurve_{velocity}={response.gain(velocity):.4f}" for velocity in _CURVE_POINTS),
            f"bend_up={bend} bend_down={-bend} volume_oncc11=0 pan_oncc10=0",
        ]
        return " ".join(settings if response.volume_curve else [*settings, "volume_oncc7=0"])


def _sfz_places(region: Region) -> str:
    keys, velocities = region.keys, region.velocities
    places = f"lokey={keys[0]} hikey={keys[-1]} lovel={velocities[0]} hivel={velocities[-1]}"
    places += f" pitch_keycenter={region.key}"
    if region.loop_start is None:
        return f"{places} loop_mode=no_loop"
    return (
        f"{places} loop_mode=loop_continuous loop_start={region.loop_start} loop_end={len(region.sound) - 1}"
    )


def _modulators(response: Response) -> tuple[Modulator, ...]:
    """The plugin's own answers, in place of all that a SoundFont player would do by itself."""
    own = [
        (
            Source.SOFTNESS,
            Generator.ATTENUATION,
            round(_CENTIBELS_PER_POWER * response.velocity_curve),
            Source.NONE,
        ),
        (
            Source.VOLUME,
            Generator.ATTENUATION,
            round(_CENTIBELS_PER_POWER * response.volume_curve),
            Source.NONE,
        ),
        (Source.BEND, Generator.CENTS, 100 * response.bend_semitones, Source.NONE),
    ]
    switched_off = [
        *(
            (Source.LINEAR_SOFTNESS, Generator.FILTER_CUTOFF, 0, second)
            for second in (Source.NONE, Source.LOUD, Source.SOFT)
        ),
        (Source.EXPRESSION, Generator.ATTENUATION, 0, Source.NONE),
        (Source.PAN, Generator.PAN, 0, Source.NONE),
        (Source.WHEEL, Generator.VIBRATO, 0, Source.NONE),
        (Source.PRESSURE, Generator.VIBRATO, 0, Source.NONE),
        (Source.REVERB, Generator.REVERB, 0, Source.NONE),
        (Source.CHORUS, Generator.CHORUS, 0, Source.NONE),
        (Source.BEND, Generator.CENTS, 0, Source.BEND_RANGE),
    ]
    return tuple((*each, 0) for each in (*own, *switched_off))
