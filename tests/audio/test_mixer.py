"""Sound and MIDI along the wires, between players that only add a number."""

from types import SimpleNamespace

import numpy as np
import pytest

import aodix
from aodix import Wire
from aodix.audio.mixer import Mixer
from aodix.audio.players import Played
from aodix.audio.schedule import MidiCue, Span
from aodix.sounds.song_graph import SongGraph
from tests.helpers.songs import plugin


class Adder:
    """Output n is input n plus `level` times the number of the span, from 1. MIDI is passed on."""

    def __init__(self, level):
        self.level, self.begun, self.midi = level, [], []

    def begin(self, span, given):
        self.begun.append(span.start)

    def finish(self, span, given):
        assert self.begun[-1] == span.start
        self.midi += given.midi
        own = np.float32([self.level * (span.start + 1)])
        return Played({pin: given.audio.get(pin, 0) + own for pin in (0, 1)}, given.midi)


def mixed(levels, wires, midi=None, **switched):
    """The master's pins for each of three spans, and the players. `switched` gives a slot to mute or bypass."""
    instances = [plugin(slot, **{name: at == slot for name, at in switched.items()}) for slot in levels]
    song, players = aodix.Project(instances=instances, wires=wires), {s: Adder(n) for s, n in levels.items()}
    lineup = SimpleNamespace(graph=SongGraph(song, song.timeline()), players=players, listen=lambda *_: None)
    spans = [Span(start, 1) for start in range(3)]
    spans[0].midi.update(midi or {})
    master = Mixer(lineup, lambda *_: None).mix(spans)
    return [{pin: float(each[0]) for pin, each in channels.items()} for _, channels in master], players


def test_paths_of_any_length_meet_in_the_same_span():
    wires = [Wire(source=3, target=1), Wire(source=1, target=2), Wire(source=3, target=2)]
    wires += [Wire(source=2, target="output"), Wire(source=3, source_pin=1, target="output", target_pin=5)]
    wires += [Wire(source=0, target="output", target_pin=5), Wire(source=3, target=0)]
    master, _ = mixed({0: 1000, 1: 10, 2: 100, 3: 1}, wires)
    assert master == [{0: 112 * n, 5: 1002 * n} for n in (1, 2, 3)]


@pytest.mark.parametrize(("gain", "level"), [(0, 0), (0.5, 2), (1, 8), (3, 72), (float("nan"), 0)])
def test_a_wire_multiplies_by_the_square_of_its_gain(gain, level):
    wire = Wire(source=0, target="output").model_copy(update={"gain": gain})  # as a damaged file has it
    assert mixed({0: 8}, [wire])[0][0] == {0: level}


def test_wires_to_itself_to_an_empty_slot_and_from_the_master_carry_nothing():
    wires = [Wire(source=0, target=0), Wire(source=0, target=9), Wire(source="input", target=0)]
    wires += [Wire(source=0, target="output"), Wire(source=0, source_pin=7, target="output", target_pin=1)]
    assert mixed({0: 1}, wires)[0][0] == {0: 1}


@pytest.mark.parametrize(
    ("switched", "master"),
    [({}, {0: 11}), ({"muted": 1}, {}), ({"bypassed": 1}, {0: 1}), ({"muted": 1, "bypassed": 1}, {0: 1})],
    ids=str,
)
def test_bypass_wins_over_mute(switched, master):
    wires = [Wire(source=0, target=1), Wire(source=1, target="output")]
    assert mixed({0: 1, 1: 10}, wires, **switched)[0][0] == master


@pytest.mark.parametrize(
    ("gain", "sent", "arrives"),
    [
        (0.5, b"\x95\x3c\x65", b"\x95\x3c\x32"),
        (1, b"\x90\x3c\xc8", b"\x90\x3c\x7f"),
        (1, b"\x90\x3c\0", b"\x90\x3c\1"),
        (0.5, b"\x80\x3c\x40", b"\x80\x3c\x40"),
        (0.5, b"\xb0\7\x40", b"\xb0\7\x40"),
    ],
    ids=["scaled", "limited", "an off becomes a note", "note-off", "controller"],
)
def test_a_midi_wire_scales_only_the_velocity_of_note_ons(gain, sent, arrives):
    wires = [Wire(kind="midi", source=1, target=0, gain=gain), Wire(source=0, target="output")]
    master, players = mixed({0: 1, 1: 10}, wires, {1: [MidiCue(0, 0, sent)]}, muted=1)
    assert players[0].midi == [(0, 0, arrives)] and master[0] == {0: 1}


def test_wired_midi_comes_after_the_songs_own_and_only_along_midi_wires():
    wires = [Wire(kind="midi", source=1, target=0), Wire(source=2, target=0), Wire(source=0, target="output")]
    cues = {slot: [MidiCue(0, frame, bytes((0xB0, slot, 0))) for frame in (5, 9)] for slot in range(3)}
    master, players = mixed({0: 1, 1: 10, 2: 100}, wires, cues)
    assert [(cue.frame, cue.data[1]) for cue in players[0].midi] == [(5, 0), (5, 1), (9, 0), (9, 1)]
    assert master[0] == {0: 101}
