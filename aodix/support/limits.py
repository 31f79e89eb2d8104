"""Bounds on the work that one input may cause."""

from typing import NamedTuple

from aodix.errors import LimitError
from aodix.support.messages import Message, Remedy

MIB = 1 << 20
LONGEST_FADE_SECONDS = 3600  # of audio that loops


class Limits(NamedTuple):
    """Bounds on the work that one input may cause.

    Each has a command-line flag: `played_events` is `--max-played-events`.
    """

    unpacked_mib: int = 512
    played_events: int = 2_000_000
    search_steps: int = 3_000_000
    json_mib: int = 256
    json_depth: int = 32
    audio_minutes: int = 180
    plugin_seconds: int = 30

    def enforce(self, name: str, amount: float, what: str) -> None:
        """Raise a `LimitError` that says `what`, if the amount is past the limit of that name."""
        limit = getattr(self, name)
        if amount > limit:
            said, flag = f"{what}; the limit is {limit:,}", limit_flag(name)
            raise LimitError(
                Message(f"{said} (raise it with {flag})", said, remedy=Remedy.RAISE_LIMIT, value=flag)
            )


DEFAULT_LIMITS = Limits()


def limit_flag(name: str) -> str:
    """The command-line flag that sets the limit of this name."""
    return "--max-" + name.replace("_", "-")
