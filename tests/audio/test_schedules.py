"""What a plugin is told of the song's time, and when it gets each event."""

from types import SimpleNamespace

import pytest

import aodix
from aodix.audio.aodix_timing import AodixSchedule
from aodix.audio.exact_timing import ExactSchedule
from aodix.audio.host.protocol import TIME
from aodix.audio.schedule import Block, spans
from tests.helpers.songs import note

RATE, BLOCK = 48_000, 500  # at 120 BPM a tick has 125 samples, and a beat 48 blocks


def schedule(timing, events, stop=0):
    song = aodix.Project(events=events, tempo=120, time_signature=(3, 4))
    song.pattern(0).stop = stop
    if timing == "exact":
        return ExactSchedule(song.timeline(), RATE, BLOCK, 1)
    return AodixSchedule(song, song.timeline(), RATE, BLOCK, 1, aodix.Limits())


def sent(made):
    return [(span.frame_of(cue), *cue.data[:2]) for span in spans(made) for cue in span.midi[0]]


def told(made):
    """Sample, beat, tempo and the bar's first beat, by the block's first frame."""
    times, frame = {}, 0
    for block in made.blocks():
        sample, rate, _, beats, tempo, bar, *_ = TIME.unpack(block.time)
        times[frame], frame = (sample, beats, tempo, bar), frame + block.frames
        assert rate == RATE
    return times


@pytest.mark.parametrize("timing", ["exact", "aodix"])
def test_a_plugin_is_told_the_beat_and_the_bar(timing):
    times = told(schedule(timing, [note(0, 192 * 8)]))
    assert times[0] == (0, 0, 120, 0) and times[108_000] == pytest.approx((108_000, 4.5, 120, 3))


@pytest.mark.parametrize(("timing", "slack"), [("exact", 0), ("aodix", 2 * BLOCK)])
def test_a_tempo_event_moves_the_notes_and_reaches_the_plugin(timing, slack):
    tempos = [aodix.TempoChange(bpm=120), aodix.TempoChange(time=192, bpm=60.5)]
    made = schedule(timing, [*tempos, note(384, 192)], stop=768)
    beat = RATE * 60 / 60.5
    assert [each[0] for each in sent(made)] == pytest.approx(
        [24_000 + beat, 24_000 + 2 * beat], abs=slack + 1
    )
    assert {round(tempo, 1) for frame, (_, _, tempo, _) in told(made).items() if frame > 25_000} == {60.5}


@pytest.mark.parametrize("timing", ["exact", "aodix"])
def test_calls_and_jumps_play_as_in_the_timeline(timing):
    events = [note(time, 20, 60 + time // 100, pattern=1) for time in (0, 100, 200)]
    events += [aodix.Call(time=400, length=150, target=1, transpose=12), aodix.Jump(time=42, length=158)]
    events.append(aodix.MidiMessage(time=20, status=0xB1, data1=7, data2=9))
    frames, *messages = zip(*sent(schedule(timing, events, stop=600)), strict=True)
    assert messages == [(0xB1, 0x90, 0x80, 0x90, 0x80), (7, 72, 72, 73, 73)]
    assert frames == pytest.approx([125 * tick for tick in (20, 242, 262, 342, 362)], abs=BLOCK / 2)


def test_only_under_aodixs_timing_a_note_past_its_call_hangs():
    events = [note(0, 300, pattern=1), aodix.Call(length=100, target=1)]
    assert [len(sent(schedule(timing, events, stop=600))) for timing in ("exact", "aodix")] == [2, 1]


@pytest.mark.parametrize(("timing", "frame"), [("exact", 1250), ("aodix", 1000)])
def test_automation_starts_a_block_or_joins_the_one_that_it_is_in(timing, frame):
    (span, *_) = spans(schedule(timing, [aodix.Automation(time=10, parameter=258, value=51), note()]))
    (cue,) = span.changes[0]
    assert (sum(span.sizes[: cue.block]), cue.parameter, cue.value) == (frame, 258, 0.2)


def test_aodix_counts_a_tick_in_whole_sixteenths_of_a_sample():
    song = aodix.Project(events=[note(0, 19_200)], tempo=133)
    made = AodixSchedule(song, song.timeline(), 44_100, 512, 0, aodix.Limits())
    assert made.end == 19_200 * 1657 // 16


def test_exact_time_follows_the_loop_and_counts_beats_through_a_tempo_change():
    tempos = [aodix.TempoChange(bpm=120), aodix.TempoChange(time=384, bpm=60)]
    song = aodix.Project(events=[*tempos, note(0, 960)], time_signature=(3, 4))
    for song.pattern(0).loop_start, song.pattern(0).loop_end, loop in ((0, 0, (0, 5)), (96, 384, (0.5, 2))):
        *_, last = ExactSchedule(song.timeline(), RATE, 24_000, 0).blocks()
        assert TIME.unpack(last.time) == (168_000, RATE, 0, 4.5, 60, 3, *loop, 3, 4, 0, 0, 0, 0x3E02)


def test_exact_timing_serves_every_slot_on_time():
    events = [note(0, 4, instance=1), note(100, 4, instance=1), note(50, 4, instance=0)]
    (span, *_) = spans(schedule("exact", events))
    frames = {slot: [span.frame_of(cue) // 125 for cue in cues] for slot, cues in span.midi.items()}
    assert frames == {0: [50, 54], 1: [0, 4, 100, 104]}
    assert all(0 <= cue.frame < BLOCK for cues in span.midi.values() for cue in cues)


@pytest.mark.parametrize(("block", "frames"), [(1, 1024), (1024, 32_768), (32_767, 65_534)])
def test_a_span_ends_after_so_many_blocks_or_frames(block, frames):
    song = aodix.Project(events=[note(0, 1000)])
    assert next(spans(ExactSchedule(song.timeline(), RATE, block, 0))).frames == frames


def test_spans_are_long_only_between_the_opening_and_the_tail():
    blocks = [Block(32_768, b"")] * 30
    lengths = [len(span.sizes) for span in spans(SimpleNamespace(blocks=lambda: blocks, end=27 * 32_768))]
    assert lengths == [1] * 16 + [2] * 5 + [1] * 4
