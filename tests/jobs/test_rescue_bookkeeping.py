"""When a rescue renders and samples anew, and what it keeps. Both are make-believe here, and so take no time."""

import os
from pathlib import Path
from types import SimpleNamespace

import pytest

import aodix
from aodix.audio.sampling import song as sampling
from aodix.files import atomic
from aodix.jobs.rescue import audio, collection
from aodix.jobs.rescue.ledger import read_ledger
from tests.helpers.songs import note, plugin, put, stereo, text_of, tree

FOLDER = Path("out/song")


@pytest.fixture
def studio(run, monkeypatch):
    """`plays` has the plugin file of each slot that can be played, and `work` lists what was rendered or sampled."""
    instances, events = [plugin(0), plugin(1)], [note(instance=slot) for slot in (0, 1)]
    wires = stereo(0, "output") + stereo(1, "output")
    aodix.Project(version=4203, instances=instances, events=events, wires=wires).save("song.adx")
    put("vst", {"Plug0.dll": b"", "Plug1.dll": b""})
    plays = {slot: Path(f"vst/Plug{slot}.dll").absolute() for slot in (0, 1)}
    studio = SimpleNamespace(plays=plays, work=[], awaits_runtime=False, wave="a.wav", name="Plug")

    def render_song(song, target, library):
        studio.work.append("render")
        target.progress(1, 2)
        stems = {slot: target.stems / f"0{slot} {studio.name} {slot}.wav" for slot in (0, 1)}
        put(".", dict.fromkeys([target.destination, *stems.values()], b"take %d" % len(studio.work)))
        done = aodix.Rendered(b"", "", aodix.Report(warnings=["too loud"]), stems=stems, frames=9)
        done.plugin_files, done.stem_channels = dict(studio.plays), dict.fromkeys(stems, 2)
        done.plugin_ids, done.awaits_runtime = (
            {plugin(s).unique_id for s in studio.plays},
            studio.awaits_runtime,
        )
        return done

    def sample_instruments(project, timeline, library, sound, report, only, progress, shelf):
        studio.work.append("sample")
        report.warn("too quiet")
        for slot in only:
            names = f"{slot}.sf2", f"{slot}.sfz", f"{slot}/{studio.wave}"
            yield (
                aodix.SampledInstrument(slot, "", *names[:2], 0, 0),
                dict.fromkeys(names, studio.wave.encode()),
            )

    def rescue(**options):
        """The result, with the `work` that it took."""
        before, usual = len(studio.work), {"plugins": "vst", "audio": True, "stand_ins": False}
        (song,) = aodix.rescue("song.adx", "out", **usual | options).songs
        assert not song.problems
        song.work = studio.work[before:]
        return song

    monkeypatch.setattr(audio, "render_song", render_song)
    monkeypatch.setattr(sampling, "sample_instruments", sample_instruments)
    studio.rescue = rescue
    return studio


@pytest.mark.parametrize(
    ("options", "work", "skipped"),
    [
        ({}, [], True),
        ({"instrument": {}}, [], True),
        ({"tracks": "track"}, [], False),
        ({"sampling": False}, [], False),
        ({"rate": 8000, "sampling": False}, ["render"], False),
        ({"instrument": {0: "flute"}}, [], False),
        ({"rate": 8000, "audio": False}, [], False),
    ],
    ids=str,
)
def test_only_what_an_option_bears_on_is_made_again(studio, options, work, skipped):
    assert studio.rescue().work == ["render", "sample"]
    again = studio.rescue(**options)
    assert (again.work, again.skipped) == (work, skipped)
    assert {"song.wav", "stems/00 Plug 0.wav", "instruments/0/a.wav"} <= set(tree(FOLDER))


def test_sampling_matters_only_with_audio(studio):
    studio.rescue(audio=False)
    assert studio.rescue(audio=False, sampling=False).skipped


@pytest.mark.parametrize(
    ("deleted", "work"), [("stems/00 Plug 0.wav", ["render"]), ("instruments/1/a.wav", ["sample"])]
)
def test_what_was_deleted_is_made_again(studio, deleted, work):
    studio.rescue()
    (FOLDER / deleted).unlink()
    assert studio.rescue().work == work and (FOLDER / deleted).exists()


@pytest.mark.parametrize(
    ("renamed", "with_audio", "matters"), [(False, True, False), (True, True, True), (True, False, False)]
)
def test_a_new_plugin_matters_only_where_one_played_under_another_name(studio, renamed, with_audio, matters):
    if renamed:
        studio.plays[1] = Path("vst/Other.dll").absolute()
    studio.rescue()
    studio.rescue(audio=with_audio)
    put("vst", {"New.dll": b""})
    again = studio.rescue(audio=with_audio)
    assert (again.skipped, again.work[:1]) == ((False, ["render"]) if matters else (True, []))


def test_while_a_plugin_is_missing_any_new_file_may_be_it(studio):
    Path("vst/Plug1.dll").unlink()
    studio.rescue(audio=False)
    put("vst", {"New.dll": b""})
    assert not studio.rescue(audio=False).skipped


def test_a_plugin_that_lacks_a_library_is_tried_at_every_run(studio):
    studio.awaits_runtime = True
    assert [studio.rescue(sampling=False).work for _ in range(2)] == [["render"]] * 2


def test_truer_audio_is_kept_until_the_user_deletes_it(studio):
    studio.rescue(sampling=False)
    del studio.plays[1]
    assert "earlier rescue are kept" in studio.rescue(sampling=False, rate=8000).warnings[0]
    put("vst", {"New.dll": b""})
    assert studio.rescue(sampling=False, rate=8000).work and (FOLDER / "song.wav").read_bytes() == b"take 1"
    for path in FOLDER.rglob("*.wav"):
        path.unlink()
    studio.rescue(sampling=False, rate=8000)
    assert (FOLDER / "song.wav").read_bytes() == b"take 4"


def test_the_exports_use_what_is_left_of_the_audio(studio):
    studio.rescue(sampling=False)
    (FOLDER / "song.wav").unlink()
    studio.rescue(audio=False)
    assert [name in (FOLDER / "song.rpp").read_text() for name in ("song.wav", "00 Plug 0.wav")] == [
        False,
        True,
    ]


def test_audio_that_was_half_replaced_is_not_used(studio, monkeypatch):
    def stop_at_the_stems(path, content, replace_file=atomic.replace_file):
        if path.parent.name == "stems":
            raise KeyboardInterrupt
        replace_file(path, content)

    studio.rescue(sampling=False)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(atomic, "replace_file", stop_at_the_stems)
        studio.rescue(rate=8000)
    studio.rescue(audio=False)
    assert ".wav" not in (FOLDER / "song.rpp").read_text()


def test_new_samples_replace_the_old_except_those_of_an_instrument_that_was_changed(studio):
    studio.rescue()
    put(FOLDER, {"instruments/0.sfz": b"mine"})
    studio.wave = "b.wav"
    assert studio.rescue(rate=8000).kept == [FOLDER / "instruments/0.sfz"]
    assert [(FOLDER / f"instruments/{slot}.sf2").read_text() for slot in (0, 1)] == ["a.wav", "b.wav"]
    (FOLDER / "instruments/0.sfz").unlink()
    studio.rescue(rate=8500)
    assert tree(FOLDER / "instruments") == ["0.sf2", "0.sfz", "0/b.wav", "1.sf2", "1.sfz", "1/b.wav"]
    put(FOLDER, {"instruments/1.sfz": b"mine"})
    studio.rescue(rate=9000)
    assert [each.slot for each in read_ledger(FOLDER).sampling.instruments] == [0, 1]


@pytest.mark.parametrize("users", [None, "song.rpp", "my mix.rpp"])
def test_stems_that_no_longer_belong_stay_while_a_project_of_the_user_may_play_them(studio, users):
    studio.rescue(sampling=False)
    put(FOLDER, {users: b"mine"} if users else {})
    studio.name = "Renamed"
    studio.rescue(sampling=False, rate=8000)
    assert [name[3:7] for name in tree(FOLDER / "stems")] == ["Plug", "Rena"][not users :] * 2


def test_the_audio_is_told_of_only_in_a_run_that_asks_for_it(studio):
    steps = []
    first, later = studio.rescue(on_step=lambda *step: steps.append(step)), studio.rescue(audio=False)
    assert (first.warnings, later.warnings, steps) == (
        ["too loud", "too quiet"],
        [],
        [("Reading the songs", 1, 1), ("Rendering song", 1, 2)],
    )
    assert ["in the audio" in each.summary for each in (first, later)] == [True, False]


def test_a_plugin_that_played_is_found_whatever_its_file_is_called(studio):
    for slot in (0, 1):
        Path(f"vst/Plug{slot}.dll").rename(f"vst/{slot}.dll")
    del studio.plays[1]
    song = aodix.load("song.adx")
    song.events.append(aodix.MidiMessage(status=0x90, data1=1, data2=1))
    Path("song.adx").write_bytes(song.to_bytes())
    page = text_of(studio.rescue(sampling=False).page)
    assert [each.found for each in read_ledger(FOLDER).card.plugins] == [True, False]
    assert [f"Plug{slot}.dll of" in page for slot in (0, 1)] == [False, True] and "hanging" in page


def test_a_file_that_was_changed_after_the_rescue_is_named_though_the_song_is_skipped(studio):
    studio.rescue(audio=False)
    put(FOLDER, {"song.mid": b"mine"})
    os.utime(FOLDER / "song.mid", (2**32, 2**32))
    again = studio.rescue(audio=False)
    assert again.skipped and again.kept == [FOLDER / "song.mid"]


def test_a_session_that_ardour_has_saved_is_left_whole(studio):
    studio.rescue(audio=False)
    put(FOLDER, {"Ardour/take 2.ardour": b"<Session><ProgramVersion"})
    assert studio.rescue().kept == [FOLDER / "Ardour/song.ardour"] and not list(
        FOLDER.glob("Ardour/**/*.wav")
    )


def test_an_unused_pattern_comes_back_with_its_muted_tracks(run):
    song = aodix.Project(events=[note(), note(pattern=7)])
    song.pattern(7).track(0).muted = True
    aodix.rescue(song.to_bytes(), "out")
    assert (FOLDER / "patterns/07.mid").read_bytes() == aodix.convert(
        song, to="mid", pattern=7, include_muted=True
    ).data


def test_repairs_for_enhanced_do_not_hide_what_was_wrong(run):
    aodix.rescue(aodix.Project(instances=[plugin(0, path="")]).to_bytes(), "out")
    assert "is wiped" in text_of(FOLDER / "index.html")


def test_the_index_names_a_file_that_failed_and_drops_a_song_whose_page_is_gone(run):
    put("in", {"a.adx": aodix.Project().to_bytes(), "b.adx": b"junk"})
    done = aodix.rescue("in", "out", jobs=0)
    assert (
        "b.adx: this is not" in text_of(done.index)
        and "a.adx" in text_of(done.index)
        and not done.index_problem
    )
    done.songs[0].page.unlink()
    assert "a.adx" not in text_of(aodix.rescue("in/b.adx", "out").index)


@pytest.mark.parametrize(("with_audio", "processes"), [(False, 5), (True, 1)])
def test_songs_with_audio_are_rescued_one_at_a_time(studio, monkeypatch, with_audio, processes):
    def in_parallel(work, inputs, outputs, jobs, files_per_worker):
        assert jobs == processes
        yield from map(work, inputs, outputs)

    monkeypatch.setattr(collection, "in_parallel", in_parallel)
    assert studio.rescue(audio=with_audio, jobs=5).page


def test_an_output_that_is_now_the_input_is_not_replaced(run):
    aodix.convert(aodix.Project(events=[note()]), "song.mid")  # its rescue has the very same MIDI file
    aodix.rescue("song.mid", "out")
    (again,) = aodix.rescue(FOLDER / "song.mid", "out", instruments="gm").songs
    assert again.kept == [FOLDER / "song.mid"] and again.kept[0].read_bytes() == Path("song.mid").read_bytes()
