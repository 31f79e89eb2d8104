"""The pydantic base class and field types that all three formats share."""

import base64
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import wraps
from numbers import Integral
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetJsonSchemaHandler,
    SerializationInfo,
    SerializerFunctionWrapHandler,
    ValidationError,
    model_serializer,
)
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema, core_schema

from aodix.errors import InvalidValueError
from aodix.support.arguments import is_bool

T = TypeVar("T")


class Model(BaseModel):
    """A pydantic model that checks values on creation and assignment, and raises `InvalidValueError`."""

    # Reading a binary file needs no validators, so they are built on first use.
    model_config = ConfigDict(extra="forbid", validate_assignment=True, defer_build=True)

    # Fields that say how content was stored or learned; `==` passes over them.
    _incidental: ClassVar[frozenset[str]] = frozenset({"raw"})
    # Fields that a dump needs in order to be read back, even where they have their default.
    _always_dumped: ClassVar[tuple[str, ...]] = ()
    # Fields that `require_valid` leaves to the code that writes them.
    _checked_when_written: ClassVar[frozenset[str]] = frozenset()

    def _content(self) -> dict[str, object]:
        return {name: value for name, value in self if name not in self._incidental}

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._content() == other._content()

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A copy, as pydantic makes it. A wrong value in `update` is refused when the model is written."""
        copied = super().model_copy(update=update, deep=deep)
        for name, value in (update or {}).items():
            with suppress(InvalidValueError):
                setattr(copied, name, value)  # which makes plain numbers of NumPy's, for one
        return copied

    def _values_to_dump(self) -> dict[str, object]:
        """Values that a dump shows in the place of the fields' own."""
        return {}

    def _complete_dump(self, dumped: dict[str, object]) -> None:
        """Add to a dump whatever the rules of single fields cannot express."""

    @model_serializer(mode="wrap")
    def _dump(self, serialize: SerializerFunctionWrapHandler, info: SerializationInfo) -> Any:
        """Dump the model so that it reads back the same, even if unset or default fields are left out."""
        values = self._values_to_dump()
        if info.exclude_unset:
            values = self._changed_in_place() | values
        dumped = serialize(BaseModel.model_copy(self, update=values) if values else self)
        if (info.exclude_unset or info.exclude_defaults) and info.include is None:
            needed = (name for name in self._always_dumped if name not in (info.exclude or ()))
            dumped = {name: getattr(self, name) for name in needed} | dumped
        self._complete_dump(dumped)
        return dumped

    def _changed_in_place(self) -> dict[str, object]:
        """The fields that were never assigned, and so count as unset, but whose list or dict has been filled."""
        fields = type(self).model_fields
        unset = {name: getattr(self, name) for name in fields.keys() - self.model_fields_set}
        return {
            name: value
            for name, value in unset.items()
            if value != fields[name].get_default(call_default_factory=True)
        }

    @classmethod
    def __get_pydantic_json_schema__(
        cls, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> JsonSchemaValue:
        # `_dump` keeps the model's form, which pydantic cannot know of a function.
        return handler(_without_serializer(schema))

    if not TYPE_CHECKING:  # type checkers keep the signatures that pydantic derives

        @wraps(BaseModel.__init__)  # as pydantic's own, so nested models are not validated through it
        def __init__(self, /, **values: object) -> None:
            try:
                super().__init__(**values)
            except ValidationError as error:
                raise invalid_value(error, values) from None

        def __setattr__(self, name: str, value: object) -> None:
            try:
                super().__setattr__(name, value)
            except ValidationError as error:
                raise invalid_value(error, {name: value}) from None


def _without_serializer(schema: Mapping[str, Any]) -> dict[str, Any]:
    """A model's schema, which may be inside those of its validators, without the function that dumps it."""
    if schema["type"].startswith("function-"):
        return {**schema, "schema": _without_serializer(schema["schema"])}
    return {key: value for key, value in schema.items() if key != "serialization"}


def require_valid(model: Model, place: str = "") -> None:
    """Raise an `InvalidValueError` for a value that was set past the checks, in a model or any within it.

    `model_copy`, `model_construct` and changes to a list can set such values. `place` is the model's JSON path and
    a dot.
    """
    names = [name for name in type(model).model_fields if name not in model._checked_when_written]
    values = {name: getattr(model, name) for name in names}
    try:
        valid = type(model).model_validate(values)
    except ValidationError as error:
        refusal = invalid_value(error, values)
        raise InvalidValueError(refusal.cause, place=place + (refusal.place or "")) from None
    for name, value in values.items():
        checked = getattr(valid, name)
        if isinstance(checked, Model):
            _require_valid_part(value, checked, place + name)
        elif isinstance(checked, list) and checked and isinstance(checked[0], Model):
            for index, (item, checked_item) in enumerate(zip(value, checked, strict=True)):
                _require_valid_part(item, checked_item, f"{place}{name}[{index}]")


def _require_valid_part(part: object, checked: Model, place: str) -> None:
    if not isinstance(part, Model):
        raise InvalidValueError(f"must be a {type(checked).__name__}, not {type(part).__name__}", place=place)
    require_valid(part, place + ".")


def invalid_value(error: ValidationError, given: object) -> InvalidValueError:
    """The first of pydantic's complaints about `given`, with its JSON path."""
    problems = error.errors(include_url=False)
    # A misspelt key also shows as a missing one; the misspelling is the cause.
    problem = next((found for found in problems if found["type"] == "extra_forbidden"), problems[0])
    cause = problem["msg"].removeprefix("Value error, ").replace("Input should", "must")
    context = problem.get("ctx", {})
    place = _json_path(problem["loc"], given, missing=problem["type"] == "missing")
    match problem["type"]:
        case "extra_forbidden":
            cause = "unknown key; check its spelling"
        case "missing":
            cause = "this key is required"
        case "union_tag_invalid" | "union_tag_not_found":
            place += "." + context["discriminator"].strip("'")
            tags = context.get("expected_tags")
            cause = f"must be one of {tags}" if tags else "this key is required"
        case _ if isinstance(problem["input"], str | int | float | None):
            cause += f" (found {_shown(problem['input'])})"
    return InvalidValueError(cause, place=place or None)


def _shown(value: object) -> str:
    if isinstance(value, int) and value.bit_length() > 128:
        return "a huge number"
    text = repr(value)
    return text if len(text) <= 50 else text[:47] + "..."


def _json_path(location: Sequence[str | int], given: object, *, missing: bool) -> str:
    path = ""
    for depth, step in enumerate(location, 1):
        if isinstance(step, int):
            path += f"[{step}]"
            given = given[step] if isinstance(given, list | tuple) and step < len(given) else None
        elif isinstance(given, dict) and (step in given or (missing and depth == len(location))):
            path += f".{step}"
            given = given.get(step)
        # Every other step names a union's member, which is no part of the document.
    return path.removeprefix(".")


@dataclass(frozen=True)
class Range:
    """An integer within bounds, or one special word, with an error that names them."""

    low: int
    high: int
    word: str | None = None

    def __get_pydantic_core_schema__(self, source: object, handler: object) -> CoreSchema:
        number = core_schema.int_schema(ge=self.low, le=self.high, strict=True)
        choices: list[Any] = [number, *([core_schema.literal_schema([self.word])] if self.word else [])]
        from_numpy = core_schema.no_info_before_validator_function(_plain_integer, number)
        schema = core_schema.json_or_python_schema(
            json_schema=core_schema.union_schema(choices),
            python_schema=core_schema.union_schema([*choices, from_numpy], mode="left_to_right"),
            serialization=core_schema.simple_ser_schema("any"),
        )
        message = f"must be a whole number from {self.low} to {self.high}"
        message += f' or "{self.word}"' if self.word else ""
        return core_schema.custom_error_schema(schema, "out_of_range", custom_error_message=message)


def _plain_integer(value: object) -> object:
    return int(value) if isinstance(value, Integral) and not isinstance(value, bool) else value


def _plain_flag(value: object) -> object:
    return bool(value) if is_bool(value) else value


@dataclass(frozen=True)
class Converted:
    """A field with its own check, its own JSON form and the JSON Schema of that form."""

    check: Callable[[object], object]
    to_json: Callable[[Any], object]
    json_schema: Callable[[], JsonSchemaValue]

    def __get_pydantic_core_schema__(self, source: object, handler: object) -> CoreSchema:
        serializer = core_schema.plain_serializer_function_ser_schema(self.to_json, when_used="json")
        return core_schema.no_info_plain_validator_function(self.check, serialization=serializer)

    def __get_pydantic_json_schema__(self, schema: object, handler: object) -> JsonSchemaValue:
        return self.json_schema()


def _bytes_from(parse: Callable[[str], bytes], notation: str) -> Callable[[object], bytes]:
    def check(value: object) -> bytes:
        if isinstance(value, bytes | bytearray):
            return bytes(value)
        try:
            if isinstance(value, str):
                return parse(value)
        except ValueError:
            pass
        raise ValueError(f"must be bytes, written as {notation}")

    return check


def rare(default: T) -> T:
    """A field that JSON shows only where it differs from `default`."""
    if isinstance(default, dict | list):
        return Field(default_factory=type(default), exclude_if=lambda value: not value)
    return Field(default, exclude_if=lambda value: value == default)


Byte = Annotated[int, Range(0, 255)]
SignedByte = Annotated[int, Range(-128, 127)]
Nibble = Annotated[int, Range(0, 15)]
UInt16 = Annotated[int, Range(0, 0xFFFF)]
Int32 = Annotated[int, Range(-(2**31), 2**31 - 1)]
UInt32 = Annotated[int, Range(0, 2**32 - 1)]
Flag = Annotated[bool, Field(strict=True), BeforeValidator(_plain_flag)]
HexBytes = Annotated[
    bytes,
    Converted(
        _bytes_from(bytes.fromhex, "pairs of hex digits"),
        bytes.hex,
        lambda: {"type": "string", "pattern": "^([0-9a-fA-F]{2})*$"},
    ),
]
Base64Bytes = Annotated[
    bytes,
    Converted(
        _bytes_from(lambda text: base64.b64decode("".join(text.split()), validate=True), "base64"),
        lambda data: base64.b64encode(data).decode("ascii"),
        lambda: {"type": "string", "contentEncoding": "base64"},
    ),
]
