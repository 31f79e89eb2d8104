"""The rows that one pass of a subsong plays, in order."""

from typing import NamedTuple

from aodix.ahx.model import Cell, Module
from aodix.errors import NotFoundError
from aodix.support.limits import Limits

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


def rows_played(module: Module, subsong: int, limits: Limits) -> list[Row]:
    """The pass ends on leaving the positions, on coming to a row already played, or at speed 0."""
    if not 0 <= subsong <= len(module.subsongs):
        raise NotFoundError(f"there is no subsong {subsong}; the module has 0 to {len(module.subsongs)}")
    grid, count = Grid(module), len(module.positions)
    position = [0, *module.subsongs][subsong]
    position, row = position if position < count else 0, 0
    speed, tick, jump_position, starts_run = _START_SPEED, 0, 0, True
    rows: dict[tuple[int, int], Row] = {}
    while position < count and (position, row) not in rows and speed:
        cells = tuple(grid.cell(position, row, channel) for channel in range(4))
        speeds, jump_row, jumps = [], 0, False
        for cell in cells:
            speeds.append(speed)
            decimal = 10 * (cell.data >> 4) + (cell.data & 15)
            if cell.command == 0 and 1 <= cell.data & 15 <= 9:
                jump_position = cell.data & 15
            elif cell.command == 0xB:
                jump_position, jumps = 100 * jump_position + decimal, True
            elif cell.command == 0xD:
                jump_position, jump_row, jumps = (
                    position + 1,
                    decimal if decimal < module.track_length else 0,
                    True,
                )
            elif cell.command == 0xF:
                speed = cell.data
        rows[position, row] = Row(
            position, row, tick, speed or 1, cells, tuple(speeds), starts_run, not speed
        )
        tick += speed or 1
        starts_run = jumps or row + 1 == module.track_length
        if starts_run:
            position, row = (jump_position, jump_row) if jumps else (position + 1, 0)
            jump_position = 0
        else:
            row += 1
    limits.enforce("played_events", 4 * tick, f"playing it takes {4 * tick:,} steps")
    return list(rows.values())
