"""Timeline to Standard MIDI File."""

from collections import defaultdict
from collections.abc import Sequence
from operator import attrgetter

from aodix.export.channels import Plan, lanes_used, plan_channels
from aodix.files.exports import Export
from aodix.model.project import Project
from aodix.sounds import smf
from aodix.support.arguments import require_choice
from aodix.support.collector import collector_paused
from aodix.support.messages import Remedy, advised
from aodix.support.midi import (
    AutomationMode,
    ChannelMode,
    InstrumentMode,
    Lane,
    SoundChoices,
    TrackMode,
    channel_of,
    controller_events,
    on_channel,
)
from aodix.support.report import Report
from aodix.support.words import clock, counted
from aodix.timeline import PlayedMessage, PlayedNote, Timeline

_MAX_NRPN = 0x3FFF


@collector_paused()
def export_midi(
    project: Project,
    timeline: Timeline | None = None,
    *,
    tracks: TrackMode = "instance",
    channels: ChannelMode = "keep",
    automation: AutomationMode = "mapped",
    instruments: InstrumentMode = "keep",
    instrument: "SoundChoices | None" = None,
) -> Export:
    """Export a MIDI file of format 1, for `timeline` or else the project's arrangement.

    `instruments="gm"` arranges it for General MIDI players. `instrument` implies that, and gives slots or
    names a sound of your choice: a name, or a number from 1 to 128.
    """
    require_choice(tracks, TrackMode, "tracks")
    require_choice(channels, ChannelMode, "channels")
    require_choice(automation, AutomationMode, "automation")
    require_choice(instruments, InstrumentMode, "instruments")
    timeline = timeline or project.timeline()
    report = timeline.report.copy()
    if instruments == "gm" or instrument:
        notes, messages, plan = _for_general_midi(project, timeline, instrument or {}, channels, report)
    else:
        notes = timeline.notes
        messages = timeline.messages + _automation_messages(project, timeline, automation, report)
        plan = plan_channels(lanes_used(notes, messages), channels, timeline, report)
    parts = _tracks(timeline, notes, messages, tracks, plan)
    if overlaps := sum(part.overlaps for part in parts):
        cut = (
            f"{counted(overlaps, 'note')} overlap{('s' if overlaps == 1 else '')} an earlier note of the same key, "
            "which most players cut short"
        )
        report.warn(advised(cut, "--instruments gm trims them", Remedy.GENERAL_MIDI))
    data = smf.encode_file(timeline, [smf.conductor_track(timeline, report), *parts], report)
    summary = (
        f"{counted(len(notes), 'note')}, {counted(len(parts), 'track')}, {clock(timeline.duration_seconds)}"
    )
    return Export(data, summary, report, suffix=".mid")


def _for_general_midi(
    project: Project, timeline: Timeline, overrides: "SoundChoices", channels: ChannelMode, report: Report
) -> tuple[list[PlayedNote], list[PlayedMessage], Plan]:
    from aodix.sounds.gm.arrange import arrange
    from aodix.sounds.gm.sounds import distance

    notes, messages, programs = arrange(project, timeline, overrides, report)
    report.leave_out("automation steps", len(timeline.automation))  # only its plugin knows what it means

    def clash(one: Lane, other: Lane) -> int:
        return distance(programs[one], programs[other])

    # Two sounds cannot share a channel.
    mode: ChannelMode = "auto" if channels == "keep" else channels
    return notes, messages, plan_channels(lanes_used(notes, messages), mode, timeline, report, clash)


def _tracks(
    timeline: Timeline,
    notes: Sequence[PlayedNote],
    messages: Sequence[PlayedMessage],
    mode: TrackMode,
    plan: Plan,
) -> list[smf.TrackEvents]:
    # A MIDI track has one port, so an Aodix track that spans two becomes two.
    owner, port_of = attrgetter(mode), [plan.ports.get(slot, 0) for slot in range(256)]
    parts: defaultdict[tuple[int, int], tuple[list[PlayedNote], list[PlayedMessage]]] = defaultdict(
        lambda: ([], [])
    )
    for note in notes:
        parts[owner(note), port_of[note.instance]][0].append(note)
    for message in messages:
        parts[owner(message), port_of[message.instance]][1].append(message)

    label = timeline.instance_label if mode == "instance" else timeline.track_label
    tracks = []
    for (number, port), (part_notes, part_messages) in sorted(parts.items()):
        track = smf.TrackEvents(label(number))
        if any(port_of):
            track.add_heading(smf.meta_event(smf.PORT, bytes([port])))
        track.add_notes(part_notes, plan.moved)
        for time, slot, data, _, _ in part_messages:
            channel = plan.moved.get((slot, channel_of(data)))
            track.add(time, data if channel is None else on_channel(data, channel))
        tracks.append(track)
    return tracks


def _automation_messages(
    project: Project, timeline: Timeline, mode: AutomationMode, report: Report
) -> list[PlayedMessage]:
    if mode == "none" or not timeline.automation:
        report.leave_out("automation steps", len(timeline.automation))
        return []
    # Automation has no channel of its own, so it takes the one its instance plays most.
    main_channel = dict(
        lane for lane, _ in reversed(lanes_used(timeline.notes, timeline.messages).most_common())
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
        events = controller_events(main_channel.get(slot, 0), *pairs)
        messages += [PlayedMessage(time, slot, data, track) for data in events]
    return messages
