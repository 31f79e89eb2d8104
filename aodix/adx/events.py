"""Event records to models and back, and as the light rows that playback reads."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import compress
from operator import attrgetter
from typing import Any

from aodix.errors import InvalidValueError
from aodix.model.events import EVENT_MODELS, BaseEvent, Event, StoredEvents, UnknownEvent
from aodix.model.project import Project
from aodix.structs import EVENT
from aodix.support.basemodel import require_valid
from aodix.support.collector import collector_paused
from aodix.support.columns import UNFIT, by_kind, columns_of

_EVENTS = columns_of(EVENT)
_ZEROED_RUN = bytes(16 * _EVENTS.size)


class EventRecords(StoredEvents):
    """The events of a file, kept as its bytes until their models are needed."""

    def __len__(self) -> int:
        return len(self.data) // _EVENTS.size

    def patterns(self) -> set[int]:
        return set(_EVENTS.read(self.data, "pattern"))

    @collector_paused()
    def make_models(self) -> list[Event]:
        return list(map(_model, _rows(self.data)))


def event_bytes(project: Project) -> bytes:
    """The event records of a project, as a file stores them."""
    stored = project.stored_events
    return _write_events(project.events) if stored is None else stored.data


def rows_by_time(data: bytes) -> list[Event]:
    """The events in playing order, as named tuples with the fields of their models. Ties keep their order."""
    # Sorted as bytes, so that the rows are made in their final order and later passes stay in the cache.
    times = _EVENTS.read(data, "time")
    return _rows(_EVENTS.picked(data, sorted(range(len(times)), key=times.__getitem__)))


def fields_of(data: bytes, kind: str, *names: str) -> Iterator[tuple[Any, ...]]:
    """The named fields of each event of one type."""
    is_wanted = _is_of_type(data, kind)
    if not any(is_wanted):
        return iter(())
    columns = columns_of(EVENT, type=kind)
    return zip(*(compress(columns.read(data, name), is_wanted) for name in names), strict=True)


def zeroed_events(data: bytes) -> int:
    """How many events are nothing but zeros, or 0 unless they form a long run, as a lost sector leaves."""
    return _EVENTS.split(data).count(bytes(_EVENTS.size)) if _ZEROED_RUN in data else 0


def _is_of_type(data: bytes, kind: str | int) -> bytes:
    """A byte for each event: 1 if it has that type, else 0."""
    (code,) = EVENT.type.build(kind)
    return bytes(_EVENTS.stored(data, "type")).translate(bytes(byte == code for byte in range(256)))


def _rows(data: bytes) -> list[Any]:
    # Most events are notes, so all are first read as such, and then the others again as what they are.
    rows = list(columns_of(EVENT, type="note").rows(data))
    for kind in set(_EVENTS.read(data, "type")) - {"note"}:
        places = list(compress(range(len(rows)), _is_of_type(data, kind)))
        for place, row in zip(
            places, columns_of(EVENT, type=kind).rows(_EVENTS.picked(data, places)), strict=True
        ):
            rows[place] = row
    return rows


def _model(row: Any) -> Event:
    if model := EVENT_MODELS.get(row.type):
        return model.model_validate(row._asdict())
    return UnknownEvent(**row._asdict() | {"type": "unknown", "code": int(row.type), "data": tuple(row.data)})


@collector_paused()
def _write_events(events: Sequence[Event]) -> bytes:
    try:
        return b"".join(by_kind([event.type for event in events], events, _records))
    except UNFIT:
        # Values that were set past the model's checks are rare, so only now is the culprit looked for.
        for index, event in enumerate(events):
            if not isinstance(event, BaseEvent):
                cause = f"must be an event, not {type(event).__name__}"
                raise InvalidValueError(cause, place=f"events[{index}]") from None
            require_valid(event, f"events[{index}].")
        raise


def _records(kind: str, events: list[Any]) -> list[bytes]:
    def column(name: str) -> Iterable[object]:
        if kind == "unknown" and name in ("type", "data"):
            return [event.code if name == "type" else bytes(event.data) for event in events]
        return map(attrgetter(name), events)

    columns = columns_of(EVENT, type=kind)
    return columns.split(columns.pack(len(events), column))
