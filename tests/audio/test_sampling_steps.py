"""The steps of sampling, on an instrument whose answers are known."""

from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np
import pytest

from aodix.audio.sampling import listening
from aodix.audio.sampling.mapping import record_part
from aodix.audio.sampling.multisample import Multisample, Region, Response, TimedNote, finished
from aodix.audio.sampling.probing import probe, sounding_stroke
from aodix.audio.sampling.recorder import Stroke

RATE = 8000
PLAIN = Response(1, 0, 0.1, 2, is_pitched=True, has_layers=False, is_stereo=False)
SECOND = 2 * RATE  # bytes of one side


def tone(hertz, seconds=1.0, bright=0.5):
    phase = 2 * np.pi * hertz * np.arange(round(seconds * RATE)) / RATE
    return np.repeat((np.sin(phase) + bright * np.sin(3 * phase))[:, None], 2, 1).astype(np.float32)


@dataclass
class Instrument:
    """It takes the place of a `Recorder`."""

    velocity_curve: float = 1
    volume_curve: float = 0
    release: float = 0.5
    bend_range: int = 2
    follows_keys: bool = True
    has_layers: bool = False
    right: float = 1
    lowest_key: int = 0
    rate: int = RATE
    volume: int = 127
    bend: float = 0
    asked: list = field(default_factory=list)
    player = SimpleNamespace(state_given_at=-1e9, loading_seconds=0)

    def send(self, messages):
        for status, first, second in messages:
            if status == 0xE3:
                self.bend = (second * 128 + first - 8192) / 8191 * self.bend_range
            elif (status, first) == (0xB3, 7):
                self.volume = second

    def record(self, stroke, seconds, released_after=None):
        self.asked.append((stroke.key, stroke.velocity, seconds))
        key = (stroke.key if self.follows_keys else 60) + self.bend
        sound = tone(
            440 * 2 ** ((key - 69) / 12), seconds, (stroke.velocity / 127) ** 3 if self.has_layers else 0.5
        )
        sound *= (stroke.velocity / 127) ** self.velocity_curve * (self.volume / 127) ** self.volume_curve
        if released_after:
            since = (np.arange(len(sound)) / RATE - released_after).clip(0)
            sound *= (10 ** (-96 / 20 * since / self.release))[:, None]
        return sound * np.float32([1, self.right] if stroke.key >= self.lowest_key else 0)


@pytest.mark.parametrize(
    ("instrument", "volume", "expected"),
    [
        (Instrument(), None, {}),
        (
            Instrument(velocity_curve=2, release=3, bend_range=12),
            None,
            {"velocity_curve": 2, "release_seconds": 3, "bend_semitones": 12},
        ),
        (Instrument(velocity_curve=0.1, bend_range=0), 90, {"velocity_curve": 0, "bend_semitones": 0}),
        (Instrument(velocity_curve=6, volume_curve=2), 90, {"velocity_curve": 4, "volume_curve": 2}),
        (Instrument(follows_keys=False, right=0.9), None, {"is_pitched": False, "is_stereo": True}),
    ],
)
def test_a_probe_finds_how_an_instrument_answers(instrument, volume, expected):
    found = probe(instrument, Stroke(3, 60, 100), 0.25, volume)._asdict()
    assert found == pytest.approx(PLAIN._asdict() | {"release_seconds": 0.5} | expected, rel=0.07)
    assert instrument.bend == 0 and instrument.volume == (
        volume if volume and not instrument.volume_curve else 127
    )


def test_a_timbre_that_follows_velocity_needs_layers():
    assert probe(Instrument(has_layers=True), Stroke(3, 60, 100), 0.25, None).has_layers


def test_a_key_that_makes_no_sound_is_passed_over():
    strokes = [Stroke(3, key, 100) for key in (30, 50, 60)]
    assert sounding_stroke(Instrument(lowest_key=40), strokes) == strokes[1]
    assert sounding_stroke(Instrument(lowest_key=99), strokes) is None


def recorded(notes, seconds, instrument=None, **response):
    notes = [TimedNote(0, round(held * RATE), key, velocity) for key, velocity, held in notes]
    return record_part(
        instrument or Instrument(), 3, notes, PLAIN._replace(**response), seconds * SECOND
    ).regions


def test_the_keys_of_the_song_are_recorded_and_others_fill_the_keyboard():
    instrument = Instrument()
    regions = recorded([(60, 64, 5), (60, 80, 1), (63, 100, 0.1), (70, 90, 30)], 100, instrument)
    assert [region.key for region in regions] == [24, 30, 36, 42, 48, 54, 60, 63, 66, 70, 78, 84, 90, 96]
    assert instrument.asked[:4] == [(60, 64, 5.06), (63, 100, 2), (70, 90, 10), (66, 80, 2)]
    assert [key for region in regions for key in region.keys] == list(range(128))
    assert regions[7].keys == range(62, 65) and {region.velocities for region in regions} == {range(1, 128)}
    assert all(region.sound.shape[1] == 1 for region in regions)
    assert [region.sound.max() for region in regions] == pytest.approx([tone(100).max()] * 14, rel=0.05)


def test_layers_share_out_the_velocities():
    notes = [(60, velocity, 1) for velocity in (10, 39, 40, 69, 70, 99)]
    layers = [region.velocities for region in recorded(notes, 100, has_layers=True) if region.key == 60]
    assert layers == [range(1, 26), range(26, 56), range(56, 128)]
    assert len(recorded(notes, 5, has_layers=True)) == 2


@pytest.mark.parametrize("stereo", [False, True])
def test_a_small_budget_goes_to_the_commonest_keys(stereo):
    notes = [(key, 64, 1) for key in (*range(40, 70), 50, 55, 60, 65)]
    instrument = Instrument(right=0.5 if stereo else 1)
    regions = recorded(notes, 12 if stereo else 6, instrument, is_stereo=stereo)
    assert [region.key for region in regions] == [50, 55, 60, 65]
    assert [seconds for *_, seconds in instrument.asked] == pytest.approx([1.2] * 4)


def test_a_drum_machine_keeps_every_key_that_sounds_and_no_other():
    regions = recorded(
        [(key, 64, 1) for key in range(40, 70)], 5, Instrument(lowest_key=50), is_pitched=False
    )
    assert [list(region.keys) for region in regions] == [[key] for key in range(50, 70)]


def test_a_sound_that_goes_on_gets_a_seamless_loop():
    sound, start = finished(tone(103, 3), RATE, can_loop=True)
    assert 2 * RATE <= start < 2.25 * RATE and len(sound) == 3 * RATE
    held = Region(60, range(128), range(128), sound, start).played(9 * RATE)
    assert len(held) == 9 * RATE and np.array_equal(held[: 2 * RATE], tone(103, 2))
    assert np.abs(np.diff(held[:, 0])).max() < 1.1 * np.abs(np.diff(tone(103)[:, 0])).max()
    assert listening.loudness(held[-RATE:]) == pytest.approx(listening.loudness(sound), rel=0.02)


def test_a_sound_that_ends_is_cut_there_and_one_that_may_not_loop_fades():
    sound, start = finished(np.concatenate([np.ones((500, 1)), np.zeros((999, 1))]), RATE, can_loop=True)
    assert start is None and len(sound) == 660 and sound.sum() == 500
    sound, start = finished(np.ones((1000, 1), np.float32), RATE, can_loop=False)
    assert start is None and sound[[840, 920, 999], 0] == pytest.approx([1, 0.5, 0], abs=0.01)


def test_samples_play_at_the_pitch_level_and_length_of_their_notes():
    region = Region(60, range(50, 80), range(1, 128), tone(200, 3), None)
    part = Multisample(RATE, PLAIN._replace(volume_curve=2), [region])
    played = part.play([TimedNote(RATE, RATE, 72, 64, 64), TimedNote(0, RATE, 40, 64)], 3 * RATE)
    assert not played[:RATE].any() and not played[2 * RATE + 800 :].any()
    assert played[RATE : 2 * RATE] == pytest.approx(tone(400) * (64 / 127) ** 3, abs=1e-4)
    assert 0 < np.abs(played[2 * RATE + 400 :]).max() < 0.001


def test_a_comparison_separates_level_from_timbre():
    assert listening.compare(tone(200), tone(200) / 4, RATE) == pytest.approx((4, 0), abs=1e-3)
    # The partial's band is 6 dB weaker, and the other one 0.7 dB stronger at equal level.
    assert listening.compare(tone(230), tone(230, bright=0.25), RATE)[1] == pytest.approx(3.0, abs=0.1)


@pytest.mark.parametrize("semitones", [-24, -1, 0, 7, 24])
def test_a_shift_of_pitch_is_heard_and_noise_is_none(semitones):
    assert listening.pitch_shift(tone(300), tone(300 * 2 ** (semitones / 12)), RATE) == semitones
    assert listening.pitch_shift(tone(300), np.random.default_rng(1).normal(size=(RATE, 2)), RATE) is None
