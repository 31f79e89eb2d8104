"""The sampled sound of one part: recordings on keys and velocities, and how they answer the player."""

from typing import NamedTuple

from aodix.audio.players import Samples
from aodix.support.midi import EXPRESSION, VOLUME

FULL = 127  # the highest key, velocity and controller value
NEVER_RELEASED = 99  # a release of so many seconds means that the plugin ignores the note-off


class Response(NamedTuple):
    """How a plugin answers. A curve is the power p for which the gain is (value / 127) ** p."""

    velocity_curve: float = 0
    volume_curve: float = 0
    expression_curve: float = 0
    release_seconds: float = 0.1  # to fade by 96 dB
    bend_semitones: int = 0
    is_pitched: bool = True
    has_layers: bool = False  # whether velocity changes more than the level
    is_stereo: bool = False
    has_one_voice: bool = False
    glides: bool = False
    gap_seconds: float = 0  # the longest silence between its echoes
    settles_after: float = 0  # the seconds for which a held note goes on changing

    @property
    def volumes(self) -> list[int]:
        """The controllers, of volume and expression, that turn the plugin down."""
        curves = {VOLUME: self.volume_curve, EXPRESSION: self.expression_curve}
        return [number for number, curve in curves.items() if curve]

    def gain(self, velocity: int) -> float:
        """The amplitude at a velocity, where full velocity gives 1."""
        return float((velocity / FULL) ** self.velocity_curve)


class Envelope(NamedTuple):
    """How the level of a note moves.

    A held note keeps its level for `hold_seconds`, and then falls by `drop_db`. A decay and a release take their
    seconds to fall by 96 dB.
    """

    release_seconds: float
    hold_seconds: float = 0
    decay_seconds: float = 0
    drop_db: float = 0


class Take(NamedTuple):
    """The audio of one sample, with a column for each side or one for both.

    With `loop_start`, it repeats from there to its end.
    """

    audio: Samples
    loop_start: int | None
    envelope: Envelope


class Region(NamedTuple):
    """A take of `key`, as loud as at full velocity, that plays on `keys` and `velocities`.

    Regions with the same `choke_group`, unless that is 0, end each other's notes.
    """

    key: int
    keys: range
    velocities: range
    take: Take
    choke_group: int = 0


class Multisample(NamedTuple):
    """The regions of one part, with the way that its plugin responds."""

    rate: int
    response: Response
    regions: list[Region]
