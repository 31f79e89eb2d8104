"""For any names, and any order of runs, interruptions and edits, no song and none of the user's work is lost.

And whatever is on the discs and whatever fails, the account is true.
"""

import errno
import gzip
import os
import random
import re
import shutil
from contextlib import suppress
from functools import cache
from pathlib import Path

import lxml.html
import pytest

import aodix
from aodix.files import atomic
from aodix.files.names import comparison_key
from tests.helpers.songs import CHIME, note, plugin, posix_only, put, read_midi, stereo, text_of, tree, zipped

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
@pytest.mark.usefixtures("lenient_disk")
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


class Archivist:
    """Rescues disc after disc into one folder. `planted` has the file of each song, which has a name of its own."""

    def __init__(self, seed, monkeypatch, run):
        self.rng, self.monkeypatch, self.run = random.Random(seed), monkeypatch, run
        self.planted, self.on_disc, self.closed, self.count = {}, {}, set(), 0

    def fills_a_disc(self):
        rng = self.rng
        self.drive = Path(rng.choice(["D", "E"]))
        if rng.random() < 0.5:
            shutil.rmtree(self.drive, ignore_errors=True)
        for _ in range(rng.randint(1, 4)):
            self._plant(rng.randint(1, 12))
        self.on_disc = {
            path: notes
            for path, notes in self.planted.items()
            if path.is_relative_to(self.drive) and path.exists()
        }

    def _plant(self, notes):
        rng, data = self.rng, song(notes)
        self.count += 1
        locked = bytearray(zipped({"a.adx": data}))
        locked[locked.rindex(b"PK\1\2") + 8] |= 1
        ending, stored = rng.choice(
            [
                (".adx", data),
                (".CHK", data),
                (".adxl", gzip.compress(data, 1)),
                (".zip", zipped({"chime.adx": CHIME.read_bytes(), "in.zip": zipped({"a.adx": data})})),
                (".zip", bytes(locked)),
                (".adx", b"%d" % notes + bytes(512) + data[512:]),
                (".rar", b"Rar!\x1a\7\0%d" % notes),
            ]
        )
        path = self.drive / rng.choice(["", f"[{self.count}d]"]) / f"[{self.count}f]{ending}"
        plain = [
            each for each in self.planted if each.is_relative_to(self.drive) and self._is_saved_over(each)
        ]
        if plain and stored is data and rng.random() < 0.5:
            path = rng.choice(plain)
        elif rng.random() < 0.2:
            self.closed.add(rng.choice([path, path.parent if path.parent != self.drive else path]).name)
        put(".", {path: stored})
        self.planted[path] = notes

    def _is_saved_over(self, path):
        """Only a song that is safe may be, or nobody could expect it back."""
        return (
            path.suffix in (".adx", ".CHK") and path.exists() and path.read_bytes() in map(song, self.whole())
        )

    def rescues(self):
        rng, refused = self.rng, []
        share = rng.choice([0, 0, 0.03, 0.3])

        def put_in_place(draft, path, real=atomic.put_in_place):
            if rng.random() < share:
                refused.append(path)
                raise OSError(errno.ENOSPC, "No space left on device")
            real(draft, path)

        def closed(real):
            def call(path, *arguments, **more):
                if not isinstance(path, int) and Path(path).name in self.closed:
                    raise PermissionError(errno.EACCES, "Permission denied")
                return real(path, *arguments, **more)

            return call

        with self.monkeypatch.context() as patch:
            patch.setattr(atomic, "put_in_place", put_in_place)
            for owner, name in ((os, "scandir"), (os, "open"), (os, "stat"), (Path, "open")):
                patch.setattr(owner, name, closed(getattr(owner, name)))
            ran = self.run("aodix", "rescue", self.drive, "-o", "out", "--jobs", 1)
        assert "bug" not in ran.err
        # The account is saved more than once, so that a later saving makes up for an earlier one.
        assert ran.status == 1 or set(refused) <= {Path("out/.aodix-rescue.json")}
        whole = self.whole()
        if claim := re.search(r"rescued (\d+) of (\d+)", ran.err):
            assert int(claim[1]) <= sum(notes in whole for notes in self.on_disc.values())
            assert ran.status == 1 or claim[1] == claim[2]
        lacking = [path for path, notes in self.on_disc.items() if notes not in whole]
        if claim:
            assert all(self._is_named(path, ran.err) for path in lacking)
            assert (
                not lacking or claim[1] != claim[2] or "could not be searched" in claim.string[claim.end() :]
            )
        if any(path.parent == Path("out") for path in refused):
            self.rescues()  # it has said that the index could not be written
        else:
            self._check_index(whole)

    def _check_index(self, whole):
        index = text_of("out/index.html")
        troubles = " ".join(
            each.text_content() for each in lxml.html.parse("out/index.html").xpath("//ul[@class='findings']")
        )
        assert all(notes in whole or self._is_named(path, troubles) for path, notes in self.planted.items())
        for first, copies in re.findall(r"(\[\d+f\])\S* The same as (.*?) (?:An earlier|\d:\d\d)", index):
            marks = [first, *re.findall(r"\[\d+f\]", copies)]
            now = {
                notes
                for path, notes in self.on_disc.items()
                if path.stem in marks and not self.closed & set(path.parts)
            }
            assert len(now) <= 1

    def _is_named(self, path, said):
        return path.stem in said or f"{path.parent.name}: could not be searched" in said

    def whole(self):
        """The songs that have all their files, by their number of notes."""
        found = set()
        for page in Path("out").glob("*/**/index.html"):
            names = tree(page.parent)
            endings = [
                ".mid",
                "(General MIDI).mid",
                ".rpp",
                ".dawproject",
                ".ardour",
                "(Enhanced).adx",
                ".fxb",
            ]
            if all(any(name.endswith(ending) for name in names) for ending in endings):
                found.add(len(aodix.load(next(page.parent.glob("*.adx"))).events))
        return found


@pytest.mark.parametrize("seed", range(12))
def test_each_planted_song_is_rescued_or_its_place_is_named(run, monkeypatch, seed):
    monkeypatch.delenv("AODIX_DEBUG")
    archivist = Archivist(seed, monkeypatch, run)
    for _ in range(4):
        archivist.fills_a_disc()
        archivist.rescues()
        if archivist.rng.random() < 0.3:
            archivist.closed.clear()
