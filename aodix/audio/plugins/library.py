"""Starts the plugins below the folder that the user named, and learns what each file there is."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple, Self, TypeVar

from aodix.audio.options import Host32
from aodix.audio.plugins.catalogue import Catalogue
from aodix.audio.plugins.hosts import Guest, Host, SharedHostError
from aodix.audio.plugins.launcher import Launcher
from aodix.audio.plugins.replies import NOT_STARTED, Description, MissingRuntimeError, NoHostError
from aodix.audio.plugins.sharing import Sharing, cores
from aodix.audio.plugins.symbols import symbols_of
from aodix.errors import PluginError
from aodix.files.binaries import binary_of, builds_of
from aodix.files.plugin_folder import VST2_SUFFIXES, PluginFolder
from aodix.model.facts import PluginFacts
from aodix.support.arguments import StepProgress
from aodix.support.limits import Limits

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_AT_ONCE = 12  # more than there are hosts, since several threads may be waiting for one


class AudioSetup(NamedTuple):
    """What a plugin is told as it starts."""

    rate: int = 44_100
    block: int = 512
    tempo: float = 120


class RunningPlugin(NamedTuple):
    """A plugin that has started, with the connection to it and the file that it came from."""

    host: Guest
    description: Description
    path: Path
    fits_code_page: bool = True


class PluginLibrary:
    """The plugins of one folder, for any number of songs. Leaving it ends every process that it started."""

    def __init__(
        self,
        folder: PluginFolder | None,
        host32: Host32,
        limits: Limits,
        facts: PluginFacts | None = None,
        on_step: StepProgress | None = None,
    ) -> None:
        self.folder, self.limits, self.facts, self.on_step = folder, limits, facts, on_step
        self.files = (
            [Path(path) for path in folder.paths if path.lower().endswith(VST2_SUFFIXES)] if folder else []
        )
        self._launcher, self._catalogue = Launcher(host32, limits), Catalogue()
        # A file that failed is tried once in a run. Only a search skips it in later runs too.
        self._failures: dict[Path, PluginError] = {}
        self._sharing: Sharing | None = None
        self._pools: list[ThreadPoolExecutor] = []
        self._asking = threading.Semaphore(cores())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """Ends every process that it started."""
        self._launcher.close()

    @contextmanager
    def session(self) -> Iterator[None]:
        """A context in which plugins can be started, each in a host of its own. They end with it."""
        self._pools = []
        self._launcher.begin()
        try:
            yield
        finally:
            self._launcher.end_hosts()
            self._catalogue.save()

    def with_shared_hosts(self, work: Callable[[], _Result]) -> _Result:
        """Does the work in a session whose plugins share their hosts. No host outlives it.

        A host that fails takes all its instances with it, in the middle of their audio. So the work is then done
        again from its start, with those plugins apart, and must leave nothing behind when it is broken off.
        """
        self._sharing = sharing = Sharing()
        try:
            while True:
                try:
                    with self.session():
                        result = work()
                except SharedHostError as error:
                    for pool in self._pools:  # or a thread of this attempt could start a plugin in the next
                        pool.shutdown(cancel_futures=True)
                    sharing.separate(error.files)
                else:
                    sharing.remember()
                    return result
        finally:
            self._sharing = None

    def expect(self, paths: Iterable[Path]) -> None:
        """Announces the files that are about to be started, one for each instance."""
        if self._sharing:
            self._sharing.expect(path for path in paths if path not in self._failures)

    def start(
        self, path: Path, setup: AudioSetup, unique_id: int = 0, *, alone: bool = False
    ) -> RunningPlugin:
        """Runs the file's code, if it exports a plugin. `unique_id` chooses among several in one file."""
        if path in self._failures:
            raise self._failures[path]
        try:
            host = self._sharing.host_for(path) if self._sharing and not alone else Host()
            running = self._start(path, setup, unique_id, host)
        except PluginError as error:
            if error.cause != NOT_STARTED:
                self._failures[path] = error
            if not isinstance(error, NoHostError | MissingRuntimeError):
                self._catalogue.remember(path, error.cause)
            raise
        if not (unique_id and running.description.holds_several and self.known(path)):
            self._catalogue.remember(path, running.description)
        return running

    def start_another(self, running: RunningPlugin, setup: AudioSetup) -> RunningPlugin:
        """Starts a further instance in a host of its own. If it fails, nothing is held against the file."""
        return self._start(running.path, setup, running.description.unique_id, Host())

    def known(self, path: Path) -> Description | PluginError | None:
        """What the file is, if that can be said without running it."""
        answer = self._catalogue.answer_of(path)
        return self._failures.get(path) or (PluginError(answer) if isinstance(answer, str) else answer)

    def describe(self, path: Path) -> Description | PluginError:
        """What the file is. It is run only if that is not known yet, and never beside a song's plugins."""
        if known := self.known(path):
            return known
        with self._asking:
            try:
                running = self.start(path, AudioSetup(), alone=True)
            except PluginError as error:
                return error
            running.host.close()
        return running.description

    def side_by_side(self, work: Callable[[_Item], _Result], items: Iterable[_Item]) -> Iterator[_Result]:
        """Does the work for all items in threads, and yields the results in order."""
        self._pools.append(pool := ThreadPoolExecutor(_AT_ONCE))
        try:
            yield from pool.map(work, items)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def _start(self, path: Path, setup: AudioSetup, unique_id: int, host: Host) -> RunningPlugin:
        binary = binary_of(path).absolute()
        try:
            builds, symbols = builds_of(binary), symbols_of(binary)
        except OSError as error:
            raise NoHostError(f"cannot be read ({error.strerror})") from None
        if builds and not symbols.is_plugin:
            raise PluginError("is no VST2 plugin")
        if obstacle := self._launcher.obstacle(builds):
            raise NoHostError(obstacle)
        folder = Path(self.folder.name).absolute() if self.folder else binary.parent
        request = {"path": str(binary), "folder": str(folder), "unique_id": unique_id, "needs": symbols.needs}
        with host.lock:
            guest = host.admit(path, partial(self._launcher.launch, builds))
            try:
                message = guest.ask({"do": "load"} | request | setup._asdict()).message
                return RunningPlugin(
                    guest, Description.of(message), path, bool(message.get("fits_code_page"))
                )
            except PluginError as error:
                if guest.is_ended:  # its session is over, so this says nothing of the plugin
                    raise NoHostError(NOT_STARTED) from None
                guest.kill()
                if said := [text for text, dismissed in guest.message_boxes.items() if dismissed]:
                    error.cause += f', after a message box that said "{said[0]}"'
                raise
