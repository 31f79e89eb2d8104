"""Lists a folder of plugins by name. No plugin is run, and no path from a project is followed."""

import os
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

from aodix.errors import FileError
from aodix.files.binaries import is_64_bit_windows
from aodix.support.arguments import require_path

VST2_SUFFIXES = (".dll", ".so", ".vst")
PLUGIN_SUFFIXES = (*VST2_SUFFIXES, ".vst3", ".clap", ".lv2")


def path_parts(path: str) -> list[str]:
    """The folders and file name of a path, split at either slash."""
    return [part for part in re.split(r"[\\/]", path) if part]


def file_name(path: str) -> str:
    """The last part of a path with either slash."""
    return "".join(path_parts(path)[-1:])


def join_path(folder: str, parts: Sequence[str]) -> str:
    """Join `parts` to `folder` with the slash that `folder` uses, whichever system this runs on."""
    slash = "/" if "/" in folder and "\\" not in folder else "\\"
    return slash.join([folder.rstrip("\\/"), *parts])


def shared_start(one: Sequence[object], other: Sequence[object]) -> int:
    """How many items two sequences have in common at their start."""
    differing = (index for index, (a, b) in enumerate(zip(one, other, strict=False)) if a != b)
    return next(differing, min(len(one), len(other)))


class PluginFolder:
    """The plugin files below a folder, by the paths that a project would store.

    `known_as` is the folder's path as Aodix sees it, under Wine or on another computer.
    """

    def __init__(self, folder: str | os.PathLike[str], known_as: str | None = None) -> None:
        root = Path(os.path.abspath(folder))  # noqa: PTH100 - resolving would undo drive mappings
        if not root.is_dir():
            raise FileError("there is no such folder", file=os.fspath(folder))
        self.name = os.fspath(folder)
        self.paths: list[str] = []
        self._files: dict[str, Path] = {}
        self._by_name = defaultdict(list)
        for parent, folders, files in os.walk(root):
            bundles = [name for name in folders if name.lower().endswith(PLUGIN_SUFFIXES)]
            folders[:] = sorted(set(folders) - set(bundles))
            for name in sorted(files + bundles):
                path = join_path(known_as or str(root), Path(parent, name).relative_to(root).parts)
                self._by_name[name.casefold()].append(path)
                self._files[path] = Path(parent, name)
                if name.lower().endswith(PLUGIN_SUFFIXES):
                    self.paths.append(path)

    @classmethod
    def of(cls, given: "str | os.PathLike[str] | PluginFolder | None") -> "PluginFolder | None":
        """The folder that an argument stands for: a path is listed, and anything else is returned as it is."""
        if given is None or isinstance(given, PluginFolder):
            return given
        require_path(given, "plugins")
        return cls(given)

    def loads_in_aodix(self, path: str) -> bool:
        """Whether Aodix can load this one of `paths`, as far as its header tells."""
        return not is_64_bit_windows(self._files[path])

    def matches(self, path: str) -> list[str]:
        """The files that have the file name of `path` and that Aodix can load.

        The one whose folders are most like those of `path` comes first.
        """
        return list(filter(self.loads_in_aodix, self._named(path)))

    def namesakes(self, path: str) -> list[str]:
        """The files of that name that some host can load: `matches`, 64-bit ones, and other systems'."""
        stem = PureWindowsPath(file_name(path)).stem.casefold()
        others = [each for suffix in VST2_SUFFIXES for each in self._by_name.get(stem + suffix, [])]
        return list(dict.fromkeys(self.matches(path) + self._named(path) + others))

    def has_only_64_bit(self, path: str) -> bool:
        """Whether files with the file name of `path` are there, but all are 64-bit."""
        return bool(self._named(path)) and not self.matches(path)

    def why_missing(self, path: str) -> str:
        """Why a plugin has no `matches`, in words that follow its name: "is not in ..."."""
        if self.has_only_64_bit(path):
            return f"is in {self.name} only as a 64-bit file, which Aodix cannot load"
        return f"is not in {self.name}"

    def _named(self, path: str) -> list[str]:
        wanted = path_parts(path.casefold())[::-1]

        def likeness(candidate: str) -> int:
            return shared_start(wanted, path_parts(candidate.casefold())[::-1])

        return sorted(self._by_name.get(wanted[0], []), key=likeness, reverse=True) if wanted else []
