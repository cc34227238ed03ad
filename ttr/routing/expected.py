"""The exact scorer for vehicles that run late: expected travel times, and expected journeys.

`ttr.plan.delays` says which changes can be missed, and docs/delays.md describes the model. A
passenger decides beforehand where to alight, by expected cost. There they see the delay, and take
the cheapest departure that they still reach.

The objectives call `expected_travel_times` for a timetable's score, and `expected_journeys` for the
details that a result reports. Both work on the rolled-out graph, for a batch of destinations at a
time. Importing this module imports numba.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ttr.network.arrays import Floats, Ints, group_by, sums_by
from ttr.network.instance import Demand, EventKind, Instance, Stops
from ttr.network.network import Kind, Network
from ttr.routing import following
from ttr.routing.graph import NO_ACTIVITY, per_activity, rolled_out_graph
from ttr.routing.journeys import Journeys, Misses, demand_of
from ttr.routing.onward import WIDTH, cost_matrix, find_costs
from ttr.routing.options import Options, backwards_along_trips, options_of
from ttr.routing.starts import Origins, Steps
from ttr.routing.trees import batches


def expected_travel_times(instance: Instance, times: Ints) -> Floats:
    """Return each pair's expected travel time under a timetable, or infinity if it has no route.

    The time includes the change penalties and the weighted origin wait.
    """
    router = _Router(instance, times)
    travel_time = np.full(len(router.demand), np.inf)
    for pairs, column, cost in router.costs(router.options):
        travel_time[pairs] = router.origins.travel_times(pairs, column, cost, true=cost)
    return travel_time


def expected_journeys(instance: Instance, times: Ints) -> Journeys:
    """Route all passengers under a timetable, and return their expected journeys in detail.

    Among equally good ways, passengers take one with the fewest changes. The travel times are
    exactly those of `expected_travel_times`.
    """
    router = _Router(instance, times)
    demand, origins, options = router.demand, router.origins, router.options
    tie_break = following.PER_CHANGE * options.is_change
    tie_broken = options._replace(cost=options.cost.clip(following.LEAST_COST) + tie_break)
    follower, steps = _Follower(instance, options, tie_broken), Steps()
    travel_time, wait = np.zeros((2, len(demand)))
    figures = np.zeros((len(demand), 4))
    both = zip(router.costs(options), router.costs(tie_broken), strict=True)
    for (pairs, column, true), (_, _, cost) in both:
        travel_time[pairs] = origins.travel_times(pairs, column, true, true)
        starts, _, wait[pairs] = origins.starts(pairs, column, cost, true)
        first, by_column = group_by(column[starts.place], 0)
        for number in np.flatnonzero(np.diff(first)):
            chosen = by_column[first[number] : first[number + 1]]
            pair, node = pairs[starts.place[chosen]], starts.node[chosen]
            share, is_main = starts.share[chosen], starts.is_main[chosen]
            sums = follower.follow(cost[:, number].copy(), node, share * demand.passengers[pair])
            np.add.at(figures, pair, share[:, None] * sums)
            journey, arc = follower.planned_paths(node[is_main])
            steps.add(pair[is_main][journey], options.activity[arc])

    summed = partial(per_activity, instance, options.activity)
    loads, (riding, changing, changes, missed) = follower.loads, figures.T.copy()
    first_step, step_activity = steps.by_pair(len(demand))
    return Journeys(
        instance,
        demand,
        travel_time=travel_time,
        origin_wait=wait,
        riding_time=riding,
        changing_time=changing,
        changes=changes,
        flow=summed(loads.flow),
        slack_spent=summed(loads.flow * follower.slack + loads.waited),
        tight_flow=summed(loads.tight_flow),
        first_step=first_step,
        step_activity=step_activity,
        misses=Misses(
            planned=summed(loads.planned),
            missed=summed(loads.missed),
            time_lost=summed(loads.time_lost),
            per_pair=missed,
        ),
    )


def load() -> None:
    """Compile the kernels, or load them from numba's cache, by routing a single passenger."""
    bare, ends = Instance.of(Network.of([2, 2], 0, 1, 1, 1, kind=Kind.DRIVE)), np.arange(2)
    kinds = np.array([EventKind.DEPARTURE, EventKind.ARRIVAL])
    events = replace(bare.events, kind=kinds, stop=ends)
    demand = Demand(ends[:1], ends[1:], np.ones(1))
    expected_journeys(replace(bare, events=events, stops=Stops.unplaced(ends), demand=demand), ends)


class _Router:
    """The rolled-out graph of one timetable, with what is needed to find costs in it."""

    def __init__(self, instance: Instance, times: Ints) -> None:
        graph = rolled_out_graph(instance, times)
        self.demand, self.options = demand_of(instance), options_of(instance, graph)
        self.origins = Origins(instance, graph, times, rolled_out=True)
        self._order = backwards_along_trips(instance.network)
        self._start, self._end, self._node_count = graph.start, graph.end, graph.node_count

    def costs(self, options: Options) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Yield each batch's pairs, the column of each, and the matrix `cost[node, column]`.

        The next batch reuses the matrix.
        """
        cost, starts = cost_matrix(self._node_count), np.arange(self._start, self._end)
        for stops, pairs, column in batches(self.demand, WIDTH):
            find_costs(options, self._order, starts, self._end + stops, cost)
            yield pairs, column, cost


class _Follower:
    """Follows the passengers to one destination after another, and sums their `loads`."""

    def __init__(self, instance: Instance, options: Options, tie_broken: Options) -> None:
        self._options, self._branches = tie_broken, following.Branches.for_graph(options)
        is_activity = options.activity != NO_ACTIVITY
        self._duration = (options.cost - instance.change_penalty * options.is_change) * is_activity
        self.slack = self._duration - np.append(instance.network.lower, 0)[options.activity]
        """For each arc, the slack of its first vehicle."""
        self._spare = (instance.units_per_minute or 1) - self.slack
        self.loads = following.Loads(*np.zeros((6, len(options.cost))))
        node_count = len(self._branches.order)
        self._scratch, self._sums = np.zeros((2, node_count), np.int64), np.zeros((node_count, 4))
        self._steps = np.zeros((0, 2), np.int64)

    def follow(self, cost: Floats, nodes: Ints, passengers: Floats) -> Floats:
        """Send passengers from these nodes to the destination to which `cost` leads.

        Returns a row for each node, with the figures that `following.sum_up` names.
        """
        options, branches = self._options, self._branches
        count = following.find_branches(options, cost, nodes, branches, *self._scratch)
        waiting = sums_by(nodes, passengers, len(cost))
        following.send(branches, count, waiting, options.is_change, self._spare, self.loads)
        following.sum_up(branches, count, self._duration, options.is_change, self._sums)
        return self._sums[nodes]

    def planned_paths(self, nodes: Ints) -> tuple[Ints, Ints]:
        """Return the paths from some of the nodes of the last `follow`, if nothing is missed.

        The two arrays have an entry per step: its path's position in `nodes`, and its arc.
        """
        while (count := following.list_planned(self._branches, nodes, self._steps)) > len(
            self._steps
        ):
            self._steps = np.zeros((2 * count, 2), np.int64)
        place, arc = self._steps[:count].T
        return place, arc
