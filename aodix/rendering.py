"""`aodix.render`: any song to audio, through its own plugins where the user names their folder."""

import io
import os
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from aodix.audio.settings import Settings
from aodix.errors import InvalidValueError, about_file
from aodix.opening import Convertible, Opened, Options, open_any
from aodix.support import extras, outputs
from aodix.support.destinations import Destination
from aodix.support.formats import Format, refusal

if TYPE_CHECKING:
    from aodix.audio.render import Rendered

AUDIO_SUFFIXES = (".wav", ".flac")


def render(
    source: Convertible,
    destination: Destination | None = None,
    *,
    progress: Callable[[int, int], None] | None = None,
    **options: Any,
) -> "Rendered":
    """What `aodix render` does; `options` are its flags. With `plugins`, this runs the code of those below it.

    A name ending in `.flac` gives FLAC; a stream, or the result's `data` if there is no destination, WAV.
    """
    own = {each.name for each in fields(Settings)}
    settings = Settings(**{key: value for key, value in options.items() if key in own})
    reading = Options.of({key: value for key, value in options.items() if key not in own})
    suffix = ".wav"
    if isinstance(destination, str | os.PathLike):
        if (suffix := Path(destination).suffix.lower()) not in AUDIO_SUFFIXES:
            raise InvalidValueError("audio goes into a .wav or .flac file", file=os.fspath(destination))
        outputs.claim(Path(destination), [source, settings.soundfont], replace=True)
    extras.require("render", "rendering")
    song, memory = open_any(source, reading), io.BytesIO()
    with outputs.keeping_song(destination or memory, b"", song.report):
        rendered = render_song(song, destination or memory, suffix, settings, progress)
    song.report.extend(rendered.report)
    rendered.data, rendered.report = memory.getvalue(), song.report
    return rendered


def render_song(
    song: Opened,
    destination: Destination,
    suffix: str,
    settings: Settings,
    progress: Callable[[int, int], None] | None,
) -> "Rendered":
    with about_file(song.name):
        if song.format not in (Format.AODIX, Format.MIDI):
            raise refusal(song.format, "an Aodix v4 project")
        extras.require("render", "rendering")
        from aodix.audio.render import render_project

        return render_project(
            song.project, song.timeline, destination, suffix, settings, song.options.limits, progress
        )
