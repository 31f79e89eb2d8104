"""Samples do what their instrument did. FluidSynth plays the written SoundFont."""

import numpy as np
import pytest

from aodix import Automation
from aodix.audio.sampling import playing
from aodix.audio.sampling.performance import Performance, cues_of
from aodix.sounds.soundfont.reader import SoundFont
from tests.helpers.organ import RATE, Organ
from tests.helpers.sampled import SECOND, fluidsynth, level_of_key, played, regions, sampled, song_of
from tests.helpers.songs import message

pytestmark = pytest.mark.usefixtures("small_instruments")

TUNE = [played(n / 2, key, 0.4) for n, key in enumerate((60, 72, 55, 64, 60, 67))]
ONE_VOICE = dict.fromkeys(range(128), range(128))


@pytest.mark.parametrize(("decay", "drop"), [(0, 0), (3, 200), (8, 200), (4, 16)])
def test_a_note_that_is_held_for_longer_falls_as_in_the_plugin_and_never_pulses(tmp_path, decay, drop):
    sound = fluidsynth(sampled(TUNE, Organ(decay=decay, drop=drop)), [played(0, 60, 12)], tmp_path)
    times = np.arange(0.1, 7 if decay > 5 else 11.5, 0.1)
    levels = [level_of_key(sound, 60, at - 0.05, at + 0.05) for at in times]
    assert levels == pytest.approx(-np.minimum(decay * times, drop), abs=2)
    assert np.diff(levels).max() < 0.3


def test_a_bell_that_ignores_its_note_off_rings_on_past_its_sample(tmp_path):
    sound = fluidsynth(sampled(TUNE, Organ(decay=7, release=7)), [played(0, 60, 0.1), played(9)], tmp_path)
    assert [level_of_key(sound, 60, at - 0.1, at + 0.1) for at in (1, 6)] == pytest.approx([-7, -42], abs=3)


def test_a_release_takes_as_long(tmp_path):
    sound = fluidsynth(sampled(TUNE, Organ(release=40)), [played(0, 60, 1), played(3)], tmp_path)
    assert level_of_key(sound, 60, 1.45, 1.55) == pytest.approx(-20, abs=2)


def test_no_sample_glides_in_from_another_key_and_the_verdict_misses_the_glides(tmp_path):
    made = sampled(TUNE, Organ(glide_seconds=0.4))
    sound = fluidsynth(made, TUNE, tmp_path)
    levels = [level_of_key(sound, each.key, n / 2 + 0.01, n / 2 + 0.15) for n, each in enumerate(TUNE)]
    assert np.ptp(levels) < 1 and made.instrument.missing == ("the glides between its notes",)


@pytest.mark.parametrize("seconds", [0.6, 1.7])
def test_a_sample_holds_its_own_echoes_and_no_others(tmp_path, seconds):
    made = sampled(TUNE[:3], Organ(decay=400, release=400, echo_seconds=seconds))
    for key in (55, 60, 72):
        sound = abs(fluidsynth(made, [played(0, key, 0.2), played(4)], tmp_path))
        gap, echo = sound[RATE // 4 : round((seconds - 0.02) * RATE)], sound[round(seconds * RATE) : 2 * RATE]
        assert gap.max() < sound.max() / 300 and echo.max() > sound[:RATE].max() / 3


@pytest.mark.parametrize("release", [20, 3000])
def test_one_voice_plays_one_note_at_a_time_and_keeps_its_release(tmp_path, release):
    made = sampled(TUNE, Organ(chokes=ONE_VOICE, release=release))
    sound = fluidsynth(made, [played(0, 60, 2), played(0.5, 67, 0.5), played(1, 72)], tmp_path)
    assert level_of_key(sound, 60, 0.85, 0.95) < -30 and level_of_key(sound, 67, 0.85, 0.95) > -3
    assert (level_of_key(sound, 67, 1.06, 1.14) < -40) == (release == 3000)
    assert {(each["group"], each["off_by"]) for each in regions(made)} == {("1", "1")}


def test_a_limiter_is_not_taken_for_one_voice():
    assert not any("off_by" in each for each in regions(sampled(TUNE, Organ(has_limiter=True))))


@pytest.mark.parametrize(("rings", "ends_it"), [(46, 42), (64, 62)])
def test_a_drum_ends_the_one_that_it_chokes_and_no_other(tmp_path, rings, ends_it):
    hits = [played(0, rings, 0.1), played(0, 57, 0.1), played(0.25, ends_it, 0.1), played(2, 57, 0.1)]
    organ = Organ(decay=20, release=20, chokes={ends_it: [rings]}, keys=range(40, 66))
    sound = fluidsynth(sampled(hits, organ, drum_channels=[0]), hits, tmp_path)
    assert level_of_key(sound, rings, 0.6, 0.9) < -45 and level_of_key(sound, 57, 0.6, 0.9) > -18


def test_a_part_with_the_pedal_is_as_loud_as_the_plugin(tmp_path):
    events = [message(0, 0xB0, 64, 127), *(played(n / 2, 48 + 5 * n, 0.1) for n in range(6))]
    made = sampled(events, Organ(decay=12))
    assert level_of_key(fluidsynth(made, events, tmp_path), 48, 0.9, 1.1) == pytest.approx(-12, abs=0.7)
    assert made.instrument.is_close


def test_a_swept_parameter_is_sampled_at_the_value_that_the_notes_mostly_have(tmp_path):
    steps = [
        Automation(time=n * SECOND // 2, parameter=0, value=v) for n, v in enumerate((0, 100, 128, 128, 255))
    ]
    made = sampled([*steps, *TUNE])
    sound = fluidsynth(made, [played(0, 60)], tmp_path)
    third = level_of_key(sound, 60 + 12 * np.log2(3), 0.1, 0.4) - level_of_key(sound, 60, 0.1, 0.4)
    assert third == pytest.approx(-6, abs=0.3) and made.instrument.missing == ("its automation",)


def test_the_settings_of_one_part_do_not_stay_on_for_the_next(tmp_path):
    bright = [played(0), Automation(time=3 * SECOND, parameter=0, value=255), played(4), played(5)]
    sound = fluidsynth(
        sampled([*bright, played(1, channel=1)]), [message(0, 0xC0, 1, 0), played(0)], tmp_path
    )
    assert level_of_key(sound, 60 + 12 * np.log2(3), 0.1, 0.4) < level_of_key(sound, 60, 0.1, 0.4) - 40


def test_each_program_of_a_channel_has_its_own_samples(tmp_path):
    events = [message(0, 0xC0, 1, 0), played(0), message(SECOND, 0xC0, 3, 0), played(1)]
    made = sampled(events)
    sound = fluidsynth(made, events, tmp_path)
    assert [level_of_key(sound, 72, 0.1, 0.4), level_of_key(sound, 84, 1.1, 1.4)] == pytest.approx(
        [0, 0], abs=1
    )
    assert made.instrument.sfz_files == ("Organ, channel 1, program 1.sfz", "Organ, channel 1, program 3.sfz")


def test_volume_expression_and_bend_are_left_to_the_player(tmp_path):
    moves = [message(0, 0xB0, 7, 64), message(0, 0xB0, 11, 127), message(SECOND, 0xB0, 11, 32)]
    made = sampled(
        events := [*moves, message(SECOND, 0xE0, 127, 127), played(0, 60, 2)], Organ(bend_range=12)
    )
    sound = fluidsynth(made, events, tmp_path)
    assert [level_of_key(sound, 60, 0.5, 0.9), level_of_key(sound, 72, 1.5, 1.6)] == pytest.approx(
        [-6, -18], abs=1
    )
    assert made.instrument.missing == () and b"volume_oncc" not in made.files["Organ.sfz"]


@pytest.mark.parametrize(
    "habits", [{"decay": 9, "drop": 20, "release": 30}, {"chokes": ONE_VOICE, "release": 900}]
)
def test_the_verdicts_player_follows_fluidsynth(tmp_path, habits):
    made = sampled([message(0, 0xB0, 7, 90), *TUNE], Organ(**habits))
    pedal = [message(5 * SECOND, 0xB0, 64, 127), message(7 * SECOND, 0xB0, 64, 0)]
    moves = [message(SECOND, 0xB0, 7, 50), message(2 * SECOND, 0xE0, 0, 0)]
    events = [played(0, 61, 4.5), played(3, 80, 0.5, 70), played(5.1, 50, 0.1), played(8, 66), *pedal, *moves]
    theirs, cues = fluidsynth(made, events, tmp_path), cues_of(song_of(events).timeline(), 0, {0}, RATE)
    ours = playing.play(SoundFont(made.files["Organ.sf2"]), Performance(cues, 9 * RATE), RATE)[:, 0]
    ours *= 10 ** (made.instrument.player_level_db / 20)
    one, other = (20 * np.log10(x[: 8 * RATE].reshape(32, -1).std(axis=1).clip(0.07)) for x in (ours, theirs))
    assert one == pytest.approx(other, abs=1)
