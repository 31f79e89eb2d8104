"""How names and notes are weighed, and which drum each key becomes."""

from collections import Counter

import pytest

import aodix
from tests.helpers.songs import note, plugin, read_midi, stereo

KICK, SNARE, HAT = 36, 38, 42
TUNE = [note(192 * n, 170, key) for n, key in enumerate((60, 62, 63, 67, 65, 63, 62, 70, 72, 74, 67, 60))]
BASS_LINE = [note(96 * n, 80, 40 if n % 4 == 3 else 33) for n in range(16)]
SAYS_LITTLE = [note(192 * n, 96, 62 if n == 7 else 60) for n in range(8)]


def beat(keys, tracks=(0, 0, 0)):
    times = (range(0, 1536, 384), range(192, 1536, 384), range(0, 1536, 96))
    drums = zip(keys, tracks, times, strict=True)
    return [note(time, 48, key, track=track) for key, track, its_times in drums for time in its_times]


def arranged(events, name, track_names=()):
    song = aodix.Project(events=events, instances=[plugin(0, name)], wires=stereo(0, "output"))
    for number, track_name in enumerate(track_names):
        song.pattern(0).track(number).name = track_name
    export = aodix.export_midi(song, instruments="gm")
    messages = list(read_midi(export.data))
    drums = Counter(each.note for each in messages if each.type == "note_on" and each.channel == 9)
    programs = [each.program for each in messages if each.type == "program_change" and each.channel != 9]
    return drums, programs, export.report


@pytest.mark.parametrize("name", ["Night Ride", "Kick Ass Lead", "Snare Me"])
def test_a_plain_tune_outweighs_a_drum_word(name):
    assert not arranged(TUNE, name)[0]


def test_the_name_of_a_general_synthesizer_says_nothing():
    assert arranged(BASS_LINE, "TAL-NoiseMaker")[1] == arranged(BASS_LINE, "Xyzzy")[1]
    assert arranged(BASS_LINE, "Xyzzy")[1][0] in range(32, 40)


@pytest.mark.parametrize(
    ("name", "family"),
    [("BA Wobble", range(32, 40)), ("LD Razor", range(80, 88)), ("PD Dawn", range(88, 96))],
)
def test_the_prefixes_of_preset_banks_are_known(name, family):
    assert arranged(SAYS_LITTLE, name)[1][0] in family


@pytest.mark.parametrize(
    ("name", "keys"),
    [("Xyzzy", (KICK, SNARE, HAT)), ("MicroTonic", (60, 61, 62)), ("Battery 2", (72, 77, 83))],
)
def test_each_key_of_a_kit_gets_its_drum_from_its_rhythm(name, keys):
    drums, _, report = arranged(beat(keys), name)
    assert drums == {KICK: 4, SNARE: 4, HAT: 16}
    assert ("is now a kick" in " ".join(report.changes)) == (keys[0] != KICK)


def test_a_tracks_name_speaks_for_its_own_notes():
    drums, _, _ = arranged(beat((60, 62, 64), tracks=(0, 1, 2)), "Kontakt", ("Snare", "Kick", "Ride"))
    assert drums == {SNARE: 4, KICK: 4, 51: 16}
