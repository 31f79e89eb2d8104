"""Audio through real child processes and real plugins."""

import gzip
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import aodix
from aodix.support import extras
from tests.helpers import plugins
from tests.helpers.plugins import chain, instance, studio
from tests.helpers.songs import (
    REAL_PLUGINS,
    SAMPLE,
    corpus,
    corpus_song,
    need,
    note,
    real_plugin,
    stereo,
    tree,
)
from tests.helpers.sound import RATE, heard, samples


@pytest.mark.parametrize("block", [64, 512, 2048])
def test_notes_start_and_end_on_the_samples_of_the_timeline(plugin_folder, block):
    project = chain()
    project.events += [aodix.TempoChange(bpm=120), aodix.TempoChange(time=250, bpm=133.5), note(4000, 7)]
    sound, report = heard(project, plugins=plugin_folder, block=block, tail=0.5)
    timeline = project.timeline()
    edges = [
        round(timeline.seconds_at(t) * RATE) for n in timeline.notes for t in (n.time, n.time + n.length)
    ]
    assert list(np.flatnonzero(np.diff(sound[:, 0], prepend=0))) == edges
    assert list(sound[0]) == [0.25, 0.25]
    assert len(sound) == pytest.approx((timeline.duration_seconds + 0.5) * RATE, abs=1)
    assert not report.warnings and not report.left_out


def test_automation_acts_on_its_sample(plugin_folder):
    project = chain()
    project.events.append(aodix.Automation(time=50, instance=1, parameter=0, value=255))
    sound, _ = heard(project, plugins=plugin_folder)
    at = round(project.timeline().seconds_at(50) * RATE)
    assert list(sound[at - 1 : at + 1, 0]) == [0.25, 0.5]


def test_stems_are_each_instance_and_flac_holds_the_same(run, plugin_folder):
    chain().save("song.adx")
    ran = run("aodix", "render", "song.adx", "--plugins", plugin_folder, "-o", "mix.flac", "--stems", "stems")
    assert ran.status == 0 and "peak -12.0 dB" in ran.err
    assert tree("stems") == ["00 Level.flac", "01 Gain.flac"]
    assert np.allclose(samples("stems/00 Level.flac") / 2, samples("mix.flac"), atol=1e-6)
    assert np.array_equal(samples("stems/01 Gain.flac"), samples("mix.flac"))


def test_a_peak_above_full_scale_is_kept_and_told(plugin_folder):
    project = chain()
    project.instances[1] = instance(1, "Gain", 4)
    sound, report = heard(project, plugins=plugin_folder)
    assert sound.max() == 2 and "above full scale" in report.warnings[0]


@pytest.mark.parametrize(("fault", "said"), [("Crash", "crashed"), ("Hang", "hangs"), ("Nan", "NaN")])
def test_a_failing_effect_is_named_and_bridged(plugin_folder, fault, said):
    sound, report = heard(chain(fault), plugins=plugin_folder, limits=aodix.Limits(plugin_seconds=1))
    (warning,) = report.warnings
    assert f"01 {fault}" in warning and said in warning and "bridged" in warning
    assert np.isfinite(sound).all() and sound[RATE * 3 // 2, 0] == 0.5


def test_what_a_plugin_prints_does_no_harm(plugin_folder):
    assert np.array_equal(*(heard(chain(name), plugins=plugin_folder)[0] for name in ("Chatty", "Gain")))


def test_a_plugin_is_found_by_its_id_and_another_under_its_name_is_not_used(plugin_folder, tmp_path):
    shutil.copy(plugin_folder / "Level.so", tmp_path)
    shutil.copy(plugin_folder / "Octave.so", tmp_path / "Gain.so")
    sound, report = heard(chain(), plugins=tmp_path)
    assert sound.max() == 0.5 and "is another plugin" in report.warnings[0]
    (tmp_path / "deeper").mkdir()
    shutil.copy(plugin_folder / "Gain.so", tmp_path / "deeper" / "renamed.so")
    sound, report = heard(chain(), plugins=tmp_path)
    assert sound.max() == 0.25 and not report.warnings


def test_a_stored_path_is_never_followed(plugin_folder, tmp_path):
    shutil.copy(plugin_folder / "Level.so", tmp_path)
    sound, report = heard(chain(path=str(plugin_folder / "Gain.so")), plugins=tmp_path)
    assert sound.max() == 0.5 and "Gain.so is missing" in report.warnings[0]


def test_without_plugins_a_stand_in_plays_the_right_pitch_and_no_process_starts(run, monkeypatch):
    monkeypatch.setattr(subprocess, "Popen", None)
    project = chain(name="Reverb")
    project.instances[0].name, project.events = "Flute", [note(0, 384, 69)]
    project.save("song.adx")
    ran = run("aodix", "convert", "song.adx", "-o", "song.wav")
    assert "00 Flute: a stand-in plays" in ran.err and "01 Reverb: it is bridged" in ran.err
    assert np.abs(np.fft.rfft(samples("song.wav")[:RATE, 0])).argmax() == pytest.approx(440, abs=3)
    run("aodix", "render", "song.adx", "-o", "silent.wav", "--no-stand-ins")
    assert not samples("silent.wav").any()


def test_the_audio_limit_refuses_before_anything_is_written(run):
    aodix.Project(events=[note(2**30)]).save("song.adx")
    ran = run("aodix", "render", "song.adx")
    assert ran.status == 1 and "--max-audio-minutes" in ran.err and tree() == ["song.adx"]


def test_a_missing_extra_gets_the_line_to_type(run, monkeypatch):
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    ran = run("aodix", "render", SAMPLE, "-o", "a.wav")
    assert ran.status == 1 and "pip install" in ran.err and "[render]" in ran.err


@pytest.mark.skipif(sys.platform != "linux", reason="reads the processes from /proc")
def test_ctrl_c_leaves_no_process_and_no_file(plugin_folder, tmp_path):
    def hosts():
        found = []
        for process in Path("/proc").glob("[0-9]*"):
            try:
                found += [process] * (str(tmp_path) in (process / "maps").read_text())
            except OSError:
                continue
        return found

    folder = shutil.copytree(plugin_folder, tmp_path / "plugins")
    chain("Hang").save(tmp_path / "song.adx")
    before = tree(tmp_path)
    command = [sys.executable, "-m", "aodix", "render", "song.adx", "--plugins", folder, "--stems", "stems"]
    # A test run in the background ignores the signal, and would pass that on.
    process = subprocess.Popen(
        command, cwd=tmp_path, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    while not (hosts() and any(tmp_path.glob("stems/*"))):
        assert process.poll() is None
        time.sleep(0.05)
    process.send_signal(signal.SIGINT)
    assert process.wait() == 130
    assert not hosts() and tree(tmp_path) == before


def test_a_scan_learns_shapes(run, plugin_folder):
    assert run("aodix", "facts", "--scan", plugin_folder, "-o", "facts.json").status == 0
    facts = {each["name"]: each for each in json.loads(Path("facts.json").read_text())["plugins"]}
    assert facts.keys() == set(plugins.NAMES)
    shapes = [[facts[name][key] for key in ("outputs", "parameters", "state")] for name in plugins.NAMES[:3]]
    assert shapes == [[2, 2, "programs"], [2, 1, "chunk"], [0, 0, "none"]]


def test_an_instance_comes_from_a_plugin_file_in_its_default_state(run, plugin_folder):
    chain("Nan").save("song.adx")
    gain, level = plugin_folder / "Gain.so", plugin_folder / "Level.so"
    assert run("aodix", "instance", "replace", "song.adx", "01", "--plugin", gain, "-o", "a.adx").status == 0
    assert heard("a.adx", plugins=plugin_folder)[0].max() == 0.5
    assert run("aodix", "instance", "add", "a.adx", "--plugin", level, "-o", "b.adx").status == 0
    added = aodix.load("b.adx").instances[2]
    assert [(each.name, each.values) for each in added.programs] == [
        ("First", [1, 1]),
        ("Second", [0.25] * 2),
    ]


def test_real_plugins_match_the_bounce_of_aodix():
    real_plugin("MVerb-vst.so")
    bounce = samples(gzip.decompress(corpus("saved/dpf-44100-512.wav.gz").read_bytes()))
    sound, _ = heard(corpus("saved/dpf-4203.adx.gz"), plugins=REAL_PLUGINS, timing="aodix")
    assert sound.shape == bounce.shape and np.abs(sound - bounce).max() < 1e-4 < bounce.max()


def test_the_amsynth_chunk_of_a_corpus_song_is_heard(tmp_path):
    """Selecting its program loads a factory sound, which must not replace the chunk."""
    shutil.copy(real_plugin("amsynth_vst.so"), tmp_path)
    saved = corpus_song("song-harp-4203").instance(96).model_copy(update={"slot": 0, "muted": False})

    def pitch(chunk):
        synth = saved.model_copy(update={"state": aodix.ChunkState(data=chunk)})
        song = aodix.Project(events=[note(0, 384, 57)], instances=[synth], wires=stereo(0, "output"))
        sound, report = heard(song, plugins=tmp_path, stand_ins=False)
        assert not report.left_out
        return np.abs(np.fft.rfft(sound[:RATE, 0]))[20:].argmax() + 20

    raised = re.sub(rb"(osc_mix|osc2_range) \S+", rb"\1 1", saved.state.data)
    assert (pitch(saved.state.data), pitch(raised)) == pytest.approx((220, 440), abs=5)


def test_a_32_bit_windows_plugin_says_what_it_needs(tmp_path):
    need(sys.platform != "win32", "another system than Windows")
    _, report = heard(chain(), plugins=plugins.build(tmp_path, ["Gain"], windows=32), stand_ins=False)
    assert any("32-bit Windows plugin" in each and "--host32" in each for each in report.warnings)


@pytest.mark.slow
def test_32_bit_windows_plugins_give_the_same_samples_under_wine(plugin_folder, tmp_path):
    host32 = need(os.environ.get("AODIX_HOST32"), "a 32-bit Windows Python in AODIX_HOST32; see .ci/wine32")
    plugins.build(tmp_path, ["Level", "Gain", "Octave", "Crash"], windows=32)
    sound, report = heard(studio(), plugins=tmp_path, host32=host32)
    assert not report.warnings and not report.left_out
    assert sound.any() and np.array_equal(sound, heard(studio(), plugins=plugin_folder)[0])
    assert "crashed" in heard(chain("Crash"), plugins=tmp_path, host32=host32)[1].warnings[0]
