"""The speed targets, as ratios to a floor measured in the same run: `python -m benchmarks.speed [WORD...]`.

Words pick the rows that have them. Needs the corpus.
"""

import shutil
import sys
import tempfile
import time
from pathlib import Path

import aodix
from aodix import structs
from benchmarks import inputs
from benchmarks.measure import AODIX, AODIX2MIDI, Command, RaceTable, Spread, Table, is_picked

FOLDER_SIZE = 30
# Into a new folder each time, since a second rescue has little to write.
RESCUE = ["sh", "-c", '"$0" rescue "$1" -o "$(mktemp -d -p .)"', AODIX]


def declaration_missed() -> bool:
    """`structs.parse` and `structs.build`, within a process."""
    if not is_picked("structs"):
        return False
    songs = inputs.corpus_files("aodix/*.adx.gz")
    milliseconds: dict[str, dict[str, list[float]]] = {"parse": {}, "build": {}}
    for name, data in songs.items():
        start = time.perf_counter()
        whole = structs.parse(data)
        parsed = time.perf_counter()
        assert structs.build(whole) == data
        milliseconds["parse"][name] = [1000 * (parsed - start)]
        milliseconds["build"][name] = [1000 * (time.perf_counter() - parsed)]
    table = Table(f"Of {len(songs)} corpus projects", "Median", "Worst", "Target")
    for work, times in milliseconds.items():
        spread = Spread.of(times)
        table.row(f"`structs.{work}`", *spread.cells("{:,.0f} ms"), "≤ 1 s", met=spread.worst <= 1000)
    return table.missed


def write_collection(folder: Path, songs: list[bytes]) -> None:
    """Each song under several titles, or a rescue would take them for copies."""
    folder.mkdir()
    for number in range(FOLDER_SIZE):
        song = aodix.load(songs[number % len(songs)])
        song.name = f"Song {number}"
        song.save(folder / f"{number}.adx")


def main(folder: Path) -> bool:
    songs, table = inputs.corpus_files("aodix/song-*.adx.gz"), RaceTable(folder)
    for name, data in songs.items():
        (folder / f"{name}.adx").write_bytes(data)
        (folder / f"blank-{name}.adx").write_bytes(inputs.blank_tables(data))
    write_collection(folder / "songs", list(songs.values()))
    (folder / "large.adx").write_bytes(inputs.shuffled_notes())

    def each_song(*command: str | Path) -> dict[str, Command]:
        return {name: [str(word).replace("SONG", name) for word in command] for name in songs}

    table.race(
        f"{len(songs)} usual songs to MIDI", each_song(AODIX2MIDI, "SONG.adx", "-o", "a.mid"), 1.5, rounds=7
    )
    table.race(
        "the same with pattern tables of zeros", each_song(AODIX2MIDI, "blank-SONG.adx", "-o", "a.mid"), 1.5
    )
    large: Command = [AODIX2MIDI, "large.adx", "-o", "a.mid"]
    table.race("262,144 shuffled notes to MIDI, generated", {"": large}, 8, most_mebibytes=220)
    per_song = {"": FOLDER_SIZE}
    many: Command = [AODIX2MIDI, "songs", "-o", "midi"]
    table.race(
        f"a folder of {FOLDER_SIZE} of the songs, per file", {"": many}, 0.15, rounds=5, units=per_song
    )
    for target, output in (
        ("DAWproject", "a.dawproject"),
        ("REAPER", "SONG.rpp"),
        ("Ardour", "SONG/a.ardour"),
    ):
        table.race(
            f"the songs to {target}", each_song(AODIX, "convert", "SONG.adx", "-o", output, "--force"), 3
        )
    table.race("rescue of each song", each_song(*RESCUE, "SONG.adx"), 5)
    table.race("rescue of the folder, per song", {"": [*RESCUE, "songs"]}, 1.5, rounds=2, units=per_song)
    cri(table, folder)
    return table.missed


def cri(table: RaceTable, folder: Path) -> None:
    work = "3 minutes of CRI ADX, against FFmpeg"
    if not is_picked(work):
        return
    if not shutil.which("ffmpeg"):
        table.row(work, "not measured: FFmpeg is missing", met=False)
        return
    cases: dict[str, Command] = {}
    for name, data in inputs.corpus_files("cri/real_*stereo*.adx").items():
        (folder / f"{name}.adx").write_bytes(inputs.cri_audio(3, like=data))
        cases[name] = [AODIX, "convert", f"{name}.adx", "-o", "a.wav"]
    table.race(work, cases, 3, base=["ffmpeg", "-loglevel", "error", "-y", "-i", f"{name}.adx", "ffmpeg.wav"])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(declaration_missed() | main(Path(scratch)))
