"""A rescue that is run again: after it finished, after it was stopped, and in a folder of release 1.1.0."""

import errno
import gzip
import os
import shutil
import subprocess
import zipfile
from pathlib import Path

import pytest
import soundfile

import aodix
from aodix.files import atomic
from aodix.jobs.rescue import collection, job
from aodix.jobs.rescue.ledger import read_ledger
from tests.helpers.plugins import chain
from tests.helpers.songs import ROOT, contents, note, put, text_of, tree, zipped


@pytest.fixture
def vst(run, plugin_folder):
    chain().save("song.adx")
    Path("vst").mkdir()
    for name in ("Level.so", "Gain.so"):
        shutil.copy(plugin_folder / name, "vst")
    return Path("vst")


def rescued(source="song.adx", **options):
    (song,) = aodix.rescue(source, "out", **options).songs
    assert not song.problems
    return song


def test_a_finished_song_is_skipped_and_told_of_as_before(vst, monkeypatch, plugin_folder):
    first, written = rescued(plugins=vst, audio=True), contents("out")
    shutil.copy(plugin_folder / "Octave.so", vst)  # no plugin of this song
    monkeypatch.setattr(subprocess, "Popen", None)
    again = rescued(plugins=vst, audio=True)
    assert (first.skipped, again.skipped, contents("out")) == (False, True, written)
    assert (again.summary, again.page, again.reports) == (first.summary, first.page, first.reports)


@pytest.mark.parametrize("change", ["option", "plugin", "release", "deleted", "facts"])
def test_a_song_is_rescued_anew_when_what_it_was_made_from_changes(vst, monkeypatch, change):
    options = {"plugins": vst}
    rescued(**options)
    if change == "option":
        options["tracks"] = "track"
    elif change == "facts":
        options["plugin_facts"] = aodix.PluginFacts(plugins=[aodix.PluginFact(unique_id=1)])
    elif change == "plugin":
        os.utime(vst / "Gain.so", (1, 1))
    elif change == "release":
        monkeypatch.setattr(job, "__version__", "99")
    else:
        Path("out/song/song.rpp").unlink()
    assert not rescued(**options).skipped and Path("out/song/song.rpp").exists()
    assert rescued(**options).skipped


def test_audio_is_not_rendered_again_for_the_sake_of_another_file(vst, monkeypatch):
    rescued(plugins=vst, audio=True)
    Path("out/song/song.mid").unlink()
    monkeypatch.setattr(subprocess, "Popen", None)
    assert not rescued(plugins=vst, audio=True).skipped and Path("out/song/song.mid").exists()


@pytest.mark.parametrize("lacking", ["folder", "one plugin"])
def test_the_true_sound_is_never_replaced_by_stand_ins(vst, lacking):
    rescued(plugins=vst, audio=True)
    audio = {name: data for name, data in contents("out/song").items() if name.endswith(".wav")}
    (vst / "Level.so").unlink()
    song = rescued(plugins=None if lacking == "folder" else vst, audio=True)
    assert audio.items() <= contents("out/song").items() and "earlier rescue are kept" in song.warnings[0]
    assert "stems/00 Level.wav" in Path("out/song/song.rpp").read_text()


@pytest.mark.parametrize("had_audio", [True, False])
def test_a_stem_that_finds_no_room_is_a_failure_that_costs_nothing_and_is_made_good(
    run, vst, monkeypatch, had_audio
):
    def put_in_place(draft, path, real=atomic.put_in_place):
        if path.name == "01 Gain.wav":
            raise OSError(errno.ENOSPC, "No space left on device")
        real(draft, path)

    words = "aodix", "rescue", "song.adx", "-o", "out", "--plugins", vst, "--audio", "--no-sampling"
    if had_audio:
        run(*words, "--rate", 8000)
    before = contents("out/song/stems")
    with monkeypatch.context() as patch:
        patch.setattr(atomic, "put_in_place", put_in_place)
        ran = run(*words)
    assert ran.status == 1 and "Stems: 01 Gain: cannot be written: No space" in ran.err
    assert contents("out/song/stems") == before if had_audio else tree("out/song/stems") == ["00 Level.wav"]
    assert run(*words).status == 0 and "failed" not in text_of("out/index.html")
    assert [soundfile.info(path).samplerate for path in Path("out/song/stems").iterdir()] == [44_100] * 2


def test_stand_ins_give_way_to_a_plugin_that_turns_up_under_another_name(vst):
    level = (vst / "Level.so").rename("Level.so")
    assert "stand-ins" in rescued(plugins=vst, audio=True).summary
    level.rename(vst / "renamed.so")
    assert rescued(plugins=vst, audio=True).summary.endswith("nothing left out")
    assert Path("out/song/song.wav").read_bytes() == aodix.render("song.adx", plugins=vst).data


def test_audio_of_other_tracks_stays_but_is_not_put_into_the_exports(vst):
    rescued(plugins=vst, audio=True)
    song = rescued(plugins=vst, include_muted=True)
    assert Path("out/song/song.wav").exists() and ".wav" not in Path("out/song/song.rpp").read_text()
    assert "do not use it" in song.warnings[0]


def test_an_edited_song_gets_a_folder_of_its_own_without_the_old_audio(vst):
    rescued(plugins=vst, audio=True)
    first, edited = contents("out/song"), chain()
    edited.events.append(note(5000))
    Path("song.adx").write_bytes(edited.to_bytes())
    assert rescued().folder == Path("out/song 2") and contents("out/song") == first
    assert not any(name.endswith(".wav") for name in tree("out/song 2"))


def test_outputs_that_no_longer_belong_go_unless_they_were_changed(run, sample):
    sample.save("song.adx")
    rescued(pattern=1)
    ours, *others = tree("out/song/patterns")
    Path("out/song/patterns", ours).write_text("mine")
    rescued()
    assert others and tree("out/song/patterns") == [ours]


def test_equal_content_is_one_song_whatever_its_name_packing_or_run(run):
    data = chain().to_bytes()
    put("in", {"FILE1.CHK": data, "a/tune.adx": data, "b.zip": zipped({"t.adxl": gzip.compress(data)})})
    ran = run("aodix", "rescue", "in", "-o", "out")
    assert "rescued 3 of 3 files, which hold 1 different song" in ran.err
    Path("out/a/tune").rename("out/My best song")
    put(".", {"later.adx": data})
    assert rescued("later.adx").folder == Path("out/My best song")
    assert sum(name.endswith("tune.mid") for name in tree("out")) == 1
    assert all(
        name in text_of("out/index.html") for name in ("FILE1.CHK", "a/tune.adx", "b/t.adxl", "later.adx")
    )


def test_a_rescue_does_not_rescue_its_own_projects_until_the_user_has_worked_on_them(run):
    chain().save("song.adx")
    for _ in range(2):
        assert len(aodix.rescue(".", "out").songs) == 1
    Path("out/song/song (Enhanced).adx").write_bytes(chain("Nan").to_bytes())
    assert len(aodix.rescue(".", "out").songs) == 2
    with pytest.raises(aodix.FileError, match="the folder of one rescued song"):
        aodix.rescue("song.adx", "out/song")


def test_ctrl_c_leaves_an_index_of_what_is_done(run):
    put("in", {f"{name}.adx": chain(name).to_bytes() for name in ("Gain", "Nan", "Hang")})

    def stop(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        aodix.rescue("in", "out", progress=stop)
    assert "Gain.adx" in text_of("out/index.html") and "2 files to go" in text_of("out/index.html")
    assert [song.skipped for song in aodix.rescue("in", "out").songs] == [True, False, False]
    assert "to go" not in text_of("out/index.html")


def test_a_failed_index_does_not_hide_the_songs(run, monkeypatch):
    def full(*arguments, **more):
        raise OSError(errno.ENOSPC, "No space left on device")

    chain().save("song.adx")
    monkeypatch.setattr(collection, "export_index", full)
    ran = run("aodix", "rescue", "song.adx", "-o", "out")
    assert ran.status == 1 and "4 notes" in ran.err and "rescued 1 of 1" in ran.err
    assert "the index could not be written" in ran.err and "open " not in ran.err


def test_scratch_of_a_killed_run_is_cleared(vst):
    rescued()
    whole = tree("out")
    left = [atomic.scratch_in(Path(folder)) for folder in ("out", "out/song", "out/song/presets")]
    put(".", dict.fromkeys([*left, atomic.scratch_in(Path("out/song")) / "mix.wav"], b"half"))
    rescued()
    assert tree("out") == whole


def test_damage_and_closed_archives_show_on_the_console_and_in_the_index(run, sample):
    put("in", {"cut.adx": sample.to_bytes()[:-1000], "more.7z": b""})
    for _ in range(2):
        ran = run("aodix", "rescue", "in", "-o", "out")
        assert ran.status == 0 and "1 damaged; 1 place could not be searched" in ran.err
        for said in (ran.err, text_of("out/index.html")):
            assert "2 plugins lost" in said and "more.7z: could not be searched" in said


def test_a_chosen_sound_changes_only_the_midi_to_listen_to(run):
    chain().save("song.adx")
    rescued()
    before = contents("out/song")
    rescued(instrument={"00": "flute"})
    after = contents("out/song")
    assert after["song.mid"] == before["song.mid"]
    assert after["song (General MIDI).mid"] != before["song (General MIDI).mid"]


class TestFolderOfRelease110:
    """`rescue --plugins --audio` of that release wrote it, from `old.adxl`."""

    @pytest.fixture(autouse=True)
    def unpack(self, vst):
        zipfile.ZipFile(ROOT / "tests/stored/rescue-folder-1.zip").extractall()

    def test_it_is_carried_on_in_place_and_keeps_its_audio_and_the_users_work(self):
        put("out/old", {"old.rpp": b"mine"})
        before = contents("out/old")
        song = rescued("old.adxl", audio=True)
        after = contents("out/old")
        assert (song.folder, song.kept) == (Path("out/old"), [Path("out/old/old.rpp")])
        assert all(after[name] == data for name, data in before.items() if name.endswith((".wav", ".rpp")))
        assert after["index.html"] != before["index.html"] and b'href="old.wav"' in after["index.html"]
        assert read_ledger(song.folder).schema_version == 3 and rescued("old.adxl", audio=True).skipped

    def test_its_audio_is_renewed_when_all_the_plugins_play(self, vst):
        assert not rescued("old.adxl", plugins=vst, audio=True, rate=48_000).warnings
        assert read_ledger(Path("out/old")).audio.mix.rate == 48_000

    def test_it_stays_in_the_index_and_no_other_song_takes_it(self):
        Path("song.adx").rename("old.adx")
        assert rescued("old.adx").folder == Path("out/old 2") and "old.adxl" in text_of("out/index.html")

    def test_what_an_earlier_song_left_in_it_is_never_removed(self):
        assert Path("out/old/patterns/07.mid").exists()
        for tracks in ("instance", "track"):
            rescued("old.adxl", tracks=tracks)
        assert Path("out/old/patterns/07.mid").exists() and not read_ledger(Path("out/old")).inherited
