"""What the app's worker calls. Each dropped batch of files is a folder, which the worker mounts."""

import json
import os
import tempfile
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

import aodix
from aodix.adx.text import stored_text
from aodix.files.archives import pack_zip
from aodix.files.finding import find_inputs
from aodix.files.formats import SONG_SUFFIXES, FileFormat
from aodix.files.inputs import Input, Search
from aodix.files.names import clean_name
from aodix.files.sources import NamedBytes, read_bytes
from aodix.jobs import targets
from aodix.jobs.opening import Opened, OpenedAudio, OpenedProject, open_any
from aodix.jobs.options import Options, ReadingOptions
from aodix.model.project import Project
from aodix.support import codepages
from aodix.support.collector import collect_rarely
from aodix.support.failures import describe_failure
from aodix.support.limits import DEFAULT_LIMITS
from aodix.support.progress import Progress
from aodix.support.safetext import for_document
from aodix.support.words import clock, counted

Request = dict[str, Any]
Answer = tuple[dict[str, object], bytes]

_SEARCH = Search(SONG_SUFFIXES, (FileFormat.AODIX, FileFormat.AHX), fallback=(".mid", ".midi"))
_NAMES_SHOWN = 3

collect_rarely()


def answer(request_text: str, progress: Progress) -> tuple[str, bytes]:
    """A JSON object, which has `error` if the request failed, and the bytes of a file."""
    request = json.loads(request_text)
    try:
        said, data = _ACTIONS[request["do"]](request, progress)
    except Exception as error:
        said, data = {"error": for_document(describe_failure(error))}, b""
    return json.dumps(said), data


def _named(batch: str) -> list[str]:
    """Entering the folder lets messages name a file as the user knows it."""
    os.chdir(batch)
    return sorted(path.name for path in Path().iterdir())


@lru_cache(maxsize=8)
def _found(batch: str) -> tuple[list[Input], list[str]]:
    """The songs, and what could not be searched."""
    warnings = []
    found = find_inputs(
        _named(batch), _SEARCH, DEFAULT_LIMITS, lambda *said: warnings.append(": ".join(said))
    )
    return found, warnings


def _input(batch: str, number: int) -> Input:
    os.chdir(batch)
    return _found(batch)[0][number]


@lru_cache(maxsize=1)
def _read(batch: str, number: int, encoding: str | None) -> Opened:
    return open_any(_input(batch, number).source(), Options(ReadingOptions(encoding)))


def _song(request: Request) -> Opened:
    os.chdir(request["batch"])
    options = Options.of(request["choices"])
    return _read(request["batch"], request["number"], options.reading.encoding).with_options(options)


def _list(request: Request, progress: Progress) -> Answer:
    found, warnings = _found(request["batch"])
    names = [for_document(each.path.as_posix()) for each in found]
    return {"names": names, "warnings": list(map(for_document, warnings))}, b""


def _describe(request: Request, progress: Progress) -> Answer:
    song = _song(request)
    possible = [(each.suffix[1:], each.title) for each in targets.targets_for(song.format) if not each.needs]
    said: dict[str, object] = {"targets": possible, "warnings": list(map(for_document, song.report.warnings))}
    if isinstance(song, OpenedAudio):
        audio = song.model
        length = clock(audio.sample_count / audio.sample_rate)
        said["audio"] = (
            f"Game audio: {counted(audio.channels, 'channel')}, {audio.sample_rate:,} Hz, {length}"
        )
    elif isinstance(song, OpenedProject):
        labels = ((index, song.project.find_pattern(index).label) for index in song.project.used_patterns())
        said["patterns"] = [(index, for_document(label)) for index, label in labels]
        said["codePages"] = _readings(song.project)
    return said, b""


def _readings(project: Project) -> list[tuple[str, str]]:
    """Each code page, with the first names that it would read differently."""
    tracks = (track for pattern in project.patterns for track in pattern.tracks)
    named = (project, *project.patterns, *project.instances, *tracks)
    stored = (stored_text(each, "name", project.encoding).partition(b"\0")[0] for each in named)
    names = b", ".join([name for name in dict.fromkeys(stored) if not name.isascii()][:_NAMES_SHOWN])
    pages = {"": "Western, or UTF-8"} | {k: v for k, v in codepages.WINDOWS_PAGES.items() if k != "cp1252"}
    return [
        (page, for_document(f"{title}: {codepages.decode(names, page or None)}" if names else title))
        for page, title in pages.items()
    ]


def _save(request: Request, progress: Progress) -> Answer:
    song, suffix = _song(request), "." + request["suffix"]
    export, stem = targets.export(song, suffix, progress), clean_name(song.stem or "song")
    name, data = stem + suffix, export.data
    if targets.target_for(song.format, suffix).own_folder:
        files = export.files(Path(stem, name))
        name, data = f"{name}.zip", pack_zip({path.as_posix(): content for path, content in files.items()})
    elif export.companions:
        export.report.leave_out(
            f"{export.companions.title}, which are in the rescue", len(export.companions.files)
        )
    remarks = list(map(for_document, export.report.changes + export.report.warnings))
    return {"name": name, "summary": f"{export.summary}; {export.report.losses()}", "remarks": remarks}, data


def _rescue(request: Request, progress: Progress) -> Answer:
    """Of one song, or with no `number`, of all the `batches`."""
    choices = {key: value for key, value in request["choices"].items() if key != "instruments"}
    rescues, name = [], "Songs"
    with tempfile.TemporaryDirectory() as folder:
        if "number" in request:
            found = _input(request["batch"], request["number"])
            source = NamedBytes(read_bytes(found.source(), DEFAULT_LIMITS), str(found.path))
            rescues.append(aodix.rescue(source, folder, **choices))
            name = rescues[0].songs[0].folder.name
        for batch in request.get("batches", ()):
            rescues.append(aodix.rescue(_named(batch), folder, progress=progress, **choices))
        files = sorted(path for path in Path(folder).rglob("*") if path.is_file())
        data = pack_zip({path.relative_to(folder).as_posix(): path.read_bytes() for path in files})
    songs = [song for each in rescues for song in each.songs]
    remarks = [f"{song.source}: {problem}" for song in songs for problem in song.problems]
    remarks += [f"{song.source}: the file is damaged: {song.damage}" for song in songs if song.damage]
    remarks += [warning for each in rescues for warning in each.warnings]
    done = f"{sum(song.page is not None for song in songs)} of {counted(len(songs), 'song')}"
    summary = f"{done}; unpack it and open index.html"
    return {
        "name": f"{name} rescued.zip",
        "summary": summary,
        "remarks": list(map(for_document, remarks)),
    }, data


_ACTIONS: dict[str, Callable[[Request, Progress], Answer]] = {
    "list": _list,
    "describe": _describe,
    "save": _save,
    "rescue": _rescue,
}
