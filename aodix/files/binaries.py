"""Tells from a program's header which system and processor it is for. Nothing is run."""

import struct
from pathlib import Path
from typing import NamedTuple

HEADER_SIZE = 4096

_PE_MACHINES = {0x14C: "x86", 0x8664: "x86-64", 0xAA64: "ARM64"}
_ELF_MACHINES = {3: "x86", 62: "x86-64", 40: "ARM", 183: "ARM64"}
_MACH_MACHINES = {7: "x86", 0x1000007: "x86-64", 0x100000C: "ARM64", 18: "PowerPC"}
_PE_HEADER_POINTER, _ELF_MACHINE = 0x3C, 18
_FAT_ENTRIES, _FAT_ENTRY_SIZE, _MOST_FAT_ENTRIES = 8, 20, 8


class Build(NamedTuple):
    """The system and processor that a program is for."""

    system: str
    machine: str

    def __str__(self) -> str:
        width = {"x86": "32-bit", "x86-64": "64-bit"}.get(self.machine, self.machine)
        return f"{width} {self.system}"


WINDOWS_32 = Build("Windows", "x86")


def builds_in(header: bytes) -> list[Build]:
    """The builds that a program's header names. A macOS file may hold several, and what is no program none."""

    def number(code: str, at: int) -> int:
        fits = at + struct.calcsize(code) <= len(header)
        return int(struct.unpack_from(code, header, at)[0]) if fits else -1

    if (
        header[:2] == b"MZ"
        and (at := number("<I", _PE_HEADER_POINTER)) > 0
        and header[at : at + 4] == b"PE\0\0"
    ):
        return [Build("Windows", _PE_MACHINES.get(number("<H", at + 4), "unknown"))]
    if header[:4] == b"\x7fELF":
        return [Build("Linux", _ELF_MACHINES.get(number("<H", _ELF_MACHINE), "unknown"))]
    if header[:4] in (b"\xce\xfa\xed\xfe", b"\xcf\xfa\xed\xfe"):
        return [Build("macOS", _MACH_MACHINES.get(number("<I", 4), "unknown"))]
    if header[:4] == b"\xca\xfe\xba\xbe":
        entries = range(min(number(">I", 4), _MOST_FAT_ENTRIES))
        machines = (number(">I", _FAT_ENTRIES + _FAT_ENTRY_SIZE * index) for index in entries)
        return [Build("macOS", _MACH_MACHINES.get(machine, "unknown")) for machine in machines]
    return []


def binary_of(plugin: Path) -> Path:
    """The program inside a bundle, or the file itself."""
    if plugin.is_dir():
        inside = [*sorted(plugin.glob("Contents/MacOS/*")), *sorted(plugin.glob("*.so"))]
        return inside[0] if inside else plugin
    return plugin


def builds_of(plugin: Path) -> list[Build]:
    """The builds of a plugin file or bundle. Raises `OSError` if it cannot be read."""
    with binary_of(plugin).open("rb") as stream:
        return builds_in(stream.read(HEADER_SIZE))


def is_64_bit_windows(plugin: Path) -> bool:
    """Whether it is a Windows file that Aodix, a 32-bit program, cannot load."""
    try:
        return any(build.system == "Windows" and build != WINDOWS_32 for build in builds_of(plugin))
    except OSError:
        return False
