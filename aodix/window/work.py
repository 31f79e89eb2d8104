"""Runs a rescue in a process of its own, so that the window never waits for it."""

import _thread
import multiprocessing
import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Protocol

import aodix
from aodix.support import wordings
from aodix.support.messages import describe_failure
from aodix.window.remembered import Request

if TYPE_CHECKING:
    from aodix.jobs.rescue.choices import LostInstrument


class Said(NamedTuple):
    """Lines for the user."""

    lines: list[str]


class Advanced(NamedTuple):
    """How many files are done, or with `step`, how much of that step within a song."""

    done: int
    total: int
    step: str = ""


class Ended(NamedTuple):
    """The last news of a rescue. `page` is the index of its songs, if there is one."""

    summary: str
    has_problems: bool = False
    page: Path | None = None
    lost_instruments: "Sequence[LostInstrument]" = ()


News = Said | Advanced | Ended


class _Pipe(Protocol):
    def send(self, news: News, /) -> None: ...
    def poll(self, timeout: float | None, /) -> bool: ...


class RunningRescue:
    """A rescue that starts at once."""

    def __init__(self, request: Request) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, its_end = context.Pipe()
        its_switch, self._switch = context.Pipe(duplex=False)
        self._process = context.Process(target=_rescue, args=(request, its_end, its_switch))
        self._process.start()
        its_end.close()
        its_switch.close()
        self._ended = Ended(
            "The rescue ended by itself, perhaps for lack of memory. Start it again to go on.", True
        )

    def cancel(self) -> None:
        """Stops the rescue by closing its pipe, which also happens if the window is killed."""
        self._switch.close()

    def news(self) -> Iterator[News]:
        """What has happened since the last call. `Ended` comes only once the process is gone."""
        is_gone = not self._process.is_alive()
        with suppress(EOFError, OSError):
            while self._pipe.poll():
                news = self._pipe.recv()
                if isinstance(news, Ended):
                    self._ended = news
                else:
                    yield news
        if is_gone:
            self._pipe.close()
            self._switch.close()
            yield self._ended


def _finished(done: "aodix.Rescue") -> Ended:
    """The last news of a rescue that ran to its end.

    People delete the old drive on the strength of this line, so it holds back nothing that the index lists.
    """
    caveat = ""
    if done.has_failures:
        caveat = ", but not everything came back"
    elif done.tally.unsearched:
        caveat = ", but more songs may be there"
    elif done.whole_tally.troubles:
        caveat = ", but an earlier rescue left something out"
    page = None if done.index_problem else done.index
    return Ended(f"Finished{caveat}: {done.tally}.", bool(caveat), page, done.lost_instruments)


def index_in(folder: str) -> Path | None:
    """The index of a rescue into that folder, if it has one. A rescue that is stopped writes it too."""
    from aodix.jobs.rescue.ledger import INDEX, INDEX_BESIDE_USERS, read_ledger

    ledger = read_ledger(Path(folder))
    pages = (Path(folder, name) for name in (INDEX_BESIDE_USERS, INDEX) if ledger and name in ledger.files)
    return next(filter(os.path.isfile, pages), None)


def _rescue(request: Request, pipe: _Pipe, switch: _Pipe) -> None:
    cancelled = threading.Event()

    def interrupt_when_cancelled() -> None:
        with suppress(OSError):
            switch.poll(None)
        _thread.interrupt_main()
        cancelled.set()

    def tell(news: News) -> None:
        if cancelled.is_set():  # the interrupt is ignored while workers start
            raise KeyboardInterrupt
        pipe.send(news)

    try:
        threading.Thread(target=interrupt_when_cancelled, daemon=True).start()
        done = aodix.rescue(
            request.songs,
            request.folder,
            plugins=request.plugins or None,
            audio=request.audio != "none",
            audio_format="mp3" if request.audio == "mix" else "flac",
            stems=request.audio == "everything",
            sampling=request.audio == "everything",
            newest_only=request.newest_only,
            host32=os.environ.get("AODIX_HOST32"),
            include_muted=request.include_muted,
            wording=wordings.WINDOW,
            jobs=None,
            progress=lambda done, total: tell(Advanced(done, total)),
            on_song=lambda song: tell(Said(song.messages())),
            on_step=lambda step, done, total: tell(Advanced(done, total, step)),
            on_estimate=lambda space: tell(Said([str(space)])),
        )
        tell(Said(done.messages()))
        ended = _finished(done)
    except KeyboardInterrupt:
        text = "Cancelled. What was finished is kept, and the next rescue goes on from there."
        ended = Ended(text, page=index_in(request.folder))
    except Exception as error:
        with suppress(OSError):
            pipe.send(Said(["error: " + describe_failure(error)]))
        ended = Ended("Nothing was rescued. The message below says why.", has_problems=True)
    with suppress(OSError, KeyboardInterrupt):  # the window may be gone
        pipe.send(ended)
