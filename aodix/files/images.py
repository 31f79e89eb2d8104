"""Finds where songs and archives start in the image of a disc or disk, or in a Windows backup.

No file system is read. All of them store a file as it is, and mostly in one piece.
"""

import re
from bisect import bisect_right
from collections.abc import Collection, Iterator

from aodix.files.archives import unbroken_size
from aodix.files.containers import SECTOR_SYNC, WINDOWS_BACKUP_MAGIC
from aodix.files.formats import TABLES_SIZE, FileFormat, recognise, song_format_of
from aodix.files.streams import BLOCK_SIZE, Window

_SECTOR, _CD_SECTOR = 512, 2048
# The size of a raw sector, and where its data starts: modes 1 and 2, without the sync, and with subchannels.
_RAW_SECTOR_FORMATS = ((2352, 16), (2352, 24), (2336, 8), (2448, 16), (2448, 24))
_VOLUME_SECTORS = (16, 166)  # Nero puts 150 sectors first
_MODE_OFFSET = 15

_FILE_START = re.compile(
    rb"(4XDA|ADX4).[\x0f\x10]\0\0|THX[\0\1]|(PK00|PK\x07\x08)?PK\x03\x04|\x1f\x8b\x08[\0-\x1f]|BZh[1-9]1AY&SY|\xfd7zXZ\0"
    rb"|Rar!\x1a\x07|7z\xbc\xaf|MSCF\0\0\0\0|MZ[\x90P]\0|" + re.escape(SECTOR_SYNC) + rb"\0\2\0",
    re.DOTALL,
)
_FIRST_TWO = re.compile(rb"\n(?:4X|AD|TH|PK|\x1f\x8b|BZ|\xfd7|Ra|7z|MS|MZ|\0\xff|FI)")
# In a Windows backup, a file's record starts a sector. Its data follows the header of a stream.
_BACKUP_FILE, _BACKUP_DATA, _BACKUP_HEADER_SIZE, _LONGEST_BACKUP_RECORD = b"FILE", b"STAN", 22, 8192
_SAMPLES = 32


def without_raw_sectors(image: Window) -> Window:
    """The data of an image, without what a raw one (`.bin`) has around each 2,048 bytes.

    That is a header and error correction.
    """
    if not (sector_format := _raw_sector_format(image)):
        return image
    sector, header = sector_format

    def read_at(offset: int, size: int) -> bytes:
        first, skipped = divmod(offset, _CD_SECTOR)
        raw = memoryview(image.peek(first * sector, -(-(skipped + size) // _CD_SECTOR) * sector))
        data = b"".join([raw[at : at + _CD_SECTOR] for at in range(header, len(raw), sector)])
        return data[skipped : skipped + size]

    whole, rest = divmod(image.size, sector)
    return Window(read_at, whole * _CD_SECTOR + min(max(rest - header, 0), _CD_SECTOR))


def _raw_sector_format(image: Window) -> tuple[int, int] | None:
    """The size of an image's raw sectors and the offset of the data in each, or None if it is not raw."""
    for sector, header in _RAW_SECTOR_FORMATS:
        if any(image.peek(number * sector + header + 1, 5) == b"CD001" for number in _VOLUME_SECTORS):
            return sector, header
        if all(image.peek(at, len(SECTOR_SYNC)) == SECTOR_SYNC for at in (0, sector)):
            return sector, 24 if image.peek(_MODE_OFFSET, 1) == b"\2" else 16
    return None


def file_starts(image: Window, pattern_size: int) -> Iterator[int]:
    """The offsets at which a song or an archive may start, in no order and perhaps twice.

    Searching every byte takes eight times as long as reading it. So files are looked for where sectors start,
    and a project also at any offset before something that looks like its patterns.
    """
    is_backup = image.peek(0, len(WINDOWS_BACKUP_MAGIC)) == WINDOWS_BACKUP_MAGIC
    searched = 0
    for offset in range(0, image.size, BLOCK_SIZE):
        block = image.peek(offset, BLOCK_SIZE)
        for at in _likely_sectors(block):
            if _FILE_START.match(block, at):
                yield offset + at
            elif is_backup and block.startswith(_BACKUP_FILE, at):
                yield from _data_in_backup(image, offset + at)
        if _has_patterns(block, pattern_size):
            start, searched = max(searched, offset - TABLES_SIZE), offset + len(block)
            for at in image.find_all(b"4XDA", start, searched):
                if song_format_of(image.peek(at, 8)) is FileFormat.AODIX:
                    yield at


def pieces(image: Window, starts: Collection[int]) -> Iterator[tuple[int, Window]]:
    """Each start, with the part of the image from there to the furthest that its file can reach."""
    projects = sorted(at for at in starts if recognise(image.peek(at, 4)) is FileFormat.AODIX)
    others = sorted(set(starts) - set(projects))
    within_zip = 0
    for at in sorted(projects + others):
        if at < within_zip:
            continue
        within_zip = at + unbroken_size(image.part(at, image.size))
        # A plugin's settings may hold an archive, and an archive may store a project.
        bounds = projects if recognise(image.peek(at, 4)) in (FileFormat.AODIX, FileFormat.AHX) else others
        following = bisect_right(bounds, max(at, within_zip - 1))
        yield at, image.part(at, (bounds[following] if following < len(bounds) else image.size) - at)


def _likely_sectors(block: bytes) -> Iterator[int]:
    """The offsets of the sectors whose first two bytes are worth a closer look.

    Those bytes are made into the lines of a text, so that one search covers them all.
    """
    second = block[1::_SECTOR]
    lines = bytearray(b"\n" * 3 * len(second))
    lines[1::3], lines[2::3] = block[:-1:_SECTOR], second
    return (found.start() // 3 * _SECTOR for found in _FIRST_TWO.finditer(lines))


def _data_in_backup(image: Window, record: int) -> Iterator[int]:
    for at in image.find_all(_BACKUP_DATA, record, record + _LONGEST_BACKUP_RECORD):
        if _FILE_START.match(image.peek(at + _BACKUP_HEADER_SIZE, _SECTOR)):
            yield at + _BACKUP_HEADER_SIZE


def _has_patterns(block: bytes, pattern_size: int) -> bool:
    """Whether a block seems to end inside a project's patterns.

    It does if its last two stretches of a pattern's size are alike, and have both zeros and other bytes.
    """
    samples = block[-2 * pattern_size :: pattern_size // _SAMPLES]
    return samples[:_SAMPLES] == samples[_SAMPLES:] and 0 < samples.count(0) < len(samples)
