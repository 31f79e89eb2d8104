"""`aodix.convert` and `aodix.convert_patterns`, and the `save` of every model."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Unpack

from aodix.errors import InvalidValueError
from aodix.files.atomic import make_folder
from aodix.files.exports import Export
from aodix.files.names import clean_name, fitted
from aodix.files.writing import Destination, IfTaken, Writer, path_of
from aodix.jobs import targets
from aodix.jobs.opening import Convertible, Opened, OpenedProject, open_any
from aodix.jobs.options import Options, SongOptions
from aodix.support import arguments
from aodix.support.arguments import Progress
from aodix.support.report import Report


def convert(
    source: Convertible,
    destination: Destination | None = None,
    *,
    to: str | None = None,
    force: bool = False,
    progress: Progress | None = None,
    **options: Unpack[SongOptions],
) -> Export:
    """Convert a song to another format, as `aodix convert` does.

    `source` is a path, bytes, a binary file or a model, and is recognised by its content. The format comes
    from `to`, or else from the suffix of `destination`. With neither, a song becomes MIDI, a MIDI file a project,
    and CRI audio WAV. Without a destination nothing is written, and the result has the file's `data`.
    `force` also replaces files beside the destination that have been changed.
    """
    settings, path = Options.of(options), path_of(destination)
    arguments.require_flag(force, "force")
    arguments.require_callable(progress, "progress")
    suffix = targets.named_suffix(to) if to else targets.known_suffix(path or "")
    if suffix is None and path:
        cause = f"must end in one of {' '.join(targets.output_suffixes())}, or give `to`"
        raise InvalidValueError(cause, place="destination")
    writer = Writer([source, *settings.input_files], force)
    if path:
        writer.require_not_input(path)
    song = open_any(source, settings)
    suffix = suffix or targets.usual_suffix(song.format)
    if destination is None:
        return targets.export(song, suffix, progress)
    return targets.deliver(song, suffix, destination, writer, progress)


def convert_patterns(
    source: Convertible,
    destination: str | os.PathLike[str],
    *,
    force: bool = False,
    **options: Unpack[SongOptions],
) -> dict[Path, Export]:
    """Convert each used pattern of a project to a file of its own, as `aodix2midi --all-patterns` does.

    For the `destination` `song.mid`, the files are called like `song 01 Verse.mid`. The result has each of them.
    """
    arguments.require_path(destination, "destination")
    arguments.require_flag(force, "force")
    settings, suffix = Options.of(options), targets.known_suffix(destination)
    if suffix is None:
        raise arguments.wrong_argument("destination", "the name of a file, such as song.mid", destination)
    make_writer = partial(Writer, [source, *settings.input_files], force)
    patterns = each_pattern(open_any(source, settings), Path(destination))
    for path in patterns:  # so that a refusal leaves no part behind
        make_writer().permits(path, IfTaken.REPLACE)
    make_folder(Path(destination).parent)
    return {path: targets.deliver(song, suffix, path, make_writer()) for path, song in patterns.items()}


def each_pattern(song: Opened, output: Path) -> dict[Path, Opened]:
    """The song as each of its used patterns plays, by its file beside `output`. One without patterns stays whole."""
    if not (isinstance(song, OpenedProject) and song.project.event_count):
        return {output: song}
    patterns: dict[Path, Opened] = {}
    for index in song.project.used_patterns():
        ending = f" {clean_name(song.project.find_pattern(index).label)}{output.suffix}"
        playback = replace(song.options.playback, pattern=index)
        patterns[output.with_name(fitted(output.stem, ending))] = song.playing(playback)
    return patterns


def save_model(
    model: Convertible, destination: Destination, usual: str, compress: bool | None = None
) -> Report:
    """Saves a model in the format of the destination's suffix, or else in the `usual` one."""
    suffix = targets.known_suffix(path_of(destination) or "") or usual
    if compress is not None and suffix in (".adx", ".adxl"):
        suffix = ".adxl" if compress else ".adx"
    return targets.deliver(open_any(model, Options()), suffix, destination, Writer()).report
