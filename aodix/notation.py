"""Values written for people, as Aodix shows them."""

import math

_KEY_NAMES = ("C-", "C#", "D-", "D#", "E-", "F-", "F#", "G-", "G#", "A-", "A#", "B-")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def clock(seconds: float) -> str:
    minutes, second = divmod(max(round(seconds), seconds > 0), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}" if hours else f"{minute}:{second:02}"


def key_name(key: int) -> str:
    return f"{_KEY_NAMES[key % 12]}{key // 12}"


def position(ticks: int, ppqn: int, beats_per_bar: int) -> str:
    """bar:beat:tick, counted from zero."""
    beats, tick = divmod(ticks, ppqn)
    bar, beat = divmod(beats, beats_per_bar)
    return f"{bar}:{beat}:{tick:03}"


def decibels(amplitude: float) -> str:
    return f"{20 * math.log10(amplitude):.1f} dB" if amplitude > 0 else "-inf dB"


def plugin_id(unique_id: int) -> str:
    """Four letters where the ID has them, else its hex digits."""
    letters = unique_id.to_bytes(4, "big").decode("latin-1")
    return letters if letters.isascii() and letters.isprintable() else f"0x{unique_id:08X}"
