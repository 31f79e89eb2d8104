"""The choices of a render. This module needs no extra, so that they can be checked without it."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from aodix.errors import InvalidValueError
from aodix.support.choices import require_choice

if TYPE_CHECKING:
    from aodix.audio.library import Library
    from aodix.export.gm.casting import Overrides

Timing = Literal["exact", "aodix"]

RATES, BLOCKS = (8000, 384_000), (1, 8192)
USUAL_TAIL, _LONGEST_TAIL = 2.0, 3600


@dataclass(frozen=True)
class Settings:
    """Each is the flag of that name. `tail` is in seconds: by default 2, and none with Aodix's timing."""

    plugins: "str | os.PathLike[str] | Library | None" = None
    stems: str | os.PathLike[str] | None = None
    timing: Timing = "exact"
    rate: int = 44_100
    block: int = 512
    tail: float | None = None
    host32: str | Sequence[str] | None = None
    soundfont: str | os.PathLike[str] | None = None
    stand_ins: bool = True
    instrument: "Overrides | None" = None

    def __post_init__(self) -> None:
        require_choice(self.timing, Timing, "timing")
        for name, (low, high) in {"rate": RATES, "block": BLOCKS}.items():
            if type(value := getattr(self, name)) is not int or not low <= value <= high:
                raise InvalidValueError(
                    f"must be a whole number from {low} to {high} (found {value})", place=name
                )
        if not 0 <= (self.tail or 0) <= _LONGEST_TAIL:
            raise InvalidValueError(f"must be from 0 to {_LONGEST_TAIL} seconds", place="tail")

    @property
    def tail_seconds(self) -> float:
        return USUAL_TAIL * (self.timing == "exact") if self.tail is None else self.tail
