"""Checks the arguments of public functions, so that a wrong one is an error of ours that names it."""

import os
from collections.abc import Callable
from numbers import Integral, Real
from types import UnionType
from typing import TypeAlias, get_args

from aodix.errors import InvalidValueError

_LONGEST_SHOWN = 40

# Called with the work that is done and its total.
Progress: TypeAlias = Callable[[int, int], None]
# The same for a step within a job, after a few words on that step.
StepProgress: TypeAlias = Callable[[str, int, int], None]


def wrong_argument(name: str, wanted: str, value: object) -> InvalidValueError:
    """The error for an argument `name` that is not what is `wanted`."""
    shown = repr(value) if isinstance(value, str | int | float | None) else f"a {type(value).__name__}"
    return InvalidValueError(f"must be {wanted} (found {shown[:_LONGEST_SHOWN]})", place=name)


def require_choice(value: object, literal: object, name: str) -> None:
    """Raise an error unless the value is one of those of a `Literal` type."""
    choices = get_args(literal)
    if not isinstance(value, str | int) or value not in choices:
        raise wrong_argument(name, "one of " + ", ".join(map(str, choices)), value)


def require_type(value: object, kinds: type | UnionType, name: str, wanted: str) -> None:
    """Raise an error unless the value is of one of the `kinds`, which `wanted` says in words."""
    if not isinstance(value, kinds):
        raise wrong_argument(name, wanted, value)


def require_path(value: object, name: str) -> None:
    """Raise an error unless the value is a path, or text that names one."""
    require_type(value, str | os.PathLike, name, "a path")


def is_bool(value: object) -> bool:
    """Whether it is Python's True or False, or NumPy's. NumPy is not imported for this."""
    return type(value).__name__ in ("bool", "bool_")


def require_flag(value: object, name: str) -> None:
    """Raise an error unless the value can stand for True or False.

    Whole numbers and None pass as they do in an `if`. Text does not, since "no" would mean yes.
    """
    if not (value is None or isinstance(value, Integral) or is_bool(value)):
        raise wrong_argument(name, "True or False", value)


def require_whole_number(value: object, name: str, low: int, high: int | None = None) -> None:
    """Raise an error unless the value is a whole number from `low` to `high`, if that is given."""
    if not (isinstance(value, Integral) and low <= int(value) and (high is None or int(value) <= high)):
        bounds = f"of at least {low}" if high is None else f"from {low} to {high}"
        raise wrong_argument(name, f"a whole number {bounds}", value)


def require_number(value: object, name: str, low: float, high: float, unit: str) -> None:
    """Raise an error unless the value is a number from `low` to `high`."""
    if not (isinstance(value, Real) and low <= float(value) <= high):
        raise wrong_argument(name, f"from {low:g} to {high:g} {unit}", value)


def require_callable(value: object, name: str) -> None:
    """Raise an error unless the value is a function or None."""
    if value is not None and not callable(value):
        raise wrong_argument(name, "a function", value)
