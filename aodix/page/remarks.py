"""What a page says of a song in words: its remarks, and the overview of its rescue."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from aodix.doctor.check import Finding
from aodix.files.plugin_folder import file_name
from aodix.support.messages import Wording, worded

_FEWEST_FOLDED = 3
_HEADLINES = {
    "ambiguous-layout": "for some plugins, aodix had to guess where the settings end",
    "events-for-empty-slot": "some events are for slots without a plugin",
    "hanging-notes": "Aodix leaves some notes hanging; the exports end them",
    "lost-program": "Aodix did not save the settings in use of some plugins",
    "missing-plugin": "some plugins are not in the plugin folder",
    "plugin-not-for-aodix": "some plugins are found, but not as files that Aodix itself would load",
    "unheard-instrument": "some instruments get notes but never reach the master output",
    "wiped-path": "Aodix wiped the paths of some plugins",
    "wire-to-empty-slot": "some wires lead to slots without a plugin",
}


class Remark(NamedTuple):
    """One line on a page. Its `badge` is a severity or a subject.

    `details` are folded away: the messages that `text` stands for, or its technical detail.
    """

    badge: str
    text: str
    details: tuple[str, ...] = ()


def remark(badge: str, message: str, wording: Wording) -> Remark:
    text, detail = worded(message, wording)
    return Remark(badge, text, (detail,) if detail else ())


def in_full(messages: Iterable[str], wording: Wording) -> tuple[str, ...]:
    """Messages with their details, for where they are folded away already."""
    return tuple(str(worded(message, wording)) for message in messages)


def from_findings(findings: Iterable[Finding], wording: Wording) -> list[Remark]:
    groups = defaultdict(list)
    for finding in findings:
        groups[finding.severity, finding.code].append(finding.message)
    return [
        r
        for (badge, code), texts in groups.items()
        for r in _folded(badge, texts, _HEADLINES.get(code), wording)
    ]


def from_messages(
    badge: str, messages: Iterable[str], names: Iterable[str], wording: Wording
) -> list[Remark]:
    """Turns messages into remarks, and folds those that are alike into one.

    They are alike if they begin alike once `names` and numbers are taken out.
    """
    detail = re.compile(
        "|".join([*map(re.escape, sorted(filter(None, names), key=len, reverse=True)), r"\d+"])
    )
    groups = defaultdict(list)
    for message in dict.fromkeys(messages):
        groups[tuple(detail.sub("#", message).split()[:4])].append(message)
    return [each for texts in groups.values() for each in _folded(badge, texts, None, wording)]


def _folded(badge: str, texts: list[str], headline: str | None, wording: Wording) -> list[Remark]:
    if len(texts) < _FEWEST_FOLDED:
        return [remark(badge, text, wording) for text in texts]
    if headline:
        return [Remark(badge, f"{headline} ({len(texts)} findings)", in_full(texts, wording))]
    first = remark(badge, texts[0], wording)
    text = f"{first.text} (and {len(texts) - 1} more like it)"
    return [Remark(badge, text, first.details + in_full(texts[1:], wording))]


class Item(NamedTuple):
    """One kind of thing that came back. `links` are its files in the song's folder, with their addresses.

    A file that does not work without its neighbours has no address, since a browser would download it alone.
    """

    title: str
    purpose: str
    links: list[tuple[str, str]]


class PartSound(NamedTuple):
    """What one instrument sounds like in each DAW export, where its plugin does not load."""

    part: str
    in_ardour: str
    elsewhere: str


class NeededSample(NamedTuple):
    """A sound file that the settings of a `part` name by that `path`, and where a file of its name was `found`."""

    part: str
    path: str
    found: str = ""

    @property
    def name(self) -> str:
        return file_name(self.path)


class Overview(NamedTuple):
    """What a rescue did. `mix` is the address of audio that the page plays, and `mix_is` says what one hears in it."""

    headline: str
    came_back: list[Item]
    lost: list[Remark]
    next_steps: list[str]
    mix: str | None = None
    sounds: Sequence[PartSound] = ()
    samples: Sequence[NeededSample] = ()
    mix_is: str = ""
