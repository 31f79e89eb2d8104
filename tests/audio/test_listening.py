"""Measuring and comparing recordings."""

import numpy as np
import pytest

from aodix.audio.sampling import listening

RATE = 8000


def tone(hertz, seconds=1.0, bright=0.5):
    phase = 2 * np.pi * hertz * np.arange(round(seconds * RATE)) / RATE
    return np.repeat((np.sin(phase) + bright * np.sin(3 * phase))[:, None], 2, 1).astype(np.float32)


def test_a_comparison_separates_level_from_timbre():
    assert listening.compare(tone(200), tone(200) / 4, RATE) == pytest.approx((4, 0), abs=1e-3)
    # The partial's band is 6 dB weaker, and the other one 0.7 dB stronger at equal level.
    assert listening.compare(tone(230), tone(230, bright=0.25), RATE)[1] == pytest.approx(3.0, abs=0.1)


@pytest.mark.parametrize("semitones", [-24, -1, 0, 7, 24])
def test_a_shift_of_pitch_is_heard_and_noise_is_none(semitones):
    assert listening.pitch_shift(tone(300), tone(300 * 2 ** (semitones / 12)), RATE) == semitones
    assert listening.pitch_shift(tone(300), np.random.default_rng(1).normal(size=(RATE, 2)), RATE) is None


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
