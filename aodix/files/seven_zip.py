"""Reads RAR, 7z, CAB and other archives with the user's own 7-Zip.

It only ever writes to a pipe, so no name in an archive decides where anything goes.
"""

import os
import re
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, NamedTuple

from aodix.errors import FormatError
from aodix.files.archives import HAS_PASSWORD, local_date
from aodix.files.streams import BLOCK_SIZE, Flow, blocks_of, next_bytes

_MISSING = "aodix needs 7-Zip to open it; installing 7-Zip and running again is enough"
_IN_BROWSER = "a browser cannot open it; unpack it first, or use `aodix rescue` with 7-Zip installed"

_NAMES = ("7z.exe", "7za.exe") if sys.platform == "win32" else ("7zz", "7z", "7za")
_PROGRAM_FOLDERS = ("ProgramW6432", "ProgramFiles", "ProgramFiles(x86)")
# A made-up password keeps it from asking for one, and -spd from taking a name for a wildcard.
_SWITCHES = ("-paodix", "-spd", "-sccUTF-8", "-scsUTF-8")
_NO_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)
_LONGEST_LINE = 0x10000
_DATE = re.compile(r"(\d{4})-(\d\d)-(\d\d) (\d\d):(\d\d):(\d\d)")


class Listed(NamedTuple):
    """One file in an archive. Some formats know no `size`, `checksum` or `date`."""

    name: str
    size: int | None
    checksum: int | None
    has_password: bool
    date: float | None = None


def find_program() -> Path | None:
    """The path of 7-Zip, from PATH or its usual folder, or None.

    It is never taken from the current folder, which may be the old drive that is being searched.
    """
    usual = [Path(os.environ[name], "7-Zip") for name in _PROGRAM_FOLDERS if name in os.environ]
    programs = (folder / name for folder in [*map(Path, os.get_exec_path()), *usual] for name in _NAMES)
    return next((each for each in programs if each.is_absolute() and os.access(each, os.X_OK)), None)


def require_program() -> Path:
    """The path of 7-Zip. Raises a `FormatError` with advice if there is none."""
    if program := find_program():
        return program
    raise FormatError(_IN_BROWSER if sys.platform == "emscripten" else _MISSING)


def files_in(
    program: Path, archive: Path, on_listed: Callable[[], None]
) -> Generator[tuple[Listed, Flow | None], None, None]:
    """Each file of an archive, with its content, or with None if it has a password.

    The content can be read until the next file comes. `on_listed` is called for each file as it is listed.
    """
    listed, fault = [], None
    try:
        with _output_of(program, archive, "l", "-slt", "-ba") as listing:
            for each in _listed(iter(partial(listing.readline, _LONGEST_LINE), b"")):
                on_listed()
                listed.append(each)
    except FormatError as error:  # the files before the damage may be whole
        fault = error
    yield from ((each, None) for each in listed if each.has_password)
    if not all(each.has_password for each in listed):
        yield from _unpacked(program, archive, listed)
    if fault:
        raise fault


def _unpacked(program: Path, archive: Path, listed: list[Listed]) -> Iterator[tuple[Listed, Flow]]:
    """Each listed file that has no password, with its content.

    7-Zip writes all files in a row, so that a solid archive is unpacked only once.
    """
    with tempfile.TemporaryDirectory(prefix="aodix-", ignore_cleanup_errors=True) as folder:
        locked = Path(folder, "locked.txt")
        locked.write_text("".join(f'"{each.name}"\n' for each in listed if each.has_password), "utf-8")
        with _output_of(program, archive, "x", "-so", f"-x@{locked}") as output:
            row = Flow(iter(partial(output.read, BLOCK_SIZE), b""))
            for each in listed:
                if not each.has_password:
                    end = row.tell() + (each.size or 0)
                    yield each, Flow(_checked(row, each))
                    row.seek(end)
            if row.read(1):
                raise FormatError("7-Zip unpacked more than it listed")


def _checked(row: Flow, listed: Listed) -> Iterator[bytes]:
    checksum = 0
    for block in blocks_of(row) if listed.size is None else next_bytes(row, listed.size):
        checksum = zlib.crc32(block, checksum)
        yield block
    if listed.checksum not in (None, checksum):
        raise FormatError("the archive is damaged (a file in it does not match its checksum)")


def _listed(lines: Iterable[bytes]) -> Iterator[Listed]:
    """Parse 7-Zip's listing, in which each file is a paragraph of lines such as `Size = 3`."""
    fields: dict[str, str] = {}
    for line in lines:
        key, equals, value = line.decode(errors="replace").rstrip("\r\n").partition(" = ")
        if equals:
            fields[key] = value
            continue
        if (
            "Size" in fields
            and fields.get("Folder") != "+"
            and not fields.get("Attributes", "").startswith("D")
        ):
            try:
                size = int(fields["Size"]) if fields["Size"] else None
                checksum = int(fields["CRC"], 16) if len(fields.get("CRC", "")) == 8 else None
            except ValueError:
                raise FormatError("7-Zip's list of it cannot be understood") from None
            when = _DATE.match(fields.get("Modified", ""))
            date = local_date(*map(int, when.groups())) if when else None
            yield Listed(fields.get("Path", ""), size, checksum, fields.get("Encrypted") == "+", date)
        fields = {}


@contextmanager
def _output_of(program: Path, archive: Path, *words: str) -> Iterator[IO[bytes]]:
    """Run 7-Zip and give its output. If it fails, its own reason is raised once the output has been read."""
    command = [str(program), *words, *_SWITCHES, "--", str(archive.absolute())]
    with tempfile.TemporaryFile(prefix="aodix-") as complaints:
        try:
            process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=complaints,
                creationflags=_NO_WINDOW,
            )
        except OSError as error:
            raise FormatError(f"{program} cannot be run: {error.strerror or error}") from None
        with process:
            assert process.stdout
            try:
                yield process.stdout
            except BaseException:
                process.kill()
                raise
        if process.returncode:
            complaints.seek(0)
            said = complaints.read(_LONGEST_LINE).decode(errors="replace").replace(command[-1], "")
            raise FormatError(_reason(said))


def _reason(said: str) -> str:
    if "Wrong password" in said:
        return HAS_PASSWORD
    if "Unsupported Method" in said:
        return (
            "this 7-Zip lacks the method that it is packed by; install the one from 7-zip.org, and run again"
        )
    lines = (line.removeprefix("ERRORS").removeprefix("ERROR").strip(": ") for line in said.splitlines())
    return f"7-Zip cannot read all of it ({next(filter(None, lines), 'it gives no reason')})"
