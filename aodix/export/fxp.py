"""VST2 preset files, `.fxp` and `.fxb`: big-endian throughout."""

from construct import (
    Array,
    Bytes,
    Const,
    ConstructError,
    Container,
    Default,
    GreedyBytes,
    Int32sb,
    Int32ub,
    Prefixed,
    Struct,
    Switch,
    this,
)

from aodix.errors import FormatError
from aodix.files.formats import FileFormat, recognise, wrong_format

PROGRAM, PROGRAM_CHUNK, BANK, BANK_CHUNK = b"FxCk", b"FPCh", b"FxBk", b"FBCh"
NAME_SIZE = 28

# `count` is of parameters in a program and of programs in a bank. Real files get `size` wrong.
_HEAD = Struct(
    Const(b"CcnK"),
    "size" / Default(Int32ub, 0),
    "kind" / Bytes(4),
    "version" / Int32sb,
    "unique_id" / Int32ub,
    "plugin_version" / Default(Int32sb, 1),
    "count" / Int32ub,
)
_PROGRAM_BODY = Struct("name" / Bytes(NAME_SIZE), "floats" / Bytes(4 * this._.count))
_BANK_BLOCK = ("current_program" / Int32sb, "reserved" / Default(Bytes(124), bytes(124)))
_CHUNK = "chunk" / Prefixed(Int32ub, GreedyBytes)

PROGRAM_FILE = Struct(*_HEAD.subcons, "body" / _PROGRAM_BODY)
PRESET_FILE = Struct(
    *_HEAD.subcons,
    "body"
    / Switch(
        this.kind,
        {
            PROGRAM: _PROGRAM_BODY,
            PROGRAM_CHUNK: Struct("name" / Bytes(NAME_SIZE), _CHUNK),
            BANK: Struct(*_BANK_BLOCK, "programs" / Array(this._.count, PROGRAM_FILE)),
            BANK_CHUNK: Struct(*_BANK_BLOCK, _CHUNK),
        },
    ),
)


def program_record(unique_id: int, name: bytes, floats: bytes) -> dict[str, object]:
    """The record of one program: a whole `.fxp` file, or an entry of a bank."""
    size = _HEAD.sizeof() + NAME_SIZE + len(floats) - 8
    head = {"size": size, "kind": PROGRAM, "version": 1, "unique_id": unique_id, "count": len(floats) // 4}
    return head | {"body": {"name": name.ljust(NAME_SIZE, b"\0"), "floats": floats}}


def build_preset(record: dict[str, object]) -> bytes:
    """The bytes of a preset file, with its size filled in."""
    data: bytes = PRESET_FILE.build(record)
    return data[:4] + (len(data) - 8).to_bytes(4, "big") + data[8:]


def parse_preset(data: bytes) -> Container:
    """The record in a preset file. Raises `FormatError` if it is damaged or no preset."""
    if recognise(data) is not FileFormat.PRESET:
        raise wrong_format(data, "a VST2 preset")
    try:
        preset = PRESET_FILE.parse(data)
    except ConstructError:
        raise FormatError.at(
            len(data), "the preset is cut short or damaged: it ends before what it announces"
        ) from None
    if preset.body is None:
        raise FormatError.at(8, f"{preset.kind!r} is no kind of VST2 preset")
    return preset


def swap_floats(data: bytes) -> bytes:
    """Swaps floats between the preset's byte order and the project's, leaving NaNs as they are."""
    swapped = bytearray(len(data))
    for byte in range(4):
        swapped[byte::4] = data[3 - byte :: 4]
    return bytes(swapped)
