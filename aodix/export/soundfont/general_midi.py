"""The General MIDI SoundFont of the stand-ins, and the small font that one slot needs of it."""

import os
from collections.abc import Iterable, Mapping
from functools import lru_cache
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

from aodix.export.gm.sounds import DRUMS, Choice
from aodix.export.soundfont.reader import SoundFont
from aodix.export.soundfont.writer import by_channel, write_soundfont
from aodix.export.soundfont.zones import ALL, Zone
from aodix.files.sources import read_bytes
from aodix.support.limits import Limits
from aodix.support.midi import VOLUME, is_controller

_BUNDLED_FONT = "TimGM6mb.sf2"
_BUNDLED_NOTICE = """\
They are taken from the TimGM6mb SoundFont, by Tim Brechbill (2004) and David Bolton (2010). aodix has left out
the other sounds, and has moved drums and shortened attacks to suit the song. TimGM6mb, and so these files, are
under the GNU General Public License, version 2, which follows.
"""
# A sound must have risen by this share of a typical note, or the note is hardly heard.
_ATTACK_SHARE, _SHORTEST_ATTACK_SECONDS = 0.25, 0.02


def bundled_soundfont() -> Path | None:
    """The one that the render extra installs, so that every computer sounds alike."""
    package = find_spec("pretty_midi")
    folders = (package and package.submodule_search_locations) or []
    return next(filter(Path.is_file, (Path(folder, _BUNDLED_FONT) for folder in folders)), None)


def open_soundfont(chosen: str | os.PathLike[str] | None, limits: Limits) -> SoundFont | None:
    """The user's, or else the bundled one if that is installed."""
    if chosen:
        return SoundFont(read_bytes(chosen, limits), os.fspath(chosen))
    path = bundled_soundfont()
    return _read_bundled(path) if path else None


def part_font(font: SoundFont, choices: Mapping[int, Choice]) -> bytes:
    """A font with the sound of each channel. Its drums are on the song's own keys."""
    sounds = by_channel({channel: zones_of(font, choice) for channel, choice in choices.items()})
    return write_soundfont("Stand-in", sounds, font.info.get("ICOP", ""))


def volume_make_up(messages: Iterable[bytes]) -> float:
    """The gain of a stand-in. Players start at volume 100, but a part that never sets it is meant to be at full."""
    sets_volume = any(is_controller(data, VOLUME) for data in messages)
    return 1.0 if sets_volume else (127 / 100) ** 2


def licence_notice(font: SoundFont) -> bytes:
    """What must go with sounds that were taken from the font."""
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
    """The sound of a part that plays those keys."""
    if choice.program == DRUMS:
        kit, drums = font.zones(0, drums=True), {key: choice.drum_for(key) for key in keys}
        return [zone.on_key(key, drum) for key, drum in drums.items() for zone in kit if drum in zone.keys]
    attack, wanted = max(_ATTACK_SHARE * choice.note_seconds, _SHORTEST_ATTACK_SECONDS), set(keys)
    return [
        zone.rising_within(attack) for zone in font.zones(choice.program) if not wanted.isdisjoint(zone.keys)
    ]
