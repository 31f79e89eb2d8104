"""Samples one instrument of a song, and finds out how near the samples come to its plugin."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from aodix.audio.exact_timing import ExactSchedule
from aodix.audio.players import Samples, SlotInput
from aodix.audio.plugins.library import AudioSetup
from aodix.audio.plugins.player import PluginPlayer
from aodix.audio.sampling import listening, probing
from aodix.audio.sampling.formats import InstrumentFiles
from aodix.audio.sampling.mapping import record_part
from aodix.audio.sampling.multisample import FULL, Multisample, TimedNote
from aodix.audio.sampling.recorder import Recorder, Stroke
from aodix.audio.schedule import spans
from aodix.errors import PluginError
from aodix.export.gm.choosing import by_lane
from aodix.export.raw_notes import pair_raw_notes
from aodix.export.song_graph import SongGraph
from aodix.support import midi
from aodix.timeline import FULL_AUTOMATION, PlayedNote, Timeline

# The SoundFont and the WAV files each hold the samples, and together stay below 20 MB.
_BUDGET_BYTES = 9_500_000
_COMPARED_SECONDS, _TAIL_SECONDS = 60, 2
_KEYS_TRIED = 8


class SampledSound(NamedTuple):
    """The `files` of an instrument, how far they are from the plugin in dB, and what they lack."""

    files: dict[str, bytes]
    player_level_db: float
    difference_db: float
    missing: list[str]


class InstrumentSampler:
    """`drum_channels` are those whose keys must never be stretched, whatever they sound like."""

    def __init__(
        self, timeline: Timeline, graph: SongGraph, slot: int, setup: AudioSetup, drum_channels: set[int]
    ) -> None:
        self.graph, self.slot, self.setup, self.drum_channels = graph, slot, setup, drum_channels
        sources = graph.note_sources(slot)
        self.part = replace(
            timeline,
            notes=[each._replace(instance=slot) for each in timeline.notes if each.instance in sources],
            messages=[each._replace(instance=slot) for each in timeline.messages if each.instance in sources],
            automation=[each for each in timeline.automation if each.instance == slot],
        )
        raw = pair_raw_notes(self.part)
        self.notes = {
            lane[1]: notes for lane, notes in by_lane(self.part.notes + raw.notes + raw.unended).items()
        }
        self.messages = raw.other_messages
        self.first_tick = min(notes[0].time for notes in self.notes.values())

    def sample(self, player: PluginPlayer, name: str) -> SampledSound:
        recorder = Recorder(player, self.setup)
        self._set_up_as_the_song_does(recorder)
        count = sum(map(len, self.notes.values()))
        parts = {}
        for channel, notes in sorted(self.notes.items()):
            share = (len(notes) / count + 1 / len(self.notes)) / 2
            if (
                part := self._sample_channel(recorder, channel, round(share * _BUDGET_BYTES))
            ) and part.regions:
                parts[channel] = part
        if not parts:
            raise PluginError("gave only silence")
        start, stem = self._stem(recorder)
        played = np.sum(
            [part.play(self._timed(channel, start), len(stem)) for channel, part in parts.items()], axis=0
        )
        gain, difference = listening.compare(stem, played, self.setup.rate)
        instrument = InstrumentFiles(name, parts, gain if stem.any() and played.any() else 1)
        return SampledSound(instrument.files(), instrument.player_level_db, difference, self._missing(parts))

    def _set_up_as_the_song_does(self, recorder: Recorder) -> None:
        """With what precedes the first note, except for what the player of the samples does too."""
        early = [each.data for each in self.messages if each.time <= self.first_tick]
        early = [data for data in early if not _is_done_by_player(data)]
        steps = (each for each in self.part.automation if each.time <= self.first_tick)
        recorder.send(early, [(each.parameter, each.value / FULL_AUTOMATION) for each in steps])

    def _sample_channel(self, recorder: Recorder, channel: int, budget_bytes: int) -> Multisample | None:
        notes = self._timed(channel, 0)
        velocities = {note.key: note.velocity for note in notes}
        commonest = Counter(note.key for note in notes).most_common(_KEYS_TRIED)
        stroke = probing.sounding_stroke(
            recorder, [Stroke(channel, key, velocities[key]) for key, _ in commonest]
        )
        if stroke is None:
            return None
        seconds = median(note.frames for note in notes) / self.setup.rate
        response = probing.probe(
            recorder, stroke, seconds, notes[0].volume if self._volumes(channel) else None
        )
        if channel in self.drum_channels:
            response = response._replace(is_pitched=False)
        return record_part(recorder, channel, notes, response, budget_bytes)

    def _stem(self, recorder: Recorder) -> tuple[int, Samples]:
        """The plugin's own playing of the part's first minute, with the frame at which that starts."""
        first, rate = self._frame(self.first_tick), self.setup.rate
        sounds, start = [], 0
        for span in spans(ExactSchedule(self.part, rate, self.setup.block, _TAIL_SECONDS)):
            given = SlotInput.of(span, self.slot)
            if span.start > first + _COMPARED_SECONDS * rate:
                break
            if span.end > first:
                sounds.append(recorder.as_two_sides(recorder.player.play(span, given).audio, span.frames))
                continue
            start = span.end
            if given.midi or given.changes:
                recorder.player.play(span, given)
        return start, np.concatenate(sounds)

    def _timed(self, channel: int, start: int) -> list[TimedNote]:
        volumes = self._volumes(channel)
        times = [time for time, _ in volumes]

        def timed(note: PlayedNote) -> TimedNote:
            begin, set_before = self._frame(note.time), bisect_right(times, note.time)
            volume = volumes[set_before - 1][1] if set_before else FULL
            return TimedNote(
                begin - start, self._frame(note.time + note.length) - begin, note.key, note.velocity, volume
            )

        return list(map(timed, self.notes[channel]))

    def _volumes(self, channel: int) -> list[tuple[int, int]]:
        return [
            (each.time, each.data[2])
            for each in self.messages
            if each.data[:2] == bytes((midi.CONTROLLER | channel, midi.VOLUME))
        ]

    def _frame(self, tick: int) -> int:
        return round(self.part.seconds_at(tick) * self.setup.rate)

    def _missing(self, parts: Mapping[int, Multisample]) -> list[str]:
        graph, slot, first = self.graph, self.slot, self.first_tick
        later = (each.data for each in self.messages if each.time > first)
        follow_on = (pair for notes in self.notes.values() for pair in pairwise(notes))
        lacks = {
            "its automation": any(each.time > first for each in self.part.automation),
            "its controllers and program changes": not all(
                _is_done_by_player(data) or midi.is_controller(data, midi.VOLUME) for data in later
            ),
            "any glides between its notes": any(part.response.is_pitched for part in parts.values())
            and any(one.key != other.key and one.time < other.time for one, other in follow_on),
            "the separation of its extra outputs": len(graph.wired_pins(slot)) > 2,
            "the effects that it feeds": graph.feeds_effects(slot),
            "what other plugins make of its notes": len(graph.note_sources(slot)) > 1,
            "a channel that stayed silent": parts.keys() != self.notes.keys(),
        }
        return [what for what, is_missing in lacks.items() if is_missing]


def _is_done_by_player(data: bytes) -> bool:
    """Whether the player of the samples answers this message by itself, so that no recording may hold it."""
    return midi.kind_of(data) == midi.PITCH_BEND or midi.is_controller(data, midi.SUSTAIN_PEDAL)
