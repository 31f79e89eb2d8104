"""Text for people: amounts, titles, and names from a file that must stay plain text wherever they end up."""

import math
import re
import unicodedata

# Controls, line separators, direction overrides, and what XML and UTF-8 cannot hold.
UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def for_terminal(text: str) -> str:
    return UNSAFE.sub(lambda match: ascii(match[0])[1:-1], text)


def for_document(text: str) -> str:
    return UNSAFE.sub(" ", text)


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
