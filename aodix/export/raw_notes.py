"""Pairs note-on and note-off messages into notes."""

from collections import defaultdict, deque
from collections.abc import Iterable
from typing import NamedTuple

from aodix.support.midi import CHANNEL_BITS, KEY_PRESSURE, NOTE_ON
from aodix.timeline import PlayedMessage, PlayedNote, Timeline


class Paired(NamedTuple):
    notes: list[PlayedNote]
    unended: list[PlayedNote]  # they last until the end
    other_messages: list[PlayedMessage]
    stray_offs: int


def pair_messages(messages: Iterable[PlayedMessage], end: int) -> Paired:
    """Of overlapping notes of one key, the earliest takes the next off."""
    held: defaultdict[tuple[int, int, int], deque[PlayedMessage]] = defaultdict(deque)
    notes, others, strays = [], [], 0
    for message in messages:
        status, key = message.data[:2]
        if status >= KEY_PRESSURE:
            others.append(message)
        elif status >= NOTE_ON and message.data[2]:
            held[message.instance, status & CHANNEL_BITS, key].append(message)
        elif waiting := held.get((message.instance, status & CHANNEL_BITS, key)):
            notes.append(_note(waiting.popleft(), message.time))
        else:
            strays += 1
    return Paired(notes, [_note(on, end) for waiting in held.values() for on in waiting], others, strays)


def pair_raw_notes(timeline: Timeline) -> Paired:
    """The notes that a project plays through MIDI message events."""
    return pair_messages(timeline.messages, timeline.end)


def _note(on: PlayedMessage, end: int) -> PlayedNote:
    status, key, velocity = on.data
    return PlayedNote(on.time, end - on.time, on.instance, status & CHANNEL_BITS, key, velocity, on.track)
