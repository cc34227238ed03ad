"""Deciding exactly whether a network has a timetable."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ttr.budget import Budget
from ttr.mip.highs import Highs
from ttr.mip.sat import MOST_CLAUSES, Formula
from ttr.mip.solve import Method
from ttr.mip.trees import narrow_forest, odijk_bounds
from ttr.network.arrays import Ints
from ttr.network.network import Network


class Feasibility:
    """Often a spanning tree decides at once. If not, `work` does, given time.

    Once it is decided, either `times` is a feasible timetable, or `suspects` are activities that
    cannot all hold.
    """

    def __init__(self, network: Network, hint: Ints | None = None) -> None:
        binding = np.flatnonzero(network.binds)
        self._network, self._forest = network, narrow_forest(network.select(binding))
        self.times: Ints | None = None
        self.suspects: Ints | None = None
        cycles = self._forest.cycles
        self._in_cycles = np.unique(cycles.indices)
        self._hard = binding[self._in_cycles]
        self._hint = self._forest.traverse(network.lower[binding]) % network.period
        least, most = odijk_bounds(self._forest)
        if not len(network.violated(self._hint)):
            self.times = self._hint
        elif len(closed := np.flatnonzero(least > most)):
            shortest = closed[np.argmin(np.diff(cycles.indptr)[closed])]
            self.suspects = binding[cycles[[shortest]].indices]
        else:
            self._part, self._events = alone(network, self._hard)
            self._formula = Formula(self._part)
            self._phases: Ints | None = (self._hint if hint is None else hint)[self._events]

    @property
    def decided(self) -> bool:
        return self.times is not None or self.suspects is not None

    def work(self, budget: Budget) -> None:
        if self._formula.clause_count <= MOST_CLAUSES:
            answer = self._formula.solve(budget, hint=self._phases)
            found = self._formula.times if answer else None
        else:
            solution = Method(Highs()).prepare(self._part).solve(budget)
            answer, found = solution.status != "infeasible", solution.times
        if found is not None:
            self.times = self._completed(found)
        elif answer is False:
            self.suspects = self._hard

    def _completed(self, found: Ints) -> Ints:
        """An activity on no cycle can take its lower bound."""
        binding, times = self._forest.network, np.zeros(self._network.event_count, np.int64)
        times[self._events] = found
        tension = binding.lower.copy()
        tension[self._in_cycles] = (times[binding.head] - times[binding.tail])[self._in_cycles]
        return self._forest.traverse(tension) % self._network.period


def alone(network: Network, activities: Ints) -> tuple[Network, Ints]:
    """These activities, without weight, on just their own events; and which events those are."""
    part = network.select(activities)
    events, ends = np.unique(np.concatenate([part.tail, part.head]), return_inverse=True)
    tail, head = ends.reshape(2, -1)
    weight = np.zeros(len(tail))
    return replace(part, period=network.period[events], tail=tail, head=head, weight=weight), events
