"""What a page has to say about a song, with remarks that differ only in their details folded into one."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from aodix.doctor.check import Finding

_FEWEST_FOLDED = 3
_HEADLINES = {
    "ambiguous-layout": "the layout of some plugins' records had to be guessed",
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
    """`badge` is a severity or a subject. `details` are the messages that `text` stands for, if several."""

    badge: str
    text: str
    details: tuple[str, ...] = ()


def from_findings(findings: Iterable[Finding]) -> list[Remark]:
    groups = defaultdict(list)
    for finding in findings:
        groups[finding.severity, finding.code].append(finding.message)
    return [r for (badge, code), texts in groups.items() for r in _folded(badge, texts, _HEADLINES.get(code))]


def from_messages(badge: str, messages: Iterable[str], names: Iterable[str] = ()) -> list[Remark]:
    """Messages are alike if they begin alike, once `names` and numbers are taken out."""
    detail = re.compile(
        "|".join([*map(re.escape, sorted(filter(None, names), key=len, reverse=True)), r"\d+"])
    )
    groups = defaultdict(list)
    for message in dict.fromkeys(messages):
        groups[tuple(detail.sub("#", message).split()[:4])].append(message)
    return [remark for texts in groups.values() for remark in _folded(badge, texts, None)]


def _folded(badge: str, texts: list[str], headline: str | None) -> list[Remark]:
    if len(texts) < _FEWEST_FOLDED:
        return [Remark(badge, text) for text in texts]
    if headline:
        return [Remark(badge, f"{headline} ({len(texts)} findings)", tuple(texts))]
    return [Remark(badge, f"{texts[0]} (and {len(texts) - 1} more like it)", tuple(texts[1:]))]
