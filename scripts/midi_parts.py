"""The parts of real General MIDI music, for fitting and measuring the guess of sounds. None of it is shipped."""

import io
import struct
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import mido

from aodix.timeline import PlayedNote

# Debian's packages, and where their music is.
FITTED_TO = {
    "freedoom": "/usr/share/games/doom",
    "planetblupi-music-midi": "/usr/share/planetblupi/music",
    "openttd-openmsx": "/usr/share/games/openttd/baseset/openmsx",
}
UNSEEN = {"simutrans-data": "/usr/share/games/simutrans/music"}
FEWEST_NOTES = 16
DRUM_CHANNEL, BASSES = 9, range(32, 40)


class Part(NamedTuple):
    """One channel of one file. Its notes are all on channel 0, and only `is_drums` and `program` tell its sound."""

    notes: list[PlayedNote]
    ppqn: int
    beats_per_bar: int
    is_drums: bool
    program: int


def parts_of(packages: dict[str, str]) -> list[Part]:
    parts = []
    for package, folder in packages.items():
        if not Path(folder).is_dir():
            raise SystemExit(f"this needs Debian's {package}")
        for data in dict.fromkeys(_midi_files(Path(folder))):
            try:
                parts += _parts(mido.MidiFile(file=io.BytesIO(data), clip=True))
            except (OSError, EOFError, ValueError, mido.KeySignatureError):
                continue
    return parts


def _midi_files(folder: Path) -> Iterator[bytes]:
    for path in sorted(folder.iterdir()):
        if path.suffix == ".mid":
            yield path.read_bytes()
        elif path.suffix == ".wad":
            wad = path.read_bytes()
            count, directory = struct.unpack_from("<2i", wad, 4)
            lumps = (
                wad[at : at + size] for at, size in struct.iter_unpack("<2i8x", wad[directory:][: 16 * count])
            )
            yield from (lump for lump in lumps if lump.startswith(b"MThd"))


def _parts(song: mido.MidiFile) -> list[Part]:
    notes: defaultdict[int, list[PlayedNote]] = defaultdict(list)
    held: dict[tuple[int, int], tuple[int, int]] = {}
    programs: dict[int, int] = {}
    now, beats_per_bar = 0, 4
    for message in mido.merge_tracks(song.tracks):
        now += message.time
        if message.type == "time_signature" and not notes:
            beats_per_bar = max(4 * message.numerator // message.denominator, 1)
        elif message.type == "program_change" and message.channel not in notes:
            programs[message.channel] = message.program
        elif message.type in ("note_on", "note_off"):
            if began := held.pop((message.channel, message.note), None):
                notes[message.channel].append(
                    PlayedNote(began[0], now - began[0], 0, 0, message.note, began[1])
                )
            if message.type == "note_on" and message.velocity:
                held[message.channel, message.note] = now, message.velocity
    return [
        Part(
            sorted(listed),
            song.ticks_per_beat,
            beats_per_bar,
            channel == DRUM_CHANNEL,
            programs.get(channel, 0),
        )
        for channel, listed in sorted(notes.items())
        if len(listed) >= FEWEST_NOTES
    ]
