"""What the form asks for, and how it is remembered until the window is next opened."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple, get_args

from aodix.errors import AodixError
from aodix.files import atomic
from aodix.files.writing import cache_folder, write_own_file

Audio = Literal["none", "mix", "everything"]


class Request(NamedTuple):
    """The fields of the form. `audio` is none, a mix to listen to, or everything for a DAW."""

    songs: list[str]
    folder: str
    plugins: str = ""
    audio: Audio = "none"
    newest_only: bool = False
    include_muted: bool = False


def remember(request: Request) -> None:
    with suppress(AodixError):  # this is only a convenience
        atomic.make_folder(_file().parent)
        write_own_file(_file(), json.dumps(request._asdict()).encode())


def remembered() -> Request | None:
    """The last request, unless there is none that can be read."""
    with suppress(OSError, ValueError, TypeError):
        request = Request(**json.loads(_file().read_bytes()))
        texts = [*request.songs, request.folder, request.plugins]
        if all(isinstance(each, str) for each in texts) and request.audio in get_args(Audio):
            return request
    return None


def _file() -> Path:
    return cache_folder() / "window.json"
