"""Where a study's jobs run: in processes on this computer, or on a Dask cluster.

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

from joblib import Parallel, delayed, parallel_config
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
    attempt: Callable[[Job], Done]

    def each(self, jobs: Iterable[Job]) -> Iterator[Done]:
        """In the order in which they end."""
        count = max(self.at_once, 2)  # With one, joblib would work in this very thread.
        parallel = Parallel(
            count, batch_size=1, return_as="generator_unordered", pre_dispatch=count + 1
        )
        return parallel(delayed(self.attempt)(job) for job in jobs)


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
        with parallel_config(backend="threading"):
            yield Workers(count, attempt)
    finally:
        for process in processes:
            process.end()


@contextlib.contextmanager
def dask_workers(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask: in the project\'s folder, pip install ".[dask]"'
        ) from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise InputError(f"the Dask scheduler at {address} has no workers") from None
        with parallel_config(backend="dask"):
            yield Workers(sum(client.nthreads().values()), _attempt)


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
                    future = self._executor.submit(_attempt, job)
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
        while os.getppid() == first:
            time.sleep(0.3)
        os._exit(1)

    first = parent if os.name == "posix" else os.getppid()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _attempt(job: Job) -> Done:
    try:
        return Done(job.tag, job.work())
    except InputError as error:
        return Done(job.tag, failure=str(error))
    except Exception as error:
        return Done(job.tag, failure=f"{type(error).__name__}: {error}")
