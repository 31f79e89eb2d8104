"""One project as a page that works offline: arrangement, piano roll, synth, routing and findings."""

import base64
import struct
from collections import Counter

from aodix.doctor.check import check
from aodix.export.colours import palette
from aodix.export.midi import export_midi
from aodix.files.exports import Export
from aodix.files.names import clean_name
from aodix.model import describe
from aodix.model.project import Project
from aodix.page import remarks
from aodix.page.graph import draw_graph
from aodix.page.remarks import Overview, Remark
from aodix.page.templates import render
from aodix.sounds.gm.choosing import SoundChooser
from aodix.sounds.gm.sounds import DRUMS, family
from aodix.support import wordings
from aodix.support.collector import collector_paused
from aodix.support.limits import DEFAULT_LIMITS, Limits
from aodix.support.midi import SoundChoices
from aodix.support.words import clock, counted, for_document, song_title
from aodix.timeline import PlayedNote, Timeline, pair_raw_notes

_COLUMNS = {
    "time": "I",
    "length": "I",
    "instance": "B",
    "channel": "B",
    "key": "B",
    "velocity": "B",
    "track": "B",
}


def export_page(
    project: Project,
    timeline: Timeline | None = None,
    *,
    file_stem: str | None = None,
    index_link: str | None = None,
    instrument: SoundChoices | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Export:
    """Export a page that draws and plays the song, as one `.html` file.

    `file_stem` names the MIDI file that the page saves, and `instrument` chooses the sounds of its synth.
    """
    timeline = timeline or project.timeline(limits=limits)
    return song_page(
        project, timeline, export_midi(project, timeline, channels="auto"), file_stem, index_link, instrument
    )


@collector_paused()
def song_page(
    project: Project,
    timeline: Timeline,
    midi: Export,
    file_stem: str | None,
    index_link: str | None = None,
    instrument: SoundChoices | None = None,
    overview: Overview | None = None,
    *,
    is_module: bool = False,
) -> Export:
    """The page of a song, or of the project that an AHX module became. A rescue's `overview` replaces its findings."""
    notes = audible_notes(timeline)
    counts = Counter(note.instance for note in notes)
    colours = palette(counts, range(256))
    slots = project.slots()
    html = render(
        "song.html",
        project=project,
        title=song_title(project.name, file_stem or "Untitled"),
        facts=[
            clock(timeline.duration_seconds),
            describe.tempo_range(timeline),
            "{}/{}".format(*timeline.time_signature),
            counted(len(notes), "note"),
            "AHX module" if is_module else f"Aodix {project.version}",
        ],
        voices=[
            {
                "slot": slot,
                "label": timeline.instance_label(slot),
                "muted": slot in slots and slots[slot].muted,
            }
            for slot in sorted(counts)
        ],
        counts=counts,
        colours=colours,
        describe=describe,
        graph=draw_graph(project, colours),
        standalone=False,
        overview=overview,
        is_module=is_module,
        checked=[] if overview else _checked(project, timeline, midi, is_module),
        index_link=index_link,
        data=_song_data(timeline, notes, colours)
        | {
            "sounds": _sounds(SoundChooser(project, timeline, instrument or {})),
            "mix": overview and overview.mix,
            "midi": base64.b64encode(midi.data).decode(),
            "midiName": clean_name(file_stem or project.name) + ".mid",
        },
    )
    return Export(html.encode(), timeline.summary(len(counts)), timeline.report.copy(), suffix=".html")


def _sounds(chooser: SoundChooser) -> dict[int, dict[str, object]]:
    """For each part, at 16 × slot + channel: its General MIDI family, or the drum of each of its keys."""
    return {
        16 * slot + channel: {"drums": dict(choice.drums)}
        if choice.program == DRUMS
        else {"family": family(choice.program)}
        for (slot, channel), choice in chooser.for_all().items()
    }


def _checked(project: Project, timeline: Timeline, midi: Export, is_module: bool) -> list[Remark]:
    findings = [] if is_module else check(project, timeline=timeline)
    found = remarks.from_findings(findings, wordings.PAGE) or [Remark("ok", "no problems found")]
    labels = (each.label for each in project.instances)
    played = remarks.from_messages("playback", midi.report.warnings, labels, wordings.PAGE)
    return [*found, *played, remarks.remark("MIDI", midi.report.losses(), wordings.PAGE)]


def audible_notes(timeline: Timeline) -> list[PlayedNote]:
    raw = pair_raw_notes(timeline)
    return sorted(timeline.notes + raw.notes + raw.unended, key=lambda note: note.time)


def _song_data(timeline: Timeline, notes: list[PlayedNote], colours: dict[int, str]) -> dict[str, object]:
    tracks = sorted({call.track for call in timeline.calls} | {note.track for note in notes})
    # Columns of little-endian numbers load as typed arrays, with no parsing.
    columns = {
        name: base64.b64encode(struct.pack(f"<{len(notes)}{code}", *(note[index] for note in notes))).decode()
        for index, (name, code) in enumerate(_COLUMNS.items())
    }
    return {
        "ppqn": timeline.ppqn,
        "signature": timeline.time_signature,
        "end": timeline.end,
        "tempos": [(time, bpm, timeline.seconds_at(time)) for time, bpm in timeline.tempos],
        "markers": timeline.markers,
        "jumps": timeline.jumps,
        "tracks": [(track, for_document(timeline.track_label(track))) for track in tracks],
        "patterns": {call.pattern: for_document(call.name) for call in timeline.calls},
        "calls": [(call.time, call.length, call.pattern, call.track) for call in timeline.calls],
        "colours": {slot: colours[slot] for slot in {note.instance for note in notes}},
        "notes": columns,
    }
