"""Recognises and rebuilds plugin paths whose start a plugin overwrote."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from aodix.adx.fields import stored_text
from aodix.files.plugin_folder import PLUGIN_SUFFIXES, PluginFolder, shared_start
from aodix.model.facts import PluginFact
from aodix.model.instance import Instance
from aodix.model.project import Project
from aodix.model.values import NAME_SIZE
from aodix.support import codepages

_WIPED = 32  # a plugin that also ends its padded name with a NUL wipes one byte more
_ALIKE, _TELLING_START = 0.5, 0.75  # shares of a name
_ROOTED = re.compile(r"[A-Za-z]:[\\/]|\\\\|/")
_USUAL_FOLDERS = [
    f"C:\\{programs}\\{plugins}\\"
    for programs in ("Program Files", "Program Files (x86)", "Archivos de programa", "Programme", "Programmi")
    for plugins in ("Steinberg\\VstPlugins", "VstPlugins", "Arguru Software\\Aodix\\VstPlugins")
]


class Remains(NamedTuple):
    """What survives of a path: `tail`, after `lost` bytes."""

    lost: int
    tail: bytes

    def fits(self, path: bytes) -> bool:
        """Whether these could be the remains of `path`."""
        return path[self.lost :].lower() == self.tail.lower() if self.tail else len(path) <= self.lost


class Rebuilt(NamedTuple):
    """A rebuilt path. `basis` says in words what it was made from, and `guessed` that it may be wrong."""

    path: str
    basis: str
    guessed: bool


def is_wiped(instance: Instance) -> bool:
    """Whether the start of an instance's path is overwritten."""
    if _ROOTED.match(instance.path):
        return False
    if instance.path.lower().endswith(PLUGIN_SUFFIXES):
        # A name of 64 characters leaves no zeros: its tail runs straight into what survives.
        return _name_overflowed(instance) and len(instance.path) > _WIPED
    return not instance.path or _name_overflowed(instance)


def surviving_path(instance: Instance) -> str:
    """The path, or what is left of a wiped one, which Enhanced takes for the path."""
    return instance.path or instance.raw.get("path", b"").lstrip(b"\0").partition(b"\0")[0].decode("latin-1")


def keeps_file_name(instance: Instance) -> bool:
    """Whether the whole file name of a wiped path survives."""
    return re.search(r"[\\/].", surviving_path(instance)) is not None


def _name_overflowed(instance: Instance) -> bool:
    return len(instance.name.encode()) >= NAME_SIZE - 1


def remains(instance: Instance, encoding: str | None) -> Remains:
    """What survives of an instance's wiped path."""
    stored = stored_text(instance, "path", encoding)
    if stored[:1] == b"\0" and stored[1:2].strip(b"\0"):
        return Remains(1, stored[1:].partition(b"\0")[0])
    lost = _WIPED if stored[_WIPED : _WIPED + 1].strip(b"\0") else _WIPED + 1
    return Remains(lost, stored[lost:].partition(b"\0")[0])


class PathRebuilder:
    """Rebuilds wiped paths from the project's intact paths, plugin facts and a plugin folder."""

    def __init__(self, project: Project, facts: dict[int, PluginFact], plugins: PluginFolder | None) -> None:
        self.encoding = project.encoding
        intact = [(each.unique_id, each.path) for each in project.instances if not is_wiped(each)]
        self.known = [(unique_id, self._encode(path)) for unique_id, path in intact]
        self.known += [(fact.unique_id, self._encode(fact.path)) for fact in facts.values() if fact.path]
        loadable = (
            filter(plugins.loads_in_aodix, plugins.paths)
            if plugins and len(intact) < len(project.instances)
            else ()
        )
        self.installed = [self._encode(path) for path in loadable]
        # Which plugin each file name is known to be. A rebuilt path adds to this.
        self.owners = {_file(path).lower(): unique_id for unique_id, path in self.known if unique_id}
        used = Counter(_folder(path) for _, path in self.known if _folder(path))
        self.folders = [folder for folder, _ in used.most_common()]

    def _encode(self, text: str) -> bytes:
        return codepages.encode(text, codepages.holding(text, self.encoding)) or b""

    def rebuild(self, instance: Instance) -> Rebuilt:
        """The likeliest path of an instance whose own is wiped."""
        left = remains(instance, self.encoding)
        candidates = list(self._candidates(instance, left))
        # A surviving name is evidence. A guessed one must not be that of a plugin known to be another.
        possible = [
            each for each in candidates if _folder(left.tail) or not self._is_another(each[0], instance)
        ]
        fallback = self._likeliest_folder() + b"unknown plugin %02X.dll" % instance.slot
        path, basis, guessed = possible[0] if possible else (fallback, "nothing; the file name is lost", True)
        if instance.unique_id:
            self.owners.setdefault(_file(path).lower(), instance.unique_id)
        return Rebuilt(codepages.decode(path, self.encoding), basis, guessed)

    def _is_another(self, path: bytes, instance: Instance) -> bool:
        return instance.unique_id not in (0, self.owners.get(_file(path).lower(), instance.unique_id))

    def _candidates(self, instance: Instance, left: Remains) -> Iterator[tuple[bytes, str, bool]]:
        """The possible paths, best first, each with the other fields of a `Rebuilt`."""
        if left.lost == 1:
            yield b"/" + left.tail, "what survives", False
        twins = [path for unique_id, path in self.known if unique_id == instance.unique_id != 0]
        for path in filter(left.fits, twins):
            yield path[: left.lost] + left.tail, "another instance of the same plugin", False
        for folder in self._enclosing(self.folders, left):
            unconfirmed = len(folder) < left.lost + 2
            yield folder[: left.lost] + left.tail, "what survives and the other plugins' folder", unconfirmed

        name_survives = _folder(left.tail) != b""
        installed = self._installed_like(instance, left, name_survives)
        for path in filter(left.fits, installed):
            yield path[: left.lost] + left.tail, "what survives and the plugin folder", not left.tail
        if name_survives:
            yield from self._for_whole_name(left, twins + installed)
        else:
            yield from self._for_lost_name(instance, left, twins, installed)

    def _enclosing(self, folders: list[bytes], left: Remains) -> list[bytes]:
        """Those folders, or their parents, that reach past the wiped part and agree with the rest."""
        parents = [folder[: slash.end()] for folder in folders for slash in re.finditer(rb"[\\/]", folder)]
        agreeing = [
            folder
            for folder in dict.fromkeys(parents)
            if left.tail
            and len(folder) >= left.lost
            and left.tail.lower().startswith(folder[left.lost :].lower())
        ]
        return sorted(agreeing, key=len, reverse=True)

    def _installed_like(self, instance: Instance, left: Remains, name_survives: bool) -> list[bytes]:
        if name_survives:
            return [path for path in self.installed if _file(path).lower() == _file(left.tail).lower()]
        name = _letters(self._encode(instance.name))

        def likeness(path: bytes) -> float:
            stem = _letters(_file(path).rpartition(b".")[0])
            longest = max(len(stem), len(name), 1)
            if stem in name or name in stem:
                return min(len(stem), len(name)) / longest
            # The plugins of one maker begin alike, so a shared start must be most of the name.
            start = shared_start(stem, name) / longest
            return start if start >= _TELLING_START else 0

        ending = [path for path in self.installed if path.lower().endswith(left.tail.lower())]
        # Enough of a surviving name identifies the file, whatever the instance was renamed to.
        alike = [path for path in ending if likeness(path) >= _ALIKE or len(left.tail) > len(".dll") + 2]
        return sorted(alike, key=likeness, reverse=True)

    def _for_whole_name(self, left: Remains, same_name: list[bytes]) -> Iterator[tuple[bytes, str, bool]]:
        for path in same_name:
            yield path, "a file of the same plugin; its own folder is lost", True
        for folder in self._enclosing([folder.encode() for folder in _USUAL_FOLDERS], left):
            yield folder[: left.lost] + left.tail, "what survives and a usual plugin folder", True
        yield self._likeliest_folder() + _file(left.tail), "the surviving file name; its folder is lost", True

    def _for_lost_name(
        self, instance: Instance, left: Remains, twins: list[bytes], installed: list[bytes]
    ) -> Iterator[tuple[bytes, str, bool]]:
        spelled = _spellings(
            self._encode(instance.name), b".so" if self._likeliest_folder()[:1] == b"/" else b".dll"
        )
        sources = [(_file(path), "another instance of the same plugin") for path in twins]
        sources += [(_file(path), "a file in the plugin folder") for path in installed]
        for name, basis in sources + [(name, "the instance's name") for name in spelled]:
            for folder in self.folders or [usual.encode() for usual in _USUAL_FOLDERS if left.tail]:
                if left.fits(folder + name) and (self.folders or not installed):
                    yield (folder + name)[: left.lost] + left.tail, f"{basis} and the likeliest folder", True
        for path in twins:
            yield path, "another instance of the same plugin", True
        for path in installed:
            yield path, "a file in the plugin folder", True
        folder = self._likeliest_folder(shorter_than=left.lost)
        gap = left.lost - len(folder)
        start = spelled[0].rpartition(b".")[0][: max(gap, 0)]
        name = start + left.tail if b"." in left.tail else spelled[0]
        yield folder + name, "the instance's name; the file name is lost", True

    def _likeliest_folder(self, shorter_than: int | None = None) -> bytes:
        fitting = [folder for folder in self.folders if shorter_than is None or len(folder) < shorter_than]
        return (fitting or self.folders or [b"C:\\VstPlugins\\"])[0]


def _folder(path: bytes) -> bytes:
    return path[: max(path.rfind(b"\\"), path.rfind(b"/")) + 1]


def _file(path: bytes) -> bytes:
    return path[len(_folder(path)) :]


def _letters(text: bytes) -> bytes:
    return re.sub(rb"[^a-z0-9\x80-\xff]", b"", text.lower())


def _spellings(name: bytes, suffix: bytes) -> list[bytes]:
    words = re.sub(rb'[<>:"/\\|?*\0-\x1f]', b"", name).split() or [b"plugin"]
    return [joint.join(words) + suffix for joint in (b"", b" ", b"_", b"-")]
