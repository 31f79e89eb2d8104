"""Writes sounds as a SoundFont."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from aodix.errors import LimitError
from aodix.sounds.soundfont import structs
from aodix.sounds.soundfont.structs import Generator
from aodix.sounds.soundfont.zones import Sample, Zone
from aodix.support.columns import columns_of

_CHUNK = columns_of(structs.CHUNK).packer
_MOST_RECORDS = 0xFFFF
_LONGEST_TEXT, _LONGEST_COMMENT = 254, 65_534


class Preset(NamedTuple):
    """A named sound that is to be written."""

    name: str
    zones: Sequence[Zone]


def write_soundfont(name: str, sounds: Mapping[int, Sequence[Zone]]) -> bytes:
    """A font in which each sound is that program of both bank 0 and the drum bank, so it plays on any channel."""
    banks = (0, structs.DRUM_BANK)
    presets = {(bank, number): Preset(name, zones) for number, zones in sounds.items() for bank in banks}
    return write_presets(name, presets, {})


def write_presets(name: str, presets: Mapping[tuple[int, int], Preset], texts: Mapping[bytes, str]) -> bytes:
    """The bytes of a SoundFont. `presets` are by bank and program, and `texts` by the name of their chunk."""
    tables: dict[bytes, list[tuple[object, ...]]] = {kind: [] for kind in structs.TABLES}
    every_zone = [zone for preset in presets.values() for zone in preset.zones]
    samples = {zone.sample: 0 for zone in every_zone}
    pieces = _add_samples(samples, {zone.sample for zone in every_zone if zone.loops}, tables[b"shdr"])
    numbers: dict[int, int] = {}  # programs that have the same list of zones share an instrument
    for (bank, program), (title, zones) in sorted(presets.items()):
        if id(zones) not in numbers:
            numbers[id(zones)] = len(tables[b"inst"])
            tables[b"inst"].append((_name(title), len(tables[b"ibag"])))
            for zone in zones:
                tables[b"ibag"].append((len(tables[b"igen"]), len(tables[b"imod"])))
                tables[b"imod"] += zone.modulators
                tables[b"igen"] += _generators(zone, samples[zone.sample])
        tables[b"phdr"].append((_name(title), program, bank, len(tables[b"pbag"]), b""))
        tables[b"pbag"].append((len(tables[b"pgen"]), 0))
        tables[b"pgen"].append((Generator.INSTRUMENT, numbers[id(zones)]))
    if max(map(len, tables.values())) > _MOST_RECORDS or len(samples) > _MOST_RECORDS // 2:
        raise LimitError("these sounds have more zones than one SoundFont holds")
    _close_tables(tables)
    info = {
        b"ifil": structs.VERSION.build({"major": 2, "minor": 1}),
        b"isng": _text("EMU8000"),
        b"INAM": _text(name),
    }
    info |= {
        kind: _text(text, _LONGEST_COMMENT if kind == b"ICMT" else _LONGEST_TEXT)
        for kind, text in texts.items()
        if text
    }
    packed = {
        kind: b"".join(columns_of(structs.TABLES[kind]).packer.pack(*each) for each in rows)
        for kind, rows in tables.items()
    }
    lists = _list(b"INFO", info), _list(b"sdta", {b"smpl": b"".join(pieces)}), _list(b"pdta", packed)
    return chunk(b"RIFF", b"".join([b"sfbk", *lists]))


def _add_samples(
    samples: dict[Sample, int], looped: set[Sample], headers: list[tuple[object, ...]]
) -> list[bytes]:
    """Numbers the samples, and gives their data. The two sides of a stereo sound are two panned mono samples."""
    pieces, start = [], 0
    for number, sample in enumerate(samples):
        spare = _spare_samples(sample) if sample in looped else b""
        samples[sample], end = number, start + sample.frames + len(spare) // structs.SAMPLE_SIZE
        places = start, end, start + sample.loop[0], start + sample.loop[1]
        tuning = sample.rate, sample.key, sample.correction_cents
        headers.append((sample.name[: structs.NAME_SIZE - 1], *places, *tuning, 0, structs.MONO_SAMPLE))
        pieces += [sample.data, spare, bytes(structs.SAMPLE_SIZE * structs.ZEROS_AFTER_SAMPLE)]
        start = end + structs.ZEROS_AFTER_SAMPLE
    return pieces


def _spare_samples(sample: Sample) -> bytes:
    """The samples to append to a loop. Players read a little past its end, and must find its start there."""
    start, end = sample.loop
    after = sample.frames - end
    first, last = start + after, start + structs.SPARE_SAMPLES
    return sample.data[structs.SAMPLE_SIZE * first : structs.SAMPLE_SIZE * last]


def _generators(zone: Zone, sample_number: int) -> list[tuple[int, int]]:
    """A zone's generators in the order that players rely on: keys and velocities first, and the sample last."""
    spans = ((Generator.KEYS, zone.keys), (Generator.VELOCITIES, zone.velocities))
    settings = ((number, min(max(value, -0x8000), 0x7FFF)) for number, value in zone.generators.items())
    return [
        *((number, span[0] + 256 * span[-1]) for number, span in spans),
        *settings,
        (Generator.SAMPLE, sample_number),
    ]


def _close_tables(tables: dict[bytes, list[tuple[object, ...]]]) -> None:
    tables[b"phdr"].append((b"EOP", 0, 0, len(tables[b"pbag"]), b""))
    tables[b"inst"].append((b"EOI", len(tables[b"ibag"])))
    tables[b"shdr"].append((b"EOS", *[0] * 9))
    for level in (b"p", b"i"):
        tables[level + b"bag"].append((len(tables[level + b"gen"]), len(tables[level + b"mod"])))
        tables[level + b"gen"].append((0, 0))
        tables[level + b"mod"].append((0, 0, 0, 0, 0))


def _name(text: str) -> bytes:
    return text.encode("ascii", "replace")[: structs.NAME_SIZE - 1]


def _text(text: str, longest: int = _LONGEST_TEXT) -> bytes:
    """Text for an info chunk, ended by one NUL or two for an even size."""
    data = text.encode("ascii", "replace")[:longest]
    return data + bytes(2 - len(data) % 2)


def chunk(kind: bytes, body: bytes) -> bytes:
    """A RIFF chunk. The body must have an even size."""
    return _CHUNK.pack(kind, len(body)) + body


def _list(name: bytes, chunks: Mapping[bytes, bytes]) -> bytes:
    return chunk(b"LIST", b"".join([name, *(chunk(kind, body) for kind, body in chunks.items())]))
