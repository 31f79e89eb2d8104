"""Amounts and titles written for people."""

import math
import re
import unicodedata

from aodix.support.safetext import for_document


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def clock(seconds: float) -> str:
    minutes, second = divmod(max(round(seconds), seconds > 0), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}" if hours else f"{minute}:{second:02}"


def size(count: float) -> str:
    """A number of bytes, to two or three digits."""
    megabytes = count / 1e6
    return f"{max(megabytes, 1):.0f} MB" if megabytes < 999.5 else f"{megabytes / 1000:,.1f} GB"


def song_title(name: str, file_stem: str) -> str:
    """What a song is called. Many were never named, and are known by their file."""
    return for_document(file_stem if name.strip() in ("", "Untitled") else name)


def natural_order(name: str) -> list[tuple[str, int]]:
    """The key that sorts names as people count: `song 9` before `song 10`, and `é` with `e`."""
    letters = "".join(
        c for c in unicodedata.normalize("NFD", name.casefold()) if not unicodedata.combining(c)
    )
    return [(text, int(digits or -1)) for text, digits in re.findall(r"([^0-9]*)([0-9]{0,18})", letters)]


def decibels(amplitude: float) -> str:
    return f"{20 * math.log10(amplitude):.1f} dB" if amplitude > 0 else "-inf dB"
