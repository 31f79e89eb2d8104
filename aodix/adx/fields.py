"""Text, flags and reserved fields, whose stored bytes can hold more than their value.

Where writing a value afresh would not give the stored bytes, those go into the model's `raw`
under the field's name, and are written again for as long as the value is unchanged.
"""

from collections.abc import Mapping
from typing import Any

from aodix.adx.floats import read_values
from aodix.adx.text import encode_text, overwrite
from aodix.errors import InvalidValueError
from aodix.model.instance import Program
from aodix.support import codepages


class FieldReader:
    def __init__(self, record: Mapping[str, bytes], encoding: str | None = None) -> None:
        self.record = record
        self.encoding = encoding
        self.raw: dict[Any, bytes] = {}

    def text(self, key: str) -> str:
        stored = self.record[key].rstrip(b"\0")
        text = codepages.decode_field(stored, self.encoding)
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


def read_program(record: Mapping[str, bytes], encoding: str | None) -> Program:
    fields = FieldReader(record, encoding)
    return Program.model_construct(
        name=fields.text("name"), values=read_values(record["values"]), raw=fields.raw
    )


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
        if codepages.decode_field(stored, self.encoding) == text:
            return stored
        return overwrite(stored, encode_text(text, size, self.encoding, self.place + key))

    def flag(self, key: str, size: int = 1) -> bytes:
        stored, value = self.reserved(key, size), getattr(self.model, key)
        return stored if any(stored) == value else int(value).to_bytes(size, "little")
