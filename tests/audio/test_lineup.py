"""Who plays each slot of a render, and what the user is told of that. The plugins are make-believe."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import aodix
from aodix import Wire
from aodix.audio import lineup as lineup_module
from aodix.audio.lineup import Lineup
from aodix.audio.players import Bridge, Played, SlotInput
from aodix.audio.plugins.library import AudioSetup, RunningPlugin
from aodix.audio.plugins.player import PluginPlayer
from aodix.audio.plugins.readiness import AwaitedInstrument
from aodix.audio.plugins.replies import Description, MissingRuntimeError, Reply
from aodix.audio.schedule import MidiCue, ParameterCue, Span
from aodix.sounds.song_graph import SongGraph
from tests.helpers.songs import note, plugin, stereo

SHAPE = Description(1, 2, 2, 2, 1, chunks=True, name="")
NOTE, SOUND = SlotInput({}, [MidiCue(0, 0, b"\x90\1\1")]), Played({0: np.float32([1])})


class Host:
    """Once it has its state, its plugin has the shape `after`; or that is the error that it raises."""

    limits = aodix.Limits()

    def __init__(self, after=SHAPE, message_boxes=()):
        self.after, self.message_boxes, self.requests = after, message_boxes, []

    def send(self, request, *blobs):
        self.requests.append((request, b"".join(blobs)))

    def receive(self, seconds):
        if isinstance(self.after, Exception):
            raise self.after
        return Reply(self.after._asdict(), b"")

    def ask(self, request):
        return Reply({"accepted": False}, b"")

    def close(self):
        self.requests.append("close")

    def kill(self):
        self.requests.append("kill")


def running(shape=SHAPE, **host):
    return RunningPlugin(Host(**host), shape, Path("Plug.dll"))


@pytest.fixture
def assembled(monkeypatch):
    """Slot 0 is an instrument, and slot 1 its effect. `found` has what a search finds for those that it names."""

    def assembled(found=None, wires=None, with_stems=False, **instrument):
        found = {0: running(), 1: running()} | (found or {})
        monkeypatch.setattr(
            lineup_module, "start_plugins", lambda _, own, setup: {e.slot: found[e.slot] for e in own}
        )
        wires = stereo(0, 1) + stereo(1, "output") if wires is None else wires
        song = aodix.Project(events=[note()], instances=[plugin(0, **instrument), plugin(1)], wires=wires)
        stand_ins = SimpleNamespace(player=lambda slot, report: SimpleNamespace(sounds="a flute"))
        parts = SongGraph(song, song.timeline()), SimpleNamespace(rate=100), AudioSetup(100), stand_ins
        lineup = Lineup(song, *parts, aodix.Report(), with_stems=with_stems)
        lineup.assemble(library := SimpleNamespace(side_by_side=map))
        lineup.end = lambda: lineup.close(library)
        return lineup

    return assembled


def test_only_an_instrument_is_waited_for_and_all_are_shut_down(assembled):
    lineup = assembled({1: (effect := running(message_boxes=["Demo"]))})
    assert [type(each) for each in lineup.players.values()] == [AwaitedInstrument, PluginPlayer]
    lineup.end()
    assert effect.host.requests[-1] == "close" and list(lineup.plugin_files) == [0, 1]
    assert lineup.report == aodix.Report(
        warnings=['01 Plug 1: its plugin showed a message box that said "Demo"']
    )


@pytest.mark.parametrize(
    ("given", "played", "is_silent"),
    [
        (NOTE, Played({}), True),
        (NOTE, SOUND, False),
        (NOTE, Played({}, NOTE.midi), False),
        (SlotInput({}, [MidiCue(0, 0, b"\xb0\1\1")]), Played({}), False),
    ],
    ids=["silence", "a sound", "notes sent on", "no notes"],
)
def test_an_instrument_is_silent_if_it_never_answers_its_notes(assembled, given, played, is_silent):
    lineup = assembled()
    for slot in (0, 1):
        lineup.listen(slot, given, Played({}))
    lineup.listen(0, given, played)
    lineup.end()
    assert lineup.report.left_out == ({"instruments that stayed silent": 1} if is_silent else {})
    assert (0 not in lineup.plugin_files) == is_silent


@pytest.mark.parametrize(("start", "when"), [(0, ""), (6100, " after 1:01")])
def test_a_plugin_that_fails_in_the_song_is_ended_and_replaced(assembled, start, when):
    lineup = assembled({0: (synth := running())})
    lineup.take_over(0, Span(start), aodix.PluginError("crashed"))
    assert synth.host.requests[-1] == "kill" and lineup.players[0].sounds == "a flute"
    lineup.end()
    assert lineup.report.warnings == [f"00 Plug 0: its plugin crashed{when}; a stand-in plays a flute"]
    assert list(lineup.plugin_files) == [1]


def test_a_plugin_that_fails_on_its_state_or_lacks_a_library_is_replaced(assembled):
    lineup = assembled(
        {0: MissingRuntimeError("needs a.dll"), 1: running(after=aodix.PluginError("crashed"))}
    )
    assert lineup.awaits_runtime and not assembled().awaits_runtime
    assert lineup.report.warnings == [
        "00 Plug 0: needs a.dll; a stand-in plays a flute",
        "01 Plug 1: Plug.dll crashed on getting its saved state; it is bridged",
    ]


def test_a_lost_arpeggiator_passes_its_notes_on(assembled):
    wires = [Wire(kind="midi", source=0, target=1), *stereo(1, "output")]
    lineup = assembled(wires=wires, state=aodix.ChunkState(data=b"ADX3VST3"))
    assert lineup.report.warnings == ["00 Plug 0: it is VST3, not VST2; it is bridged"]
    assert lineup.players[0].finish(Span(0, 1), NOTE).midi == NOTE.midi


@pytest.mark.parametrize("with_stems", [False, True])
def test_a_stand_in_that_nobody_would_hear_plays_only_for_its_stem(assembled, with_stems):
    lineup = assembled({0: aodix.PluginError("is missing")}, wires=[], with_stems=with_stems)
    assert isinstance(lineup.players[0], Bridge) != with_stems


@pytest.mark.parametrize(("before", "after", "warnings"), [(1, 2, 0), (2, 1, 0), (1, 1, 1)])
def test_the_saved_shape_may_come_with_the_state_or_go_with_it(assembled, before, after, warnings):
    lineup = assembled({0: running(SHAPE._replace(outputs=before), after=SHAPE._replace(outputs=after))})
    assert len(lineup.report.warnings) == warnings and lineup.plugins[0].pins == [0, 1][:after]


PROGRAM = aodix.ProgramsState(programs=[aodix.Program(name="A", values=[0, 1])])
RECORD = b"A".ljust(32, b"\0") + np.array([0, 1], "<f4").tobytes()


@pytest.mark.parametrize(
    ("version", "state", "count", "kind", "blob"),
    [
        (4201, aodix.ChunkState(data=b"x"), None, "chunk", b"x"),
        (4201, aodix.NoState(), None, "none", b""),
        (4201, PROGRAM, None, "bank", RECORD),
        (4203, PROGRAM, 1, "bank", RECORD),
        (4203, PROGRAM, 0, "current", RECORD),
    ],
    ids=["chunk", "none", "legacy", "a bank of one", "no programs"],
)
def test_a_state_is_sent_as_its_project_would_give_it(version, state, count, kind, blob):
    started = running()
    PluginPlayer(started, plugin(0, state=state, program_count=count), aodix.Project(version=version), [])
    request = {"do": "set_state", "kind": kind, "program": 0, "parameters": 2}
    assert started.host.requests == [(request, blob)]


def test_a_request_counts_the_cues_of_each_block_and_leaves_out_pins_that_the_plugin_lacks():
    player = PluginPlayer(started := running(), plugin(0), aodix.Project(), [1, 5])
    player.wait_until_ready()
    audio = dict.fromkeys([1, 2, 3], np.ones(6, np.float32))
    given = SlotInput(
        audio, [MidiCue(1, 0, b"\x90\1\1")] * 2, [ParameterCue(block, 0, 0) for block in (1, 2)]
    )
    player.begin(Span(0, 6, [1, 2, 3], [b""] * 3), given)
    request, blob = started.host.requests[-1]
    assert (request["inputs"], request["outputs"]) == ([1], [1])
    assert np.frombuffer(blob, "<i4", 9).reshape(3, 3).tolist() == [[1, 0, 0], [2, 1, 2], [3, 1, 0]]
