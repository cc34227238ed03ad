"""The state of a run that its threads share: the best timetable, the bound, and the news."""

from __future__ import annotations

import queue
import threading
import time

from ttr.budget import Budget
from ttr.engine.result import Progress, Round
from ttr.engine.today import TodaysScore
from ttr.mip.conflict import Conflict
from ttr.network.arrays import Ints, meets, plain
from ttr.network.instance import Instance


class Ledger:
    def __init__(self, instance: Instance, bound: float, budget: Budget, started: float) -> None:
        self.instance, self.budget = instance, budget
        self.phase = "preparing"
        self.best: tuple[float, Ints] | None = None
        self.floor = self.bound = bound
        self.conflict: Conflict | None = None
        self.today: TodaysScore | None = None
        self.stop_reason: str | None = None
        self.rounds: list[Round] = []
        self.history: list[tuple[float, float, str]] = []
        self.notes: list[str] = []
        self.news: queue.SimpleQueue[Progress | None] = queue.SimpleQueue()
        self._started, self._lock = started, threading.Lock()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def objective(self) -> float | None:
        return self.best[0] if self.best else None

    @property
    def proved(self) -> bool:
        return self.best is not None and meets(self.best[0], self.bound)

    def leave_out(self, seconds: float) -> None:
        """Set the run's clock back."""
        self._started += seconds
        self.budget.postpone(seconds)

    def wants(self, objective: float) -> bool:
        return self.best is None or objective <= self.best[0]

    def offer(self, times: Ints, objective: float) -> None:
        """Keep a timetable of the instance as given, if it is the best so far.

        Among equals the choice does not depend on which came first.
        """
        if len(self.instance.network.violated(times)):
            raise RuntimeError("a timetable that breaks a bound was taken for feasible")
        times, objective = self.instance.on_the_clock(times), plain(objective)
        with self._lock:
            if self.best is None or objective < self.best[0]:
                self.history.append((round(self.seconds, 2), objective, self.phase))
            elif objective > self.best[0] or times.tobytes() >= self.best[1].tobytes():
                return
            self.best = objective, times

    def raise_bound(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = plain(bound)

    def stop(self, reason: str) -> None:
        self.stop_reason = self.stop_reason or reason
        self.budget.cancel.set()

    def stop_if_proved(self) -> None:
        if self.proved:
            self.stop("optimal")

    def enter(self, phase: str) -> None:
        self.phase = phase
        self.news.put(self.progress())

    def add_round(self, finished: Round) -> None:
        self.rounds.append(finished)
        self.news.put(self.progress(finished))

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
            self.tell(text)

    def tell(self, text: str) -> None:
        """A note that is of no interest once the run is over."""
        self.news.put(self.progress(note=text))

    def progress(self, finished: Round | None = None, note: str | None = None) -> Progress:
        fraction = self.budget.fraction
        bound = self.bound if self.bound > self.floor else None
        return Progress(self.phase, self.seconds, fraction, self.objective, finished, note, bound)
