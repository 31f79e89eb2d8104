"""Builds old backups: archives, self-extracting programs, and images of discs and disks."""

import io
import random
import shutil
import struct
import subprocess
import tarfile
from functools import cache

import aodix
from aodix.files.finding import find_inputs
from aodix.files.sources import read_bytes
from aodix.jobs.rescue.collection import SEARCH
from tests.helpers.songs import need, note, plugin, put, stereo

ISO_START = (bytes(32768) + b"\1CD001\1").ljust(65536, b"\0")
BOOT_SECTOR = b"\xeb\x3c\x90MSDOS5.0".ljust(510, b"\0") + b"\x55\xaa"


@cache
def song(notes, version=4201):
    events = [note(96 * beat) for beat in range(notes)]
    project = aodix.Project(
        name=f"Tune {notes}", version=version, events=events, instances=[plugin(0)], wires=stereo(0, "output")
    )
    return project.to_bytes()


def noise(size):
    return random.Random(size).randbytes(size)


def rescuable(place, search=SEARCH, encoding=None, **limits):
    """The bytes of each song that a rescue finds, by its place, and what is said of the rest."""
    said, limits = [], aodix.Limits(**limits)
    try:
        found = find_inputs([place], search, limits, lambda *text: said.append(": ".join(text)), encoding)
    except aodix.FileError:
        found = []
    assert len({each.path for each in found}) == len(found)
    songs = {}
    for each in found:
        try:
            songs[each.relative.as_posix()] = read_bytes(each.source(), limits)
        except aodix.AodixError as error:
            said.append(str(error))
    return songs, said


def tarred(files, form=tarfile.GNU_FORMAT):
    """`files` are pairs of a name and its bytes, or a dict of them."""
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w", format=form) as archive:
        for name, data in files.items() if isinstance(files, dict) else files:
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return packed.getvalue()


def image(*files, start=ISO_START, sector=2048):
    return b"".join(data + bytes(-len(data) % sector) for data in (start, *files))


def raw_sectors(data, size=2352, mode=1):
    """A CD as a `.bin` holds it. Noise stands for the error correction."""
    header = b"\0" + b"\xff" * 10 + b"\0\0\2\0" + bytes([mode]) + bytes(8 * (mode == 2))
    header = header[16:] if size == 2336 else header
    correction = noise(size - 2048 - len(header))
    return b"".join(header + data[at : at + 2048] + correction for at in range(0, len(data), 2048))


def windows_backup(*files):
    """Each file has a record at the start of a sector, and its data follows the header of a stream."""
    records = (
        b"FILE".ljust(136, b"\0") + struct.pack("<4s4xQ6x", b"STAN", len(data)) + data for data in files
    )
    return image(*records, start=b"TAPE", sector=1024)


def program(code=noise(100_000), flags=0x102):  # noqa: B008
    """A Windows program with one section."""
    header = struct.pack("<4s2H12x2H", b"PE", 0x14C, 1, 0, flags)
    section = struct.pack("<8s8x2I16x", b".text", len(code), 1024)
    return (b"MZ\x90".ljust(0x3C, b"\0") + struct.pack("<I", 64) + header + section).ljust(1024, b"\0") + code


def by_7_zip(folder, files, *options, name="packed.7z"):
    """The bytes of an archive that 7-Zip makes in `folder`, or adds to."""
    seven_zip = need(shutil.which("7z"), "the 7z program")
    put(folder, files)
    subprocess.run(
        [seven_zip, "a", *options, "--", name, *files], cwd=folder, check=True, capture_output=True
    )
    return (folder / name).read_bytes()
