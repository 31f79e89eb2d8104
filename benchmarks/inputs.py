"""Inputs for the benchmarks: the corpus, and generated ones of sizes that it lacks."""

import gzip
import random
import struct
from pathlib import Path

from aodix.cri import structs
from aodix.structs import PATTERNS_START, TIMING_START
from tests.helpers.generated import (
    EVENT_COUNT_AT,
    assemble,
    legacy_project,
    pack_chunk,
    pack_note,
    pack_record,
)
from tests.helpers.songs import CORPUS

MIB = 1 << 20


def corpus_files(pattern: str) -> dict[str, bytes]:
    """Their content, unpacked, by their names without suffixes."""
    if not (paths := sorted(CORPUS.glob(pattern))):
        raise SystemExit(f"this benchmark needs the corpus in {CORPUS}")
    return {
        path.name.split(".")[0]: (gzip.decompress if path.suffix == ".gz" else bytes)(path.read_bytes())
        for path in paths
    }


def song(seed: int = 0, instances: int = 16, notes: int = 4000) -> bytes:
    return bytes(legacy_project(seed, instances, notes)[0])


def blank_tables(data: bytes) -> bytes:
    """With zeros for all its patterns, as other programs write them."""
    return data[:PATTERNS_START].ljust(TIMING_START, b"\0") + data[TIMING_START:]


def shuffled_notes(count: int = 262_144) -> bytes:
    """Notes at random times on 16 instances, in no order, as in a real file."""
    rng, (data, truth) = random.Random(0), legacy_project(0, 16, 0)
    slots = [each.slot for each in truth]
    events = b"".join(
        struct.pack("<ii8B", rng.randrange(24 * count), rng.randrange(1, 400), 0, rng.randrange(32), 0, 1,
                    rng.choice(slots), 0, rng.randrange(24, 96), rng.randrange(1, 128))
        for _ in range(count)
    )  # fmt: skip
    return bytes(data[:EVENT_COUNT_AT] + struct.pack("<i", count) + events + data[EVENT_COUNT_AT + 4 :])


def calls(count: int, notes: int) -> bytes:
    """`count` calls of a pattern of `notes` notes."""
    pattern = [struct.pack("<ii8B", time, 1, 1, 0, 0, 1, time % 8, 0, 60, 100) for time in range(notes)]
    song = [struct.pack("<ii8B", 1000 * n, notes, 0, 0, 1, 1, 1, 0, 128, 128) for n in range(count)]
    return bytes(assemble({}, pattern + song))


def zero_chunk(megabytes: int) -> bytes:
    record = pack_record(pack_chunk(bytes(megabytes * 1_000_000)), b"\xff" * 8)
    return bytes(assemble({3: record}, [pack_note(0, 3)]))


def confusing_table() -> bytes:
    """Records that each read in very many ways, cut short so that none of the ways ends."""
    record = pack_record(pins=([],) * 60)
    return bytes(assemble(dict.fromkeys(range(256), record), [pack_note(0, 0)])[:-1])


def cri_audio(minutes: int, announced_minutes: int | None = None, *, like: bytes = b"") -> bytes:
    """44.1 kHz stereo: the start of the file that it is `like`, again and again, or else moderate noise."""
    rng, groups = random.Random(0), minutes * 60 * 44_100 // 32
    frames = b"".join(struct.pack(">H", rng.randrange(1, 40)) + rng.randbytes(16) for _ in range(2 * 5000))
    if like:
        frames = like[int.from_bytes(like[2:4]) + 4 :][: len(frames)]
    sound = {"channels": 2, "sample_rate": 44_100, "cutoff": 500, "flags": 0}
    coding = {"encoding": 3, "frame_size": 18, "bits_per_sample": 4, "version": 3}
    count = announced_minutes * 60 * 44_100 if announced_minutes else groups * 32
    header = structs.HEADER.build({"signature_end": 32, "sample_count": count, **sound, **coding})
    return bytes(header.ljust(30, b"\0") + structs.SIGNATURE + (frames * (groups // 5000 + 1))[: groups * 36])


def write_gzip_bomb(path: Path, mebibytes: int) -> None:
    with gzip.open(path, "wb", compresslevel=1) as stream:
        stream.write(b"4XDA")
        for _ in range(mebibytes):
            stream.write(bytes(MIB))
