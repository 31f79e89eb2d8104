"""Reads JSON as people's editors save it."""

import json
import re
from itertools import accumulate
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from aodix.errors import FormatError
from aodix.files.formats import FileFormat, recognise, wrong_format
from aodix.support import codepages
from aodix.support.basemodel import invalid_value
from aodix.support.collector import collector_paused
from aodix.support.limits import MIB, Limits

_Model = TypeVar("_Model", bound=BaseModel)
_NOT_BRACKETS = re.compile(r'(?:[^"\[\]{}]++|"(?:[^"\\]++|\\.?)*+"?)++', re.DOTALL)
_DEPTH = {"[": 1, "{": 1, "]": -1, "}": -1}
# Their values are fixed words, which people type in any case.
_WORD_KEYS = frozenset({"format", "type", "kind", "state", "layout", "source", "target"})
_DOCUMENTS = {
    "aodix": "an Aodix project",
    "aodix-plugin-facts": "plugin facts",
    "ahx": "an AHX module",
    "cri-adx": "the header of CRI audio, without its sound",
}


@collector_paused()
def parse_json(
    data: bytes, limits: Limits, encoding: str | None = None
) -> tuple[dict[str, object], list[str]]:
    """Parse a JSON object, and return it with any warnings.

    `encoding` is the code page of a file that is not Unicode.
    """
    if recognise(data) is not FileFormat.JSON:
        raise wrong_format(data, "a JSON object")
    limits.enforce("json_mib", len(data) / MIB, f"it is {len(data) / MIB:,.1f} MiB of JSON")
    text, warnings = _decode(data, encoding)
    return _parse(text, limits), warnings


def _parse(text: str, limits: Limits) -> dict[str, object]:
    for depth in accumulate(map(_DEPTH.__getitem__, _NOT_BRACKETS.sub("", text))):
        if depth > limits.json_depth:
            limits.enforce("json_depth", depth, "the JSON is nested too deeply")
    try:
        document = json.loads(text, object_pairs_hook=_object, parse_float=_number)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise FormatError(f"not valid JSON: {_syntax_cause(error)}", place=place) from None
    except (ValueError, RecursionError):
        raise FormatError("not valid JSON: a number is too long, or the nesting too deep") from None
    if not isinstance(document, dict):
        raise FormatError("the JSON must be an object in braces, not a list", place="line 1")
    document.pop("$schema", None)  # editors use it to find the schema
    return document


@collector_paused()
def validated(model: type[_Model], document: dict[str, object]) -> _Model:
    """Make a model of a parsed document. Another format, or a newer release's, is a `FormatError`."""
    wanted = model.model_fields["format"].default
    found = document.get("format", wanted)
    if found != wanted and isinstance(found, str) and found in _DOCUMENTS:
        raise FormatError(f"this JSON holds {_DOCUMENTS[found]}, not {_DOCUMENTS[wanted]}", place="format")
    version = document.get("schema_version")
    if type(version) is int and version > model.model_fields["schema_version"].default:
        raise FormatError("written by a newer release of aodix; upgrade to read it", place="schema_version")
    try:
        return model.model_validate(document)
    except ValidationError as error:
        raise invalid_value(error, document) from None


def _decode(data: bytes, code_page: str | None) -> tuple[str, list[str]]:
    encoding, warnings = json.detect_encoding(data), []
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        # Notepad's "ANSI" is a code page throughout; a bad byte among good UTF-8 is damage.
        if encoding != "utf-8" or not (code_page or data.decode(encoding, "ignore").isascii()):
            line = data.count(b"\n", 0, error.start) + 1
            cause = f"the text is not valid {encoding.upper()} here; save the file as UTF-8"
            raise FormatError(cause, place=f"line {line}") from None
        text = codepages.decode(data, code_page)
        if not code_page:
            warnings.append("it is not UTF-8 and is read as cp1252; --encoding names another code page")
    # Tools that add a byte-order mark may add a second, and old ones end the file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a"), warnings


def _syntax_cause(error: json.JSONDecodeError) -> str:
    # Python 3.13 points at the comma, and earlier versions at the bracket after it.
    before_bracket = error.doc.startswith(("]", "}"), error.pos) and error.doc[: error.pos].rstrip().endswith(
        ","
    )
    if before_bracket or "trailing comma" in error.msg:
        return "remove the comma after the last item"
    if error.doc.startswith(("```", "~~~"), error.pos):
        return "it is inside a Markdown code fence; remove the lines that open and close the fence"
    if error.doc.startswith(("//", "/*"), error.pos):
        return "JSON cannot have comments"
    if "escape" in error.msg:
        return "a backslash must be written twice, as in C:\\\\VST"
    return error.msg.removesuffix(" at").lower()


def _number(text: str) -> float | int:
    """Parse a number with a fraction, as an integer if it is whole. Only -0.0 stays a float.

    Some tools write every number with a fraction, and 60.0 is as good as 60.
    """
    value = float(text)
    return int(value) if value.is_integer() and abs(value) < 2**53 and repr(value) != "-0.0" else value


def _object(pairs: list[tuple[str, object]]) -> dict[str, object]:
    found = dict(pairs)
    for key in _WORD_KEYS.intersection(found):
        if isinstance(word := found[key], str):
            found[key] = word.strip().lower()
    if len(found) < len(pairs):
        seen: set[str] = set()
        for key, _ in pairs:
            if key in seen:
                raise FormatError(f"the key {key!r:.40} appears twice in one object")
            seen.add(key)
    return found
