"""What audio files can hold, and what is said where they cannot."""

import numpy as np
import pytest
import soundfile

import aodix
from aodix.audio.sound_files import SoundFormat, sound_file
from aodix.files.writing import Writer
from tests.helpers.plugins import chain, instance, solo
from tests.helpers.songs import stereo, tree
from tests.helpers.sound import heard


def test_16_bits_are_dithered_and_clipped_at_both_ends(tmp_path):
    with sound_file(Writer(), tmp_path / "a.wav", SoundFormat(".wav", 8000, 16), 1) as file:
        file.add(np.float32([2, -2, *[100.25 / 32_768] * 20_000])[:, None])
        file.write_until(20_002)
    stored = soundfile.read(tmp_path / "a.wav", dtype="int16")[0]
    assert list(stored[:2]) == [32_767, -32_768] and set(stored[2:]) == {99, 100, 101} and file.peak == 2
    assert stored[2:].mean() == pytest.approx(100.25, abs=0.02)


def test_each_format_has_its_bounds():
    SoundFormat.of(".flac", 8000, None).require_room(8, 2**40)
    SoundFormat.of(".wav", 8000, 16).require_room(2, 2**30 - 1024)
    with pytest.raises(aodix.LimitError, match="8 channels"):
        SoundFormat.of(".flac", 8000, 16).require_room(9, 1)
    with pytest.raises(aodix.LimitError, match="4 GiB"):
        SoundFormat.of(".wav", 8000, 16).require_room(2, 2**30 - 1023)
    with pytest.raises(aodix.InvalidValueError, match="16 or 24"):
        SoundFormat.of(".flac", 8000, 32)


@pytest.mark.parametrize(
    ("bits", "mix", "stem", "said"),
    [
        (32, 1, 2, ""),
        (32, 1.1, 0, "keeps it, but"),
        (24, 1, 1, ""),
        (24, 0.5, 2, "6.0 dB above full scale, and is clipped"),
    ],
)
def test_a_peak_is_told_where_it_does_harm(bits, mix, stem, said):
    SoundFormat(".wav", 8000, bits).warn_of_peak(mix, stem, report := aodix.Report())
    assert [said in each for each in report.warnings] == ([True] if said else [])


def test_a_stem_never_takes_the_place_of_the_mix(tmp_path):
    with pytest.raises(aodix.FileError, match="same name as the mix"):
        aodix.render(chain(), tmp_path / "01 gain.wav", stems=tmp_path)
    assert tree(tmp_path) == []


def test_why_a_mix_is_silent_is_said():
    song = solo("Level")
    song.wires = []
    assert "nothing is wired to the master" in heard(song)[1].warnings[0]
    song = chain()
    song.instances.append(instance(2, "Gain"))
    song.wires += stereo(1, 2) + stereo(2, 1)
    sound, report = heard(song)
    assert not sound.any() and "feedback loop silences 01 Gain, 02 Gain" in " ".join(report.warnings)
