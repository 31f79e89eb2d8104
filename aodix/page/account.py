"""The plain words at the top of a rescued song's page."""

from typing import NamedTuple

from aodix.page.remarks import Remark


class Item(NamedTuple):
    """`links` are names with their addresses."""

    title: str
    purpose: str
    links: list[tuple[str, str]]


class Account(NamedTuple):
    """`mix` is the address of audio that the page plays in place of its synth."""

    headline: str
    came_back: list[Item]
    lost: list[Remark]
    next_steps: list[str]
    mix: str | None = None
