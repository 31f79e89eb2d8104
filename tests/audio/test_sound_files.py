"""What audio files can hold, and what is said where they cannot."""

import struct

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
        (32, 0.9, 0, ""),
        (16, 0.9, 0.9, ""),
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


@pytest.mark.parametrize(("bits", "stored"), [(24, [1, -1, -0.5]), (32, [2, -2, -0.5])])
def test_only_floats_keep_what_is_above_full_scale(tmp_path, bits, stored):
    aodix.render(aodix.Project(), tmp_path / "accepted.wav", bits=bits, tail=0)
    with sound_file(Writer(), tmp_path / "a.wav", SoundFormat(".wav", 8000, bits), 1) as file:
        file.add(np.float32([[2], [-2], [-0.5]]))
        file.write_until(3)
    assert list(soundfile.read(tmp_path / "a.wav")[0]) == pytest.approx(stored, abs=1e-6)


def test_a_file_ends_where_it_is_told_to_whatever_was_added(tmp_path):
    with sound_file(Writer(), tmp_path / "a.wav", SoundFormat(".wav", 8000, 32), 1) as file:
        assert file.peak == 0
        for piece in np.split(np.arange(12, dtype=np.float32)[:, None], 4):
            file.add(piece)
        for frame in (1, 3, 7):
            file.write_until(frame)
    assert list(soundfile.read(tmp_path / "a.wav")[0]) == [*range(7)] and (file.frames, file.peak) == (7, 6)


def test_a_float_file_has_a_whole_format_and_no_date():
    data, chunks, at = aodix.render(aodix.Project(), tail=0.001, rate=8000).data, {}, 12
    while at < len(data):
        kind, size = struct.unpack_from("<4sI", data, at)
        chunks[kind], at = size, at + 8 + size
    assert at == len(data) and list(chunks) == [b"fmt ", b"fact", b"JUNK", b"data"]
    assert (chunks[b"fmt "], chunks[b"data"]) == (18, 8 * 2 * 4)


def test_a_short_write_names_the_file_and_leaves_none(tmp_path, monkeypatch):
    def write_too_little(*_):
        raise soundfile.SoundFileError("no room")

    monkeypatch.setattr(soundfile.SoundFile, "write", write_too_little)
    with pytest.raises(aodix.FileError, match=r"a\.wav: .*the disk may be full \(no room\)"):
        aodix.render(aodix.Project(), tmp_path / "a.wav")
    assert tree(tmp_path) == []
