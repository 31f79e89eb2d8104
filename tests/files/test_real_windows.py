"""What real Windows and its drives do, and Linux and Wine do not. Each habit is imitated."""

import os
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import pytest

import aodix
from aodix.files import atomic
from tests.helpers.backups import rescuable, song
from tests.helpers.songs import SAMPLE, contents, posix_only, put, tree

FILE_ATTRIBUTE_RECALL_ON_DATA_ACCESS, SF_DATALESS = 0x400000, 0x40000000


class Entry:
    """An entry of a folder, with some of its methods replaced."""

    def __init__(self, entry, **methods):
        self.entry = entry
        vars(self).update(methods)

    def __getattr__(self, name):
        return getattr(self.entry, name)


@posix_only
@pytest.mark.parametrize(
    ("target", "place"), [("in/Users", "Users/a.adx"), ("Music", "Documents and Settings/a.adx")]
)
@pytest.mark.parametrize("closed", [True, False])
def test_a_junction_is_a_link_and_hides_nothing_by_being_closed(tmp_path, monkeypatch, target, place, closed):
    def scandir(path, real=os.scandir):
        if closed and Path(path).is_symlink():
            raise PermissionError(13, "Access is denied")
        return nullcontext([Entry(it, is_symlink=bool, is_junction=it.is_symlink) for it in real(path)])

    put(tmp_path, {f"{target}/a.adx": song(1), "in/notes.txt": b""})
    (tmp_path / "in/Documents and Settings").symlink_to(tmp_path / target)
    monkeypatch.setattr(os, "scandir", scandir)
    assert rescuable(tmp_path / "in") == ({place: song(1)}, [])


@pytest.mark.parametrize(
    "mark", [{"st_file_attributes": FILE_ATTRIBUTE_RECALL_ON_DATA_ACCESS}, {"st_flags": SF_DATALESS}], ids=str
)
def test_a_cloud_only_file_is_opened_only_if_it_is_named_like_a_song(tmp_path, monkeypatch, mark):
    def scandir(path, real=os.scandir):
        return nullcontext([Entry(it, stat=lambda: SimpleNamespace(**mark)) for it in real(path)])

    put(tmp_path, {"a.adx": song(1), "b.bak": song(2)})
    opened, real_open = [], os.open
    monkeypatch.setattr(os, "scandir", scandir)
    monkeypatch.setattr(
        os, "open", lambda path, *more: opened.append(Path(path).name) or real_open(path, *more)
    )
    songs, (said,) = rescuable(tmp_path)
    assert (
        list(songs) == opened == ["a.adx"] and "b.bak: could not be searched: it is only in the cloud" in said
    )


@pytest.fixture
def hold(monkeypatch):
    """Makes a method of `Path` fail so many times with one of Windows' errors. Gives the pauses that are made."""
    pauses = []
    monkeypatch.setattr("time.sleep", pauses.append)

    def hold(method, winerror, times):
        real = getattr(Path, method)

        def held(path, *more):
            if len(pauses) < times and more != ("xb",) and path.exists() and atomic.is_scratch(path.name):
                error = PermissionError(13, "Access is denied")
                error.winerror = winerror
                raise error
            return real(path, *more)

        monkeypatch.setattr(Path, method, held)
        return pauses

    return hold


@pytest.mark.parametrize(("method", "winerror"), [("replace", 5), ("replace", 32), ("open", None)])
def test_a_file_that_is_held_for_a_moment_is_tried_again(run, hold, method, winerror):
    pauses = hold(method, winerror, 3)
    assert run("aodix2midi", SAMPLE, "-o", "a.mid").status == 0 and tree() == ["a.mid"] and len(pauses) == 3


@pytest.mark.parametrize(("winerror", "seconds"), [(32, 2), (19, 0)], ids=["held", "write-protected"])
def test_only_a_held_file_is_waited_for_and_not_for_long(run, hold, winerror, seconds):
    put(".", {"a.mid": b"old"})
    pauses = hold("replace", winerror, 99)
    assert "cannot be written" in run("aodix2midi", SAMPLE, "-o", "a.mid").err
    assert round(sum(pauses)) == seconds and contents(".") == {"a.mid": b"old"}


def test_a_draft_that_is_held_for_a_moment_is_still_removed(tmp_path, hold):
    atomic.fill(draft := atomic.scratch_in(tmp_path), b"half")
    hold("unlink", 32, 3)
    atomic.discard(draft)
    assert tree(tmp_path) == []


def test_equal_inodes_do_not_make_an_output_an_input(run, monkeypatch):
    monkeypatch.setattr(Path, "samefile", lambda one, other: one.exists() and other.exists())
    put(".", {"a.adx": song(1), "b.adx": song(1).replace(b"Tune 1", b"Tune 2")})
    for name in tree():
        os.utime(name, (1e9, 1e9))
    assert "this is an input" in run("aodix", "convert", "a.adx", "-o", "./a.adx").err
    assert (
        run("aodix", "convert", "a.adx", "-o", "b.adx").status == 0 and aodix.load("b.adx").name == "Tune 1"
    )
