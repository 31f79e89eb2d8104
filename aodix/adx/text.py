"""Fits text into its fixed-size field."""

from collections.abc import Iterator
from typing import Any

from aodix.errors import InvalidValueError
from aodix.model.project import Project
from aodix.support import codepages


def encode_text(text: str, size: int, encoding: str | None, place: str) -> bytes:
    data = codepages.encode(text, encoding)
    if data is None:
        cause = f"{text!r} cannot be written in {encoding or 'cp1252'}; {codepages.advice_for_writing(text)}"
        raise InvalidValueError(cause, place=place)
    if len(data) > size:
        raise InvalidValueError(
            f"must be 0 to {size} bytes long, but {text!r} takes {len(data)}", place=place
        )
    return data


def text_fields(project: Project) -> Iterator[tuple[Any, str]]:
    """Each model that has text, with the field's name."""
    yield from ((project, key) for key in ("name", "comment"))
    for pattern in project.patterns:
        yield from ((item, "name") for item in (pattern, *pattern.tracks))
    for instance in project.instances:
        yield instance, "path"
        yield from ((item, "name") for item in (instance, *instance.programs))


def stored_text(model: Any, key: str, encoding: str | None) -> bytes:
    """The bytes that a field was read from, left-overs included."""
    text = getattr(model, key)
    return model.raw.get(key) or codepages.encode(text, codepages.holding(text, encoding)) or b""


def overwrite(stored: bytes, text: bytes) -> bytes:
    return (text + b"\0" + stored[len(text) + 1 :])[: len(stored)]


def set_text(model: Any, key: str, text: str, size: int, encoding: str | None) -> None:
    """Change a text field as Aodix would: with room for its NUL, and over what was there."""
    data = encode_text(text, size - 1, encoding, key)
    setattr(model, key, text)
    stored = overwrite(model.raw.pop(key, b"").ljust(size, b"\0"), data).rstrip(b"\0")
    if stored != data:
        model.raw[key] = stored
