"""What is known of an instrument that has been sampled. This module needs no extra."""

from dataclasses import dataclass

_CLOSE_DB, _ROUGH_DB = 4.5, 8


@dataclass(frozen=True)
class SampledInstrument:
    """One instrument's sound, sampled from its plugin.

    `sf2` and `sfz` are its two files, relative to the folder that they were written to. `player_level_db` is
    the gain at which a SoundFont player is as loud as the plugin. `difference_db` is the mean difference
    between the spectra of the part as the plugin plays it and as the samples do, and `missing` says what
    samples cannot hold.
    """

    slot: int
    label: str
    sf2: str
    sfz: str
    player_level_db: float
    difference_db: float
    missing: tuple[str, ...] = ()

    @property
    def is_close(self) -> bool:
        """Whether the samples are hard to tell from the plugin, in this song."""
        return self.difference_db <= _CLOSE_DB

    @property
    def verdict(self) -> str:
        """How near the samples came, and what they lack, in words."""
        nearness = (
            "close to" if self.is_close else "roughly like" if self.difference_db <= _ROUGH_DB else "far from"
        )
        lacking = f"; they lack {', '.join(self.missing)}" if self.missing else ""
        return f"its samples sound {nearness} the plugin ({self.difference_db:.1f} dB apart){lacking}"
