"""Reads a part of a file, or what it unpacks to, without holding it in memory, and within the limit."""

import errno
import io
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import IO, Any, TypeAlias

from aodix.errors import AodixError, FormatError
from aodix.support.limits import MIB, Limits

BLOCK_SIZE = 256 * 1024
_MOST_HELD = 8 * MIB
_LARGEST_DICTIONARY = 256 * MIB  # four times what `xz -9` uses


class Window:
    """A read-only file made of `size` bytes from `start` of something that can be read anywhere."""

    def __init__(self, read_at: Callable[[int, int], bytes], size: int, start: int = 0) -> None:
        self._read_at, self.size, self._start, self._position = read_at, size, start, 0

    @classmethod
    def of(cls, file: IO[bytes]) -> "Window":
        """A window on the whole of an open file."""

        def read_at(offset: int, size: int) -> bytes:
            file.seek(offset)
            return file.read(size)

        return cls(read_at, file.seek(0, io.SEEK_END))

    def part(self, start: int, size: int) -> "Window":
        """A window on `size` bytes from `start`, or on as many as there are."""
        return Window(self._read_at, max(min(size, self.size - start), 0), self._start + start)

    def peek(self, offset: int, size: int) -> bytes:
        """The bytes at an offset. A negative one counts from the end."""
        offset = offset if offset >= 0 else max(self.size + offset, 0)
        size = min(size, self.size - offset)
        return self._read_at(self._start + offset, size) if size > 0 else b""

    def read(self, size: int = -1, /) -> bytes:
        """Read the next `size` bytes, or all the rest."""
        data = self.peek(self._position, self.size if size < 0 else size)
        self._position += len(data)
        return data

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        """Move the position, as a file does."""
        offset += (0, self._position, self.size)[whence]
        if offset < 0:
            raise OSError(errno.EINVAL, "Invalid argument")
        self._position = offset
        return offset

    def tell(self) -> int:
        """The position of the next byte to be read."""
        return self._position

    def seekable(self) -> bool:
        """True, which `zipfile` asks for."""
        return True

    def find_all(self, pattern: bytes, start: int, end: int) -> Iterator[int]:
        """Each offset from `start` to `end` at which the pattern starts."""
        for offset in range(start, min(end, self.size), BLOCK_SIZE):
            block = self.peek(offset, min(BLOCK_SIZE, end - offset) + len(pattern) - 1)
            at = -1
            while (at := block.find(pattern, at + 1)) >= 0:
                yield offset + at


class Flow:
    """Blocks that come one after the other, as a file that can be read only forwards."""

    def __init__(self, blocks: Iterable[bytes]) -> None:
        self._blocks, self._ahead, self._position = iter(blocks), bytearray(), 0
        self.fault: AodixError | None = None

    def peek(self, offset: int, size: int) -> bytes:
        """Look at bytes that are yet to be read. A negative offset counts from the end.

        Bytes that are far ahead cannot be seen, so the end of a large file comes back empty.
        """
        if offset > _MOST_HELD:
            return b""
        self._fill(offset + size if offset >= 0 else _MOST_HELD)
        return bytes(self._ahead[offset:][:size]) if offset >= 0 or len(self._ahead) < _MOST_HELD else b""

    def read(self, size: int, /) -> bytes:
        """Read up to `size` bytes. After a fault, the bytes before it come first; then each read raises it."""
        self._fill(size)
        if size and not self._ahead:
            self.raise_fault()
        data = bytes(self._ahead[:size])
        del self._ahead[:size]
        self._position += len(data)
        return data

    def seek(self, offset: int, /) -> int:
        """Skip forwards to `offset`, and return the position that was reached."""
        while self._position < offset and self.read(min(offset - self._position, BLOCK_SIZE)):
            pass
        return self._position

    def tell(self) -> int:
        """The number of bytes that have been read."""
        return self._position

    def until_fault(self) -> Iterator[bytes]:
        """The rest in blocks, as far as it can be read."""
        with suppress(AodixError):
            yield from blocks_of(self)

    def raise_fault(self) -> None:
        """Raise the error that ended the blocks, if one did."""
        if self.fault:
            raise self.fault

    def _fill(self, size: int) -> None:
        try:
            while len(self._ahead) < size and (block := next(self._blocks, None)) is not None:
                self._ahead += block
        except AodixError as error:
            self.fault = error


Stream: TypeAlias = Window | Flow


class Budget:
    """Counts the bytes that unpacking adds, against the limit.

    Packed bytes are subtracted, so a large backup of backups is not taken for a bomb.
    """

    def __init__(self, limits: Limits) -> None:
        self.limits, self.size = limits, 0

    def count(self, size: int) -> None:
        """Add `size` bytes, and raise `LimitError` if that passes the limit. A negative size gives bytes back."""
        self.size += size
        if size >= 0:
            mebibytes = self.size / MIB
            self.limits.enforce(
                "unpacked_mib", mebibytes, f"it unpacks to {mebibytes:,.0f} MiB of data or more"
            )

    def counted(self, blocks: Iterable[bytes], sign: int = 1) -> Flow:
        """The blocks as a `Flow` that counts them as they are read.

        A `sign` of -1 is for packed blocks, which are subtracted.
        """

        def each() -> Iterator[bytes]:
            for block in blocks:
                self.count(sign * len(block))
                yield block

        return Flow(each())


def blocks_of(stream: Stream) -> Iterator[bytes]:
    """The rest of a stream, in blocks."""
    return iter(partial(stream.read, BLOCK_SIZE), b"")


def next_bytes(stream: Stream, size: int) -> Iterator[bytes]:
    """The next `size` bytes, in blocks. It is an error if there are fewer."""
    while size > 0:
        if not (block := stream.read(min(size, BLOCK_SIZE))):
            raise FormatError("the archive is damaged or cut short")
        size -= len(block)
        yield block


@contextmanager
def stored(blocks: Iterable[bytes]) -> Iterator[Window]:
    """The blocks as a file that can be read anywhere. If they are many, that is a temporary file."""
    import tempfile

    with tempfile.SpooledTemporaryFile(_MOST_HELD, prefix="aodix-") as file:
        for block in blocks:
            file.write(block)
        yield Window.of(file)


def inflated(packed: Iterable[bytes]) -> Iterator[bytes]:
    """What the deflated data of a zip's member unpacks to."""
    unpacker = zlib.decompressobj(-zlib.MAX_WBITS)
    for block in packed:
        yield from _drained(unpacker, block)
        if unpacker.eof:
            return


def decompressed(packed: Stream, method: str) -> Iterator[bytes]:
    """What "gzip", "bzip2" or "xz" data unpacks to. Files that were joined count as one, and padding as nothing."""
    new_unpacker, errors = _unpacker_for(method)
    block = packed.read(BLOCK_SIZE)
    magic = block[:2]
    while block.startswith(magic):
        unpacker = new_unpacker()
        while not unpacker.eof:
            if not block:
                raise FormatError(f"the {method} data is cut short")
            try:
                yield from _drained(unpacker, block)
            except errors as error:
                raise FormatError(f"the {method} data is damaged ({error})") from None
            block = unpacker.unused_data if unpacker.eof else packed.read(BLOCK_SIZE)
        if len(block) < BLOCK_SIZE:
            block += packed.read(BLOCK_SIZE)
        block = block.lstrip(b"\0")


def _unpacker_for(method: str) -> tuple[Callable[[], Any], type[Exception]]:
    """A function that makes an unpacker for the method, and the error that such an unpacker raises."""
    try:
        if method == "bzip2":
            import bz2

            return bz2.BZ2Decompressor, OSError
        if method == "xz":
            import lzma

            return partial(lzma.LZMADecompressor, memlimit=_LARGEST_DICTIONARY), lzma.LZMAError
    except ImportError:
        raise FormatError(f"this Python cannot unpack {method} data; unpack it first") from None
    return partial(zlib.decompressobj, zlib.MAX_WBITS | 16), zlib.error


def _drained(unpacker: Any, packed: bytes) -> Iterator[bytes]:
    """All that `packed` unpacks to, in blocks, since a few bytes can unpack to gigabytes.

    Only zlib hands back the input that it has not used; the others keep it.
    """
    while not unpacker.eof and (block := unpacker.decompress(packed, BLOCK_SIZE)):
        yield block
        packed = getattr(unpacker, "unconsumed_tail", b"")
