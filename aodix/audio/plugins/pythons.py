"""Finds the Python that can load a plugin: ours, or a 32-bit one."""

import os
import platform
import shlex
import struct
import sys
from importlib.util import find_spec
from pathlib import Path

from aodix.audio.options import Host32
from aodix.errors import InvalidValueError
from aodix.files.binaries import Build

PACKED_PYTHON = "server32-windows.exe"
HOST_FLAG = "--plugin-host"  # makes a program of the Windows download run a host's file


def own_build() -> Build:
    """The system and processor whose plugins this Python can load."""
    system = {"win32": "Windows", "darwin": "macOS"}.get(sys.platform, "Linux")
    if system == "Windows":  # the machine may be another than the one that Python was built for
        is_arm = "ARM64" in sys.version
    else:
        is_arm = platform.machine().lower().startswith(("arm", "aarch"))
    if struct.calcsize("P") == 8:
        return Build(system, "ARM64" if is_arm else "x86-64")
    return Build(system, "ARM" if is_arm else "x86")


def own_python() -> list[str]:
    """The command that runs a Python file in a process like ours."""
    if getattr(sys, "frozen", False):
        return [str(Path(sys.executable).with_name("aodix.exe")), HOST_FLAG]
    return [sys.executable, "-I", "-S"]


def python32(host32: Host32) -> list[str]:
    """The command of a 32-bit Windows Python: the user's, or on Windows that of msl-loadlib. Empty if none."""
    if host32:
        return (
            _split_command(os.fspath(host32))
            if isinstance(host32, str | os.PathLike)
            else list(map(str, host32))
        )
    if sys.platform != "win32":
        return []
    if getattr(sys, "frozen", False):
        return [str(Path(__file__).with_name(PACKED_PYTHON))]
    package = find_spec("msl") and find_spec("msl.loadlib")
    return [str(Path(package.origin).with_name(PACKED_PYTHON))] if package and package.origin else []


def without_protections(program: bytes) -> bytes:
    """A 32-bit program without data execution prevention or large addresses, as Aodix Enhanced runs.

    Packed plugins and those made with SynthEdit run code from the heap, and others take high addresses for errors.
    """
    import pefile

    parsed = pefile.PE(data=program, fast_load=True)
    patched = bytearray(program)
    for header, field, flag in (
        (
            parsed.FILE_HEADER,
            "Characteristics",
            pefile.IMAGE_CHARACTERISTICS["IMAGE_FILE_LARGE_ADDRESS_AWARE"],
        ),
        (
            parsed.OPTIONAL_HEADER,
            "DllCharacteristics",
            pefile.DLL_CHARACTERISTICS["IMAGE_DLLCHARACTERISTICS_NX_COMPAT"],
        ),
    ):
        struct.pack_into(
            "<H", patched, header.get_field_absolute_offset(field), getattr(header, field) & ~flag
        )
    return bytes(patched)


def _split_command(text: str) -> list[str]:
    """Splits a command into words as this system's shell would: on Windows a backslash is part of a path."""
    if os.path.isfile(text):  # noqa: PTH113 - a command may be too long for a Path
        return [text]
    try:
        return (
            [word.strip('"') for word in shlex.split(text, posix=False)]
            if os.name == "nt"
            else shlex.split(text)
        )
    except ValueError as error:
        raise InvalidValueError(str(error).lower(), place="host32") from None
