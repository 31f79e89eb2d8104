"""What is at the place of an output, and the files that go with an export."""

import errno
import gzip
import os
from pathlib import Path

import pytest

import aodix
from aodix.files import atomic, occupants
from aodix.files.exports import Companions, Export
from aodix.files.writing import IfTaken, Writer
from tests.helpers.songs import contents, posix_only, put, tree, zipped

SONG = b"4XDA and a song"


@pytest.mark.parametrize(
    ("data", "is_song"),
    [
        (zipped({".ADX": b""}), True),
        (zipped({"x" * 296 + ".ahx": b""}), True),
        (zipped({"project.xml": b""}), False),
        (b'{"format": "aodix"}', True),
        (b'{"format": "aodix-check"}', False),
        (SONG + b'"format": "aodix-check"', True),
        (b"MThd", False),
    ],
    ids=["zip", "a long name", "another zip", "dump", "report", "a comment", "MIDI"],
)
def test_what_may_be_a_song_is_taken_for_one(data, is_song):
    assert occupants.is_song(data) == is_song


def test_files_are_compared_by_their_bytes_whatever_their_size_and_date(tmp_path):
    put(tmp_path, {"a": b"one", "b": b"two", "c": b"one"})
    for name in "abc":
        os.utime(tmp_path / name, (1, 1))
    others = [tmp_path / "b", tmp_path / "c", b"two", b"one"]
    assert [occupants.holds(tmp_path / "a", each) for each in others] == [False, True, False, True]


def test_a_damaged_song_is_kept_when_it_is_replaced(tmp_path):
    put(tmp_path, {"a.adxl": (cut := gzip.compress(SONG)[:-9])})
    assert Writer().write(tmp_path / "a.adxl", SONG)
    assert contents(tmp_path) == {"a.adxl": SONG, "a.adxl.bak": cut}


@pytest.mark.parametrize("name", ["song.adx", "song.bak", "song.ahx"])
@pytest.mark.parametrize("start", [bytes(512), b"\xf6" * 4096], ids=["zeroed", "overwritten"])
def test_a_song_that_has_lost_its_start_is_kept_when_it_is_replaced(tmp_path, sample, name, start):
    damaged = start + (b"the rest" if name == "song.ahx" else sample.to_bytes()[len(start) :])
    put(tmp_path, {name: damaged, "silence": bytes(3 << 20)})
    for each in (name, "silence"):
        Writer().write(tmp_path / each, SONG)
    assert contents(tmp_path) == {name: SONG, f"{name}.bak": damaged, "silence": SONG}


def test_a_backup_has_the_date_and_the_permissions_of_its_song(tmp_path, sample):
    put(tmp_path, {"a.adx": SONG})
    (path := tmp_path / "a.adx").chmod(0o600)
    os.utime(path, (1_100_000_000, 1_100_000_000))
    mode = path.stat().st_mode
    sample.save(path)
    kept = (tmp_path / "a.adx.bak").stat()
    assert (kept.st_mtime, kept.st_mode) == (1_100_000_000, mode)


def test_a_rescue_leaves_the_users_file_that_is_named_much_like_a_draft(tmp_path, sample):
    aodix.rescue(sample.to_bytes(), tmp_path)
    put(tmp_path / "song", mine := {".aodix-backup01": b"mine", ".aodix-old_mix1/mix.wav": b"mine"})
    aodix.rescue(sample.to_bytes(), tmp_path, include_muted=True)
    assert contents(tmp_path / "song").items() >= mine.items()


@pytest.mark.parametrize("was_replaced", [False, True])
def test_a_backup_stays_after_ctrl_c_only_if_it_is_needed(tmp_path, monkeypatch, was_replaced):
    def interrupted(draft, path, put_in_place=atomic.put_in_place):
        if was_replaced or path.suffix == ".bak":
            put_in_place(draft, path)
        if path.suffix == ".adx":
            raise KeyboardInterrupt

    put(tmp_path, {"a.adx": SONG})
    monkeypatch.setattr(atomic, "put_in_place", interrupted)
    with pytest.raises(KeyboardInterrupt):
        Writer().write_in_place(tmp_path / "a.adx", b"new")
    assert contents(tmp_path) == ({"a.adx": b"new", "a.adx.bak": SONG} if was_replaced else {"a.adx": SONG})


def test_a_refusal_comes_before_the_work(tmp_path):
    put(tmp_path, {"a.wav": b"mine"})
    with (
        pytest.raises(aodix.FileError, match="exists"),
        Writer().seekable_file(tmp_path / "a.wav", IfTaken.REFUSE),
    ):
        pytest.fail("the work has begun")


@posix_only
def test_a_pipe_is_written_to_and_stays_one(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        assert Writer().write(pipe, b"audio") and reader.read() == b"audio" and pipe.is_fifo()


@pytest.mark.parametrize("error", [OSError(errno.EPERM, "no links on FAT"), AttributeError("link")], ids=repr)
def test_a_file_is_copied_where_it_cannot_be_linked(tmp_path, monkeypatch, error):
    def refuse(*paths):
        raise error

    put(tmp_path, {"a": b"audio"})
    monkeypatch.setattr(os, "link", refuse)
    atomic.replace_file(tmp_path / "b", tmp_path / "a")
    assert contents(tmp_path) == {"a": b"audio", "b": b"audio"}


def test_only_our_drafts_are_taken_for_scratch():
    names = [atomic.scratch_in(Path()).name, ".aodix-rescue.json", ".aodix-notes.part"]
    assert list(map(atomic.is_scratch, names)) == [True, False, False]


def export(**more):
    return Export(
        b"main", "a song", aodix.Report(), Companions("presets", "{stem} more", {"a": b"a"}, **more)
    )


def test_companions_are_the_users_to_change_unless_they_are_essential(tmp_path):
    put(tmp_path, {"song more/a": b"mine"})
    export().save(tmp_path / "song.x")
    assert contents(tmp_path) == {"song more/a": b"mine", "song.x": b"main"}
    (essential := export(essential=True, elsewhere={"b": b"b"})).save(tmp_path / "song.x")
    assert {tmp_path / name: data for name, data in contents(tmp_path).items()} == essential.files(
        tmp_path / "song.x"
    )


@pytest.mark.parametrize(
    ("there", "cause"),
    [
        ({"take 2.ardour": b"<Session><ProgramVersion"}, r"take 2\.ardour: Ardour has saved"),
        ({"interchange/other/a": b""}, r"song\.ardour: another Ardour session"),
    ],
    ids=["saved", "another"],
)
def test_a_session_is_written_over_only_our_own(tmp_path, there, cause):
    put(tmp_path, {"interchange/song/a": b"", "interchange/notes.txt": b""})
    export(essential=True).save(session := tmp_path / "song.ardour")
    session.unlink()
    put(tmp_path, there)
    with pytest.raises(aodix.FileError, match=cause):
        export(essential=True).save(session)
    assert "song.ardour" not in tree(tmp_path)
    export(essential=True).save(session, force=True)
    assert session.exists()


def test_exports_are_equal_by_what_they_hold_and_audio_is_not_printed(tmp_path):
    one, other = (aodix.render(aodix.Project(), tmp_path / name, tail=0) for name in ("a.wav", "b.wav"))
    other.guard, other.suffix = print, None
    assert one == other and repr(one).startswith("<Export of 0 bytes")
    one.save(tmp_path / "c.wav")
    assert (tmp_path / "c.wav").read_bytes() == (tmp_path / "a.wav").read_bytes()
