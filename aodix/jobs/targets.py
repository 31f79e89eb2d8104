"""The one table of what converts to what. A new target is one function in `makers.py` and one row here."""

import io
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from aodix.errors import FormatError, InvalidValueError, about_file
from aodix.files.audio_target import AudioTarget
from aodix.files.exports import Export, StreamedFile
from aodix.files.formats import FileFormat
from aodix.files.writing import Destination, IfTaken, Writer, path_of
from aodix.jobs import makers
from aodix.jobs.opening import OpenedAudio, OpenedFile, OpenedMidi, OpenedModule, OpenedProject, OpenedSong
from aodix.support.arguments import Progress
from aodix.support.collector import collector_paused

_Opened = TypeVar("_Opened", bound=OpenedFile)

_PROJECTS: tuple[type[OpenedSong], ...] = (OpenedProject, OpenedMidi)
_SONGS: tuple[type[OpenedSong], ...] = (*_PROJECTS, OpenedModule)


@dataclass(frozen=True)
class Target(Generic[_Opened]):
    """An output format, and the kinds of opened file that convert to it.

    `make` gives the whole file. Audio has `stream` instead, which writes as it goes. `own_folder` is for
    what is a folder in truth, and `needs` names an extra of the package.
    """

    suffix: str
    title: str
    kinds: tuple[type[_Opened], ...]
    make: Callable[[_Opened], Export] | None = None
    stream: Callable[[_Opened, AudioTarget], Export] | None = None
    own_folder: bool = False
    needs: str | None = None

    @property
    def sources(self) -> list[FileFormat]:
        return [kind.format for kind in self.kinds]

    def produce(self, song: OpenedFile, audio: AudioTarget) -> Export:
        assert isinstance(song, self.kinds)
        if self.stream:
            return self.stream(song, audio)
        assert self.make
        with collector_paused():
            return self.make(song)


AnyTarget = Target[OpenedSong] | Target[OpenedModule] | Target[OpenedAudio]

TARGETS: tuple[AnyTarget, ...] = (
    Target[OpenedSong](".mid", "MIDI", (OpenedProject, OpenedModule), makers.midi),
    Target(".ardour", "Ardour", _SONGS, makers.ardour, own_folder=True),
    Target(".dawproject", "DAWproject", _SONGS, makers.dawproject),
    Target(".rpp", "REAPER", _SONGS, makers.reaper),
    Target(".html", "Page", _SONGS, makers.page),
    Target(".svg", "Routing graph", _PROJECTS, makers.routing_graph),
    Target(".adx", "Aodix project", _SONGS, makers.project),
    Target(".adxl", "Aodix for Linux", _SONGS, makers.packed_project),
    Target(".ahx", "AHX module", (OpenedModule,), makers.module),
    Target(".json", "JSON", _PROJECTS, makers.project_json),
    Target(".json", "JSON", (OpenedModule,), makers.module_json),
    Target(".json", "JSON", (OpenedAudio,), makers.audio_header),
    Target(".wav", "WAV", (OpenedAudio,), stream=makers.decoded_audio),
    Target(".wav", "WAV", _SONGS, stream=makers.audio, needs="render"),
    Target(".flac", "FLAC", _SONGS, stream=makers.audio, needs="render"),
    Target(".mp3", "MP3", _SONGS, stream=makers.audio, needs="render"),
    Target(".ogg", "Ogg Vorbis", _SONGS, stream=makers.audio, needs="render"),
)
_SPELLINGS = {".midi": ".mid", ".htm": ".html", ".gz": ".adxl"}


def output_suffixes() -> list[str]:
    return list(dict.fromkeys(target.suffix for target in TARGETS))


def known_suffix(name: str | os.PathLike[str]) -> str | None:
    """The output format that a file name asks for, if any."""
    suffix = Path(name).suffix.lower()
    suffix = _SPELLINGS.get(suffix, suffix)
    return suffix if suffix in output_suffixes() else None


def is_streamed(suffix: str) -> bool:
    return any(target.stream for target in TARGETS if target.suffix == suffix)


def fits_name(suffix: str, name: Path) -> bool:
    """Whether a file of that format may go under that name. A project's packing is told by its content."""
    wanted = known_suffix(name)
    return wanted in (None, suffix) or {suffix, wanted} == {".adx", ".adxl"}


def usual_suffix(found: FileFormat) -> str:
    """What a file converts to where nothing else is asked for."""
    return {FileFormat.MIDI: ".adx", FileFormat.CRI: ".wav"}.get(found, ".mid")


def named_suffix(word: str) -> str:
    """The target that a word such as `rpp` or `.MID` asks for."""
    if isinstance(word, str) and (suffix := known_suffix("name." + word.strip().removeprefix("."))):
        return suffix
    raise InvalidValueError(f"{word!r} is none of {' '.join(output_suffixes())}")


def targets_for(found: FileFormat) -> list[AnyTarget]:
    return [target for target in TARGETS if found in target.sources]


def target_for(found: FileFormat, suffix: str) -> AnyTarget:
    for target in targets_for(found):
        if target.suffix == suffix:
            return target
    what, advice = found.value
    possible = " ".join(target.suffix for target in targets_for(found))
    raise FormatError(f"this is {what}, which converts to {possible}, not {suffix}; {advice}")


def export(song: OpenedFile, suffix: str, progress: Progress | None = None) -> Export:
    """The song in that format, in memory."""
    memory = io.BytesIO()
    made = _produce(song, AudioTarget(Writer(), memory, suffix, progress=progress))
    made.data = made.data or memory.getvalue()
    return made


def deliver(
    song: OpenedFile, suffix: str, destination: Destination, writer: Writer, progress: Progress | None = None
) -> Export:
    """Converts the song and writes it.

    If the user did not name the file, the caller has asked the `writer` beforehand.
    """
    made = _produce(song, AudioTarget(writer, destination, suffix, progress=progress))
    if is_streamed(suffix):
        made.streamed = StreamedFile.at(path_of(destination))
        made.report.extend(writer.report)
    else:
        # An explicit format wins over the name, as with `--to`.
        made.suffix = None
        made.save_with(writer, destination, IfTaken.REPLACE)
        made.suffix = suffix
    return made


def _produce(song: OpenedFile, audio: AudioTarget) -> Export:
    with about_file(song.name):
        made = target_for(song.format, audio.suffix).produce(song, audio)
    report = song.report.copy()
    report.extend(made.report)
    made.report, made.suffix = report, audio.suffix
    return made
