"""Finds the Python that can load a plugin: ours, or a 32-bit one."""

import os
import platform
import shlex
import struct
import sys
from importlib.util import find_spec
from pathlib import Path

from aodix.errors import InvalidValueError, PluginError
from aodix.files.binaries import WINDOWS_32, Build, builds_of
from aodix.support import extras

_FROZEN_PYTHON = "server32-windows.exe"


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
        builds = builds_of(binary)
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
