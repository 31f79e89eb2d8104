"""Fills the templates in `assets`. Whatever a template prints is escaped text."""

import os
from functools import cache
from importlib.resources import files
from pathlib import Path
from urllib.parse import quote

from jinja2 import Environment, FunctionLoader, StrictUndefined
from markupsafe import Markup

from aodix.support.words import for_document


@cache
def _environment(also_in: Path | None) -> Environment:
    def asset(name: str) -> str:
        folder = also_in if also_in and (also_in / name).exists() else files("aodix.page") / "assets"
        return (folder / name).read_text("utf-8")

    environment = Environment(
        loader=FunctionLoader(asset),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        finalize=lambda value: (
            for_document(value) if isinstance(value, str) and not isinstance(value, Markup) else value
        ),
    )
    environment.globals["asset"] = lambda name: Markup(asset(name))
    return environment


def render(template: str, also_in: Path | None = None, **values: object) -> str:
    """Fills in a template. `also_in` is a further folder of templates and assets."""
    return _environment(also_in).get_template(template).render(values)


def address(relative: str) -> str:
    return quote(os.fsencode(relative))


def link(target: Path, page: Path) -> str:
    """The relative address of `target` on `page`."""
    return address(Path(os.path.relpath(target, page.parent)).as_posix())
