"""What a MIP solver is asked, and what it answers."""

from __future__ import annotations

import contextlib
import math
import threading
from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple, Protocol

from ttr.budget import Budget
from ttr.mip.formulations import Model
from ttr.network.arrays import Floats

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


class Answer(NamedTuple):
    status: Status
    values: Floats | None = None
    bound: float = -math.inf
    """Without the model's constant."""


class Solver(Protocol):
    name: str
    capacity: float
    """The largest model, in rows or columns, that its licence allows."""

    def solve(self, model: Model, start: Floats | None, budget: Budget, threads: int) -> Answer: ...


@contextlib.contextmanager
def aborting(budget: Budget, abort: Callable[[], object]) -> Iterator[None]:
    """Call `abort` from another thread if the budget is cancelled meanwhile."""
    done = threading.Event()

    def watch() -> None:
        while not done.wait(0.1):
            if budget.cancel.is_set():
                abort()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join()
