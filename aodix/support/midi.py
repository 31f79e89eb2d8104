"""MIDI's names for its bytes, and the words that choose how MIDI is written."""

from collections.abc import Mapping
from typing import Literal, TypeAlias

NOTE_OFF, NOTE_ON, KEY_PRESSURE, CONTROLLER = 0x80, 0x90, 0xA0, 0xB0
PROGRAM_CHANGE, CHANNEL_PRESSURE, PITCH_BEND, SYSTEM = 0xC0, 0xD0, 0xE0, 0xF0
KIND_BITS, CHANNEL_BITS = 0xF0, 0x0F  # of a status byte
HIGHEST_VALUE = 127  # of a key, a velocity or a controller

VOLUME, PAN, EXPRESSION, FINE_PAN, SUSTAIN_PEDAL = 7, 10, 11, 42, 64
REVERB, CHORUS, ALL_SOUND_OFF = 91, 93, 120

DRUM_CHANNEL = 9
Lane = tuple[int, int]  # a slot, and one of its channels
MELODIC_CHANNELS = [channel for channel in range(16) if channel != DRUM_CHANNEL]

TrackMode = Literal["instance", "track"]
ChannelMode = Literal["auto", "keep", "spread"]
AutomationMode = Literal["mapped", "nrpn", "none"]
InstrumentMode = Literal["keep", "gm"]
SlotMode = Literal["track", "channel"]
# For slots or instance names, a General MIDI sound by name or by its number from 1 to 128.
SoundChoices: TypeAlias = Mapping[int | str, int | str] | Mapping[int, int | str] | Mapping[str, int | str]


def kind_of(data: bytes) -> int:
    """A message's status without its channel, such as `NOTE_ON`."""
    return data[0] & KIND_BITS


def channel_of(data: bytes) -> int:
    """A message's channel, from 0 to 15."""
    return data[0] & CHANNEL_BITS


def on_channel(data: bytes, channel: int) -> bytes:
    """The same message on another channel."""
    return bytes([kind_of(data) | channel]) + data[1:]


def size_of(status: int) -> int:
    """The number of bytes in a channel message, counting its status."""
    return 2 if PROGRAM_CHANGE <= status < PITCH_BEND else 3


def is_note_on(data: bytes) -> bool:
    """Whether a message starts a note. A note-on of velocity 0 does not: it is a note-off."""
    return kind_of(data) == NOTE_ON and data[2] > 0


def is_controller(data: bytes, *numbers: int) -> bool:
    """Whether it sets one of those controllers."""
    return kind_of(data) == CONTROLLER and data[1] in numbers


def controller_events(channel: int, *pairs: tuple[int, int]) -> list[bytes]:
    """A message for each pair of a controller and its value."""
    return [bytes((CONTROLLER | channel, controller, value)) for controller, value in pairs]
