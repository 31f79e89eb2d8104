"""General MIDI sounds for lost instruments, from a SoundFont."""

import operator
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from aodix.audio.options import StandInOptions
from aodix.audio.players import InProcessPlayer, Played, Samples, SlotInput
from aodix.audio.schedule import Schedule, Span, spans
from aodix.audio.synthesizer import Synthesizer
from aodix.model.project import Project
from aodix.sounds.gm.arrange import is_program_choice, without_overlaps
from aodix.sounds.gm.choosing import SoundChooser
from aodix.sounds.gm.sounds import Choice
from aodix.sounds.song_graph import SongGraph
from aodix.sounds.soundfont.general_midi import open_soundfont, volume_make_up, what_plays, zones_of
from aodix.sounds.soundfont.reader import SoundFont
from aodix.support import extras, midi
from aodix.support.limits import Limits
from aodix.support.report import Report
from aodix.timeline import PlayedMessage, PlayedNote, Timeline, pair_messages

_PEDAL_DOWN, _CENTRE = 64, 64


class _StandInVoice(NamedTuple):
    """One channel of a stand-in. `pans` are its places from 0 to 127, each from one of the `pan_times` on."""

    synth: Synthesizer
    pan_times: list[int]
    pans: list[int]

    def audio(self, start: int, end: int) -> Samples | None:
        audio = self.synth.audio(start, end)
        first, last = (bisect_right(self.pan_times, time) - 1 for time in (start, end))
        if audio is None or set(self.pans[first : last + 1]) == {_CENTRE}:
            return audio
        angles = np.interp(
            self.pans[first : last + 1], (0, _CENTRE, midi.HIGHEST_VALUE), (0, np.pi / 4, np.pi / 2)
        )
        gains: Samples = (np.sqrt(2) * np.array([np.cos(angles), np.sin(angles)])).astype(np.float32)
        gains = gains.repeat(np.diff([start, *self.pan_times[first + 1 : last + 1], end]), axis=1)
        gains *= audio
        return gains


class StandIn(InProcessPlayer):
    """Plays a slot's notes with General MIDI sounds, which `sounds` names.

    Left and right go to `pins`. It can take over in the middle of a song.
    """

    def __init__(
        self, voices: Sequence[_StandInVoice], gain: float, pins: Sequence[int], sounds: str
    ) -> None:
        self.voices, self.gain, self.pins, self.sounds = voices, np.float32(gain), pins, sounds

    def finish(self, span: Span, given: SlotInput) -> Played:
        """The audio of a span. It ignores `given`, since it has had all its notes beforehand."""
        heard = [audio for voice in self.voices if (audio := voice.audio(span.start, span.end)) is not None]
        if not heard:
            return Played({})
        mixed = reduce(operator.add, heard) * self.gain
        sides = (mixed[0], mixed[-1]) if len(self.pins) > 1 else (mixed.mean(axis=0),)
        return Played(dict(zip(self.pins, sides, strict=True)))


class StandIns:
    """Makes the stand-ins of one render."""

    def __init__(
        self,
        project: Project,
        timeline: Timeline,
        graph: SongGraph,
        schedule: Schedule,
        options: StandInOptions,
        limits: Limits,
    ) -> None:
        self.graph, self.schedule, self.options, self.limits = graph, schedule, options, limits
        self.chooser = SoundChooser(project, timeline, options.instrument or {})

    def player(self, slot: int, report: Report) -> StandIn | None:
        """The stand-in for a slot, or None if it has nothing to play or there can be none.

        It also plays the notes of what feeds the slot by MIDI wires, as they were written.
        """
        sources = self.graph.note_sources(slot)
        if not (self.graph.plays_notes(slot) and (choices := self.chooser.for_slot(slot, sources))):
            return None
        if not extras.has("midirenderer"):
            report.warn(
                "there are no stand-ins, since their synthesizer, midirenderer, is not made for this computer"
            )
            return None
        if self._font is None:
            report.warn(extras.missing("render", "without --soundfont, a stand-in").cause)
            return None
        if not (sounds := what_plays(self._font, self.chooser, self.graph, slot, report)):
            return None
        sent = sorted(
            (each for source in sources for each in self._messages[source]), key=lambda each: each.time
        )
        end = self.schedule.frames
        paired = pair_messages((each._replace(instance=slot) for each in sent), end)
        notes = [note for note in paired.notes + paired.unended if note.channel in choices]
        notes = without_overlaps(_under_pedal(notes, paired.other_messages, end), Report())
        messages = [each for each in paired.other_messages if not is_program_choice(each.data)]
        voices = [
            _voice(self._font, self.schedule.rate, channel, choice, notes, messages)
            for channel, choice in choices.items()
        ]
        self.chooser.count_flattened(slot, sources, report)
        gain, pins = volume_make_up(each.data for each in messages), self.graph.stand_in_pins(slot)
        return StandIn(list(filter(None, voices)), gain, pins, sounds)

    @cached_property
    def _font(self) -> SoundFont | None:
        return open_soundfont(self.options.soundfont, self.limits)

    @cached_property
    def _messages(self) -> defaultdict[int, list[PlayedMessage]]:
        """What each slot is sent, timed in samples."""
        messages = defaultdict(list)
        for span in spans(self.schedule):
            for slot, cues in span.midi.items():
                for cue in sorted(cues, key=span.frame_of):
                    status, *values = cue.data[: midi.size_of(cue.data[0])]
                    data = bytes([status, *(min(value, midi.HIGHEST_VALUE) for value in values)])
                    messages[slot].append(PlayedMessage(span.frame_of(cue), slot, data))
        return messages


def _voice(
    font: SoundFont,
    rate: int,
    channel: int,
    choice: Choice,
    notes: list[PlayedNote],
    messages: list[PlayedMessage],
) -> _StandInVoice | None:
    notes = [note for note in notes if note.channel == channel]
    messages = [each for each in messages if midi.channel_of(each.data) == channel]
    messages = [each for each in messages if not midi.is_controller(each.data, midi.SUSTAIN_PEDAL)]
    if not (zones := zones_of(font, choice, sorted({note.key for note in notes}))):
        return None
    pans = [(0, _CENTRE)]
    pans += [(each.time, each.data[2]) for each in messages if midi.is_controller(each.data, midi.PAN)]
    return _StandInVoice(
        Synthesizer(zones, font.name, rate, notes, messages),
        [time for time, _ in pans],
        [pan for _, pan in pans],
    )


def _under_pedal(notes: list[PlayedNote], messages: list[PlayedMessage], end: int) -> list[PlayedNote]:
    """The notes as long as they sound: one that is released under the pedal lasts until that comes up."""
    changes: defaultdict[int, list[int]] = defaultdict(list)  # down, up, down and so on, for each channel
    for message in [each for each in messages if midi.is_controller(each.data, midi.SUSTAIN_PEDAL)]:
        times = changes[midi.channel_of(message.data)]
        if (message.data[2] >= _PEDAL_DOWN) == (len(times) % 2 == 0):
            times.append(message.time)
    held = []
    for note in notes:
        times = changes[note.channel]
        if (passed := bisect_right(times, note.time + note.length - 1)) % 2:
            note = note._replace(length=(times[passed] if passed < len(times) else end) - note.time)
        held.append(note)
    return held
