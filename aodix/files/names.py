"""Plans the names of outputs: cleans them, shortens them, and only then makes them unique."""

import os
import re
import unicodedata
from collections.abc import Iterator
from itertools import count
from pathlib import Path, PurePath

from aodix.support import codepages
from aodix.support.words import UNSAFE

LONGEST_NAME_BYTES = 255
_WINDOWS_DEVICE = r"(?i)(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\.|$)"
_AMIGA_PREFIX = re.compile(r"(?i)(ahx|thx)\.(?=.)")
_SONG_ENDING = re.compile(r"(?i)\.(adx\.gz|adxl?|ahx|json|mid)$")
_UNDECODED = re.compile("[\ud800-\udfff]")


def readable(name: str, encoding: str | None = None) -> str:
    """A name from a disk as text. One that is not UTF-8 is read in the code page `encoding`."""
    return codepages.decode(os.fsencode(name), encoding) if _UNDECODED.search(name) else name


def has_amiga_name(name: str) -> bool:
    """Whether it is named as modules are on the Amiga, with the type first: `AHX.title`."""
    return _AMIGA_PREFIX.match(name) is not None


def stem(path: PurePath) -> str:
    """A file's name without its type, which may be `.adx.gz`, or on the Amiga come first."""
    name = path.name
    if ending := _SONG_ENDING.search(name):
        return name[: ending.start()] or name
    return _AMIGA_PREFIX.sub("", name, count=1) if has_amiga_name(name) else path.stem


def clean_name(text: str) -> str:
    """One path component that Windows, macOS and Linux all accept, and that leads nowhere else."""
    name = re.sub(r'[<>:"/\\|?*]', "_", UNSAFE.sub("_", text)).strip(" .") or "_"
    return "_" + name if re.match(_WINDOWS_DEVICE, name) else name


def fitted(start: str, ending: str = "", longest_bytes: int = LONGEST_NAME_BYTES) -> str:
    """Join `start` and `ending` to one name, cutting `start` as far as needed to stay within `longest_bytes`."""

    def size(text: str) -> int:
        return len(text.encode("utf-8", "replace"))

    room = longest_bytes - size(ending)
    if size(start) <= room:
        return start + ending
    start = start[:room]
    while size(start) > room:
        start = start[:-1]
    return (start.rstrip(" .") or "_") + ending


def numbered(start: str, ending: str = "") -> Iterator[str]:
    """The names to try in turn: `song`, `song 2`, `song 3` and so on."""
    yield fitted(start, ending)
    for number in count(2):
        yield fitted(start, f" {number}{ending}")


def comparison_key(path: PurePath | str) -> str:
    """A key that is equal for two names if any file system takes them for the same.

    It ignores letter case, and how accents are encoded.
    """
    return unicodedata.normalize("NFD", unicodedata.normalize("NFD", os.fspath(path)).upper().casefold())


def place_key(path: Path) -> str:
    """The `comparison_key` of a path, once it is made absolute."""
    return comparison_key(os.path.abspath(path))  # noqa: PTH100 - following links costs a call for each part


def names_folder(output: str) -> bool:
    """Whether what the user typed after `-o` means a folder."""
    path = Path(output)
    return os.path.isdir(path) or output.endswith(("/", os.sep)) or not (path.suffix or os.path.exists(path))  # noqa: PTH110, PTH112
