import gzip
import json
import random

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
    assert timeline.report.left_out == {"tempo changes below 10 BPM": 1}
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


def left_out(project, **options):
    return dict(project.timeline(**options).report.left_out)


def test_a_jump_inside_a_jump_removes_nothing_more():
    jumps = [
        Jump(time=100, length=300),
        Jump(time=150, length=50),
        Jump(time=400, length=50),
        Jump(time=600, length=0),
    ]
    timeline = Project(events=[note(300), note(450), note(700), *jumps]).timeline()
    assert ([each.time for each in timeline.notes], timeline.jumps) == ([100, 350], [(100, 300), (100, 50)])
    assert timeline.report.left_out == {"events that jumps skip": 1}


def test_a_jump_before_the_start_counts_from_it_and_one_after_the_stop_not_at_all():
    project = Project(
        events=[note(60), Jump(time=-50, length=100), Jump(time=500, length=9), Jump(time=70, length=-9)]
    )
    project.pattern(0).stop = 500
    timeline = project.timeline()
    assert (timeline.notes[0].time, timeline.jumps, timeline.end) == (10, [(0, 50)], 450)


def test_everything_after_a_jump_comes_earlier():
    after = [Automation(time=500, parameter=1, value=2), TempoChange(time=400, bpm=60), control(600)]
    project = Project(
        events=[*after, Automation(time=150, parameter=1, value=3), Jump(time=100, length=100), note()]
    )
    root = project.pattern(0)
    root.markers, root.loop_start, root.loop_end = [Marker(index=1, time=300)], 150, 900
    timeline = project.timeline()
    assert ([each.time for each in timeline.automation], timeline.messages[0].time) == ([400], 500)
    assert (timeline.tempos, timeline.markers, timeline.loop) == (
        [(0, 120), (300, 60)],
        [(200, "Marker 01")],
        (100, 800),
    )
    assert timeline.end == 500


def test_a_solo_on_an_unnamed_track_survives_the_file_and_json():
    project = Project(events=[note(key=60 + track, track=track) for track in range(3)])
    project.pattern(0).track(2).solo = True
    for again in (aodix.load(project.to_bytes()), aodix.load(project.to_json().encode())):
        assert ([n[2] for n in heard(again)], left_out(again)) == ([62], {"muted events": 2})


def test_muted_calls_and_jumps_do_nothing():
    events = [note(200), note(pattern=1), Call(length=99, target=1, track=1), Jump(length=100, track=1)]
    project = Project(events=events)
    project.pattern(0).track(1).muted = True
    assert ([n[0] for n in heard(project)], left_out(project)) == ([200], {"muted events": 2})
    assert [n[0] for n in heard(project, include_muted=True)] == [100]


def test_markers_and_the_loop_end_with_the_song():
    project = Project(events=[note()])
    root = project.pattern(0)
    root.markers = [Marker(index=n, time=time) for n, time in enumerate((500, 0, -1, 501))]
    root.markers.append(Marker(index=9, time=5, enabled=False))
    root.stop, root.loop_start, root.loop_end = 500, 0, 900
    assert (project.timeline().markers, project.timeline().loop) == (
        [(0, "Marker 01"), (500, "Marker 00")],
        (0, 500),
    )
    for root.loop_start, root.loop_end in ((500, 900), (0, 768), (-1, 9), (9, 9)):
        assert project.timeline().loop is None


def test_calls_are_listed_as_far_as_they_play():
    calls = [Call(time=time, length=100, target=1, track=3) for time in (-30, 200, 450, 500)]
    project = Project(events=[note(40, 10, pattern=1), control(40, pattern=1), *calls])
    project.pattern(0).stop, project.pattern(1).name = 500, "Verse"
    timeline = project.timeline()
    assert timeline.calls == [(0, 70, 1, "Verse", 3), (200, 100, 1, "Verse", 3), (450, 50, 1, "Verse", 3)]
    for played in (timeline.notes, timeline.messages):
        assert [(each.time, each.track, each.call) for each in played] == [
            (10, 3, 0),
            (240, 3, 1),
            (490, 3, 2),
        ]


@pytest.mark.parametrize(
    ("key", "velocity", "shift", "played"),
    [(60, 100, 5, (65, 105)), (3, 0, -9, (1, 1)), (200, 126, 2, (127, 127))],
)
def test_a_call_adds_to_key_and_velocity(key, velocity, shift, played):
    call = Call(length=200, target=1, transpose=shift, velocity_offset=shift)
    assert heard(Project(events=[note(key=key, velocity=velocity, pattern=1), call]))[0][2:] == played


@pytest.mark.parametrize(
    ("version", "length", "causes"),
    [
        (4201, 99, []),
        (4201, 100, ["ends exactly with its call, which 4.2.0.1 misses"]),
        (4202, 100, []),
        (4202, 101, ["is still held when its call ends"]),
        (4202, -1, ["has a negative length"]),
        (4202, 0, []),
    ],
)
def test_notes_that_aodix_leaves_hanging(version, length, causes):
    events = [note(0, length, pattern=1, instance=4), Call(time=7, length=100, target=1)]
    timeline = Project(version=version, events=events).timeline()
    assert timeline.hanging == [(7, 4, 60, cause) for cause in causes]
    assert timeline.notes[0].length == min(max(length, 0), 100)


def test_a_note_hangs_if_it_ends_inside_a_jump():
    notes = [note(0, 100), note(0, 101, 61), note(100, 50, 62), note(101, 5, 63), note(0, 200, 64)]
    assert [each.key for each in Project(events=[*notes, Jump(time=100, length=100)]).timeline().hanging] == [
        61,
        62,
    ]


def test_what_no_call_plays_is_counted_without_a_warning():
    inner = [note(time, pattern=1) for time in (-1, 0, 50, 99, 100, 150, 200, 300)]
    inner += [
        control(100, pattern=1),
        control(101, pattern=1),
        Jump(pattern=1, length=5),
        note(pattern=2),
        note(pattern=2),
    ]
    calls = [Call(length=100, target=1), Call(length=60, target=1), Call(length=50, target=1, marker=1)]
    project = Project(events=[*inner, *calls, Call(length=-5, target=1), Call(time=900, length=1, target=0)])
    project.pattern(1).markers = [Marker(index=1, time=200)]
    timeline = project.timeline()
    assert timeline.report.warnings == [] and timeline.report.left_out == {
        "events of unused patterns": 2,
        "notes that no call plays in Aodix either": 4,
        "other events that no call plays": 2,
    }
    assert "events of unused patterns" not in left_out(project, pattern=0)


@pytest.mark.parametrize("seed", range(60))
def test_nothing_left_out_means_that_every_note_is_heard(seed):
    rng = random.Random(seed)
    notes = [note(rng.randrange(-2, 60), key=key, pattern=rng.randrange(3)) for key in range(1, 5)]
    calls = [
        Call(
            time=rng.randrange(50),
            length=rng.randrange(40, 200),
            target=target,
            pattern=rng.choice([0] * 9 + [1]),
        )
        for target in (1, 2)
    ]
    export = aodix.export_midi(project := Project(events=[*notes, *calls]))
    assert export.report.left_out or {each.key for each in project.timeline().notes} == {1, 2, 3, 4}


def test_each_loss_has_its_name():
    odd = [
        note(key=128),
        note(velocity=0),
        note(-1),
        note(9),
        note(10),
        note(velocity=0),
        MidiMessage(status=0x7F),
        MidiMessage(status=0xF0),
    ]
    project = Project(
        events=[*odd, note(key=127), MidiMessage(status=0x80), *[aodix.UnknownEvent(code=6)] * 2]
    )
    project.pattern(0).stop = 9
    assert left_out(project) == {
        "notes above key 127": 1,
        "notes of velocity 0": 2,
        "events before time 0": 1,
        "events after the stop marker": 2,
        "messages with no channel status": 2,
        "events of unknown type": 2,
    }
    assert project.timeline().report.warnings == ["some events have negative times, which Aodix never plays"]


@pytest.mark.parametrize(
    ("events", "said"),
    [
        ([], "the project has no events"),
        (
            [Call(length=9, target=1), Call(pattern=1, length=9, target=2)],
            "--pattern plays that pattern itself",
        ),
        ([control(0)], "pattern 00 Arrange plays no notes: it has none"),
        ([Call(length=9, target=1), note(pattern=2)], "neither it nor a pattern that it calls has any"),
        (
            [note(track=1), note(pattern=2)],
            "muted, or others are solo; --include-muted plays them",
        ),
        (
            [Call(length=9, target=1), note(9, pattern=1)],
            "each is left out (notes that no call plays in Aodix either)",
        ),
        ([MidiMessage(status=0x80), MidiMessage(status=0xA0)], "it has none"),
        ([MidiMessage(status=0x90, data1=60, data2=9)], None),
        ([MidiMessage(status=0x9F, data1=60, data2=9)], None),
        ([note(0, 0, resizable=0)], None),
        (
            [note(resizable=0)] * 2,
            "the length of 2 notes whose `resizable` byte is 0, so each ends as it starts",
        ),
    ],
)
def test_an_export_says_why_it_is_empty_or_has_no_lengths(events, said):
    project = Project(events=events)
    project.pattern(0).track(1).muted = True
    assert [each.endswith(said) for each in project.timeline().report.warnings] == [True] * bool(said)


def test_a_pattern_named_like_a_number_is_meant_unless_that_number_is_in_use():
    project = Project(events=[note(key=1, pattern=1), note(key=2, pattern=2), note(key=3, pattern=0xB2)])
    project.pattern(1).name, project.pattern(2).name = "A1", "B2"
    assert [heard(aodix.load(project.to_bytes()), pattern=name)[0][2] for name in ("a1", "B2")] == [1, 3]
    assert project.timeline("C3").report.warnings == ["pattern C3 has no events"]


@pytest.mark.parametrize(
    ("events", "root"),
    [
        ([note(pattern=3), note(pattern=2)], 2),
        ([note(pattern=3), note(pattern=3), note(pattern=2)], 3),
        ([note(pattern=3), note(pattern=3), Call(pattern=4, length=9, target=4)], 4),
        ([*[Call(pattern=3, length=9, target=9)] * 2, Call(pattern=4, length=9, target=3)], 4),
    ],
)
def test_the_likeliest_arrangement(events, root):
    assert Project(events=events).timeline().root == root


def test_the_limit_counts_what_would_be_played():
    project = Project(
        events=[note(pattern=1), control(9, pattern=1), note(9, pattern=1), Call(length=9, target=1)]
    )
    project.events.append(Call(length=-9, target=1))
    assert len(project.timeline(limits=aodix.Limits(played_events=4)).notes) == 1
    with pytest.raises(aodix.LimitError, match="expand to 4 events"):
        project.timeline(limits=aodix.Limits(played_events=3))


def test_a_slot_without_a_plugin_takes_the_name_of_a_track_that_it_has_to_itself():
    places = [(1, 1), (2, 2), (3, 2), (4, 4), (4, 5), (6, 6)]
    project = Project(events=[note(instance=slot, track=track) for slot, track in places])
    for track in (1, 2, 4):
        project.pattern(0).track(track).name = f"Track {track}"
    assert project.timeline().instance_names == {1: "Track 1"} | dict.fromkeys((2, 3, 4, 6), "(empty slot)")


def test_notes_in_seconds_follow_the_tempo():
    events = [
        note(96, 192, instance=2, channel=3, track=4),
        TempoChange(bpm=120),
        TempoChange(time=192, bpm=10),
    ]
    timeline = Project(events=events).timeline()
    assert (
        timeline.timed_notes() == [aodix.TimedNote(0.25, 3.5, 2, 3, 60, 100, 4)]
        and not timeline.report.warnings
    )
