"""The one table of what converts to what. A new target is one module and one row.

Rows reach their exporters through the package's lazy names, so that reading the table imports none.
"""

import io
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import aodix
from aodix.errors import FormatError, InvalidValueError, about_file
from aodix.opening import Convertible, Opened, Options, open_any
from aodix.support import outputs
from aodix.support.collector import collector_paused
from aodix.support.destinations import Destination
from aodix.support.exports import Export
from aodix.support.formats import Format
from aodix.support.report import Report
from aodix.support.words import counted

Progress = Callable[[int, int], None]

_MIDI_OPTIONS = "tracks channels automation instruments instrument"
_MODULE_OPTIONS = "subsong arpeggios drums tracks instruments instrument limits"
_PROJECTS = (Format.AODIX, Format.MIDI)
_SONGS = (*_PROJECTS, Format.AHX)
_SPELLINGS = {".midi": ".mid", ".htm": ".html", ".gz": ".adxl"}


class Target(NamedTuple):
    """`make` gives the bytes. Audio has `stream` instead, which writes as it goes.

    `own_folder` is for what is a folder in truth, and `needs` names an extra of the package.
    """

    suffix: str
    title: str
    sources: tuple[Format, ...]
    make: Callable[[Opened], Export] | None = None
    stream: Callable[[Opened, Destination, Progress | None], Export] | None = None
    own_folder: bool = False
    needs: str | None = None


def _project_file(song: Opened, data: bytes, *, for_aodix: bool = True) -> Export:
    from aodix.adx.load import guessed_shapes
    from aodix.doctor.check import damage

    project, report = song.project, Report(warnings=guessed_shapes(song.project))
    if for_aodix and project.unreadable_table is None:
        report.warnings += [finding.message for finding in damage(project) if finding.severity == "error"]
    held = {"event": project.event_count, "instance": len(project.instances), "wire": len(project.wires)}
    return Export(data, ", ".join(counted(count, noun) for noun, count in held.items()), report)


def _project_json(song: Opened) -> Export:
    return _project_file(song, song.project.to_json().encode(), for_aodix=False)


def _module_file(song: Opened, data: bytes) -> Export:
    held = counted(len(song.model.positions), "position"), counted(len(song.model.instruments), "instrument")
    return Export(data, ", ".join(held), Report())


def _audio_header(song: Opened) -> Export:
    report = Report(warnings=song.model.warnings)
    report.leave_out("samples", song.model.intact_sample_count)
    return Export(song.model.to_json().encode(), "the header", report)


def _decoded(song: Opened, destination: Destination, progress: Progress | None) -> Export:
    settings = song.options.pick("key loops limits")
    report = song.model.save_wav(destination, fade_seconds=song.options.fade, progress=progress, **settings)
    return Export(b"", report.changes.pop(), report)


def _with_stand_ins(suffix: str) -> Callable[[Opened, Destination, Progress | None], Export]:
    """A conversion never runs a plugin."""

    def stream(song: Opened, destination: Destination, progress: Progress | None) -> Export:
        from aodix.audio.settings import Settings
        from aodix.rendering import render_song

        settings = Settings(**song.options.pick("soundfont stand_ins instrument"))
        return render_song(song, destination, suffix, settings, progress)

    return stream


def _midi(song: Opened) -> Export:
    if song.format is Format.AHX:
        return aodix.ahx.export_midi(song.model, **song.options.pick(_MODULE_OPTIONS))
    return aodix.export_midi(song.project, song.timeline, **song.options.pick(_MIDI_OPTIONS))


def _by(exporter: str) -> Callable[[Opened], Export]:
    """For an exporter that needs only the project and its timeline."""
    return lambda song: getattr(aodix, exporter)(song.project, song.timeline)


def _page(song: Opened) -> Export:
    return aodix.export_page(song.project, song.timeline, file_stem=song.stem, limits=song.options.limits)


TARGETS: tuple[Target, ...] = (
    Target(".mid", "MIDI", (Format.AODIX, Format.AHX), _midi),
    Target(".ardour", "Ardour", _SONGS, _by("export_ardour"), own_folder=True),
    Target(".dawproject", "DAWproject", _SONGS, _by("export_dawproject")),
    Target(".rpp", "REAPER", _SONGS, _by("export_reaper")),
    Target(".html", "Page", _SONGS, _page),
    Target(".svg", "Routing graph", _PROJECTS, lambda s: aodix.export_routing(s.project)),
    Target(".adx", "Aodix project", _SONGS, lambda s: _project_file(s, s.project.to_bytes())),
    Target(".adxl", "Aodix for Linux", _SONGS, lambda s: _project_file(s, s.project.to_bytes(compress=True))),
    Target(".ahx", "AHX module", (Format.AHX,), lambda s: _module_file(s, s.model.to_bytes())),
    Target(".json", "JSON", _PROJECTS, _project_json),
    Target(".json", "JSON", (Format.AHX,), lambda s: _module_file(s, s.model.to_json().encode())),
    Target(".json", "JSON", (Format.CRI,), _audio_header),
    Target(".wav", "WAV", (Format.CRI,), stream=_decoded),
    Target(".wav", "WAV", _PROJECTS, stream=_with_stand_ins(".wav"), needs="render"),
    Target(".flac", "FLAC", _PROJECTS, stream=_with_stand_ins(".flac"), needs="render"),
)
SUFFIXES = tuple(dict.fromkeys(target.suffix for target in TARGETS))

STREAMED = {target.suffix for target in TARGETS if target.stream}


def known_suffix(name: str | os.PathLike[str]) -> str | None:
    """The target that a file name asks for, if any."""
    suffix = Path(name).suffix.lower()
    suffix = _SPELLINGS.get(suffix, suffix)
    return suffix if suffix in SUFFIXES else None


def named_suffix(word: str) -> str:
    """The target that a word such as `rpp` or `.MID` asks for."""
    if suffix := known_suffix("name." + word.strip().removeprefix(".")):
        return suffix
    raise InvalidValueError(f"{word!r} is none of {' '.join(SUFFIXES)}")


def targets_for(found: Format) -> list[Target]:
    return [target for target in TARGETS if found in target.sources]


def target_for(found: Format, suffix: str) -> Target:
    for target in targets_for(found):
        if target.suffix == suffix:
            return target
    what, advice = found.value
    possible = " ".join(target.suffix for target in targets_for(found))
    raise FormatError(f"this is {what}, which converts to {possible}, not {suffix}; {advice}")


def export(
    song: Opened, suffix: str, destination: Destination | None = None, progress: Progress | None = None
) -> Export:
    """The song as that target, in memory. Only audio is written here, if there is a `destination`."""
    with about_file(song.name):
        target = target_for(song.format, suffix)
        if target.stream:
            memory = io.BytesIO()
            made = target.stream(song, memory if destination is None else destination, progress)
            made.data = memory.getvalue()
        else:
            assert target.make
            with collector_paused():
                made = target.make(song)
    report = song.report.copy()
    report.extend(made.report)
    made.report = report
    return made


def deliver(
    song: Opened,
    suffix: str,
    destination: Destination,
    *,
    force: bool = False,
    progress: Progress | None = None,
) -> Export:
    """Export and write. A different song that was at `destination` is kept as a backup."""
    with about_file(song.name):
        streams = target_for(song.format, suffix).stream is not None
    made = Export(b"", "", Report()) if streams else export(song, suffix)
    kept = Report()
    with outputs.keeping_song(destination, made.data, kept):
        if streams:
            made = export(song, suffix, destination, progress)
        else:
            made.save(destination, force=force)
    made.report.extend(kept)
    return made


def convert(
    source: Convertible,
    destination: Destination | None = None,
    *,
    to: str | None = None,
    force: bool = False,
    progress: Progress | None = None,
    **options: Any,
) -> Export:
    """What `aodix convert` does: input by content, output by the suffix of `destination` or by `to`.

    `source` is a path, bytes, a binary file or a model. Without a `destination` nothing is written. `options`
    are the command's flags, such as `pattern` or `instruments`, and `limits`.
    """
    settings = Options.of(options)
    path = Path(destination) if isinstance(destination, str | os.PathLike) else None
    suffix = named_suffix(to) if to else known_suffix(path or "")
    if suffix is None:
        raise InvalidValueError(f"must end in one of {' '.join(SUFFIXES)}, or give `to`", place="destination")
    if path:
        outputs.claim(path, [source, settings.template, settings.plugin_facts], replace=True)
    song = open_any(source, settings)
    if destination is None:
        return export(song, suffix, progress=progress)
    return deliver(song, suffix, destination, force=force, progress=progress)


def save_model(
    model: Convertible, destination: Destination, usual: str, compress: bool | None = None
) -> Report:
    """Behind each model's `save`: as its name's suffix says, or else as `usual`."""
    suffix = (known_suffix(destination) if isinstance(destination, str | os.PathLike) else None) or usual
    if compress is not None and suffix in (".adx", ".adxl"):
        suffix = ".adxl" if compress else ".adx"
    song = open_any(model, Options())
    made = export(song, suffix, destination)
    if not target_for(song.format, suffix).stream:
        made.save(destination)
    return made.report
