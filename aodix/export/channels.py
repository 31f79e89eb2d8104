"""Decides the MIDI port and channel of each part. Channel 10 stays 10, and gets nothing else."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from itertools import count
from operator import attrgetter
from typing import NamedTuple

from aodix.support.messages import advised
from aodix.support.midi import DRUM_CHANNEL, MELODIC_CHANNELS, ChannelMode, Lane, channel_of
from aodix.support.report import Report
from aodix.timeline import PlayedMessage, PlayedNote, Timeline


class Plan(NamedTuple):
    """The MIDI ports and channels of an export.

    `moved` has the lanes that change their channel; a slot that `ports` lacks is on port 0.
    """

    moved: dict[Lane, int]
    ports: dict[int, int]


def lanes_used(notes: Iterable[PlayedNote], messages: Iterable[PlayedMessage]) -> Counter[Lane]:
    """The number of notes in each lane, which is 0 for a lane that has only messages."""
    used = Counter(map(attrgetter("instance", "channel"), notes))
    used.update({(message.instance, channel_of(message.data)): 0 for message in messages})
    return used


def plan_channels(
    used: Mapping[Lane, int],
    mode: ChannelMode,
    timeline: Timeline,
    report: Report,
    clash: Callable[[Lane, Lane], int] = lambda one, other: 0,
) -> Plan:
    """Gives each lane that is `used` a port and a channel.

    `clash` says how bad it is for two lanes to meet in a player that ignores ports.
    """
    melodic = {lane: notes for lane, notes in sorted(used.items()) if lane[1] != DRUM_CHANNEL}
    if mode == "keep":
        _warn_of_sharing(melodic, timeline, report)
        return Plan({}, {})
    wanted = defaultdict(list)
    for lane in melodic:
        wanted[lane[0]].append(lane)
    # A track has one port. Instances that only get messages are the last to get room on the first.
    order = sorted(
        wanted, key=lambda slot: mode == "auto" and not any(melodic[lane] for lane in wanted[slot])
    )
    on_port: defaultdict[int, list[Lane]] = defaultdict(list)
    ports = {}
    for slot in order:
        ports[slot] = next(p for p in count() if len(on_port[p]) + len(wanted[slot]) <= len(MELODIC_CHANNELS))
        on_port[ports[slot]] += wanted[slot]
    if len(on_port) > 1:
        report.warn(
            f"{len(melodic)} channels need {len(on_port)} MIDI ports; "
            "in a player that ignores ports some will collide"
        )
    channels: dict[Lane, int] = {}
    for lanes in on_port.values():
        if mode == "spread":
            channels |= zip(lanes, MELODIC_CHANNELS, strict=False)
        else:
            channels |= _fewest_moves(lanes, melodic, channels, clash)
    return Plan({lane: channel for lane, channel in channels.items() if channel != lane[1]}, ports)


def _fewest_moves(
    lanes: list[Lane],
    notes: Mapping[Lane, int],
    earlier: dict[Lane, int],
    clash: Callable[[Lane, Lane], int],
) -> dict[Lane, int]:
    """The channel of each lane of one port. Of those that want the same, the first that plays notes keeps it."""
    first_port = {channel: lane for lane, channel in reversed(earlier.items())}

    def harm(lane: Lane, channel: int) -> int:
        return clash(lane, first_port[channel]) if channel in first_port else 0

    taken: dict[int, Lane] = {}
    for lane in sorted(lanes, key=lambda lane: not notes[lane]):
        if not harm(lane, lane[1]):
            taken.setdefault(lane[1], lane)
    for lane in [lane for lane in lanes if taken.get(lane[1]) != lane]:
        _, channel = min(
            (harm(lane, channel), channel) for channel in MELODIC_CHANNELS if channel not in taken
        )
        taken[channel] = lane
    return {lane: channel for channel, lane in taken.items()}


def _warn_of_sharing(melodic: Mapping[Lane, int], timeline: Timeline, report: Report) -> None:
    sharing = defaultdict(list)
    for slot, channel in melodic:
        sharing[channel].append(slot)
    for channel, slots in sorted(sharing.items()):
        if len(slots) > 1 and any(melodic[slot, channel] for slot in slots):
            names = ", ".join(map(timeline.instance_label, slots[:4])) + (", ..." if len(slots) > 4 else "")
            shared = (
                f"{len(slots)} instances share channel {channel + 1} ({names}), so in a player they collide"
            )
            report.warn(advised(shared, "--channels auto moves them apart"))
