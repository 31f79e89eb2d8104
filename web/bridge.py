"""What the app's worker calls. Each dropped batch of files is a folder, which the worker mounts."""

import json
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from aodix.adx.fields import stored_text
from aodix.errors import AodixError, FileError
from aodix.export.presets import export_presets
from aodix.files.archives import pack_zip
from aodix.files.formats import SONG_SUFFIXES
from aodix.files.inputs import Input
from aodix.files.names import clean_name
from aodix.jobs import targets
from aodix.jobs.opening import Opened, OpenedAudio, OpenedModule, OpenedProject, open_any
from aodix.jobs.options import Options, ReadingOptions
from aodix.jobs.rescue.collection import SEARCH, rescue_found
from aodix.jobs.rescue.job import RescueJob
from aodix.jobs.rescue.originals import Searched, identify, search_places
from aodix.model.project import Project
from aodix.support import codepages, wordings
from aodix.support.arguments import Progress
from aodix.support.collector import collect_rarely
from aodix.support.limits import DEFAULT_LIMITS
from aodix.support.messages import describe_failure, worded
from aodix.support.report import Report
from aodix.support.words import clock, counted, for_document

Request = dict[str, Any]
Answer = tuple[dict[str, object], bytes]
# One drop: its `folder`, the code page of its `zipNames`, what the browser left `unread`, with why, and the
# keys of the songs that the user has `removed`.
Batch = dict[str, Any]

_SEARCH = SEARCH._replace(suffixes=SONG_SUFFIXES, fallback=(".mid", ".midi"))
_NAMES_SHOWN = 3
_OF_ALL_PATTERNS = (".adx", ".adxl", ".json", ".svg")
# Most programs on Windows wrote the names in a zip in the DOS code page that goes with the system's.
_DOS_PAGES = {
    "cp1252": "cp850",
    "cp1250": "cp852",
    "cp1251": "cp866",
    "cp1253": "cp737",
    "cp1254": "cp857",
    "cp1255": "cp862",
    "cp1256": "cp720",
    "cp1257": "cp775",
}

collect_rarely()


def answer(request_text: str, progress: Progress) -> tuple[str, bytes]:
    """A JSON object, which has `error` if the request failed, and the bytes of a file."""
    request = json.loads(request_text)
    try:
        said, data = _ACTIONS[request["do"]](request, progress)
    except Exception as error:
        said, data = {"error": _said(describe_failure(error))}, b""
    return json.dumps(said), data


def _said(message: str) -> list[str]:
    """Its text in the app's words, and the detail to fold away."""
    return list(map(for_document, worded(message, wordings.APP)))


def _searched(batch: Batch) -> Searched:
    """Entering the folder lets messages name a file as the user knows it."""
    os.chdir(batch["folder"])
    search = _search_folder(batch["folder"], batch["zipNames"])
    return search._replace(unsearched=[*search.unsearched, *map(tuple, batch["unread"])])


@cache
def _search_folder(folder: str, encoding: str | None) -> Searched:
    named = sorted(path.name for path in Path(folder).iterdir())
    return search_places(named, _SEARCH, Options(ReadingOptions(encoding)))


def _input(request: Request) -> Input:
    """A new worker searches anew, and by then files may be gone. So the number alone is not enough."""
    found, number, name = _searched(request["batch"]).found, request["number"], request["name"]
    for each in (*found[number : number + 1], *found):
        if _listed_name(each) == name:
            return each
    raise FileError("it is no longer there", file=name)


def _listed_name(found: Input) -> str:
    return for_document(found.path.as_posix())


def _key(found: Input) -> str:
    """What tells a song from the others of its drop, whatever code page its name is read in."""
    member = found.member
    is_in_zip = member and found.data is None
    return ascii((str(found.file), member.header_offset) if member and is_in_zip else str(found.path))


def _still_listed(batch: Batch) -> Searched:
    search = _searched(batch)
    return search._replace(found=[each for each in search.found if _key(each) not in batch["removed"]])


def _content(found: Input) -> str | None:
    try:
        return identify(found, DEFAULT_LIMITS).content
    except AodixError:
        return None


_opened: dict[tuple[object, ...], Opened] = {}


def _song(request: Request) -> Opened:
    """The last one is kept, since every button asks for it again."""
    found, options = _input(request), Options.of(request["choices"])
    key = request["batch"]["folder"], request["number"], found.path, options.reading.encoding
    if key not in _opened:
        _opened.clear()
        _opened[key] = open_any(found.source(), Options(options.reading))
    return _opened[key].with_options(options)


def _list(request: Request, progress: Progress) -> Answer:
    """With `contents`, also where those songs are in the list, so that their choices follow them."""
    search, wanted = _searched(request["batch"]), request.get("contents", ())
    if search.nothing_found and not request["batch"]["unread"]:
        raise search.nothing_found
    contents = map(_content, search.found if wanted else ())
    return {
        "names": list(map(_listed_name, search.found)),
        "keys": list(map(_key, search.found)),
        "contents": [each if each in wanted else None for each in contents],
        "warnings": [_said(f"{place}: " + why) for place, why in search.unsearched],
        "zipPages": _zip_readings(request["batch"]),
    }, b""


def _zip_readings(batch: Batch) -> list[tuple[str, str]] | None:
    """Each code page, with the first name in a zip that it would read differently. None if no name would be."""
    usual = [each.path.as_posix() for each in _search_folder(batch["folder"], None).found if each.member]
    if all(map(str.isascii, usual)):
        return None
    other = {each.path.as_posix() for each in _search_folder(batch["folder"], "cp866").found}
    if (name := next((each for each in usual if each not in other), None)) is None:
        return None
    last_odd_part = next(part for part in reversed(name.split("/")) if not part.isascii())
    stored = last_odd_part.encode("cp437", "replace")
    pages = {"cp437": "DOS"}
    for page, title in codepages.WINDOWS_PAGES.items():
        pages |= {_DOS_PAGES[page]: f"{title}, DOS"} if page in _DOS_PAGES else {}
        pages[page] = title
    return [
        ("" if page == "cp437" else page, for_document(f"{title}: {codepages.decode(stored, page)}"))
        for page, title in pages.items()
    ]


def _describe(request: Request, progress: Progress) -> Answer:
    song = _song(request)
    possible = [(each.suffix[1:], each.title) for each in targets.targets_for(song.format) if not each.needs]
    said: dict[str, object] = {"targets": possible, "warnings": list(map(_said, song.report.warnings))}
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
        said["content"] = _content(_input(request))
        said["dosPages"] = _DOS_PAGES
        said["hasPresets"] = bool(song.project.instances)
    elif isinstance(song, OpenedModule):
        said["subsongs"] = len(song.model.subsongs)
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
    export, stem = targets.export(song, suffix, progress), song.stem or "song"
    pattern = song.options.playback.pattern
    if isinstance(song, OpenedProject) and pattern is not None and suffix not in _OF_ALL_PATTERNS:
        stem += f" {song.project.find_pattern(pattern).label}"
    if (subsong := song.options.module.subsong) and suffix not in (".ahx", ".json"):
        stem += f" subsong {subsong}"
    stem = clean_name(stem)
    name, data = stem + suffix, export.data
    if targets.target_for(song.format, suffix).own_folder:
        files = export.files(Path(stem, name))
        name, data = f"{name}.zip", pack_zip({path.as_posix(): content for path, content in files.items()})
    elif export.companions:
        export.report.leave_out(
            f"{export.companions.title}, which are in the rescue", len(export.companions.files)
        )
    return _saved(name, export.summary, export.report), data


def _save_presets(request: Request, progress: Progress) -> Answer:
    song = _song(request)
    assert isinstance(song, OpenedProject)
    presets, report = export_presets(song.project)
    if not presets:
        raise FileError("none of its plugins has saved any settings", file=song.name)
    name = clean_name(f"{song.stem or 'song'} presets") + ".zip"
    data = pack_zip({preset.file_name: preset.data for preset in presets})
    return _saved(name, counted(len(presets), "preset"), report), data


def _saved(name: str, summary: str, report: Report) -> dict[str, object]:
    remarks = list(map(_said, report.changes + report.warnings))
    return {"name": name, "summary": _said(f"{summary}; " + report.losses())[0], "remarks": remarks}


def _rescue_song(request: Request, progress: Progress) -> Answer:
    found = _input(request)
    samples = _searched(request["batch"]).samples
    alone = Searched([], [found._replace(relative=Path(found.relative.name))], [], samples=samples)
    return _rescue(
        alone, request, {key: request["choices"][key] for key in ("encoding", "subsong")}, progress
    )


def _rescue_all(request: Request, progress: Progress) -> Answer:
    """All that the list shows, and all that was dropped in vain, in one account."""
    samples: list[Path] = []
    batches, whole = request["batches"], Searched([], [], [], samples=samples)
    if len(batches) == 1:
        return _rescue(_still_listed(batches[0]), request, {}, progress)
    for batch in batches:
        search, drop = _still_listed(batch), Path(Path(batch["folder"]).name)
        whole.found.extend(
            each._replace(path=drop / each.path, file=each.file and drop / each.file) for each in search.found
        )
        whole.unsearched.extend((str(drop / place), why) for place, why in search.unsearched)
        samples += [drop / each for each in search.samples]
    os.chdir("..")
    return _rescue(whole, request, {}, progress)


def _rescue(search: Searched, request: Request, choices: dict[str, object], progress: Progress) -> Answer:
    """Always of whole songs, whatever pattern is on the screen."""
    options = Options.of(choices | {"include_muted": request["choices"]["include_muted"]})
    with tempfile.TemporaryDirectory() as folder:
        job = RescueJob(
            Path(folder),
            options,
            game_audio=True,
            encodings=request.get("encodings", {}),
            wording=wordings.APP,
        )
        done = rescue_found(job, search, progress=progress)
        if done.index_problem:
            raise FileError("the index could not be written: " + done.index_problem)
        files = sorted(path for path in Path(folder).rglob("*") if path.is_file())
        data = pack_zip({path.relative_to(folder).as_posix(): path.read_bytes() for path in files})
    remarks = [f"{each.path}: " + each.why for each in done.places if each.why]
    remarks += [f"{song.source}: the file is damaged: {song.damage}" for song in done.songs if song.damage]
    name = done.songs[0].folder.name if len(done.places) == len(done.songs) == 1 else "Songs"
    return {
        "name": f"{name} rescued.zip",
        "summary": f"{done.tally}; unpack it and open index.html",
        "remarks": list(map(_said, remarks)),
        "isIncomplete": bool(done.tally.troubles),
    }, data


_ACTIONS: dict[str, Callable[[Request, Progress], Answer]] = {
    "list": _list,
    "describe": _describe,
    "save": _save,
    "save presets": _save_presets,
    "rescue": _rescue_song,
    "rescue all": _rescue_all,
}
