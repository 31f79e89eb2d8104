"""What audio files can hold, and what is said where they cannot."""

import struct

import numpy as np
import pytest
import soundfile

import aodix
from aodix.audio.audio_files import audio_file, copy_with_title
from aodix.audio.formats import AudioFormat
from aodix.files.writing import Writer
from tests.helpers.plugins import chain, instance, solo
from tests.helpers.songs import MODULE, SAMPLE, note, stereo, tree
from tests.helpers.sound import heard, samples


def test_16_bits_are_dithered_and_clipped_at_both_ends(tmp_path):
    with audio_file(Writer(), tmp_path / "a.wav", AudioFormat(".wav", 8000, 16), 1) as file:
        file.add(np.float32([2, -2, *[100.25 / 32_768] * 20_000])[:, None])
        file.write_until(20_002)
    stored = soundfile.read(tmp_path / "a.wav", dtype="int16")[0]
    assert list(stored[:2]) == [32_767, -32_768] and set(stored[2:]) == {99, 100, 101} and file.peak == 2
    assert stored[2:].mean() == pytest.approx(100.25, abs=0.02)


def test_each_format_has_its_bounds():
    AudioFormat.of(".flac", 8000, None).require_room(8, 2**40)
    AudioFormat.of(".wav", 8000, 16).require_room(2, 2**30 - 1024)
    with pytest.raises(aodix.LimitError, match="8 channels"):
        AudioFormat.of(".flac", 8000, 16).require_room(9, 1)
    with pytest.raises(aodix.LimitError, match="4 GiB"):
        AudioFormat.of(".wav", 8000, 16).require_room(2, 2**30 - 1023)
    with pytest.raises(aodix.InvalidValueError, match="16 or 24"):
        AudioFormat.of(".flac", 8000, 32)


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
    AudioFormat(".wav", 8000, bits).warn_of_peak(mix, stem, report := aodix.Report())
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
    with audio_file(Writer(), tmp_path / "a.wav", AudioFormat(".wav", 8000, bits), 1) as file:
        file.add(np.float32([[2], [-2], [-0.5]]))
        file.write_until(3)
    assert list(soundfile.read(tmp_path / "a.wav")[0]) == pytest.approx(stored, abs=1e-6)


def test_a_file_ends_where_it_is_told_to_whatever_was_added(tmp_path):
    with audio_file(Writer(), tmp_path / "a.wav", AudioFormat(".wav", 8000, 32), 1) as file:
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


@pytest.mark.parametrize("suffix", ["wav", "flac", "mp3", "ogg"])
def test_every_format_carries_the_title_and_can_be_normalized(tmp_path, suffix):
    song = aodix.load(SAMPLE)
    song.events = [each for each in song.events if each.pattern or each.time < 800]
    song.encoding, song.name = "utf-8", "Ночь ÿ"
    made = aodix.render(song, tmp_path / f"a.{suffix}", normalize=True, stems=tmp_path / "stems", rate=22_050)
    with soundfile.SoundFile(tmp_path / f"a.{suffix}") as file:
        assert (file.title, file.format, file.frames) == ("Ночь ÿ", suffix.upper(), made.frames)
        assert np.abs(file.read()).max() == pytest.approx(0.891, abs=0.001 if suffix in "wav flac" else 0.08)
    assert made.summary.endswith(f"peak -1.0 dB, 7 stems in {tmp_path / 'stems'}") and made.gain != 1
    assert soundfile.SoundFile(made.stems[0]).title == "00 Glass Lead"
    if suffix == "mp3":  # other players read the tag too
        assert "Ночь ÿ".encode("utf-16-le") in (tmp_path / "a.mp3").read_bytes()[:50]


def test_a_song_without_a_name_has_that_of_its_file_and_a_module_its_title(tmp_path):
    aodix.Project().save(tmp_path / "acid 2.adx")
    aodix.convert(tmp_path / "acid 2.adx", tmp_path / "a.ogg", tail=0.1)
    aodix.convert(MODULE, tmp_path / "b.flac", rate=8000)
    titles = [soundfile.SoundFile(tmp_path / name).title for name in ("a.ogg", "b.flac")]
    assert titles == ["acid 2", aodix.ahx.load(MODULE).title]


def test_normalized_stems_keep_their_balance_and_do_not_clip(tmp_path, plugin_folder):
    song = chain()
    song.events = [note(0, 96, key, velocity=127) for key in range(60, 66)]
    plain = aodix.render(song, tmp_path / "a.wav", plugins=plugin_folder, stems=tmp_path / "a")
    made = aodix.render(
        song, tmp_path / "b.flac", plugins=plugin_folder, stems=tmp_path / "b", normalize=True
    )
    assert samples(plain.stems[0]).max() > 1 and not made.report.warnings
    assert samples(made.stems[0]).max() == pytest.approx(0.891, abs=0.001)
    for slot in (0, 1):
        assert samples(made.stems[slot]) / made.stem_gain == pytest.approx(
            samples(plain.stems[slot]), abs=1e-5
        )
    assert samples(tmp_path / "b.flac") / made.gain == pytest.approx(samples(tmp_path / "a.wav"), abs=1e-5)
    assert not list(tmp_path.rglob(".aodix*"))


def test_silence_is_not_normalized_or_dithered(tmp_path):
    aodix.render(aodix.Project(), tmp_path / "a.flac", normalize=True, bits=16)
    assert not samples(tmp_path / "a.flac").any()


@pytest.mark.parametrize(("suffix", "rate"), [("mp3", 96_000), ("ogg", 384_000)])
def test_a_rate_that_the_format_lacks_is_refused(tmp_path, suffix, rate):
    with pytest.raises(aodix.InvalidValueError, match="rates"):
        aodix.render(aodix.Project(), tmp_path / f"a.{suffix}", rate=rate)


def test_vorbis_survives_a_long_stretch_and_gets_many_channels_as_stereo(tmp_path):
    tone = np.sin(np.arange(2_500_000, dtype=np.float32) / 9)[:, None] * np.float32([0.1, 0.2, 0.3, 0.4])
    with audio_file(Writer(), tmp_path / "a.ogg", AudioFormat.of(".ogg", 44_100, None), 4) as file:
        file.add(tone)
        file.write_until(len(tone))
    assert samples(tmp_path / "a.ogg").std(axis=0) * 2**0.5 == pytest.approx([0.4, 0.6], abs=0.02)


@pytest.mark.parametrize(("suffix", "bits"), [(".wav", 32), (".wav", 16), (".flac", 24), (".mp3", None)])
def test_a_copy_with_another_title_has_the_same_sound(tmp_path, suffix, bits):
    form, (first, copy) = AudioFormat(suffix, 8000, bits, "one"), (tmp_path / f"{n}{suffix}" for n in "ab")
    with audio_file(Writer(), first, form, 1) as file:
        file.add(np.sin(np.arange(4000, dtype=np.float32))[:, None] / 3)
        file.write_until(4000)
    copy_with_title(first, copy, form._replace(title="another"))
    assert soundfile.SoundFile(copy).title == "another" and np.array_equal(samples(first), samples(copy))
