"""Reads the presets of a SoundFont, each only when it is wanted."""

import io
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

from aodix.errors import FormatError, LimitError, about_file
from aodix.sounds.soundfont import structs
from aodix.sounds.soundfont.structs import DEFAULTS, Generator
from aodix.sounds.soundfont.zones import ALL, Modulator, Sample, Zone
from aodix.support import extras
from aodix.support.columns import columns_of

_CHUNK = columns_of(structs.CHUNK).packer
_LIST_NAME_SIZE = 4
_PLACES = (Generator.KEYS, Generator.VELOCITIES, Generator.INSTRUMENT, Generator.SAMPLE)
_MOST_ZONES = 4096  # in one preset; real ones have a few hundred
_MOST_UNPACKED_FRAMES = 200_000_000
_FULL_SCALE = 32_767
_MISFIT = "the SoundFont is damaged: its tables do not fit together"


class PresetHeader(NamedTuple):
    """A preset's name and place, with the numbers of its bags."""

    name: str
    program: int
    bank: int
    bags: range


class _Bag(NamedTuple):
    generators: dict[int, int]
    modulators: dict[tuple[int, int, int], Modulator]

    def over(self, shared: "_Bag") -> "_Bag":
        return _Bag(shared.generators | self.generators, shared.modulators | self.modulators)

    def span(self, generator: Generator) -> range:
        value = self.generators.get(generator)
        return ALL if value is None else range(value & 127, (value >> 8 & 127) + 1)


class SoundFont:
    """An `.sf2` or `.sf3` file.

    `info` has its texts by chunk name, such as `INAM` for its name and `ICOP` for its copyright.
    """

    def __init__(self, data: bytes, name: str | None = None) -> None:
        self.name = name
        with about_file(name):
            if data[:4] + data[8:12] != b"RIFFsfbk":
                raise FormatError.at(0, "this is no SoundFont (.sf2 or .sf3)")
            chunks = dict(_chunks(memoryview(data), _CHUNK.size + _LIST_NAME_SIZE, len(data), nested=False))
            if missing := [kind for kind in (b"smpl", *structs.TABLES) if kind not in chunks]:
                raise FormatError.at(
                    len(data), f"the SoundFont is damaged: it has no {missing[0].decode()} chunk"
                )
        self._samples = chunks[b"smpl"]
        self._tables = {kind: _records(chunks[kind], record) for kind, record in structs.TABLES.items()}
        self._unpacked_frames = 0
        self._sample = cache(self._read_sample)
        self.info = {
            kind.decode("latin-1"): _text(bytes(body))
            for kind, body in chunks.items()
            if kind.startswith(b"I")
        }

    @property
    def melodic_programs(self) -> list[int]:
        """The programs of bank 0."""
        return [program for _, program, bank, *_ in self._tables[b"phdr"][:-1] if bank == 0]

    def preset(self, program: int, *, drums: bool = False) -> PresetHeader:
        """The preset that plays for a program. A font that lacks it gives its first of that kind, as players do."""
        presets = self._tables[b"phdr"]
        bank = structs.DRUM_BANK if drums else 0
        if len(presets) < 2:
            raise FormatError(_MISFIT, file=self.name)
        number = min(range(len(presets) - 1), key=lambda n: (presets[n][2] != bank, presets[n][1] != program))
        name, program, bank, first_bag, _ = presets[number]
        return PresetHeader(_text(name), program, bank, range(first_bag, presets[number + 1][3]))

    def zones(self, program: int, *, drums: bool = False) -> list[Zone]:
        """The zones of the preset that plays for a program."""
        with about_file(self.name):
            try:
                return self._flattened(self.preset(program, drums=drums).bags)
            except (IndexError, ValueError):
                raise FormatError(_MISFIT) from None

    def _flattened(self, preset_bags: range) -> list[Zone]:
        """The zones of a preset, with its settings added to those of its instruments."""
        instruments, zones, looked_at = self._tables[b"inst"], [], 0
        for outer in self._bags(b"p", preset_bags, Generator.INSTRUMENT):
            number = outer.generators[Generator.INSTRUMENT] % 0x10000
            own_bags = range(instruments[number][1], instruments[number + 1][1])
            if (looked_at := looked_at + len(own_bags) + 1) > _MOST_ZONES:
                raise FormatError(f"the SoundFont has a preset of more than {_MOST_ZONES:,} zones")
            for inner in self._bags(b"i", own_bags, Generator.SAMPLE):
                keys, velocities = (
                    _overlap(outer.span(n), inner.span(n)) for n in (Generator.KEYS, Generator.VELOCITIES)
                )
                sample = self._sample(inner.generators[Generator.SAMPLE] % 0x10000)
                generators = dict(inner.generators)
                for generator, offset in outer.generators.items():
                    generators[generator] = generators.get(generator, DEFAULTS.get(generator, 0)) + offset
                for generator in _PLACES:
                    generators.pop(generator, None)
                if keys and velocities and sample.data:
                    modulators = tuple((outer.modulators | inner.modulators).values())
                    zones.append(Zone(sample, keys, velocities, generators, modulators).within_its_sample())
        return zones

    def _bags(self, level: bytes, numbers: range, target: Generator) -> Iterator[_Bag]:
        """Those of the numbered bags that have a `target`. A first one without it holds what the others share."""
        bags, generators, modulators = (self._tables[level + table] for table in (b"bag", b"gen", b"mod"))
        shared = _Bag({}, {})
        for number in numbers:
            first_generator, first_modulator = bags[number]
            last_generator, last_modulator = bags[number + 1]
            own = {(each[0], each[1], each[3]): each for each in modulators[first_modulator:last_modulator]}
            bag = _Bag(dict(generators[first_generator:last_generator]), own)
            if target in bag.generators:
                yield bag.over(shared)
            elif number == numbers.start:
                shared = bag

    def _read_sample(self, number: int) -> Sample:
        name, start, end, loop_start, loop_end, rate, key, correction, _, kind = self._tables[b"shdr"][number]
        if kind & structs.PACKED_SAMPLE:
            data, start = self._unpacked(self._samples[start:end]), 0
        else:
            data = bytes(self._samples[structs.SAMPLE_SIZE * start : structs.SAMPLE_SIZE * end])
        count = len(data) // structs.SAMPLE_SIZE
        first, last = sorted(min(max(at - start, 0), count) for at in (loop_start, loop_end))
        return Sample(
            name,
            data[: structs.SAMPLE_SIZE * count],
            rate,
            key if key in ALL else 60,
            (first, last),
            correction,
        )

    def _unpacked(self, packed: memoryview) -> bytes:
        try:
            import soundfile
        except (ImportError, OSError):
            raise extras.missing("render", "a packed SoundFont (.sf3)") from None
        try:
            with soundfile.SoundFile(io.BytesIO(packed)) as stream:
                self._unpacked_frames += stream.frames * stream.channels
                if self._unpacked_frames > _MOST_UNPACKED_FRAMES:
                    raise LimitError("the packed sounds of this SoundFont are too long; convert it to .sf2")
                # As floats, since Vorbis overshoots, and the library would wrap that around.
                audio = stream.read(dtype="float32", always_2d=True)[:, 0]
        except soundfile.SoundFileError:
            raise FormatError("a packed sample of this SoundFont cannot be unpacked") from None
        return bytes((audio.clip(-1, 1) * _FULL_SCALE).round().astype("<i2"))


def _text(data: bytes) -> str:
    return data.partition(b"\0")[0].decode("latin-1").strip()


def _chunks(data: memoryview, at: int, end: int, *, nested: bool) -> Iterator[tuple[bytes, memoryview]]:
    while at + _CHUNK.size <= end:
        kind, size = _CHUNK.unpack_from(data, at)
        start, stop = at + _CHUNK.size, min(at + _CHUNK.size + size, end)
        if kind == b"LIST" and not nested:
            yield from _chunks(data, start + _LIST_NAME_SIZE, stop, nested=True)
        else:
            yield kind, data[start:stop]
        # MuseScore's packed fonts lack the zero that should follow a chunk of odd size.
        at = start + size + (size % 2 and not bytes(data[stop : stop + 1]).isalpha())


def _records(body: memoryview, record: object) -> list[Any]:
    packer = columns_of(record).packer
    return list(packer.iter_unpack(body[: len(body) - len(body) % packer.size]))


def _overlap(one: range, other: range) -> range:
    return range(max(one.start, other.start), min(one.stop, other.stop))
