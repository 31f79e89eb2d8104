"""Which files are one song, which folder it gets, and what is said of it."""

import gzip
import os
import threading
from pathlib import Path

import aodix
from aodix.files.inputs import Input
from aodix.files.journal import digest
from aodix.jobs.options import Options
from aodix.jobs.rescue.folders import earlier_songs, plan_folders
from aodix.jobs.rescue.job import RescueJob
from aodix.jobs.rescue.ledger import Ledger
from aodix.jobs.rescue.originals import Original, distinct_songs
from aodix.jobs.rescue.results import RescuedSong
from tests.helpers.songs import posix_only, put


def planned(top, *names):
    """Each name is a song of its own."""
    songs = [Original(name, [Input(Path(name), Path(name))]) for name in names]
    return [folder.relative_to(top).as_posix() for folder in plan_folders(top, songs, earlier_songs(top, {}))]


def songs_in(folder, *names):
    found = [Input(folder / name, Path(name), folder / name) for name in names]
    return distinct_songs(found, RescueJob(folder, Options()), {"rescued"})[0]


def test_no_song_gets_the_folder_of_another_or_of_the_index(tmp_path):
    names = ["a.adx", "A.adxl", "a/b.adx", "A/c.adx", "index.html.adx", "a/index.html.adx"]
    assert planned(tmp_path, *names) == ["a 2", "A 3", "a/b", "a/c", "index.html 2", "a/index.html"]


@posix_only
def test_only_an_empty_folder_is_taken_and_only_a_plain_one_is_entered(tmp_path):
    put(tmp_path, {"file": b"", "mine/notes.txt": b"", "empty/.aodix-0123456789ab.part": b""})
    (tmp_path / "away").mkdir()
    (tmp_path / "link").symlink_to(tmp_path / "away")
    Ledger(source="another song").save(tmp_path / "song")
    names = ["empty", "file", "link", "mine", "song"]
    assert planned(tmp_path, *(f"{name}.adx" for name in names)) == [
        "empty",
        *(f"{name} 2" for name in names[1:]),
    ]
    parents = ["empty", "file 2", "link 2", "mine", "song 2"]
    assert planned(tmp_path, *(f"{name}/a.adx" for name in names)) == [f"{name}/a" for name in parents]


def test_a_song_goes_back_to_its_folder_wherever_that_is_now(tmp_path):
    Ledger(source="a.adx").save(tmp_path / "best/renamed")
    Ledger(source="b.adx").save(tmp_path)
    assert planned(tmp_path, "a.adx", "b.adx") == ["best/renamed", "b"]


def test_damaged_packings_are_not_taken_for_the_song_that_they_begin(tmp_path):
    put(
        tmp_path,
        {"Copy of a.adx": b"song", "a.adxl": gzip.compress(b"song"), "cut.adxl": gzip.compress(b"song")[:-4]},
    )
    assert [song.names for song in songs_in(tmp_path, "Copy of a.adx", "a.adxl", "cut.adxl")] == [
        ["a.adxl", "Copy of a.adx"],
        ["cut.adxl"],
    ]


def test_only_an_untouched_project_for_enhanced_is_passed_over(tmp_path):
    files = {
        "a (Enhanced).adx": b"ours",
        "b (Enhanced).adx": b"pending",
        "c (Enhanced).adx": b"mine",
        "d.adx": b"d",
    }
    put(tmp_path, files)
    known = {"a (Enhanced).adx": digest(b"ours"), "c (Enhanced).adx": digest(b"ours"), "d.adx": digest(b"d")}
    Ledger(source="rescued", files=known, pending={"b (Enhanced).adx": digest(b"pending")}).save(tmp_path)
    assert [song.names for song in songs_in(tmp_path, *files)] == [["c (Enhanced).adx"], ["d.adx"]]


@posix_only
def test_a_pipe_is_kept_in_memory_and_a_file_is_not(tmp_path):
    put(tmp_path, {"file": b"one"})
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[b"other"], daemon=True).start()
    assert [song.files[0].data for song in songs_in(tmp_path, "file", "pipe")] == [None, b"other"]


def test_what_is_said_of_one_song():
    song = RescuedSong(
        Path("a.adx"), Path("a"), Path("index.html"), "4 notes", reports={"MIDI": aodix.Report()}
    )
    assert song.messages() == ["a: 4 notes"] and "Report" not in repr(song)
    song.skipped = True
    assert song.messages() == ["a: 4 notes (rescued earlier)"]
