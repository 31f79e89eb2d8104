"""Tells a musician what the rescue of a song did, on the song's page."""

import re
from collections import Counter, defaultdict
from pathlib import PurePosixPath

from aodix.export.midi import export_midi
from aodix.export.song_graph import SongGraph
from aodix.files.exports import Export
from aodix.jobs.rescue.plugins import lost_parts
from aodix.jobs.rescue.record import CHOICES
from aodix.jobs.rescue.song_folder import SongFolder
from aodix.page import remarks
from aodix.page.overview import Item, Overview, PartSound
from aodix.page.remarks import Remark
from aodix.page.song import audible_notes, song_page
from aodix.page.templates import address
from aodix.support.report import Report
from aodix.support.words import clock, counted

_MOST_NAMED = 8
_GISTS = {
    "listening": "The project does not say what each part sounded like, so aodix chose a General MIDI sound "
    "for each from its names and notes. Open this to see the choices.",
    "Enhanced": "The copy for Aodix Enhanced was changed so that it loads without the missing plugins. "
    "Open this before you save over anything in Enhanced.",
}


def rescue_page(folder: SongFolder, index_link: str) -> Export:
    came_back = [
        Item(
            output.title, output.purpose, [(PurePosixPath(name).name, address(name)) for name in output.files]
        )
        for output in folder.outputs
        if output.files
    ]
    mix = address(folder.heard.mix.path) if folder.heard and folder.heard.mix else None
    overview = Overview(
        _headline(folder),
        came_back,
        _lost(folder),
        _next_steps(folder, bool(mix)),
        mix,
        _sounds(folder),
        folder.record.samples,
    )
    midi = folder.midi or export_midi(folder.project, folder.timeline)
    sounds = folder.song.options.stand_ins.instrument
    return song_page(folder.project, folder.timeline, midi, folder.stem, index_link, sounds, overview)


def _sounds(folder: SongFolder) -> list[PartSound]:
    graph, sampled = SongGraph(folder.project, folder.timeline), {each.slot: each for each in folder.sampled}
    played = {note.instance for note in audible_notes(folder.timeline)}
    rows = []
    for slot, instance in sorted(graph.instances.items()):
        if not (graph.takes_notes(slot) and played & graph.note_sources(slot)):
            continue
        in_ardour = elsewhere = "Silence, until you choose an instrument."
        if slot in sampled:
            in_ardour = f"Its own sound, sampled: {sampled[slot].verdict}."
            elsewhere = f"Silence, until you load {sampled[slot].sfz} or the .sf2 file into a sampler."
        elif slot in folder.stand_in_sounds:
            in_ardour = f"A General MIDI stand-in: {folder.stand_in_sounds[slot]}."
        if folder.stems:
            elsewhere += " The stems play at once, when you unmute them."
        rows.append(PartSound(instance.label, in_ardour, elsewhere))
    return rows


def _headline(folder: SongFolder) -> str:
    project, timeline, damage = folder.project, folder.timeline, folder.record.damage
    if not (project.event_count or project.instances or damage):
        return "This project is empty: it has no notes and no plugins."
    held = f"{counted(len(timeline.notes), 'note')} in {clock(timeline.duration_seconds)}"
    if plugins := len(project.instances) + (len(project.damage.lost_slots) if project.damage else 0):
        saved = sum(len(output.files) for output in folder.outputs if output.subject == "presets")
        held += f", and the settings of {saved} of {counted(plugins, 'plugin')}"
    if damage:
        return f"This file is damaged: {damage}. What came back: {held}."
    if any(output.problem for output in folder.outputs):
        return f"Not everything could be written. The song has {held}."
    return f"The song came back: {held}."


def _lost(folder: SongFolder) -> list[Remark]:
    """What several exports share is said once, under the first."""
    names = [name for each in folder.project.instances for name in (each.label, each.file_name)]
    said = [
        Remark("error", f"{each.title} failed: {each.problem}") for each in folder.outputs if each.problem
    ]
    said += remarks.from_findings(folder.findings)
    shared = folder.song.report.copy()
    shared.extend(folder.timeline.report)
    told = {finding.message for finding in folder.findings}
    told_losses = set(shared.left_out.items())
    said += remarks.from_messages(
        "song", [m for m in shared.warnings if not any(t in m for t in told)], names
    )
    if shared.left_out:
        said.append(Remark("song", shared.losses()))
    told.update(shared.warnings)
    said += [Remark("audio", note) for note in folder.song_audio.notes]
    for output in folder.outputs:
        messages = [each for each in (*output.report.warnings, *output.report.changes) if each not in told]
        told.update(messages)
        if losses := Counter(
            dict(each for each in output.report.left_out.items() if each not in told_losses)
        ):
            messages.insert(0, Report(left_out=losses).losses())
        said += _summed_up(output.subject, messages)
    kept = [f"You have changed {name}, so it was not replaced." for name in folder.journal.kept]
    return said + remarks.from_messages("kept", kept, folder.journal.kept)


def _summed_up(subject: str, messages: list[str]) -> list[Remark]:
    if len(messages) < 2:
        return [Remark(subject, message) for message in messages]
    if subject in _GISTS:
        return [Remark(subject, _GISTS[subject], tuple(messages))]
    return [
        Remark(subject, f"{messages[0]}; {counted(len(messages) - 1, 'more remark')}", tuple(messages[1:]))
    ]


def _how_to_correct(folder: SongFolder) -> list[str]:
    lost = lost_parts(folder.record.profile, folder.plugins.needed)
    if not lost:
        return []
    busiest = max(lost, key=lambda part: part.notes)
    # People paste this into a terminal, so it holds nothing that a shell would act on.
    key = busiest.plugin if re.fullmatch(r"\w[\w .+-]*", busiest.plugin) else f"{busiest.slot:02X}"
    return [
        "If aodix has guessed a wrong sound, choose another under Lost instruments in the window, or rescue again "
        f'with --instrument "{key}=flute". The choice is kept in {CHOICES}, beside the list of all songs.'
    ]


def _next_steps(folder: SongFolder, has_mix: bool) -> list[str]:
    steps = ["Keep your original. It was not changed, and nothing here replaces it."]
    if has_mix:
        steps.append("Press Play below to hear the mix.")
    elif folder.timeline.notes:
        steps.append("Press Play below, or open the MIDI to listen to.")
    steps.append(
        "To work on the song, open the export for your DAW, or import the MIDI. "
        "Where a plugin is gone, choose another for its track."
    )
    steps += _how_to_correct(folder)
    if missing_samples := sum(not each.found for each in folder.record.samples):
        steps.append(
            f"Look for {counted(missing_samples, 'sound file')} that its samplers need. They are listed below."
        )
    by_state = defaultdict(list)
    for plugin in folder.plugins.needed:
        by_state[plugin.found].append(plugin.name)
    if by_state[None]:
        steps.append(
            "If you still have the plugins, rescue the song again with their folder (--plugins) and with audio "
            "(--audio). You then hear it as it sounded."
        )
    elif by_state[True] and not has_mix:
        steps.append(
            "Rescue the song again with audio (--audio) to hear it as it sounded, and each plugin alone."
        )
    if missing := by_state[False]:
        listed = ", ".join(missing[:_MOST_NAMED])
        if len(missing) > _MOST_NAMED:
            listed += f" and {len(missing) - _MOST_NAMED} more"
        steps.append(f"Look for {listed}, which the plugin folder lacks.")
    return steps
