"""The programs' icon as an .ico file."""

import struct

from aodix.window.icon import icon_rows

_SIZE = 64


def icon_file() -> bytes:
    rows = reversed(icon_rows(_SIZE))
    pixels = b"".join(bytes.fromhex(colour[1:])[::-1] + b"\xff" for row in rows for colour in row)
    # Its height counts the mask of transparent pixels too, of which there are none.
    bitmap = struct.pack("<IiiHH24x", 40, _SIZE, 2 * _SIZE, 1, 32) + pixels + bytes(_SIZE * _SIZE // 8)
    directory = struct.Struct("<HHHBBxxHHII")
    return directory.pack(0, 1, 1, _SIZE, _SIZE, 1, 32, len(bitmap), directory.size) + bitmap
