"""The search as a whole: a walker per worker, and the population of timetables that they share."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed

from ttr.budget import Budget
from ttr.network.arrays import Ints
from ttr.network.instance import Instance
from ttr.search.breeding import Breeder
from ttr.search.graph import contract
from ttr.search.passengers import Passengers
from ttr.search.schedule import FIXED, ROUTED, Pace, Schedule
from ttr.search.walker import WORK_PER_UNIT, Cooling, Found, Walker

_ALIKE = 0.05
"""The distance within which only the better of two timetables stays in the population."""
_POLISHING = 0.25
"""The share of the budget that goes to a good start, before any founder."""

Begin = Callable[[Walker], object]


class Listener(NamedTuple):
    found: Callable[[Ints, float], None]
    """Called from any worker with feasible timetables and their exact objective."""
    failed: Callable[[Exception], None]
    """Called when a worker dies. The others go on."""
    gathered: Callable[[], None]
    """Called whenever all workers have come to a halt, where the budget may be cancelled."""


class _Task(NamedTuple):
    cooling: Cooling
    begin: Begin
    parent: Found | None = None
    """The timetable of which only a region changes."""


class Search:
    def __init__(self, instance: Instance, workers: int, seed: int, listener: Listener) -> None:
        contraction = contract(instance.network)
        self._parallel = Parallel(workers, backend="threading")
        walkers = (delayed(Walker)(instance, contraction, [seed, k]) for k in range(workers))
        self._walkers: list[Walker] = self._parallel(walkers)
        self._breeder = Breeder(contraction, self._walkers[0].first_flow)
        self._listener, self._rng = listener, np.random.default_rng(seed)
        self._routed = instance.demand is not None
        hot = (ROUTED if self._routed else FIXED).hot
        self._repairing = Cooling(hot, hot / 2, quench=False, strict=True)
        self._population: list[Found] = []
        self._stages = 1
        self._strict = False  # Until leniency has left every walker with broken bounds.

    @property
    def passengers(self) -> Passengers:
        """For scoring timetables while the walkers rest."""
        assert self._walkers[0].passengers is not None
        return self._walkers[0].passengers

    def repair(self, budget: Budget) -> Ints | None:
        """Look for any feasible timetable, going on from the last call."""
        while not budget.exhausted:
            begin = _stay if self._walkers[0].moves else self._start_afresh
            for found in self._all(_Task(self._repairing, begin), budget.part(0.1)):
                if not found.broken:
                    return found.times
        return None

    def improve(self, start: Ints, budget: Budget, *, is_good: bool = False) -> None:
        """The start is feasible. One that `is_good` may beat whatever this budget can found."""
        pilot = _Task(self._repairing, self._start_afresh)
        ends = self._all(pilot, budget.part(min(0.03 * budget.left, 0.5)))
        is_tight = all(end.broken for end in ends)
        resume = partial(Walker.go_to, times=start)
        begin: Begin = resume if is_tight else self._start_afresh
        schedule = self._schedule(budget)
        size, self._stages = schedule.population(len(self._walkers)), schedule.stages
        if is_good:
            cooling = schedule.whole._replace(hot=schedule.whole.hot / 8)
            self._cool_together(cooling, resume, start, budget.share(_POLISHING))
        founding = budget.share(schedule.founding_share)
        if schedule.founding_generations == 1:
            first = begin if is_tight or is_good else _stay
            self._cool_together(schedule.whole, first, start, founding)
        else:
            for left in _countdown(schedule.founding_generations, founding):
                tasks = [_Task(schedule.founding(self._rng), begin) for _ in self._walkers]
                self._admit(self._each(tasks, founding.share(1 / left)), size)
        if not budget.exhausted and (not self._population or self._population[0].broken):
            self._admit([self._walkers[0].go_to(start)], size)
        for left in _countdown(schedule.later_generations, budget):
            tasks = [self._child(schedule) for _ in self._walkers]
            ends = self._each(tasks, budget.share(1 / left))
            room = math.ceil(size * left / schedule.later_generations)
            self._admit(ends + self._combined(tasks, ends), room)

    def _schedule(self, budget: Budget) -> Schedule:
        walker = self._walkers[0]
        per_move = walker.work_per_move(
            self._repairing.cold, min(0.02 * budget.left, 0.4) * WORK_PER_UNIT
        )
        work = budget.left * WORK_PER_UNIT
        pace = Pace(budget.left, work / per_move, work / walker.refresh_work)
        return Schedule.of(pace, self._breeder.lines, routed=self._routed)

    def _cool_together(
        self, cooling: Cooling, begin: Begin, feasible: Ints, budget: Budget
    ) -> None:
        """One cooling in stages. After each, all walkers go on from where the best one is."""
        temperatures = np.geomspace(cooling.cold, cooling.hot, self._stages + 1).tolist()
        ends: list[Found] = []
        for left in _countdown(self._stages, budget):
            stage = cooling._replace(
                hot=temperatures[left], cold=temperatures[left - 1], quench=left == 1
            )
            ends = self._all(_Task(stage, begin), budget.share(1 / left))
            best = min(ends, key=lambda found: found.rank)
            feasible = feasible if best.broken else best.times
            is_stuck = best.broken > 0 and left <= self._stages // 2 + 1
            self._strict |= is_stuck
            begin = partial(_follow, feasible if is_stuck else best.times)
        self._admit(ends, len(self._population) + 1)

    def _child(self, schedule: Schedule) -> _Task:
        """A good timetable with one region melted, warmed as a whole, or crossed with another."""
        rng, size = self._rng, len(self._population)
        first = self._population[min(rng.integers(size, size=2))]
        second = self._population[rng.integers(size)]
        if first is not second and schedule.crosses(rng):
            breed = partial(self._breeder.child, first.times, second.times)
            return _Task(schedule.reheating(rng), lambda walker: walker.go_to(breed(walker.rng)))
        begin, lines = partial(Walker.go_to, times=first.times), schedule.region_size(rng)
        if lines is None:
            return _Task(schedule.reheating(rng), begin)
        region = self._breeder.region(lines, rng)
        return _Task(schedule.local_melting(rng)._replace(region=region), begin, first)

    def _combined(self, tasks: list[_Task], ends: list[Found]) -> list[Found]:
        """Where several workers have improved regions of the best timetable: all at once."""
        best = self._population[0]
        pairs = zip(tasks, ends, strict=False)
        steps = [
            end.times - best.times
            for task, end in pairs
            if task.parent is best and end.rank < best.rank
        ]
        if len(steps) < 2:
            return []
        found = self._walkers[0].go_to(best.times + sum(steps))
        self._report(found)
        return [found]

    def _admit(self, newcomers: list[Found], size: int) -> None:
        """Keep the best, but of timetables that are nearly the same only one."""
        kept: list[Found] = []
        fresh = {id(found) for found in newcomers}
        for found in sorted(newcomers + self._population, key=lambda found: found.rank):
            unchecked = (other for other in kept if {id(found), id(other)} & fresh)
            distances = (self._breeder.distance(found.times, other.times) for other in unchecked)
            if len(kept) < size and all(distance > _ALIKE for distance in distances):
                kept.append(found)
        self._population = kept
        self._strict |= bool(kept) and kept[0].broken > 0

    def _start_afresh(self, walker: Walker) -> None:
        walker.go_to(self._breeder.fresh(walker.rng), forget_flows=True)

    def _all(self, task: _Task, budget: Budget) -> list[Found]:
        return self._each(itertools.repeat(task), budget)

    def _each(self, tasks: Iterable[_Task], budget: Budget) -> list[Found]:
        """A task per walker, each with the whole budget, in an order that no race can change."""
        jobs = zip(self._walkers, tasks, strict=False)
        ends = self._parallel(delayed(self._work)(*job, budget.twin()) for job in jobs)
        budget.spend(budget.left)
        self._listener.gathered()
        alive = zip(self._walkers, ends, strict=True)
        self._walkers = [walker for walker, end in alive if isinstance(end, Found)]
        if not self._walkers:
            raise ends[0]
        return [end for end in ends if isinstance(end, Found)]

    def _work(self, walker: Walker, task: _Task, budget: Budget) -> Found | Exception:
        try:
            walker.temperature = task.cooling.hot
            task.begin(walker)
            strict = self._strict or task.cooling.strict
            return walker.cool(task.cooling._replace(strict=strict), budget, self._report)
        except Exception as error:
            self._listener.failed(error)
            return error

    def _report(self, found: Found) -> None:
        if not found.broken:
            self._listener.found(found.times, found.value)


def _countdown(count: int, budget: Budget) -> Iterable[int]:
    return itertools.takewhile(lambda _: not budget.exhausted, range(count, 0, -1))


def _stay(walker: Walker) -> None:
    """Go on from where the last task ended."""


def _follow(times: Ints, walker: Walker) -> None:
    if (walker.times != times).any():
        walker.go_to(times)
