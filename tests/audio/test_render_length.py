"""How long a render is, which channels it has, and what it says of itself. No plugin is needed."""

import pytest

import aodix
from aodix.audio.options import AudioOptions
from tests.helpers.plugins import solo
from tests.helpers.songs import note, tree
from tests.helpers.sound import samples


def rendered(song, **options):
    return aodix.render(song, **{"rate": 8000, "stand_ins": False} | options)


@pytest.mark.parametrize(
    ("options", "tails"),
    [({}, (2, 30)), ({"timing": "aodix"}, (0, 0)), ({"timing": "aodix", "tail": 5}, (5, 5))],
    ids=str,
)
def test_the_tail_is_open_only_where_nobody_has_chosen_it(options, tails):
    assert (AudioOptions(**options).shortest_tail, AudioOptions(**options).longest_tail) == tails


def test_a_silent_end_is_not_listened_to_for_long():
    steps = []
    done = rendered(solo("Level"), progress=lambda *step: steps.append(step))
    assert (done.frames, steps) == (30_000, [(30_000, 30_000)])
    assert done.summary.startswith("2 channels, 8,000 Hz, 0:04, peak")


def test_the_limit_counts_the_song_with_its_shortest_tail():
    limits = aodix.Limits(audio_minutes=1)
    assert rendered(aodix.Project(events=[note(0, 58 * 384)]), limits=limits).frames == 60 * 8000
    with pytest.raises(aodix.LimitError):
        rendered(aodix.Project(events=[note(0, 58 * 384 + 1)]), limits=limits)


@pytest.mark.parametrize(("timing", "channels"), [("exact", 2), ("aodix", 1)])
def test_only_aodixs_bounce_leaves_a_lone_channel_alone(timing, channels):
    song = solo("Level")
    del song.wires[0]
    assert rendered(song, timing=timing).channels == channels


@pytest.mark.parametrize("stop", [-1, 0, 1])
def test_aodixs_timing_says_when_aodix_would_not_bounce(stop):
    song = solo("Level")
    song.pattern(0).stop = stop
    assert any("stop marker;" in each for each in rendered(song, timing="aodix").report.warnings) == (
        stop < 1
    )


@pytest.mark.parametrize(("timing", "is_told"), [("exact", True), ("aodix", False)])
def test_a_cut_is_told_unless_it_is_aodixs_own(timing, is_told):
    warnings = rendered(solo("Level"), timing=timing, tail=0, stand_ins=True).report.warnings
    assert any("is cut there" in each for each in warnings) == is_told


def test_stems_are_as_long_as_the_mix_and_are_counted(tmp_path):
    done = rendered(solo("Level"), stems=tmp_path, stand_ins=True)
    assert tree(tmp_path) == ["00 Level.wav"] and (samples(done.stems[0]) == samples(done.data)).all()
    assert done.summary.endswith(f", 1 stem in {tmp_path}") and not done.awaits_runtime
