"""The pydantic base class and field types that all three formats share."""

import base64
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema, core_schema

from aodix.errors import InvalidValueError

T = TypeVar("T")


class Model(BaseModel):
    """Checks values on creation and assignment, and raises `InvalidValueError`."""

    # Reading a binary file needs no validators, so they are built on first use.
    model_config = ConfigDict(extra="forbid", validate_assignment=True, defer_build=True)

    # Fields that say how content was stored or learned; `==` passes over them.
    _incidental: ClassVar[frozenset[str]] = frozenset({"raw"})

    def _content(self) -> dict[str, object]:
        return {key: value for key, value in self.__dict__.items() if key not in self._incidental}

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._content() == other._content()

    if not TYPE_CHECKING:  # type checkers keep the signatures that pydantic derives

        def __init__(self, /, **values: object) -> None:
            try:
                super().__init__(**values)
            except ValidationError as error:
                raise invalid_value(error, values) from None

        # Without this, nested models would be validated through __init__ and lose their path.
        __init__.__pydantic_base_init__ = True

        def __setattr__(self, name: str, value: object) -> None:
            try:
                super().__setattr__(name, value)
            except ValidationError as error:
                raise invalid_value(error, {name: value}) from None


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
        schema: CoreSchema = core_schema.int_schema(ge=self.low, le=self.high, strict=True)
        message = f"must be a whole number from {self.low} to {self.high}"
        if self.word:
            schema = core_schema.union_schema([schema, core_schema.literal_schema([self.word])])
            message += f' or "{self.word}"'
        return core_schema.custom_error_schema(schema, "out_of_range", custom_error_message=message)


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
Flag = Annotated[bool, Field(strict=True)]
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
