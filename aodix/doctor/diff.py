"""What differs between two projects, in musical terms."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

from aodix.doctor.diff_events import event_differences
from aodix.errors import EditError
from aodix.model import describe
from aodix.model.describe import position
from aodix.model.instance import Instance
from aodix.model.pattern import Pattern
from aodix.model.project import Project
from aodix.model.wire import Node, Wire
from aodix.support.words import counted

_MOST_LISTED = 6


@dataclass(frozen=True)
class Difference:
    """One way in which two projects differ.

    `area` is song, pattern, events, instance or routing.
    """

    area: str
    message: str


def diff(old: Project, new: Project) -> list[Difference]:
    """Compare two projects, and list their differences.

    File order, left-over bytes and the editor's view (cursor, zoom, box positions) do not count.
    """
    moved = _moved_slots(old, new)
    in_time = (
        (list(_patterns(each, new)), list(event_differences(each, new, moved)))
        for each in _as_meant(old, new)
    )
    patterns, events = min(in_time, key=lambda found: sum(map(len, found)))
    areas: dict[str, Iterable[str]] = {
        "song": _song(old, new),
        "pattern": patterns,
        "events": events,
        "instance": _instances(old, new, moved),
        "routing": _wires(old, new, moved),
    }
    return [Difference(area, message) for area, messages in areas.items() for message in messages]


def _as_meant(old: Project, new: Project) -> Iterator[Project]:
    """The versions of `old` to compare times with: as it is, and resampled if the PPQN differs.

    A change of PPQN keeps the ticks if it was made in Aodix's menu, and the beats if it was made by `resample`.
    """
    yield old
    if old.ppqn != new.ppqn:
        resampled = old.model_copy(deep=True)
        with suppress(EditError):
            resampled.resample(new.ppqn)
        yield resampled


def _changed(owner: str, old: Mapping[str, object], new: Mapping[str, object]) -> Iterator[str]:
    for what in dict.fromkeys([*old, *new]):
        before, after = old.get(what, "none"), new.get(what, "none")
        if before != after:
            yield f"{owner}{what}: {before} -> {after}"


def _yes(flag: bool) -> str:
    return "yes" if flag else "no"


def _song(old: Project, new: Project) -> Iterator[str]:
    def facts(project: Project) -> dict[str, object]:
        return {
            "name": f'"{project.name}"',
            "comment": f'"{project.comment}"',
            "tempo": f"{project.tempo:.10g} BPM",
            "time signature": "{}/{}".format(*project.time_signature),
            "PPQN": project.ppqn,
            "file version": project.version,
        }

    yield from _changed("", facts(old), facts(new))
    if old.unreadable_table != new.unreadable_table:
        yield "the instance tables differ, and at least one cannot be read"


def _patterns(old: Project, new: Project) -> Iterator[str]:
    def facts(pattern: Pattern, tracks: set[int]) -> dict[str, str]:
        def at(ticks: int) -> str:
            return position(ticks, new.ppqn, new.time_signature[0])

        found = {
            "name": f'"{pattern.name}"',
            "unnamed tracks": "blank" if pattern.blank_tracks else "---",
            "stop marker": at(pattern.stop) if pattern.stop else "none",
            "loop": f"{at(pattern.loop_start)} to {at(pattern.loop_end)}",
            **{f"marker {marker.index:02X}": at(marker.time) for marker in pattern.markers if marker.enabled},
        }
        for track in map(pattern.find_track, sorted(tracks)):
            shown = {"name": f'"{track.name}"', "muted": _yes(track.muted), "solo": _yes(track.solo)}
            found |= {f"track {track.index:02X} {what}": value for what, value in shown.items()}
        return found

    for index in sorted({pattern.index for pattern in old.patterns + new.patterns}):
        before, after = old.find_pattern(index), new.find_pattern(index)
        tracks = {track.index for track in before.tracks + after.tracks}
        yield from _changed(f"pattern {after.label}, ", facts(before, tracks), facts(after, tracks))


def _moved_slots(old: Project, new: Project) -> dict[int, int]:
    """The new slot of each instance that has moved, by its old slot."""
    before, after = old.slots(), new.slots()

    def strangers(own: dict[int, Instance], other: dict[int, Instance]) -> list[Instance]:
        return [
            each for slot, each in own.items() if slot not in other or other[slot].unique_id != each.unique_id
        ]

    arrived = strangers(after, before)
    moved: dict[int, int] = {}
    for gone in strangers(before, after):
        twins = [
            each for each in arrived if each.unique_id == gone.unique_id and each.slot not in moved.values()
        ]
        if twins:
            moved[gone.slot] = max(
                twins, key=lambda each: (each.name == gone.name, each.state == gone.state)
            ).slot
    return moved


def _instances(old: Project, new: Project, moved: dict[int, int]) -> Iterator[str]:
    remaining = new.slots()
    for slot, before in old.slots().items():
        after = remaining.get(moved.get(slot, slot))
        if after is None or after.unique_id != before.unique_id:
            yield f"removed instance {before.label}, {describe.plugin(before)}"
            continue
        del remaining[after.slot]
        if slot in moved:
            yield f"moved instance {before.label} to slot {after.slot:02X}"
        yield from _changed(f"{after.label}, ", _instance_facts(before), _instance_facts(after))
        if (was := old.storage(before)) is not (now := new.storage(after)):
            yield f"{after.label} is now stored {now.value}; it was stored {was.value}"
        if before.state != after.state:
            yield f"{after.label}, {_state_change(before, after)}"
    for instance in remaining.values():
        yield f"added instance {instance.label}, {describe.plugin(instance)}"


def _instance_facts(instance: Instance) -> dict[str, object]:
    return {
        "name": f'"{instance.name}"',
        "path": instance.path or "none",
        "muted": _yes(instance.muted),
        "bypassed": _yes(instance.bypassed),
        "program": instance.program,
        "outputs": instance.outputs,
        "parameters": instance.parameters,
        **{f"controller of parameter {i}": cc for i, cc in enumerate(instance.controllers) if cc is not None},
    }


def _state_change(old: Instance, new: Instance) -> str:
    if not old.programs or (len(old.programs), old.parameters) != (len(new.programs), new.parameters):
        return f"saved state changed: {describe.state(old)} -> {describe.state(new)}"
    changes = []
    for number, (before, after) in enumerate(zip(old.programs, new.programs, strict=True)):
        if before.name != after.name:
            changes.append(f'program {number} "{before.name}" -> "{after.name}"')
        pairs = enumerate(zip(before.values, after.values, strict=False))
        changes += [f"program {number} parameter {i} {a:.4g} -> {b:.4g}" for i, (a, b) in pairs if a != b]
    more = len(changes) - _MOST_LISTED
    return (
        "saved state: "
        + ", ".join(changes[:_MOST_LISTED])
        + (f" and {counted(more, 'more change')}" if more > 0 else "")
    )


def _wires(old: Project, new: Project, moved: dict[int, int]) -> Iterator[str]:
    def now(node: Node) -> Node:
        return moved.get(node, node) if isinstance(node, int) else node

    after: dict[object, Wire] = {wire.ends: wire for wire in new.wires}
    before = {(w.kind, now(w.source), w.source_pin, now(w.target), w.target_pin): w for w in old.wires}
    for ends, wire in before.items():
        kept = after.pop(ends, None)
        if kept is None:
            yield f"removed {describe.wire(old, wire)}"
        elif kept.gain != wire.gain:
            levels = (f"{each.gain:g} ({describe.level(each)})" for each in (wire, kept))
            yield f"{describe.wire(new, kept)}, gain: {' -> '.join(levels)}"
    for wire in after.values():
        yield f"added {describe.wire(new, wire)}, {describe.level(wire)}"
