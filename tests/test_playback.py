import gzip
import json

import pytest

import aodix
from aodix import Automation, Call, Jump, Marker, MidiMessage, Project, TempoChange
from tests.helpers.songs import CORPUS_SONGS, corpus, corpus_song, note


def heard(project, **options):
    return [(n.time, n.length, n.key, n.velocity) for n in project.timeline(**options).notes]


def control(time, value=0, **more):
    return MidiMessage(time=time, status=0xB0, data1=1, data2=value, **more)


def test_solo_beats_mute():
    project = Project(events=[note(key=60 + track, track=track) for track in range(3)])
    project.pattern(0).track(1).muted = True
    assert [n[2] for n in heard(project)] == [60, 62]
    project.pattern(0).track(1).solo = True
    assert [n[2] for n in heard(project)] == [61]
    assert len(heard(project, include_muted=True)) == 3


def test_a_call_plays_its_window_from_its_marker():
    called = [note(time, 80, pattern=1) for time in (0, 100, 250, 300)] + [
        control(t, pattern=1) for t in (99, 300, 301)
    ]
    project = Project(
        events=[*called, Call(time=1000, length=200, target=1, marker=2, transpose=100, velocity_offset=-128)]
    )
    project.pattern(1).markers = [Marker(index=2, time=100)]
    assert heard(project) == [(1000, 80, 127, 1), (1150, 50, 127, 1)]
    assert [message.time for message in project.timeline().messages] == [1200]
    project.pattern(1).markers[0].enabled = False
    assert [n[0] for n in heard(project)] == [1000, 1100]


def test_a_called_patterns_own_arrangement_is_ignored():
    inner = [
        note(50, pattern=1),
        Call(pattern=1, length=999, target=2),
        Jump(pattern=1, length=99),
        note(pattern=2),
    ]
    project = Project(events=[*inner, Call(length=999, target=1)])
    project.pattern(1).track(0).muted, project.pattern(1).stop = True, 10
    assert heard(project) == [(50, 96, 60, 100)]


def test_jumps_merge_and_cut_time():
    notes = [note(0, 150), note(0, 500, 61), note(100, 10, 62), note(300, 10, 63)]
    controls = [control(300, 2), control(200), control(100, 1)]
    project = Project(events=[*notes, *controls, Jump(time=100, length=150), Jump(time=200, length=100)])
    assert [n[:3] for n in heard(project)] == [(0, 100, 60), (0, 300, 61), (100, 10, 63)]
    assert [(m.time, m.data[2]) for m in project.timeline().messages] == [(100, 1), (100, 2)]


def test_the_stop_marker_ends_the_song():
    project = Project(events=[note(0, 500), note(200), control(200), TempoChange(time=200, bpm=60)])
    project.pattern(0).stop = 200
    timeline = project.timeline()
    assert (heard(project), timeline.messages, timeline.tempos, timeline.end) == (
        [(0, 200, 60, 100)],
        [],
        [(0, 120)],
        200,
    )


def test_the_last_tempo_of_a_tick_counts_unless_it_is_too_slow():
    tempos = [(192, 90), (192, 60), (384, 200), (384, 5)]
    timeline = Project(events=[note(0, 576), *(TempoChange(time=t, bpm=bpm) for t, bpm in tempos)]).timeline()
    assert timeline.tempos == [(0, 120), (192, 60)]
    assert timeline.duration_seconds == pytest.approx(2.5)
    assert "later section" in timeline.report.warnings[0]


def test_values_that_midi_cannot_hold():
    odd = [
        note(key=128),
        note(velocity=0),
        note(velocity=200),
        note(1, 50, resizable=0),
        note(2, -9),
        note(-1),
    ]
    project = Project(events=[*odd, MidiMessage(status=0xF8), MidiMessage(status=0xC1, data1=133, data2=9)])
    timeline = project.timeline()
    assert heard(project) == [(0, 96, 60, 127), (1, 0, 60, 100), (2, 0, 60, 100)]
    assert [message.data for message in timeline.messages] == [b"\xc1\x05"]
    assert timeline.report.left_out.total() == 4


def test_an_empty_pattern_0_gives_way_to_the_likeliest_arrangement():
    project = Project(
        events=[*(note(time, pattern=1) for time in range(9)), Call(pattern=5, length=2, target=1)]
    )
    timeline = project.timeline()
    assert (timeline.root, len(timeline.notes)) == (5, 2)
    assert "likeliest arrangement" in timeline.report.warnings[0]
    assert len(heard(project, pattern="01")) == 9


def test_too_many_played_events_are_refused_by_counting():
    project = Project(events=[note(pattern=1), Call(length=9, target=1)])
    project.events = project.events * 100_000
    with pytest.raises(aodix.LimitError, match=r"10,000,100,000 events.*--max-played-events"):
        project.timeline()


def test_automation_follows_calls():
    project = Project(
        events=[Automation(pattern=1, time=5, parameter=300, value=9), Call(time=10, length=5, target=1)]
    )
    assert [step[:4] for step in project.timeline().automation] == [(15, 0, 300, 9)]


@pytest.mark.parametrize("name", CORPUS_SONGS)
def test_corpus_automation(name):
    expected = json.loads(gzip.decompress(corpus(f"aodix/{name}.expected.json.gz").read_bytes()))
    played = corpus_song(name).timeline().automation
    assert sorted(list(step[:4]) for step in played) == sorted(expected["playback"]["automation"])
