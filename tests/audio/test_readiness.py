"""Waiting for an instrument that is still loading, on a clock that the test moves."""

from types import SimpleNamespace

import numpy as np
import pytest

import aodix
from aodix.audio.players import Played, SlotInput
from aodix.audio.plugins import readiness
from aodix.audio.plugins.readiness import AwaitedInstrument
from aodix.audio.schedule import Block, MidiCue, spans
from tests.helpers.clock import Clock

RATE, SPAN = 1000, 32_768  # a prompt answer comes within 50 frames
SWITCH, KEY = 12, 60


class Instrument:
    """Once it is ready, it clicks `delay` frames after each note that is no key switch. A span takes it 10 ms."""

    loading_seconds = 10

    def __init__(self, clock, ready_after=0, delay=0, rings=0, sends_midi=False):
        self.clock, self.state_given_at = clock, clock.monotonic()
        self.ready_after, self.delay, self.rings, self.sends_midi = ready_after, delay, rings, sends_midi
        self.given, self.clicks, self.is_closed = [], set(), False
        self.host = SimpleNamespace(close=lambda: setattr(self, "is_closed", True))
        self.live = clock.sleep

    def begin(self, span, given):
        self.given.append((span.start // SPAN, [cue.data for cue in given.midi]))

    def finish(self, span, given):
        notes = [cue for cue in given.midi if cue.data[0] >> 4 == 9 and cue.data[1] != SWITCH]
        if self.clock.monotonic() < self.state_given_at + self.ready_after:
            notes = []
        self.clock.sleep(0.01)
        if self.sends_midi:
            return Played({}, notes)
        self.clicks |= {span.frame_of(cue) + self.delay for cue in notes}
        if not given.midi or given.midi[0].data[0] >> 4 == 8:
            self.rings -= 1
            if self.rings >= 0:
                return Played({0: np.ones(span.frames, np.float32)})
        sound = np.zeros(span.frames, np.float32)
        sound[[each - span.start for each in self.clicks if span.start <= each < span.end]] = 1
        self.clicks = {each for each in self.clicks if each >= span.end}
        return Played({0: sound})

    def play(self, span, given):
        self.begin(span, given)
        return self.finish(span, given)


@pytest.fixture
def perform(monkeypatch):
    """Plays the `notes`, keys by their frames. Scouts are like the instrument, unless `scout` says otherwise."""
    monkeypatch.setattr(readiness, "time", clock := Clock())

    def perform(notes, scout=None, idle_before=0, **habits):
        def blocks():
            for start in range(0, max(notes) + 2 * SPAN, SPAN):
                due = {at - start: key for at, key in notes.items() if 0 <= at - start < SPAN}
                yield Block(SPAN, b"", [(5, at, bytes((0x93, key, 99))) for at, key in due.items()])

        def start_scout():
            if isinstance(scout, Exception):
                raise scout
            scouts.append(Instrument(clock, **habits | (scout or {})))
            return scouts[-1]

        schedule, own, scouts, heard = (
            SimpleNamespace(rate=RATE, end=0, blocks=blocks),
            Instrument(clock, **habits),
            [],
            [],
        )
        awaited = AwaitedInstrument(own, 5, schedule, start_scout)
        clock.sleep(idle_before)
        for span in spans(schedule):
            awaited.begin(span, given := SlotInput.of(span, 5))
            played = awaited.finish(span, given)
            heard += [span.start + at for each in played.audio.values() for at in np.flatnonzero(each)]
            heard += map(span.frame_of, played.midi)
        assert all(each.is_closed for each in scouts)
        replayed = len(own.given) > len(list(blocks()))
        return SimpleNamespace(heard=heard, replayed=replayed, own=own, scouts=scouts, seconds=clock.passed)

    return perform


@pytest.mark.parametrize(("delay", "scouts"), [(0, 0), (50, 0), (51, 1), (900, 1), (SPAN, 2)])
def test_an_instrument_that_is_ready_is_never_disturbed_and_scouted_only_if_it_is_slow(
    perform, delay, scouts
):
    done = perform({SPAN + 100: KEY, SPAN + 300: KEY}, delay=delay)
    assert done.heard == [SPAN + 100 + delay, SPAN + 300 + delay]
    assert (done.replayed, len(done.scouts)) == (False, scouts)


def test_sending_notes_on_is_an_answer_too(perform):
    done = perform({100: KEY, 900: KEY}, sends_midi=True)
    assert (done.heard, done.scouts) == ([100, 900], [])


@pytest.mark.parametrize(
    "scout", [None, {"ready_after": 0}, aodix.PluginError("allows one instance")], ids=str
)
def test_the_first_notes_are_played_again_until_they_are_heard(perform, scout):
    done = perform({100: KEY, 900: KEY}, scout, ready_after=2)
    assert done.heard == [100, 900] and 2 < done.seconds < 2.2


def test_a_late_instrument_is_awaited_for_the_first_note_that_can_sound(perform):
    done = perform({100: SWITCH, 900: KEY}, {"ready_after": 0, "delay": 0}, ready_after=2, delay=50)
    assert done.heard == [950] and done.seconds < 2.2


@pytest.mark.parametrize(("delay", "replayed"), [(150, False), (151, True)])
def test_an_instrument_that_is_as_prompt_as_its_scout_is_ready(perform, delay, replayed):
    assert perform({100: KEY}, {"delay": 100}, delay=delay).replayed == replayed


def test_key_switches_are_scouted_twice_and_only_where_the_part_has_something(perform):
    done = perform({100: SWITCH, 5 * SPAN: SWITCH, 9 * SPAN: KEY, 11 * SPAN: KEY})
    assert (done.heard, done.replayed) == ([9 * SPAN, 11 * SPAN], False)
    assert [[number for number, _ in scout.given] for scout in done.scouts] == [[0, 1, 5, 9]] * 2


def test_a_scout_that_woke_on_its_way_is_followed_by_one_that_waits(perform):
    done = perform({n * SPAN: KEY for n in range(9)}, ready_after=0.055)
    assert done.heard == [n * SPAN for n in range(9)] and len(done.scouts) == 2 and done.seconds < 0.4


def test_a_silent_instrument_is_scouted_and_awaited_only_so_long(perform):
    done = perform({n * SPAN: SWITCH for n in range(1, 50)})
    assert [len(scout.given) for scout in done.scouts] == [41] and 10.4 < done.seconds < 10.7


def test_an_instrument_that_has_had_its_time_is_not_awaited(perform):
    done = perform({100: SWITCH}, idle_before=10.1)
    assert not done.scouts and not done.replayed


@pytest.mark.parametrize(("rings", "spans_to_hush"), [(0, 1), (2, 3), (99, 8)])
def test_before_another_try_the_notes_are_ended_and_may_die_away(perform, rings, spans_to_hush):
    done = perform({100: KEY, 200: KEY, 300: 61}, {"ready_after": 0}, ready_after=0.005, rings=rings)
    first, hush, *rest = (midi for number, midi in done.own.given if number == 0)
    assert hush == [b"\x83\x3c\0", b"\x83\x3d\0", b"\xb3\x78\0"]
    assert rest == [[]] * (spans_to_hush - 1) + [first]


def test_controllers_alone_are_not_waited_on():
    own, (span,) = Instrument(Clock()), spans(SimpleNamespace(blocks=lambda: [Block(10, b"")]))
    awaited = AwaitedInstrument(own, 5, SimpleNamespace(rate=RATE), pytest.fail)
    awaited.begin(span, given := SlotInput({}, [MidiCue(0, 0, b"\xb0\7\7")]))
    assert not awaited.finish(span, given).audio[0].any() and len(own.given) == 1


def test_an_instrument_that_has_answered_once_is_not_awaited_again(perform):
    done = perform({100: KEY, SPAN + 100: SWITCH})
    assert not done.scouts and not done.replayed
