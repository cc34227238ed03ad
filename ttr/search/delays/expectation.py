"""One worker's exact expected travel time, and what it learns about the cost of missed changes.

A worker's passengers (`ttr.search.passengers`) have an `Expectation` if vehicles run late. They
call `review` at each refresh. It scores the timetable exactly, and updates the `risks` by which the
following moves are priced.

The loss of a missed change is at first taken to be the period of the departing line. It is less if
a parallel line follows soon, and more if the passenger then also misses a rarer line. Each review
measures it for the changes that are used, and keeps a running mean.
"""

from __future__ import annotations

import numpy as np

from ttr.kernels.compiled import records
from ttr.network.arrays import Ints, enumerate_blocks, group_by
from ttr.network.instance import EventKind, Instance
from ttr.plan.delays import Delays
from ttr.routing.journeys import demand_of
from ttr.routing.origin_wait import walking_times
from ttr.search.delays.choices import build_choices, list_choices
from ttr.search.delays.risks import risks_for, set_losses
from ttr.search.delays.values import (
    DEPARTURE,
    FAR,
    GOAL,
    LOSS,
    PAIR,
    VECTOR,
    WIDTH,
    Values,
    score_group,
)
from ttr.search.tuning import DELAYS


class Expectation:
    """The delays of one instance, as one worker sees them. `step` is that of the time grid."""

    def __init__(self, instance: Instance, delays: Delays, step: int) -> None:
        network = instance.network
        self._instance, self._delays, self._step = instance, delays, step
        self._choices = build_choices(instance, delays)
        self._set_up_values()
        self._period = network.period[network.head].astype(np.float64)
        self._seen = np.zeros(network.activity_count)
        """For each activity, the passengers on whom its loss was measured. Old ones count less."""
        self._lost = np.zeros(network.activity_count)
        """For each activity, the sum of those passengers' losses."""
        self.risks = risks_for(instance, delays)
        set_losses(self.risks, instance, delays, DELAYS.first_loss * self._period, step)
        self.work = 0
        """The work of all scoring so far."""

    def score(self, times: Ints) -> float:
        """Return everybody's expected travel time under this timetable."""
        return self._total(times, measures=False)

    def review(self, times: Ints) -> float:
        """Return what `score` does, and bring the risks up to date with this timetable."""
        measured = self._values.losses
        measured[:] = 0
        total = self._total(times, measures=True)
        self._seen = DELAYS.memory * self._seen + measured["passengers"]
        self._lost = DELAYS.memory * self._lost + measured["total"]
        if self._seen.any():
            # A change that few passengers have used is taken to lose the usual share of its period.
            usual = self._period * self._lost.sum() / (self._seen * self._period).sum()
            trust = DELAYS.usual_weight * (self._seen**2).sum() / self._seen.sum()
            loss = (self._lost + trust * usual) / (self._seen + trust)
            set_losses(self.risks, self._instance, self._delays, loss, self._step)
        self.work += 100_000 + 60 * len(self._seen)
        return total

    def _total(self, times: Ints, *, measures: bool) -> float:
        times = times % self._instance.network.period
        self.work += list_choices(self._choices, times)
        if self._values.wait_weight:
            self._sort_departures(times)
        total = 0.0
        for group in range(len(self._values.first_pair) - 1):
            part, work = score_group(self._choices, self._values, group, measures)
            total += part
            self.work += work
        return total

    def _sort_departures(self, times: Ints) -> None:
        values, period = self._values, self._choices.period
        departures = values.departures
        stop, _ = enumerate_blocks(np.diff(values.first_departure))
        node_time = times[self._event_of_node] + self._after_first_copy
        departures["leaving"] = (node_time[departures["node"]] - departures["walk"]) % period
        departures[:] = departures[np.lexsort((departures["leaving"], stop))]
        self.work += 100 * len(departures)

    def _set_up_values(self) -> None:
        instance, order = self._instance, self._choices.order
        network, demand = instance.network, demand_of(instance)
        position, copy = enumerate_blocks(network.common_period // network.period[order])
        self._event_of_node = order[position]
        self._after_first_copy = copy * network.period[self._event_of_node]

        # Each destination has a place, which gives its group and its lane. Others have -1.
        destinations = np.unique(demand.destination)
        place = np.full(len(instance.stops.ids), -1)
        place[destinations] = np.arange(len(destinations))
        group_count = -(-len(destinations) // WIDTH)

        event, stop, walk = instance.access(np.arange(network.event_count), EventKind.ARRIVAL)
        wanted = np.flatnonzero(place[stop] >= 0)
        first_goal, by_group = group_by(place[stop[wanted]] // WIDTH, group_count)
        goals, wanted = records(len(wanted), GOAL), wanted[by_group]
        goals["event"], goals["walk"] = event[wanted], walk[wanted]
        goals["lane"] = place[stop[wanted]] % WIDTH

        by_origin = np.argsort(demand.origin, kind="stable")
        first_pair, by_group = group_by(place[demand.destination[by_origin]] // WIDTH, group_count)
        pairs, listed = records(len(demand), PAIR), by_origin[by_group]
        pairs["origin"], pairs["passengers"] = demand.origin[listed], demand.passengers[listed]
        pairs["lane"] = place[demand.destination[listed]] % WIDTH
        pairs["on_foot"] = np.minimum(walking_times(instance)[listed], FAR)

        node, stop, walk = instance.access(self._event_of_node, EventKind.DEPARTURE)
        first_departure, by_stop = group_by(stop, len(place))
        departures = records(len(node), DEPARTURE)
        departures["node"], departures["walk"] = node[by_stop], walk[by_stop]

        self._values = Values(
            first_goal=first_goal,
            goals=goals,
            first_pair=first_pair,
            pairs=pairs,
            first_departure=first_departure,
            departures=departures,
            wait_weight=float(instance.origin_wait_weight),
            value=records(len(position), VECTOR),
            to_goal=records(network.event_count, VECTOR),
            waiting=records(len(position), VECTOR),
            is_stale=np.zeros(network.event_count, bool),
            losses=records(network.activity_count, LOSS),
        )
