"""Text for people: amounts, titles, and names from a file that must stay plain text wherever they end up."""

import math
import re
import unicodedata

# Controls, line separators, direction overrides, and what XML and UTF-8 cannot hold.
UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def for_terminal(text: str) -> str:
    """The text with each unsafe character shown as an escape, so that it cannot act on a terminal."""
    return UNSAFE.sub(lambda match: ascii(match[0])[1:-1], text)


def for_document(text: str) -> str:
    """The text with each unsafe character replaced by a space."""
    return UNSAFE.sub(" ", text)


def counted(count: int, noun: str) -> str:
    """A number with its noun, which gets an s unless the number is 1."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def clock(seconds: float) -> str:
    """A duration as `m:ss` or `h:mm:ss`. Anything above zero is at least a second."""
    minutes, second = divmod(max(round(seconds), seconds > 0), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}" if hours else f"{minute}:{second:02}"


def size(count: float) -> str:
    """A number of bytes in MB or GB, to two or three digits."""
    megabytes = count / 1e6
    return f"{max(megabytes, 1):.0f} MB" if megabytes < 999.5 else f"{megabytes / 1000:,.1f} GB"


def song_title(name: str, file_stem: str) -> str:
    """The title of a song: its name, or its file's if it was never named, as many were not."""
    return for_document(file_stem if name.strip() in ("", "Untitled") else name)


def natural_order(name: str) -> list[tuple[str, int]]:
    """The key that sorts names as people count: `song 9` before `song 10`, and `é` with `e`."""
    letters = "".join(
        c for c in unicodedata.normalize("NFD", name.casefold()) if not unicodedata.combining(c)
    )
    return [(text, int(digits or -1)) for text, digits in re.findall(r"([^0-9]*)([0-9]{0,18})", letters)]


def decibels(amplitude: float) -> str:
    """An amplitude in dB, where 1 is `0.0 dB`."""
    return f"{20 * math.log10(amplitude):.1f} dB" if amplitude > 0 else "-inf dB"
