import array
import subprocess
import wave
from pathlib import Path

import mido
import pytest

import aodix
from aodix import OUTPUT, MidiMessage, Project, Wire
from tests.helpers.songs import MODULE, SAMPLE, corpus_song, need, note, plugin, program, stereo, timed

SOUND_FONT = Path("/usr/share/sounds/sf2/TimGM6mb.sf2")


def parts(project, **options):
    """Slot to (channels, programs counted from 1, volumes, notes as (key, velocity))."""
    tracks = project.to_midi(instruments="gm", **options).tracks[1:]
    return {
        int(track.name[:2], 16): (
            {m.channel for m in track if not m.is_meta},
            [m.program + 1 for m in track if m.type == "program_change"],
            [m.value for m in track if m.type == "control_change" and m.control == 7],
            [(m.note, m.velocity) for m in track if m.type == "note_on"],
        )
        for track in tracks
    }


def test_each_name_is_asked_in_turn():
    named = aodix.ProgramsState(programs=[aodix.Program(name="SoftStrings2", values=[0, 0])])
    instance = plugin(0, "Flauta", state=named, path="C:\\VST\\mda ePiano.dll")
    project = Project(
        instances=[instance], events=[note(pattern=1, key=36), aodix.Call(length=200, target=1)]
    )
    track, pattern = project.pattern(1).track(0), project.pattern(1)
    track.name, pattern.name = "Órgano", "trumpet solo"
    found = [parts(project)[0][1]]
    for item, key in [
        (instance, "name"),
        (named.programs[0], "name"),
        (instance, "path"),
        (track, "name"),
        (pattern, "name"),
    ]:
        setattr(item, key, "ZynAddSubFX")
        found.append(parts(project)[0][1])
    assert found == [[74], [49], [5], [17], [57], [39]]


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ([note(0, 768, key) for key in (60, 64, 67)], ({0}, [90])),
        ([note(96 * n, 90, 72) for n in range(4)], ({0}, [82])),
        ([note(96 * n, 20, key) for n, key in enumerate([36, 42, 38, 42])], ({9}, [1])),
        ([note(), MidiMessage(status=0xC0, data1=40)], ({0}, [41])),
    ],
)
def test_without_names_the_notes_decide(events, expected):
    assert parts(Project(events=events))[0][:2] == expected


def test_drums_go_to_channel_10_and_nothing_else_does():
    instances = [plugin(0, "Battery"), plugin(1, "Kick"), plugin(2, "Cello")]
    events = [note(key=12), note(instance=1, key=70), note(instance=2, channel=9)]
    events += [note(200, key=96)]
    wires = stereo(0, OUTPUT) + stereo(1, OUTPUT, 0.5) + stereo(2, OUTPUT)
    events[1].time = 100
    assert parts(Project(instances=instances, events=events, wires=wires)) == {
        0: ({9}, [1], [100], [(36, 100), (72, 100)]),
        1: ({9}, [], [], [(36, 50)]),
        2: ({0}, [43], [100], [(60, 100)]),
    }


def test_volumes_follow_the_wires_and_what_aodix_silences_is_silent():
    instances = [plugin(slot, muted=slot in (1, 7)) for slot in range(8)]
    wires = stereo(0, 6, 0.8) + stereo(6, OUTPUT, 0.5) + stereo(1, OUTPUT) + stereo(2, 7) + stereo(7, OUTPUT)
    wires += [*stereo(5, OUTPUT), Wire(kind="midi", source=4, target=5)]
    events = [note(instance=slot) for slot in range(5)]
    events += [MidiMessage(time=9, status=s, data1=a, data2=50) for s, a in [(0xB0, 7), (0xB0, 0), (0xC0, 3)]]
    project = Project(instances=instances, events=events, wires=wires)
    assert {slot: part[1:3] for slot, part in parts(project).items()} == {
        0: ([82], [40, 20]),
        4: ([82], [100]),
    }
    report = aodix.export_midi(project, instruments="gm").report
    assert report.left_out == {"notes of silent instances": 3, "the plugins' program changes": 2}
    assert parts(project, include_muted=True).keys() == {0, 1, 2, 4}


def test_overlapping_notes_are_trimmed():
    track = Project(events=[note(0, 500), note(96, 96), note(96, 50)]).to_midi(instruments="gm").tracks[1]
    assert [(tick, m.type[5:]) for tick, m in timed(track) if m.type.startswith("note")] == [
        *((0, "on"), (96, "off"), (96, "on"), (192, "off"))
    ]


def test_past_15_parts_like_sounds_meet_on_the_other_port():
    names = ["Flute", "Bass", "Piano"] * 6
    events = [note(instance=slot) for slot in range(18)]
    found = parts(Project(instances=[plugin(*each) for each in enumerate(names)], events=events))
    assert len({(*channels, *programs) for channels, programs, _, _ in found.values()}) == 15


def test_the_choices_are_printed_and_can_be_overridden(run):
    choices = ["--instrument", "00=Pan Flute", "--instrument", "felt keys=20", "--instrument", "2=drums"]
    lines = run("aodix2midi", SAMPLE, *choices, "-o", "song.mid").err.splitlines()
    assert lines[:3] == [
        "00 Glass Lead: Pan Flute (76), as asked",
        "01 Felt Keys: Church Organ (20), as asked",
        "02 Round Bass: drums on channel 10, as asked (A-2 is now a tom)",
    ]
    assert [m.program for m in mido.MidiFile("song.mid") if m.type == "program_change"][:2] == [75, 19]
    assert "did you mean Flute" in run("aodix2midi", SAMPLE, "--instrument", "00=flut").err
    assert "'7F' is no slot" in run("aodix2midi", SAMPLE, "--instrument", "7F=1", "-o", "x.mid").err


def test_a_module_keeps_its_channels_and_gets_programs():
    found = parts(aodix.ahx.load(MODULE), instrument={"minor": "harp"})
    assert {slot: (part[0], set(part[1])) for slot, part in found.items()} == {
        1: ({0}, {82}), 2: ({1}, {47}), 3: ({1}, {81}), 4: ({2}, {39}), 5: ({9}, set())
    }  # fmt: skip


def rendered(midi, folder):
    need(SOUND_FONT.exists(), "the TimGM6mb sound font")
    midi.save(folder / "song.mid")
    command = [
        program("fluidsynth"),
        "-ni",
        "-R0",
        "-C0",
        "-r",
        "11025",
        "-F",
        "song.wav",
        SOUND_FONT,
        "song.mid",
    ]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    with wave.open(str(folder / "song.wav")) as sound:
        return array.array("h", sound.readframes(sound.getnframes()))


@pytest.mark.slow
def test_the_sample_sounds_in_fluidsynth(sample, tmp_path):
    samples = rendered(sample.to_midi(), tmp_path)
    second = 2 * 11025
    expected = sample.timeline().duration_seconds
    assert expected <= len(samples) / second <= expected + 4  # FluidSynth lets the last notes ring
    assert all(max(samples[at * second : (at + 1) * second]) > 100 for at in range(int(expected) - 2))


@pytest.mark.parametrize(("name", "count"), [(None, 4), ("song-train-4201", 4), ("song-keep-4201", 8)])
@pytest.mark.slow
def test_every_part_is_audible_in_fluidsynth(name, count, sample, tmp_path):
    """Each part's notes play alone, but under the programs and controllers of all."""
    midi = (corpus_song(name) if name else sample).to_midi(instruments="gm")
    whole, peaks = midi.tracks, []
    for solo in whole[1:]:
        midi.tracks = [
            [m.copy(velocity=0) if m.type == "note_on" and track is not solo else m for m in track]
            for track in whole
        ]
        peaks.append(max(rendered(midi, tmp_path)))
    assert len(peaks) == count and min(peaks) > max(100, max(peaks) / 30)
