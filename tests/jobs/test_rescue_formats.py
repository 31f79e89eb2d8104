"""A rescue's audio for hundreds of songs: its formats, its room on the disk, and the work that versions share."""

import os
import shutil
import zipfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import rpp
import soundfile

import aodix
from tests.helpers.plugins import chain, solo
from tests.helpers.songs import MODULE, note, plugin, put, stereo, text_of, tree, tune
from tests.helpers.sound import samples

pytestmark = pytest.mark.usefixtures("run")


def band(count=12, **more):
    usual = {"events": tune(1, count), "instances": [plugin(0, "Flute")], "wires": stereo(0, "output")}
    return aodix.Project(**usual | more)


def rescue(source="in", **options):
    """The result, with the songs that were `rendered`."""
    steps = []
    usual = {"audio": True, "rate": 22_050, "tail": 0.1, "on_step": lambda step, *_: steps.append(step)}
    done = aodix.rescue(source, "out", **usual | options)
    assert not done.has_failures
    done.rendered = [step.split()[1] for step in dict.fromkeys(steps) if step.startswith("Rendering")]
    return done


def audio_in(folder):
    return [
        name
        for name in tree(folder)
        if name.endswith((".wav", ".flac", ".mp3", ".ogg")) and "Ardour" not in name
    ]


def test_loud_flac_is_stored_turned_down_and_the_exports_make_that_up(plugin_folder):
    song = chain()
    song.events = [note(0, 96, key, velocity=127) for key in range(60, 72)]
    song.save("a.adx")
    true = aodix.render(song, "true.wav", plugins=plugin_folder, stems="true", rate=22_050, tail=0.1)
    assert true.peak > 1.5
    done = rescue("a.adx", plugins=plugin_folder, audio_format="flac", sampling=False)
    assert not done.songs[0].warnings and "the stems are stored at -" in text_of("out/a/index.html")
    tracks = {
        track.find(".//FILE")[1]: float(track.find("VOLPAN")[1])
        * float((track.find("ITEM").find("VOLPAN") or [0, 1])[1])
        for track in rpp.loads(Path("out/a/a.rpp").read_text("utf-8")).findall("TRACK")
        if track.find(".//FILE")
    }
    for name in ("a.flac", "stems/01 Gain.flac"):
        assert samples(f"out/a/{name}") * tracks[name] == pytest.approx(samples("true.wav"), abs=0.001)
    assert sum(name.endswith(".flac") for name in zipfile.ZipFile("out/a/a.dawproject").namelist()) == 2
    assert not list(Path("out").rglob("*.wav")) and soundfile.info("out/a/a.flac").subtype == "PCM_16"


@pytest.mark.parametrize("kind", ["mp3", "ogg"])
def test_audio_to_listen_to_stays_out_of_the_exports_and_replaces_nothing_better(kind):
    put("in", {"a.adx": band().to_bytes()})
    rescue(audio_format=kind)
    assert audio_in("out/a") == [f"a.{kind}", f"stems/00 Flute.{kind}"]
    assert not any(
        kind in name for name in [*tree("out/a/Ardour"), *zipfile.ZipFile("out/a/a.dawproject").namelist()]
    )
    assert kind not in Path("out/a/a.rpp").read_text("utf-8") and f"a/a.{kind}" in Path(
        "out/index.html"
    ).read_text("utf-8")
    rescue()
    assert not rescue(audio_format=kind, stems=False).rendered
    assert len(audio_in("out/a")) == 4 and "00 Flute.wav" in Path("out/a/a.rpp").read_text("utf-8")


def test_stems_are_added_later_and_never_taken_away():
    put("in", {"a.adx": band().to_bytes()})
    rescue(stems=False)
    assert audio_in("out/a") == ["a.wav"]
    assert rescue().rendered == ["a"] and not rescue(stems=False).rendered
    rescue(stems=False, audio_format="flac")
    assert audio_in("out/a") == ["a.flac", "stems/00 Flute.flac"] and not list(Path("out").rglob("*.wav"))


def test_only_the_newest_version_gets_audio_also_among_those_of_earlier_runs():
    put(
        "in", {f"{name}.adx": band(count).to_bytes() for name, count in (("v9", 20), ("v10", 21), ("v2", 22))}
    )
    put("in", {"other.adx": band(events=tune(2, 12)).to_bytes()})
    for path in Path("in").iterdir():
        os.utime(path, (1e9, 1e9))
    assert rescue(newest_only=True, stems=False).rendered == ["other", "v10"]
    put("disc", {"older.adx": band(19).to_bytes()})
    os.utime("disc/older.adx", (9e8, 9e8))
    assert not rescue("disc", newest_only=True).rendered
    assert audio_in("out") == ["other/other.wav", "v10/v10.wav"]


@pytest.mark.parametrize("kind", ["wav", "flac", "mp3", "ogg"])
def test_equal_music_is_rendered_once_and_each_mix_has_its_own_title(kind):
    alike = band(comment="saved again", instances=[plugin(0, "Flute", x=50)])
    alike.events += tune(3, pattern=7)
    put("in", {"a.adx": band().to_bytes(), "b.adx": alike.to_bytes()})
    done = rescue(audio_format=kind)
    assert done.rendered == ["a"]
    assert [soundfile.SoundFile(f"out/{name}/{name}.{kind}").title for name in "ab"] == ["a", "b"]
    first, second = (samples(f"out/{name}/{name}.{kind}") for name in "ab")
    assert first.any() and np.allclose(first, second, atol=0.03 if kind == "ogg" else 0)
    said = ["events of unused patterns (60)" in each.summary for each in done.songs]
    assert said == [False, True] and all(
        "instruments with stand-ins (1)" in each.summary for each in done.songs
    )
    assert audio_in("out/b") == [f"b.{kind}", f"stems/00 Flute.{kind}"]
    put("in", {"c.adx": band(name="Later").to_bytes()})
    assert not rescue(audio_format=kind).rendered and Path(f"out/c/c.{kind}").exists()


def test_versions_share_the_files_of_equal_samples_and_fonts(plugin_folder):
    put("in", {f"{count}.adx": solo("Tone", [60, 64] * count).to_bytes() for count in (2, 3)})
    rescue(plugins=plugin_folder, stems=False)
    fonts = list(Path("out").rglob("*.sf2"))
    assert len(fonts) == 4 and len({path.stat().st_ino for path in fonts}) == len(
        {path.read_bytes() for path in fonts}
    )
    assert all(path.stat().st_nlink == 1 for path in Path("out").rglob("*.adx"))


def test_a_bad_soundfont_is_one_error_before_any_song():
    put(".", {"in/a.adx": band().to_bytes(), "bad.sf2": b"junk"})
    with pytest.raises(aodix.FormatError, match=r"bad\.sf2"):
        rescue(soundfont="bad.sf2")
    assert not Path("out").exists()


def test_whatever_is_heard_makes_a_render_of_its_own():
    named = band()
    named.instances[0].name, named.pattern(0).track(0).name = "x", "Oboe"
    others = {
        "note": band(events=[*tune(1, 11), tune(1, 12)[-1].model_copy(update={"velocity": 9})]),
        "tempo": band(tempo=121),
        "level": band(wires=stereo(0, "output", 0.5)),
        "state": band(instances=[plugin(0, "Flute", state=aodix.ChunkState(data=b"\xff"))]),
        "unnamed": band(instances=[plugin(0, "x")]),
        "track": named,
    }
    put("in", {f"{name}.adx": song.to_bytes() for name, song in (others | {"a": band()}).items()})
    assert sorted(rescue(stems=False).rendered) == sorted(["a", *others])


def test_audio_that_the_user_has_changed_is_not_passed_on():
    put("in", {"a.adx": band().to_bytes()})
    rescue()
    put(".", {"out/a/stems/00 Flute.wav": b"edited", "in/b.adx": band(comment="again").to_bytes()})
    assert rescue().rendered == ["b"]


def test_another_stand_in_is_rendered_or_else_said_to_be_missing():
    put("in", {"a.adx": band().to_bytes()})
    rescue(stems=False)
    (song,) = rescue(audio=False, instrument={"Flute": "oboe"}).songs
    assert song.warnings == ["a.wav has other stand-ins than you have chosen; rescue again with that audio"]
    done = rescue(stems=False)
    assert done.rendered == ["a"] and "Oboe" in text_of("out/a/index.html")
    assert "stand-ins" not in " ".join(done.songs[0].warnings)


def test_the_estimate_is_near_what_is_written_and_leaves_out_what_is_done(run):
    put("in", {f"{seed}.adx": band(events=tune(seed, 60)).to_bytes() for seed in (1, 2)})
    said = []
    done = rescue(on_estimate=said.append, rate=44_100)
    files = {path.stat().st_ino: path.stat().st_size for path in Path("out").rglob("*") if path.is_file()}
    assert said == [done.space] and done.space.least <= sum(files.values()) == pytest.approx(
        done.space.likely, rel=0.1
    )
    assert rescue(rate=44_100).space.likely == 0 and aodix.rescue("in", "out").space is None
    assert run("aodix", "rescue", "in/1.adx", "-o", "new", "--audio", "--no-stems").err.startswith(
        "this rescue needs about"
    )


def test_what_cannot_fit_is_refused_before_anything_is_written(monkeypatch):
    put("in", {"a.adx": band(60).to_bytes()})
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=7_000_000))
    with pytest.raises(
        aodix.FileError, match=r"out: this rescue needs about \d\d MB, but only 7 MB are free.*--no-stems"
    ):
        rescue(instrument={"Flute": "oboe"})
    assert [name for name in tree("out") if not name.endswith(".lock")] == []
    assert str(rescue(audio_format="mp3", stems=False).space).endswith("7 MB are free, so it may not fit")


def test_outdated_audio_of_the_other_kind_is_named_with_the_way_to_make_it(run):
    put("in", {"a.adx": band().to_bytes()})
    rescue(audio_format="flac", stems=False)
    rescue(audio_format="mp3", stems=False, instrument={"Flute": "oboe"})
    page = text_of("out/a/index.html")
    assert (
        "a.flac has other stand-ins than you have chosen; rescue again with --audio --audio-format flac"
        in page
    )


def test_a_plugin_that_is_found_but_crashes_is_named_on_both_pages(plugin_folder):
    put("in", {"a.adx": chain("Crash").to_bytes()})
    rescue(plugins=plugin_folder, sampling=False, stems=False, rate=44_100)
    assert "1 plugin found, but not heard" in text_of("out/index.html") and "did not play" in text_of(
        "out/index.html"
    )
    assert "(this counts CRASH, found but not heard" in text_of("out/a/index.html")
    assert "warning 01 Crash: its plugin crashed" in text_of("out/a/index.html")


def test_a_stopped_rescue_lists_what_is_still_to_do_apart_from_failures():
    def stop(song):
        raise KeyboardInterrupt

    put("in", {f"{seed}.adx": band(events=tune(seed)).to_bytes() for seed in range(3)})
    with pytest.raises(KeyboardInterrupt):
        aodix.rescue("in", "out", on_song=stop)
    assert "2 files still to do" in text_of("out/index.html") and "failed" not in text_of("out/index.html")


def test_a_modules_parts_get_stand_ins_by_their_instruments_names():
    aodix.rescue(MODULE, "out")
    assert (
        'drums on channel 10, from its name "hat"'
        in text_of(f"out/{MODULE.stem}/index.html").split("in a DAW")[-1]
    )


def duet(second_count):
    return band(
        events=tune(1, 12) + [note(96 * n, 48, 40, instance=1) for n in range(second_count)],
        instances=[plugin(0, "Flute"), plugin(1, "Bass")],
        wires=stereo(0, "output") + stereo(1, "output"),
    )


@pytest.mark.parametrize("kind", ["flac", "mp3"])
def test_versions_that_differ_in_one_part_encode_the_other_once_and_get_the_same_files(kind, monkeypatch):
    from aodix.audio.audio_files import AudioFile

    Path("probe").touch()
    try:
        os.link("probe", "link")
    except OSError:
        pytest.skip("this disk has no hard links")
    put("in", {"a.adx": duet(2).to_bytes(), "b.adx": duet(3).to_bytes()})
    aodix.rescue("in/b.adx", "alone", audio=True, rate=22_050, tail=0.1, audio_format=kind)
    encoded, write_spool = [], AudioFile.write_spool
    monkeypatch.setattr(AudioFile, "write_spool", lambda file: (encoded.append(file), write_spool(file)))
    rescue(audio_format=kind)
    assert len(encoded) == 5  # two mixes, two basses and one flute
    for name in audio_in("alone/b"):
        assert Path("out/b", name).read_bytes() == Path("alone/b", name).read_bytes()


def test_a_stem_that_is_edited_during_the_rescue_is_not_given_to_another_version():
    def edit_flute(song):
        if song.folder.name == "a":
            with (song.folder / "stems/00 Flute.flac").open("r+b") as stem:
                stem.write(b"edited")

    put("in", {"a.adx": duet(2).to_bytes(), "b.adx": duet(3).to_bytes()})
    rescue(audio_format="flac", on_song=edit_flute)
    assert Path("out/a/stems/00 Flute.flac").read_bytes().startswith(b"edited")
    assert samples("out/b/stems/00 Flute.flac").any()
