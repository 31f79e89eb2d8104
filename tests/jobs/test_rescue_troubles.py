"""A rescue that meets trouble: another rescue, the user's copies, a limit, and the length of a Windows path."""

import errno
import gzip
import os
import shutil
from pathlib import Path

import filelock
import pytest

import aodix
from tests.helpers.songs import (
    contents,
    note,
    note_edges,
    plugin,
    put,
    read_midi,
    stereo,
    text_of,
    tree,
    zipped,
)

pytestmark = pytest.mark.usefixtures("run")
ZIP_AS_STATE = aodix.ChunkState(data=zipped({"preset.xml": "<preset/>"}))


def song(key=60):
    return aodix.Project(events=[note(key=key)]).to_bytes()


@pytest.mark.parametrize("drive_locks", [True, False])
def test_a_second_rescue_into_the_folder_is_refused_until_the_first_has_ended(monkeypatch, drive_locks):
    def lock(path, real=filelock.FileLock, **options):
        if not drive_locks and path.parent.name == "out":
            raise OSError(errno.ENOLCK, "No locks available")
        return real(path, **options)

    def meanwhile(done, total):
        with pytest.raises(aodix.FileError, match="another rescue is writing"):
            aodix.rescue(song(2), Path("out").absolute())

    monkeypatch.setattr(filelock, "FileLock", lock)
    assert aodix.rescue(song(1), "out", progress=meanwhile).tally.rescued == 1
    assert aodix.rescue(song(2), "out").songs[0].folder.name == "song 2"
    assert not any(name.endswith(".lock") for name in tree("out"))


@pytest.mark.parametrize("copy", ["Copy of song", "song - Copy", "song 2", "A/song", "old/Copy of song"])
@pytest.mark.parametrize("ours", ["old/song", "Best", None], ids=["as made", "renamed", "no account"])
def test_the_users_copy_of_a_folder_is_left_alone(copy, ours):
    put("in", {"old/song.adx": song()})
    aodix.rescue("in", "out")
    if ours is None:
        Path("out/.aodix-rescue.json").unlink()
    else:
        Path("out/old/song").rename(Path("out", ours))
        aodix.rescue("in", "out")
    folder = Path("out", ours or "old/song")
    before = contents(shutil.copytree(folder, Path("out", copy)))
    done = aodix.rescue("in", "out", tracks="track")
    assert done.songs[0].folder == folder and contents(Path("out", copy)) == before
    assert done.index.read_text("utf-8").count('<a class="front"') == 1


def test_a_pattern_past_a_limit_costs_only_itself(run):
    many = [note(time, pattern=2) for time in range(50)]
    project = aodix.Project(events=[note(), note(pattern=1), *many, note(pattern=3)])
    done = aodix.rescue(project.to_bytes(), "out", limits=aodix.Limits(played_events=20))
    assert tree("out/song/patterns") == ["01.mid", "03.mid"] and done.has_failures
    page = text_of(done.songs[0].page)
    assert "Unused patterns (2)" in page and "Unused patterns failed: pattern 02" in page


def length(path):
    return len(os.path.abspath(path).encode("utf-16-le")) // 2  # noqa: PTH100


@pytest.mark.parametrize(
    ("place", "title"),
    [
        ("", "a" * 120),
        ("/".join(["Documents and Settings"] * 5), "b" * 52),
        ("c" * 110, "🎹" * 40),
        ("d" * 110, "e"),
    ],
    ids=["title", "folders", "wide letters", "one folder"],
)
def test_every_path_fits_windows(tmp_path_factory, place, title):
    players = {"instances": [plugin(0, "n" * 31)], "wires": stereo(0, "output")}
    files = {
        f"{place}/{title}{key}.adx".lstrip("/"): aodix.Project(events=[note(key=key)], **players).to_bytes()
        for key in (1, 2)
    }
    top = tmp_path_factory.mktemp("long")
    put(top / "in", files)
    done = aodix.rescue(top / "in", top / "Rescued songs", audio=True, stand_ins=False, rate=8000, tail=0)
    paths = list((top / "Rescued songs").rglob("*"))
    assert done.tally.rescued == 2 and sum(path.parent.name == "audiofiles" for path in paths) == 4
    assert all(length(path) <= (247 if path.is_dir() else 259) for path in paths) and not done.warnings
    assert all(each.folder.name.startswith(title[:12]) for each in done.songs)


def test_a_song_stays_in_its_folder_though_that_has_become_too_deep(tmp_path_factory):
    top = tmp_path_factory.mktemp("long")
    put(top, {f"in/{'a' * 40}.adx": song()})
    (first,) = aodix.rescue(top / "in", top / "out").songs
    deep = (top / "out").rename(top / ("d" * (170 - length(top))))
    done = aodix.rescue(top / "in", deep)
    assert done.songs[0].folder == deep / first.folder.name and "move it higher up" in done.warnings[0]


def keys_rescued():
    files = [
        path
        for path in Path("out").rglob("*.mid")
        if "General" not in path.name and "Ardour" not in path.parts
    ]
    return sorted(edge[3] for path in files for edge in note_edges(read_midi(path.read_bytes())) if edge[4])


@pytest.mark.parametrize(
    ("data", "keys"),
    [
        (lambda: song(1) + song(2), [1, 2]),
        (lambda: b"".join(song(key).ljust(0x2D0000, b"\0") for key in (1, 2, 3)), [1, 2, 3]),
        (lambda: song(1) + b"junk" + zipped({"a.adx": song(2)}), [1, 2]),
        (lambda: gzip.compress(song(1)) + gzip.compress(song(2)), [1, 2]),
        (lambda: song(1)[: 1 << 20] + song(2), [2]),
        (
            lambda: aodix.Project(events=[note(key=1)], instances=[plugin(0, state=ZIP_AS_STATE)]).to_bytes(),
            [1],
        ),
    ],
    ids=["joined", "in clusters", "then a zip", "two gzips", "after a stump", "a zip in a plugin"],
)
def test_songs_that_follow_a_song_in_its_file_are_rescued_too(data, keys):
    put("in", {"FILE0001.CHK": data()})
    for _ in range(2):
        done = aodix.rescue("in", "out")
        assert (keys_rescued(), done.tally.rescued, done.unsearched) == (keys, len(keys), [])


def test_a_cut_song_after_a_song_is_named():
    put("in", {"FILE0001.CHK": song(1) + song(2)[: 1 << 21]})
    assert aodix.rescue("in", "out").tally.troubles == 1 and keys_rescued() == [1]


def test_lost_notes_never_pass_for_a_whole_song(sample):
    data = sample.to_bytes()
    put(
        "in",
        {"zeroed.adx": data[:0x2C6200] + bytes(512) + data[0x2C6400:], "old.bak": bytes(512) + data[512:]},
    )
    put("in", {"shifted.adx": data[: 1 << 20] + bytes(512) + data[1 << 20 :]})
    old, shifted, zeroed = (done := aodix.rescue("in", "out")).songs
    assert str(done.tally) == "rescued 1 of 3 files; 1 damaged"
    assert "whose start is lost" in old.problems[0] and "the notes cannot be found" in shifted.problems[0]
    assert zeroed.damage.startswith("31 events are overwritten with zeros")
    assert [each.code for each in aodix.check(aodix.load("in/zeroed.adx"))] == ["zeroed-events"]


def test_a_stopped_rescue_counts_what_is_really_left():
    put("in", {f"{key}.adx": song(key) for key in range(1, 4)})
    aodix.rescue(["in/3.adx"], "out")

    def stop(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        aodix.rescue("in", "out", progress=stop)
    index = Path("out/index.html").read_text("utf-8")
    assert "rescued 2 of 3 files" in index and "1 file to go" in index
