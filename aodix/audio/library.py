"""Finds and starts plugins, only ever below the folder that the user named."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Self, TypeVar

from aodix.audio.child import Child, Description
from aodix.audio.pythons import python_for, split_command
from aodix.edit.wiped_paths import surviving_path
from aodix.errors import PluginError
from aodix.files.binaries import binary_of
from aodix.files.plugin_folder import VST2_SUFFIXES, PluginFolder
from aodix.model.describe import plugin_id
from aodix.model.instance import Instance
from aodix.support.limits import MIB, Limits

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_MOST_AT_ONCE = 4


class Format(NamedTuple):
    rate: int = 44_100
    block: int = 512
    tempo: float = 120


class Running(NamedTuple):
    child: Child
    description: Description
    path: Path


class PluginLibrary:
    """Leaving it ends every process that it started. What it learns of files lasts for further songs."""

    def __init__(
        self, folder: PluginFolder | None, host32: str | Sequence[str] | None, limits: Limits
    ) -> None:
        self.folder = folder
        self.files = (
            [Path(path) for path in folder.paths if path.lower().endswith(VST2_SUFFIXES)] if folder else []
        )
        self._host32 = split_command(host32) if isinstance(host32, str) else list(host32 or ())
        self._limits = limits
        self._known: dict[Path, Description | PluginError] = {}
        self._children: list[Child] = []
        self._lock = threading.Lock()
        self._open = False

    def __enter__(self) -> Self:
        self._open = True
        return self

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._open, children, self._children = False, self._children, []
        for child in children:
            child.hang_up()
        for child in children:
            child.kill()

    def start(self, path: Path, form: Format, unique_id: int = 0) -> Running:
        """Runs the plugin's code. `unique_id` tells a file with several plugins which one is wanted."""
        binary = binary_of(path).absolute()
        try:
            python = python_for(binary, self._host32)
            with self._lock:
                if not self._open:
                    raise PluginError("was not started")
                self._children.append(child := Child(python, self._limits))
            folder = Path(self.folder.name).absolute() if self.folder else binary.parent
            try:
                request = {"do": "load", "path": str(binary), "folder": str(folder), "unique_id": unique_id}
                self._known[path] = description = Description.of(child.ask(request | form._asdict())[0])
            except PluginError:
                child.kill()
                raise
        except PluginError as error:
            self._known[path] = error
            raise
        return Running(child, description, path)

    def describe(self, path: Path) -> Description | PluginError:
        if path not in self._known:
            with suppress(PluginError):
                self.start(path, Format()).child.close()
        return self._known[path]

    def side_by_side(self, work: Callable[[_Item], _Result], items: Iterable[_Item]) -> Iterator[_Result]:
        pool = ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_AT_ONCE))
        try:
            yield from pool.map(work, items)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def start_all(self, instances: Sequence[Instance], form: Format) -> dict[int, Running | PluginError]:
        """By file name first, and then by ID among the rest."""

        def by_name(instance: Instance) -> Running | PluginError:
            return self._first_that_fits(instance, self._named_like(instance), form)

        found = dict(
            zip((each.slot for each in instances), self.side_by_side(by_name, instances), strict=True)
        )
        lost = [each for each in instances if isinstance(found[each.slot], PluginError) and each.unique_id]
        homes = self._homes_of({each.unique_id for each in lost})
        lost = [each for each in lost if each.unique_id in homes]
        started = self.side_by_side(
            lambda each: self._first_that_fits(each, [homes[each.unique_id]], form), lost
        )
        return found | dict(zip((each.slot for each in lost), started, strict=True))

    def _named_like(self, instance: Instance) -> list[Path]:
        named = self.folder.namesakes(surviving_path(instance)) if self.folder else []
        return [path for path in map(Path, named) if path in self.files]

    def _first_that_fits(self, instance: Instance, paths: list[Path], form: Format) -> Running | PluginError:
        problems = []
        for path in paths:
            try:
                if isinstance(known := self._known.get(path), PluginError):
                    raise known
                running = self.start(path, form, instance.unique_id)
            except PluginError as error:
                problems.append(f"{path.name} {error.cause}")
                continue
            if instance.unique_id in (0, running.description.unique_id):
                return running
            running.child.close()
            ids = plugin_id(running.description.unique_id), plugin_id(instance.unique_id)
            problems.append(f"{path.name} is another plugin, {ids[0]} and not {ids[1]}")
        return PluginError(problems[0] if problems else f"{instance.file_name or 'its plugin'} is missing")

    def _homes_of(self, wanted: set[int]) -> dict[int, Path]:
        homes: dict[int, Path] = {}
        if not wanted:
            return homes
        # Most files hold their ID as it is, so the right one is usually the first to be run.
        marks = [unique_id.to_bytes(4, order) for unique_id in wanted for order in ("little", "big")]
        likely = [path for path in self.files if path in self._known or _holds_any(path, marks)]
        for files in (likely, [path for path in self.files if path not in likely]):
            for path, known in zip(files, self.side_by_side(self.describe, files), strict=False):
                if isinstance(known, Description) and known.unique_id in wanted:
                    homes.setdefault(known.unique_id, path)
                if homes.keys() == wanted:
                    return homes
        return homes


def _holds_any(path: Path, marks: list[bytes]) -> bool:
    with suppress(OSError), binary_of(path).open("rb") as stream:
        data = stream.read(16 * MIB)
        return any(mark in data for mark in marks)
    return False
