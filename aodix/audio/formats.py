"""The formats that audio is stored in, and what each can hold. This module needs no extra."""

from typing import NamedTuple

from aodix.audio.options import AudioOptions
from aodix.errors import InvalidValueError, LimitError
from aodix.files.audio_target import AudioTarget
from aodix.files.formats import LISTENING_SUFFIXES
from aodix.support.messages import Remedy, advised
from aodix.support.report import Report
from aodix.support.words import clock, counted, decibels

MOST_FLAC_CHANNELS = 8
NORMAL_PEAK = 10 ** (-1 / 20)  # -1 dB, which leaves room for the overshoot of MP3 and Ogg
_MOST_WAV_BYTES = 2**32 - 4096
_MP3_RATES = (8000, 11_025, 12_000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000)
_FASTEST_OGG_RATE = 192_000  # Vorbis crashes above it


class AudioFormat(NamedTuple):
    """How audio is stored. 32 `bits` are floats, which keep peaks above full scale; MP3 and Ogg have none.

    `normalize` brings the peak to -1 dB, and `never_clips` does so only with audio that would clip.
    """

    suffix: str
    rate: int
    bits: int | None
    title: str = ""
    normalize: bool = False
    never_clips: bool = False

    @classmethod
    def of(cls, suffix: str, rate: int, bits: int | None) -> "AudioFormat":
        """The format of that suffix. Raises `InvalidValueError` if it cannot have the rate or the bits."""
        if suffix == ".flac" and bits == 32:
            raise InvalidValueError("FLAC has 16 or 24 bits; write .wav for 32", place="bits")
        if suffix == ".mp3" and rate not in _MP3_RATES:
            raise InvalidValueError(f"MP3 has only the rates {', '.join(map(str, _MP3_RATES))}", place="rate")
        if suffix == ".ogg" and rate > _FASTEST_OGG_RATE:
            raise InvalidValueError(f"Ogg has rates up to {_FASTEST_OGG_RATE}", place="rate")
        if suffix in LISTENING_SUFFIXES:
            return cls(suffix, rate, None)
        return cls(suffix, rate, bits or (24 if suffix == ".flac" else 32))

    @classmethod
    def for_target(cls, target: AudioTarget, options: AudioOptions) -> "AudioFormat":
        """The format in which a render's target is written."""
        return cls.of(target.suffix, options.rate, options.bits)._replace(
            title=target.title, normalize=options.normalize, never_clips=target.never_clips
        )

    @property
    def gain_depends_on_peak(self) -> bool:
        """Whether the peak must be known before anything can be written."""
        return self.normalize or (self.never_clips and self.bits != 32)

    def gain_for(self, peak: float) -> float:
        """The gain with which audio of that peak is stored."""
        highest = 1 if self.bits else NORMAL_PEAK
        is_levelled = self.normalize or (self.gain_depends_on_peak and peak > highest)
        return NORMAL_PEAK / peak if is_levelled and peak else 1.0

    def stored_channels(self, channels: int) -> int:
        """How many of so many channels are stored. MP3 and Ogg are for listening, and so at most stereo."""
        return channels if self.bits else min(channels, 2)

    def require_room(self, channels: int, frames: int) -> None:
        """Raises `LimitError` if the format cannot hold so many channels or frames."""
        if self.suffix == ".flac" and channels > MOST_FLAC_CHANNELS:
            raise LimitError(f"FLAC holds {MOST_FLAC_CHANNELS} channels, and this has {channels}; write .wav")
        if self.suffix == ".wav" and self.bits and self.bits // 8 * channels * frames > _MOST_WAV_BYTES:
            raise LimitError("the audio would pass 4 GiB, which is all that a WAV file holds; write .flac")

    def summary(self, channels: int, frames: int, peak: float) -> str:
        """The channels, rate, length and peak of a file, in words."""
        stored, length = counted(self.stored_channels(channels), "channel"), clock(frames / self.rate)
        return f"{stored}, {self.rate:,} Hz, {length}, peak {decibels(peak)}"

    def warn_of_peak(self, mix_peak: float, stem_peak: float, report: Report) -> None:
        """Warns if the audio goes above full scale."""
        if self.bits == 32 and mix_peak > 1:
            loud = f"the peak is {decibels(mix_peak)} above full scale; the file keeps it, but a player will clip it"
            report.warn(advised(loud, "--normalize turns it down", Remedy.NORMALIZE))
        elif self.bits != 32 and (peak := max(mix_peak, stem_peak)) > 1:
            advice = "--normalize turns it down, and a 32-bit .wav file keeps it"
            report.warn(advised(f"the peak is {decibels(peak)} above full scale, and is clipped", advice))
