"""The replayer: plays one channel tick by tick, for MIDI and for sound alike."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from aodix.ahx.model import Cell, Instrument, Module, Step
from aodix.ahx.sequence import BLANK, Row
from aodix.ahx.timbre import Timbre, Waveform

PERIODS = (
    0,
    *(3424, 3232, 3048, 2880, 2712, 2560, 2416, 2280, 2152, 2032, 1920, 1812),
    *(1712, 1616, 1524, 1440, 1356, 1280, 1208, 1140, 1076, 1016, 960, 906),
    *(856, 808, 762, 720, 678, 640, 604, 570, 538, 508, 480, 453),
    *(428, 404, 381, 360, 339, 320, 302, 285, 269, 254, 240, 226),
    *(214, 202, 190, 180, 170, 160, 151, 143, 135, 127, 120, 113),
)
FULL_VOLUME = 64
_HIGHEST_NOTE = 60
_SLIDE_UP, _SLIDE_DOWN = 1, 2
_GLIDES = (3, 5)
_SINE = [int(255 * math.sin(2 * math.pi * phase / 64)) for phase in range(64)]
_SILENCE = Instrument.model_construct(volume=0, attack_level=0, decay_level=0, release_level=0, wavelength=0)


class Frame(NamedTuple):
    """What a channel sounds during one tick."""

    volume: int
    period: int
    note: int  # the entry of PERIODS that the period starts from
    step_note: int
    fixed: bool
    noise: bool
    vibrato: int


@dataclass
class Trigger:
    """A note or instrument start, with every frame until the channel's next one."""

    tick: int
    channel: int
    instrument: int
    note: int
    wavelength: int
    frames: list[Frame] = field(default_factory=list)


class Pitch(NamedTuple):
    """A channel's period as it was last computed, and what from."""

    period: int = PERIODS[-1]
    note: int = 0
    step_note: int = 0
    fixed: bool = False
    vibrato: int = 0


def play_channel(module: Module, rows: list[Row], channel: int) -> list[Trigger]:
    voice = Voice(module, channel)
    triggers: list[Trigger] = []
    for row in rows:
        for _ in voice.play(row):
            if voice.trigger is None:
                continue
            if not triggers or triggers[-1] is not voice.trigger:
                triggers.append(voice.trigger)
            frames, frame = voice.trigger.frames, voice.frame()
            # Held notes repeat one frame, and can share it.
            frames.append(frames[-1] if frames and frames[-1] == frame else frame)
    return triggers


class _Envelope:
    """Levels are in 256ths."""

    def __init__(self, instrument: Instrument) -> None:
        self.level = 0
        self._step: int | None = None
        stages = [
            (instrument.attack_ticks, instrument.attack_level),
            (instrument.decay_ticks, instrument.decay_level),
            (instrument.sustain_ticks, None),
            (instrument.release_ticks, instrument.release_level),
        ]
        self._stages = [stage for stage in stages if stage[0]]

    def release(self, ticks: int, level: int) -> None:
        self._stages, self._step = [(max(ticks, 1), level)], None

    def advance(self) -> None:
        if not self._stages:
            return
        ticks, level = self._stages[0]
        target = self.level if level is None else level << 8
        if self._step is None:
            self._step = int((target - self.level) / ticks)
        if ticks > 1:
            self.level += self._step
            self._stages[0] = (ticks - 1, level)
        else:
            self.level, self._step = target, None
            del self._stages[0]


class Voice:
    """One channel. After each tick, `volume`, `pitch` and `timbre` say how it sounds."""

    def __init__(self, module: Module, channel: int) -> None:
        self.module = module
        self.channel = channel
        self.trigger: Trigger | None = None
        self.volume, self.pitch, self.timbre = 0, Pitch(), Timbre(has_filter=module.version > 0)
        self.number = 0
        self.channel_volume = FULL_VOLUME
        self.base = self.transpose = 0
        self.step_note, self.fixed, self.needs_tuning = 0, False, False
        self.bend = self.bend_speed = self.slide_command = self.slide_speed = 0
        self.cut_in: int | None = None
        self.cut_release_ticks = 0
        self._load(_SILENCE)

    def _load(self, instrument: Instrument) -> None:
        self.instrument = instrument
        self.envelope = _Envelope(instrument)
        self.timbre.load(instrument)
        self.note_volume, self.playlist_volume = min(instrument.volume, FULL_VOLUME), FULL_VOLUME
        self.offset = self.slide_target = 0
        self.hard_cut, self.release_on_cut = instrument.hard_cut, instrument.release_on_cut
        self.vibrato_delay, self.vibrato_depth = instrument.vibrato_delay, instrument.vibrato_depth
        self.vibrato = self.vibrato_phase = 0
        self.next_step, self.step_wait, self.playlist_speed = 0, 0, instrument.playlist_speed

    def play(self, row: Row) -> Iterator["Voice"]:
        """Yields itself after each tick of the row."""
        cell, speed = row.cells[self.channel], row.speeds[self.channel]
        self.transpose = self.module.positions[row.position].transposes[self.channel]
        is_delayed = cell.command == 0xE and cell.data >> 4 == 0xD and cell.data & 15 < speed
        delay = cell.data & 15 if is_delayed else 0
        for channel, each in enumerate(row.cells):
            if channel == self.channel and not delay:
                self._run_cell(cell, row.tick, speed)
            if each.command == 0xC and 0x50 <= each.data <= 0x90:
                self.channel_volume = each.data - 0x50
        volume_slide = (cell.data >> 4) - (cell.data & 15) if cell.command in (5, 0xA) else 0
        for tick in range(row.ticks):
            if self.hard_cut or self.cut_in is not None:
                self._cut(0 if row.stops else row.ticks, row.instruments_follow[self.channel])
            if delay and tick == delay:
                self._run_cell(cell, row.tick + tick, speed)
            self.envelope.advance()
            if volume_slide:
                self._change_volume(volume_slide)
            if self.slide_command:
                self._slide()
            if self.vibrato_depth:
                self._vibrate()
            self._run_playlist()
            self.timbre.advance()
            if self.needs_tuning:
                self._tune()
            volume = (self.envelope.level >> 8) * self.note_volume >> 6
            self.volume = min((volume * self.playlist_volume >> 6) * self.channel_volume >> 6, FULL_VOLUME)
            yield self

    def frame(self) -> Frame:
        period, note, step_note, fixed, vibrato = self.pitch
        return Frame(
            self.volume, period, note, step_note, fixed, self.timbre.waveform == Waveform.NOISE, vibrato
        )

    def _run_cell(self, cell: Cell, tick: int, speed: int) -> None:
        self.slide_command = cell.command if cell.command in (_SLIDE_UP, _SLIDE_DOWN, *_GLIDES) else 0
        if cell is BLANK:
            return
        if cell.instrument:
            self.number = cell.instrument
            instruments = self.module.instruments
            self._load(instruments[self.number - 1] if self.number <= len(instruments) else _SILENCE)
        glides = cell.command in _GLIDES
        if cell.note and glides and (target := _period(cell.note) - _period(self.base)) != self.offset:
            self.slide_target = target
        elif cell.note:
            self.base, self.needs_tuning = cell.note, True
            self.slide_command = 0 if glides else self.slide_command
        if cell.instrument or (cell.note and not glides and self.number):
            note = self.base + self.transpose
            self.trigger = Trigger(tick, self.channel, self.number, note, self.instrument.wavelength)
        if cell.command in (_SLIDE_UP, _SLIDE_DOWN) or (cell.command == 3 and cell.data):
            self.slide_speed = cell.data
        elif cell.command == 0xC and not 0x50 <= cell.data <= 0x90:
            self._set_volume(cell.data)
        elif cell.command == 0xE:
            self._run_extended(cell.data >> 4, cell.data & 15, speed)
        else:
            self.timbre.run_command(cell.command, cell.data)

    def _run_extended(self, command: int, amount: int, speed: int) -> None:
        if command in (1, 2):
            self.offset += amount if command == 2 else -amount
            self.needs_tuning = True
        elif command == 4:
            self.vibrato_depth = amount
        elif command in (0xA, 0xB):
            self._change_volume(amount if command == 0xA else -amount)
        elif command == 0xC and amount < speed:
            self.cut_in, self.release_on_cut = amount, False

    def _set_volume(self, data: int) -> None:
        if data <= 0x40:
            self.note_volume = data
        elif 0x50 <= data <= 0x90:
            self.playlist_volume = data - 0x50
        elif 0xA0 <= data <= 0xE0:
            self.channel_volume = data - 0xA0

    def _change_volume(self, amount: int) -> None:
        self.note_volume = min(max(self.note_volume + amount, 0), FULL_VOLUME)

    def _cut(self, speed: int, instrument_follows: bool) -> None:
        if self.hard_cut and instrument_follows:
            if self.cut_in is None:
                self.cut_in = max(speed - self.hard_cut, 0)
                self.cut_release_ticks = speed - self.cut_in
            self.hard_cut = 0
        if self.cut_in:
            self.cut_in -= 1
        elif self.cut_in == 0:
            self.cut_in = None
            if self.release_on_cut:
                self.envelope.release(self.cut_release_ticks, self.instrument.release_level)
            else:
                self.note_volume = 0

    def _slide(self) -> None:
        if self.slide_command in _GLIDES:
            change = min(max(self.slide_target - self.offset, -self.slide_speed), self.slide_speed)
        else:
            change = self.slide_speed if self.slide_command == _SLIDE_DOWN else -self.slide_speed
        if change:
            self.offset += change
            self.needs_tuning = True

    def _vibrate(self) -> None:
        if self.vibrato_delay:
            self.vibrato_delay -= 1
        else:
            self.vibrato = _SINE[self.vibrato_phase] * self.vibrato_depth >> 7
            self.vibrato_phase = (self.vibrato_phase + self.instrument.vibrato_speed) % 64
            self.needs_tuning = True

    def _run_playlist(self) -> None:
        playlist = self.instrument.playlist
        if self.next_step < len(playlist):
            self.step_wait -= 1
            if not 0 < self.step_wait < 127:
                self._run_step(playlist[self.next_step])
        elif self.step_wait:
            self.step_wait -= 1
        else:
            self.bend_speed = 0
        if self.bend_speed:
            self.bend += self.bend_speed
            self.needs_tuning = True

    def _run_step(self, step: Step) -> None:
        self.next_step += 1
        self.step_wait, self.bend_speed = self.playlist_speed, 0
        if step.waveform:
            self.timbre.select(step.waveform)
            self.bend = 0
        for effect, data in ((step.effect_a, step.data_a), (step.effect_b, step.data_b)):
            if effect in (1, 2):
                self.bend_speed = data if effect == 2 else -data
            elif effect == 5:
                self.next_step = data
            elif effect == 6:
                self._set_volume(data)
            elif effect == 7:
                self.playlist_speed = self.step_wait = data
            else:
                self.timbre.run_effect(effect, data)
        if step.note:
            self.step_note, self.fixed, self.needs_tuning = step.note, step.fixed, True

    def _tune(self) -> None:
        """Only a note, a slide or vibrato leads here; other changes of pitch go unheard until then."""
        note = self.step_note if self.fixed else self.step_note + self.base + self.transpose - 1
        note = min(max(note, 0), _HIGHEST_NOTE)
        period = PERIODS[note] + (0 if self.fixed else self.offset) + self.bend + self.vibrato
        period = min(max(period, PERIODS[-1]), PERIODS[1])
        self.pitch, self.needs_tuning = Pitch(period, note, self.step_note, self.fixed, self.vibrato), False


def _period(note: int) -> int:
    return PERIODS[min(note, _HIGHEST_NOTE)]
