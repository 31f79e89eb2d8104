"""Turns played notes and messages back into a project's events."""

from typing import Any

from aodix.model.events import MidiMessage, Note
from aodix.timeline import PlayedMessage, PlayedNote


def to_event(played: PlayedNote | PlayedMessage, pattern: int, track: int, slot: int) -> Note | MidiMessage:
    place: dict[str, Any] = {"pattern": pattern, "track": track, "time": played.time, "instance": slot}
    if isinstance(played, PlayedNote):
        _, length, _, channel, key, velocity, _, _ = played
        return Note(**place, length=length, channel=channel, key=key, velocity=velocity)
    status, data1, data2 = played.data.ljust(3, b"\0")
    return MidiMessage(**place, status=status, data1=data1, data2=data2)
