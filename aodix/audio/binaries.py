"""Tells from a plugin's header which system it is for, and which Python can load it."""

import os
import platform
import shlex
import struct
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from aodix.errors import InvalidValueError, PluginError
from aodix.support import extras

HEADER_SIZE = 4096

_PE_MACHINES = {0x14C: "x86", 0x8664: "x86-64", 0xAA64: "ARM64"}
_ELF_MACHINES = {3: "x86", 62: "x86-64", 40: "ARM", 183: "ARM64"}
_MACH_MACHINES = {7: "x86", 0x1000007: "x86-64", 0x100000C: "ARM64", 18: "PowerPC"}
_FROZEN_PYTHON = "server32-windows.exe"


class Build(NamedTuple):
    system: str
    machine: str

    def __str__(self) -> str:
        return f"{'32-bit' if self.machine == 'x86' else self.machine} {self.system}"


WINDOWS_32 = Build("Windows", "x86")


def builds_in(header: bytes) -> list[Build]:
    """Empty for what is no program. A macOS file may hold several."""

    def number(code: str, at: int) -> int:
        return (
            int(struct.unpack_from(code, header, at)[0]) if at + struct.calcsize(code) <= len(header) else -1
        )

    if header[:2] == b"MZ" and (at := number("<I", 0x3C)) > 0 and header[at : at + 4] == b"PE\0\0":
        return [Build("Windows", _PE_MACHINES.get(number("<H", at + 4), "unknown"))]
    if header[:4] == b"\x7fELF":
        return [Build("Linux", _ELF_MACHINES.get(number("<H", 18), "unknown"))]
    if header[:4] in (b"\xce\xfa\xed\xfe", b"\xcf\xfa\xed\xfe"):
        return [Build("macOS", _MACH_MACHINES.get(number("<I", 4), "unknown"))]
    if header[:4] == b"\xca\xfe\xba\xbe":
        machines = (number(">I", 8 + 20 * index) for index in range(min(number(">I", 4), 8)))
        return [Build("macOS", _MACH_MACHINES.get(machine, "unknown")) for machine in machines]
    return []


def own_build() -> Build:
    system = {"win32": "Windows", "darwin": "macOS"}.get(sys.platform, "Linux")
    # On Windows the machine may be another than the one that Python was built for.
    arm = (
        "ARM64" in sys.version
        if system == "Windows"
        else platform.machine().lower().startswith(("arm", "aarch"))
    )
    wide = struct.calcsize("P") == 8
    return Build(system, ("ARM64" if wide else "ARM") if arm else "x86-64" if wide else "x86")


def binary_of(plugin: Path) -> Path:
    """The program inside a bundle, or the file itself."""
    if plugin.is_dir():
        inside = [*sorted(plugin.glob("Contents/MacOS/*")), *sorted(plugin.glob("*.so"))]
        return inside[0] if inside else plugin
    return plugin


def split_command(text: str) -> list[str]:
    """As the shell of this system would: on Windows a backslash is part of a path."""
    try:
        words = (
            [word.strip('"') for word in shlex.split(text, posix=False)]
            if os.name == "nt"
            else shlex.split(text)
        )
    except ValueError as error:
        raise InvalidValueError(str(error).lower(), place="host32") from None
    return [text] if os.path.isfile(text) else words  # noqa: PTH113 - a command may be too long for a Path


def python_for(binary: Path, host32: list[str] | None) -> list[str]:
    """The command that runs the host file for this plugin."""
    try:
        with binary.open("rb") as stream:
            builds = builds_in(stream.read(HEADER_SIZE))
    except OSError as error:
        raise PluginError(f"cannot be read ({error.strerror})") from None
    if WINDOWS_32 in builds and host32:
        return [*host32, "-m"] if host32[-1].lower().endswith(_FROZEN_PYTHON) else host32
    if own_build() in builds:
        return [sys.executable, "-I", "-S"]
    if WINDOWS_32 in builds and sys.platform == "win32":
        package = find_spec("msl") and find_spec("msl.loadlib")
        if not (package and package.origin):
            raise PluginError(f"is 32-bit, and {extras.missing('render', 'that').cause}")
        return [str(Path(package.origin).with_name(_FROZEN_PYTHON)), "-m"]
    if WINDOWS_32 in builds:
        raise PluginError("is a 32-bit Windows plugin; name a 32-bit Python under Wine with --host32")
    raise PluginError(f"is for {builds[0]}, and this is {own_build()}" if builds else "is no program")
