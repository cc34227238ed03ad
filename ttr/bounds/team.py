"""Threads that share a list of jobs. The kernels run without the interpreter's lock."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ttr.network.arrays import Ints

_FEW, _PARTS = 64, 8
"""So few jobs per worker are not worth waking it. More come in parts, so that none waits long."""


class Team(ThreadPoolExecutor):
    def __init__(self, size: int) -> None:
        super().__init__(size, "ttr-bound")
        self.size = size

    def together(self, work: Callable[[int], object]) -> None:
        """Each worker is called with its number."""
        others = [self.submit(work, worker) for worker in range(1, self.size)]
        work(0)
        for other in others:
            other.result()

    def each(self, work: Callable[[int, Ints], object], jobs: Ints) -> None:
        if self.size == 1 or len(jobs) < _FEW * self.size:
            work(0, jobs)
            return
        parts = iter(np.array_split(jobs, min(_PARTS * self.size, len(jobs) // _FEW)))
        self.together(lambda worker: [work(worker, part) for part in parts])
