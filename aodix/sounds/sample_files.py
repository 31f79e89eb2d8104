"""Finds the names of sample files in a plugin's saved settings. A sampler is silent without those files.

A chunk is in the plugin's own format, so this only looks for text that ends like a sample file's name.
"""

import html
import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice

from aodix.files.formats import SAMPLE_SUFFIXES
from aodix.files.plugin_folder import file_name
from aodix.model.instance import ChunkState, Instance
from aodix.support import codepages

_LONGEST_PATH, _MOST_MENTIONS = 260, 2000
_SUFFIX = "|".join(sorted((each.removeprefix(".") for each in SAMPLE_SUFFIXES), key=len, reverse=True))
_NARROW_END = re.compile(rf"\.(?i:{_SUFFIX})".encode())
# In UTF-16 of either byte order, a zero stands between each two letters.
_WIDE_END = re.compile(
    rb"\.\0(?i:" + b"|".join("\0".join(each).encode() for each in _SUFFIX.split("|")) + rb")"
)
_NOT_IN_PATHS = re.compile('[\x00-\x1f\x7f-\x9f"*<>?|\ud800-\uf8ff\ufff0-\uffff]')
_CONTROL_BYTE = re.compile(rb"[\x00-\x1f\x7f]")
_DRIVE = re.compile(r"[A-Za-z]:[\\/]")
_SETTING = re.compile(r"^[\w .\[\]]*=\s*")  # as in `sample3 = kick.wav`
_ENDS_TEXT = b"\0\r\n\"'<;|"


def sample_paths(instance: Instance, encoding: str | None) -> tuple[str, ...]:
    """The sample files that its settings name, each once. These paths are only ever shown, never opened."""
    return _paths_in(instance.state.data, encoding) if isinstance(instance.state, ChunkState) else ()


@lru_cache(maxsize=32)
def _paths_in(chunk: bytes, encoding: str | None) -> tuple[str, ...]:
    paths = filter(None, [*_narrow_paths(chunk, encoding), *_wide_paths(chunk)])
    return tuple({path.casefold(): path for path in paths}.values())


def _narrow_paths(chunk: bytes, encoding: str | None) -> Iterator[str]:
    start = 0
    for found in islice(_NARROW_END.finditer(chunk), _MOST_MENTIONS):
        end, after = found.end(), chunk[found.end() : found.end() + 2]
        if after[:1] in (b"\\", b"/") or (after.isalpha() and len(after) == 2):
            continue  # a folder, or a longer word
        stored = _CONTROL_BYTE.split(chunk[max(start, end - _LONGEST_PATH) : end])[-1]
        has_length = stored[0] == len(stored) - 1
        # Numbers before the path are no text, and must not decide how it is read.
        drives = list(re.finditer(_DRIVE.pattern.encode(), stored))
        stored = stored[drives[-1].start() :] if drives else stored[has_length:]
        has_length |= len(stored) in list(chunk[max(end - len(stored) - 4, 0) : end - len(stored)])
        is_plain = bool(drives) or found[0].islower() or found[0].isupper()  # chance bytes mix the cases
        if is_plain:
            yield _path(codepages.decode(stored, encoding), is_whole=has_length or after[:1] in _ENDS_TEXT)
        start = end


def _wide_paths(chunk: bytes) -> Iterator[str]:
    start = 0
    for found in islice(_WIDE_END.finditer(chunk), _MOST_MENTIONS):
        readings = []
        for codec, end in (("utf-16-le", found.end() + 1), ("utf-16-be", found.end())):
            letters = min((end - start) // 2, _LONGEST_PATH)
            text = chunk[end - 2 * letters : end].decode(codec, "replace")
            if text.lower().endswith(SAMPLE_SUFFIXES):
                readings.append(_path(text, is_whole=True))
        yield max(readings, key=lambda path: bool(_DRIVE.match(path)), default="")
        start = found.end()


def _path(text: str, *, is_whole: bool) -> str:
    """The path that the text ends with.

    A name without a folder may be chance bytes, and so counts only if it `is_whole`: stored as text is.
    """
    path = _NOT_IN_PATHS.split(text)[-1]
    path = html.unescape(path) if ";" in path else path  # from XML
    if drives := list(_DRIVE.finditer(path)):
        return path[drives[-1].start() :]
    path = _SETTING.sub("", path).strip(" ',;")
    name = file_name(path).rpartition(".")[0]
    is_likely = "\\" in path or "/" in path or (is_whole and any(map(str.isalnum, name)))
    return path if name and is_likely else ""
