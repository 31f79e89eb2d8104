"""Bounds on the work that one input may cause."""

from typing import NamedTuple

from aodix.errors import LimitError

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
            raise LimitError(f"{what}; the limit is {limit:,} (raise it with {limit_flag(name)})")


DEFAULT_LIMITS = Limits()


def limit_flag(name: str) -> str:
    return "--max-" + name.replace("_", "-")
