"""The rows that a subsong plays, in order."""

from collections.abc import Iterator
from typing import NamedTuple

from aodix.ahx.model import Cell, Module
from aodix.ahx.structs import CHANNELS
from aodix.errors import NotFoundError
from aodix.support.limits import Limits
from aodix.support.messages import Remedy, advised
from aodix.support.report import Report
from aodix.support.words import counted

BLANK = Cell.model_construct(row=0)
_START_SPEED = 6


class Row(NamedTuple):
    """One row as it is played: its place, its time, and the cell of each channel."""

    position: int
    row: int
    tick: int  # counted from the start of its pass
    ticks: int
    cells: tuple[Cell, ...]
    speeds: tuple[int, ...]  # as each channel's cell finds it, before its own command
    starts_run: bool  # whether a position or a jump begins here
    stops: bool
    following: tuple[Cell, ...]  # the next row's cells, ignoring jumps


class Grid:
    """Cells by position and row. Tracks that the module lacks are blank."""

    def __init__(self, module: Module) -> None:
        self.module = module
        self._tracks = {
            number: {cell.row: cell for cell in track.cells} for number, track in enumerate(module.tracks)
        }
        self._positions: dict[int, list[tuple[Cell, ...]]] = {}

    def cells(self, position: int, row: int) -> tuple[Cell, ...]:
        """The cells of a row, one for each channel."""
        if position not in self._positions:
            rows = range(self.module.track_length)
            tracks = (self._tracks.get(number, {}) for number in self.module.positions[position].tracks)
            columns = ([track.get(each, BLANK) for each in rows] for track in tracks)
            self._positions[position] = list(zip(*columns, strict=True))
        return self._positions[position][row]

    def following(self, position: int, row: int) -> tuple[Cell, ...]:
        """The next row's cells, ignoring jumps."""
        if row + 1 < self.module.track_length:
            return self.cells(position, row + 1)
        return self.cells((position + 1) % len(self.module.positions), 0)


def warn_of_subsongs(module: Module, subsong: int, report: Report) -> None:
    """Warns whoever plays the main song that the module has others."""
    if module.subsongs and not subsong:
        others = f"it also has {counted(len(module.subsongs), 'subsong')}"
        report.warn(advised(others, "choose one with --subsong", Remedy.CHOOSE_SUBSONG))


def rows_played(module: Module, subsong: int, limits: Limits) -> list[Row]:
    """The first pass of a subsong."""
    return next(passes(module, subsong, limits))


def passes(module: Module, subsong: int, limits: Limits) -> Iterator[list[Row]]:
    """The rows of a subsong, pass after pass, as a player repeats it.

    A pass ends on leaving the positions, on coming to a row that it has played, or at speed 0. The next goes on from
    there, but none follows speed 0. Passes that are alike are the same list.
    """
    if not 0 <= subsong <= len(module.subsongs):
        raise NotFoundError(f"there is no subsong {subsong}; the module has 0 to {len(module.subsongs)}")
    cursor = _Cursor(module, [0, *module.subsongs][subsong])
    known: dict[_Start, tuple[list[Row], _Start]] = {}
    start = cursor.start
    while start.speed:
        if start not in known:
            rows = cursor.play_pass()
            steps = CHANNELS * cursor.tick
            limits.enforce("played_events", steps, f"playing it takes {steps:,} steps")
            known[start] = rows, cursor.start
        rows, start = known[start]
        yield rows


def held(last: Row, ticks: int) -> Row:
    """A blank row to follow the last, through which the notes ring on."""
    return last._replace(
        tick=last.tick + last.ticks,
        ticks=ticks,
        cells=(BLANK,) * CHANNELS,
        starts_run=False,
        following=(BLANK,) * CHANNELS,
    )


class _Start(NamedTuple):
    """All that decides which rows a pass plays."""

    position: int
    row: int
    speed: int
    jump_position: int
    starts_run: bool


class _Cursor:
    """The place in a module that plays next."""

    def __init__(self, module: Module, position: int) -> None:
        self.module, self.grid = module, Grid(module)
        self.speed, self.tick = _START_SPEED, 0
        self.go_to(position)

    @property
    def start(self) -> _Start:
        return _Start(self.position, self.row, self.speed, self.jump_position, self.starts_run)

    def play_pass(self) -> list[Row]:
        """The rows from here to the end of the pass."""
        rows: dict[tuple[int, int], Row] = {}
        positions, self.tick = len(self.module.positions), 0
        while self.position < positions and (place := (self.position, self.row)) not in rows and self.speed:
            rows[place] = self.advance()
        if self.position >= positions:
            self.go_to(self.module.restart)
        return list(rows.values())

    def go_to(self, position: int) -> None:
        self.position, self.row = position if position < len(self.module.positions) else 0, 0
        self.jump_position, self.starts_run = 0, True

    def advance(self) -> Row:
        """Plays the current row, and moves to the next."""
        position, row, rows = self.position, self.row, self.module.track_length
        cells = self.grid.cells(position, row)
        speeds, jump_row, jumps = [], 0, False
        for cell in cells:
            speeds.append(self.speed)
            if cell is BLANK:
                continue
            decimal = 10 * (cell.data >> 4) + (cell.data & 15)
            if cell.command == 0 and 1 <= cell.data & 15 <= 9:
                self.jump_position = cell.data & 15
            elif cell.command == 0xB:
                self.jump_position, jumps = 100 * self.jump_position + decimal, True
            elif cell.command == 0xD:
                self.jump_position, jump_row, jumps = position + 1, decimal if decimal < rows else 0, True
            elif cell.command == 0xF:
                self.speed = cell.data
        following = self.grid.following(position, row)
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
