"""How many processes a job on many files gets, and how the files are shared out."""

import os
import signal
import threading
from concurrent.futures import Future, process

import pytest

import aodix
from aodix.jobs.workers import in_parallel


class Pool:
    """It takes the place of the processes. They have begun the first `begun` files, and finished `finished`."""

    size, begun, finished, fails_at = 0, 99, 99, None

    def __init__(self, size, context, start):
        self.futures, Pool.size, Pool.latest = [], size, self

    def submit(self, work, given, output):
        self.futures.append(future := Future())
        self.ctrl_c = signal.getsignal(signal.SIGINT)
        if given == self.fails_at:
            future.set_exception(process.BrokenProcessPool())
        elif given < self.finished:
            future.set_result((given, "worker"))
        elif given < self.begun:
            future.set_running_or_notify_cancel()
        future.result = future.result if future.done() else lambda: (given, "worker")
        return future

    def shutdown(self, cancel_futures):
        self.cancelled_the_rest = cancel_futures


@pytest.fixture
def pool(monkeypatch):
    monkeypatch.setattr(process, "ProcessPoolExecutor", Pool)
    return lambda **habits: [
        monkeypatch.setattr(Pool, name, value) for name, value in {"size": 0, **habits}.items()
    ]


def worked(files, jobs=2):
    outputs = [f"{number}.mid" for number in range(files)]
    return in_parallel(lambda given, output: (given, "here"), range(files), outputs, jobs, files_per_worker=3)


@pytest.mark.parametrize(
    ("cores", "files", "jobs", "helpers"),
    [
        (4, 5, None, 0),
        (4, 6, None, 1),
        (4, 99, 0, 3),
        (64, 99, None, 7),
        (None, 99, None, 0),
        (1, 1, 9, 0),
        (1, 2, 99, 61),
    ],
)
def test_workers_start_only_where_they_pay(pool, monkeypatch, cores, files, jobs, helpers):
    pool()
    monkeypatch.setattr(os, "cpu_count", lambda: cores)
    assert [number for number, _ in worked(files, jobs)] == list(range(files)) and Pool.size == helpers


@pytest.mark.parametrize(("finished", "begun", "own"), [(6, 6, 0), (1, 3, 3), (0, 0, 5)])
def test_while_it_waits_this_process_takes_files_from_the_far_end(pool, finished, begun, own):
    pool(finished=finished, begun=begun)
    assert list(worked(6)) == list(enumerate(["worker"] * (6 - own) + ["here"] * own))


def test_results_that_are_ready_come_first_and_stopping_drops_the_rest(pool):
    pool(finished=1, begun=1)
    next(results := worked(6))
    assert not any(future.cancelled() for future in Pool.latest.futures)
    results.close()
    assert Pool.latest.cancelled_the_rest


def test_a_killed_worker_is_one_error_that_says_how_far_the_job_came(pool):
    pool(fails_at=2)
    with pytest.raises(aodix.FileError, match=r"2\.mid: a worker was killed"):
        list(worked(4))


def test_workers_start_deaf_to_ctrl_c_and_a_thread_can_start_them_too(pool):
    pool()
    before, results = signal.getsignal(signal.SIGINT), list(worked(2))
    assert (Pool.latest.ctrl_c, signal.getsignal(signal.SIGINT)) == (signal.SIG_IGN, before)
    (thread := threading.Thread(target=lambda: results.extend(worked(2)))).start()
    thread.join()
    assert len(results) == 4
