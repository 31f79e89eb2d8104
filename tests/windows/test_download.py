"""The built download under Wine. `.ci/build-download` makes its zip, and AODIX_DOWNLOAD names that."""

import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

import aodix
from tests.helpers import plugins
from tests.helpers.plugins import solo, studio
from tests.helpers.screen import Keyboard, wait_for
from tests.helpers.songs import ROOT, corpus, need, program, tree
from tests.helpers.sound import RATE, heard, samples
from windows.trial import Download


@pytest.fixture(scope="module")
def download(tmp_path_factory, screen):
    archive = need(os.environ.get("AODIX_DOWNLOAD"), "the Windows download in AODIX_DOWNLOAD")
    # One Wine has one desktop, on the screen of its first program, and other tests may be running beside these.
    wine, own_wine = ROOT / ".ci/wine", tmp_path_factory.mktemp("wine") / "copy"
    subprocess.run([wine, "--copy", own_wine], check=True)
    settings = [f"DISPLAY={screen}", f"AODIX_WINE_COPY={own_wine}"]
    runner = ["env", "-u", "AODIX_CACHE", "-u", "AODIX_HOST32", *settings, wine]
    yield Download(Path(archive), tmp_path_factory.mktemp("download"), runner)
    shutil.rmtree(own_wine, ignore_errors=True)


def test_it_holds_what_the_read_me_lists_and_rescues_its_sample(download):
    held = {path.name for path in download.folder.iterdir()}
    assert {"Aodix Rescue.exe", "Browser app.html", "Read me.txt", "Sample song.adxl"} <= held
    licensed = {
        name.rpartition(" ")[0].lower().replace("-", "_") for name in tree(download.folder / "Licences")
    }
    pinned = [line for line in (ROOT / "windows/requirements.txt").read_text().splitlines() if "==" in line]
    assert {line.partition("==")[0].replace("-", "_") for line in pinned} <= licensed
    assert {"pythonnet", "clr_loader", "comtypes", "setuptools"} <= licensed
    assert "libopus" in (download.folder / "Licences/Compiled parts.txt").read_text("utf-8")
    assert "Apache License" in (download.folder / "Licences/Apache-2.0.txt").read_text("utf-8")
    download.try_on_the_sample()


def test_songs_come_back_as_on_linux_through_plugins_of_32_and_64_bits(download, plugin_folder):
    vst, songs = download.folder / "Vieux VST é", download.folder / "Songs"
    plugins.build(vst, ["Level", "Tone"], windows=32)
    plugins.build(vst, ["Gain", "Octave"], windows=64)
    heap_code = ["-shared", "-static-libgcc", "-DHEAP_CODE", "-Wl,--nxcompat", "-o", vst / "Awkward.dll"]
    subprocess.run(
        [program("i686-w64-mingw32-gcc"), *heap_code, corpus("../scenarios/awkward.c")], check=True
    )
    awkward = aodix.ProgramsState(programs=[aodix.Program(values=[0])])
    made = {
        "studio": studio(),
        "tone": solo("Tone", (60, 64, 67)),
        "lost": solo("Level", name="Piano", path="Gone.dll", unique_id="Gone"),
        "heap": solo("Level", path="Awkward.dll", unique_id="Awkw", parameters=1, state=awkward),
    }
    songs.mkdir()
    for name, song in made.items():
        song.save(songs / f"{name}.adx")
    said = download.run("aodix", "rescue", "Songs", "--plugins", vst.name, "--audio", "-o", "Out")

    out = download.folder / "Out"
    for name, song in made.items():
        assert (out / name / f"{name}.mid").read_bytes() == aodix.convert(song, to="mid").data
    assert np.array_equal(samples(out / "studio/studio.wav"), heard(studio(), plugins=plugin_folder)[0]), said
    assert samples(out / "heap/heap.wav")[RATE // 10, 0] == 0.5, said
    assert samples(out / "lost/lost.wav") == pytest.approx(heard(made["lost"])[0], abs=1e-3)
    assert any(name.endswith("00 Tone.sfz") for name in tree(out / "tone")), said


def test_jobs_run_in_parallel_and_no_message_advises_pip(download):
    (songs := download.folder / "Many").mkdir()
    for key in range(60, 90):
        solo("Level", [key]).save(songs / f"{key}.adx")
    download.run("aodix2midi", "Many", "--jobs", "3", "-o", "Midi")
    assert len(tree(download.folder / "Midi")) == 30
    shutil.copy(corpus("cri/syn_ahx10.ahx"), download.folder / "speech.ahx")
    said = download.run("aodix", "convert", "speech.ahx", "-o", "speech.wav", status=1)
    assert "not part of this download" in said and "pip" not in said


def test_the_window_rescues_the_song_that_is_dropped_on_it(download, screen):
    command = download.command("Aodix Rescue", "Sample song.adxl")
    with subprocess.Popen(command, cwd=download.folder, start_new_session=True) as window:
        try:
            keyboard = Keyboard(screen, "Aodix Rescue")

            def start():
                keyboard.press("alt+i")
                keyboard.type("Window")
                keyboard.press("alt+x", "Return")
                time.sleep(2)

            # The first keys can be lost on a busy machine. The window ignores these while it rescues.
            wait_for((download.folder / "Window").exists, meanwhile=start)
            wait_for((download.folder / "Window/index.html").exists)
        finally:
            os.killpg(window.pid, signal.SIGKILL)
    assert samples(download.folder / "Window/Sample song/Sample song.mp3").any()
