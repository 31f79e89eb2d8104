"""Text, flags and reserved fields, whose stored bytes can hold more than their value.

Where writing a value afresh would not give the stored bytes, those go into the model's `raw`
under the field's name, and are written again for as long as the value is unchanged.
"""

from collections.abc import Mapping
from typing import Any

from aodix import codepages
from aodix.errors import InvalidValueError


def stored_text(stored: bytes, encoding: str | None) -> str:
    return codepages.decode(stored.partition(b"\0")[0], encoding)


class FieldReader:
    def __init__(self, record: Mapping[str, Any], encoding: str | None = None) -> None:
        self.record = record
        self.encoding = encoding
        self.raw: dict[Any, bytes] = {}

    def text(self, key: str) -> str:
        stored = self.record[key].rstrip(b"\0")
        text = stored_text(stored, self.encoding)
        if codepages.encode(text, self.encoding) != stored:
            self.raw[key] = stored
        return text

    def flag(self, key: str) -> bool:
        stored = self.record[key].rstrip(b"\0")
        if stored not in (b"", b"\1"):
            self.raw[key] = stored
        return bool(stored)

    def reserved(self, key: str) -> None:
        if stored := self.record[key].rstrip(b"\0"):
            self.raw[key] = stored


class FieldWriter:
    """`place` is the model's JSON path, ending in a dot unless it is the project."""

    def __init__(self, model: Any, place: str, encoding: str | None = None) -> None:
        self.model = model
        self.place = place
        self.encoding = encoding

    def refuse(self, key: str, cause: str) -> InvalidValueError:
        return InvalidValueError(cause, place=self.place + key)

    def reserved(self, key: str, size: int) -> bytes:
        stored: bytes = self.model.raw.get(key, b"")
        if len(stored) > size:
            raise self.refuse(f"raw.{key}", f"must be 0 to {size} bytes long")
        return stored.ljust(size, b"\0")

    def text(self, key: str, size: int) -> bytes:
        stored, text = self.reserved(key, size), getattr(self.model, key)
        if stored_text(stored, self.encoding) == text:
            return stored
        return _overwrite(stored, encode_text(text, size, self.encoding, self.place + key))

    def flag(self, key: str, size: int = 1) -> bytes:
        stored, value = self.reserved(key, size), getattr(self.model, key)
        return stored if any(stored) == value else int(value).to_bytes(size, "little")


def encode_text(text: str, size: int, encoding: str | None, place: str) -> bytes:
    data = codepages.encode(text, encoding)
    if data is None:
        raise InvalidValueError(f"{text!r} cannot be written in {encoding or 'UTF-8'}", place=place)
    if len(data) > size:
        raise InvalidValueError(
            f"must be 0 to {size} bytes long, but {text!r} takes {len(data)}", place=place
        )
    return data


def _overwrite(stored: bytes, text: bytes) -> bytes:
    return (text + b"\0" + stored[len(text) + 1 :])[: len(stored)]


def set_text(model: Any, key: str, text: str, size: int, encoding: str | None) -> None:
    """Change a text field as Aodix would: with room for its NUL, and over what was there."""
    data = encode_text(text, size - 1, encoding, key)
    setattr(model, key, text)
    stored = _overwrite(model.raw.pop(key, b"").ljust(size, b"\0"), data).rstrip(b"\0")
    if stored != data:
        model.raw[key] = stored
