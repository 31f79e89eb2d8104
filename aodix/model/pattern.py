"""Patterns with their tracks and markers. Only those that were touched are listed."""

from typing import ClassVar, Literal

from pydantic import model_validator

from aodix.model.values import Name
from aodix.support.basemodel import Byte, Flag, HexBytes, Int32, Model, rare

UNNAMED = "---"
_FIRST_LOOP_END = 768


class Track(Model):
    """One of a pattern's 256 tracks: its name, mute and solo."""

    index: Byte
    name: Name = UNNAMED
    muted: Flag = rare(False)
    solo: Flag = rare(False)
    raw: dict[Literal["name", "muted", "solo", "reserved"], HexBytes] = rare({})

    @property
    def touched(self) -> bool:
        """Whether it differs from that of a new project."""
        return self.name != UNNAMED or self.muted or self.solo or bool(self.raw)


class Marker(Model):
    """A place that calls can start from. A deleted marker is disabled and keeps its time."""

    index: Byte
    time: Int32 = 0
    enabled: Flag = True
    raw: dict[Literal["enabled"], HexBytes] = rare({})


class Pattern(Model):
    """One of the 256 patterns. Pattern 0 is the arrangement.

    Times are in ticks; a `stop` of 0 means no stop marker. Events are listed in the project.
    `blank_tracks` is for tables that another program filled with zeros: a track that is not listed is then
    called "", not "---".
    """

    index: Byte
    name: Name = UNNAMED
    loop_start: Int32 = rare(0)
    loop_end: Int32 = rare(_FIRST_LOOP_END)
    stop: Int32 = rare(0)
    cursor: Int32 = rare(0)
    zoom: Int32 = rare(3)
    pre_release: Int32 = rare(12)
    entry_mode: Int32 = rare(0)
    blank_tracks: Flag = rare(False)
    tracks: list[Track] = rare([])
    markers: list[Marker] = rare([])
    raw: dict[Literal["name", "reserved", "reserved_block"], HexBytes] = rare({})

    _always_dumped: ClassVar[tuple[str, ...]] = ("name",)  # whose default depends on the index

    @model_validator(mode="before")
    @classmethod
    def _name_as_aodix_does(cls, given: object) -> object:
        return {"name": "Arrange", **given} if isinstance(given, dict) and given.get("index") == 0 else given

    def _values_to_dump(self) -> dict[str, object]:
        touched = self._touched_tracks()
        return {"tracks": touched} if len(touched) < len(self.tracks) else {}

    def _touched_tracks(self) -> list[Track]:
        usual = self._unlisted_name
        return [each for each in self.tracks if each.name != usual or each.muted or each.solo or each.raw]

    @property
    def _unlisted_name(self) -> str:
        return "" if self.blank_tracks else UNNAMED

    @classmethod
    def untouched(cls, index: int) -> "Pattern":
        """The pattern of that number, as a new project has it."""
        return cls.model_construct(index=index, name=UNNAMED if index else "Arrange")

    @property
    def touched(self) -> bool:
        """Whether it differs from that of a new project."""
        return bool(self.raw) or self != self.untouched(self.index)

    @property
    def has_loop(self) -> bool:
        """Whether the loop points were set, and make a loop."""
        return 0 <= self.loop_start < self.loop_end and (self.loop_start, self.loop_end) != (
            0,
            _FIRST_LOOP_END,
        )

    @property
    def label(self) -> str:
        """Its number and name, as Aodix lists them: `01 Verse`."""
        return f"{self.index:02X}" if self.name in (UNNAMED, "") else f"{self.index:02X} {self.name}"

    @property
    def title(self) -> str:
        """Its name, or `Pattern 01` if it has none."""
        return f"Pattern {self.index:02X}" if self.name in (UNNAMED, "") else self.name

    def track(self, index: int) -> Track:
        """The track with this number, listed from now on so that changes to it are kept."""
        track = self.find_track(index)
        if not any(listed is track for listed in self.tracks):
            self.tracks.append(track)
        return track

    def find_track(self, index: int) -> Track:
        """Like `track`, for reading only: an untouched track is not added to `tracks`."""
        listed = next((track for track in self.tracks if track.index == index), None)
        return listed or Track(index=index, name=self._unlisted_name)

    def _content(self) -> dict[str, object]:
        return super()._content() | {
            "tracks": {track.index: track for track in self._touched_tracks()},
            "markers": {marker.index: marker for marker in self.markers if marker.time or marker.enabled},
        }
