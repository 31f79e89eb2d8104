"""Reads input from a path, bytes or a binary file, within the size limit."""

import io
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TypeAlias, TypeGuard

from aodix.errors import FileError, FormatError, about_file
from aodix.support.arguments import wrong_argument
from aodix.support.limits import MIB, Limits
from aodix.support.messages import Message

Source: TypeAlias = str | os.PathLike[str] | bytes | bytearray | memoryview | BinaryIO

GZIP_MAGIC, ZIP_MAGIC = b"\x1f\x8b", b"PK\3\4"


class NamedBytes(io.BytesIO):
    """Input that has a name but is no file: standard input, or a member of an archive."""

    def __init__(self, data: bytes, name: str) -> None:
        super().__init__(data)
        self.name = name


def quote_advice(text: object) -> str:
    """Advice to add to an error if a path has a double quote in it, and otherwise nothing.

    Windows reads the end of `"My Songs\\"` as an escaped quote, which no file name there can hold.
    """
    advice = (
        "; a backslash before a closing quote keeps the quote open on Windows, so leave that backslash out"
    )
    return advice if '"' in str(text) else ""


def is_source(given: object) -> TypeGuard[Source]:
    """Whether it is a path, bytes or something that can be read."""
    return isinstance(given, str | os.PathLike | bytes | bytearray | memoryview) or hasattr(given, "read")


def source_name(source: Source) -> str | None:
    """The name to call a source by in messages, if it has one."""
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return name if isinstance(name, str) else None


@contextmanager
def opened(source: Source) -> Iterator[BinaryIO]:
    """The source as a stream. Errors raised while it is open name the file."""
    if not is_source(source):
        raise wrong_argument("source", "a path, bytes or a binary file", source)
    with about_file(source_name(source)):
        try:
            if isinstance(source, str | os.PathLike):
                with Path(source).open("rb") as stream:
                    yield stream
            elif isinstance(source, bytes | bytearray | memoryview):
                yield io.BytesIO(source)
            else:
                yield source
        except OSError as error:
            advice = quote_advice(source_name(source))
            raise FileError(f"cannot be read: {error.strerror or error}{advice}") from error


def read_bytes(source: Source, limits: Limits) -> bytes:
    """All the bytes of a source, as they are stored."""
    with opened(source) as stream:
        if isinstance(source, str | os.PathLike) and (size := Path(source).stat().st_size):
            limits.enforce("unpacked_mib", size / MIB, "it holds too many MiB of data")
            return stream.read()
        return _drain(stream.read, io.BytesIO(), limits)


def read_input(source: Source, limits: Limits) -> bytes:
    """All the bytes of a source, unpacked if it is gzip or a zip archive of one song."""
    return unpack(read_bytes(source, limits), limits)


def unpack(data: bytes, limits: Limits) -> bytes:
    """Unpack gzip data, or a zip archive that holds one song. Other data is returned as it is."""
    data, damage = unpack_leniently(data, limits)
    if damage:
        raise damage
    return data


def unpack_leniently(data: bytes, limits: Limits) -> tuple[bytes, FormatError | None]:
    """Like `unpack`, but damaged gzip data gives what comes before the damage, and the error."""
    if data.startswith(ZIP_MAGIC):
        from aodix.files.archive_search import only_member

        data = only_member(data, limits)
    if not data.startswith(GZIP_MAGIC):
        return data, None
    import gzip
    import zlib

    packed, collected, damage = io.BytesIO(data), io.BytesIO(), None
    try:
        with gzip.GzipFile(fileobj=packed) as stream:
            _drain(stream.read1, collected, limits)
    except EOFError:
        damage = FormatError.at(len(data), "the gzip data is cut short")
    except (OSError, zlib.error) as error:
        damage = FormatError.at(packed.tell(), _damaged_packing(error))
    return collected.getvalue(), damage


def _damaged_packing(error: Exception) -> Message:
    return Message(
        f"the gzip data is damaged at or before here ({error})", "its packing is damaged", str(error)
    )


def _drain(read: Callable[[int], bytes], collected: io.BytesIO, limits: Limits) -> bytes:
    while block := read(4 * MIB):
        collected.write(block)
        limits.enforce("unpacked_mib", collected.tell() / MIB, "it holds too many MiB of data")
    return collected.getvalue()
