"""The account of a rescue: what it says of each place, in this run and in later ones."""

import errno
import json
import os
import shutil
import zipfile
from functools import cache
from pathlib import Path

import lxml.html
import pytest

import aodix
from aodix.files import atomic
from tests.helpers import plugins
from tests.helpers.plugins import chain
from tests.helpers.songs import CHIME, ROOT, contents, note, plugin, posix_only, put, text_of, tree, zipped

LOCKED_ZIP = zipped({"a.adx": b""}).replace(b"PK\1\2\x14\3\x14\0\0", b"PK\1\2\x14\3\x14\0\1")
LOCKED_ZIP = LOCKED_ZIP.replace(b"PK\1\2\x14\0\x14\0\0", b"PK\1\2\x14\0\x14\0\1")  # as Windows writes it

pytestmark = pytest.mark.usefixtures("run")


@cache
def song(notes):
    return aodix.Project(events=[note(96 * beat) for beat in range(notes)]).to_bytes()


def states(done):
    return {Path(each.path).as_posix(): each.state for each in done.places}


def index():
    return text_of("out/index.html").replace("\\", "/")


def cards():
    found = lxml.html.parse("out/index.html").xpath("//ul[@class='cards']//a[@class='front']")
    return {each.get("href"): " ".join(each.text_content().split()).replace("\\", "/") for each in found}


def tally_in_index():
    return lxml.html.parse("out/index.html").findtext(".//header//p")


def test_every_place_has_one_state_and_all_fronts_count_alike(run):
    put("in", {"a.adx": song(1), "copy.adx": song(1), "b.adx": song(2), "junk.adx": b"junk"})
    put("in", {"locked.zip": LOCKED_ZIP, "chime.adx": CHIME.read_bytes(), "notes.txt": b"words"})
    steps = []
    done = aodix.rescue("in", "out", progress=lambda *step: steps.append(step))
    assert sorted(states(done).values()) == [
        "copy",
        "failed",
        "no song",
        "not searched",
        "rescued",
        "rescued",
    ]
    assert (states(done)["in/copy.adx"], states(done)["in/chime.adx"]) == ("copy", "no song")
    tally = "rescued 3 of 4 files, which hold 2 different songs; 1 place could not be searched"
    ran = run("aodix", "rescue", "in", "-o", "out")
    assert steps == [(2, 4), (3, 4), (4, 4)] and str(done.tally) == tally_in_index() == tally
    assert ran.status == 1 and f"{tally}; failed: {Path('in/junk.adx')}\n" in ran.err
    assert all("chime.adx: this is CRI" in said for said in (ran.err, index()))


@pytest.mark.parametrize(
    ("files", "status"), [({}, 1), ({"a.adx": song(1)}, 0)], ids=["alone", "beside a song"]
)
def test_game_audio_is_no_failure_unless_it_is_all(run, files, status):
    put("in", files | {"chime.adx": CHIME.read_bytes()})
    assert run("aodix", "rescue", "in", "-o", "out").status == status


def test_the_last_line_counts_plugins_and_does_not_count_a_song_that_came_back_in_part(monkeypatch):
    put("in", {"a.adx": chain().to_bytes(), "b.adx": b"junk"})
    put("vst", {"level.dll": b""})

    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("aodix.jobs.rescue.song_folder.export_reaper", full)
    last = aodix.rescue("in", "out", plugins="vst").messages()[-1].replace("\\", "/")
    assert (
        last
        == "rescued 0 of 2 files; the collection needs 2 plugins (1 found); failed: in/a.adx (in part), in/b.adx"
    )
    put(".", {"c.adx": song(1)})
    aodix.rescue("c.adx", "out")
    assert "incomplete" in cards()["a/index.html"] and "a.adx: REAPER project" in index()


def test_a_file_that_cannot_be_looked_at_is_named_until_it_can(monkeypatch):
    def refusing(real):
        def call(path, *arguments, **more):
            if str(path).endswith("closed.adx"):
                raise PermissionError(errno.EACCES, "Permission denied")
            return real(path, *arguments, **more)

        return call

    put("in", {"a.adx": song(1), "closed.adx": song(2), "z.adx": song(3)})
    with monkeypatch.context() as patch:
        for owner, name in ((os, "stat"), (os, "lstat"), (os, "open"), (Path, "open")):
            patch.setattr(owner, name, refusing(getattr(owner, name)))
        done = aodix.rescue("in", "out")
    assert (
        states(done)["in/closed.adx"] == "failed"
        and done.tally.rescued == 2
        and "Permission denied" in index()
    )
    assert not aodix.rescue("in", "out").whole_tally.troubles and "denied" not in index()


@pytest.mark.parametrize("drive", ["cd2", "cd1"], ids=["another drive", "the same drive"])
@pytest.mark.parametrize("name", ["b.adx", "stump.adx"], ids=["another name", "the same name"])
def test_what_an_earlier_disc_kept_back_stays_listed(run, drive, name):
    put("cd1", {"a.adx": song(1), "stump.adx": b"4XDA", "old.zip": LOCKED_ZIP})
    aodix.rescue("cd1", "out")
    shutil.rmtree("cd1")
    put(drive, {name: song(2), "old.zip": zipped({"notes.txt": b"no song at all"})})
    ran = run("aodix", "rescue", drive, "-o", "out")
    assert ran.status == 0 and "rescued 1 of 1 file\n" in ran.err and "left 2 places failed or not" in ran.err
    assert (
        "cd1/stump.adx: the file is cut short" in index()
        and "cd1/old.zip" in index()
        and index().count("(in an earlier") == 2
    )
    assert tally_in_index() == "rescued 2 of 3 files; 1 place could not be searched"


def test_a_disc_with_nothing_but_closed_archives_is_in_the_account_too():
    put("cd", {"a.zip": LOCKED_ZIP, "b.zip": LOCKED_ZIP})
    with pytest.raises(aodix.FileError, match=r"index\.html names all 2"):
        aodix.rescue("cd", "out")
    assert "cd/a.zip" in index() and "cd/b.zip" in index()


def test_a_named_archive_that_stays_closed_is_one_place():
    put(".", {"a.adx": song(1), "old.rar": b"Rar!\x1a\7\0"})
    assert [each.state for each in aodix.rescue(["a.adx", "old.rar"], "out").places] == ["rescued", "failed"]


def test_a_trouble_goes_once_its_place_has_been_searched_and_its_song_rescued():
    put("in", {"a.adx": song(1), "big.zip": zipped({"b.adx": song(2)})})
    put(".", {"other.adx": song(3)})
    aodix.rescue("in", "out", limits=aodix.Limits(unpacked_mib=0.01))
    assert aodix.rescue("other.adx", "out").whole_tally.troubles == 2
    assert aodix.rescue("in", "out").whole_tally == (3, 3, 3, 0, 0, 3)


def test_a_mistyped_name_is_forgotten(run):
    put(".", {"a.adx": song(1)})
    assert run("aodix", "rescue", "a.adx", "typo.adx", "-o", "out").status == 1 and "typo.adx" in index()
    aodix.rescue("a.adx", "out")
    assert "typo.adx" not in index()


@pytest.mark.parametrize("changed", ["a.adx", "keep.adx"])
@pytest.mark.parametrize("named", ["in", "the file"])
def test_a_file_that_has_become_another_song_is_no_copy(changed, named):
    put("in", {"a.adx": song(1), "keep.adx": song(1)})
    aodix.rescue("in", "out")
    assert "The same as keep.adx" in index()
    put("in", {changed: song(2)})
    aodix.rescue("in" if named == "in" else f"in/{changed}", "out")
    assert "same as" not in index() and f" {changed}" not in cards()["a/index.html"]


def test_only_files_that_were_there_together_are_called_copies():
    put("E", {"tune.adx": song(1)})
    aodix.rescue("E", "out")
    Path("E").rename("F")
    assert aodix.rescue("F", "out").whole_tally.files == 1
    Path("F/tune.adx").rename("F/best.adx")
    aodix.rescue("F", "out")
    assert "same as" not in index() and "best.adx An earlier rescue found it as tune.adx" in index()


def test_files_of_one_name_on_two_discs_are_told_apart():
    put(".", {"cd1/a.adx": song(1), "cd1/keep.adx": song(1), "cd2/keep.adx": song(2)})
    for disc in ("cd1", "cd2"):
        aodix.rescue(disc, "out")
    assert "The same as cd1/keep.adx" in index() and "cd2/keep.adx" in cards()["keep/index.html"]


def test_what_a_killed_run_did_not_reach_is_listed_by_the_next(monkeypatch):
    def kill(done, total):
        patch.setattr(atomic, "put_in_place", lambda *_: None)
        raise KeyboardInterrupt

    put(".", {"cd1/a.adx": song(1), "cd1/b.adx": song(2), "cd2/c.adx": song(3)})
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        aodix.rescue("cd1", "out", progress=kill)
    aodix.rescue("cd2", "out")
    assert tally_in_index() == "rescued 2 of 3 files" and "b.adx: the rescue was stopped" in index()


class TestProjectsOfAnEarlierRescue:
    @pytest.fixture(autouse=True)
    def earlier(self, run):
        put("drive", {"old.adx": song(3), "new.adx": song(5)})
        aodix.rescue("drive/old.adx", "drive/Rescued")

    def test_beside_its_original_one_is_no_song(self):
        assert states(aodix.rescue("drive", "out"))["drive/Rescued/old/old (Enhanced).adx"] == "no song"

    def test_without_it_one_is_the_song(self):
        Path("drive/old.adx").unlink()
        for _ in range(2):
            assert states(aodix.rescue("drive", "out"))["drive/Rescued/old/old (Enhanced).adx"] == "rescued"

    def test_in_its_own_rescue_it_is_not_even_met(self):
        Path("drive/old.adx").unlink()
        assert states(aodix.rescue("drive", "drive/Rescued")) == {"drive/new.adx": "rescued"}


class TestPluginsAndDamage:
    def said(self, done):
        """What the index and the page of the first song say of GAIN, and of plugins that are missing."""
        (row,) = lxml.html.parse(done.index).xpath("//tr[td='GAIN']/td[3]")
        page = text_of(done.songs[0].page)
        return (
            " ".join(row.text_content().split()),
            "Look for GAIN" in page,
            "not in the plugin folder" in page,
        )

    @pytest.mark.parametrize(("windows", "remark"), [(64, "as a 64-bit file"), (0, "as Gain.so")])
    def test_a_file_that_only_aodix_itself_cannot_load_is_found(self, windows, remark):
        plugins.build(Path("vst").absolute(), ["Level", "Gain"], windows=windows)
        done = aodix.rescue(chain().to_bytes(), "out", plugins="vst")
        assert self.said(done) == ("found", False, False) and f"found, but {remark}" in text_of(
            done.songs[0].page
        )

    @pytest.mark.parametrize(
        ("source", "name", "said"),
        [("Gain", "renamed", ("found", False, False)), ("Octave", "Gain", ("missing", True, False))],
        ids=["renamed", "another plugin"],
    )
    def test_running_a_plugin_tells_more_than_its_name(self, plugin_folder, source, name, said):
        put(
            "vst",
            {
                f"{to}.so": (plugin_folder / f"{each}.so").read_bytes()
                for each, to in [("Level",) * 2, (source, name)]
            },
        )
        for audio in (True, False):
            done = aodix.rescue(chain().to_bytes(), "out", plugins="vst", audio=audio, sampling=False)
            assert self.said(done) == said

    def test_a_plugin_that_one_song_lacks_is_not_called_found(self):
        renamed = chain()
        renamed.instance(1).path = "C:\\VST\\Old gain.dll"
        put(".", {"in/a.adx": chain().to_bytes(), "in/b.adx": renamed.to_bytes(), "vst/gain.dll": b""})
        done = aodix.rescue("in", "out", plugins="vst")
        assert self.said(done)[0] == "found (1 file) missing (1 file)" and "(0 found)" in done.messages()[-1]

    def test_the_same_songs_are_damaged_everywhere(self, sample):
        wiped = aodix.Project(instances=[plugin(0, path="")]).to_bytes()
        packed = aodix.Project(events=[note()]).to_bytes(compress=True)
        put("in", {"wiped.adx": wiped, "packing.adxl": packed[:-4], "cut.adx": sample.to_bytes()[:-1000]})
        done = aodix.rescue("in", "out")
        for each in done.songs:
            card, page = cards()[f"{each.folder.name}/index.html"], text_of(each.page)
            assert bool(each.damage) == ("damaged" in card) == ("This file is damaged" in page)
        assert done.tally.damaged == 2 and "the settings of 5 of 7 plugins" in text_of("out/cut/index.html")


@pytest.mark.parametrize("version", [2, 3])
class TestStoredFolders:
    """Each was written from `cd1`: that of version 2 by release 1.2.0."""

    @pytest.fixture(autouse=True)
    def unpack(self, run, version):
        zipfile.ZipFile(ROOT / f"tests/stored/rescue-folder-{version}.zip").extractall()

    def test_a_later_disc_leaves_it_whole_and_listed(self, version):
        before = contents("out/tune") | contents("out/cut")
        aodix.rescue(song(9), "out")
        assert contents("out/tune") | contents("out/cut") == before and "damaged" in cards()["cut/index.html"]
        claim = "An earlier rescue found it as" if version == 2 else "The same as"
        assert f"tune.adxl {claim} old/Copy of tune.adxl" in index() and "Plug0 2 not looked for" in index()
        assert version == 2 or all(name in index() for name in ("junk.adx", "more.rar", "chime.adx"))

    def test_it_is_carried_on_in_place(self):
        Path("cd1/more.rar").unlink()
        done = aodix.rescue("cd1", "out")
        assert cards().keys() == {"cut/index.html", "tune/index.html"} and not any(s.kept for s in done.songs)
        assert done.whole_tally[:4] == (3, 4, 2, 1) and "The same as old/Copy of tune.adxl" in index()


def test_the_stored_account_opens_whole():
    stored = json.loads((ROOT / "tests/stored/rescue-3.json").read_bytes())
    put("out", {".aodix-rescue.json": json.dumps(stored).encode()})
    aodix.rescue(song(1), "out")
    kept = json.loads(Path("out/.aodix-rescue.json").read_bytes())["places"]
    assert all({"date": None} | each in kept for each in stored["places"] if each["why"])


@posix_only
def test_a_place_behind_a_link_is_searched_like_any_other():
    put(".", {"in/a.adx": song(1), "away/big.zip": zipped({"b.adx": song(2), "notes.txt": b""})})
    Path("in/link").symlink_to(Path("away").absolute())
    Path("in/gone.adx").symlink_to(Path("later.adx").absolute())
    assert aodix.rescue("in", "out", limits=aodix.Limits(unpacked_mib=0.01)).tally.unsearched == 2
    put(".", {"later.adx": song(3)})
    assert not aodix.rescue("in", "out").whole_tally.troubles and len(tree("out/gone")) > 1
