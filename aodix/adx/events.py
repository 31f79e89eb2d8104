"""Event records to models and back, and as the plain rows that playback reads."""

import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

from aodix.adx.structs import EVENT, offset_of, packer
from aodix.errors import InvalidValueError
from aodix.model.events import Automation, Call, Event, Jump, MidiMessage, Note, TempoChange, UnknownEvent
from aodix.model.project import Project
from aodix.support.collector import collector_paused

# The fields of EVENT: time, length, pattern, track, type, resizable, and the four data bytes.
Row = tuple[int, int, int, int, int, int, int, int, int, int]
TIME, PATTERN, TRACK, TYPE, TARGET = 0, 2, 3, 4, 6
NOTE, CALL, JUMP, MIDI, AUTOMATION, TEMPO = range(6)
BIAS = 128  # of a call's transpose and velocity offset

_RECORD = packer(EVENT)
_MODELS: list[type[Event]] = [Note, Call, Jump, MidiMessage, Automation, TempoChange]
_MODELS += [UnknownEvent] * (256 - len(_MODELS))
# Every field of a stored event is set, so the events of one type can share this set.
_FIELDS_SET = [set(model.model_fields) for model in _MODELS]


@dataclass(frozen=True)
class EventRecords:
    data: bytes

    def __len__(self) -> int:
        return len(self.data) // _RECORD.size

    def models(self) -> list[Event]:
        return _read_events(self.data)


def event_bytes(project: Project) -> bytes:
    stored = project.stored_events
    return _write_events(project.events) if stored is None else stored.data


def rows_by_time(data: bytes) -> Iterator[Row]:
    """Ties keep their order. Rows are made in their final order, so that later passes stay in the cache."""
    size = _RECORD.size
    times = [time for (time,) in struct.iter_unpack(f"<i{size - 4}x", data)]
    order = sorted(range(len(times)), key=times.__getitem__)
    return _RECORD.iter_unpack(b"".join([data[size * index : size * index + size] for index in order]))


def column(data: bytes, name: str) -> bytes:
    """One byte of every record."""
    return data[offset_of(EVENT, name) :: _RECORD.size]


@collector_paused()
def _read_events(data: bytes) -> list[Event]:
    # This is `model_construct` without its handling of defaults, which takes most of its time.
    slots = ("__dict__", "__pydantic_fields_set__", "__pydantic_extra__", "__pydantic_private__")
    set_values, set_fields, set_extra, set_private = (vars(BaseModel)[name].__set__ for name in slots)
    new = object.__new__
    events = []
    for time, length, pattern, track, code, resizable, d0, d1, d2, d3 in _RECORD.iter_unpack(data):
        values = {
            "type": "note",
            "pattern": pattern,
            "track": track,
            "time": time,
            "length": length,
            "resizable": resizable,
        }
        if code:
            values.update(_other_fields(code, d0, d1, d2, d3))
        else:
            values["instance"] = d0
            values["channel"] = d1 & 15
            values["key"] = d2
            values["velocity"] = d3
            values["spare"] = d1 >> 4
        event = new(_MODELS[code])
        set_values(event, values)
        set_fields(event, _FIELDS_SET[code])
        set_extra(event, None)
        set_private(event, None)
        events.append(event)
    return events


def _other_fields(code: int, d0: int, d1: int, d2: int, d3: int) -> dict[str, Any]:
    match code:
        case 1:
            shifts = {"transpose": d2 - BIAS, "velocity_offset": d3 - BIAS}
            return {"type": "call", "target": d0, "marker": d1, **shifts}
        case 2:
            return {"type": "jump", "spare": int.from_bytes((d0, d1, d2, d3), "little")}
        case 3:
            return {"type": "midi", "instance": d0, "status": d1, "data1": d2, "data2": d3}
        case 4:
            return {"type": "automation", "instance": d0, "parameter": d1 << 8 | d2, "value": d3}
        case 5:
            return {"type": "tempo", "bpm": d0 + d1 / 256, "spare": d3 << 8 | d2}
    return {"type": "unknown", "code": code, "data": (d0, d1, d2, d3)}


def _write_events(events: Sequence[Event]) -> bytes:
    records = bytearray()
    for index, event in enumerate(events):
        code, *data = _code_and_data(event, index)
        records += _RECORD.pack(
            event.time, event.length, event.pattern, event.track, code, event.resizable, *data
        )
    return bytes(records)


def _code_and_data(event: Event, index: int) -> tuple[int, ...]:
    match event:
        case Note():
            return (0, event.instance, event.spare << 4 | event.channel, event.key, event.velocity)
        case Call():
            return (1, event.target, event.marker, event.transpose + BIAS, event.velocity_offset + BIAS)
        case Jump():
            return (2, *event.spare.to_bytes(4, "little"))
        case MidiMessage():
            return (3, event.instance, event.status, event.data1, event.data2)
        case Automation():
            return (4, event.instance, *divmod(event.parameter, 256), event.value)
        case TempoChange():
            return (5, *divmod(round(event.bpm * 256), 256), *event.spare.to_bytes(2, "little"))
        case UnknownEvent():
            return (event.code, *event.data)
    raise InvalidValueError(f"must be an event, not {type(event).__name__}", place=f"events[{index}]")
