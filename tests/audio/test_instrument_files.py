"""The SFZ and SoundFont files of a sampled instrument, read back."""

import io

import numpy as np
import pytest
import soundfile

from aodix.audio.sampling.formats import InstrumentFiles
from aodix.audio.sampling.multisample import Envelope, Multisample, Region, Response, Take
from aodix.sounds.soundfont.programs import Place
from aodix.sounds.soundfont.reader import SoundFont

RESPONSE = Response(velocity_curve=2, volume_curve=1.5, bend_semitones=12)
WAVE = [0, 0.5, -0.5, 0.125, *[0] * 16]
MONO = Region(60, range(10, 65), range(1, 100), Take(np.float32(WAVE)[:, None], 2, Envelope(2, 1, 4, 24)))
STEREO = Region(
    70, range(65, 128), range(100, 128), Take(np.float32([[0.25, -0.125]] * 4), None, Envelope(2))
)
LOOP_MODE, PAN, RELEASE = 54, 17, 38


def made(*regions, name="00 Synth", **response):
    return InstrumentFiles(name, {Place(2): Multisample(8000, RESPONSE._replace(**response), list(regions))})


def files_of(instrument):
    """At a fifth of the level of the recordings."""
    return instrument.files(instrument.unity_gain / 5)


def sfz(instrument):
    """The settings of each line."""
    lines = files_of(instrument)[f"{instrument.name}.sfz"].decode().splitlines()
    return [dict(word.split("=") for word in line.split()[1:]) for line in lines]


def zones(instrument):
    return SoundFont(files_of(instrument)[f"{instrument.name}.sf2"]).zones(0)


def test_samples_fill_16_bits_and_lie_in_a_folder_whose_name_is_no_syntax():
    files = files_of(made(MONO, STEREO, name="00 Bäss=1 <2>"))
    waves = {name: soundfile.read(io.BytesIO(files[name]), dtype="int16") for name in files if ".wav" in name}
    assert {name: (pcm.tolist(), rate) for name, (pcm, rate) in waves.items()} == {
        "00_B_ss_1__2/001_key_60.wav": ([0, 32_767, -32_767, 8192, *[0] * 16], 8000),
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
        "loop_end": "19",
        "ampeg_hold": "1.000",
        "ampeg_decay": "3.260",
        "ampeg_sustain": "6.31",
        "ampeg_release": "1.630",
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
        "bend_up": "1200",
        "bend_down": "-1200",
        "volume_oncc11": "0",
        "pan_oncc10": "0",
    }
    assert sfz(made(MONO, volume_curve=0))[0]["volume_oncc7"] == "0"


def test_a_wav_file_tells_its_key_and_its_loop():
    looped, plain = (
        " ".join(soundfile.info(io.BytesIO(data)).extra_info.split())
        for name, data in files_of(made(MONO, STEREO)).items()
        if name.endswith(".wav")
    )
    assert "Midi Note : 60" in looped and "Start : 2 End : 19" in looped
    assert "Midi Note : 70" in plain and "Loop Count : 0" in plain


def test_eight_samples_of_a_loops_start_follow_its_end():
    looped, _, plain, _ = (np.frombuffer(zone.sample.data, "<i2") for zone in zones(made(MONO, STEREO)))
    assert list(looped[20:]) == list(looped[2:10]) and len(plain) == 4


def test_a_mono_zone_is_in_the_centre_and_its_player_makes_up_for_that():
    (zone,) = zones(instrument := made(MONO))
    assert (zone.keys, zone.velocities, zone.sample.key, zone.sample.loop) == (
        MONO.keys,
        MONO.velocities,
        60,
        (2, 20),
    )
    assert [zone.value(each) for each in (LOOP_MODE, PAN, RELEASE)] == [1, 0, 1200]
    assert 20 * np.log10(instrument.unity_gain) == pytest.approx(-6.02 + 3.01 - 1.5, abs=0.01)


def test_in_a_stereo_instrument_every_region_has_two_sides():
    found = zones(instrument := made(MONO, STEREO))
    sides = [(z.value(PAN), z.value(LOOP_MODE), np.frombuffer(z.sample.data, "<i2")[1]) for z in found]
    assert sides == [(-500, 1, 32_767), (500, 1, 32_767), (-500, 0, 16_384), (500, 0, -8192)]
    assert found[2].sample.loop == (0, 4) and 20 * np.log10(instrument.unity_gain) == pytest.approx(
        -7.52, abs=0.01
    )


def test_only_velocity_volume_and_bend_move_a_zone():
    (zone,) = zones(made(MONO))
    moving = {(source, target): amount for source, target, amount, _, _ in zone.modulators if amount}
    assert moving == {(0x502, 48): 960, (0x587, 48): 720, (0x20E, 52): 1200}
    assert len(zone.modulators) == 13 and not any(transform for *_, transform in zone.modulators)


def test_each_program_of_a_channel_has_a_preset_name_of_its_own():
    places = [Place(0), Place(0, 5), Place(15, 126), Place(15, 127), Place(2, 7)]
    files = InstrumentFiles("02 Multitimbral", dict.fromkeys(places, Multisample(8000, RESPONSE, [MONO])))
    assert [SoundFont(files.font).preset(program).name for program in (0, 5, 126, 127, 7)] == [
        "Ch 1 02 Multitimbra",
        "Ch 1 P5 02 Multitim",
        "Ch 16 P126 02 Multi",
        "Ch 16 P127 02 Multi",
        "Ch 3 02 Multitimbra",
    ]
