"""One pass of a module as a timeline, in which an instrument takes the place of an instance."""

import math
from collections.abc import Iterator, Mapping

from aodix.ahx.meter import PPQN, Meter
from aodix.ahx.model import Module
from aodix.ahx.notes import SNARE, HeardNote, audible_part, drum_keys, hear
from aodix.ahx.sequence import Row, held, rows_played, warn_of_subsongs
from aodix.ahx.structs import CHANNELS
from aodix.ahx.voice import Trigger, play_channel
from aodix.support.collector import collector_paused
from aodix.support.limits import Limits
from aodix.support.midi import DRUM_CHANNEL, EXPRESSION, PITCH_BEND, controller_events
from aodix.timeline import PlayedMarker, PlayedMessage, PlayedNote, Timeline

_PAN = 10
_PANS = (0, 127, 127, 0)
_BEND_RANGES = (2, 12, 24)  # General MIDI players need not go further
_BEND_CENTRE = 0x2000
_LONGEST_LAST_NOTE = 2  # seconds


def instrument_names(module: Module) -> dict[int, str]:
    """The name of each instrument by its number. A nameless one is called `Instrument N`."""
    names = enumerate((module.readable(each.name).strip() for each in module.instruments), 1)
    return {number: name or f"Instrument {number}" for number, name in names}


def _play(module: Module, rows: list[Row]) -> tuple[list[Row], list[list[Trigger]]]:
    """The rows, and each channel's triggers. A row that stops the song lasts until its own notes have been heard."""
    *earlier, last = rows
    if not last.stops:
        return rows, [play_channel(module, rows, channel) for channel in range(CHANNELS)]
    ringing = held(last, round(_LONGEST_LAST_NOTE * module.ticks_per_second))
    triggers = [play_channel(module, [*rows, ringing], channel) for channel in range(CHANNELS)]
    finals = [listed[-1] for listed in triggers if listed]
    ticks = max([1, *(len(audible_part(each)) for each in finals if each.tick == last.tick)])
    for each in finals:
        del each.frames[last.tick + ticks - each.tick :]
    return [*earlier, last._replace(ticks=ticks)], triggers


class Score:
    """One pass of a subsong as a `timeline`, with its `meter`.

    `setup` holds the messages that each instrument's channels need first; a note's `track` is its channel. `kit`
    overrules what is heard as a drum: a key, 0 for whichever drum fits, or None for no drum.
    """

    @collector_paused()
    def __init__(
        self,
        module: Module,
        subsong: int,
        arpeggios: bool,
        drums: bool,
        limits: Limits,
        fastest_bpm: float = math.inf,
        kit: Mapping[int, int | None] | None = None,
    ) -> None:
        rows, triggers = _play(module, rows_played(module, subsong, limits))
        self.meter = meter = Meter(rows, module.ticks_per_second, fastest_bpm)
        self.timeline = timeline = Timeline(
            module.readable(module.title), "", PPQN, meter.signatures()[0][1], meter.tempos
        )
        timeline.end = meter.end
        timeline.instance_names = instrument_names(module)
        warn_of_subsongs(module, subsong, timeline.report)
        timeline.markers = [PlayedMarker(run.start, f"Position {run.position}") for run in meter.runs]
        self.setup: list[PlayedMessage] = []

        keys = (
            drum_keys([each for listed in triggers for each in listed], module.ticks_per_second)
            if drums
            else {}
        )
        for number, key in (kit or {}).items():
            heard_as = keys.pop(number, SNARE)
            keys |= {} if key is None else {number: key or heard_as}
        for listed in triggers:
            heard = [
                list(hear(each, arpeggios=arpeggios, drum_key=keys.get(each.instrument))) for each in listed
            ]
            timeline.report.leave_out("silent triggers", sum(not notes for notes in heard))
            if not arpeggios:
                steps = ({f.step_note for f in each.frames if f.volume and not f.fixed} for each in listed)
                timeline.report.leave_out("arpeggios", sum(len(notes) > 1 for notes in steps))
            self._add_channel([note for notes in heard for note in notes])
        timeline.report.leave_out("instrument sounds", len({note.instance for note in timeline.notes}))
        timeline.notes.sort(key=lambda note: note.time)
        timeline.messages.sort(key=lambda message: message.time)

    def _add_channel(self, notes: list[HeardNote]) -> None:
        timeline, time = self.timeline, self.meter.time
        widest = max((abs(bend) for note in notes for bend in note.bends), default=0)
        bend_range = (
            next((size for size in _BEND_RANGES if widest <= size), _BEND_RANGES[-1]) if widest else 0
        )
        timeline.report.leave_out(
            "slides past two octaves", sum(max(map(abs, n.bends), default=0) > 24 for n in notes)
        )
        for index, note in enumerate(notes):
            start, end = time(note.tick), time(note.tick + len(note.volumes))
            following = notes[index + 1 : index + 2]
            # Tracks merge in no fixed order, so on a shared tick this off could end the next note.
            if any(
                n.key == note.key and n.instrument != note.instrument and time(n.tick) == end
                for n in following
            ):
                end -= 1
            channel = DRUM_CHANNEL if note.is_drum else note.channel
            timeline.notes.append(
                PlayedNote(
                    start, end - start, note.instrument, channel, note.key, note.velocity, note.channel
                )
            )
            if not note.is_drum:
                timeline.messages += self._curves(note, bend_range)
        for instrument, channel in sorted(
            {(note.instrument, note.channel) for note in notes if not note.is_drum}
        ):
            pairs = [(_PAN, _PANS[channel])]
            pairs += [(101, 0), (100, 0), (6, bend_range or 2), (38, 0), (101, 127), (100, 127)]
            self.setup += [
                PlayedMessage(0, instrument, data, channel) for data in controller_events(channel, *pairs)
            ]

    def _curves(self, note: HeardNote, bend_range: int) -> Iterator[PlayedMessage]:
        """A note's volume and pitch as messages. It sets its own starting values, so playing can start anywhere."""
        curves = [controller_events(note.channel, *((EXPRESSION, volume) for volume in note.volumes))]
        if bend_range:
            values = (
                min(max(round(_BEND_CENTRE * (1 + bend / bend_range)), 0), 0x3FFF) for bend in note.bends
            )
            curves.append([bytes((PITCH_BEND | note.channel, value & 127, value >> 7)) for value in values])
        for curve in curves:
            for offset, data in enumerate(curve):
                if not offset or data != curve[offset - 1]:
                    yield PlayedMessage(
                        self.meter.time(note.tick + offset), note.instrument, data, note.channel
                    )
