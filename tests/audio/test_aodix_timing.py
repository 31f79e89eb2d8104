"""Aodix's bounce, held against a slow version that walks through every event in every block, as Aodix does."""

import random
import struct

import pytest

import aodix
from aodix.audio.aodix_timing import AodixSchedule
from tests.helpers.songs import note

RATE = 8000


def walked(song, size, frames):
    """The time info, the MIDI and the parameter changes of each block."""
    root, bpm, position, playing = song.pattern(0), song.tempo, 0, True
    listed = sorted(song.events, key=lambda event: event.time)
    muted = {track.index for track in root.tracks if track.muted}

    def at(tick):
        return tick * sixteenths // 16

    def play(event, call=None):
        markers = {each.index: each.time for each in song.pattern(call.target).markers} if call else {}
        start = event.time + (call.time - markers.get(call.marker, 0) if call else 0)
        if event.type == "note":
            end, key, velocity = start + event.length, event.key, event.velocity
            if call:
                key, velocity = (
                    min(max(n, 1), 127) for n in (key + call.transpose, velocity + call.velocity_offset)
                )
            if key < 128 and (not call or call.time <= start < call.time + call.length):
                queue(event, start, 0x90 + event.channel, key, velocity)
            if key < 128 and (not call or call.time < end <= call.time + call.length):
                queue(event, end, 0x80 + event.channel, key, 64)
        elif event.type == "midi" and 0x80 <= event.status < 0xF0:
            queue(event, start, event.status, event.data1 % 128, event.data2 % 128)
        elif event.type == "automation" and 0 <= at(start) - position < size:
            changes.append((event.instance, event.parameter, event.value / 255))
        elif event.type == "tempo" and 0 <= at(start) - position < size:
            tempos.append(event.bpm)

    def queue(event, tick, *data):
        if 0 <= at(tick) - position < size:
            midi.append((event.instance, at(tick) - position, bytes(data)))

    for _ in range(0, frames, size):
        exact = RATE / (bpm * song.ppqn / 60)
        sixteenths, beats = int(16 * exact), position / exact / song.ppqn
        tempo, loop = RATE * 60 * 16 / (sixteenths * song.ppqn), (root.loop_start, root.loop_end)
        time = [position, RATE, 0, beats, tempo, beats // 3 * 3, *(each / song.ppqn for each in loop)]
        midi, changes, tempos, onward = [], [], [0], position + size
        for event in listed if playing else ():
            if event.pattern or event.track in muted:
                continue
            play(event)
            if event.type in ("call", "jump") and at(event.time) < position + size:
                end = at(event.time + event.length)
                if event.type == "jump" and end > position:
                    onward = end
                for each in listed if event.type == "call" and end >= position else ():
                    if each.pattern == event.target:
                        play(each, event)
        yield struct.pack("<8d6i", *time, 3, 8, 0, 0, 0, 0x3E02 if playing else 0x3E00), midi, changes
        if playing:
            position, playing = onward, onward < at(root.stop)
        if tempos[-1] >= 10:
            bpm = tempos[-1]
            position = (16 * position // sixteenths + 1) * int(16 * (RATE / (bpm * song.ppqn / 60))) // 16


def random_song(seed):
    """Its times are multiples of 4 in half the songs, so that events meet each other's edges."""
    dice = random.Random(seed)
    grid = dice.choice([1, 4])

    def ticks(most):
        return grid * dice.randrange(most // grid)

    def byte():
        return dice.choice([0, 1, 127, 128, 255, dice.randrange(256)])

    events = []
    for pattern, span in ((0, 200), (1, 60), (2, 60)):

        def place(pattern=pattern, span=span):
            return {"pattern": pattern, "time": ticks(span), "track": dice.randrange(4)}

        for _ in range(8):
            status = dice.choice([0x7F, 0x80, 0xB1, 0xEF, 0xF0])
            events += [
                aodix.Note(length=ticks(30), key=byte(), velocity=byte(), channel=byte() % 16, **place()),
                aodix.MidiMessage(instance=1, status=status, data1=byte(), data2=byte(), **place()),
                aodix.Automation(instance=2, parameter=257 * byte(), value=byte(), **place()),
            ]
        events += [aodix.TempoChange(bpm=dice.choice([9.5, 10, 100, 150.25, 255.5]), **place())]
    for _ in range(5):
        changed = {"transpose": byte() - 128, "velocity_offset": byte() - 128, "marker": dice.randrange(2)}
        events.append(aodix.Call(time=ticks(200), length=ticks(40), target=dice.choice([1, 2]), **changed))
    events += [aodix.Jump(time=ticks(200), length=ticks(30)) for _ in range(3)]
    song = aodix.Project(events=events, tempo=dice.choice([100, 133, 250]), ppqn=96, time_signature=(3, 8))
    root = song.pattern(0)
    root.stop, root.loop_start, root.loop_end, root.track(3).muted = 180, 12, 120, True
    song.pattern(1).markers.append(aodix.Marker(index=1, time=20))
    return song, dice.choice([50, 100, 200, 333])


@pytest.mark.parametrize("seed", range(40))
def test_every_block_is_as_in_aodix(seed):
    song, size = random_song(seed)
    made = AodixSchedule(song, song.timeline(), RATE, size, 0.5, aodix.Limits())
    blocks = [(block.time, list(block.midi), list(block.changes)) for block in made.blocks()]
    assert blocks == list(walked(song, size, made.frames))
    assert made.frames - made.end == RATE / 2


def schedule(*events, stop=0, limits=None, include_muted=False):
    song = aodix.Project(events=list(events), tempo=125, ppqn=96)  # a tick has 40 samples
    song.pattern(0).stop, song.pattern(0).track(1).muted = stop, True
    timeline = song.timeline(include_muted=include_muted)
    return AodixSchedule(song, timeline, RATE, 100, 0, limits or aodix.Limits())


def test_it_ends_at_the_stop_marker_or_else_with_the_last_event():
    assert [schedule(note(0, 50), stop=stop).end for stop in (1, 0, -5)] == [40, 2000, 2000]
    assert schedule().end == 0
    assert schedule(aodix.Jump(length=30), note(40, 10)).end == 2000
    just_outside = aodix.MidiMessage(pattern=1, time=21, status=0xB0)
    assert schedule(aodix.Call(length=20, target=1), note(0, 5), just_outside).end == 200


def test_muted_tracks_play_only_when_they_are_asked_for():
    made = [schedule(note(track=1), stop=100, include_muted=asked) for asked in (False, True)]
    assert [sum(len(block.midi) for block in each.blocks()) for each in made] == [0, 2]


def test_calls_expand_no_further_than_the_limit():
    events = [note(pattern=1), *[aodix.Call(length=96, target=1)] * 5]
    assert schedule(*events, limits=aodix.Limits(played_events=5)).end
    with pytest.raises(aodix.LimitError, match="--max-played-events"):
        schedule(*events, limits=aodix.Limits(played_events=4))
