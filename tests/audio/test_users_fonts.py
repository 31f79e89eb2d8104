"""Stand-ins with the SoundFonts that people really have."""

import io
import struct

import numpy as np
import pytest
import soundfile

import aodix
from aodix.sounds.soundfont import reader
from aodix.sounds.soundfont.writer import Preset, write_presets
from aodix.sounds.soundfont.zones import ALL, Sample, Zone
from tests.helpers.plugins import solo
from tests.helpers.songs import note
from tests.helpers.sound import between, heard, hertz

WAVE = (9000 * np.sin(np.arange(22_000) * 2 * np.pi / 100)).astype("<i2")  # 440 Hz
LOOP_MODE = 54


def font(loop=(0, 22_000), generators=(), keys=ALL, name="Organ", place=(0, 0)):
    zone = Zone(Sample(b"A", WAVE.tobytes(), 44_000, 69, loop), keys, ALL, dict(generators))
    return write_presets("Font", {place: Preset(name, [zone])}, {})


def packed_font():
    """As MuseScore's: the samples are Ogg Vorbis, and their chunk has an odd size and no pad byte."""
    soundfile.write(stream := io.BytesIO(), WAVE, 44_000, format="OGG")
    ogg, plain = stream.getvalue(), font(generators={LOOP_MODE: 1})
    samples = ogg + bytes(1 - len(ogg) % 2)
    tables = bytearray(plain[plain.index(b"pdta") - 8 :])
    struct.pack_into(
        "<5IBb2H", tables, tables.index(b"shdr") + 28, 0, len(ogg), 0, 22_000, 44_000, 69, 0, 0, 17
    )
    sizes = (struct.pack("<I", len(samples) + more) for more in (12, 0))
    return plain[: plain.index(b"sdta") - 4] + b"sdtasmpl".join(sizes) + samples + tables


def rendered(data, folder, sound=1, keys=(69,)):
    (folder / "mine.sf2").write_bytes(data)
    song = solo("Level")
    song.events = [note(384 * n, 768, key) for n, key in enumerate(keys)]
    options = {"soundfont": folder / "mine.sf2", "instrument": {0: sound}}
    sound, report = heard(song, **options)
    assert aodix.export_ardour(song, **options).report.warnings == report.warnings
    return sound, report


@pytest.mark.parametrize(
    ("loop", "generators"),
    [
        *(((0, 0), {LOOP_MODE: mode}) for mode in range(4)),
        ((500, 500), {LOOP_MODE: 1}),
        ((9000, 1000), {LOOP_MODE: 1}),
        ((90_000, 99_000), {LOOP_MODE: 1}),
        ((1000, 2000), {LOOP_MODE: 1, 3: -1000}),
        ((1000, 2000), {LOOP_MODE: 1, 50: 9}),
        ((1000, 2000), {12: 9}),
    ],
    ids=str,
)
def test_a_zone_with_a_bad_loop_or_offset_still_plays(tmp_path, loop, generators):
    sound, report = rendered(font(loop, generators), tmp_path)
    assert hertz(between(sound, 0.05, 0.4)) == pytest.approx(440, abs=3) and not report.warnings


def test_a_packed_font_plays_and_loops(tmp_path):
    assert hertz(between(rendered(packed_font(), tmp_path)[0], 1.2, 1.9)) == pytest.approx(440, abs=3)


def test_a_packed_sample_that_is_broken_or_too_long_is_an_error(tmp_path, monkeypatch):
    with pytest.raises(aodix.FormatError, match="cannot be unpacked"):
        rendered(packed_font().replace(b"OggS", b"Eggs"), tmp_path)
    monkeypatch.setattr(reader, "_MOST_UNPACKED_FRAMES", 21_999)
    with pytest.raises(aodix.LimitError, match="too long"):
        rendered(packed_font(), tmp_path)


def test_a_font_without_those_keys_is_not_said_to_play(tmp_path):
    sound, report = rendered(font(keys=range(35, 61)), tmp_path)
    assert not sound.any() and report.changes == ["00 Level: it is silent"]
    assert "mine.sf2 has no sound for any of the notes that 00 Level plays" in report.warnings[0]


def test_notes_beyond_its_keys_are_counted(tmp_path):
    sound, report = rendered(font(keys=range(35, 61)), tmp_path, keys=(60, 69, 70))
    assert sound.any() and report.left_out["notes that the SoundFont has no sound for"] == 2


@pytest.mark.parametrize("sound", ["flute", "drums"])
def test_the_sound_that_plays_instead_is_named(tmp_path, sound):
    report = rendered(font(), tmp_path, sound)[1]
    assert 'so its "Organ" plays' in report.warnings[0] and 'plays "Organ" in place of' in report.changes[0]


@pytest.mark.parametrize("kit", [{"place": (128, 0)}, {"name": "Rock Kit"}], ids=str)
def test_a_drum_kit_that_gets_a_melodic_part_is_warned_of(tmp_path, kit):
    assert "is a drum kit, but 00 Level has a melodic part" in rendered(font(**kit), tmp_path)[1].warnings[0]
    assert not rendered(font(**kit), tmp_path, "drums")[1].warnings


def test_so_is_a_tune_for_which_drums_are_chosen():
    tune = solo("Level", (60, 62, 63, 67, 65, 63, 62, 70, 72, 74, 67, 60))
    assert heard(tune, instrument={0: "drums"})[1].warnings == [
        "00 Level has a melodic part, but its stand-in is a drum kit"
    ]
    assert not heard(solo("Level", (36, 42, 38, 42) * 4), instrument={0: "drums"})[1].warnings
