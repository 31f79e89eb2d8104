"""Works through many files in parallel."""

import os
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from aodix.errors import FileError
from aodix.support.collector import collect_rarely
from aodix.support.messages import Remedy, advised

_Input = TypeVar("_Input")
_Output = TypeVar("_Output")
_Result = TypeVar("_Result")
_MOST_WORKERS_UNASKED, _MOST_WORKERS_ON_WINDOWS = 8, 61


def in_parallel(
    work: Callable[[_Input, _Output], _Result],
    inputs: Sequence[_Input],
    outputs: Sequence[_Output],
    jobs: int | None,
    files_per_worker: int,
) -> Generator[_Result, None, None]:
    """The results of `work` on each input and its output, in order. It must be picklable, and catch its errors.

    Without `jobs`, a worker is started only for each `files_per_worker`, since starting one takes time.
    """
    workers = jobs or min(os.cpu_count() or 1, _MOST_WORKERS_UNASKED, len(inputs) // files_per_worker)
    if min(workers, len(inputs)) <= 1:
        yield from map(work, inputs, outputs)
        return
    import multiprocessing
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

    # Spawned everywhere, so that what is tested is what Windows runs.
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(min(workers - 1, _MOST_WORKERS_ON_WINDOWS), context, _start_worker)
    done, last, own = 0, len(inputs) - 1, {}
    try:
        with _ignoring_ctrl_c():
            futures = [pool.submit(work, *each) for each in zip(inputs, outputs, strict=True)]
        for done, future in enumerate(futures):
            # This process is a worker too, and takes its files from the far end.
            while not future.done() and last > done and futures[last].cancel():
                own[last] = work(inputs[last], outputs[last])
                last -= 1
            yield own.pop(done) if done in own else future.result()
    except BrokenProcessPool:
        cause = advised(
            "a worker was killed here, perhaps for lack of memory", "try --jobs 1", Remedy.ONE_JOB
        )
        raise FileError(cause, file=str(outputs[done])) from None
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _ignoring_ctrl_c() -> Iterator[None]:
    """Ignores Ctrl-C for a moment.

    Workers that start meanwhile ignore it too, so that one which is still starting prints no traceback.
    """
    import signal
    import threading

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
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

    collect_rarely()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_with_parent, daemon=True).start()
