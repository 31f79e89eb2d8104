"""Finds files of the names that a song's samplers ask for, among the places that the user gave."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path

from aodix.files.formats import SAMPLE_SUFFIXES
from aodix.files.names import comparison_key, readable
from aodix.files.plugin_folder import path_parts, shared_start
from aodix.jobs.rescue.ledger import LEDGER
from aodix.jobs.rescue.profile import Profile
from aodix.page.remarks import NeededSample


class SampleFinder:
    """Knows the sound files that a search has `passed`, and those in the plugin folder. It goes only by their names.

    What lies in the rescue's own folder `top` is our output.
    """

    def __init__(self, passed: Sequence[Path], plugins: Path | None, top: Path, encoding: str | None) -> None:
        self._passed, self._plugins, self._encoding = passed, plugins, encoding
        self._top = os.path.realpath(top)

    def places(self, profile: Profile) -> dict[str, str]:
        """The likeliest file for each path that the song names, where there is one."""
        found = {}
        for path in (path for part in profile.parts for path in part.sample_paths):
            wanted = [comparison_key(part) for part in reversed(path_parts(path))]
            files = [file for file in self._by_name.get("".join(wanted[:1]), ()) if not self._is_ours(file)]
            if files:
                found[path] = self._text(max(files, key=lambda file: _same_folders(wanted, file)))
        return found

    @cached_property
    def _by_name(self) -> dict[str, list[Path]]:
        files = defaultdict(list)
        for file in (*self._passed, *self._beside_plugins()):
            files[comparison_key(readable(file.name, self._encoding))].append(file)
        return files

    def _beside_plugins(self) -> Iterator[Path]:
        for folder, folders, names in os.walk(self._plugins) if self._plugins else ():
            folders.sort()
            yield from (
                Path(folder, name) for name in sorted(names) if name.lower().endswith(SAMPLE_SUFFIXES)
            )

    def _is_ours(self, file: Path) -> bool:
        """Whether a file lies in a rescued song's folder. The rescue may be among the user's samples."""
        below_top = (each for each in Path(os.path.realpath(file)).parents if each.is_relative_to(self._top))
        return any(str(each) != self._top and (each / LEDGER).exists() for each in below_top)

    def _text(self, file: Path) -> str:
        return str(Path(*(readable(part, self._encoding) for part in file.parts)))


def needed_samples(
    profile: Profile, places: dict[str, str], earlier: Iterable[NeededSample]
) -> list[NeededSample]:
    """The sound files of a song. A place that an `earlier` run found stays, since it may be on another disc."""
    known = {each.path: each.found for each in earlier} | places
    return [
        NeededSample(f"{part.slot:02X} {part.name}".rstrip(), path, known.get(path, ""))
        for part in profile.parts
        for path in part.sample_paths
    ]


def _same_folders(wanted_backwards: Sequence[str], file: Path) -> int:
    """In how many of their last folders the stored path and that of a file agree."""
    return shared_start(wanted_backwards, [comparison_key(part) for part in reversed(file.parts)])
