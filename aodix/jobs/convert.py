"""`aodix.convert`, and the `save` of every model."""

from typing import Unpack

from aodix.errors import InvalidValueError
from aodix.files.exports import Export
from aodix.files.formats import OUTPUT_SUFFIXES, known_suffix
from aodix.files.writing import Destination, Writer, path_of
from aodix.jobs import targets
from aodix.jobs.keywords import SongOptions
from aodix.jobs.opening import Convertible, open_any
from aodix.jobs.options import Options
from aodix.support import arguments
from aodix.support.progress import Progress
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
    from `to`, or else from the suffix of `destination`. Without a destination nothing is written, and the
    result has the file's `data`. `force` also replaces files beside the destination that have been changed.
    """
    settings, path = Options.of(options), path_of(destination)
    arguments.require_flag(force, "force")
    arguments.require_callable(progress, "progress")
    suffix = targets.named_suffix(to) if to else known_suffix(path or "")
    if suffix is None:
        cause = f"must end in one of {' '.join(OUTPUT_SUFFIXES)}, or give `to`"
        raise InvalidValueError(cause, place="destination")
    writer = Writer([source, *settings.input_files], force)
    if path:
        writer.require_not_input(path)
    song = open_any(source, settings)
    if destination is None:
        return targets.export(song, suffix, progress)
    return targets.deliver(song, suffix, destination, writer, progress)


def save_model(
    model: Convertible, destination: Destination, usual: str, compress: bool | None = None
) -> Report:
    """Saves a model in the format of the destination's suffix, or else in the `usual` one."""
    suffix = known_suffix(path_of(destination) or "") or usual
    if compress is not None and suffix in (".adx", ".adxl"):
        suffix = ".adxl" if compress else ".adx"
    return targets.deliver(open_any(model, Options()), suffix, destination, Writer()).report
