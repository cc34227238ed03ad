"""For a model that is too large: the same formulation on a few lines, with the rest held still."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ttr.budget import Budget
from ttr.mip.solve import Method
from ttr.network.arrays import Flags, Ints
from ttr.network.network import Network
from ttr.network.trips import on_a_trip, trips

_PER_SOLVE = 0.3
"""Units of budget. The neighbourhoods grow for as long as they are solved well within it."""


def improve(
    network: Network, times: Ints, method: Method, budget: Budget, rng: np.random.Generator
) -> Ints:
    """Improve a feasible timetable until the budget ends, or every line has been tried in vain."""
    lines, method = _Lines(network), replace(method, threads=1)
    size, failures = 25.0, 0
    while not budget.exhausted and failures < 5 + 2 * lines.count:
        free = lines.draw(times, size, rng)
        problem = method.prepare(_held_still(network, times, free))
        while not problem.fits and free.sum() > 1:
            size *= 0.8
            free[np.flatnonzero(free)[:: rng.choice([1, -1])][: free.sum() // 2]] = False
            problem = method.prepare(_held_still(network, times, free))
        budget.spend(0.005)
        failures += 1
        if not problem.fits:
            continue
        start = np.append(times[free], np.zeros(problem.network.event_count - free.sum(), np.int64))
        allowed = budget.part(_PER_SOLVE)
        found = problem.solve(allowed, start).times
        size = min(max(size * (1.1 if allowed.spent < _PER_SOLVE / 3 else 0.9), 5), 1000)
        value = problem.network.weighted_tension
        if found is not None and value(found) < value(start):
            times, failures = times.copy(), 0
            times[free] = (found[: free.sum()] - found[-1]) % network.period[free]
    return times


class _Lines:
    """The trips, and the activities that join them."""

    def __init__(self, network: Network) -> None:
        all_trips = trips(network.with_rides_guessed())
        self.network, self.count = network, len(all_trips)
        self.of_event = np.zeros(network.event_count, np.int64)
        for number, trip in enumerate(all_trips):
            self.of_event[trip.events] = number
        self.joins = network.select(~on_a_trip(network, all_trips))
        self.ends = self.of_event[self.joins.tail], self.of_event[self.joins.head]

    def draw(self, times: Ints, size: float, rng: np.random.Generator) -> Flags:
        """The events of neighbouring lines that have about `size` joins, from a costly one on."""
        (tail, head), weight = self.ends, np.abs(self.joins.weight)
        cost = weight * self.joins.slack(times)
        pull = weight + weight.mean() * self.joins.binds + 1e-9 if len(weight) else weight
        chance = np.sqrt(np.bincount(tail, cost, self.count) + np.bincount(head, cost, self.count))
        chance += chance.mean() / 10 + 1e-9
        chosen = np.zeros(self.count, dtype=bool)
        while chance.any():
            chosen[rng.choice(self.count, p=chance / chance.sum())] = True
            if np.count_nonzero(chosen[tail] | chosen[head]) >= size:
                break
            chance = np.bincount(tail, pull * chosen[head], self.count) * ~chosen
            chance += np.bincount(head, pull * chosen[tail], self.count) * ~chosen
        return chosen[self.of_event]


def _held_still(network: Network, times: Ints, free: Flags) -> Network:
    """The free events, then an anchor per period, all at one time, that stands in for the rest."""
    part = network.select(free[network.tail] | free[network.head])
    periods = np.unique(np.append(network.period, network.common_period))
    anchors = free.sum() + np.arange(len(periods))
    event = np.where(free, np.cumsum(free) - 1, anchors[np.searchsorted(periods, network.period)])
    held = np.where(free, 0, times)
    lower = (part.lower + held[part.tail] - held[part.head]) % part.activity_period
    period = np.append(network.period[free], periods)
    ends = event[part.tail], event[part.head]
    small = Network(period, *ends, lower, lower + part.span, part.kind, part.weight)
    return small.adding(anchors[-1], anchors[:-1], 0, 0)
