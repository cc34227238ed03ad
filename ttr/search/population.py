"""The search as a whole: a walker per worker, and the plan by which they spend the budget.

With time for many coolings, the first start from nothing and the later ones from the best
timetables so far. With time for just one, the walkers go through it together.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed

from ttr.budget import Budget
from ttr.network.arrays import Ints
from ttr.network.instance import Instance
from ttr.search.breeding import Breeder
from ttr.search.graph import contract
from ttr.search.walker import WORK_PER_UNIT, Cooling, Found, Walker

HOT, COLD, FHOT, FCOLD = 2.0, 0.02, 6.0, 0.02
R0, R1 = 0.1, 0.7
SWEEPS, POWER = 100, 0.6
FSWEEPS = 100
_FOUNDING = 0.35
_STAGES = 12
CROSS = 0.7
GENS = 0


class Listener(NamedTuple):
    found: Callable[[Ints, float], None]
    """Called from any worker with feasible timetables and their exact objective."""
    failed: Callable[[Exception], None]
    """Called when a worker dies. The others go on."""
    gathered: Callable[[], None]
    """Called whenever all workers have come to a halt, where the budget may be cancelled."""


class _Task(NamedTuple):
    cooling: Cooling
    begin: Callable[[Walker], object]


class Search:
    def __init__(self, instance: Instance, workers: int, seed: int, listener: Listener) -> None:
        contraction = contract(instance.network)
        self._parallel = Parallel(workers, backend="threading")
        walkers = (delayed(Walker)(instance, contraction, [seed, k]) for k in range(workers))
        self._walkers: list[Walker] = self._parallel(walkers)
        self._breeder = Breeder(contraction, self._walkers[0].first_flow)
        self._nodes, self._listener = len(contraction.graph.period), listener
        self._rng = np.random.default_rng(seed)
        self._routed = instance.demand is not None
        self._full = Cooling(HOT, COLD) if self._routed else Cooling(FHOT, FCOLD)
        self._population: list[Found] = []

    def repair(self, budget: Budget) -> Ints | None:
        """Look for any feasible timetable, going on from the last call."""
        cooling = Cooling(self._full.hot, self._full.hot, quench=False)
        while not budget.exhausted:
            begin = self._stay if self._walkers[0].moves else self._start_afresh
            for found in self._together(itertools.repeat(_Task(cooling, begin)), budget.part(0.1)):
                if not found.broken:
                    return found.times
        return None

    def improve(self, start: Ints, budget: Budget, *, is_good: bool = False) -> None:
        """The start is feasible. One that `is_good` is likely better than a first cooling's end."""
        warm = Cooling(self._full.hot, self._full.hot / 2, quench=False)
        pilot = budget.part(min(0.03 * budget.left, 0.5))
        pilots = self._together(itertools.repeat(_Task(warm, self._start_afresh)), pilot)
        tight = all(found.broken for found in pilots)
        found = partial(Walker.go_to, times=start) if tight else self._start_afresh
        generations = self._generations(budget)
        if is_good:
            generations = max(generations, 3)
            task = _Task(Cooling(R0, self._full.cold), partial(Walker.go_to, times=start))
            self._population = [self._walkers[0].go_to(start)]
            self._admit(self._together(itertools.repeat(task), budget.share(1 / generations)), 2)
        if generations == 1:
            self._cool_together(found if tight else self._stay, budget)
            return
        founders = max(1, round(_FOUNDING * generations))
        for generation in range(generations - is_good):
            if budget.exhausted:
                return
            left = generations - is_good - generation
            fresh = generation < founders
            tasks = [
                _Task(self._full, found) if fresh else self._offspring() for _ in self._walkers
            ]
            size = len(self._walkers) * min(founders, 10) * min(1, left / (generations - founders))
            self._admit(self._together(tasks, budget.share(1 / left)), max(2, math.ceil(size)))

    def _generations(self, budget: Budget) -> int:
        """More time means both longer coolings and more of them."""
        sweep = self._nodes * self._walkers[0].work_per_move(self._full.hot / 2)
        sweeps = budget.left * WORK_PER_UNIT / sweep
        generations = (sweeps / (SWEEPS if self._routed else FSWEEPS)) ** POWER
        self.info = round(sweeps), round(generations)
        if GENS:
            return int(GENS)
        return 1 if generations < 4 else int(min(generations, 1 + budget.left / 0.1))

    def _cool_together(self, begin: Callable[[Walker], object], budget: Budget) -> None:
        """After each stage of one cooling, all go on from where the best one is."""
        temperatures = np.geomspace(self._full.hot, self._full.cold, int(_STAGES) + 1).tolist()
        for stage, (hot, cold) in enumerate(itertools.pairwise(temperatures)):
            if budget.exhausted:
                return
            task = _Task(Cooling(hot, cold, quench=stage == _STAGES - 1), begin)
            ends = self._together(itertools.repeat(task), budget.share(1 / (_STAGES - stage)))
            begin = partial(self._follow, min(ends, key=lambda found: found.rank).times)

    def _offspring(self) -> _Task:
        """A good timetable, or a cross of two, heated enough to change but not to melt."""
        rng, size = self._rng, len(self._population)
        first, second = (
            self._population[k].times for k in (min(rng.integers(size, size=2)), rng.integers(size))
        )
        cooling = Cooling(R0 * (R1 / R0) ** rng.random(), self._full.cold)
        if first is second or rng.random() > CROSS:
            return _Task(cooling, lambda walker: walker.go_to(first))
        breed = partial(self._breeder.child, first, second)
        return _Task(cooling, lambda walker: walker.go_to(breed(walker.rng)))

    def _admit(self, newcomers: list[Found], size: int) -> None:
        """Keep the best, but of timetables that are nearly the same only one."""
        kept: list[Found] = []
        for found in sorted(self._population + newcomers, key=lambda found: found.rank):
            distinct = (self._breeder.distance(found.times, other.times) > ALIKE for other in kept)
            if len(kept) < size and all(distinct):
                kept.append(found)
        self._population = kept

    def _start_afresh(self, walker: Walker) -> None:
        walker.go_to(self._breeder.fresh(walker.rng), forget_flows=True)

    @staticmethod
    def _stay(walker: Walker) -> None:
        pass

    @staticmethod
    def _follow(times: Ints, walker: Walker) -> None:
        if (walker.times != times).any():
            walker.go_to(times)

    def _together(self, tasks: Sequence[_Task], budget: Budget) -> list[Found]:
        """A task per walker, each with the whole budget, in an order that no race can change."""
        jobs = zip(self._walkers, tasks, strict=False)
        outcomes = self._parallel(delayed(self._work)(*job, budget.twin()) for job in jobs)
        budget.spend(budget.left)
        self._walkers = [
            w for w, o in zip(self._walkers, outcomes, strict=True) if isinstance(o, Found)
        ]
        self._listener.gathered()
        if not self._walkers:
            raise outcomes[0]
        return [outcome for outcome in outcomes if isinstance(outcome, Found)]

    def _work(self, walker: Walker, task: _Task, budget: Budget) -> Found | Exception:
        try:
            task.begin(walker)
            return walker.cool(task.cooling, budget, self._report)
        except Exception as error:
            self._listener.failed(error)
            return error

    def _report(self, found: Found) -> None:
        if not found.broken:
            self._listener.found(found.times, found.value)


ALIKE = 0.05
