"""The rows that a subsong plays, in order."""

from collections.abc import Iterator
from typing import NamedTuple

from aodix.ahx.model import Cell, Module
from aodix.ahx.structs import CHANNELS
from aodix.errors import NotFoundError
from aodix.support.limits import Limits
from aodix.support.report import Report
from aodix.support.words import counted

BLANK = Cell.model_construct(row=0)
_START_SPEED = 6


class Row(NamedTuple):
    position: int
    row: int
    tick: int
    ticks: int
    cells: tuple[Cell, ...]
    speeds: tuple[int, ...]  # as each channel's cell finds it, before its own command
    starts_run: bool  # whether a position or a jump begins here
    stops: bool
    instruments_follow: tuple[bool, ...]  # whether each channel's next cell has one, ignoring jumps


class Grid:
    """Cells by position, row and channel. Tracks that the module lacks are blank."""

    def __init__(self, module: Module) -> None:
        self.module = module
        self._tracks = {
            number: {cell.row: cell for cell in track.cells} for number, track in enumerate(module.tracks)
        }

    def cell(self, position: int, row: int, channel: int) -> Cell:
        return self._tracks.get(self.module.positions[position].tracks[channel], {}).get(row, BLANK)

    def following(self, position: int, row: int, channel: int) -> Cell:
        """The channel's next cell, ignoring jumps."""
        if row + 1 < self.module.track_length:
            return self.cell(position, row + 1, channel)
        return self.cell((position + 1) % len(self.module.positions), 0, channel)


def warn_of_subsongs(module: Module, subsong: int, report: Report) -> None:
    """Whoever plays the main song may not know that there are others."""
    if module.subsongs and not subsong:
        report.warn(f"it also has {counted(len(module.subsongs), 'subsong')}; choose one with --subsong")


def rows_played(module: Module, subsong: int, limits: Limits) -> list[Row]:
    """The first pass of a subsong."""
    return next(passes(module, subsong, limits))


def passes(module: Module, subsong: int, limits: Limits) -> Iterator[list[Row]]:
    """A pass ends on leaving the positions, on coming to a row that it has played, or at speed 0.

    The next goes on from there, as a player does. None follows speed 0.
    """
    if not 0 <= subsong <= len(module.subsongs):
        raise NotFoundError(f"there is no subsong {subsong}; the module has 0 to {len(module.subsongs)}")
    cursor = _Cursor(module, [0, *module.subsongs][subsong])
    while cursor.speed:
        start = cursor.tick
        rows: dict[tuple[int, int], Row] = {}
        while cursor.position < len(module.positions) and cursor.place not in rows and cursor.speed:
            place = cursor.place
            rows[place] = cursor.advance()
        steps = CHANNELS * (cursor.tick - start)
        limits.enforce("played_events", steps, f"playing it takes {steps:,} steps")
        yield list(rows.values())
        if cursor.position >= len(module.positions):
            cursor.go_to(module.restart)


def held(last: Row, ticks: int) -> Row:
    """A blank row to follow the last, through which the notes ring on."""
    return last._replace(
        tick=last.tick + last.ticks,
        ticks=ticks,
        cells=(BLANK,) * CHANNELS,
        starts_run=False,
        instruments_follow=(False,) * CHANNELS,
    )


class _Cursor:
    """The place in a module that plays next."""

    def __init__(self, module: Module, position: int) -> None:
        self.module, self.grid = module, Grid(module)
        self.speed, self.tick = _START_SPEED, 0
        self.go_to(position)

    @property
    def place(self) -> tuple[int, int]:
        return self.position, self.row

    def go_to(self, position: int) -> None:
        self.position, self.row = position if position < len(self.module.positions) else 0, 0
        self.jump_position, self.starts_run = 0, True

    def advance(self) -> Row:
        position, row, rows = self.position, self.row, self.module.track_length
        cells = tuple(self.grid.cell(position, row, channel) for channel in range(CHANNELS))
        speeds, jump_row, jumps = [], 0, False
        for cell in cells:
            speeds.append(self.speed)
            decimal = 10 * (cell.data >> 4) + (cell.data & 15)
            if cell.command == 0 and 1 <= cell.data & 15 <= 9:
                self.jump_position = cell.data & 15
            elif cell.command == 0xB:
                self.jump_position, jumps = 100 * self.jump_position + decimal, True
            elif cell.command == 0xD:
                self.jump_position, jump_row, jumps = position + 1, decimal if decimal < rows else 0, True
            elif cell.command == 0xF:
                self.speed = cell.data
        following = tuple(
            bool(self.grid.following(position, row, each).instrument) for each in range(CHANNELS)
        )
        ticks, stops = self.speed or 1, not self.speed
        played = Row(position, row, self.tick, ticks, cells, tuple(speeds), self.starts_run, stops, following)
        self.tick += ticks
        self.starts_run = jumps or row + 1 == rows
        if self.starts_run:
            self.position, self.row = (self.jump_position, jump_row) if jumps else (position + 1, 0)
            self.jump_position = 0
        else:
            self.row += 1
        return played
