"""Tells a musician what the rescue of a song did, on the song's page."""

import re
from collections import Counter, defaultdict

from aodix.export.midi import export_midi
from aodix.files.exports import Export
from aodix.jobs.opening import OpenedModule
from aodix.jobs.rescue.plugins import lost_parts
from aodix.jobs.rescue.song_folder import SongFolder
from aodix.page import remarks
from aodix.page.remarks import Item, Overview, PartSound, Remark
from aodix.page.song import audible_notes, song_page
from aodix.page.templates import address
from aodix.sounds.labels import patch_labels
from aodix.sounds.song_graph import SongGraph
from aodix.support.messages import Message, Remedy, Wording
from aodix.support.report import MUTED, Report
from aodix.support.words import clock, counted

_MOST_NAMED = 8
_NEEDS_NEIGHBOURS = (".ardour", ".rpp", ".sfz")
_GISTS = {
    "listening": "The project does not say what each part sounded like, so aodix chose a General MIDI sound "
    "for each from its names and notes. Open this to see the choices.",
    "Enhanced": "The copy for Aodix Enhanced was changed so that it loads without the missing plugins. "
    "Open this before you save over anything in Enhanced.",
}


def rescue_page(folder: SongFolder, index_link: str) -> Export:
    came_back = [
        Item(
            output.title,
            output.purpose,
            [(name, "" if name.endswith(_NEEDS_NEIGHBOURS) else address(name)) for name in output.files],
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
        folder.ledger.samples,
        _mix_in_words(folder),
    )
    midi = folder.midi or export_midi(folder.project, folder.timeline)
    sounds = folder.song.options.stand_ins.instrument
    is_module = isinstance(folder.song, OpenedModule)
    return song_page(
        folder.project, folder.timeline, midi, folder.stem, index_link, sounds, overview, is_module=is_module
    )


def _mix_in_words(folder: SongFolder) -> str:
    audio = folder.heard
    if isinstance(folder.song, OpenedModule):
        return "The mix is the module as an Amiga plays it."
    if audio is None or audio.own_slots is None:
        return "The mix is from an earlier rescue."
    replaced = audio.report.left_out - folder.timeline.report.left_out
    instead = Report(left_out=replaced).losses().what
    if failures := folder.plugins.failures:
        instead += f" (this counts {', '.join(failures)}, found but not heard; see below)"
    if not replaced:
        return "The mix is played by the song's own plugins." if audio.own_slots else "The mix is silent."
    if not audio.own_slots:
        return f"The mix has none of the song's own sounds: {instead}."
    return f"The mix has {counted(len(audio.own_slots), 'plugin')} of the song's own; {instead}."


def _sounds(folder: SongFolder) -> list[PartSound]:
    graph, sampled = SongGraph(folder.project, folder.timeline), {each.slot: each for each in folder.sampled}
    played = {note.instance for note in audible_notes(folder.timeline)}
    labels, rows = patch_labels(folder.project, folder.timeline, graph), []
    for slot, instance in sorted(graph.instances.items()):
        if not (graph.takes_notes(slot) and played & graph.note_sources(slot)):
            continue
        in_ardour = elsewhere = "Silence, until you choose an instrument."
        if slot in sampled:
            own = sampled[slot]
            advice = f" {own.stem_advice}" if own.needs_stem and folder.stems else ""
            in_ardour = f"Its own sound, sampled: {own.verdict}.{advice}"
            files = " and ".join(own.sfz_files)
            level = f" {own.level_advice}" if own.level_advice else ""
            elsewhere = f"Silence, until you load {files} or the .sf2 file into a sampler.{level}{advice}"
        elif slot in folder.stand_in_sounds:
            in_ardour = f"A General MIDI stand-in: {folder.stand_in_sounds[slot]}."
        if folder.stems:
            elsewhere += " The stems play at once, when you unmute them."
        rows.append(PartSound(labels.get(slot, instance.label), in_ardour, elsewhere))
    return rows


def _headline(folder: SongFolder) -> str:
    project, timeline, damage = folder.project, folder.timeline, folder.ledger.damage
    held = f"{counted(len(timeline.notes), 'note')} in {clock(timeline.duration_seconds)}"
    if isinstance(folder.song, OpenedModule) and not any(output.problem for output in folder.outputs):
        return f"This Amiga AHX module has {held}."
    if not (project.event_count or project.instances or damage):
        return "This project is empty: it has no notes and no plugins."
    if plugins := len(project.instances) + (len(project.damage.lost_slots) if project.damage else 0):
        saved = sum(len(output.files) for output in folder.outputs if output.subject == "presets")
        held += f", and the settings of {saved} of {counted(plugins, 'plugin')}"
    if damage:
        return f"This file is damaged: {damage}. What came back: {held}."
    if any(output.problem for output in folder.outputs):
        return f"Not everything could be written. The song has {held}."
    if MUTED in timeline.report.left_out:
        return f"The song came back: {held}. " + _step(
            folder, "Its muted tracks are left out", Remedy.INCLUDE_MUTED
        )
    return f"The song came back: {held}."


def _lost(folder: SongFolder) -> list[Remark]:
    """The remarks on what was lost or guessed. What several exports share is said once, under the first."""
    names = [name for each in folder.project.instances for name in (each.label, each.file_name)]
    wording = folder.job.wording
    failed = (f"{each.title} failed: " + each.problem for each in folder.outputs if each.problem)
    said = [remarks.remark("error", message, wording) for message in failed]
    said += [remarks.remark("warning", why, wording) for why in folder.plugins.failures.values()]
    said += remarks.from_findings(folder.findings, wording)
    shared = folder.song.report.copy()
    shared.extend(folder.timeline.report)
    told = {finding.message for finding in folder.findings}
    told_losses = set(shared.left_out.items())
    told_plainly = {Message.of(each).what for each in told}
    new = [
        m for m in shared.warnings if Message.of(m).what not in told_plainly and not any(t in m for t in told)
    ]
    said += remarks.from_messages("song", new, names, wording)
    shared.left_out.pop("instrument names", None)  # only a module's project for Aodix lacks them
    if shared.left_out:
        said.append(remarks.remark("song", shared.losses(), wording))
    told.update(shared.warnings, folder.plugins.failures.values())
    said += [remarks.remark("audio", note, wording) for note in folder.song_audio.notes]
    for output in folder.outputs:
        messages = [each for each in (*output.report.warnings, *output.report.changes) if each not in told]
        told.update(messages)
        if losses := Counter(
            dict(each for each in output.report.left_out.items() if each not in told_losses)
        ):
            messages.insert(0, Report(left_out=losses).losses())
        said += _summed_up(output.subject, messages, wording)
    kept = [f"You have changed {name}, so it was not replaced." for name in folder.journal.kept]
    return said + remarks.from_messages("kept", kept, folder.journal.kept, wording)


def _summed_up(subject: str, messages: list[str], wording: Wording) -> list[Remark]:
    if len(messages) < 2:
        return [remarks.remark(subject, message, wording) for message in messages]
    if subject in _GISTS:
        return [Remark(subject, _GISTS[subject], remarks.in_full(messages, wording))]
    first = remarks.remark(subject, messages[0], wording)
    text = f"{first.text}; {counted(len(messages) - 1, 'more remark')}"
    return [Remark(subject, text, first.details + remarks.in_full(messages[1:], wording))]


def _step(folder: SongFolder, what: str, *remedies: Remedy, value: str = "") -> str:
    """A sentence that ends with the remedies, in the words of the front that made the rescue."""
    advice = (folder.job.wording[remedy].format(value) for remedy in remedies)
    return f"{what}: {'; '.join(advice)}."


def _how_to_correct(folder: SongFolder) -> list[str]:
    lost = lost_parts(folder.ledger.profile, folder.plugins.needed)
    if not lost:
        return []
    busiest = max(lost, key=lambda part: part.notes)
    # People paste this into a terminal, so it holds nothing that a shell would act on.
    key = busiest.plugin if re.fullmatch(r"\w[\w .+-]*", busiest.plugin) else f"{busiest.slot:02X}"
    return [_step(folder, "If aodix has guessed a wrong sound", Remedy.CHOOSE_SOUND, value=key)]


def _next_steps(folder: SongFolder, has_mix: bool) -> list[str]:
    steps = ["Keep your original. It was not changed, and nothing here replaces it."]
    steps.append(
        "To work on the song, start your DAW and open its file from this folder, or import the MIDI. "
        "Where a track has no instrument, choose one."
    )
    steps += _how_to_correct(folder)
    if missing_samples := sum(not each.found for each in folder.ledger.samples):
        steps.append(
            f"Look for {counted(missing_samples, 'sound file')} that its samplers need. They are listed below."
        )
    by_state = defaultdict(list)
    for plugin in folder.plugins.needed:
        by_state[plugin.found].append(plugin.name)
    if by_state[None]:
        steps.append(_step(folder, "If you still have the plugins", Remedy.GIVE_PLUGINS))
    if not has_mix and folder.timeline.notes:
        steps.append(_step(folder, "To get the song as audio", Remedy.MAKE_AUDIO))
    if missing := by_state[False]:
        listed = ", ".join(missing[:_MOST_NAMED])
        if len(missing) > _MOST_NAMED:
            listed += f" and {len(missing) - _MOST_NAMED} more"
        steps.append(f"Look for {listed}, which the plugin folder lacks.")
    return steps
