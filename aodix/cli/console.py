"""What commands print. Results go to standard output and messages to standard error."""

import errno
import io
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple

from aodix.files.exports import Export
from aodix.support.arguments import Progress, StepProgress
from aodix.support.collector import collect_rarely
from aodix.support.messages import describe_failure
from aodix.support.words import for_terminal

OK, PROBLEM, INTERRUPTED, PIPE_CLOSED = 0, 1, 130, 141


def say(message: str) -> None:
    print(for_terminal(message), file=sys.stderr)


def show(line: str = "") -> None:
    print(for_terminal(line))


def warn(file: object, warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"warning: {file}: {warning}")


def summary_line(output: object, export: Export) -> str:
    return f"{output}: {export.summary}; {export.report.losses().what}"


def tell(source: object, output: object, export: Export) -> None:
    """Prints what was chosen or changed, the warnings, and what was written."""
    for change in export.report.changes:
        say(change)
    warn(source, export.report.warnings)
    say(summary_line(output, export))


def show_json(text: str) -> None:
    """Prints JSON. Unless the output is UTF-8, all but ASCII is escaped, so that any console keeps it."""
    if not text.isascii() and sys.stdout.encoding.lower() != "utf-8":
        import json
        import re

        text = re.sub("[^\0-\x7f]+", lambda match: json.dumps(match[0])[1:-1], text)
    sys.stdout.write(text)


def show_fields(fields: Iterable[tuple[str, object]]) -> None:
    for name, value in fields:
        show(f"{name:<13}{value}")


def show_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints a table. A cell that is a list takes a line for each item."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False)
    for heading in headings:
        table.add_column(heading, overflow="fold")
    for row in rows:
        cells = (cell if isinstance(cell, list) else [cell] for cell in row)
        table.add_row(*(Text("\n".join(for_terminal(str(line)) for line in cell)) for cell in cells))
    console = Console(width=None if sys.stdout.isatty() else 10_000)
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


class ProgressBar(NamedTuple):
    """What a command gives the library to call: `advance` for the whole job, and `step` for work within it."""

    advance: Progress
    step: StepProgress


@contextmanager
def progress_bar(title: str, *, shown: bool = True) -> Iterator[ProgressBar]:
    """Shows a progress bar, if messages go to a terminal."""
    if not (shown and sys.stderr.isatty()):
        yield ProgressBar(lambda done, total: None, lambda what, done, total: None)
        return
    from rich import markup, progress
    from rich.console import Console

    console = Console(stderr=True, soft_wrap=True)
    with progress.Progress(console=console, transient=True, redirect_stdout=False) as bars:
        whole, part = bars.add_task(title, total=None), bars.add_task("", visible=False)

        def step(what: str, done: int, total: int) -> None:
            text = markup.escape(for_terminal(what))
            bars.update(part, description=text, completed=done, total=total, visible=done < total)

        yield ProgressBar(lambda done, total: bars.update(whole, completed=done, total=total), step)


def is_closed_pipe(error: BaseException) -> bool:
    """Whether the reader of our output has left. Windows reports that as an invalid argument."""
    on_windows = sys.platform == "win32" and isinstance(error, OSError) and error.filename is None
    return isinstance(error, BrokenPipeError) or (on_windows and getattr(error, "errno", 0) == errno.EINVAL)


def guarded(command: Callable[[], int]) -> int:
    """Run a command, turning every way it can fail into a line and an exit status."""
    collect_rarely()
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # closed by whoever started us
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: PTH123, SIM115
        if isinstance(stream := getattr(sys, name), io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        try:
            return command()
        finally:
            sys.stdout.flush()
    except KeyboardInterrupt:
        status, message = INTERRUPTED, "interrupted"
    except Exception as error:
        closed = is_closed_pipe(error)
        status, message = (PIPE_CLOSED, "") if closed else (PROBLEM, "error: " + describe_failure(error))
    with suppress(OSError):
        if message:
            say(message)
    _discard_unwritable_output()
    return status


def _discard_unwritable_output() -> None:
    """Drops output that cannot be written. Python would try again on exit, and print its own complaint."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
