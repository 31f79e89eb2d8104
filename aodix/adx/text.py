"""Fits text into its fixed-size field."""

from typing import Any

from aodix.errors import InvalidValueError
from aodix.support import codepages


def encode_text(text: str, size: int, encoding: str | None, place: str) -> bytes:
    data = codepages.encode(text, encoding)
    if data is None:
        raise InvalidValueError(f"{text!r} cannot be written in {encoding or 'UTF-8'}", place=place)
    if len(data) > size:
        raise InvalidValueError(
            f"must be 0 to {size} bytes long, but {text!r} takes {len(data)}", place=place
        )
    return data


def overwrite(stored: bytes, text: bytes) -> bytes:
    return (text + b"\0" + stored[len(text) + 1 :])[: len(stored)]


def set_text(model: Any, key: str, text: str, size: int, encoding: str | None) -> None:
    """Change a text field as Aodix would: with room for its NUL, and over what was there."""
    data = encode_text(text, size - 1, encoding, key)
    setattr(model, key, text)
    stored = overwrite(model.raw.pop(key, b"").ljust(size, b"\0"), data).rstrip(b"\0")
    if stored != data:
        model.raw[key] = stored
