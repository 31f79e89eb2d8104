"""Starts the right host process for each kind of plugin, and ends them all."""

import tempfile
import threading
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from functools import cached_property
from pathlib import Path

from aodix.audio.options import Host32
from aodix.audio.plugins import pythons
from aodix.audio.plugins.process import HostProcess
from aodix.audio.plugins.replies import NOT_STARTED, NoHostError
from aodix.errors import AodixError
from aodix.files import atomic
from aodix.files.binaries import WINDOWS_32, Build
from aodix.files.occupants import holds
from aodix.files.writing import cache_folder, write_own_file
from aodix.support import extras
from aodix.support.limits import Limits
from aodix.support.messages import Remedy, advised


class Launcher:
    """Starts hosts, and knows which are running.

    The packed 32-bit Python unpacks 20 MB as it starts. The hosts of a first song each do that, side by side.
    Once more are wanted, one such Python is kept running, without a plugin, and the others start from its files.
    """

    def __init__(self, host32: Host32, limits: Limits) -> None:
        self._python32, self._limits = pythons.python32(host32), limits
        self._hosts: list[HostProcess] = []
        self._accepting = False
        self._is_packed = False
        self._keeper: HostProcess | None = None
        self._kept = ExitStack()
        self._listing, self._preparing = threading.Lock(), threading.Lock()

    def obstacle(self, builds: Sequence[Build]) -> str | None:
        """Why a file with these builds cannot be run here, as words to follow its name. None if it can."""
        if pythons.own_build() in builds or (WINDOWS_32 in builds and self._python32):
            return None
        if WINDOWS_32 not in builds:
            return f"is for {builds[0]}, and this is {pythons.own_build()}" if builds else "is no program"
        if pythons.own_build().system == "Windows":
            return f"is 32-bit, and {extras.missing('render', 'that').cause}"
        advice = "name a 32-bit Python under Wine with --host32"
        return advised("is a 32-bit Windows plugin", advice, Remedy.NAME_32_BIT_HOST)

    def launch(self, builds: Sequence[Build]) -> HostProcess:
        """Starts a host for a file that has no `obstacle`."""
        if not (WINDOWS_32 in builds and self._python32):
            return self._started(pythons.own_python(), {})
        with self._preparing:
            command, unpacked = self._command32, self._unpacked()
        if unpacked:
            with suppress(NoHostError):  # a wrapper may give each start a temporary folder of its own
                return self._started(command, unpacked)
        host = self._started(command, {})
        self._is_packed = bool(host.greeting().get("unpacked"))
        return host

    def begin(self) -> None:
        """Allows hosts to start, until `end_hosts`."""
        self._accepting = True

    def end_hosts(self) -> None:
        """Ends every plugin's process. None starts from now on, until `begin`."""
        with self._listing:
            self._accepting, hosts, self._hosts = False, self._hosts, []
        for host in hosts:
            host.hang_up()
        for host in hosts:
            host.kill()

    def close(self) -> None:
        """Ends every process, also the Python that is kept."""
        self.end_hosts()
        self._kept.close()

    def _started(self, python: Sequence[str], variables: dict[str, str]) -> HostProcess:
        with self._listing:
            if not self._accepting:
                raise NoHostError(NOT_STARTED)
            self._hosts.append(host := HostProcess(python, self._limits, variables))
        try:
            host.greeting()
        except NoHostError:
            if host.is_ended:
                raise NoHostError(NOT_STARTED) from None
            raise
        return host

    @cached_property
    def _command32(self) -> list[str]:
        *wrapper, program = self._python32
        if program.lower().endswith(pythons.PACKED_PYTHON):  # it takes a file to run after -m
            return [*wrapper, self._unprotected_copy(program), "-m"]
        return self._python32

    def _unpacked(self) -> dict[str, str]:
        """The variables that lead to the files of the Python that is kept. Nobody waits for that to start."""
        with self._listing, suppress(NoHostError):
            if self._is_packed and self._accepting and not self._keeper:
                self._keeper = HostProcess(self._command32, self._limits)
                self._kept.callback(self._keeper.kill)
            elif self._keeper and self._keeper.has_spoken:
                variables = self._keeper.greeting().get("unpacked")
                if isinstance(variables, dict):
                    return {str(name): str(value) for name, value in variables.items()}
        return {}

    def _unprotected_copy(self, program: str) -> str:
        """The path of a copy of the packed Python that has its protections off, or else of the original.

        The installed file is never changed. A copy in the cache spares a virus scanner a new file at each run.
        """
        try:
            original = Path(program).read_bytes()
        except OSError:  # the path may be one that only Wine knows
            return program
        if (patched := pythons.without_protections(original)) == original:
            return program
        try:
            if not holds(copy := cache_folder() / pythons.PACKED_PYTHON, patched):
                atomic.make_folder(copy.parent)
                write_own_file(copy, patched)
        except AodixError:
            folder = self._kept.enter_context(
                tempfile.TemporaryDirectory(prefix="aodix-", ignore_cleanup_errors=True)
            )
            write_own_file(copy := Path(folder, pythons.PACKED_PYTHON), patched)
        return str(copy)
