"""The SFZ and SoundFont files of a sampled instrument, read back."""

import io

import numpy as np
import pytest
import soundfile

from aodix.audio.sampling.formats import InstrumentFiles
from aodix.audio.sampling.multisample import Multisample, Region, Response
from aodix.export.soundfont.reader import SoundFont

RESPONSE = Response(2, 1.5, 2, 12, is_pitched=True, has_layers=False, is_stereo=False)
MONO = Region(60, range(10, 65), range(1, 100), np.float32([[0], [0.5], [-0.5], [0.125], [0]]), 2)
STEREO = Region(70, range(65, 128), range(100, 128), np.float32([[0.25, -0.125]] * 4), None)
LOOP_MODE, PAN, RELEASE = 54, 17, 38


def made(*regions, name="00 Synth", channels=(2,), **response):
    part = Multisample(8000, RESPONSE._replace(**response), list(regions))
    return InstrumentFiles(name, dict.fromkeys(channels, part), gain=0.2)


def sfz(instrument):
    """The settings of each line."""
    lines = instrument.files()[f"{instrument.name}.sfz"].decode().splitlines()
    return [dict(word.split("=") for word in line.split()[1:]) for line in lines]


def zones(instrument):
    return SoundFont(instrument.files()[f"{instrument.name}.sf2"]).zones(0)


def test_samples_fill_16_bits_and_lie_in_a_folder_whose_name_is_no_syntax():
    files = made(MONO, STEREO, name="00 Bäss=1 <2>").files()
    waves = {name: soundfile.read(io.BytesIO(files[name]), dtype="int16") for name in files if ".wav" in name}
    assert {name: (pcm.tolist(), rate) for name, (pcm, rate) in waves.items()} == {
        "00_B_ss_1__2/001_key_60.wav": ([0, 32_767, -32_767, 8192, 0], 8000),
        "00_B_ss_1__2/002_key_70.wav": ([[16_384, -8192]] * 4, 8000),
    }


def test_an_sfz_region_has_its_keys_velocities_and_loop():
    _, looped, plain = sfz(made(MONO, STEREO))
    assert looped == {
        "lokey": "10",
        "hikey": "64",
        "lovel": "1",
        "hivel": "99",
        "pitch_keycenter": "60",
        "loop_mode": "loop_continuous",
        "loop_start": "2",
        "loop_end": "4",
        "sample": "00_Synth/001_key_60.wav",
    }
    assert plain["loop_mode"] == "no_loop" and "loop_start" not in plain


def test_an_sfz_group_answers_as_the_plugin_did():
    group = sfz(made(MONO))[0]
    curve = {name: float(group.pop(name)) for name in list(group) if name.startswith("amp_velcurve")}
    points = (1, *range(16, 127, 16), 127)
    assert curve == {f"amp_velcurve_{velocity}": round((velocity / 127) ** 2, 4) for velocity in points}
    assert group == {
        "volume": "-20.00",
        "ampeg_release": "1.630",
        "bend_up": "1200",
        "bend_down": "-1200",
        "volume_oncc11": "0",
        "pan_oncc10": "0",
    }
    assert sfz(made(MONO, volume_curve=0))[0]["volume_oncc7"] == "0"


def test_several_parts_each_keep_to_their_channel():
    lines = sfz(made(MONO, channels=(3, 9)))
    assert [(each["lochan"], each["hichan"]) for each in lines[::2]] == [("4", "4"), ("10", "10")]


def test_a_mono_zone_is_in_the_centre_and_its_player_makes_up_for_that():
    (zone,) = zones(instrument := made(MONO))
    assert (zone.keys, zone.velocities, zone.sample.key, zone.sample.loop) == (
        MONO.keys,
        MONO.velocities,
        60,
        (2, 5),
    )
    assert [zone.value(each) for each in (LOOP_MODE, PAN, RELEASE)] == [1, 0, 1200]
    assert instrument.player_level_db == pytest.approx(-20 + 3.01 - 1.5, abs=0.01)


def test_in_a_stereo_instrument_every_region_has_two_sides():
    found = zones(instrument := made(MONO, STEREO))
    sides = [(z.value(PAN), z.value(LOOP_MODE), np.frombuffer(z.sample.data, "<i2")[1]) for z in found]
    assert sides == [(-500, 1, 32_767), (500, 1, 32_767), (-500, 0, 16_384), (500, 0, -8192)]
    assert found[2].sample.loop == (0, 4) and instrument.player_level_db == pytest.approx(-21.5)


def test_only_velocity_volume_and_bend_move_a_zone():
    (zone,) = zones(made(MONO))
    moving = {(source, target): amount for source, target, amount, _, _ in zone.modulators if amount}
    assert moving == {(0x502, 48): 960, (0x587, 48): 720, (0x20E, 52): 1200}
    assert len(zone.modulators) == 13 and not any(transform for *_, transform in zone.modulators)
