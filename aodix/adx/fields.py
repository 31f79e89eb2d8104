"""The simple fields of a record to a model's values, and back.

Text, switches and reserved fields can store more than their value. Where writing a value afresh would not
give the stored bytes, those go into the model's `raw` under the field's name, and are written again for as
long as the value is unchanged.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any, TypeVar

from construct import Construct, FormatField, Struct

from aodix.errors import InvalidValueError
from aodix.model.instance import Program
from aodix.model.project import Project
from aodix.structs import PROGRAM
from aodix.support import codepages
from aodix.support.basemodel import Model
from aodix.support.columns import bare
from aodix.support.constructs import OnOff, Reserved, Text

_Item = TypeVar("_Item")


@cache
def _simple_fields(declaration: Struct, model: type[Model]) -> dict[str, Construct]:
    """The fields of the declaration that the model holds as they are, or in `raw`."""
    fields = {field.name: bare(field) for field in declaration.subcons}
    return {
        name: field
        for name, field in fields.items()
        if isinstance(field, Reserved)
        or (isinstance(field, Text | OnOff | FormatField) and name in model.model_fields)
    }


def read_fields(
    declaration: Struct, record: Mapping[str, Any], model: type[Model], encoding: str | None
) -> dict[str, Any]:
    """Turn the simple fields of a parsed record into the values for a `model`, `raw` among them."""
    values: dict[str, Any] = {}
    raw = {}
    for name, field in _simple_fields(declaration, model).items():
        value = record[name]
        if isinstance(field, Reserved):
            raw[name] = value.rstrip(b"\0")
        elif isinstance(field, Text):
            values[name] = codepages.decode_field(value.stored, encoding)
            raw[name] = b"" if codepages.encode(values[name], encoding) == value.stored else value.stored
        elif isinstance(field, OnOff):
            values[name] = bool(value)
            raw[name] = field.build(value).rstrip(b"\0") if value > 1 else b""
        else:
            values[name] = value
    return values | {"raw": {name: stored for name, stored in raw.items() if stored}}


def read_program(record: Mapping[str, Any], encoding: str | None) -> Program:
    """The model of a parsed program record."""
    return Program.model_construct(
        values=record["parameter_values"], **read_fields(PROGRAM, record, Program, encoding)
    )


class FieldWriter:
    """Turns the values of one model into the fields of its record.

    `place` is the model's JSON path, ending in a dot unless it is the project.
    """

    def __init__(self, model: Any, place: str, encoding: str | None = None) -> None:
        self.model = model
        self.place = place
        self.encoding = encoding

    def refuse(self, key: str, cause: str) -> InvalidValueError:
        """The error to raise for a field of this model that cannot be stored."""
        return InvalidValueError(cause, place=self.place + key)

    def raw(self, key: str, size: int) -> bytes:
        """The bytes that the model keeps under that key, filled up with zeros."""
        stored: bytes = self.model.raw.get(key, b"")
        if len(stored) > size:
            raise self.refuse(f"raw.{key}", f"must be 0 to {size} bytes long")
        return stored.ljust(size, b"\0")

    def record(self, declaration: Struct) -> dict[str, Any]:
        """The model's values for the simple fields of a declaration, ready to be built."""
        kind: type = type(self.model)
        fields = _simple_fields(declaration, kind)
        return {name: self._field(name, field) for name, field in fields.items()}

    def _field(self, name: str, field: Construct) -> object:
        if isinstance(field, FormatField):
            return getattr(self.model, name)
        stored = self.raw(name, field.sizeof())
        if isinstance(field, Reserved):
            return stored
        value = getattr(self.model, name)
        if isinstance(field, OnOff):
            return field.parse(stored) if value and any(stored) else value
        if codepages.decode_field(stored, self.encoding) == value:
            return stored
        return overwrite(stored, encode_text(value, len(stored), self.encoding, self.place + name))


def each_once(items: Sequence[_Item], place: str, key: str) -> Iterator[tuple[str, _Item]]:
    """Each item with its JSON path, refusing two that claim the same `key`."""
    seen = set()
    for position, item in enumerate(items):
        number = getattr(item, key)
        if number in seen:
            raise InvalidValueError(f"{key} {number} is used twice", place=f"{place}[{position}].{key}")
        seen.add(number)
        yield f"{place}[{position}].", item


def encode_text(text: str, size: int, encoding: str | None, place: str) -> bytes:
    """The bytes of text for a field. Raises `InvalidValueError` if the code page or `size` cannot hold it."""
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
    """Each text field of a project, as its model and the field's name."""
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
    """The bytes of a field after `text` and a NUL are written over its start. Its size stays the same."""
    return (text + b"\0" + stored[len(text) + 1 :])[: len(stored)]


def set_text(model: Any, key: str, text: str, size: int, encoding: str | None) -> None:
    """Change a text field as Aodix would: with room for its NUL, and over what was there."""
    data = encode_text(text, size - 1, encoding, key)
    setattr(model, key, text)
    stored = overwrite(model.raw.pop(key, b"").ljust(size, b"\0"), data).rstrip(b"\0")
    if stored != data:
        model.raw[key] = stored
