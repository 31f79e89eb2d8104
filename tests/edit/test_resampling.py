import pytest

import aodix
from aodix import Jump, Marker, Project
from tests.helpers.songs import note, reload


def seconds(project):
    line = project.timeline()
    ticks = [
        *(each.time for each in (*line.markers, *line.messages, *line.automation)),
        *(line.loop or ()),
        line.end,
    ]
    return [*map(line.seconds_at, ticks), *(time for each in line.timed_notes() for time in each[:2])]


@pytest.mark.parametrize("ppqn", [384, 960, 192 * 1000])
@pytest.mark.parametrize("loop", [(0, 768), (192, 1536)])
def test_everything_stays_at_its_second(sample, ppqn, loop):
    sample.events.append(Jump(time=800, length=100))
    root = sample.pattern(0)
    root.stop, (root.loop_start, root.loop_end), root.cursor = 9000, loop, 192
    before = seconds(sample)
    report = sample.resample(ppqn)
    assert (sample.ppqn, root.cursor, report.warnings) == (ppqn, ppqn, [])
    assert seconds(reload(sample)) == pytest.approx(before, abs=1e-9)


def test_times_between_the_new_ticks_are_rounded_and_counted():
    project = Project(events=[note(0, 5), note(5, 3), note(8, 1), note(-1, 0), note(4, 7, resizable=0)])
    project.pattern(0).stop = 1
    (warning,) = project.resample(48).warnings
    assert [(each.time, each.length) for each in project.events] == [(-1, 0), (0, 1), (1, 7), (1, 1), (2, 1)]
    assert project.pattern(0).stop == 1 and warning.startswith("5 times fell")


def test_a_song_that_would_not_fit_is_refused_whole():
    project = Project(events=[note(5), note(2**30)])
    with pytest.raises(aodix.EditError, match="would pass tick"):
        project.resample(384)
    assert project == Project(events=[note(5), note(2**30)])
    for wrong in (0, 1.5, "96"):
        with pytest.raises(aodix.InvalidValueError, match="ppqn"):
            project.resample(wrong)
    assert project.resample(192) == aodix.Report()


def test_a_deleted_marker_never_stands_in_the_way():
    project = Project()
    project.pattern(1).markers = [Marker(index=1, time=2**30, enabled=False)]
    project.resample(960)
    assert project.pattern(1).markers[0].time == 2**31 - 1


def test_rounding_keeps_the_order_of_tempos_and_tells_of_a_lost_note():
    tempos = [aodix.TempoChange(time=3, bpm=60), aodix.TempoChange(time=2, bpm=200)]
    project = Project(
        events=[*tempos, aodix.Call(length=96, target=1), note(94, 2, pattern=1), note(0, 1920)]
    )
    assert "plays 1 note less" in project.resample(24).warnings[1]
    assert project.timeline().duration_seconds == 10


def test_diff_sees_only_the_resolution(sample):
    sample.pattern(0).stop, sample.pattern(1).loop_start = 9000, 96
    resampled, by_menu = reload(sample), reload(sample)
    resampled.resample(384)
    by_menu.ppqn = 384
    for other in (resampled, by_menu):
        assert [each.message for each in aodix.diff(sample, other)] == ["PPQN: 192 -> 384"]
