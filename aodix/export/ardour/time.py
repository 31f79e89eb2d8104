"""Ardour's ways to write time, and its tempo map."""

from xml.etree.ElementTree import Element

from aodix.export.markup import Value, add
from aodix.timeline import Timeline

PPQN = 1920
_SUPERCLOCKS = 282_240_000


class Clock:
    """Converts a timeline's times to Ardour's."""

    def __init__(self, timeline: Timeline) -> None:
        self.timeline = timeline

    def ticks(self, time: int) -> int:
        """The nearest of Ardour's ticks to one of the timeline's."""
        return (2 * time * PPQN + self.timeline.ppqn) // (2 * self.timeline.ppqn)

    def beats(self, time: int) -> str:
        """A time as Ardour writes a musical position."""
        return f"b{self.ticks(time)}"

    def after(self, time: int, seconds: float) -> str:
        """The position so many seconds after a `time` from which the tempo no longer changes."""
        return f"b{self.ticks(time) + round(seconds * self.timeline.tempos[-1].bpm / 60 * PPQN)}"

    @staticmethod
    def superclocks(frames: int, rate: int) -> int:
        """So many frames in Ardour's unit of audio time."""
        return frames * _SUPERCLOCKS // rate

    def add_tempo_map(self, session: Element, signature: tuple[int, int]) -> None:
        """Adds the tempos and the time signature to the session."""
        tempo_map = add(session, "TempoMap", superclocks_per_second=_SUPERCLOCKS)
        tempos = add(tempo_map, "Tempos")
        beat = 4 * PPQN // signature[1]
        superclock, before, per_quarter = 0, 0, 0
        for ticks, bpm in {self.ticks(time): bpm for time, bpm in self.timeline.tempos}.items():
            # Ardour trusts this sum, so it is rounded as Ardour would.
            superclock += (2 * per_quarter * (ticks - before) + PPQN) // (2 * PPQN)
            before, per_quarter = ticks, round(60 / bpm * _SUPERCLOCKS)
            bar, within = divmod(ticks, beat * signature[0])
            place: dict[str, Value] = {
                "sclock": superclock,
                "quarters": f"{ticks // PPQN}:{ticks % PPQN}",
                "bbt": f"{bar + 1}|{within // beat + 1}|{within % beat}",
            }
            add(tempos, "Tempo", npm=bpm, enpm=bpm, note_type=4, active=1, **place)
        meter = {"note_value": signature[1], "divisions_per_bar": signature[0]}
        add(add(tempo_map, "Meters"), "Meter", **meter, sclock=0, quarters="0:0", bbt="1|1|0")
