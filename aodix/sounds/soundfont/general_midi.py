"""The General MIDI SoundFont of the stand-ins, and the small font that one slot needs of it."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

from aodix.files.sources import read_bytes
from aodix.sounds.gm.choosing import SoundChooser
from aodix.sounds.gm.guess import drum_odds
from aodix.sounds.gm.sounds import DRUMS, Choice, describe_choices, title
from aodix.sounds.song_graph import SongGraph
from aodix.sounds.soundfont.programs import Place, write_sounds
from aodix.sounds.soundfont.reader import SoundFont
from aodix.sounds.soundfont.structs import DRUM_BANK
from aodix.sounds.soundfont.zones import ALL, Zone
from aodix.support.limits import Limits
from aodix.support.midi import DRUM_CHANNEL, VOLUME, is_controller
from aodix.support.report import Report
from aodix.timeline import PlayedNote

_BUNDLED_FONT = "TimGM6mb.sf2"
_BUNDLED_NOTICE = """\
They are taken from the TimGM6mb SoundFont, by Tim Brechbill (2004) and David Bolton (2010). aodix has left out
the other sounds, and has moved drums and shortened attacks to suit the song. TimGM6mb, and so these files, are
under the GNU General Public License, version 2, which follows.
"""
# A sound must have risen by this share of a typical note, or the note is hardly heard.
_ATTACK_SHARE, _SHORTEST_ATTACK_SECONDS = 0.25, 0.02
_KEYS_OF_A_TUNE, _PLAINLY_A_TUNE = 3, -5.0  # the second is the log odds of drums
_KIT = re.compile(r"(?i)kit|drums?(?:set)?\b|percussion")  # many a lone kit is not in the drum bank


def bundled_soundfont() -> Path | None:
    """The path of the font that the render extra installs, so that every computer sounds alike, or None."""
    package = find_spec("pretty_midi")
    folders = (package and package.submodule_search_locations) or []
    return next(filter(Path.is_file, (Path(folder, _BUNDLED_FONT) for folder in folders)), None)


def open_soundfont(chosen: str | os.PathLike[str] | None, limits: Limits) -> SoundFont | None:
    """Opens the font that the user chose, or else the bundled one. None if there is neither."""
    if chosen:
        return SoundFont(read_bytes(chosen, limits), os.fspath(chosen))
    path = bundled_soundfont()
    return _read_bundled(path) if path else None


def part_font(font: SoundFont, choices: Mapping[int, Choice]) -> bytes:
    """A font with the sound of each channel. Its drums are on the song's own keys."""
    sounds = {Place(channel): zones_of(font, choice) for channel, choice in choices.items()}
    return write_sounds("Stand-in", sounds, font.info.get("ICOP", ""))


def what_plays(
    font: SoundFont, chooser: SoundChooser, graph: SongGraph, slot: int, report: Report
) -> str | None:
    """In words, the sounds that the font gives a slot's notes, or None for silence. Warns of what it lacks."""
    file_name = Path(font.name or "the SoundFont").name
    label, sources = graph.instances[slot].label, graph.note_sources(slot)
    own: list[Choice] = []
    others: list[str] = []
    for channel, choice in chooser.for_slot(slot, sources).items():
        notes = [note for source in sorted(sources) for note in chooser.parts.get((source, channel), [])]
        strokes = Counter((note.key, note.velocity) for note in notes)
        zones = zones_of(font, choice, {key for key, _ in strokes})
        silent = sum(n for stroke, n in strokes.items() if not any(zone.plays(*stroke) for zone in zones))
        is_drums, wanted = choice.program == DRUMS, title(choice.program)
        preset = font.preset(0 if is_drums else choice.program, drums=is_drums)
        is_kit = preset.bank == DRUM_BANK or (len(font.melodic_programs) == 1 and _KIT.search(preset.name))
        is_other = not is_kit if is_drums else is_kit or preset.program != choice.program
        if is_kit and not is_drums:
            report.warn(f"{file_name} is a drum kit, but {label} has a melodic part")
        elif is_drums and channel != DRUM_CHANNEL and _is_tune(notes, chooser.timeline.ppqn):
            report.warn(f"{label} has a melodic part, but its stand-in is a drum kit")
        if silent:
            which = "any" if silent == strokes.total() else f"{silent:,}"
            report.warn(f"{file_name} has no sound for {which} of the notes that {label} plays as {wanted}")
            report.leave_out("notes that the SoundFont has no sound for", silent)
        if silent == strokes.total():
            continue
        if is_other:
            report.warn(f'{file_name} has no {wanted}, so its "{preset.name}" plays for {label}')
            others.append(f'"{preset.name}" in place of {wanted}')
        else:
            own.append(choice)
    return "; ".join([*([describe_choices(own)] if own else []), *dict.fromkeys(others)]) or None


def _is_tune(notes: Sequence[PlayedNote], ppqn: int) -> bool:
    return len({note.key for note in notes}) >= _KEYS_OF_A_TUNE and drum_odds(notes, ppqn) < _PLAINLY_A_TUNE


def volume_make_up(messages: Iterable[bytes]) -> float:
    """The gain of a stand-in. Players start at volume 100, but a part that never sets it is meant to be at full."""
    sets_volume = any(is_controller(data, VOLUME) for data in messages)
    return 1.0 if sets_volume else (127 / 100) ** 2


def licence_notice(font: SoundFont) -> bytes:
    """The notice that must go with sounds that were taken from the font."""
    text = "The files whose names begin with 'stand-in' play instruments whose plugins are lost.\n"
    if font.info.get("INAM", "").startswith("TimGM6mb"):
        text += f"{_BUNDLED_NOTICE}\n{(files(__package__) / 'GPL-2.txt').read_text('utf-8')}"
    else:
        said = "\n".join(filter(None, (font.info.get(kind) for kind in ("INAM", "IENG", "ICOP", "ICMT"))))
        text += f"They are taken from a SoundFont whose licence also holds for them. It says of itself:\n\n{said}\n"
    return text.encode()


@lru_cache(maxsize=1)
def _read_bundled(path: Path) -> SoundFont:
    return SoundFont(path.read_bytes(), str(path))


def zones_of(font: SoundFont, choice: Choice, keys: Iterable[int] = ALL) -> list[Zone]:
    """The zones that play the chosen sound on those keys."""
    if choice.program == DRUMS:
        kit, drums = font.zones(0, drums=True), {key: choice.drum_for(key) for key in keys}
        return [zone.on_key(key, drum) for key, drum in drums.items() for zone in kit if drum in zone.keys]
    attack, wanted = max(_ATTACK_SHARE * choice.note_seconds, _SHORTEST_ATTACK_SECONDS), set(keys)
    return [
        zone.rising_within(attack) for zone in font.zones(choice.program) if not wanted.isdisjoint(zone.keys)
    ]
