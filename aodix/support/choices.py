"""Checks arguments that must be one of a few words."""

from typing import get_args

from aodix.errors import InvalidValueError


def require_choice(value: object, literal: object, name: str) -> None:
    if value not in get_args(literal):
        raise InvalidValueError(f"must be one of {', '.join(get_args(literal))}", place=name)
