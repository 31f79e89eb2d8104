"""The costs of a large rescue: `python -m benchmarks.rescue`. Needs Debian's plugins and the corpus."""

import os
import random
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path
from statistics import median

import soundfile

import aodix
from aodix.jobs.opening import open_song
from aodix.jobs.options import Options
from aodix.jobs.rescue.profile import profile_of
from aodix.jobs.rescue.versions import Version, changes, families
from aodix.support.collector import collector_paused
from benchmarks import inputs
from benchmarks.measure import AODIX, Table, compare, run_once
from benchmarks.render import real_band
from benchmarks.sampling import amsynth
from tests.helpers.backups import ISO_START, image
from tests.helpers.songs import CORPUS, REAL_PLUGINS

OTHER_FILES, GROUPED_FILES, ONE_RESCUED_IN, VERSIONS = 20_000, 1000, 10, 10
READ_FIRST_BYTES = """
import os, sys
for folder, _, names in os.walk(sys.argv[1]):
    for name in names:
        with open(os.path.join(folder, name), "rb") as stream:
            stream.read(16)
"""
READ_WHOLE = """
import sys
with open(sys.argv[1], "rb") as stream:
    while stream.read(1 << 20):
        pass
"""
IMAGE_MOST_MIB = 200


def write_image(path: Path, song: bytes) -> None:
    """A disc of 1 GB with one song. The rest is half noise, like packed audio, and half text and empty space."""
    noise = random.Random(0).randbytes(2 * inputs.MIB)
    filling = noise + (Path(__file__).read_bytes() * 1000)[: inputs.MIB] + bytes(inputs.MIB)
    with path.open("wb") as stream:
        stream.write(ISO_START)
        for number in range(10**9 // len(filling) + 1):
            stream.write(image(song, start=b"") + filling if number == 100 else filling)


def write_collection(folder: Path, count: int) -> None:
    """Versions of the corpus's songs and modules. Each has more of its song's notes than the one before."""
    songs = [aodix.load(path) for path in sorted(CORPUS.glob("aodix/song-*.adx.gz"))]
    songs += [aodix.ahx.load(path).to_project()[0] for path in sorted(CORPUS.glob("ahx/*.ahx"))]
    folder.mkdir()
    each = -(-count // len(songs))
    for number in range(count):
        (version, which), song = divmod(number, len(songs)), songs[number % len(songs)]
        notes = sorted(
            (event for event in song.events if event.type == "note"), key=lambda n: (n.pattern, n.time)
        )
        others = [event for event in song.events if event.type != "note"]
        events = others + notes[: len(notes) * (each + version + 1) // (2 * each)]
        path = folder / f"{song.name.strip() or which}_{version + 1}.adx".replace("/", " ")
        song.model_copy(update={"events": events, "comment": str(version)}).save(path, compress=True)
        os.utime(path, (1.05e9 + which * 3e6 + version * 2e5,) * 2)


def grouping_costs(folder: Path) -> tuple[float, float]:
    """The CPU time of describing and grouping the files, and that of their rescue, which is timed on a part of them."""
    write_collection(folder / "collection", GROUPED_FILES)
    files, versions, describing = sorted((folder / "collection").iterdir()), [], 0.0
    for path in files:
        song = open_song(path, Options())
        assert song.timeline
        began = time.process_time()
        with collector_paused():  # as in a rescue
            versions.append(Version(path.name, path.name, path.stat().st_mtime, profile_of(song)))
        describing += time.process_time() - began
    began = time.process_time()
    for family in families(versions):
        for old, new in pairwise(family):
            changes(old.profile, new.profile)
    grouped = time.process_time()
    aodix.rescue(files[::ONE_RESCUED_IN], folder / "collection rescued")
    return describing + grouped - began, (time.process_time() - grouped) * ONE_RESCUED_IN


def write_versions(folder: Path, parts_edited: int) -> None:
    """A song of three minutes whose four instruments differ. Each version changes four notes of the one before."""
    song = real_band()
    song.instance(0).state, song.instance(4).state = (
        amsynth(name).state for name in ("Sweet Bass", "Derren 1")
    )
    song.instance(6).programs[0].values[0] = 1  # the other waveform
    folder.mkdir()
    for version in range(VERSIONS):
        song.save(folder / f"{version}.adx")
        for number in range(4):
            slot = 2 * ((version + number % parts_edited) % 4)
            random.Random(4 * version + number).choice(
                [e for e in song.events if e.instance == slot]
            ).key += 1


def versions_costs(folder: Path, parts_edited: int) -> tuple[float, float]:
    """The time of one rescue of all versions, and of one for each, which is timed on two before and two after."""
    write_versions(songs := folder / f"versions {parts_edited}", parts_edited)
    command = [AODIX, "rescue", "--plugins", REAL_PLUGINS, "--audio", "--audio-format", "flac", "-o"]
    alone = [[*command, songs / f"alone {n}", songs / f"{n}.adx"] for n in range(4)]
    runs = [*alone[:2], [*command, songs / "together", *sorted(songs.glob("*.adx"))], *alone[2:]]
    seconds = [run_once(each, folder).seconds for each in runs]
    return seconds.pop(2), VERSIONS * median(seconds)


def flac_megabytes(folder: Path) -> float:
    """All that the audio adds to a song's folder, with the mix counted as a stem. Linked files count once."""
    song = folder / "versions 1/alone 0/0"
    files = {
        path.stat().st_ino: path for path in (*song.rglob("*.flac"), *song.glob("*.dawproject"))
    }.values()
    minutes = sum(soundfile.info(path).duration for path in files if path.suffix == ".flac") / 60
    return sum(path.stat().st_size for path in files) / 1e6 / minutes


def main(folder: Path) -> bool:
    for place in ("clean", "messy"):
        (folder / place).mkdir()
        (folder / place / "song.adx").write_bytes(inputs.song())
    for number in range(OTHER_FILES):
        (path := folder / "messy" / str(number // 100) / f"{number}.dat").parent.mkdir(exist_ok=True)
        path.write_bytes(number.to_bytes(4) * 256)
    rescues = [[AODIX, "rescue", place, "-o", f"{place} rescued"] for place in ("clean", "messy")]
    readings = [[sys.executable, "-c", READ_FIRST_BYTES, place] for place in ("clean", "messy")]
    clean, messy, started, read = (cost.seconds for cost in compare([*rescues, *readings], folder, rounds=7))
    table = Table("Work", "Time", "Baseline", "Ratio", "Target", "Peak memory")

    def row(work: str, seconds: float, baseline: float, target: float, mebibytes: float = 0) -> None:
        ratio = seconds / baseline
        table.row(
            work,
            f"{seconds:.2f} s",
            f"{baseline:.2f} s",
            f"{ratio:.2f} ×",
            f"≤ {target:g} ×",
            f"{mebibytes:.0f} MiB (≤ {IMAGE_MOST_MIB})" if mebibytes else "",
            met=ratio <= target and mebibytes <= IMAGE_MOST_MIB,
        )

    row(f"{OTHER_FILES:,} other files, against reading their first bytes", messy - clean, read - started, 3)
    write_image(folder / "disc.iso", inputs.song())
    # Each run has a folder of its own, so that its memory is that of a whole rescue.
    rescues = [["sh", "-c", f'exec "{AODIX}" rescue {name} -o out$$'] for name in ("clean", "disc.iso")]
    readings = [[sys.executable, "-c", READ_WHOLE, name] for name in ("clean/song.adx", "disc.iso")]
    # The search is far shorter than the noise in a rescue's time, so the best runs are compared.
    alone, disc, read_alone, read_disc = compare([*rescues, *readings], folder, rounds=15, pick=min)
    searching, reading = disc.seconds - alone.seconds, read_disc.seconds - read_alone.seconds
    row("an image of 1 GB, against a plain read", searching, reading, 5, disc.mebibytes)
    real_band().save(folder / "band.adx")
    command = [AODIX, "rescue", "band.adx", "--plugins", REAL_PLUGINS, "--audio", "-o", "band"]
    first = run_once(command, folder)
    row(
        "a second run with audio, against the first",
        compare([command], folder, 3)[0].seconds,
        first.seconds,
        0.1,
    )
    row(f"grouping {GROUPED_FILES:,} files, against their rescue", *grouping_costs(folder), 0.05)
    for parts, edit in ((1, "one part"), (4, "every part")):
        row(
            f"{VERSIONS} versions that each edit {edit}, against separate rescues",
            *versions_costs(folder, parts),
            0.5,
        )
    megabytes = flac_megabytes(folder)
    table.row(
        "FLAC, for a minute of each stem", "", "", f"{megabytes:.1f} MB", "≤ 11 MB", "", met=megabytes <= 11
    )
    return table.missed


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch)))
