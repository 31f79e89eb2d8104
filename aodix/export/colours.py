"""One colour for each instrument, the same on its page and in a DAW."""

import colorsys
from collections.abc import Iterable

GREY = "#8a93a3"
_COLOURS = ("#3d9be9", "#ec5f83", "#2fb787", "#e9a23b", "#9b7bf2", "#ec7445", "#29b9cf", "#9ab83a", "#d46bd4")
_GOLDEN_ANGLE = 137.508


def palette(playing: Iterable[int], others: Iterable[int] = ()) -> dict[int, str]:
    """Hues far apart for the slots that play notes, and grey for the rest; all suit both themes."""
    colours = dict.fromkeys(others, GREY)
    for index, slot in enumerate(sorted(set(playing))):
        rgb = colorsys.hls_to_rgb(index * _GOLDEN_ANGLE % 360 / 360, 0.52, 0.5)
        computed = "#" + bytes(round(255 * part) for part in rgb).hex()
        colours[slot] = _COLOURS[index] if index < len(_COLOURS) else computed
    return colours
