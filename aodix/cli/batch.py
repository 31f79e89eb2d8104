"""Finds the files of a many-file command, and works through them in parallel."""

import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

from aodix.cli import console
from aodix.cli.outputs import stem
from aodix.errors import FileError

_Result = TypeVar("_Result")
# Starting a worker takes as long as converting several songs.
_FILES_PER_WORKER = 4
_MAX_WORKERS = 8


class Found(NamedTuple):
    path: Path
    relative: Path  # its place in a mirrored tree


def expand_wildcards(words: Sequence[str]) -> list[Path]:
    """Windows shells pass `*.adx` on as it is. Brackets are common in song names, and stay literal."""
    paths = []
    for word in words:
        matches = []
        if ("*" in word or "?" in word) and not os.path.lexists(word):
            import glob

            any_case = (
                f"[{c.lower()}{c.upper()}]" if c.isascii() and c.isalpha() else c for c in Path(word).suffix
            )
            base = word.removesuffix(Path(word).suffix).replace("[", "[[]")
            matches = sorted(glob.glob(base + "".join(any_case), recursive=True))  # noqa: PTH207
        paths += [Path(match) for match in matches or [word]]
    return paths


def find_files(words: Sequence[str], suffixes: tuple[str, ...]) -> list[Found]:
    """Named files whatever they are called, and those in named folders that have one of `suffixes`."""
    paths = expand_wildcards(words)
    found: dict[str, Found] = {}
    for path in paths:
        if path.is_dir():
            top = Path(path.resolve().name if len(paths) > 1 else "")
            for file in _walk(path, suffixes):
                found.setdefault(os.path.realpath(file), Found(file, top / file.relative_to(path)))
        else:
            found.setdefault(os.path.realpath(path), Found(path, Path(path.name)))
    if not found:
        raise FileError(f"no {' or '.join(suffixes)} files are there", file=", ".join(words))
    return list(found.values())


def _walk(folder: Path, suffixes: tuple[str, ...]) -> Iterator[Path]:
    def unreadable(error: OSError) -> None:
        console.warn(error.filename, [f"the folder is skipped: {error.strerror}"])

    for parent, folders, names in os.walk(folder, onerror=unreadable):
        folders.sort()
        # macOS leaves ._name files beside the real ones on foreign disks.
        wanted = (name for name in names if name.lower().endswith(suffixes) and not name.startswith("._"))
        yield from (path for name in sorted(wanted) if (path := Path(parent, name)).is_file())


def mirror(files: Sequence[Found], folder: Path | None, suffix: str) -> list[Path]:
    """An output for each file, below `folder` or else beside it. No two differ only in letter case."""
    used: set[str] = set()
    outputs = []
    for file in files:
        place = file.path if folder is None else folder / file.relative
        output, attempt = place.parent / (stem(place) + suffix), 1
        while str(output).casefold() in used:
            attempt += 1
            output = place.parent / (place.name + (f" {attempt}" if attempt > 2 else "") + suffix)
        used.add(str(output).casefold())
        outputs.append(output)
    return outputs


def in_parallel(
    work: Callable[[Path, Path], _Result], sources: Sequence[Path], outputs: Sequence[Path], jobs: int | None
) -> Iterator[_Result]:
    """`work`'s results in order, under a progress bar. It must be picklable, and catch its own errors."""
    if len(sources) == 1:
        yield work(sources[0], outputs[0])
        return
    workers = jobs or min(os.cpu_count() or 1, _MAX_WORKERS, len(sources) // _FILES_PER_WORKER)
    with console.progress_bar("Converting") as advance:
        results = _pooled(work, sources, outputs, workers) if workers > 1 else map(work, sources, outputs)
        for done, result in enumerate(results, 1):
            advance(done, len(sources))
            yield result


def _pooled(
    work: Callable[[Path, Path], _Result], sources: Sequence[Path], outputs: Sequence[Path], workers: int
) -> Iterator[_Result]:
    import multiprocessing
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

    # Spawned everywhere, so that what is tested is what Windows runs; it allows 61 workers.
    pool = ProcessPoolExecutor(min(workers, 61), multiprocessing.get_context("spawn"), _start_worker)
    done = 0
    try:
        for result in _submit_deaf(lambda: pool.map(work, sources, outputs)):
            done += 1
            yield result
    except BrokenProcessPool:
        raise FileError(
            "a worker was killed here, perhaps for lack of memory; try --jobs 1", file=str(sources[done])
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _submit_deaf(submit: Callable[[], Iterator[_Result]]) -> Iterator[_Result]:
    """Workers inherit deafness to Ctrl-C, so that one which is still starting prints no traceback."""
    import signal

    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        return submit()
    finally:
        signal.signal(signal.SIGINT, handler)


def _start_worker() -> None:
    import multiprocessing
    import signal
    import threading

    def leave_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_with_parent, daemon=True).start()
