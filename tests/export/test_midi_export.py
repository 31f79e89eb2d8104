from pathlib import Path

import pytest

import aodix
from aodix import Automation, MidiMessage, Project
from tests.helpers.songs import note, note_edges, plugin, read_midi, timed


def played(track):
    return [(tick, *message.bytes()) for tick, message in timed(track) if not message.is_meta]


def test_the_first_track_describes_the_song(sample):
    midi = sample.to_midi()
    metas = [(tick, m.type, m.dict()) for tick, m in timed(midi.tracks[0])]
    assert (midi.type, midi.ticks_per_beat) == (1, 192)
    assert [track.name for track in midi.tracks][:2] == ["First Light", "00 Glass Lead"]
    assert [values["text"] for _, kind, values in metas if kind == "text"] == ["A sample for aodix"]
    assert [tick // 768 for tick, kind, _ in metas if kind == "marker"] == [4, 8, 16]
    assert [round(60e6 / values["tempo"]) for _, kind, values in metas if kind == "set_tempo"] == [
        104,
        112,
        96,
    ]
    assert midi.length == pytest.approx(32 * 60 / 104 + 32 * 60 / 112 + 8 * 60 / 96, abs=1e-3)


def test_one_tick_has_offs_then_messages_then_ons():
    events = [note(96), note(96, 0), MidiMessage(time=96, status=0xC0, data1=5), note(0)]
    on, off = (0x90, 60, 100), (0x80, 60, 64)
    assert [each[1:] for each in played(Project(events=events).to_midi().tracks[1]) if each[0] == 96] == [
        *(off, (0xC0, 5)),
        *(on, off, on),
    ]


def test_tracks_by_aodix_track(sample):
    names = [track.name for track in sample.to_midi(tracks="track").tracks[1:]]
    assert names == ["00 Melody", "01 Chords", "02 Bass", "03 Drums", "04 Control"]


def test_spread_gives_each_instance_a_channel_and_spares_the_drums():
    events = [note(instance=slot, channel=9 if slot == 3 else 0) for slot in range(20)]
    export = aodix.export_midi(
        Project(events=[*events, MidiMessage(instance=12, status=0xC0)]), channels="spread"
    )
    places = []
    for track in read_midi(export.data).tracks[1:]:
        (channel,) = {message.channel for message in track if not message.is_meta}
        places.append((next(m.port for m in track if m.type == "midi_port"), channel))
    assert len(set(places)) == 20
    assert [slot for slot, (_, channel) in enumerate(places) if channel == 9] == [3]
    assert "2 MIDI ports" in export.report.warnings[0]


@pytest.mark.parametrize(
    ("mode", "expected", "lost"),
    [
        ("mapped", [(74, 127)], 1),
        ("nrpn", [(99, 0), (98, 1), (6, 127), (38, 127), (99, 1), (98, 2), (6, 0), (38, 0)], 0),
        ("none", [], 2),
    ],
)
def test_automation(mode, expected, lost):
    steps = [Automation(parameter=1, value=255), Automation(parameter=130, value=0)]
    project = Project(events=[note(channel=4), *steps], instances=[plugin(0, controllers=[None, 74])])
    export = aodix.export_midi(project, automation=mode)
    assert [each[2:] for each in played(read_midi(export.data).tracks[1]) if each[1] == 0xB4] == expected
    assert export.report.left_out.total() == lost


def test_an_empty_project_is_a_valid_file_with_a_warning():
    export = aodix.export_midi(Project())
    assert len(read_midi(export.data).tracks) == 1
    assert export.report.warnings == ["the project has no events"]


def test_times_near_the_largest():
    export = aodix.export_midi(Project(events=[note(2**31 - 1, 2**31 - 1)]))
    assert sorted(edge[1] for edge in note_edges(read_midi(export.data))) == [2**31 - 1, 2**32 - 2]
    assert all(message.time < 2**28 for track in read_midi(export.data).tracks for message in track)
    assert "ticks long" in export.report.warnings[0]


@pytest.mark.parametrize(
    ("settings", "seconds", "warning"),
    [
        ({"ppqn": 100_001}, 2, "PPQN"),
        ({"tempo": 1}, 67.1, "too slow"),
        ({"time_signature": (7, 6)}, 2, "7/6"),
    ],
)
def test_what_midi_cannot_hold_gives_a_valid_file_and_a_warning(settings, seconds, warning):
    project = Project(**settings)
    project.events = [note(0, 4 * project.ppqn)]
    export = aodix.export_midi(project)
    assert read_midi(export.data).length == pytest.approx(seconds, rel=1e-3)
    assert warning in export.report.warnings[0]


def test_names_are_utf_8(tmp_path):
    project = Project(name="夜", events=[note()], instances=[plugin(0, "Ni\nño")], encoding="utf-8")
    assert [track.name for track in project.to_midi().tracks] == ["夜", "00 Ni ño"]
    project.to_midi().save(tmp_path / "song.mid")
    assert "00 Ni ño".encode() in (tmp_path / "song.mid").read_bytes()


def places(events, **options):
    export = aodix.export_midi(Project(events=events), **options)
    tracks = read_midi(export.data).tracks[1:]
    ports = [next((m.port for m in track if m.type == "midi_port"), 0) for track in tracks]
    channels = [sorted({m.channel for m in track if not m.is_meta}) for track in tracks]
    return list(zip(ports, channels, strict=True)), export.report.warnings


def test_auto_moves_as_few_channels_as_it_can():
    events = [note(instance=slot, channel=channel) for slot, channel in enumerate([0, 0, 1, 9, 9, 5], 1)]
    events.append(MidiMessage(instance=0, status=0xC5))
    assert places(events, channels="auto") == ([(0, [c]) for c in (3, 0, 2, 1, 9, 9, 5)], [])
    kept, warnings = places(events)
    assert kept == [(0, [c]) for c in (5, 0, 0, 1, 9, 9, 5)]
    assert [warning[:27] for warning in warnings] == [f"2 instances share channel {c}" for c in (1, 6)]


def test_auto_takes_more_ports_when_it_must():
    found, warnings = places([note(instance=n // 2, channel=n % 2) for n in range(40)], channels="auto")
    assert len({(port, channel) for port, channels in found for channel in channels if channel != 9}) == 40
    assert "3 MIDI ports" in warnings[0]


def test_auto_is_the_commands_default(run):
    Project(events=[note(), note(instance=1)]).save("song.adx")
    run("aodix2midi", "song.adx")
    assert {edge[2] for edge in note_edges(read_midi(Path("song.mid").read_bytes()))} == {0, 1}


def test_overlapping_notes_are_mentioned():
    assert "1 note overlaps" in places([note(0, 97), note(96)])[1][0]
    assert places([note(0, 96), note(96), note(100, channel=1)])[1] == []


def test_no_whole_tempo_comes_out_below_itself():
    for bpm in range(20, 300):
        (tempo,) = [m.tempo for m in Project(tempo=bpm).to_midi().tracks[0] if m.type == "set_tempo"]
        assert bpm <= 60e6 / tempo < bpm + 0.002


def test_loop_points_are_marked_only_where_they_were_set():
    project = Project(events=[note(2000), aodix.Jump(time=0, length=100)])

    def markers():
        return [(tick, m.text) for tick, m in timed(project.to_midi().tracks[0]) if m.type == "marker"]

    assert markers() == []
    project.pattern(0).loop_start, project.pattern(0).loop_end = 192, 1536
    assert markers() == [(92, "loopStart"), (1436, "loopEnd")]
    assert aodix.import_midi(aodix.export_midi(project).data)[0].timeline().loop == (92, 1436)


def test_automation_goes_to_any_controller_that_midi_has_on_the_channel_played_most():
    steps = [Automation(time=n, parameter=n, value=value) for n, value in enumerate((128, 1, 254, 9, 9))]
    notes = [note(channel=2), note(key=61, channel=5), note(key=62, channel=5)]
    instance = plugin(0, parameters=4, controllers=[0, 127, 7, 128])
    other = Automation(instance=1, parameter=0, value=2)
    project = Project(events=[*notes, *steps, other], instances=[instance, plugin(1, controllers=[1, None])])
    export = aodix.export_midi(project)
    first, second = (
        [each for each in played(track) if each[1] >= 0xB0] for track in read_midi(export.data).tracks[1:]
    )
    assert (first, second) == ([(0, 0xB5, 0, 64), (1, 0xB5, 127, 0), (2, 0xB5, 7, 127)], [(0, 0xB0, 1, 1)])
    assert export.report.left_out == {"automation with no controller": 2}


def test_nrpns_have_14_bits():
    steps = [Automation(parameter=16383, value=100), Automation(parameter=16384, value=1)]
    export = aodix.export_midi(Project(events=steps), automation="nrpn")
    assert [each[2:] for each in played(read_midi(export.data).tracks[1])] == [
        (99, 127),
        (98, 127),
        (6, 50),
        (38, 25),
    ]
    assert export.report.left_out == {"automation past NRPN 16383": 1}


@pytest.mark.parametrize(
    ("ppqn", "written"), [(32_767, 32_767), (32_768, 16_384), (32_769, 16_384), (98_303, 24_575)]
)
def test_a_large_ppqn_keeps_every_second(ppqn, written):
    events = [
        note(0, 600 * ppqn),
        aodix.TempoChange(time=0, bpm=90.5),
        aodix.TempoChange(time=300 * ppqn, bpm=200),
    ]
    export = aodix.export_midi(Project(ppqn=ppqn, events=events))
    midi = read_midi(export.data)
    assert (midi.ticks_per_beat, bool(export.report.warnings)) == (written, written != ppqn)
    assert midi.length == pytest.approx(300 * 60 / 90.5 + 300 * 60 / 200, abs=5e-4)


def test_the_bytes_of_a_small_file():
    project = Project(
        name="A", comment="", tempo=90.5, time_signature=(6, 8), events=[note(200, 20_000, channel=15)]
    )
    project.pattern(0).stop = 30_000
    conductor = "00ff030141 00ff580406031808 00ff51030a1dc7 81ea30ff2f00"
    part = "00ff030f" + b"00 (empty slot)".hex() + "81489f3c64 819c208f3c40 00ff2f00"
    tracks = (b"MTrk" + len(each).to_bytes(4) + each for each in map(bytes.fromhex, (conductor, part)))
    assert aodix.export_midi(project).data == b"MThd" + bytes.fromhex("00000006 0001 0002 00c0") + b"".join(
        tracks
    )


@pytest.mark.parametrize(("pause", "bridges"), [(2**28 - 1, 0), (2**28, 1), (2**29 - 2, 1), (2**29 - 1, 2)])
def test_a_pause_longer_than_midi_can_state_is_bridged(pause, bridges):
    export = aodix.export_midi(Project(events=[note(pause, 0)]))
    track = read_midi(export.data).tracks[1]
    assert (sum(each.type == "text" for each in track), played(track)[0][0]) == (bridges, pause)
    assert bool(export.report.warnings) == bool(bridges)


def test_overlaps_are_counted_for_each_key_and_channel():
    events = [note(0, 500), note(10, 10), note(100, 10), note(10, key=61), note(10, key=127, channel=15)]
    assert places(events)[1][0].startswith("2 notes overlap an earlier")


def test_sharing_a_channel_matters_only_where_notes_are_played():
    messages = [MidiMessage(instance=slot, status=0xC0) for slot in range(2)]
    assert (
        places([*messages, note(channel=1)])[1]
        == places([note(instance=slot, channel=9) for slot in range(2)])[1]
        == []
    )
    for count in (4, 5):
        (warning,) = places([note(instance=slot) for slot in range(count)])[1]
        assert (warning.count("(empty slot)"), "..." in warning) == (4, count == 5)


def test_one_port_holds_15_melodic_channels():
    found, warnings = places([note(instance=slot) for slot in range(15)], channels="spread")
    assert (found, warnings) == ([(0, [channel]) for channel in range(16) if channel != 9], [])
    first = places(
        [MidiMessage(status=0xC0), *(note(instance=slot) for slot in range(1, 16))], channels="auto"
    )[0][0]
    assert first == (1, [0])


def test_the_last_slot_and_a_controller_that_midi_lacks():
    events = [note(instance=255), Automation(instance=255, parameter=0, value=1)]
    export = aodix.export_midi(Project(events=events, instances=[plugin(255, controllers=[200, None])]))
    assert [track.name for track in read_midi(export.data).tracks[1:]] == ["FF Plug 255"]
    assert export.report.left_out == {"automation with no controller": 1}
