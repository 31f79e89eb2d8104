"""Text in files that do not say how it is encoded."""

import codecs

from aodix.errors import InvalidValueError

# Windows passes the five bytes that cp1252 leaves undefined through as control characters.
_CP1252 = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
_CP1252_BYTES = codecs.charmap_build(_CP1252)
_ASCII = bytes(range(32, 127))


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
    """Bytes that `decode` reads as `text`, or None. By default cp1252, as Aodix on Windows expects."""
    for codec in [encoding] if encoding else ["cp1252", "utf-8"]:
        try:
            if codec == "cp1252":
                data = codecs.charmap_encode(text, "strict", _CP1252_BYTES)[0]
            else:
                data = text.encode(codec)
        except UnicodeEncodeError:
            continue
        if decode(data, encoding) == text:
            return data
    return None


def shorten(text: str, size: int, encoding: str | None = None) -> str:
    """As much of `text` as fits in `size` bytes, with ? for what the encoding lacks."""
    text = "".join(char if char != "\0" and encode(char, encoding) else "?" for char in text[:size])
    while (data := encode(text, encoding)) is None or len(data) > size:
        text = text[:-1]
    return text
