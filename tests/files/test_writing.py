"""The one decision about every write, and the names that are planned before it."""

import io
import os
import re
from pathlib import Path

import pytest

import aodix
from aodix.files import names
from aodix.files.inputs import Input, mirror
from aodix.files.journal import Journal, digest
from aodix.files.writing import IfTaken, Writer
from tests.helpers.disk import NOT_UTF_8, names_held
from tests.helpers.songs import CHIME, ROOT, SAMPLE, posix_only, put, tree

SONG = aodix.Project(name="Only copy").to_bytes()


@pytest.mark.parametrize(
    ("there", "if_taken", "force", "outcome"),
    [
        (b"mine", IfTaken.REPLACE, False, "written"),
        (b"mine", IfTaken.REFUSE, False, "refused"),
        (b"mine", IfTaken.KEEP, False, "kept"),
        (b"mine", IfTaken.REFUSE, True, "written"),
        (b"mine", IfTaken.KEEP, True, "written"),
        (b"new", IfTaken.REFUSE, False, "written"),
        (SONG, IfTaken.REPLACE, False, "backed up"),
        (SONG, IfTaken.KEEP, True, "backed up"),
        (SONG, IfTaken.KEEP, False, "kept"),
    ],
    ids=lambda value: "song" if value is SONG else None,
)
@pytest.mark.parametrize("streamed", [False, True])
def test_what_a_write_does_with_what_is_there(tmp_path, there, if_taken, force, outcome, streamed):
    path, writer = tmp_path / "out.adx", Writer(force=force)
    path.write_bytes(there)
    try:
        if streamed and there != b"new":
            with writer.seekable_file(path, if_taken) as draft:
                draft.write_bytes(b"new")
        else:
            writer.write(path, b"new", if_taken)
    except aodix.FileError:
        assert outcome == "refused"
    expected = {"written": [b"new"], "backed up": [b"new", there]}.get(outcome, [there])
    assert [(tmp_path / name).read_bytes() for name in tree(tmp_path)] == expected
    assert writer.kept == ([path] if outcome == "kept" else [])
    assert bool(writer.report.changes) == (outcome == "backed up")


@pytest.mark.parametrize("if_taken", [IfTaken.REPLACE, IfTaken.REFUSE])
def test_not_even_force_replaces_an_input(tmp_path, if_taken):
    (path := tmp_path / "in.mid").write_bytes(b"input")
    writer = Writer([None, b"bytes", str(path)], force=True)
    with pytest.raises(aodix.FileError, match="this is an input"):
        writer.write(tmp_path / "." / "in.mid", b"new", if_taken)
    assert not writer.write(path, b"new", IfTaken.KEEP) and path.read_bytes() == b"input"


def test_saving_over_another_song_keeps_it_and_the_same_song_needs_no_backup(run, sample):
    for save in (sample.save, aodix.convert(sample, to="adx").save):
        Path("song.adx").write_bytes(SONG)
        save("song.adx")
        save("song.adx")
    sample.save("song.adx", compress=True)
    assert (
        tree() == ["song.adx", "song.adx.2.bak", "song.adx.bak"] and Path("song.adx.bak").read_bytes() == SONG
    )


def test_an_export_never_goes_under_another_formats_name(run, sample):
    Path("song.adx").write_bytes(SONG)
    for export, name in ((aodix.export_midi(sample), "song.adx"), (aodix.convert(CHIME, to="wav"), "a.flac")):
        with pytest.raises(aodix.FileError, match="does not go under this name"):
            export.save(name)
    aodix.export_midi(sample).save("song.anything")
    aodix.convert(sample, to="adxl").save("packed.adx")
    assert tree() == ["packed.adx", "song.adx", "song.anything"] and Path("song.adx").read_bytes() == SONG


def test_streamed_audio_is_saved_whole_or_not_at_all(run):
    export = aodix.convert(CHIME, "a.wav")
    whole, copy = Path("a.wav").read_bytes(), io.BytesIO()
    for destination in ("a.wav", "b.wav", copy):
        export.save(destination)
    assert {Path("a.wav").read_bytes(), Path("b.wav").read_bytes(), copy.getvalue()} == {whole}
    Path("a.wav").write_bytes(b"edited")
    for stale in (export, aodix.convert(CHIME, io.BytesIO(), to="wav")):
        with pytest.raises(aodix.FileError, match="render it again"):
            stale.save("b.wav")
    assert Path("b.wav").read_bytes() == whole


def test_a_callers_guard_stops_the_saving_unless_it_is_forced(run, sample):
    def refuse(path):
        raise aodix.FileError("no")

    export = aodix.export_midi(sample)
    export.guard = refuse
    with pytest.raises(aodix.FileError):
        export.save("a.mid")
    export.save("b.mid", force=True)
    assert tree() == ["b.mid"]


@pytest.mark.parametrize(
    ("name", "stem"),
    [
        ("a.b.ADX", "a.b"),
        ("a.adx.gz", "a"),
        ("AHX.my.tune", "my.tune"),
        ("ahx.ahx", "ahx"),
        ("a.adx.bak", "a.adx"),
    ],
)
def test_stems(name, stem):
    assert names.stem(Path(name)) == stem


def test_a_name_is_cut_by_its_bytes_and_keeps_its_ending():
    assert names.fitted("é" * 200, ".mid") == "é" * 125 + ".mid"
    assert names.fitted("ab. cd", ".x", 6) == "ab.x"
    assert names.fitted("short", ".mid") == "short.mid" and names.fitted("x" * 300) == "x" * 255


@posix_only
def test_only_a_name_that_is_not_unicode_is_read_in_a_code_page():
    assert [names.readable(name, "cp1251") for name in ("é", os.fsdecode(b"\xe2"))] == ["é", "в"]


def test_what_is_taken_for_a_folder_after_o(run):
    put(".", {"v1.0/a": b"", "plain": b""})
    words = ["v1.0", "new.d/", "new", "plain", "new.mid"]
    assert list(map(names.names_folder, words)) == [True, True, True, False, False]


def test_an_output_has_a_folder_of_its_own_only_when_asked():
    inputs, out = [Input(Path("in/a .adx"), Path("a .adx"))], Path("out")
    assert mirror(inputs, out, ".x") + mirror(inputs, out, ".x", own_folder=True) == [
        out / "a .x",
        out / "a/a.x",
    ]


def test_names_are_compared_as_the_strictest_disk_would():
    assert len({names.comparison_key(name) for name in ("Café", "CAFE\u0301", "café")}) == 1


@posix_only
@pytest.mark.parametrize("suffix", ["mid", "ardour", "rpp"])
def test_odd_names_stay_apart_and_inside_the_output_folder(run, suffix):
    odd = [
        "...adx",
        "..adx",
        "a.adx",
        "a .adx",
        "A.adx",
        "a?.adx",
        "a*.adx",
        "n" * 251 + ".adx",
        "n" * 250 + "m.adx",
        f"{NOT_UTF_8}.adx",
    ]
    odd = names_held(".", odd)
    put("in", dict.fromkeys(odd, SAMPLE.read_bytes()))
    assert run("aodix", "convert", "in", "--to", suffix, "-o", "deep/out", "--encoding", "cp1251").status == 0
    made = [name for name in tree("deep") if name.endswith(suffix) and "interchange" not in name]
    assert len({name.casefold() for name in made}) == len(odd)
    assert all(name.startswith("out/") and not set(name) & set("?*") for name in made)
    assert any(name.endswith(f"весна.{suffix}") for name in made) == (f"{NOT_UTF_8}.adx" in odd)


@posix_only
@pytest.mark.parametrize("command", ["presets", "repair", "view --no-open", "instance mute @ 00 --in-place"])
def test_our_additions_never_make_a_name_too_long(run, command):
    Path(name := "n" * 250 + ".adxl").write_bytes(SAMPLE.read_bytes())
    words = command.replace("@", name).split() + ([] if "@" in command else [name])
    assert run("aodix", *words).status == 0 and len(os.listdir()) == 2  # noqa: PTH208


class TestJournal:
    @pytest.fixture
    def reopen(self, tmp_path):
        """Gives the journal as a later run finds it: with only what was saved."""
        saved = [{}, {}]

        def reopen(inputs=()):
            files, pending = dict(saved[0]), dict(saved[1])

            def save():
                saved[:] = dict(files), dict(pending)

            return Journal(tmp_path / "out", files, pending, save, inputs)

        return reopen

    def test_a_file_is_known_though_the_run_ended_right_after_writing_it(self, reopen, tmp_path):
        reopen().write({"a/b.txt": b"first"})
        (journal := reopen()).write({"a/b.txt": b"second"})
        assert (journal.kept, (tmp_path / "out/a/b.txt").read_bytes()) == ([], b"second")

    def test_changed_files_and_inputs_are_neither_replaced_nor_removed(self, reopen, tmp_path):
        reopen().write(dict.fromkeys(["changed", "input", "sub/plain"], b"ours"))
        (tmp_path / "out/changed").write_bytes(b"mine")
        journal = reopen([tmp_path / "out/input"])
        journal.write({"changed": b"new", "input": b"new"})
        journal.remove(["changed", "input", "sub/plain"])
        assert journal.kept == sorted(os.listdir(tmp_path / "out")) == ["changed", "input"]  # noqa: PTH208
        assert journal.files == {}

    @posix_only
    def test_links_are_the_users(self, reopen, tmp_path):
        reopen().write({"file": b"ours", "folder/file": b"ours"})
        for name in ("file", "folder"):
            (tmp_path / "out" / name).rename(tmp_path / name)
            (tmp_path / "out" / name).symlink_to(tmp_path / name)
        (journal := reopen()).write({"file": b"new", "folder/file": b"new", "folder/more": b"new"})
        assert len(journal.kept) == 3 and (tmp_path / "out/file").is_symlink()
        assert tree(tmp_path / "folder") == ["file"] and (tmp_path / "folder/file").read_bytes() == b"ours"

    def test_a_path_in_the_record_leads_nowhere_else(self, tmp_path):
        (tmp_path / "out").mkdir()
        (victim := tmp_path / "victim").write_bytes(b"mine")
        forged = dict.fromkeys(["../victim", str(victim)], digest(b"mine"))
        journal = Journal(tmp_path / "out", dict(forged), dict(forged), lambda: None)
        journal.remove(journal.files)
        assert victim.exists()

    @pytest.mark.parametrize("mine", [b"a", b"b", b"mine"])
    def test_a_file_that_was_about_to_be_written_is_ours_only_if_it_was(self, tmp_path, mine):
        put(tmp_path, {"done": b"ours", "not done": mine, "changed": mine})
        pending = dict.fromkeys(["done", "not done"], digest(b"ours"))
        journal = Journal(tmp_path, {"changed": digest(b"ours")}, pending, lambda: None)
        assert list(journal.files) == ["changed", "done"] and journal.is_users("changed")

    def test_a_file_that_is_forgotten_is_the_users(self, reopen):
        (journal := reopen()).write({"a": b"ours"})
        journal.forget(["a"])
        assert journal.is_users("a")


def test_no_other_module_puts_a_file_in_place():
    finishing = re.compile(r"\b(put_in_place|replace_file|copy_file|os\.replace|os\.rename|shutil\.move)\(")
    users = {
        path.name for path in (ROOT / "aodix").rglob("*.py") if finishing.search(path.read_text("utf-8"))
    }
    assert users == {"atomic.py", "writing.py"}
