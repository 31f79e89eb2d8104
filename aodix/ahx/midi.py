"""A module to a MIDI file, with a track for each instrument."""

from aodix.ahx.model import Module
from aodix.ahx.score import Score
from aodix.export import smf
from aodix.support.limits import DEFAULT_LIMITS, Limits
from aodix.support.report import Export


def export_midi(
    module: Module,
    subsong: int = 0,
    *,
    arpeggios: bool = False,
    drums: bool = False,
    limits: Limits = DEFAULT_LIMITS,
) -> Export:
    """One pass. `arpeggios` writes playlist notes as notes; `drums` puts noise instruments on channel 10."""
    score = Score(module, subsong, arpeggios, drums, limits)
    timeline, report = score.timeline, score.timeline.report
    if not timeline.notes:
        report.warn(f"subsong {subsong} is silent")
    conductor = smf.conductor_track(timeline, report)
    for time, signature in score.meter.signatures()[1:]:
        conductor.add(time, smf.signature_event(*signature))
    instruments = sorted({note.instance for note in timeline.notes})
    tracks = {number: smf.TrackEvents(timeline.instance_label(number)) for number in instruments}
    for note in timeline.notes:
        tracks[note.instance].add_notes([note])
    for message in score.setup + timeline.messages:
        tracks[message.instance].add(message.time, message.data)
    return Export(
        smf.encode_file(timeline, [conductor, *tracks.values()], report),
        timeline.summary(len(tracks)),
        report,
    )
