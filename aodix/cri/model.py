"""What a CRI file's header says. The audio itself stays in the file until it is decoded."""

import re
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple

from pydantic import PrivateAttr

from aodix.errors import InvalidValueError
from aodix.support.basemodel import Base64Bytes, Byte, Model, Range, UInt16, UInt32
from aodix.support.limits import DEFAULT_LIMITS, Limits
from aodix.support.report import Report

if TYPE_CHECKING:
    from aodix.files.sources import Source
    from aodix.files.writing import Destination

_Sample = Annotated[int, Range(-0x8000, 0x7FFF)]


class Key(NamedTuple):
    """The three numbers that decrypt a file."""

    start: int
    multiplier: int
    increment: int

    @classmethod
    def parse(cls, text: str) -> "Key":
        """Read `START,MULT,ADD`, each decimal or 0x hex. If any has a bare hex letter, all are hex."""
        words = re.split(r"\s*,\s*|\s+", text.strip().lower())
        if len(words) == 3 and all(re.fullmatch("(0x)?[0-9a-f]{1,8}", word) for word in words):
            all_hex = any(not word.startswith("0x") and not word.isdecimal() for word in words)
            numbers = [int(word, 16 if all_hex or word.startswith("0x") else 10) for word in words]
            if max(numbers) <= 0xFFFF:
                return cls(*numbers)
        raise InvalidValueError(
            f"{text!r} is no key: give START,MULT,ADD, each from 0 to 65535 or 0x0 to 0xFFFF"
        )


class Loop(Model):
    """The part of the audio that repeats.

    It is counted in samples, and `end` is the first sample after the loop.
    """

    start: UInt32
    end: UInt32


class Audio(Model):
    """A file of CRI game audio, as its header describes it.

    Counts of samples are per channel. `sample_count` is the header's; `intact_sample_count` is what is there.
    """

    format: Literal["cri-adx"] = "cri-adx"
    schema_version: Literal[1] = 1
    codec: Literal["adx", "ahx"]
    encoding: Byte
    version: Byte
    flags: Byte
    encrypted: bool
    channels: Annotated[int, Range(1, 8)]
    sample_rate: Annotated[int, Range(300, 192_000)]
    sample_count: Annotated[int, Range(0, 1_000_000_000)]
    intact_sample_count: UInt32
    cutoff: UInt16
    history: list[tuple[_Sample, _Sample]] | None
    loop: Loop | None
    data_start: UInt32
    header: Base64Bytes

    _source: "Source" = PrivateAttr(default=b"")
    _whole: bool = PrivateAttr(default=True)

    @property
    def duration_seconds(self) -> float:
        """The length of the audio that is intact."""
        return self.intact_sample_count / self.sample_rate

    @property
    def warnings(self) -> list[str]:
        """The warnings that came up while the file was read."""
        if self.intact_sample_count == self.sample_count:
            return []
        if self._whole:
            return [
                f"the header counts {self.sample_count:,} samples, but {self.intact_sample_count:,} are there"
            ]
        return [
            f"the file is cut short: {self.intact_sample_count:,} of {self.sample_count:,} samples are intact"
        ]

    def to_json(self) -> str:
        """The header as JSON."""
        from aodix.jsonio.dumping import dump_json

        return dump_json(self)

    def save(self, destination: "Destination") -> None:
        """Write atomically: the header for a `.json` name, and otherwise the audio as WAV."""
        from aodix.jobs.convert import save_model

        save_model(self, destination, ".wav")

    def blocks(self, key: tuple[int, int, int] | None = None) -> Iterator[bytes]:
        """The intact audio once through, as blocks of interleaved little-endian 16-bit samples."""
        from aodix.cri.wav import blocks

        return blocks(self, key, 0, 0)

    def save_wav(
        self,
        destination: "Destination",
        *,
        key: tuple[int, int, int] | None = None,
        loops: int | None = None,
        fade_seconds: float = 10,
        limits: Limits = DEFAULT_LIMITS,
        progress: Callable[[int, int], None] | None = None,
    ) -> Report:
        """Decode to WAV. `loops` plays the loop that often and fades out, instead of marking it.

        `progress` is called with the bytes written and their total.
        """
        from aodix.cri.wav import save_wav
        from aodix.files.writing import Writer

        writer = Writer([self._source])
        report = save_wav(self, writer, destination, key, loops, fade_seconds, limits, progress)
        report.extend(writer.report)
        return report
