"""Tells a musician what the rescue of a song did."""

from collections import Counter, defaultdict
from pathlib import PurePosixPath

from aodix.page import remarks
from aodix.page.account import Account, Item
from aodix.page.index import Card
from aodix.page.remarks import Remark
from aodix.page.templates import address
from aodix.rescuing.song import SongFolder
from aodix.support.report import Report
from aodix.support.words import clock, counted

_MOST_NAMED = 8
_GISTS = {"listening": "its instruments are guesses", "Enhanced": "what was changed in it, and what to mind"}


def account_of(folder: SongFolder, card: Card) -> Account:
    came_back = [
        Item(part.title, part.purpose, [(PurePosixPath(name).name, address(name)) for name in part.files])
        for part in folder.parts
        if part.files and not part.problem
    ]
    mix = folder.mix and address(folder.mix)
    return Account(_headline(folder), came_back, _lost(folder), _next_steps(folder, card), mix)


def _headline(folder: SongFolder) -> str:
    project, timeline = folder.project, folder.timeline
    if not (project.event_count or project.instances or project.damage):
        return "This project is empty: it has no notes and no plugins."
    song = f"{counted(len(timeline.notes), 'note')} in {clock(timeline.duration_seconds)}"
    saved = sum(len(part.files) for part in folder.parts if part.subject == "presets")
    plugins = f", and the settings of {saved} of {counted(len(project.instances), 'plugin')}" * bool(
        project.instances
    )
    damaged = project.damage or project.unreadable_table is not None
    return (
        f"{'This file is damaged. What came back: ' if damaged else 'The song came back: '}{song}{plugins}."
    )


def _lost(folder: SongFolder) -> list[Remark]:
    """What several exports share is said once, under the first."""
    names = [name for each in folder.project.instances for name in (each.label, each.file_name)]
    said = [Remark("error", f"{part.title} failed: {part.problem}") for part in folder.parts if part.problem]
    said += remarks.from_findings(folder.findings)
    shared = folder.song.report.copy()
    shared.extend(folder.timeline.report)
    told = {finding.message for finding in folder.findings}
    told_losses = set(shared.left_out.items())
    said += remarks.from_messages(
        "song", [m for m in shared.warnings if not any(t in m for t in told)], names
    )
    said += [Remark("song", shared.losses())] * bool(shared.left_out)
    told.update(shared.warnings)
    for part in folder.parts:
        messages = [each for each in (*part.report.changes, *part.report.warnings) if each not in told]
        told.update(messages)
        losses = Counter(dict(each for each in part.report.left_out.items() if each not in told_losses))
        said += _summed_up(part.subject, [Report(left_out=losses).losses()] * bool(losses) + messages)
    kept = [f"your changed {name} is kept, not replaced" for name in folder.ledger.kept]
    return said + remarks.from_messages("kept", kept, folder.ledger.kept)


def _summed_up(subject: str, messages: list[str]) -> list[Remark]:
    if len(messages) < 2:
        return [Remark(subject, message) for message in messages]
    if subject in _GISTS:
        return [Remark(subject, _GISTS[subject], tuple(messages))]
    return [
        Remark(subject, f"{messages[0]}; {counted(len(messages) - 1, 'more remark')}", tuple(messages[1:]))
    ]


def _next_steps(folder: SongFolder, card: Card) -> list[str]:
    steps = ["Keep your original. It was not changed, and nothing here replaces it."]
    if folder.mix:
        steps.append("Press Play below to hear the mix.")
    elif folder.timeline.notes:
        steps.append("Press Play below, or open the MIDI to listen to.")
    steps.append(
        "To work on, open the export for your DAW, or import the MIDI. "
        "Where a plugin is gone, choose another for its track."
    )
    by_state = defaultdict(list)
    for plugin in card.plugins:
        by_state[plugin.found].append(plugin.name)
    if by_state[None]:
        steps.append(
            "If you still have the plugins, run aodix rescue again with --plugins and their folder, and with --audio "
            "for the song as it sounded."
        )
    elif by_state[True] and not folder.mix:
        steps.append(
            "Run aodix rescue again with --audio for the song as it sounded, with a file for each plugin."
        )
    if missing := by_state[False]:
        more = f" and {len(missing) - _MOST_NAMED} more" * (len(missing) > _MOST_NAMED)
        steps.append(f"Look for {', '.join(missing[:_MOST_NAMED])}{more}, which the plugin folder lacks.")
    return steps
