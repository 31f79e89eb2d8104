"""The replayer: plays one channel tick by tick, for MIDI and for audio alike."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from aodix.ahx.model import Cell, Instrument, Module
from aodix.ahx.sequence import BLANK, Row
from aodix.ahx.timbre import NOISE, Timbre, Wave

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


# What the sound chip is given in one tick: a volume, a period and a wave.
Tick = tuple[int, int, Wave]

# A playlist step: its note, whether that is fixed, its waveform, and the effects that do something, with their data.
_Step = tuple[int, bool, int, list[tuple[int, int]]]


def play_channel(module: Module, rows: list[Row], channel: int) -> list[Trigger]:
    """Plays the rows on one channel, and returns its triggers with their frames."""
    voice = Voice(module, channel)
    triggers: list[Trigger] = []
    for row in rows:
        for volume, period, _ in voice.play(row):
            if voice.trigger is None:
                continue
            if not triggers or triggers[-1] is not voice.trigger:
                triggers.append(voice.trigger)
            frames, frame = voice.trigger.frames, voice.frame(volume, period)
            # Held notes repeat one frame, and can share it.
            frames.append(frames[-1] if frames and frames[-1] == frame else frame)
    return triggers


def _ramp(start: int, level: int, ticks: int) -> list[int]:
    """An envelope's level in each tick of one stage. It moves in 256ths, and so does `start`."""
    step = int(((level << 8) - start) / ticks)
    return [*((start + step * tick) for tick in range(1, ticks)), level << 8]


def _envelope(instrument: Instrument) -> list[int]:
    """An instrument's envelope: its level in each tick, in 256ths. The last level stays."""
    levels: list[int] = []
    for ticks, level in (
        (instrument.attack_ticks, instrument.attack_level),
        (instrument.decay_ticks, instrument.decay_level),
        (instrument.sustain_ticks, None),
        (instrument.release_ticks, instrument.release_level),
    ):
        start = levels[-1] if levels else 0
        if ticks:
            levels += _ramp(start, start >> 8 if level is None else level, ticks)
    return levels


def _playlist(instrument: Instrument) -> list[_Step]:
    steps = []
    for step in instrument.playlist:
        effects = [(step.effect_a, step.data_a), (step.effect_b, step.data_b)]
        steps.append((step.note, step.fixed, step.waveform, [each for each in effects if any(each)]))
    return steps


class Voice:
    """One channel of a module, which plays its rows in turn.

    Three minutes can be 144,000 ticks, so a tick calls nothing that has no work to do.
    """

    # With this many attributes, Python would look each one up in a dictionary.
    __slots__ = (
        "_prepared", "base", "bend", "bend_speed", "channel", "channel_volume", "cut_in", "cut_release_ticks",
        "envelope", "fixed", "hard_cut", "instrument", "level", "module", "needs_tuning", "next_step",
        "note_volume", "number", "offset", "period", "playlist", "playlist_speed", "playlist_volume",
        "release_on_cut", "slide_command", "slide_speed", "slide_target", "step_note", "step_wait", "timbre",
        "transpose", "trigger", "tuned_from", "vibrato", "vibrato_delay", "vibrato_depth", "vibrato_phase",
        "vibrato_speed",
    )  # fmt: skip

    def __init__(self, module: Module, channel: int) -> None:
        self.module = module
        self.channel = channel
        self.trigger: Trigger | None = None
        self.timbre = Timbre(has_filter=module.version > 0)
        self.period, self.tuned_from = PERIODS[-1], (0, 0, False, 0)
        self.number = 0
        self.channel_volume = FULL_VOLUME
        self.base = self.transpose = 0
        self.step_note, self.fixed, self.needs_tuning = 0, False, False
        self.bend = self.bend_speed = self.slide_command = self.slide_speed = 0
        self.cut_in: int | None = None
        self.cut_release_ticks = 0
        self._prepared: dict[int, tuple[list[int], list[_Step]]] = {}
        self._load(0)

    def _load(self, number: int) -> None:
        instruments = self.module.instruments
        instrument = instruments[number - 1] if 0 < number <= len(instruments) else _SILENCE
        if number not in self._prepared:
            self._prepared[number] = _envelope(instrument), _playlist(instrument)
        levels, self.playlist = self._prepared[number]
        self.number, self.instrument = number, instrument
        self.envelope, self.level = iter(levels), 0
        self.timbre.load(instrument)
        self.note_volume, self.playlist_volume = min(instrument.volume, FULL_VOLUME), FULL_VOLUME
        self.offset = self.slide_target = 0
        self.hard_cut, self.release_on_cut = instrument.hard_cut, instrument.release_on_cut
        self.vibrato_delay, self.vibrato_depth = instrument.vibrato_delay, instrument.vibrato_depth
        self.vibrato, self.vibrato_phase, self.vibrato_speed = 0, 0, instrument.vibrato_speed
        self.next_step, self.step_wait, self.playlist_speed = 0, 0, instrument.playlist_speed

    def play(self, row: Row) -> Iterator[Tick]:
        """Plays a row, and yields what the chip is given in each of its ticks."""
        cell, speed, timbre = row.cells[self.channel], row.speeds[self.channel], self.timbre
        delay = volume_slide = 0
        if cell is not BLANK:
            command, (high, low) = cell.command, divmod(cell.data, 16)
            delay = low if command == 0xE and high == 0xD and low < speed else 0
            volume_slide = high - low if command in (5, 0xA) else 0
        if row.starts_run:
            self.transpose = self.module.positions[row.position].transposes[self.channel]
        for channel, each in enumerate(row.cells):
            if channel == self.channel and not delay:
                self._run_cell(cell, row.tick, speed)
            if each is not BLANK and each.command == 0xC and 0x50 <= each.data <= 0x90:
                self.channel_volume = each.data - 0x50
        for tick in range(row.ticks):
            if self.cut_in is not None or (self.hard_cut and row.following[self.channel].instrument):
                self._cut(row)
            if delay and tick == delay:
                self._run_cell(cell, row.tick + tick, speed)
            self.level = next(self.envelope, self.level)
            if volume_slide:
                self._change_volume(volume_slide)
            if self.slide_command:
                self._slide()
            if self.vibrato_depth:
                self._vibrate()
            if self.next_step < len(self.playlist):
                self.step_wait -= 1
                if not 0 < self.step_wait < 127:
                    self._run_step()
            elif self.step_wait:
                self.step_wait -= 1
            else:
                self.bend_speed = 0
            if self.bend_speed:
                self.bend += self.bend_speed
                self.needs_tuning = True
            if timbre.is_moving:
                timbre.advance()
            if self.needs_tuning:
                self._tune()
            volume = (self.level >> 8) * self.note_volume >> 6
            volume = (volume * self.playlist_volume >> 6) * self.channel_volume >> 6
            yield volume if volume < FULL_VOLUME else FULL_VOLUME, self.period, timbre.wave

    def frame(self, volume: int, period: int) -> Frame:
        """The tick that has just been played, with where its pitch comes from."""
        note, step_note, fixed, vibrato = self.tuned_from
        return Frame(volume, period, note, step_note, fixed, self.timbre.waveform == NOISE, vibrato)

    def _run_cell(self, cell: Cell, tick: int, speed: int) -> None:
        if cell is BLANK:
            self.slide_command = 0
            return
        self.slide_command = cell.command if cell.command in (_SLIDE_UP, _SLIDE_DOWN, *_GLIDES) else 0
        if cell.instrument:
            self._load(cell.instrument)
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
        elif cell.command:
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

    def _cut(self, row: Row) -> None:
        if self.hard_cut and row.following[self.channel].instrument:
            if self.cut_in is None:
                speed = 0 if row.stops else row.ticks
                self.cut_in = max(speed - self.hard_cut, 0)
                self.cut_release_ticks = speed - self.cut_in
            self.hard_cut = 0
        if self.cut_in:
            self.cut_in -= 1
        elif self.cut_in == 0:
            self.cut_in = None
            if self.release_on_cut:
                ticks = max(self.cut_release_ticks, 1)
                self.envelope = iter(_ramp(self.level, self.instrument.release_level, ticks))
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
            self.vibrato_phase = (self.vibrato_phase + self.vibrato_speed) % 64
            self.needs_tuning = True

    def _run_step(self) -> None:
        note, fixed, waveform, effects = self.playlist[self.next_step]
        self.next_step += 1
        self.step_wait, self.bend_speed = self.playlist_speed, 0
        if waveform:
            self.timbre.select(waveform)
            self.bend = 0
        for effect, data in effects:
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
        if note:
            self.step_note, self.fixed, self.needs_tuning = note, fixed, True

    def _tune(self) -> None:
        """Works out the period. Only a note, a slide or vibrato does this; other changes go unheard until then."""
        note = self.step_note if self.fixed else self.step_note + self.base + self.transpose - 1
        if not 0 <= note <= _HIGHEST_NOTE:
            note = min(max(note, 0), _HIGHEST_NOTE)
        period = PERIODS[note] + (0 if self.fixed else self.offset) + self.bend + self.vibrato
        if not PERIODS[-1] <= period <= PERIODS[1]:
            period = min(max(period, PERIODS[-1]), PERIODS[1])
        self.period, self.needs_tuning = period, False
        self.tuned_from = note, self.step_note, self.fixed, self.vibrato


def _period(note: int) -> int:
    return PERIODS[min(note, _HIGHEST_NOTE)]
