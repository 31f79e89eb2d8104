"""What the app's worker calls. Each dropped batch of files is a folder, which the worker mounts."""

import json
import os
import tempfile
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

import aodix
from aodix import conversions
from aodix.adx.text import stored_text
from aodix.model.project import Project
from aodix.opening import Opened, Options, open_any
from aodix.support import codepages
from aodix.support.archives import pack_zip
from aodix.support.collector import collect_rarely
from aodix.support.failures import describe_failure
from aodix.support.formats import PROJECT_SUFFIXES, Format
from aodix.support.inputs import Input, find_inputs
from aodix.support.limits import DEFAULT_LIMITS
from aodix.support.safetext import for_document, for_file_name
from aodix.support.words import clock, counted

Answer = tuple[dict[str, Any], bytes]
Progress = Callable[[int, int], None]

_SEARCHES = ((*PROJECT_SUFFIXES, ".ahx"), (".mid", ".midi"))
_CODE_PAGES = {
    "": "Western, or UTF-8",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp1255": "Hebrew",
    "cp1256": "Arabic",
    "cp1257": "Baltic",
    "cp874": "Thai",
    "cp932": "Japanese",
    "gbk": "Simplified Chinese",
    "cp950": "Traditional Chinese",
    "cp949": "Korean",
}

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
def _found(batch: str) -> list[Input]:
    return find_inputs(_named(batch), _SEARCHES, DEFAULT_LIMITS, lambda folder, text: None)


def _input(batch: str, number: int) -> Input:
    os.chdir(batch)
    return _found(batch)[number]


@lru_cache(maxsize=1)
def _read(batch: str, number: int, encoding: str | None) -> Opened:
    return open_any(_input(batch, number).source(), Options(encoding=encoding))


def _song(request: dict[str, Any]) -> Opened:
    os.chdir(request["batch"])
    choices = request["choices"]
    return _read(request["batch"], request["number"], choices.get("encoding")).with_options(**choices)


def _list(request: dict[str, Any], progress: Progress) -> Answer:
    return {"names": [for_document(each.path.as_posix()) for each in _found(request["batch"])]}, b""


def _describe(request: dict[str, Any], progress: Progress) -> Answer:
    song = _song(request)
    targets = [
        (each.suffix[1:], each.title) for each in conversions.targets_for(song.format) if not each.needs
    ]
    said: dict[str, Any] = {"targets": targets, "warnings": list(map(for_document, song.report.warnings))}
    if song.format is Format.CRI:
        audio = song.model
        length = clock(audio.sample_count / audio.sample_rate)
        return said | {
            "audio": f"Game audio: {counted(audio.channels, 'channel')}, {audio.sample_rate:,} Hz, {length}"
        }, b""
    if song.format is Format.AODIX:
        labels = ((index, song.project.find_pattern(index).label) for index in song.project.used_patterns())
        said["patterns"] = [(index, for_document(label)) for index, label in labels]
        said["codePages"] = _readings(song.project)
    return said, b""


def _readings(project: Project) -> list[tuple[str, str]]:
    """Each code page, with the first names that it would read differently."""
    tracks = (track for pattern in project.patterns for track in pattern.tracks)
    named: list[Any] = [project, *project.patterns, *project.instances, *tracks]
    stored = (stored_text(each, "name", project.encoding).partition(b"\0")[0] for each in named)
    names = b", ".join([name for name in dict.fromkeys(stored) if not name.isascii()][:3])
    return [
        (page, for_document(f"{title}: {codepages.decode(names, page or None)}" if names else title))
        for page, title in _CODE_PAGES.items()
    ]


def _save(request: dict[str, Any], progress: Progress) -> Answer:
    song, suffix = _song(request), "." + request["suffix"]
    export, stem = conversions.export(song, suffix, progress=progress), for_file_name(song.stem or "song")
    name, data = stem + suffix, export.data
    if conversions.target_for(song.format, suffix).own_folder:
        files = export.files(Path(stem, name))
        name, data = f"{name}.zip", pack_zip({path.as_posix(): content for path, content in files.items()})
    elif export.companions:
        export.report.leave_out(
            f"{export.companions.title}, which are in the rescue", len(export.companions.files)
        )
    remarks = list(map(for_document, export.report.changes + export.report.warnings))
    return {"name": name, "summary": f"{export.summary}; {export.report.losses()}", "remarks": remarks}, data


def _rescue(request: dict[str, Any], progress: Progress) -> Answer:
    """Of one song, or with no `number`, of all the `batches`."""
    choices = {key: value for key, value in request["choices"].items() if key != "instruments"}
    songs, name = [], "Songs"
    with tempfile.TemporaryDirectory() as folder:
        if "number" in request:
            source: Any = _input(request["batch"], request["number"]).source()
            songs = aodix.rescue(source, folder, **choices).songs
            name = songs[0].folder.name
        for batch in request.get("batches", ()):
            songs += aodix.rescue(_named(batch), folder, progress=progress, **choices).songs
        files = sorted(path for path in Path(folder).rglob("*") if path.is_file())
        data = pack_zip({path.relative_to(folder).as_posix(): path.read_bytes() for path in files})
    problems = [for_document(f"{song.source}: {problem}") for song in songs for problem in song.problems]
    done = f"{sum(song.page is not None for song in songs)} of {counted(len(songs), 'file')}"
    return {
        "name": f"{name} rescued.zip",
        "summary": f"{done}; unpack it and open index.html",
        "remarks": problems,
    }, data


_ACTIONS = {"list": _list, "describe": _describe, "save": _save, "rescue": _rescue}
