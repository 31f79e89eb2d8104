import array
import subprocess
import wave
from pathlib import Path

import pytest

import aodix
from aodix import Automation, MidiMessage, Project
from tests.support import need, note, note_edges, plugin, program, read_midi, timed

SOUND_FONT = Path("/usr/share/sounds/sf2/TimGM6mb.sf2")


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


def test_names_are_latin_1_where_they_can_be():
    project = Project(name="夜", events=[note()], instances=[plugin(0, "Ni\nño")])
    first, second = project.to_midi().tracks
    assert (first.name.encode("latin-1").decode(), second.name) == ("夜", "00 Ni ño")


def test_the_sample_sounds_in_fluidsynth(sample, tmp_path):
    fluidsynth = program("fluidsynth")
    need(SOUND_FONT.exists(), "the TimGM6mb sound font")
    sample.to_midi().save(tmp_path / "song.mid")
    command = [
        fluidsynth,
        "-ni",
        "-r",
        "22050",
        "-F",
        tmp_path / "song.wav",
        SOUND_FONT,
        tmp_path / "song.mid",
    ]
    subprocess.run(command, check=True, capture_output=True)
    with wave.open(str(tmp_path / "song.wav")) as sound:
        samples = array.array("h", sound.readframes(sound.getnframes()))
    second, expected = 2 * 22050, sample.timeline().duration_seconds
    assert expected <= len(samples) / second <= expected + 4  # FluidSynth lets the last notes ring
    assert all(max(samples[at * second : (at + 1) * second]) > 100 for at in range(int(expected) - 2))
