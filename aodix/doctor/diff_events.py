"""Compares events as sets, and pairs what was removed with what was added to name the change."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from aodix.model.describe import key_name, position
from aodix.model.project import Project
from aodix.support.collector import collector_paused
from aodix.support.words import counted

_Values = tuple[tuple[str, Any], ...]
_NOUNS = {
    "note": "note",
    "call": "call",
    "jump": "jump",
    "midi": "MIDI message",
    "automation": "automation step",
    "tempo": "tempo change",
    "unknown": "unknown event",
}
# Two events that differ in just one of these are one event, changed. The likeliest edits come first.
_CHANGEABLE = (
    *("velocity", "length", "key", "value", "bpm", "data2", "transpose", "velocity_offset"),
    *("target", "marker", "instance", "channel", "track", "time"),
)
_MOST_LISTED = 8


def event_differences(old: Project, new: Project, moved: dict[int, int]) -> Iterator[str]:
    """Lines that say which events were added, removed or changed. `moved` maps old slots to new ones."""
    before, after = _counted_values(old, moved), _counted_values(new, {})
    removed, added = before - after, after - before
    groups: defaultdict[tuple[int, str, str], list[tuple[dict[str, Any], str]]] = defaultdict(list)

    def add_to_group(values: _Values, change: str, detail: str = "") -> None:
        event = dict(values)
        groups[event["pattern"], event["type"], change].append((event, detail))

    for field in _CHANGEABLE:
        for was, now in _pairs(removed, added, field):
            shown = (_shown(new, field, dict(values)[field]) for values in (was, now))
            add_to_group(was, f"changed the {field.replace('_', ' ')} of", f": {' -> '.join(shown)}")
    for change, rest in (("removed", removed), ("added", added)):
        for values in rest.elements():
            add_to_group(values, change)

    for (index, kind, change), events in sorted(groups.items(), key=lambda item: item[0]):
        events.sort(key=lambda item: item[0]["time"])
        prefix = f"pattern {new.find_pattern(index).label}: {change}"
        if len(events) <= _MOST_LISTED:
            yield from (f"{prefix} {_describe(new, event)}{detail}" for event, detail in events)
        else:
            first, last = (_shown(new, "time", events[end][0]["time"]) for end in (0, -1))
            example = _describe(new, events[0][0]) + events[0][1]
            yield f"{prefix} {counted(len(events), _NOUNS[kind])} from {first} to {last}, first {example}"


@collector_paused()
def _counted_values(project: Project, moved: dict[int, int]) -> Counter[_Values]:
    counts: Counter[_Values] = Counter()
    for event in project.events:
        values = {key: value for key, value in event if key not in ("spare", "resizable")}
        values["length"] = event.played_length if event.type in ("note", "call", "jump") else 0
        if values.get("instance") in moved:
            values["instance"] = moved[values["instance"]]
        counts[tuple(sorted(values.items()))] += 1
    return counts


def _pairs(
    removed: Counter[_Values], added: Counter[_Values], field: str
) -> Iterator[tuple[_Values, _Values]]:
    """Takes the pairs that differ only in `field` out of both counters."""

    def rest(values: _Values) -> _Values:
        return tuple(item for item in values if item[0] != field)

    if not (+removed and +added):
        return
    waiting = defaultdict(list)
    for values in sorted(added.elements(), reverse=True):
        waiting[rest(values)].append(values)
    for values in sorted(removed.elements()):
        if partners := waiting.get(rest(values)):
            partner = partners.pop()
            removed[values] -= 1
            added[partner] -= 1
            yield values, partner


def _shown(project: Project, field: str, value: Any) -> str:
    match field:
        case "time":
            return position(value, project.ppqn, project.time_signature[0])
        case "key":
            return key_name(value)
        case "instance":
            return project.label(value)
        case "target":
            return project.find_pattern(value).label
        case "track" | "marker":
            return f"{value:02X}"
        case "channel":
            return str(value + 1)
    return str(value)


def _describe(project: Project, event: dict[str, Any]) -> str:
    shown = {field: _shown(project, field, value) for field, value in event.items()}
    wording = {
        "note": "note {key} for {instance}",
        "call": "call of {target}",
        "jump": "jump of {length} ticks",
        "midi": "MIDI message {status} {data1} {data2} for {instance}",
        "automation": "automation of parameter {parameter} of {instance}",
        "tempo": "tempo change to {bpm} BPM",
        "unknown": "event of unknown type {code}",
    }
    return (wording[event["type"]] + " at {time}").format(**shown)
