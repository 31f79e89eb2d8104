"""Plugins that behave as real ones do, and how they are found."""

import os
import shutil
import struct
import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import soundfile

import aodix
from aodix.audio.plugins.pythons import without_protections
from aodix.audio.plugins.symbols import advice_for, symbols_of
from tests.helpers import plugins
from tests.helpers.plugins import chain, solo
from tests.helpers.songs import note, program, tree
from tests.helpers.sound import RATE, heard, samples


@pytest.mark.parametrize("kind", ["Late", "Sleepy"])
def test_an_instrument_that_starts_slowly_is_heard_from_its_first_note(plugin_folder, kind):
    sound, report = heard(solo(kind), plugins=plugin_folder)
    assert np.array_equal(sound, heard(solo("Level"), plugins=plugin_folder)[0]) and not report.warnings


def test_an_instrument_that_stays_silent_is_named(plugin_folder):
    limits = aodix.Limits(plugin_seconds=3)
    rendered = aodix.render(solo("Level", value=0), plugins=plugin_folder, limits=limits)
    assert rendered.report.left_out == {"instruments that stayed silent": 1} and not rendered.plugin_files
    assert "00 Level got notes" in rendered.report.warnings[0]


def test_a_plugin_cannot_change_how_the_next_block_rounds(plugin_folder):
    sound, _ = heard(solo("Rounder"), plugins=plugin_folder)
    assert list(sound[[0, 512, 1024], 1]) == [np.float32(1 / 3)] * 3


def test_one_sample_of_nan_costs_only_itself(plugin_folder):
    sound, report = heard(chain("Blip"), plugins=plugin_folder)
    assert np.argwhere(sound != heard(chain(), plugins=plugin_folder)[0]).tolist() == [[7, 0]]
    assert sound[7, 0] == 0 and "1 sample of NaN" in report.warnings[0] and not report.left_out


def test_a_song_rings_out_unless_its_tail_is_given(plugin_folder):
    sound, report = heard(chain("Echo"), plugins=plugin_folder)
    assert 7 < len(sound) / RATE < 9 and sound[-1].max() < 1e-4 and not report.warnings
    assert len(heard(chain(), plugins=plugin_folder)[0]) / RATE == pytest.approx(3.75)
    assert "--tail" in heard(chain("Echo"), plugins=plugin_folder, tail=0.5)[1].warnings[0]


def test_a_stem_has_only_the_outputs_that_are_wired(tmp_path):
    plugins.build(tmp_path, ["Level"], "-DOUTPUTS=64")
    rendered = aodix.render(solo("Level", outputs=64), tmp_path / "a.flac", plugins=tmp_path, stems=tmp_path)
    assert np.array_equal(samples(rendered.stems[0]), samples(tmp_path / "a.flac"))


def test_a_stem_that_cannot_be_written_costs_only_itself(tmp_path, plugin_folder):
    (tmp_path / "00 Level.wav").mkdir()
    rendered = aodix.render(chain(), tmp_path / "mix.wav", plugins=plugin_folder, stems=tmp_path, force=True)
    assert list(rendered.stems) == [1] and "00 Level" in rendered.report.warnings[0]
    assert tree(tmp_path) == ["01 Gain.wav", "mix.wav"]


def test_a_stem_replaces_another_file_only_when_forced(tmp_path, plugin_folder):
    (taken := tmp_path / "00 Level.wav").write_text("a recording")
    rendered = aodix.render(chain(), plugins=plugin_folder, stems=tmp_path)
    assert taken.read_text() == "a recording" and rendered.report.left_out == {
        "stems whose names are taken": 1
    }
    aodix.render(chain(), plugins=plugin_folder, stems=tmp_path, force=True)
    assert samples(taken).max() == 0.5


@pytest.mark.parametrize(
    ("name", "bits", "kind"),
    [("a.wav", 16, "PCM_16"), ("a.wav", 24, "PCM_24"), ("a.wav", None, "FLOAT"), ("a.flac", None, "PCM_24")],
)
def test_sox_reads_each_depth_without_a_warning(tmp_path, plugin_folder, name, bits, kind):
    aodix.render(chain(), tmp_path / name, plugins=plugin_folder, bits=bits)
    assert soundfile.info(tmp_path / name).subtype == kind
    assert np.abs(samples(tmp_path / name) - heard(chain(), plugins=plugin_folder)[0]).max() < 2 / 32_768
    done = subprocess.run([program("sox"), tmp_path / name, "-n"], capture_output=True, check=True)
    assert not done.stderr


def test_flac_into_a_pipe_knows_its_length(tmp_path):
    reading, writing = os.pipe()
    song = aodix.Project(events=[note()])
    # On Windows a pipe holds only 4 KB, so it is read meanwhile.
    with os.fdopen(reading, "rb") as far_end, ThreadPoolExecutor() as pool:
        received = pool.submit(far_end.read)
        with os.fdopen(writing, "wb") as pipe:
            aodix.convert(song, pipe, to="flac", rate=8000, tail=0)
        assert len(samples(received.result())) == 2000


def test_of_two_versions_the_one_of_the_saved_shape_plays(tmp_path):
    for folder, outputs in (("a", 4), ("b", 2), ("c", 6)):
        plugins.build(tmp_path / folder, ["Level"], f"-DOUTPUTS={outputs}")
    rendered = aodix.render(solo("Level"), plugins=tmp_path)
    assert rendered.plugin_files == {0: tmp_path / "b/Level.so"} and not rendered.report.warnings
    shutil.rmtree(tmp_path / "b")
    assert "another version" in aodix.render(solo("Level"), plugins=tmp_path).report.warnings[0]


@pytest.fixture
def bystander(tmp_path, plugin_folder):
    """The file that a plugin makes when it is started. No song wants that plugin."""
    mark = tmp_path / "started"
    shutil.copy(plugin_folder / "Level.so", plugins.build(tmp_path / "vst", ["Chatty"], f'-DMARK="{mark}"'))
    return mark


def test_other_plugins_start_only_for_a_lost_one_and_only_once(bystander, tmp_path, cache):
    def starts(song):
        bystander.unlink(missing_ok=True)
        aodix.render(song, plugins=tmp_path / "vst")
        return bystander.exists()

    assert [starts(solo("Level")), starts(chain()), starts(chain())] == [False, True, False]
    os.utime(tmp_path / "vst/Chatty.so", (0, 0))
    assert starts(chain())
    for file in cache.iterdir():
        file.write_text("{ damaged")
    assert [starts(chain()), starts(chain())] == [True, False]


def test_a_renamed_plugin_is_found_without_starting_the_others(bystander, tmp_path):
    (tmp_path / "vst/Level.so").rename(renamed := tmp_path / "vst/Zither.so")
    assert aodix.render(solo("Level"), plugins=tmp_path / "vst").plugin_files == {0: renamed}
    assert not bystander.exists()


@pytest.mark.parametrize("windows", [0, 32, 64])
def test_a_library_that_is_no_plugin_is_known_without_running_it(tmp_path, windows):
    (plugin,) = plugins.build(tmp_path / "a", ["Gain"], windows=windows).iterdir()
    (helper,) = plugins.build(tmp_path / "b", ["Gain"], "-DVSTPluginMain=help", windows=windows).iterdir()
    assert symbols_of(plugin).is_plugin and not symbols_of(helper).is_plugin
    assert ("msvcrt.dll" in symbols_of(plugin).needs) == bool(windows)


def test_a_missing_runtime_gets_the_name_of_its_installer():
    assert "Visual C++ 2008" in advice_for(["MSVCR90.dll"]) and "MSVCR90.dll" in advice_for(["MSVCR90.dll"])
    assert "copy the file" in advice_for(["msvcr71.dll"])


def test_the_copy_of_the_32_bit_python_loses_two_flags_and_nothing_else(tmp_path):
    (path,) = plugins.build(tmp_path, ["Gain"], "-Wl,--nxcompat", windows=32).iterdir()
    original = bytearray(path.read_bytes())
    header = struct.unpack_from("<I", original, 0x3C)[0]
    original[header + 22] |= 0x20
    patched = without_protections(bytes(original))
    changes = {at - header: a ^ b for at, (a, b) in enumerate(zip(original, patched, strict=True)) if a != b}
    assert changes == {22: 0x20, 95: 0x01}


@pytest.mark.parametrize(("timing", "velocity"), [("exact", 127), ("aodix", 200)])
def test_only_aodixs_own_timing_passes_on_a_velocity_above_127(plugin_folder, timing, velocity):
    song = solo("Level")
    song.events = [note(velocity=200)]
    assert heard(song, plugins=plugin_folder, timing=timing)[0][600, 0] == velocity / 128


def test_a_plugin_that_asks_is_told_what_aodix_tells(plugin_folder):
    sound, _ = heard(solo("Curious"), plugins=plugin_folder, rate=48_000, block=256)
    version, rate, block, vendor_version, language, tempo, parameters, can, cannot, product, folder = sound[
        :11, 1
    ]
    assert (version, vendor_version, language, product) == (2300, 4203, 1, 1)
    assert (rate, block, tempo, parameters, can, cannot) == (48_000, 256, 1_200_000, 2, 1, 0)
    assert folder == len(os.fsencode(plugin_folder))
    assert list(sound[:2, 0]) == [48_000, 256] and sound[24_064 + 2, 0] == np.float32(24_064 / 24_000)


def test_every_program_of_a_bank_reaches_the_plugin(plugin_folder):
    song = solo("Level")
    song.instance(0).state.programs.append(aodix.Program(name="Other", values=[0.5, 0.125]))
    levels = []
    for song.instance(0).program in (0, 1):
        levels.append(list(heard(song, plugins=plugin_folder)[0][0]))
    assert levels == [[0.5, 0.5], [0.25, 0.0625]]


@pytest.mark.parametrize("kind", ["Level", "Late"])
@pytest.mark.parametrize("silent_beats", [1, 6])
def test_a_part_that_begins_with_key_switches_is_played_as_it_is(tmp_path, kind, silent_beats):
    plugins.build(tmp_path, [kind], "-DLOWEST_KEY=24")
    sound, report = heard(solo(kind, [12] * silent_beats + [64, 64]), plugins=tmp_path)
    assert np.flatnonzero(sound[:, 0])[0] == silent_beats * RATE // 2 and not report.warnings
    assert np.count_nonzero(sound[:, 0]) == RATE // 2


def test_a_file_that_is_no_plugin_is_named_by_a_scan_and_remembered(tmp_path, cache):
    plugins.build(tmp_path, ["Gain"], "-DVSTPluginMain=help")
    (tmp_path / "Empty.so").touch()
    with pytest.raises(aodix.PluginError, match="no VST2 plugin"):
        aodix.load_plugin(tmp_path / "Gain.so", aodix.Project())
    with pytest.raises(aodix.FileError, match="no such file"):
        aodix.load_plugin(tmp_path / "Gone.so", aodix.Project())
    assert "Gain.so is no VST2 plugin" in heard(chain(), plugins=tmp_path)[1].warnings[1]
    assert "no VST2 plugin" in next(cache.glob("*.json")).read_text()


def test_plugin_facts_spare_starting_the_files_that_they_name(bystander, tmp_path):
    facts = aodix.PluginFacts(plugins=[aodix.PluginFact(unique_id="Tst7", path="C:\\VST\\chatty.so")])
    aodix.render(chain(), plugins=tmp_path / "vst", plugin_facts=facts)
    assert not bystander.exists()
