"""Timeline to Standard MIDI File."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import count
from operator import attrgetter
from typing import Literal, get_args

from aodix.errors import InvalidValueError
from aodix.export import smf
from aodix.model.project import Project
from aodix.support.collector import collector_paused
from aodix.support.report import Export, Report
from aodix.timeline import PlayedMessage, PlayedNote, Timeline

TrackMode = Literal["instance", "track"]
ChannelMode = Literal["keep", "spread"]
AutomationMode = Literal["mapped", "nrpn", "none"]

_MELODIC_CHANNELS = [channel for channel in range(16) if channel != smf.DRUM_CHANNEL]
_MAX_NRPN = 0x3FFF


@collector_paused()
def export_midi(
    project: Project,
    timeline: Timeline | None = None,
    *,
    tracks: TrackMode = "instance",
    channels: ChannelMode = "keep",
    automation: AutomationMode = "mapped",
) -> Export:
    """The bytes of a format 1 file for `timeline`, by default the project's arrangement."""
    modes = {"tracks": (tracks, TrackMode), "channels": (channels, ChannelMode)}
    for name, (mode, known) in (modes | {"automation": (automation, AutomationMode)}).items():
        if mode not in get_args(known):
            raise InvalidValueError(f"must be one of {', '.join(get_args(known))}", place=name)
    timeline = timeline or project.timeline()
    report = timeline.report.copy()
    notes = timeline.notes
    messages = timeline.messages + _automation_messages(project, timeline, automation, report)
    ports: dict[int, int] = {}
    if channels == "spread":
        notes, messages, ports = _spread(notes, messages, report)

    # A MIDI track has one port, so an Aodix track that spans two becomes two.
    owner = attrgetter(tracks)
    parts: defaultdict[tuple[int, int], tuple[list[PlayedNote], list[PlayedMessage]]] = defaultdict(
        lambda: ([], [])
    )
    for note in notes:
        parts[owner(note), ports.get(note.instance, 0)][0].append(note)
    for message in messages:
        parts[owner(message), ports.get(message.instance, 0)][1].append(message)

    label = timeline.instance_label if tracks == "instance" else timeline.track_label
    encoded = [smf.conductor_track(timeline, report)]
    for (number, port), (part_notes, part_messages) in sorted(parts.items()):
        track = smf.TrackEvents(label(number))
        if any(ports.values()):
            track.add_heading(smf.meta_event(smf.PORT, bytes([port])))
        track.add_notes(part_notes)
        for message in part_messages:
            track.add(message.time, message.data)
        encoded.append(track)
    return Export(smf.encode_file(timeline, encoded, report), timeline.summary(len(parts)), report)


def _channels_used(
    notes: Iterable[PlayedNote], messages: Iterable[PlayedMessage]
) -> Counter[tuple[int, int]]:
    """(instance, channel), counted by notes."""
    used = Counter(map(attrgetter("instance", "channel"), notes))
    used.update({(message.instance, message.data[0] & 15): 0 for message in messages})
    return used


def _automation_messages(
    project: Project, timeline: Timeline, mode: AutomationMode, report: Report
) -> list[PlayedMessage]:
    if mode == "none" or not timeline.automation:
        report.leave_out("automation steps", len(timeline.automation))
        return []
    # Automation has no channel of its own, so it takes the one its instance plays most.
    main_channel = dict(
        pair for pair, _ in reversed(_channels_used(timeline.notes, timeline.messages).most_common())
    )
    assigned = {instance.slot: instance.controllers for instance in project.instances}
    messages = []
    for time, slot, parameter, value, track in timeline.automation:
        controllers = assigned.get(slot, [])
        controller = controllers[parameter] if parameter < len(controllers) else None
        if mode == "nrpn" and parameter <= _MAX_NRPN:
            fine = round(value * _MAX_NRPN / 255)
            pairs = [(99, parameter >> 7), (98, parameter & 127), (6, fine >> 7), (38, fine & 127)]
        elif mode == "mapped" and controller is not None and controller < 128:
            pairs = [(controller, round(value * 127 / 255))]
        else:
            report.leave_out(
                "automation with no controller" if mode == "mapped" else "automation past NRPN 16383"
            )
            continue
        events = smf.controller_events(main_channel.get(slot, 0), *pairs)
        messages += [PlayedMessage(time, slot, data, track) for data in events]
    return messages


def _spread(
    notes: list[PlayedNote], messages: list[PlayedMessage], report: Report
) -> tuple[list[PlayedNote], list[PlayedMessage], dict[int, int]]:
    """Give each channel of each instance one of its own, and each instance a port."""
    wanted: defaultdict[int, list[int]] = defaultdict(list)
    for slot, channel in sorted(_channels_used(notes, messages)):
        wanted[slot] += [channel] * (channel != smf.DRUM_CHANNEL)
    free: defaultdict[int, list[int]] = defaultdict(_MELODIC_CHANNELS.copy)
    moved: dict[tuple[int, int], int] = {}
    ports = {}
    for slot, channels in wanted.items():
        ports[slot] = next(port for port in count() if len(free[port]) >= len(channels))
        moved |= {(slot, channel): free[ports[slot]].pop(0) for channel in channels}
    if len(free) > 1:
        report.warn(
            f"{len(moved)} channels need {len(free)} MIDI ports; in a player that ignores ports some will collide"
        )

    def move(message: PlayedMessage) -> PlayedMessage:
        channel = moved.get((message.instance, message.data[0] & 15), smf.DRUM_CHANNEL)
        return message._replace(data=bytes([message.data[0] & 0xF0 | channel]) + message.data[1:])

    notes = [
        note._replace(channel=moved.get((note.instance, note.channel), smf.DRUM_CHANNEL)) for note in notes
    ]
    return notes, [move(message) for message in messages], ports
