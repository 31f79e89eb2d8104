"""Stems in the three DAW exports: FLAC files, and gains beyond the range of a fader."""

import io
import re
import zipfile
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile

import aodix
from aodix.export import stems
from tests.helpers.plugins import solo
from tests.helpers.songs import tree
from tests.helpers.sound import RATE

STEM = aodix.Stem("00 Level", "stems/00 Level.flac", 2, RATE, RATE)
SOUND = np.sin(np.arange(RATE)[:, None] * [0.05, 0.07]) / 50


@pytest.fixture
def turn_up(monkeypatch):
    """Gives the stem's left and right those amplitudes."""

    def set_amplitudes(*amplitudes):
        wires = [
            aodix.Wire(source=0, source_pin=pin, target="output", target_pin=pin).model_copy(
                update={"gain": amplitude**0.5}
            )
            for pin, amplitude in enumerate(amplitudes)
        ]
        for module in ("ardour.session", "reaper", "dawproject"):
            tracks = [stems.AudioTrack("Loud", STEM, wires)]
            monkeypatch.setattr(f"aodix.export.{module}.audio_tracks", lambda *_, tracks=tracks: tracks)

    return set_amplitudes


def write_flac(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, SOUND, RATE, "PCM_24")
    return path.read_bytes()


@pytest.mark.parametrize("amplitudes", [(36, 36), (25, 4)])
def test_ardour_plays_a_flac_stem_as_it_is_at_any_gain(tmp_path, ardour, turn_up, amplitudes):
    turn_up(*amplitudes)
    song = solo("Level", value=0)
    export = aodix.export_ardour(song, stems=[STEM], stand_ins=False)
    export.save(session := tmp_path / "song.ardour")
    stored = write_flac(flac := tmp_path / "interchange/song/audiofiles" / STEM.file_name)
    text = session.read_text().replace('muted="1"', 'muted="0"')
    session.write_text(re.sub(r'(name="mute" id="\d+") value="1"', r'\1 value="0"', text))
    assert not export.report.warnings
    assert np.abs(ardour.render(session)[0][:RATE] - SOUND * amplitudes)[100:-100].max() < 1e-3
    assert tree(flac.parent) == [flac.name] and flac.read_bytes() == stored


def test_reaper_is_told_the_kind_of_file_and_the_whole_gain(turn_up):
    mix = STEM._replace(name="Mix", path="song.wav")
    text = aodix.export_reaper(solo("Level"), stems=[STEM], mix=mix).data.decode()
    assert re.findall(r'<SOURCE (\w+)\s+FILE "(.*)"', text) == [("FLAC", STEM.path), ("WAVE", "song.wav")]
    turn_up(36, 36)
    assert b"VOLPAN 36 0" in aodix.export_reaper(solo("Level")).data


def test_a_dawproject_holds_the_flac_file_and_the_whole_gain(tmp_path, turn_up):
    turn_up(36, 36)
    stored = write_flac(tmp_path / STEM.path)
    archive = zipfile.ZipFile(io.BytesIO(aodix.export_dawproject(solo("Level"), audio_folder=tmp_path).data))
    project = ElementTree.fromstring(archive.read("project.xml"))
    path = project.find(".//Audio/File").get("path")
    assert path.endswith(".flac") and archive.read(path) == stored
    volume = project.find(".//Track[@name='Loud']//Volume")
    assert float(volume.get("value")) == float(volume.get("max")) == 36
