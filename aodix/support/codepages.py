"""Text in files that do not say how it is encoded."""

import codecs
import locale
import sys

from aodix.errors import InvalidValueError

# Windows passes the five bytes that cp1252 leaves undefined through as control characters.
_CP1252 = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
_CP1252_BYTES = codecs.charmap_build(_CP1252)
_ASCII = bytes(range(32, 127))

# The code pages of Windows, with the writing that each is for.
WINDOWS_PAGES = {
    "cp1252": "Western",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp1255": "Hebrew",
    "cp1256": "Arabic",
    "cp1257": "Baltic",
    "cp874": "Thai",
    "cp932": "Japanese",
    "gbk": "Simplified Chinese",
    "cp950": "Traditional Chinese",
    "cp949": "Korean",
}


def system_encoding() -> str | None:
    """The code page that Aodix would use on this computer, if it runs Windows and that is not cp1252."""
    if sys.platform == "win32" and (name := codecs.lookup(locale.getencoding()).name) != "cp1252":
        return name
    return None


def checked_encoding(name: str) -> str:
    """The codec's standard name, if it is one that a project could be written in."""
    try:
        codec = codecs.lookup(name).name
        usable = (
            "escape" not in codec
            and _ASCII.decode(codec) == _ASCII.decode("ascii")
            and "a".encode(codec) == b"a"
        )
        b"\xff".decode(codec, "replace")
    except (LookupError, ValueError):
        usable = False
    if not usable:
        raise InvalidValueError(f"{name!r} is not a usable code page; try cp1252, cp932, cp1251 or utf-8")
    return codec


def decode(data: bytes, encoding: str | None = None) -> str:
    """Read `data` in `encoding`; by default as UTF-8 where it is valid, else as cp1252."""
    if encoding not in (None, "utf-8", "cp1252"):
        return data.decode(str(encoding), "replace")
    if encoding != "cp1252":
        try:
            return data.decode("utf-8")
        except UnicodeDecodeError:
            pass
    return codecs.charmap_decode(data, "strict", _CP1252)[0]


def decode_field(stored: bytes, encoding: str | None = None) -> str:
    """The text of a field, which ends at its first NUL."""
    return decode(stored.partition(b"\0")[0], encoding)


def encode(text: str, encoding: str | None = None) -> bytes | None:
    """The bytes that `decode` reads as `text`, or None if there are none.

    The default is cp1252, since Aodix cannot read UTF-8.
    """
    try:
        if encoding in (None, "cp1252"):
            data = codecs.charmap_encode(text, "strict", _CP1252_BYTES)[0]
        else:
            data = text.encode(str(encoding))
    except UnicodeEncodeError:
        return None
    return data if decode(data, encoding) == text else None


def holding(text: str, encoding: str | None) -> str | None:
    """The encoding that `decode` must have read `text` from.

    That is `encoding`, unless none is given and cp1252 cannot hold the text: then it is UTF-8.
    """
    return encoding if encoding or encode(text) is not None else "utf-8"


def advice_for_writing(text: str) -> str:
    """Advice on which code page to name, for text that the present one cannot hold."""
    page = next((name for name in WINDOWS_PAGES if encode(text, name) is not None), None)
    if page is None:
        return "no Windows code page has all its letters, and only the Linux port reads --encoding utf-8"
    return f"name the code page of the Windows that runs Aodix, as in --encoding {page}"


def shorten(text: str, size: int, encoding: str | None = None) -> str:
    """As much of `text` as fits in `size` bytes, with ? for what the encoding lacks."""
    text = "".join(char if char != "\0" and encode(char, encoding) else "?" for char in text[:size])
    while (data := encode(text, encoding)) is None or len(data) > size:
        text = text[:-1]
    return text
