"""The plain words at the top of a rescued song's page."""

from collections.abc import Sequence
from typing import NamedTuple

from aodix.files.plugin_folder import file_name
from aodix.page.remarks import Remark


class Item(NamedTuple):
    """One kind of thing that came back. `links` are its files in the song's folder, with their addresses.

    A file that does not work without its neighbours has no address, since a browser would download it alone.
    """

    title: str
    purpose: str
    links: list[tuple[str, str]]


class PartSound(NamedTuple):
    """What one instrument sounds like in each DAW export, where its plugin does not load."""

    part: str
    in_ardour: str
    elsewhere: str


class NeededSample(NamedTuple):
    """A sound file that the settings of a `part` name by that `path`, and where a file of its name was `found`."""

    part: str
    path: str
    found: str = ""

    @property
    def name(self) -> str:
        return file_name(self.path)


class Overview(NamedTuple):
    """What a rescue did. `mix` is the address of audio that the page plays, and `mix_is` says what one hears in it."""

    headline: str
    came_back: list[Item]
    lost: list[Remark]
    next_steps: list[str]
    mix: str | None = None
    sounds: Sequence[PartSound] = ()
    samples: Sequence[NeededSample] = ()
    mix_is: str = ""
