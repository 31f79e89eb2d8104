"""The steps of sampling, on an instrument whose answers are known."""

from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np
import pytest

from aodix.audio.sampling import listening, probing
from aodix.audio.sampling.mapping import record_part
from aodix.audio.sampling.multisample import Multisample, Region, Response, TimedNote, finished
from aodix.audio.sampling.probing import probe, sounding_stroke
from aodix.audio.sampling.recorder import Stroke
from tests.helpers.clock import Clock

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
    transpose: int = 0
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
        key = (stroke.key + self.transpose if self.follows_keys else 60) + self.bend
        sound = tone(
            440 * 2 ** ((key - 69) / 12), seconds, (stroke.velocity / 127) ** 3 if self.has_layers else 0.5
        )
        sound *= (stroke.velocity / 127) ** self.velocity_curve * (self.volume / 127) ** self.volume_curve
        if released_after:
            self.released_after = released_after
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


@pytest.mark.parametrize(
    ("key", "others"), [(60, [65, 57]), (3, [8, 0]), (2, [7, 5]), (122, [127, 119]), (123, [118, 120])]
)
def test_a_probe_plays_short_notes_and_stays_on_the_keyboard(key, others):
    assert probe(instrument := Instrument(transpose=60 - key), Stroke(3, key, 100), 0.25, None).is_pitched
    assert instrument.asked[:5] == [
        (key, 127, 0.7),
        (key, 64, 0.7),
        (key, 127, 0.7),
        (key, 100, 2),
        (key, 100, 2),
    ]
    assert instrument.asked[6:] == [(other, 100, 0.7) for other in others]


@pytest.mark.parametrize(("typical", "released_after"), [(0.01, 0.05), (0.3, 0.3), (9, 1)])
def test_a_release_is_probed_as_the_song_would_release(typical, released_after):
    probe(instrument := Instrument(), Stroke(3, 60, 100), typical, None)
    assert instrument.released_after == released_after


def test_a_plugin_that_is_still_loading_is_tried_again_until_its_time_is_up(monkeypatch):
    monkeypatch.setattr(probing, "time", clock := Clock())
    instrument, stroke = Instrument(lowest_key=99), Stroke(3, 60, 100)
    instrument.player = SimpleNamespace(
        state_given_at=clock.monotonic(), loading_seconds=2.9, live=clock.sleep
    )
    assert sounding_stroke(instrument, [stroke]) is None and clock.passed == pytest.approx(3)


def test_no_recording_is_shorter_than_an_attack_needs_and_the_commonest_key_is_always_there():
    instrument = Instrument()
    assert [region.key for region in recorded([(50, 64, 1), (60, 64, 1), (60, 64, 1)], 0.1, instrument)] == [
        60
    ]
    assert instrument.asked == [(60, 64, 0.7)]


def test_without_room_or_need_for_layers_a_key_has_one():
    notes = [(key, velocity, 1) for key in (50, 60, 70) for velocity in (10, 100)]
    assert len(recorded(notes, 5.1, has_layers=True)) == 3


def test_other_keys_are_recorded_only_while_the_budget_lasts():
    instrument = Instrument(lowest_key=60)
    recorded([(60, 64, 1)], 7, instrument)
    assert [key for key, *_ in instrument.asked] == [60, 54, 66, 48, 72]


@pytest.mark.parametrize(("release", "loops"), [(19.9, True), (20, False), (99, False)])
def test_a_sound_that_ignores_its_note_off_gets_no_loop(release, loops):
    assert (recorded([(60, 64, 1)], 3, release_seconds=release)[0].loop_start is not None) == loops


@pytest.mark.parametrize(("seconds", "fade", "longest_loop"), [(3, 1600, 8000), (0.8, 800, 3200)])
def test_the_end_of_a_loop_fades_over_to_what_leads_up_to_its_start(seconds, fade, longest_loop):
    sound = np.random.default_rng(1).uniform(0.5, 1, (round(seconds * RATE), 1)).astype(np.float32)
    wanted = len(sound) - longest_loop * 25 // 32
    sound[wanted - fade : wanted] = 2 * sound[-fade:]
    looped, start = finished(sound, RATE, can_loop=True)
    assert start == wanted and np.array_equal(looped[:-fade], sound[:-fade])
    assert looped[-fade:, 0] / sound[-fade:, 0] == pytest.approx(np.linspace(1, 2, fade), abs=1e-5)


def test_a_sound_ends_60_db_below_its_peak():
    sound = np.float32([0.01] * 100 + [0.000011] * 100 + [0.000009] * 900)[:, None]
    assert len(finished(sound, RATE, can_loop=True)[0]) == 200 + 160


def test_a_held_note_repeats_its_loop_or_ends_with_its_recording():
    region = Region(60, range(128), range(128), np.arange(5)[:, None], None)
    assert list(region.played(9)[:, 0]) == [0, 1, 2, 3, 4]
    assert list(region._replace(loop_start=0).played(7)[:, 0]) == [0, 1, 2, 3, 4, 0, 1]
    assert list(region._replace(loop_start=3).played(8)[:, 0]) == [0, 1, 2, 3, 4, 3, 4, 3]


def test_a_release_has_faded_by_48_db_half_way():
    part = Multisample(
        RATE, PLAIN, [Region(60, range(128), range(128), np.ones((RATE, 1), np.float32), None)]
    )
    assert 20 * np.log10(part.play([TimedNote(0, 100, 60, 127)], RATE)[500, 0]) == pytest.approx(-48)


@pytest.mark.parametrize(
    ("one", "other", "differs"),
    [
        (1060, 1215, False),
        (1215, 1330, True),
        (1550, 1650, True),
        (15_000, 17_500, True),
        (17_500, 19_000, False),
    ],
)
def test_spectra_are_compared_in_thirds_of_octaves_up_to_16_khz(one, other, differs):
    def with_partial(hertz):
        times = np.arange(8192)[:, None] / 44_100
        return np.sin(2 * np.pi * 225 * times) + np.sin(2 * np.pi * hertz * times)

    assert (listening.compare(with_partial(one), with_partial(other), 44_100)[1] > 3) == differs


def test_what_is_far_below_the_loudest_band_is_no_difference():
    faint, audible = (
        listening.compare(tone(230, bright=0), tone(230, bright=n), RATE)[1] for n in (0.005, 0.1)
    )
    assert faint < 0.01 and audible == pytest.approx(10, abs=0.5)


def test_a_sound_shorter_than_a_window_is_compared_too():
    assert listening.compare(tone(230, 0.3), tone(230, 0.3) / 2, RATE) == pytest.approx((2, 0), abs=1e-3)


def test_a_faint_sound_has_a_pitch_too():
    assert listening.pitch_shift(tone(200) / 10**5, tone(400) / 10**5, RATE) == 12
