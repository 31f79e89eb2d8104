"""Writes JSON that reads well and diffs well: one event, wire or program to a line."""

import json
from collections.abc import Callable
from typing import TypeGuard

from pydantic import BaseModel

from aodix.support.collector import collector_paused
from aodix.support.words import UNSAFE

_inline: Callable[[object], str] = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


@collector_paused()
def dump_json(document: BaseModel | dict[str, object]) -> str:
    """A model or a dict as JSON text, with one item of each list of objects to a line."""
    value = document.model_dump(mode="json") if isinstance(document, BaseModel) else document
    return _expanded(value, "") + "\n"


def _render(value: object, indent: str) -> str:
    if _is_table(value) or (
        isinstance(value, dict) and any(key == "state" or _is_table(item) for key, item in value.items())
    ):
        return _expanded(value, indent)
    text = _inline(value)
    # Escape what would act on a terminal; json does so only below U+0020.
    return (
        text if text.isascii() and "\x7f" not in text else UNSAFE.sub(lambda m: json.dumps(m[0])[1:-1], text)
    )


def _is_table(value: object) -> TypeGuard[list[object]]:
    return type(value) is list and bool(value) and type(value[0]) is dict


def _expanded(value: dict[str, object] | list[object], indent: str) -> str:
    inner = indent + "  "
    if isinstance(value, dict):
        brackets = "{}"
        lines = [f"{inner}{_inline(key)}: {_render(item, inner)}" for key, item in value.items()]
    else:
        brackets, lines = "[]", [inner + _render(item, inner) for item in value]
    return "".join((brackets[0], "\n", ",\n".join(lines), "\n", indent, brackets[1]))
