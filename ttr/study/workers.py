"""A study's jobs, and the processes that run them on this computer.

A job carries all that it needs and returns all that it makes, so workers need no disk.
"""

from __future__ import annotations

import contextlib
import os
import queue
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from typing import Any, NamedTuple

import psutil
from joblib import Parallel, delayed
from joblib.externals.loky import ProcessPoolExecutor

from ttr.errors import InputError

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Job(NamedTuple):
    tag: Any
    work: Callable[[], Any]


class Done(NamedTuple):
    tag: Any
    value: Any = None
    failure: str | None = None


class Workers(NamedTuple):
    at_once: int
    each: Callable[[Iterable[Job]], Iterator[Done]]
    """In the order in which they end."""


def in_threads(count: int, attempt: Callable[[Job], Done]) -> Workers:
    def each(jobs: Iterable[Job]) -> Iterator[Done]:
        threads = max(count, 2)  # With one, joblib would work in this very thread.
        parallel = Parallel(
            threads, "threading", "generator_unordered", batch_size=1, pre_dispatch=threads + 1
        )
        return parallel(delayed(attempt)(job) for job in jobs)

    return Workers(count, each)


@contextlib.contextmanager
def local_workers(count: int) -> Iterator[Workers]:
    """Each process has an executor of its own, so that its death costs no other job anything."""
    processes = [_Process() for _ in range(count)]
    idle: queue.SimpleQueue[_Process] = queue.SimpleQueue()
    for process in processes:
        idle.put(process)

    def attempt(job: Job) -> Done:
        process = idle.get()
        try:
            return process.attempt(job)
        finally:
            idle.put(process)

    try:
        yield in_threads(count, attempt)
    finally:
        for process in processes:
            process.end()


class _Process:
    def __init__(self) -> None:
        self._lock, self._ended = threading.Lock(), False
        self._executor = self._new_executor()

    def attempt(self, job: Job) -> Done:
        """A job whose process dies gets a second one."""
        for _ in range(2):
            try:
                with self._lock:
                    if self._ended:
                        break
                    future = self._executor.submit(attempted, job)
                return future.result()
            except BrokenExecutor:
                self._executor = self._new_executor()
        return Done(job.tag, failure="its worker process died")

    def end(self) -> None:
        with self._lock:
            self._ended = True
            self._executor.shutdown(kill_workers=True)

    @staticmethod
    def _new_executor() -> ProcessPoolExecutor:
        return ProcessPoolExecutor(1, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it even if it is killed."""

    def watch() -> None:
        with contextlib.suppress(psutil.NoSuchProcess):  # Windows never changes `getppid`.
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.3)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def attempted(job: Job) -> Done:
    try:
        return Done(job.tag, job.work())
    except InputError as error:
        return Done(job.tag, failure=str(error))
    except Exception as error:
        return Done(job.tag, failure=f"{type(error).__name__}: {error}")
