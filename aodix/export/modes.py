"""The words that choose how MIDI is written. They stand apart so that options can be checked cheaply."""

from collections.abc import Mapping
from typing import Literal, TypeAlias

TrackMode = Literal["instance", "track"]
ChannelMode = Literal["auto", "keep", "spread"]
AutomationMode = Literal["mapped", "nrpn", "none"]
InstrumentMode = Literal["keep", "gm"]
SlotMode = Literal["track", "channel"]
# For slots or instance names, a General MIDI sound by name or by its number from 1 to 128.
SoundChoices: TypeAlias = Mapping[int | str, int | str] | Mapping[int, int | str] | Mapping[str, int | str]
