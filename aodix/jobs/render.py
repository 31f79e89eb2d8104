"""`aodix.render`: any song to audio, through its own plugins where the user names their folder."""

import io
import os
from contextlib import nullcontext
from pathlib import Path
from typing import Unpack

from aodix.audio.options import Host32
from aodix.errors import InvalidValueError
from aodix.files.audio_target import AudioTarget, Rendered
from aodix.files.exports import StreamedFile
from aodix.files.formats import AUDIO_SUFFIXES
from aodix.files.plugin_folder import PluginFolder
from aodix.files.writing import Destination, IfTaken, Writer, path_of
from aodix.jobs.opening import Convertible, open_song
from aodix.jobs.options import Options, SongOptions
from aodix.jobs.sounding import open_library, render_song
from aodix.support import arguments
from aodix.support.arguments import Progress, StepProgress


def render(
    source: Convertible,
    destination: Destination | None = None,
    *,
    plugins: str | os.PathLike[str] | PluginFolder | None = None,
    stems: str | os.PathLike[str] | None = None,
    host32: Host32 = None,
    force: bool = False,
    progress: Progress | None = None,
    on_step: StepProgress | None = None,
    **options: Unpack[SongOptions],
) -> Rendered:
    """Play a song into an audio file, as `aodix render` does. With `plugins`, this runs their code.

    A destination ends in `.wav`, `.flac`, `.mp3` or `.ogg`, and a stream gets WAV. Without one, the result has
    the WAV file's `data`. `stems` is a folder for each instance's own audio; a different file that is there
    already is replaced only with `force`. `on_step` tells of a search among the plugins.
    """
    settings, path = Options.of(options), path_of(destination)
    arguments.require_flag(force, "force")
    arguments.require_callable(progress, "progress")
    if stems is not None:
        arguments.require_path(stems, "stems")
    suffix = path.suffix.lower() if path else ".wav"
    if suffix not in AUDIO_SUFFIXES:
        raise InvalidValueError("audio goes into a .wav, .flac, .mp3 or .ogg file", file=str(path))
    writer = Writer([source, *settings.input_files], force)
    if path:
        writer.permits(path, IfTaken.REPLACE)
    settings = settings.with_facts_read()
    library = open_library(PluginFolder.of(plugins), host32, settings, on_step)
    song, memory = open_song(source, settings), io.BytesIO()
    stem_folder = None if stems is None else Path(stems)
    target = AudioTarget(
        writer, memory if destination is None else destination, suffix, stem_folder, progress
    )
    with library or nullcontext():
        rendered = render_song(song, target, library)
    song.report.extend(rendered.report)
    song.report.extend(writer.report)
    rendered.data, rendered.report, rendered.suffix = memory.getvalue(), song.report, suffix
    rendered.streamed = None if destination is None else StreamedFile.at(path)
    return rendered
