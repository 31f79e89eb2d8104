"""Groups the versions of a song by the music that they share, and says what changed between them."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import PurePosixPath
from typing import NamedTuple

from aodix.files import names
from aodix.jobs.rescue.profile import Part, Profile, unpacked
from aodix.support.words import clock, counted, natural_order

# The part of a song's tunes that a version of it has too. Different songs share up to 16%.
_SHARE_OF_VERSION = 0.4
_SHARE_OF_MUCH_LARGER = 0.1  # with less of a larger song, it may be only a stock figure
_FEWEST_TUNES, _FEWEST_PLACES, _FEWEST_SHARED = 8, 24, 4
# Nobody saves versions this quickly. Such files were copied, in the order of the alphabet.
_SAME_DATE_SECONDS = 2
_MOST_NAMED = 3


class Version(NamedTuple):
    """A song by its `content`, with the `name` and `date` of its file. Some have no profile, or no date."""

    content: str
    name: str
    date: float | None
    profile: Profile | None


class _Music:
    """The phrases of one version, for comparing it with others.

    `telling` are those that count: its melodic phrases, or all of them if it has hardly any tune.
    """

    def __init__(self, version: Version, tunes: set[int], others: set[int]) -> None:
        self.version, self.phrases = version, tunes | others
        self.has_tune = len(tunes) >= _FEWEST_TUNES
        self.telling = tunes if self.has_tune else self.phrases
        self.enough = _SHARE_OF_VERSION * len(self.telling)
        self.base_name = re.sub(r"[\W\d_]+", "", names.stem(PurePosixPath(version.name)).casefold())

    def is_named_like(self, other: "_Music") -> bool:
        return bool(self.base_name) and self.base_name == other.base_name

    def is_part_of(self, larger: "_Music") -> bool:
        """Whether it may be a sketch of that version."""
        shared = len(self.telling & larger.phrases)
        return self.has_tune and shared >= max(
            self.enough, _FEWEST_SHARED, _SHARE_OF_MUCH_LARGER * len(larger.telling)
        )

    def is_near(self, larger: "_Music") -> bool:
        """Whether the two share much of the music of both, or of this one if their names are alike."""
        return len(self.telling & larger.phrases) >= self.enough and (
            len(larger.telling & self.phrases) >= max(larger.enough, _FEWEST_SHARED)
            or self.is_named_like(larger)
        )


class _Groups:
    """Which versions belong together so far, by their content."""

    def __init__(self) -> None:
        self._joined_to: dict[str, str] = {}

    def of(self, content: str) -> str:
        """The one version that stands for the group of this one."""
        while content in self._joined_to:
            content = self._joined_to[content]
        return content

    def join(self, content: str, home: str) -> None:
        if self.of(content) != self.of(home):
            self._joined_to[self.of(content)] = self.of(home)


def families(versions: Iterable[Version]) -> list[list[Version]]:
    """The versions of each song, oldest first.

    Phrases find music that was moved or transposed, and places find that of which many single notes were changed.
    Songs of a few notes have neither, and are versions if they have the same notes and plugins.
    """
    versions, groups = list(versions), _Groups()
    known = [(each, each.profile) for each in versions if each.profile]
    _join_kin([_Music(each, unpacked(its.tunes), unpacked(its.beats)) for each, its in known], groups)
    by_places = (_Music(each, unpacked(its.places), set()) for each, its in known)
    _join_kin([each for each in by_places if len(each.telling) >= _FEWEST_PLACES], groups)
    first: dict[object, str] = {}
    for each, its in known:
        if its.written:
            groups.join(
                each.content, first.setdefault((its.written, *map(_identity, its.parts)), each.content)
            )
    grouped = defaultdict(list)
    for each in versions:
        grouped[groups.of(each.content)].append(each)
    return sorted(map(oldest_first, grouped.values()), key=lambda family: natural_order(family[-1].name))


def _join_kin(songs: Iterable[_Music], groups: _Groups) -> None:
    """Joins the versions that share enough music.

    The largest come first. Each joins every family that it is near, or else the one that it is most part of.

    So a riff that two songs share never joins those two.
    """
    members: dict[str, list[_Music]] = {}  # of each family, by its first
    having: defaultdict[int, list[str]] = defaultdict(list)  # the families with each phrase
    phrases_of: defaultdict[str, set[int]] = defaultdict(set)
    for music in sorted(songs, key=lambda each: (-len(each.phrases), each.version.content)):
        counts = Counter(chain.from_iterable(filter(None, map(having.get, music.telling))))
        likely = [family for family, count in counts.most_common() if count >= music.enough]
        kin = [family for family in likely if any(map(music.is_near, reversed(members[family])))]
        sketched = (family for family in likely if any(map(music.is_part_of, reversed(members[family]))))
        home, *others = kin or [next(sketched, music.version.content)]
        for content in (music.version.content, *others):
            groups.join(content, home)
        members.setdefault(home, []).append(music)
        for phrase in music.phrases - phrases_of[home]:
            having[phrase].append(home)
        phrases_of[home] |= music.phrases


def oldest_first(versions: Sequence[Version]) -> list[Version]:
    """Sorts versions by their dates, and then by name with 9 before 10. Those without a date come first."""
    keys, moment, last = {}, 0, None
    for version in sorted(versions, key=lambda each: (each.date is not None, each.date or 0)):
        if version.date is not None:
            moment += last is None or version.date - last > _SAME_DATE_SECONDS
            last = version.date
        file = PurePosixPath(version.name)
        keys[version.content] = moment, natural_order(names.stem(file)), natural_order(version.name)
    return sorted(versions, key=lambda each: keys[each.content])


def changes(old: Profile, new: Profile) -> str:
    """What a version changed, in one line."""
    before, after = ({_identity(part): part for part in each.parts} for each in (old, new))
    both = [(before[key], after[key]) for key in after if key in before]
    more = sum(part.notes for part in new.parts) - sum(part.notes for part in old.parts)
    rewritten = _named(b for a, b in both if a.music != b.music)
    notes = f"{counted(abs(more), 'note')} {'more' if more > 0 else 'fewer'}" if more else ""
    said = [
        "has muted tracks, whose notes do not count here" * (new.muted_events > old.muted_events),
        "fewer tracks are muted" * (new.muted_events < old.muted_events),
        f"{notes or 'other notes'}, with changes in {rewritten}" if rewritten else notes,
        _named((part for key, part in after.items() if key not in before), "added "),
        _named((part for key, part in before.items() if key not in after), "removed "),
        _named((b for a, b in both if a.settings != b.settings), "other settings in "),
        _named((b for a, b in both if b.muted > a.muted), "muted "),
        _named((b for a, b in both if b.muted < a.muted), "unmuted "),
        f"{new.tempo} instead of {old.tempo}" * (old.tempo != new.tempo),
        f"{clock(new.seconds)} instead of {clock(old.seconds)}" * (clock(old.seconds) != clock(new.seconds)),
        "other wiring or levels" * (old.wiring != new.wiring and before.keys() == after.keys()),
        "other automation" * (old.controls != new.controls),
    ]
    if not any(said):
        return "changes in notes that are not played" if old.written != new.written else "the same music"
    return "; ".join(filter(None, said))


def _identity(part: Part) -> tuple[int, int | str]:
    return part.slot, part.plugin_key


def _named(parts: Iterable[Part], start: str = "") -> str:
    labels = list(dict.fromkeys(part.name or f"slot {part.slot:02X}" for part in parts))
    rest = f" and {len(labels) - _MOST_NAMED} more" if len(labels) > _MOST_NAMED else ""
    return start + ", ".join(labels[:_MOST_NAMED]) + rest if labels else ""
