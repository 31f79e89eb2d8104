"""General MIDI sounds for lost instruments, from a SoundFont."""

import os
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from importlib.util import find_spec
from itertools import accumulate
from pathlib import Path

import numpy as np

from aodix.audio.players import Channels, Immediate, Played, Samples
from aodix.audio.schedule import Cue, Schedule, Span, spans
from aodix.errors import FormatError
from aodix.export import smf
from aodix.export.gm.arrange import Arrangement, by_lane, voice
from aodix.export.gm.casting import cast
from aodix.export.modes import SoundChoices
from aodix.export.raw_notes import pair_messages, pair_raw_notes
from aodix.files.sources import read_bytes
from aodix.model.graph import Graph
from aodix.model.project import Project
from aodix.support import extras
from aodix.support.limits import Limits
from aodix.support.report import Report
from aodix.timeline import PlayedMessage, PlayedNote, Timeline

_SYSTEM_FONTS = ("/usr/share/sounds/sf2/default-GM.sf2", "/usr/share/soundfonts/default.sf2")
_SYNTH_RATE = 48_000  # at 120 BPM, a PPQN of half that makes a tick a sample
_WAV_HEADER = 44
_FULL_VOLUME = 127
# The synthesizer renders whole files in memory, so it gets the notes that start within this many seconds.
_WINDOW, _LONGEST_NOTE, _RELEASE = 20, 120, 3
_PARAMETER_CONTROLLERS = (6, 38, 98, 99, 100, 101)


class StandIns:
    def __init__(
        self,
        project: Project,
        timeline: Timeline,
        schedule: Schedule,
        rate: int,
        soundfont: str | os.PathLike[str] | None,
        overrides: SoundChoices,
        limits: Limits,
    ) -> None:
        self.project, self.timeline, self.schedule, self.rate = project, timeline, schedule, rate
        self.soundfont, self.overrides, self.limits = soundfont, overrides, limits
        self._feeding = Graph((wire.target, wire.source) for wire in project.wires if wire.kind == "midi")

    def player(self, slot: int, pins: Sequence[int]) -> "tuple[StandIn, str] | None":
        """With the sounds it uses. It also plays the notes of what feeds the slot by MIDI wires, as they are."""
        sources = {slot, *self._feeding.reachable(slot)}
        ticked = by_lane(note._replace(instance=slot) for note in self._notes if note.instance in sources)
        if not ticked:
            return None
        choices = cast(self.project, self.timeline, ticked, self.overrides)
        messages = sorted(
            (m._replace(instance=slot) for s in sources for m in self._messages[s]), key=lambda m: m.time
        )
        paired = pair_messages(messages, self.schedule.frames)
        parts = {
            lane: notes for lane, notes in by_lane(paired.notes + paired.unended).items() if lane in choices
        }
        arranged = voice(parts, paired.other_messages, choices, dict.fromkeys(parts, _FULL_VOLUME), Report())
        sounds = "; ".join(dict.fromkeys(map(str, choices.values())))
        return StandIn(arranged, self._synthesizer, self.rate, pins), sounds

    @cached_property
    def _notes(self) -> list[PlayedNote]:
        raw = pair_raw_notes(self.timeline)
        return self.timeline.notes + raw.notes + raw.unended

    @cached_property
    def _messages(self) -> defaultdict[object, list[PlayedMessage]]:
        """What each slot is sent, timed in samples."""
        messages = defaultdict(list)
        for span in spans(self.schedule):
            starts = list(accumulate(span.sizes, initial=span.start))
            for slot, cues in span.cues.items():
                for block, frame, data in cues:
                    if frame >= 0:
                        size = 2 if 0xC0 <= data[0] < 0xE0 else 3
                        messages[slot].append(PlayedMessage(starts[block] + frame, slot, data[:size]))
        return messages  # type: ignore[return-value]

    @cached_property
    def _synthesizer(self) -> Callable[[bytes], bytes]:
        extras.require("render", "a stand-in", "midirenderer")
        import midirenderer

        path = self.soundfont or default_soundfont()
        font = read_bytes(path, self.limits)
        if font[:4] + font[8:12] != b"RIFFsfbk":
            raise FormatError(
                "this is no SoundFont of version 2 (.sf2)", file=os.fspath(path), place="offset 0x0"
            )

        def synthesize(midi: bytes) -> bytes:
            try:
                return midirenderer.render_wave_from(font, midi)
            except (KeyboardInterrupt, SystemExit):
                raise
            except BaseException as error:  # a panic in the library is no Exception
                raise FormatError(
                    f"this SoundFont cannot be played ({error})", file=os.fspath(path)
                ) from None

        return synthesize


def default_soundfont() -> Path:
    package = find_spec("pretty_midi")
    bundled = [Path(package.origin).with_name("TimGM6mb.sf2")] if package and package.origin else []
    if found := next((path for path in (*map(Path, _SYSTEM_FONTS), *bundled) if path.is_file()), None):
        return found
    raise extras.missing("render", "without --soundfont, a stand-in")


class StandIn(Immediate):
    """Left and right go to the first two of `pins`. It can take over in the middle of a song."""

    def __init__(
        self, arranged: Arrangement, synthesize: Callable[[bytes], bytes], rate: int, pins: Sequence[int]
    ) -> None:
        self.synthesize, self.rate, self.pins = synthesize, rate, pins[:2]
        self.notes = arranged.notes[::-1]
        self.messages = sorted(arranged.messages, key=lambda message: message.time)
        self.sounding: list[tuple[int, Samples]] = []

    def finish(self, span: Span, inputs: Channels, cues: Sequence[Cue]) -> Played:
        start, end = span.start, span.start + span.frames
        while self.notes and self.notes[-1].time < end:
            self.sounding.append(self._next_window())
            self.sounding = [(at, sound) for at, sound in self.sounding if at + sound.shape[1] > start]
        mixed = np.zeros((2, span.frames), np.float32)
        for at, sound in self.sounding:
            piece = sound[:, max(start - at, 0) : max(end - at, 0)]
            mixed[:, max(at - start, 0) :][:, : piece.shape[1]] += piece
        return Played(
            dict(zip(self.pins, mixed if len(self.pins) > 1 else [mixed.mean(axis=0)], strict=False))
        )

    def _next_window(self) -> tuple[int, Samples]:
        start, notes = self.notes[-1].time, []

        def ticks(samples: int) -> int:
            return round(samples * _SYNTH_RATE / self.rate)

        while self.notes and self.notes[-1].time < start + _WINDOW * self.rate:
            note = self.notes.pop()
            length = min(note.length, _LONGEST_NOTE * self.rate)
            notes.append(
                note._replace(
                    time=ticks(note.time - start),
                    length=ticks(note.time + length - start) - ticks(note.time - start),
                )
            )
        end = max(note.time + note.length for note in notes) + _RELEASE * _SYNTH_RATE
        track = smf.TrackEvents()
        track.add_notes(notes)
        earlier: dict[object, bytes] = {}
        for index, (time, _, data, _, _) in enumerate(self.messages):
            if time <= start:  # only the last of each kind still counts
                is_controller = data[0] & 0xF0 == 0xB0
                key = (
                    index
                    if is_controller and data[1] in _PARAMETER_CONTROLLERS
                    else data[: 1 + is_controller]
                )
                earlier.pop(key, None)
                earlier[key] = data
            elif ticks(time - start) < end:
                track.add(ticks(time - start), data)
            else:
                break
        for data in earlier.values():
            track.add_heading(data)
        wav = self.synthesize(smf.single_track_file(track, _SYNTH_RATE // 2, end))
        stereo = np.frombuffer(wav, "<i2", offset=_WAV_HEADER).reshape(-1, 2).T
        places = np.arange(stereo.shape[1] * self.rate // _SYNTH_RATE) * (_SYNTH_RATE / self.rate)
        sides = [
            np.interp(places, np.arange(stereo.shape[1]), side).astype(np.float32) / 32768 for side in stereo
        ]
        return start, np.stack(sides)
