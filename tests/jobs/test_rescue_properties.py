"""For any names, and any order of runs, interruptions and edits, no song and none of the user's work is lost."""

import errno
import gzip
import os
import random
from contextlib import suppress
from functools import cache
from pathlib import Path

import pytest

import aodix
from aodix.files import atomic
from aodix.files.names import comparison_key
from tests.helpers.songs import note, plugin, posix_only, put, read_midi, stereo, tree, zipped

NAMES = [
    "song",
    "Song",
    "song ",
    "song.",
    "song 2",
    "..",
    "con",
    "index.html",
    "presets",
    "Ardour",
    "é",
    "e\u0301",
]
NAMES += ["a?", "a*", "n" * 240, "n" * 239 + "m", os.fsdecode(b"\xe2\xe5") if os.name == "posix" else "ve"]
ENDINGS = [".adx", ".ADX", ".adx.bak", ".CHK", ".adxl", ".zip"]


class Killed(BaseException):
    """Nothing is tidied up or written after this."""


@cache
def song(notes):
    events = [note(96 * beat) for beat in range(notes)]
    return aodix.Project(events=events, instances=[plugin(0)], wires=stereo(0, "output")).to_bytes()


class Musician:
    def __init__(self, seed, monkeypatch):
        self.rng, self.monkeypatch = random.Random(seed), monkeypatch
        self.drive, self.rescued, self.work = {}, set(), {}

    def saves_a_song(self):
        rng = self.rng
        notes, ending = rng.randint(1, 7), rng.choice(ENDINGS)
        folders = [name for name in rng.choices(NAMES, k=rng.choice([0, 0, 1])) if name != ".."]
        path, data = Path("in", *folders, rng.choice(NAMES) + ending), song(notes)
        packed = {".adxl": lambda: gzip.compress(data, 1), ".zip": lambda: zipped({"song.adx": data})}
        put(".", {path: packed[ending]() if ending in packed else data})
        self.drive[path.resolve()] = notes

    def edits_an_output(self):
        files = [name for name in tree("out") if not Path(name).name.startswith(".aodix-")]
        path = Path("out", self.rng.choice(files) if files else "notes.txt")
        if self.rng.random() < 0.3 and path not in self.work:
            path.unlink(missing_ok=True)
            return
        if self.rng.random() < 0.3:
            path = path.with_name(self.rng.choice(["song", "song 2", "song.mid"]))
        # The notes of these tell the songs apart below.
        if not (path.is_dir() or path.name.endswith("(General MIDI).mid")):
            self.work[path] = self.rng.randbytes(8)
            put(".", {path: self.work[path]})

    def rescues(self):
        done = aodix.rescue("in", "out", tracks=self.rng.choice(["instance", "track"]))
        assert not done.failed and not done.index_problem
        assert {path.relative_to("out") for song in done.songs for path in song.kept} <= self._edited()
        self.rescued |= set(self.drive.values())
        for each in done.songs:
            assert (
                len({Path(name).suffix for name in tree(each.folder)} & {".mid", ".rpp", ".adx", ".html"})
                == 4
            )
            assert not any(Path(name).name.endswith(".part") for name in tree(each.folder))
        assert len({each.folder for each in done.songs}) == len(set(self.drive.values()))

    def is_interrupted(self):
        fault = self.rng.choice([KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left"), Killed()])
        writes_left, rename, discard = self.rng.randrange(40), atomic.put_in_place, atomic.discard

        def put_in_place(draft, path):
            nonlocal writes_left
            writes_left -= 1
            if writes_left >= 0 or (writes_left < -1 and isinstance(fault, KeyboardInterrupt)):
                return rename(draft, path)
            if writes_left == -1 and self.rng.random() < 0.5:
                rename(draft, path)
            raise fault

        with self.monkeypatch.context() as patch, suppress(KeyboardInterrupt, Killed):
            patch.setattr(atomic, "put_in_place", put_in_place)
            patch.setattr(
                atomic,
                "discard",
                lambda path: (writes_left < 0 and isinstance(fault, Killed)) or discard(path),
            )
            aodix.rescue("in", "out", tracks=self.rng.choice(["instance", "track"]), channels="spread")

    def _edited(self):
        edited = {path.relative_to("out") for path in self.work}
        sessions = {Path(name) for name in tree("out") if name.endswith(".ardour")}
        return edited | {each for each in sessions if any(each.parent in path.parents for path in edited)}


@posix_only
@pytest.mark.parametrize("seed", range(12))
def test_every_song_has_its_own_complete_folder_and_the_users_work_survives(run, monkeypatch, seed):
    monkeypatch.delenv("AODIX_DEBUG")
    musician = Musician(seed, monkeypatch)
    steps = (
        [musician.saves_a_song] * 4
        + [musician.edits_an_output, musician.is_interrupted] * 2
        + [musician.rescues]
    )
    for step in [musician.saves_a_song, *musician.rng.choices(steps, k=20)]:
        step()
    for number, notes in enumerate(musician.rescued - set(musician.drive.values())):
        put("in", {f"found again {number}.adx": song(notes)})
        musician.drive[number] = notes
    musician.rescues()

    assert all(path.read_bytes() == data for path, data in musician.work.items())
    heard = {
        Path(name).parent: sum(
            message.type == "note_on" for message in read_midi(Path("out", name).read_bytes())
        )
        for name in tree("out")
        if name.endswith("(General MIDI).mid")
    }
    assert musician.rescued <= set(heard.values()) and len(set(heard.values())) == len(heard)
    assert len({comparison_key(folder) for folder in heard}) == len(heard)
    assert not any(one in other.parents for one in heard for other in heard)
    assert sorted(os.listdir()) == ["in", "out"]  # noqa: PTH208
