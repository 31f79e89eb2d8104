"""The sounds that the user has chosen for lost instruments. They are kept in a text file beside the index."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from aodix.errors import AodixError, FormatError
from aodix.files.names import comparison_key
from aodix.files.plugin_folder import file_name
from aodix.files.sources import read_bytes
from aodix.files.writing import write_own_file
from aodix.jobs.rescue.ledger import CHOICES
from aodix.jobs.rescue.profile import Part
from aodix.model.describe import plugin_id
from aodix.model.project import hex_number
from aodix.sounds.gm.choosing import split_channel
from aodix.sounds.gm.guess import chosen
from aodix.sounds.gm.sounds import letters
from aodix.support import codepages
from aodix.support.limits import Limits
from aodix.support.words import UNSAFE

_LIMITS = Limits(unpacked_mib=4)
_INTRODUCTION = """\
# The General MIDI sounds that you chose for lost instruments. Edit this file, and rescue again.
# A line names a plugin, its file or its ID, with a MIDI channel if you like, and then a sound:
#     Synth1 VST = flute
#     Hypersonic:10 = drums
# Lines below a song's folder in brackets, such as [old/acid 2], hold only for that song.
# They may also name a slot, as in 03 = 34. Delete a line to get aodix's guess back.
"""


class Rule(NamedTuple):
    """One choice: a `sound` for the plugin, name or slot in `key`.

    `song` is the folder of the one song that it holds for, or empty for all songs.
    """

    song: str
    key: str
    sound: str

    def __str__(self) -> str:
        return f"{self.key}={self.sound}" + (f" for {self.song}" if self.song else "")


class LostInstrument(NamedTuple):
    """A plugin that was not found, with the number of `songs` in which it plays notes.

    `channel` is None for all that it plays, or else a MIDI channel from 1 to 16. `sound` is the user's choice, or
    empty where aodix guesses. `key` names it in the `instrument` option, and `chosen_as` are the keys of the
    choices that name it now.
    """

    name: str
    channel: int | None
    songs: int
    sound: str
    chosen_as: tuple[str, ...] = ()

    @property
    def key(self) -> str:
        """Its name, with the channel if it has one."""
        return self.name if self.channel is None else f"{self.name}:{self.channel}"


class _Line(NamedTuple):
    text: str
    song: str
    rule: Rule | None


class ChoicesFile:
    """The choices of the rescue in the folder `top`. Changing them keeps the user's comments."""

    def __init__(self, top: Path) -> None:
        self.path = top / CHOICES
        data = read_bytes(self.path, _LIMITS) if self.path.is_file() else _INTRODUCTION.encode()
        self._lines: list[_Line] = []
        for number, text in enumerate(_decoded(data).splitlines(), 1):
            try:
                self._lines.append(_parsed(text, self._lines[-1].song if self._lines else ""))
            except AodixError as error:
                raise FormatError(error.cause, file=str(self.path), place=f"line {number}") from None
        self._saved = list(self._lines)

    @property
    def rules(self) -> list[Rule]:
        """The choices, in the order in which they are applied: the last that fits a part holds."""
        return sorted((line.rule for line in self._lines if line.rule), key=lambda rule: bool(rule.song))

    def choose(self, rule: Rule) -> None:
        """Adds a choice, in place of any for the same key."""
        self.forget(rule.song, rule.key)
        is_plain = rule.key[:1] not in '#;["' and not UNSAFE.search(rule.key)
        new = [_Line(f"{rule.key if is_plain else json.dumps(rule.key)} = {rule.sound}", rule.song, rule)]
        own = [at for at, line in enumerate(self._lines) if _same(line.song, rule.song) and line.text.strip()]
        if rule.song and not own:
            self._lines += [_Line("", "", None), _Line(f"[{rule.song}]", rule.song, None), *new]
        else:
            at = own[-1] + 1 if own else 0
            self._lines[at:at] = new

    def choose_for(self, instrument: LostInstrument, sound: str) -> None:
        """Replaces all choices for that instrument. With no sound, aodix guesses again."""
        for key in instrument.chosen_as:
            self.forget("", key)
        if sound:
            self.choose(Rule("", instrument.key, sound))

    def forget(self, song: str, key: str) -> None:
        self._lines = [
            line
            for line in self._lines
            if not (line.rule and _same(line.song, song) and _same(line.rule.key, key))
        ]

    def save(self) -> None:
        if self._lines != self._saved:
            # Notepad of older Windows needs both the mark and these line ends.
            text = "".join(f"{line.text}\r\n" for line in self._lines)
            write_own_file(self.path, text.encode("utf-8-sig", "replace"))
            self._saved = list(self._lines)


class Matcher:
    """Finds the parts that a choice is for, among the `songs` of a collection by their folders.

    A plugin's name also stands for its ID, since the file may have had other names in other years.
    """

    def __init__(self, songs: Mapping[str, Sequence[Part]]) -> None:
        self.songs = songs
        self._ids: defaultdict[str, set[int]] = defaultdict(set)
        for part in (part for parts in songs.values() for part in parts if part.unique_id):
            # An instance has its plugin's own name until the user renames it.
            own_name = part.name if letters(part.name) and letters(part.name) in letters(part.plugin) else ""
            for name in (part.plugin, part.file, own_name, f"0x{part.unique_id:08X}"):
                self._ids[_folded(name)].add(part.unique_id)

    def rules_for(self, key: int | str, sound: int | str, in_this_run: Iterable[str]) -> list[Rule]:
        """A choice from the command line as rules. A slot says nothing of other songs, and so is kept for each song."""
        rule = Rule("", f"{key:02X}" if isinstance(key, int) else key.strip(), str(sound).strip())
        if isinstance(key, str) and any(
            self._lanes(rule.key, parts, by_slot=False) for parts in self.songs.values()
        ):
            return [rule]
        return [rule._replace(song=song) for song in in_this_run if self._lanes(rule.key, self.songs[song])]

    def songs_of(self, rule: Rule) -> list[str]:
        return [song for song in self.songs if self._lanes_in(rule, song)]

    def sounds(self, rules: Sequence[Rule], song: str) -> dict[str, str]:
        """The `instrument` option for one song, by slots."""
        chosen_now = {
            f"{part.slot:02X}" + ("" if channel is None else f":{channel + 1}"): rule.sound
            for rule in rules
            for part, channel in self._lanes_in(rule, song)
            if part.notes or part.channels
        }
        return dict(sorted(chosen_now.items()))

    def overriding(self, rule: Rule, rules: Sequence[Rule]) -> list[Rule]:
        """The rules for single songs that win over this one for all songs."""
        return [
            other
            for other in rules
            for song in self.songs
            if other.song and any(lane in self._lanes_in(rule, song) for lane in self._lanes_in(other, song))
        ]

    def rules_of(self, rules: Sequence[Rule], part: Part, channel: int | None) -> list[Rule]:
        """The rules for all songs that name just that part, or that channel of it."""
        return [
            r for r in rules if not r.song and (part, channel) in self._lanes(r.key, [part], by_slot=False)
        ]

    def _lanes_in(self, rule: Rule, song: str) -> list[tuple[Part, int | None]]:
        return self._lanes(rule.key, self.songs[song]) if not rule.song or _same(rule.song, song) else []

    def _lanes(
        self, key: str, parts: Sequence[Part], *, by_slot: bool = True
    ) -> list[tuple[Part, int | None]]:
        # A name may itself end in a colon and a number.
        for name, channel in ((key, None), split_channel(key)):
            named = [part for part in parts if by_slot and part.slot == hex_number(name)]
            named = named or [part for part in parts if self._is_called(part, name)]
            if named:
                return [(part, channel) for part in named if channel is None or channel in part.channels]
        return []

    def _is_called(self, part: Part, name: str) -> bool:
        if part.unique_id and name == plugin_id(part.unique_id).strip():  # IDs differ by letter case
            return True
        wanted = _folded(name if name == part.name else file_name(name))
        return bool(wanted) and (
            wanted in map(_folded, (part.name, part.plugin, part.file))
            or part.unique_id in self._ids.get(wanted, ())
        )


def lost_instruments(
    matcher: Matcher, rules: Sequence[Rule], lost: Iterable[tuple[object, Part]]
) -> list[LostInstrument]:
    """The plugins of the `lost` parts, most used first. Each part comes with the song that it is in.

    A plugin that plays several channels in one song is followed by a row for each.
    """
    uses = defaultdict(list)
    for song, part in lost:
        uses[part.plugin_key].append((song, part))
    groups = []
    for its in uses.values():
        channels: list[int | None] = [None]
        if any(len(part.channels) > 1 for _, part in its):
            channels += sorted({channel for _, part in its for channel in part.channels})
        rows = []
        for channel in channels:
            playing = [(song, part) for song, part in its if channel is None or channel in part.channels]
            name = its[0][1].plugin
            own = matcher.rules_of(rules, playing[0][1].model_copy(update={"name": name}), channel)
            count, number = len({song for song, _ in playing}), None if channel is None else channel + 1
            rows.append(
                LostInstrument(name, number, count, own[-1].sound if own else "", tuple(r.key for r in own))
            )
        groups.append(rows)
    groups.sort(key=lambda rows: (-rows[0].songs, rows[0].name.casefold()))
    return [row for rows in groups for row in rows]


def _parsed(text: str, song: str) -> _Line:
    line = text.strip()
    if not line or line.startswith(("#", ";")):
        return _Line(text, song, None)
    if line.startswith("[") and line.endswith("]"):
        return _Line(text, line[1:-1].strip().replace("\\", "/").strip("/"), None)
    key, _, sound = (each.strip() for each in re.sub(r"\s#[^=]*$", "", line).rpartition("="))
    if not key:
        raise FormatError("a choice names a plugin and a sound, as in: Synth1 VST = flute")
    if len(key) > 1 and key.startswith('"') and key.endswith('"'):
        quoted, key = key, key[1:-1]
        with suppress(ValueError):
            key = json.loads(quoted)
    if sound := sound.strip('"'):
        chosen(sound)
    return _Line(text, song, Rule(song, key, sound) if sound else None)


def _decoded(data: bytes) -> str:
    """The text of a file that Notepad may have saved in any of its encodings."""
    encoding = json.detect_encoding(data)
    text = codepages.decode(data) if encoding == "utf-8" else data.decode(encoding, "replace")
    if encoding == "utf-8" and text.encode() != data:
        text = codepages.decode(data, codepages.system_encoding())
    return text.lstrip("\ufeff").rstrip("\x1a")


def _folded(name: str) -> str:
    return comparison_key(name.strip())


def _same(one: str, other: str) -> bool:
    return _folded(one) == _folded(other)
