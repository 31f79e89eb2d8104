"""Instruments sampled from their plugins, judged by players that are not ours."""

import re
import shutil
import subprocess
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import aodix
from aodix.audio.sampling.instrument import InstrumentSampler, SampledFiles
from aodix.sounds.soundfont.reader import SoundFont
from aodix.sounds.soundfont.structs import Generator
from tests.helpers.plugins import instance, solo
from tests.helpers.songs import contents, need, note, program, stereo, text_of, tree
from tests.helpers.sound import RATE, between, heard, hertz, hertz_of_key, level_db, samples

SFIZZ_GAIN = 10 ** (-7.35 / 20)  # its own master volume
KEYS = (48, 55, 60, 62, 67, 72)


@pytest.fixture(scope="module")
def tone(tmp_path_factory, plugin_folder):
    return aodix.sample(solo("Tone", KEYS), tmp_path_factory.mktemp("tone"), plugins=plugin_folder)


def sfizz(path, key, velocity=64, seconds=0.25):
    need(find_spec("pysfizz"), "pysfizz")
    import pysfizz

    synth = pysfizz.Synth(sample_rate=RATE)
    # On a busy machine, sfizz plays on before it has read the rest of a sample from the disk.
    (in_memory := path.with_name("in memory.sfz")).write_text(
        "<control> hint_ram_based=1\n" + path.read_text()
    )
    assert synth.load_sfz_file(str(in_memory))
    return np.array(synth.render_note(key, velocity, seconds, seconds + 1)).T / SFIZZ_GAIN


def test_the_verdict_says_how_near_the_samples_came(tone):
    (made,) = tone.instruments
    assert made.is_close and made.difference_db < 2 and "close to" in made.verdict
    assert {made.sf2, made.sfz} == {"00 Tone.sf2", "00 Tone.sfz"} < set(tree(tone.folder))


@pytest.mark.parametrize(("key", "velocity"), [(48, 64), (61, 64), (72, 127), (80, 20)])
def test_sfizz_plays_any_key_as_the_plugin_does(tone, plugin_folder, key, velocity):
    song = solo("Tone")
    song.events = [note(0, 96, key, velocity=velocity)]
    own, sampled = heard(song, plugins=plugin_folder)[0], sfizz(tone.folder / "00 Tone.sfz", key, velocity)
    assert hertz(between(sampled, 0, 0.25)) == pytest.approx(hertz_of_key(key), rel=0.005)
    assert level_db(between(sampled, 0.05, 0.2)) == pytest.approx(level_db(between(own, 0.05, 0.2)), abs=1.5)
    assert level_db(between(sampled, 0.8, 1)) < -70


def test_a_held_note_goes_on_past_its_sample(tone):
    held = sfizz(tone.folder / "00 Tone.sfz", 60, seconds=12)
    assert level_db(between(held, 11, 12)) == pytest.approx(level_db(between(held, 0.1, 0.5)), abs=1)
    assert np.abs(np.diff(held[: 11 * RATE, 0])).max() < 1.5 * np.abs(np.diff(between(held, 0.1, 0.2))).max()


def test_fluidsynth_plays_the_soundfont(tone, tmp_path):
    aodix.convert(solo("Tone", KEYS), tmp_path / "a.mid")
    options = ["-ni", "-R0", "-C0", "-r", str(RATE), "-F", tmp_path / "a.wav"]
    subprocess.run(
        [program("fluidsynth"), *options, tone.folder / "00 Tone.sf2", tmp_path / "a.mid"], check=True
    )
    sound = samples(tmp_path / "a.wav")
    pitches = [hertz(between(sound, beat / 2 + 0.03, beat / 2 + 0.24)) for beat in range(len(KEYS))]
    assert pitches == pytest.approx([hertz_of_key(key) for key in KEYS], rel=0.005)


def test_the_keys_of_a_drum_machine_are_never_stretched(tmp_path, plugin_folder):
    keys = (36, 38, 42, 46)
    (made,) = aodix.sample(solo("Kit", keys * 4), tmp_path, plugins=plugin_folder).instruments
    zones = SoundFont((tmp_path / made.sf2).read_bytes()).zones(0)
    assert all(zone.keys == range(zone.sample.key, zone.sample.key + 1) for zone in zones)
    assert not any(zone.generators.get(Generator.LOOP_MODE) for zone in zones)
    pitches = [hertz(between(sfizz(tmp_path / made.sfz, key), 0, 0.2)) for key in keys]
    assert pitches == pytest.approx([200 + key % 5 * 300 for key in keys], abs=3)


def test_what_samples_cannot_hold_is_said(tmp_path, plugin_folder):
    song = solo("Tone", KEYS)
    song.instances.append(instance(1, "Gain"))
    song.wires = stereo(0, 1) + stereo(1, "output")
    song.events.append(aodix.Automation(time=400, instance=0, parameter=0, value=150))
    (made,) = aodix.sample(song, tmp_path, plugins=plugin_folder).instruments
    assert "automation" in made.verdict and "effects" in made.verdict and made.difference_db > 1


def test_the_command_names_an_instrument_that_is_lost_and_goes_on(run, plugin_folder):
    song = solo("Tone")
    song.instances.append(instance(1, "Level", path="Gone.dll", unique_id="Gone"))
    song.events.append(note(instance=1))
    song.wires += stereo(1, "output")
    song.save("song.adx")
    ran = run("aodix", "sample", "song.adx", "--plugins", plugin_folder, "-o", "out")
    assert "01 Level is not sampled" in ran.err and "00 Tone.sfz" in tree("out")


def test_the_command_says_how_far_to_turn_down_a_soundfont_player(run, plugin_folder):
    (song := solo("Tone", value=0.2)).save("song.adx")
    said = run("aodix", "sample", "song.adx", "--plugins", plugin_folder, "-o", "out").err
    aodix.convert(song, "a.mid")
    options = ["-ni", "-R0", "-C0", "-g1", "-r", str(RATE), "-O", "float", "-F", "a.wav"]
    subprocess.run([program("fluidsynth"), *options, "out/00 Tone.sf2", "a.mid"], check=True)
    own, font = (
        level_db(between(audio, 0.03, 0.24))
        for audio in (heard(song, plugins=plugin_folder)[0], samples("a.wav"))
    )
    assert int(re.search(r"turn its player down by (\d+) dB", said)[1]) == pytest.approx(font - own, abs=1)
    assert said.endswith("nothing left out\n") and "--stems" not in said


@pytest.mark.parametrize(
    ("level", "advice"), [(-20.6, "down by 21 dB"), (1.2, "up by 1 dB"), (-1, ""), (1, "")]
)
def test_a_level_within_one_decibel_needs_no_advice(level, advice):
    said = aodix.SampledInstrument(0, "", "", "", level, 0).level_advice
    assert advice in said and bool(said) == bool(advice)


@pytest.mark.parametrize(
    ("in_song", "on_other_notes", "advice"), [(9, 1, "Use its stem"), (1, 9, "Listen to any notes")]
)
def test_the_command_says_what_to_do_with_samples_that_are_far(
    run, plugin_folder, monkeypatch, in_song, on_other_notes, advice
):
    far = aodix.SampledInstrument(0, "00 Tone", "", "", 0, in_song, other_notes_db=on_other_notes)
    monkeypatch.setattr(InstrumentSampler, "sample", lambda *_: SampledFiles(far, {}))
    solo("Tone").save("song.adx")
    said = run("aodix", "sample", "song.adx", "--plugins", plugin_folder, "-o", "out").err
    assert "far from the plugin" in said and advice in said and "aodix render --stems" in said


def test_the_command_counts_what_the_samples_lack_as_left_out(run, plugin_folder):
    song = solo("Level")
    song.events.append(aodix.Automation(time=400, instance=0, parameter=0, value=150))
    song.save("song.adx")
    said = run("aodix", "sample", "song.adx", "--plugins", plugin_folder, "-o", "out", "--rate", "8000").err
    assert "they lack its automation" in said
    assert said.endswith("left out: things that the samples lack (1)\n")


def test_the_command_replaces_a_changed_instrument_only_when_forced(run, plugin_folder):
    solo("Tone").save("song.adx")
    command = ["aodix", "sample", "song.adx", "--plugins", plugin_folder, "-o", "out"]
    assert run(*command).status == run(*command).status == 0
    (changed := Path("out/00 Tone.sfz")).write_text("mine")
    assert "--force" in run(*command).err and changed.read_text() == "mine"
    assert run(*command, "--force").status == 0 and "<region>" in changed.read_text()


def test_a_rescue_keeps_its_samples_when_the_plugin_is_gone(tmp_path, plugin_folder):
    solo("Tone", KEYS).save(song := tmp_path / "song.adx")
    aodix.rescue(song, tmp_path / "bare", plugins=plugin_folder, audio=True, sampling=False)
    assert not list(tmp_path.rglob("*.sfz"))
    aodix.rescue(song, tmp_path / "out", plugins=plugin_folder, audio=True)
    (again,) = aodix.rescue(song, tmp_path / "out", audio=True).songs
    assert "Its own sound, sampled" in text_of(again.page)
    font = (again.folder / "Ardour/soundfonts/sampled 00.sf2").read_bytes()
    assert font == next(again.folder.glob("*/00 Tone.sf2")).read_bytes()


def test_ardour_plays_the_samples_where_the_plugin_is_missing(
    tmp_path, plugin_folder, ardour_without_plugins
):
    solo("Tone", KEYS).save(tmp_path / "song.adx")
    folder = aodix.rescue(tmp_path / "song.adx", tmp_path, plugins=plugin_folder, audio=True).songs[0].folder
    session = shutil.move(folder / "Ardour", tmp_path / "moved") / "song.ardour"
    sound, mix = ardour_without_plugins.render(session, lacks_plugins=True)[0], samples(folder / "song.wav")
    for beat, key in enumerate(KEYS):
        own, sampled = (between(each, beat / 2 + 0.03, beat / 2 + 0.24) for each in (mix, sound))
        assert hertz(sampled) == pytest.approx(hertz_of_key(key), rel=0.005)
        assert level_db(sampled) == pytest.approx(level_db(own), abs=1.5)


def test_the_sfz_names_real_files_and_loops_within_them(tone):
    regions = [line for line in (tone.folder / "00 Tone.sfz").read_text().splitlines() if "<region>" in line]
    settings = [dict(word.split("=") for word in line.split()[1:]) for line in regions]
    for each in settings:
        frames = len(samples(tone.folder / each["sample"]))
        assert 0 < int(each["loop_start"]) < int(each["loop_end"]) == frames - 1
        assert int(each["lokey"]) <= int(each["pitch_keycenter"]) <= int(each["hikey"])
    assert {(each["lovel"], each["hivel"]) for each in settings} == {("1", "127")}
    assert (settings[0]["lokey"], settings[-1]["hikey"]) == ("0", "127")


def test_a_stereo_sound_keeps_its_sides_and_each_channel_its_samples(tmp_path, plugin_folder):
    song = solo("Level", (64, 64))
    song.instance(0).state.programs[0].values = [1, 0.25]
    song.events.append(note(4000, 96, 32, velocity=64, channel=4))
    (made,) = aodix.sample(song, tmp_path, plugins=plugin_folder).instruments
    assert made.sfz_files == ("00 Level, channel 1.sfz", "00 Level, channel 5.sfz")
    assert all((tmp_path / name).is_file() for name in made.sfz_files)
    left, right = samples(next(tmp_path.rglob("*key_64.wav")))[100]
    assert left / right == pytest.approx(4, rel=0.01)
    zones = SoundFont((tmp_path / made.sf2).read_bytes()).zones(0)
    assert {zone.value(Generator.PAN) for zone in zones} == {-500, 500}


def test_an_instrument_that_gives_only_silence_is_not_sampled(tmp_path, plugin_folder):
    done = aodix.sample(
        solo("Tone", value=0), tmp_path, plugins=plugin_folder, limits=aodix.Limits(plugin_seconds=3)
    )
    assert not done.instruments and "only silence" in done.report.warnings[0] and tree(tmp_path) == []


def test_samples_that_the_user_has_changed_stay_together(tmp_path, plugin_folder):
    solo("Tone").save(song := tmp_path / "song.adx")
    folder = aodix.rescue(song, tmp_path, plugins=plugin_folder, audio=True).songs[0].folder / "instruments"
    (folder / "00 Tone.sfz").write_text("mine")
    before = contents(folder)
    (again,) = aodix.rescue(song, tmp_path, plugins=plugin_folder, audio=True, rate=22_050).songs
    assert again.kept == [folder / "00 Tone.sfz"] and contents(folder) == before


def test_only_instruments_that_play_are_sampled_and_each_failure_is_named(
    tmp_path, plugin_folder, monkeypatch
):
    def sample(sampler, start, label, shelf):
        start()
        if sampler.slot == 3:
            raise aodix.PluginError("crashed")
        asked[sampler.slot] = sampler.drum_channels, sampler.setup.tempo
        return SampledFiles(aodix.SampledInstrument(sampler.slot, label, "", "", 0, 0), {})

    monkeypatch.setattr(InstrumentSampler, "sample", sample)
    song, asked, steps = solo("Level", name="Piano"), {}, []
    song.instances += [instance(1, "Gain"), instance(2, "Level", state=aodix.ChunkState(data=b"ADXCLAP1"))]
    song.instances += [instance(slot, "Level", name="Drum kit") for slot in (3, 4, 5)]
    song.wires += stereo(0, 1)
    song.events += [note(key=36, instance=slot, channel=9) for slot in (1, 2, 3, 4)]
    song.events += [aodix.TempoChange(bpm=99), aodix.TempoChange(time=9, bpm=60)]
    done = aodix.sample(song, tmp_path, plugins=plugin_folder, progress=lambda *step: steps.append(step))
    assert asked == {0: (set(), 60), 4: ({9}, 99)} and steps == [(number, 4) for number in range(5)]
    assert [each.label for each in done.instruments] == ["00 Piano", "04 Drum kit"]
    assert done.report.warnings == [
        "02 Level is not sampled: it is CLAP, not VST2",
        "03 Drum kit is not sampled: its plugin crashed",
    ]


def test_the_files_are_named_after_the_patch(tmp_path, plugin_folder):
    (song := solo("Tone")).instance(0).state.programs[0].name = "Fat/Bass"
    (made,) = aodix.sample(song, tmp_path, plugins=plugin_folder, rate=8000).instruments
    assert (
        made.label == "00 Fat/Bass (Tone)"
        and made.sf2.endswith("Bass (Tone).sf2")
        and made.sf2 in tree(tmp_path)
    )
