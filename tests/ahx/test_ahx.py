import json
from collections import Counter

import mido
import pytest

import aodix
from aodix import ahx
from aodix.ahx import Cell, Step
from aodix.ahx.sequence import rows_played
from aodix.ahx.voice import play_channel
from tests.helpers.songs import MODULE, corpus, note_edges, reload, timed

SAMPLE = MODULE.read_bytes()
ROW = 240
TONE = [Step(note=1, waveform=2)]


def tune(*cells, playlist=TONE, positions=((1, 0),), rows=16, **settings):
    """Channel 0 plays `cells` as track 1; a position is (track, transpose)."""
    return ahx.Module(
        track_length=rows,
        positions=[
            ahx.Position(tracks=(track, 0, 0, 0), transposes=(shift, 0, 0, 0)) for track, shift in positions
        ],
        tracks=[ahx.Track(), ahx.Track(cells=list(cells))],
        instruments=[ahx.Instrument(name="lead", playlist=playlist, **settings)] * 2,
    )


def messages(module, kind, **options):
    return [
        (tick, m) for tick, m in timed(mido.merge_tracks(module.to_midi(**options).tracks)) if m.type == kind
    ]


def keys(module, **options):
    return [message.note for _, message in messages(module, "note_on", **options)]


C3 = Cell(row=0, note=25, instrument=1)


@pytest.mark.parametrize(
    "data",
    [
        SAMPLE,
        SAMPLE[:-3],
        SAMPLE[:-4],
        SAMPLE[: SAMPLE.index(b"First")],
        SAMPLE + b"\0tail",
        SAMPLE[:4] + b"\1\1\x90" + SAMPLE[7:],
    ],
    ids=["whole", "cut in a name", "name missing", "no names", "trailing", "odd header"],
)
def test_oddities_survive_json(data):
    assert ahx.load(ahx.load(data).to_json().encode()).to_bytes() == data


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (SAMPLE[:100], "offset 0x64: the module is cut short in its tracks"),
        (b"THX\2" + SAMPLE[4:], "version 2"),
        (
            b'{"format": "ahx", "positions": [{"tracks": [0, 0, 0, 0]}], "tracks": [{"cells": [{"row": 64}]}]}',
            r"cells\[0\].row",
        ),
    ],
    ids=["cut", "version", "row"],
)
def test_refusals(data, message):
    with pytest.raises(aodix.AodixError, match=message):
        ahx.load(data)


def test_tracks_channels_pans_and_length():
    module = ahx.load(MODULE)
    midi = module.to_midi()
    assert [track.name for track in midi.tracks] == [
        "First Light (chip)",
        "01 lead",
        "02 minor",
        "03 major",
        "04 bass",
        "05 hat",
    ]
    assert {(m.channel, m.value) for _, m in messages(module, "control_change") if m.control == 10} == {
        (0, 0),
        (1, 127),
        (2, 127),
        (3, 0),
    }
    assert midi.length == pytest.approx(128 * 6 * 14210 / 709379, abs=1e-3)


def test_the_key_is_what_sounds_after_the_attack_click():
    assert keys(tune(C3)) == [48]
    assert keys(tune(C3, wavelength=2, positions=[(1, 3)])) == [63]
    assert keys(tune(C3, playlist=[Step(note=55, fixed=True, waveform=4), Step(note=13, waveform=3)])) == [60]


def test_a_note_ends_when_its_volume_dies_and_a_silent_one_is_left_out():
    module = tune(
        C3,
        Cell(row=2, command=0xC),
        Cell(row=4, note=30, instrument=1, command=0xC),
        Cell(row=8, note=30, instrument=9),
    )
    assert [tick for tick, _ in messages(module, "note_off")] == [2 * ROW]


def test_volume_becomes_velocity_and_expression():
    module = tune(C3, Cell(row=1, command=0xC, data=4), volume=16)
    assert [m.velocity for _, m in messages(module, "note_on")] == [64]
    assert [(t, m.value) for t, m in messages(module, "control_change") if m.control == 11] == [
        (0, 127),
        (ROW, 64),
    ]


def test_a_slide_becomes_pitch_bend_within_the_range_that_is_set():
    module = tune(C3, Cell(row=1, note=32, command=3, data=0xFF))
    (bend_range,) = [m.value for _, m in messages(module, "control_change") if m.control == 6]
    assert keys(module) == [48]
    assert messages(module, "pitchwheel")[-1][1].pitch / 8192 * bend_range == pytest.approx(7, abs=0.05)


def test_rows_stay_on_the_grid_through_swing_and_breaks():
    swing = [Cell(row=row, note=25, instrument=1, command=0xF, data=7 - row % 2 * 3) for row in range(9)]
    module = tune(*swing, Cell(row=9, command=0xD), positions=[(1, 0), (0, 0)])
    assert [tick for tick, _ in messages(module, "note_on")] == [row * ROW for row in range(9)]
    assert [(t, m.numerator, m.denominator) for t, m in messages(module, "time_signature")] == [
        (0, 5, 8),
        (10 * ROW, 4, 4),
    ]
    assert module.to_midi().length == pytest.approx(
        (5 * 7 + 4 * 4 + 17 * 7) / module.ticks_per_second, abs=1e-3
    )


@pytest.mark.parametrize("speed", [0, 1, 255])
def test_extreme_speeds_keep_true_time(speed):
    module = tune(C3, Cell(row=14, command=0xF, data=speed))
    seconds = (14 * 6 + (2 * speed or 1)) / module.ticks_per_second
    assert module.to_midi().length == pytest.approx(seconds, abs=1e-3)
    assert module.to_project()[0].timeline().duration_seconds == pytest.approx(seconds, rel=1e-3)


def test_a_key_handed_to_another_instrument_is_released_first():
    module = tune(Cell(row=0, note=25, instrument=2), Cell(row=1, note=25, instrument=1))
    assert messages(module, "note_off")[0][0] < messages(module, "note_on")[1][0]


def test_arpeggios_and_drums_are_options():
    chord = tune(C3, rows=1, playlist=[*TONE, Step(note=5), Step(note=8, effect_a=5)])
    assert (keys(chord), keys(chord, arpeggios=True)) == ([48], [48, 52, 55] * 2)
    hat = tune(C3, playlist=[Step(note=1, waveform=4)], release_level=0)
    assert [(m.channel, m.note) for _, m in messages(hat, "note_on", drums=True)] == [(9, 42)]
    assert [m.channel for _, m in messages(hat, "note_on")] == [0]


def test_a_transposed_track_is_one_pattern_called_twice():
    project, _ = tune(C3, positions=[(1, 0), (1, 5)], release_level=0).to_project()
    assert [(e.target, e.transpose) for e in project.events if e.type == "call"] == [(1, 0), (1, 5)]
    assert project.pattern(1).name == "Track 1"


def test_an_unknown_subsong_and_an_endless_one_are_refused():
    with pytest.raises(aodix.NotFoundError, match="no subsong 1"):
        tune(C3).to_midi(1)
    with pytest.raises(aodix.LimitError):
        tune(Cell(row=0, command=0xF, data=255), positions=[(1, 0)] * 999, rows=64).to_midi()


@pytest.mark.parametrize(
    "name", ["entitle-the-song-first", "vhs-binge", "load", "tehtava-3", "sick-of-it-all", "smokeybells"]
)
def test_real_modules_play_as_traced_and_convert_to_the_same_notes(name):
    module = ahx.load(corpus(f"ahx/{name}.ahx"))
    traced = json.loads(corpus(f"ahx/{name}.expected.json").read_text())["subsongs"][0]
    rows = rows_played(module, 0, aodix.Limits())
    triggers = sorted(
        (t for channel in range(4) for t in play_channel(module, rows, channel)), key=lambda t: t.tick
    )
    assert [[t.tick, t.channel, t.instrument, t.note] for t in triggers] == traced["triggers"]
    assert all(
        period in (None, t.frames[0].period) for t, period in zip(triggers, traced["periods"], strict=True)
    )

    midi, through_project = module.to_midi(), reload(module.to_project()[0]).to_midi()
    sounds = [
        Counter(edge[:1] + edge[2:] for edge in note_edges(each).elements())
        for each in (midi, through_project)
    ]
    assert sounds[0] == sounds[1]
    assert through_project.length == pytest.approx(midi.length, abs=0.02)


def test_names_must_be_latin_1_however_an_editor_composes_them():
    assert ahx.Instrument(name="e\u0301").name == "\xe9"
    with pytest.raises(aodix.InvalidValueError, match="Latin-1"):
        ahx.Instrument(name="夜")


def test_a_track_for_each_channel():
    tracks = ahx.load(MODULE).to_midi(tracks="track").tracks[1:]
    assert [(t.name, {m.channel for m in t if not m.is_meta}) for t in tracks] == [
        (f"Channel {n + 1}", {n}) for n in range(4)
    ]


def test_other_subsongs_are_mentioned():
    module = ahx.load(MODULE)
    module.subsongs = [1]
    assert "also has 1 subsong" in ahx.export_midi(module).report.warnings[0]
    assert ahx.export_midi(module, 1).report.warnings == []
