"""Fills the templates in `assets`. Whatever a template prints is escaped text."""

import colorsys
import os
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from pathlib import Path
from urllib.parse import quote

from jinja2 import Environment, FunctionLoader, StrictUndefined
from markupsafe import Markup

from aodix.support.safetext import for_document

_COLOURS = ("#3d9be9", "#ec5f83", "#2fb787", "#e9a23b", "#9b7bf2", "#ec7445", "#29b9cf", "#9ab83a", "#d46bd4")
_GOLDEN_ANGLE = 137.508


def _asset(name: str) -> str:
    return (files("aodix.page") / "assets" / name).read_text("utf-8")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FunctionLoader(_asset),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        finalize=lambda value: for_document(value) if type(value) is str else value,
    )
    environment.globals["asset"] = lambda name: Markup(_asset(name))
    return environment


def render(template: str, **values: object) -> str:
    return _environment().get_template(template).render(values)


def link(target: Path, page: Path) -> str:
    """The relative address of `target` on `page`."""
    return quote(os.fsencode(Path(os.path.relpath(target, page.parent)).as_posix()))


def palette(playing: Iterable[int], others: Iterable[int] = ()) -> dict[int, str]:
    """Hues far apart for the slots that play notes, and grey for the rest; all suit both themes."""
    colours = dict.fromkeys(others, "#8a93a3")
    for index, slot in enumerate(sorted(set(playing))):
        rgb = colorsys.hls_to_rgb(index * _GOLDEN_ANGLE % 360 / 360, 0.52, 0.5)
        computed = "#" + bytes(round(255 * part) for part in rgb).hex()
        colours[slot] = _COLOURS[index] if index < len(_COLOURS) else computed
    return colours
