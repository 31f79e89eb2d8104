"""A module to a MIDI file, with a track for each instrument or channel."""

from collections import defaultdict
from operator import attrgetter
from typing import TYPE_CHECKING

from aodix.ahx.model import Module
from aodix.ahx.score import Score
from aodix.files.exports import Export
from aodix.sounds import smf
from aodix.support.arguments import require_choice
from aodix.support.limits import DEFAULT_LIMITS, Limits
from aodix.support.midi import InstrumentMode, TrackMode

if TYPE_CHECKING:
    from aodix.support.midi import SoundChoices


def export_midi(
    module: Module,
    subsong: int = 0,
    *,
    arpeggios: bool = False,
    drums: bool = False,
    tracks: TrackMode = "instance",
    instruments: InstrumentMode = "keep",
    instrument: "SoundChoices | None" = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Export:
    """Export one pass of a subsong as a MIDI file.

    `arpeggios` writes playlist notes as notes; `drums` puts noise instruments on channel 10.

    `tracks="track"` gives a track for each channel. The rest is as for a project.
    """
    require_choice(tracks, TrackMode, "tracks")
    require_choice(instruments, InstrumentMode, "instruments")
    if instruments == "gm" or instrument:
        from aodix.ahx.general_midi import general_midi_score

        score = general_midi_score(module, subsong, arpeggios, instrument or {}, limits)
    else:
        score = Score(module, subsong, arpeggios, drums, limits)
    timeline, report = score.timeline, score.timeline.report
    if not timeline.notes:
        report.warn(f"subsong {subsong} is silent")
    conductor = smf.conductor_track(timeline, report)
    for time, signature in score.meter.signatures()[1:]:
        conductor.add(time, smf.signature_event(*signature))
    owner, notes = attrgetter(tracks), defaultdict(list)
    for note in timeline.notes:
        notes[owner(note)].append(note)
    parts = {}
    for number in sorted(notes):
        name = timeline.instance_label(number) if tracks == "instance" else f"Channel {number + 1}"
        parts[number] = smf.TrackEvents(name)
        parts[number].add_notes(notes[number])
    for message in score.setup + timeline.messages:
        parts[owner(message)].add(message.time, message.data)
    data = smf.encode_file(timeline, [conductor, *parts.values()], report)
    return Export(data, timeline.summary(len(parts)), report, suffix=".mid")
