"""The program's icon: a few notes on a piano roll."""

_GRID = 16
_BACKGROUND = "#23324a"
# Row, first and last column, and colour. Each note is two cells high.
_NOTES = ((2, 9, 13, "#ffd166"), (5, 5, 10, "#7fd6c2"), (8, 2, 6, "#7fd6c2"), (12, 2, 13, "#8fb8ff"))


def icon_rows(size: int) -> list[list[str]]:
    """The colour of each pixel, from the top."""

    def colour(row: int, column: int) -> str:
        notes = (
            colour for top, first, last, colour in _NOTES if row - top in (0, 1) and first <= column <= last
        )
        return next(notes, _BACKGROUND)

    return [[colour(y * _GRID // size, x * _GRID // size) for x in range(size)] for y in range(size)]
