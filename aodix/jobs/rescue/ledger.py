"""What a rescue remembers in each folder, so that a later one carries on there and replaces nothing else."""

import json
import math
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any, Literal

from pydantic import BaseModel, Field

from aodix.export.stems import LevelledStem, Stem
from aodix.files import atomic, names
from aodix.files.formats import LISTENING_SUFFIXES
from aodix.files.occupants import first_bytes
from aodix.files.writing import write_own_file
from aodix.jobs.rescue.profile import Profile
from aodix.page.index import Card
from aodix.page.remarks import NeededSample
from aodix.sounds.sampled import SampledInstrument
from aodix.support.limits import MIB
from aodix.support.messages import StoredMessage
from aodix.support.report import Report

LEDGER = ".aodix-rescue.json"
INDEX, INDEX_BESIDE_USERS = "index.html", "index of rescued songs.html"
INSTRUMENTS = "instruments"
CHOICES = "aodix sounds.txt"
UNFINISHED = "the rescue was stopped before it had finished this"

_LARGEST_LEDGER = 256 * MIB  # the account of a whole drive may name very many places
_MOST_CHANNELS = 255
_ERRORS_IN_OLD_CARD = 3

State = Literal["rescued", "copy", "failed", "not searched", "no song"]


class Place(BaseModel):
    """A file, a member of an archive or a folder that a rescue has met, and what became of it.

    `name` is its path below what the user named, `path` as messages give it, and `location` the whole real one.
    `content` is the SHA-256 of the song there, if that could be read. Otherwise `size` is that of the file which
    holds the place, if known, since another disc may have a file at the same location.
    `why` is the reason of a state that needs one. A song has since been met without its `former` places.
    `date` is when its file was last changed, in seconds since 1970.
    """

    state: State
    name: str
    path: str = ""
    location: str = ""
    content: str = ""
    size: int | None = None
    why: StoredMessage = ""
    former: bool = False
    date: float | None = None


class Basis(BaseModel):
    """What something was made from. It need not be made again while `fingerprint` comes out the same.

    The fingerprint covers the plugin files that are named like `plugin_paths`, or with `whole_folder` all.
    """

    fingerprint: str = ""
    plugin_paths: list[str] = []
    whole_folder: bool = True


class StoredAudio(BaseModel):
    """The mix and stems in a folder. `own_slots` were played by their own plugins; None if that is unknown.

    `plugin_ids` are those that were found, and in `mistaken_slots` the file of the right name was another plugin.
    `playback` tells which part of the song was played, and `whole` is False while the files are being replaced.
    The mix is stored times `gain`, and the stems times `stem_gain`. `sounds` are the stand-ins that the user had
    chosen, and `music` is a digest of all in the song that decides its audio. The `report` includes the
    `playback_report` of its song.
    """

    basis: Basis = Field(default_factory=Basis)
    playback: str | None = None
    whole: bool = True
    mix: Stem | None = None
    stems: list[Stem] = []
    own_slots: list[int] | None = None
    plugin_ids: list[int] = []
    mistaken_slots: list[int] = []
    report: Report = Field(default_factory=Report)
    with_stems: bool = True
    gain: float = Field(default=1.0, gt=0, allow_inf_nan=False)
    stem_gain: float = Field(default=1.0, gt=0, allow_inf_nan=False)
    sounds: dict[str, str] = {}
    music: str = ""
    playback_report: Report = Field(default_factory=Report)

    @property
    def files(self) -> list[str]:
        return [each.path for each in (self.mix, *self.stems) if each]

    @property
    def levelled_mix(self) -> Stem | None:
        return self.mix and LevelledStem.of(self.mix, self.gain)

    @property
    def levelled_stems(self) -> list[Stem]:
        return [LevelledStem.of(stem, self.stem_gain) for stem in self.stems]


class StoredSampling(BaseModel):
    """The sampled instruments in a folder, and all the `files` of each slot."""

    basis: Basis = Field(default_factory=Basis)
    instruments: list[SampledInstrument] = []
    files: dict[int, list[str]] = {}
    report: Report = Field(default_factory=Report)


class Outcome(BaseModel):
    """What a finished rescue had to say, for a later one that skips the song. Its page has the `index_link`."""

    basis: Basis
    summary: StoredMessage
    warnings: list[StoredMessage]
    kept: list[str]
    reports: dict[str, Report]
    index_link: str = ""


class Ledger(BaseModel):
    """What a rescue has written into one folder, and what from. No path in it is followed out of that folder.

    `source` is the SHA-256 of the song, `names` are the files that it came from, and `stem` begins the names of its
    outputs. The index links to its `front` file. `problems` says what of it is not written. `inherited` marks a
    folder of release 1.1.0, which may also hold what an earlier song left there. `audio` is in WAV or FLAC, and
    `listening` in MP3 or Ogg; the song's page plays the `mix`. Its `profile` was `read_with` the options of that
    digest, and `samples` are the sound files that its plugins name. `failed_plugins` were found, but did not play
    in that mix.

    `files` and `pending` are those of a `Journal`. The folder of the index has only these, and the account: its
    `places`, and the `folders` of its songs by their SHA-256.
    """

    format: Literal["aodix-rescue"] = "aodix-rescue"
    schema_version: Literal[3] = 3
    files: dict[str, str] = {}
    pending: dict[str, str] = {}
    source: str = ""
    names: list[str] = []
    stem: str = ""
    front: str = INDEX
    card: Card | None = None
    damage: str = ""
    problems: list[StoredMessage] = []
    inherited: bool = False
    audio: StoredAudio | None = None
    sampling: StoredSampling | None = None
    outcome: Outcome | None = None
    places: list[Place] = []
    folders: dict[str, str] = {}
    listening: StoredAudio | None = None
    mix: str = ""
    profile: Profile | None = None
    read_with: str = ""
    samples: list[NeededSample] = []
    failed_plugins: list[str] = []

    def audio_for(self, suffix: str) -> StoredAudio | None:
        """The audio that a render in that format would replace."""
        return self.listening if suffix in LISTENING_SUFFIXES else self.audio

    def put_audio(self, suffix: str, audio: StoredAudio) -> None:
        if suffix in LISTENING_SUFFIXES:
            self.listening = audio
        else:
            self.audio = audio

    @property
    def audio_files(self) -> set[str]:
        """The rendered and sampled files. They took plugins to make, and so stay whatever a later run asks for."""
        sampled = self.sampling.files.values() if self.sampling else []
        rendered = [audio.files for audio in (self.audio, self.listening) if audio]
        return {name for each in (*rendered, *sampled) for name in each}

    def save(self, folder: Path) -> None:
        atomic.make_folder(folder)
        # Through json, which escapes the names that are not UTF-8 where pydantic refuses them.
        write_own_file(folder / LEDGER, json.dumps(self.model_dump(), separators=(",", ":")).encode())


class _LedgerOfVersion1(BaseModel):
    format: Literal["aodix-rescue"]
    schema_version: Literal[1]
    files: dict[str, str] = {}
    source: str = ""
    name: str = ""
    card: Card | None = None
    stems: list[Stem] = []

    def migrated(self) -> Ledger:
        ledger = Ledger(files=self.files, source=self.source, card=self.card, inherited=True)
        if self.name:
            ledger.names = [self.name]
            ending = " (General MIDI).mid"
            written = (name.removesuffix(ending) for name in self.files if name.endswith(ending))
            ledger.stem = next(written, names.stem(PurePosixPath(self.name)))
        mix = f"{ledger.stem}.wav"
        if self.stems or mix in self.files:
            # It kept neither the mix's form nor which plugins played. All its audio has one rate and length.
            rate, frames = (self.stems[0].rate, self.stems[0].frames) if self.stems else (44_100, 0)
            ledger.audio = StoredAudio(mix=Stem("Mix", mix, 2, rate, frames), stems=self.stems)
            if not self.stems:  # it forgot them, but not the mix, once the song had been edited
                ledger.audio.playback = "an earlier version of the song"
            plugins = self.card.plugins if self.card else []
            ledger.audio.plugin_ids = [each.unique_id for each in plugins if each.found is not False]
        return ledger


def read_ledger(folder: Path) -> Ledger | None:
    """Reads a folder's ledger, or gives None if it has none that can be read.

    Without a ledger, every file in the folder counts as the user's.
    """
    with suppress(OSError):
        size = (folder / LEDGER).stat().st_size
        return parse_ledger(first_bytes(folder / LEDGER, min(size, _LARGEST_LEDGER)))
    return None


def parse_ledger(data: bytes) -> Ledger | None:
    with suppress(ValueError, RecursionError):
        document = json.loads(data)
        if isinstance(document, dict) and document.get("schema_version") in (1, 2):
            return _made_safe(_migrated(document))
        return _made_safe(Ledger.model_validate(document))
    return None


def _migrated(document: dict[str, Any]) -> Ledger:
    """Makes today's ledger from one of version 1 or 2.

    The cards of versions 1 and 2 also counted the song's errors. Version 1 knew no more of its damage.
    """
    card = document.get("card")
    errors = card.pop(_ERRORS_IN_OLD_CARD) if isinstance(card, list) and card[_ERRORS_IN_OLD_CARD:] else 0
    if document["schema_version"] == 2:
        ledger = Ledger.model_validate(document | {"schema_version": 3})
    else:
        ledger = _LedgerOfVersion1.model_validate(document).migrated()
        ledger.damage = "its page names the errors" if errors else ""
    ledger.mix = ledger.audio.mix.path if ledger.audio and ledger.audio.mix else ""
    return ledger


def _made_safe(ledger: Ledger) -> Ledger:
    """The ledger without paths that lead out of its folder, and without impossible audio."""

    def is_usable(stem: Stem) -> bool:
        return (
            _is_inside(stem.path)
            and 0 < stem.channels <= _MOST_CHANNELS
            and stem.rate > 0
            and stem.frames >= 0
        )

    ledger.stem = ledger.stem and names.clean_name(ledger.stem)
    ledger.front = names.clean_name(ledger.front)
    for audio in filter(None, (ledger.audio, ledger.listening)):
        audio.stems = list(filter(is_usable, audio.stems))
        audio.mix = audio.mix if audio.mix and is_usable(audio.mix) else None
    ledger.mix = ledger.mix and names.clean_name(ledger.mix)
    if sampling := ledger.sampling:
        sampling.instruments = [
            each
            for each in sampling.instruments
            if all(map(_is_inside, (each.sf2, *each.sfz_files))) and math.isfinite(each.player_level_db)
        ]
        sampling.files = {slot: list(filter(_is_inside, listed)) for slot, listed in sampling.files.items()}
    return ledger


def _is_inside(path: str) -> bool:
    return all(part == names.clean_name(part) for part in path.split("/"))
