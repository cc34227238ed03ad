"""Finding the shifts that serve a feed's real day best, on all workers.

The search begins with the allowed shifts that come closest to the pattern's best timetable. Each
worker then anneals them, in a fixed number of steps of falling temperature. In the first steps
the workers go their own ways, and after each later step they merge what they have found. At the
end, every group that gains nothing by its shift goes back to today's times.

`ttr.engine.stages.real_day` drives a `Fitting` during a run. A list of `shifts` holds the minutes
for each group, and then a 0 for the fixed group. A `ShiftState` is such a list with its cost. To
*merge* other shifts into a state is to take over each of them that does not raise that cost.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np
from joblib import Parallel, delayed

from ttr.budget import Budget
from ttr.day.demand import DayDemand
from ttr.day.periodic import distances
from ttr.day.repair import nearest_shifts
from ttr.day.rules import ShiftRules
from ttr.day.scoring import Day
from ttr.day.search import Annealer, ShiftState
from ttr.day.tuning import FITTING
from ttr.network.arrays import Ints


class Fitting:
    """The search for one feed's shifts, and the best that it has found."""

    def __init__(self, rules: ShiftRules, workers: int = 1, seed: int = 1) -> None:
        link, self._rules, self._seed = rules.link, rules, seed
        passengers = DayDemand.of(link)
        day = Day(link.source.feed, passengers, link.source.day, link.group_of_trip)
        # One scan serves a block of 64 destinations. With too many blocks, the first are a sample.
        block = day.block_of_pair()
        count = min(block.max() + 1, FITTING.most_batches)
        blocks = [day.block(np.flatnonzero(block == k)) for k in range(count)]
        first = Annealer(day, blocks, rules, 1024 * seed)
        self._workers = [first, *(first.twin(1024 * seed + k) for k in range(1, workers))]
        self._improved: Callable[[list[int]], object] = lambda _: None
        self._today = [0] * (link.fixed + 1)
        self.best: ShiftState | None = None
        """The best shifts so far, which keep every rule. At first they are today's times, or None
        if the plan forbids those."""
        self.offer(self._today)

    @property
    def moves_per_group(self) -> float:
        """Roughly how many moves the workers can try for each group in a second.

        A move is taken to cost two connection scans, and a worker's `work` is the effort of one.
        """
        return len(self._workers) / (2 * self._workers[0].work * len(self._today))

    def offer(self, shifts: list[int] | None) -> None:
        """Keep these shifts if they keep every rule and are the best so far."""
        if shifts is not None and self._rules.hold(shifts):
            self._keep([self._workers[0].state(shifts)])

    def nearest(self, times: Ints, offset: int = 0) -> list[int] | None:
        """Return the allowed shifts that come closest to this timetable, `offset` minutes later."""
        link, reach = self._rules.link, self._rules.freedom.reach
        missed_by = distances(link, times, reach, offset)
        return nearest_shifts(self._rules, missed_by, self._seed + offset)

    def report_to(self, improved: Callable[[list[int]], object]) -> None:
        """Call `improved` with the best shifts so far, and from now on with each better set."""
        self._improved = improved
        if self.best is not None:
            improved(self.best.shifts)

    def follow(self, times: Ints) -> None:
        """Take over as much of a periodic timetable as the rules allow and the day gains by."""
        if (shifts := self.nearest(times)) is not None:
            worker = self._workers[0]
            self._keep([worker.merged(worker.state(shifts), self._today, Budget(math.inf))])

    def search(self, times: Ints, budget: Budget) -> None:
        """Spend the budget on annealing, from a periodic timetable and from the best so far."""
        starts = self._starts(times, budget.share(FITTING.starting))
        if self.best is None:
            return
        states = list(itertools.islice(itertools.cycle(starts), len(self._workers)))
        temperatures = np.geomspace(FITTING.hot, FITTING.cold, FITTING.steps + 1).tolist()
        for step, (hot, cold) in enumerate(itertools.pairwise(temperatures)):
            pairs = zip(self._workers, states, strict=True)
            coolings = [partial(worker.anneal, state, hot, cold) for worker, state in pairs]
            # This is a share of what is left of the budget, which the remaining steps divide up.
            share = (1 - FITTING.tidying) / (FITTING.steps - step)
            states = self._at_once(coolings, budget.share(share))
            if step + 1 >= FITTING.steps_apart:
                states = [self._merged(states, budget)] * len(states)
        self._at_once([partial(self._workers[0].merged, self.best, self._today)], budget.share(1))

    def _at_once(
        self, tasks: Sequence[Callable[[Budget], ShiftState]], budget: Budget
    ) -> list[ShiftState]:
        """Give each task a thread and the whole budget, and keep the best of their results."""
        jobs = [delayed(task)(budget.twin()) for task in tasks]
        states = Parallel(len(tasks), backend="threading")(jobs)
        budget.spend(budget.amount)
        self._keep(states)
        return states

    def _starts(self, times: Ints, budget: Budget) -> list[ShiftState]:
        """Return up to two states from which the workers begin.

        The first follows the timetable. That is tried at several offsets, which make all of it
        earlier or later, and the best is taken. The second is the best state before this call.
        """
        before, found = [self.best] if self.best else [], []
        for offset in FITTING.offsets:
            if (offset == 0 or not budget.exhausted) and not budget.cancel.is_set():
                budget.spend(self._workers[0].work * len(self._today))
                if (shifts := self.nearest(times, offset)) is not None:
                    found.append(self._workers[0].state(shifts))
        self._keep(found)
        return sorted(found, key=lambda state: state.cost)[:1] + before

    def _merged(self, states: Sequence[ShiftState], budget: Budget) -> ShiftState:
        """Return the best of the states, with the others' shifts wherever those are better."""
        best, *others = sorted(states, key=lambda state: state.cost)
        part = budget.part(budget.amount / (FITTING.steps / FITTING.merging))
        for other in others:
            best = self._workers[0].merged(best, other.shifts, part)
        self._keep([best])
        return best

    def _keep(self, states: Iterable[ShiftState]) -> None:
        for state in states:
            if self.best is None or state.cost < self.best.cost:
                self.best = state
                self._improved(state.shifts)
