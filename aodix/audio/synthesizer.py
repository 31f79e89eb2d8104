"""Plays one part through a SoundFont, with the midirenderer library.

That library renders a whole MIDI file at once, in stereo and 16 bits, and takes as long over silence as over
notes. So it gets a part in short passages, which keeps the memory flat, and a mono sound plays two passages at
once, one on each side. A passage that clips is rendered again in two halves, which are added as floats. The
library knows only 48 kHz, so the sound is sped up by as much as our own rate will slow it down.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aodix.audio.players import Samples
from aodix.errors import FormatError
from aodix.sounds import smf
from aodix.sounds.soundfont.structs import CENTRE_GAIN, PAN_SIDES, Generator
from aodix.sounds.soundfont.writer import write_soundfont
from aodix.sounds.soundfont.zones import Zone, seconds_of
from aodix.support import midi
from aodix.timeline import PlayedMessage, PlayedNote

_LIBRARY_RATE = 48_000
_WINDOW_SECONDS = 30  # the notes that start within this make one passage
_RELEASE_SECONDS = (0.1, 3.0)  # at least and at most
# A note that is held past the longest passage is struck again unheard, and then faded over to.
_LONGEST_SECONDS, _LEAD_IN_SECONDS, _CROSSFADE_SECONDS = 60, 4, 1
_FADED_AWAY = 0.5  # of the level of a note struck anew, as a piano's is by then
_WAV_HEADER_SIZE, _FULL_SCALE = 44, 32_768
_WIDEST_MONO_PAN = 50
_DATA_ENTRY, _NRPN, _RPN = (6, 38), (98, 99), (100, 101)
_PARAMETER_CONTROLLERS = (*_DATA_ENTRY, *_RPN)  # their order matters, so each of them is sent again
_CROSSING_OVER = (midi.PAN, midi.FINE_PAN, midi.REVERB, midi.CHORUS)  # from one side to the other

_Pcm = NDArray[np.int16]  # with a row for each side, or one row
_by_time = attrgetter("time")


class _Passage(NamedTuple):
    """Notes to render from `start` to `end`, which comes before `silent_from` if they are held that long.

    With `level_before`, they carry on a passage that faded out at that level.
    """

    start: int
    end: int
    silent_from: int
    notes: list[PlayedNote]
    level_before: float | None


class _Piece(NamedTuple):
    start: int
    pcm: _Pcm


class Synthesizer:
    """The notes and controllers of one channel, played dry and in the centre. Times are samples at `rate`."""

    def __init__(
        self,
        zones: Sequence[Zone],
        font_name: str | None,
        rate: int,
        notes: Sequence[PlayedNote],
        messages: Sequence[PlayedMessage],
    ) -> None:
        self._rate, self._lead_in, self._crossfade = rate, _LEAD_IN_SECONDS * rate, _CROSSFADE_SECONDS * rate
        release = max(seconds_of(zone.value(Generator.RELEASE)) for zone in zones)
        self._release = round(rate * min(max(release, _RELEASE_SECONDS[0]), _RELEASE_SECONDS[1]))
        zones = [zone.sped_up(_LIBRARY_RATE / rate) for zone in zones]
        self._is_mono = all(abs(zone.value(Generator.PAN)) < _WIDEST_MONO_PAN for zone in zones)
        dry: dict[int, int] = {Generator.REVERB: 0, Generator.CHORUS: 0}
        settings = [dry | {Generator.PAN: side} for side in PAN_SIDES] if self._is_mono else [dry]
        sounds = {
            n: [z._replace(generators=z.generators | each) for z in zones] for n, each in enumerate(settings)
        }
        self._font = write_soundfont("Stand-in", sounds)
        self._font_name = font_name
        self._at_once = len(sounds)
        heeded = (each for each in messages if not midi.is_controller(each.data, *_CROSSING_OVER))
        self._messages = list(_without_nrpns(sorted(heeded, key=_by_time)))
        self._waiting = list(self._passages(sorted(notes, key=_by_time)))
        self._pieces: list[_Piece] = []

    def audio(self, start: int, end: int) -> Samples | None:
        """The audio between two samples: a row for each side, or one for both. None for silence.

        Each call must start after the one before.
        """
        while self._waiting and self._waiting[0].start < end:
            due, self._waiting = self._waiting[: self._at_once], self._waiting[self._at_once :]
            due = [passage for passage in due if passage.silent_from > start]
            for passage, layers in zip(due, self._unclipped(due), strict=True):
                self._add_pieces(passage, layers)
        self._pieces = [piece for piece in self._pieces if piece.start + piece.pcm.shape[1] > start]
        if not (sounding := [piece for piece in self._pieces if piece.start < end]):
            return None
        mixed = np.zeros((len(sounding[0].pcm), end - start), np.float32)
        for piece in sounding:
            pcm = piece.pcm[:, max(start - piece.start, 0) : end - piece.start]
            at = max(piece.start - start, 0)
            mixed[:, at : at + pcm.shape[1]] += pcm
        mixed *= (CENTRE_GAIN if self._is_mono else 1) / _FULL_SCALE
        return mixed

    def _add_pieces(self, passage: _Passage, layers: list[_Pcm]) -> None:
        start = passage.start
        carries_on = passage.level_before is not None
        is_cut = passage.end < passage.silent_from
        if passage.level_before is not None:
            layers, start = [layer[:, self._lead_in :] for layer in layers], start + self._lead_in
            if passage.level_before < _FADED_AWAY * _level(layers, slice(self._crossfade)):
                return
        fading_from = passage.end - self._crossfade
        held = [note for note in passage.notes if note.time + note.length > fading_from]
        if is_cut and held and (level := _level(layers, slice(-self._crossfade, None))):
            self._waiting.append(self._passage(fading_from - self._lead_in, held, level))
            self._waiting.sort(key=attrgetter("start"))
        self._pieces += [
            _Piece(start, _faded(layer, self._crossfade, fade_in=carries_on, fade_out=is_cut))
            for layer in layers
        ]

    def _unclipped(self, passages: Sequence[_Passage]) -> list[list[_Pcm]]:
        """For each passage, layers that add up to its audio."""
        return list(map(self._without_clipping, passages, self._rendered(passages)))

    def _without_clipping(self, passage: _Passage, pcm: _Pcm) -> list[_Pcm]:
        if len(passage.notes) == 1 or max(int(pcm.max()), -int(pcm.min())) < _FULL_SCALE - 1:
            return [pcm]
        halves = [passage._replace(notes=passage.notes[first::2]) for first in (0, 1)]
        return [layer for half in halves for layer in self._unclipped([half])[0]]

    def _rendered(self, passages: Sequence[_Passage]) -> list[_Pcm]:
        import midirenderer

        if not passages:
            return []
        track, lengths = smf.TrackEvents(), [passage.end - passage.start for passage in passages]
        for channel, passage in enumerate(passages):
            self._add_events(track, channel, passage)
        ppqn = _LIBRARY_RATE // 2  # at 120 BPM, a tick is then a sample
        midi_file = smf.single_track_file(track, ppqn, max(lengths) + 1)
        try:
            wav = midirenderer.render_wave_from(self._font, midi_file)
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # a panic in the library is no Exception
            raise FormatError(f"this SoundFont cannot be played ({error})", file=self._font_name) from None
        sides = np.frombuffer(wav, "<i2", offset=_WAV_HEADER_SIZE).reshape(-1, 2).T
        rows = [slice(side, side + 1) for side in (0, 1)] if self._is_mono else [slice(None)]
        return [np.array(sides[own, :length], order="C") for own, length in zip(rows, lengths, strict=False)]

    def _add_events(self, track: smf.TrackEvents, channel: int, passage: _Passage) -> None:
        start, end = passage.start, passage.end
        track.add_notes(
            note._replace(
                time=begin - start, length=min(note.time + note.length, end) - begin, channel=channel
            )
            for note in passage.notes
            for begin in [max(note.time, start)]
        )
        first, last = (bisect_right(self._messages, time, key=_by_time) for time in (start, end))
        setup = [bytes((midi.PROGRAM_CHANGE, channel)), *midi.controller_events(0, (midi.REVERB, 0))]
        for data in (*setup, *_still_in_force(self._messages[:first])):
            track.add_heading(midi.on_channel(data, channel))
        for message in self._messages[first:last]:
            track.add(message.time - start, midi.on_channel(message.data, channel))

    def _passages(self, notes: Sequence[PlayedNote]) -> Iterator[_Passage]:
        """Groups the notes into passages. A rest ends one early."""
        taken: list[PlayedNote] = []
        rest_from = 0.0
        for note in notes:
            if taken and note.time >= min(taken[0].time + _WINDOW_SECONDS * self._rate, rest_from):
                yield self._passage(taken[0].time, taken)
                taken = []
            taken.append(note)
            rest_from = max(rest_from, note.time + note.length + _RELEASE_SECONDS[1] * self._rate)
        if taken:
            yield self._passage(taken[0].time, taken)

    def _passage(self, start: int, notes: list[PlayedNote], level_before: float | None = None) -> _Passage:
        silent_from = max(note.time + note.length for note in notes) + self._release
        return _Passage(
            start, min(silent_from, start + _LONGEST_SECONDS * self._rate), silent_from, notes, level_before
        )


def _without_nrpns(messages: Sequence[PlayedMessage]) -> Iterator[PlayedMessage]:
    """The messages without NRPNs, whose data the library would take for the last RPN's, such as the bend range."""
    is_nrpn = False
    for message in messages:
        if midi.is_controller(message.data, *_NRPN, *_RPN):
            is_nrpn = message.data[1] in _NRPN
        if not (is_nrpn and midi.is_controller(message.data, *_NRPN, *_DATA_ENTRY)):
            yield message


def _still_in_force(messages: Sequence[PlayedMessage]) -> list[bytes]:
    """The last message of each kind, in order."""
    latest: dict[object, bytes] = {}
    for number, message in enumerate(messages):
        data = message.data
        kind: object = data[:1]
        if midi.kind_of(data) == midi.CONTROLLER:
            kind = number if data[1] in _PARAMETER_CONTROLLERS else data[:2]
        latest.pop(kind, None)
        latest[kind] = data
    return list(latest.values())


def _level(layers: Sequence[_Pcm], part: slice) -> float:
    return float(np.sum([layer[:, part] for layer in layers], axis=0, dtype=np.float32).std())


def _faded(pcm: _Pcm, frames: int, *, fade_in: bool, fade_out: bool) -> _Pcm:
    if fade_in or fade_out:
        rise = np.sqrt(np.linspace(0, 1, min(frames, pcm.shape[1]), dtype=np.float32))  # at equal power
        if fade_in:
            pcm[:, : len(rise)] = pcm[:, : len(rise)] * rise
        if fade_out:
            pcm[:, -len(rise) :] = pcm[:, -len(rise) :] * rise[::-1]
    return pcm
