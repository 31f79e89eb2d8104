"""What is known of an instrument that has been sampled. This module needs no extra."""

from dataclasses import dataclass

FEEDS_EFFECTS = "the effects that it feeds"
_CLOSE_DB, _ROUGH_DB = 4.5, 6
_SAME_LEVEL_DB = 1


@dataclass(frozen=True)
class SampledInstrument:
    """One instrument's sound, sampled from its plugin.

    `label` is its track's name. `sf2` and `sfz` are its files, relative to the folder that they were written to.
    With several channels or programs, `more_sfz` has the files of the others. `player_level_db` is the gain at
    which a SoundFont player is as loud as the plugin.

    `difference_db` is the mean difference between the spectra of the part as the plugin plays it and as the
    SoundFont does. `other_notes_db` is the same for a few notes that the song does not have; release 1.2.0 did
    not measure that. `missing` says what the samples cannot hold.
    """

    slot: int
    label: str
    sf2: str
    sfz: str
    player_level_db: float
    difference_db: float
    missing: tuple[str, ...] = ()
    other_notes_db: float | None = None
    more_sfz: tuple[str, ...] = ()

    @property
    def sfz_files(self) -> tuple[str, ...]:
        """All its SFZ files."""
        return (self.sfz, *self.more_sfz)

    @property
    def is_close(self) -> bool:
        """Whether the samples are hard to tell from the plugin, in this song and on other notes."""
        return max(self.difference_db, self.other_notes_db or 0) <= _CLOSE_DB

    @property
    def needs_stem(self) -> bool:
        """Whether the samples are far off in this song, so that its stem should play instead."""
        return self.difference_db > _ROUGH_DB

    @property
    def serves_only_this_song(self) -> bool:
        """Whether the samples will do for this song, but are far off on notes that it does not have."""
        return (self.other_notes_db or 0) > _ROUGH_DB and not self.needs_stem

    @property
    def verdict(self) -> str:
        """How near the samples came, and what they lack, in words."""
        own, other = self.difference_db, self.other_notes_db
        lacking = f"; they lack {', '.join(self.missing)}" if self.missing else ""
        if self.serves_only_this_song:
            return (
                f"its samples serve this song ({own:.1f} dB apart), "
                f"but other notes sound far from the plugin ({other:.1f} dB){lacking}"
            )
        nearness = "close to" if self.is_close else "far from" if self.needs_stem else "roughly like"
        figures = f"{own:.1f} dB apart" + (
            "" if other is None else f" in this song, {other:.1f} dB on other notes"
        )
        return f"its samples sound {nearness} the plugin ({figures}){lacking}"

    @property
    def level_advice(self) -> str:
        """How far to turn a SoundFont player down or up to match the plugin. It is empty within 1 dB."""
        if abs(self.player_level_db) <= _SAME_LEVEL_DB:
            return ""
        change = f"{'down' if self.player_level_db < 0 else 'up'} by {abs(self.player_level_db):.0f} dB"
        return (
            f"For the .sf2 to be as loud as the plugin, turn its player {change}. The .sfz needs no change."
        )

    @property
    def stem_advice(self) -> str:
        """How to hear its stem instead, in the DAW exports of a rescue. It is empty unless it `needs_stem`."""
        if not self.needs_stem:
            return ""
        if FEEDS_EFFECTS in self.missing:
            return (
                "Use the stems instead, since its effects' stems hold its sound: "
                'unmute all the tracks whose names end in "(audio)", and mute the instruments.'
            )
        return (
            f'Use its stem instead: mute the track "{self.label}", and unmute the one whose name '
            f'starts with {self.slot:02X} and ends in "(audio)".'
        )
