"""Reads from a library's file whether it is a plugin, and what it needs. None of its code is run."""

import io
import mmap
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from aodix.audio.host.vst2 import ENTRY_POINTS
from aodix.files.binaries import HEADER_SIZE, builds_in

_MOST_HELPERS = 32

_VISUAL_CPP = re.compile(r"(?:msvc[rpm]|mfc|atl|vcomp|vcruntime|concrt)(\d+)")
_YEARS = {"80": "2005", "90": "2008", "100": "2010", "110": "2012", "120": "2013", "140": "2015-2022"}
_OTHERS = {
    "mscoree": "install the .NET Framework 3.5",
    "msvbvm": "install Microsoft's Visual Basic runtime",
    "d3dx9": "install Microsoft's DirectX End-User Runtime",
}


class Symbols(NamedTuple):
    """Whether a library has a plugin's entry point, and the Windows libraries that it `needs`."""

    is_plugin: bool = False
    needs: tuple[str, ...] = ()


def symbols_in(data: bytes | mmap.mmap) -> Symbols:
    """The symbols in a library's bytes. A damaged file counts as no plugin."""
    builds = builds_in(data[:HEADER_SIZE])
    # These two libraries raise all kinds of errors for a damaged file, which no system would load either.
    with suppress(Exception):
        if builds and builds[0].system == "Windows":
            return _of_windows_library(data)
        if builds and builds[0].system == "Linux":
            return _of_linux_library(data)
    in_string_table = (b"\0_" + name.encode() + b"\0" for name in ENTRY_POINTS)
    return Symbols(
        bool(builds) and builds[0].system == "macOS" and any(data.find(n) >= 0 for n in in_string_table)
    )


def symbols_of(binary: Path) -> Symbols:
    """The symbols of a library's file.

    `needs` includes what the libraries beside it need, and leaves those out. Raises `OSError`.
    """
    with _mapped(binary) as data:
        own = symbols_in(data)
    beside = {path.name.lower(): path for path in binary.parent.iterdir()} if own.needs else {}
    needs, waiting, helpers = [], list(own.needs), 0
    while waiting:
        name = waiting.pop(0)
        if name.lower() not in beside:
            needs.append(name)
        elif (helpers := helpers + 1) <= _MOST_HELPERS:
            with suppress(OSError), _mapped(beside[name.lower()]) as data:
                waiting += symbols_in(data).needs
    return own._replace(needs=tuple(dict.fromkeys(needs)))


def holds_any(binary: Path, marks: list[bytes]) -> bool:
    """Whether the file contains any of those byte strings."""
    with suppress(OSError), _mapped(binary) as data:
        return any(data.find(mark) >= 0 for mark in marks)
    return False


@contextmanager
def _mapped(path: Path) -> Iterator[bytes | mmap.mmap]:
    with path.open("rb") as stream:
        if not path.stat().st_size:
            yield b""
            return
        with mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as data:
            yield data


def _of_windows_library(data: bytes | mmap.mmap) -> Symbols:
    import pefile

    library = pefile.PE(data=data, fast_load=True)
    tables = [pefile.DIRECTORY_ENTRY[f"IMAGE_DIRECTORY_ENTRY_{name}"] for name in ("EXPORT", "IMPORT")]
    library.parse_data_directories(tables, import_dllnames_only=True)
    exported = library.DIRECTORY_ENTRY_EXPORT.symbols if hasattr(library, "DIRECTORY_ENTRY_EXPORT") else []
    imported = (each.dll.decode("latin-1") for each in getattr(library, "DIRECTORY_ENTRY_IMPORT", []))
    return Symbols(
        any(each.name == name.encode() for each in exported for name in ENTRY_POINTS),
        # A name with folders would be a path to follow, and Windows' API sets are no files.
        tuple(
            name
            for name in imported
            if not set(name) & set("\\/:") and not name.lower().startswith("api-ms-")
        ),
    )


def _of_linux_library(data: bytes | mmap.mmap) -> Symbols:
    from elftools.elf.elffile import ELFFile
    from elftools.elf.sections import SymbolTableSection

    table = ELFFile(io.BytesIO(data)).get_section_by_name(".dynsym")
    if not isinstance(table, SymbolTableSection):
        return Symbols()
    names, symbols = table.stringtable.data(), table.data()
    # Parsing thousands of symbols is slow, so only those whose name is wanted are parsed.
    starts = range(0, len(symbols), table["sh_entsize"])
    wanted = tuple(name.encode() + b"\0" for name in ENTRY_POINTS)
    named = (
        n
        for n, at in enumerate(starts)
        if names.startswith(wanted, int.from_bytes(symbols[at : at + 4], "little"))
    )
    return Symbols(any(table.get_symbol(number)["st_shndx"] != "SHN_UNDEF" for number in named))


def advice_for(missing: Sequence[str]) -> str:
    """Says which libraries are missing and how to get them, as words to follow the plugin's name."""
    remedies = dict.fromkeys(_remedy(name.lower()) for name in missing)
    return f"needs {' and '.join(missing)}, which Windows does not find: {', and '.join(remedies)}"


def _remedy(name: str) -> str:
    if (version := _VISUAL_CPP.match(name)) and version[1] in _YEARS:
        return f"install Microsoft's Visual C++ {_YEARS[version[1]]} Redistributable, for x86 if the plugin is 32-bit"
    known = (remedy for start, remedy in _OTHERS.items() if name.startswith(start))
    return next(
        known, "copy the file into the plugin's folder, from the plugin's installer or your old Windows"
    )
