"""The passengers of one worker where the origin wait counts.

`DepartureChoice` does for a `Walker` what `ttr.search.passengers.PathChoice` does: it routes
everybody at each refresh, keeps a pool of paths, and lays a batch of them out in the table that
prices moves. It differs in two ways. It routes on the instance with time reversed, which gives the
cost from every departure at once (`gathering.py`). And its table holds the events' times, listed
trip by trip, where an event's index is called its *position* (`table.py`).
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ttr.kernels import reals
from ttr.kernels.compiled import Array, records
from ttr.network.arrays import Flags, Ints, enumerate_blocks, starts_of
from ttr.network.instance import Demand, EventKind, Instance, Walks
from ttr.network.trips import on_a_trip, trips
from ttr.plan.delays import Delays
from ttr.routing.journeys import demand_of
from ttr.routing.origin_wait import walking_times
from ttr.search.delays.risks import Risks
from ttr.search.graph import Contraction
from ttr.search.passengers import NOBODY, PathChoice
from ttr.search.router import UNREACHED, Router, follow_slacks, follow_timetable
from ttr.search.sampling import Sample
from ttr.search.state import State
from ttr.search.table import Workbench, tier_thresholds
from ttr.search.tuning import BATCHES_WITH_WAIT, PATHS
from ttr.search.waiting.gathering import DepartureBoards, gather_paths
from ttr.search.waiting.table import EVENT, HOP, PATH, ROW, TRIAL, TRIP, WaitTable, lay_out


class DepartureChoice(PathChoice):
    """Passengers who turn up evenly over the period, and so spread over their pair's departures."""

    table: WaitTable
    batch_tuning = BATCHES_WITH_WAIT

    def __init__(
        self, instance: Instance, contraction: Contraction, delays: Delays | None = None
    ) -> None:
        self._expect(instance, contraction, delays)
        network, demand = instance.network, demand_of(instance)
        # The pool sorts the reversed pairs in this order, and `_on_foot` must match it.
        pool_order = np.lexsort((demand.origin, demand.destination))
        instance = replace(instance, demand=demand.select(pool_order))
        self._wait_weight = float(instance.origin_wait_weight)
        self._on_foot = np.minimum(walking_times(instance), UNREACHED).astype(np.int32)
        self._mean_surplus = network.mean_surplus
        self._moving = contraction  # The contraction whose nodes the moves shift at present.

        all_trips = trips(network)
        self._event_at = np.concatenate([trip.events for trip in all_trips])
        """For each position, its event. `_position_of` is the inverse."""
        self._position_of = np.argsort(self._event_at)
        self._ride_to = np.concatenate([np.append(0, trip.rides) for trip in all_trips])
        """For each position, the ride that leads there. It is meaningless at a trip's start."""
        self._trip_bounds = starts_of(np.array([len(trip.events) for trip in all_trips]))
        """The position at which each trip starts, and then the number of positions."""
        self._on_trip = on_a_trip(network, all_trips)
        self._boards: dict[bool, DepartureBoards] = {}
        self._set_up(_reversed(instance), contraction, self._on_trip, PATHS.paths_with_wait)

    @property
    def priced_arcs(self) -> Flags:
        """For each arc, whether a path in the table changes on it or it is a ride along a trip.

        Every such ride counts, because the times of the trip's later events depend on it.
        """
        return self.table.priced_arcs

    def mpesp_travel_time(self, times: Ints) -> float:
        """Return everybody's cost with the true departure times, but each change at its tension."""
        self._trace_only(NOBODY)
        self._sort_departures(times)
        follow_slacks(self._exact, self._contraction.network.slack(times))
        return self._gather(self._exact, self._stamp)

    def switch_to(self, contraction: Contraction) -> None:
        """Prepare for moves on another contraction, in which the trips begin at other nodes."""
        self._moving = contraction
        first_events = self._event_at[self._trip_bounds[:-1]]
        self._space.trips["node"] = contraction.node[first_events]

    def _route_exactly(self, times: Ints, risks: Risks) -> float:
        network = self._contraction.network
        self._sort_departures(times)
        follow_timetable(self._exact, -times % network.period, network.common_period, risks)
        return self._gather(self._exact, self._stamp)

    def _route_on(self, slack: Ints, stamp: int) -> float:
        """Route on these slacks, with each change at its mean duration and not at its tension.

        The tension is that of the best pair of vehicles, but passengers arrive on every vehicle.
        """
        return super()._route_on(slack + self._mean_surplus, stamp)

    def _gather_some(self, router: Router, first: int) -> bool:
        return gather_paths(router, self._boards_of(router), self._pool, first)

    def _boards_of(self, router: Router) -> DepartureBoards:
        network, is_rolled_out = self._contraction.network, router is self._exact
        if is_rolled_out not in self._boards:
            self._boards[is_rolled_out] = DepartureBoards(
                position=self._position_of[router.event],
                # For the rolled-out router, `_sort_departures` replaces these periods by times.
                time=network.period[router.event[router.legs["tail"]]],
                share=np.zeros(len(router.legs)),
                on_foot=self._on_foot,
                wait_weight=self._wait_weight,
                period=network.common_period,
                is_rolled_out=is_rolled_out,
            )
        return self._boards[is_rolled_out]

    def _sort_departures(self, times: Ints) -> None:
        """Sort each stop's legs in the rolled-out router by when passengers must set out."""
        network, router = self._contraction.network, self._exact
        # The stops' nodes come after those of the events, so their legs are the last ones.
        first_of_stop = router.first_leg[len(router.event) :].astype(np.int64)
        legs = router.legs[first_of_stop[0] :]
        stop, _ = enumerate_blocks(np.diff(first_of_stop))
        reversed_time = (-times % network.period)[router.event] + router.delay
        leaving = -(reversed_time[legs["tail"]] + legs["cost"]) % network.common_period
        order = np.lexsort((leaving, stop))
        legs[:] = legs[order]
        self._boards_of(router).time[first_of_stop[0] :] = leaving[order]
        self._pool.header["work"] += 100 * len(legs)

    def _allocate_table(self) -> None:
        """Make room for all that the pool can hold. Memory that is never written costs nothing."""
        network, pool = self._contraction.network, self._pool
        # A hop gives a row an entry at each of its two ends.
        event_count, most_entries = len(self._event_at), 2 * len(pool.path_arcs)
        most_copies = network.common_period // network.period.min()
        # The last vector of departures may be written past their end.
        most_departures = PATHS.paths_with_wait * most_copies + reals.WIDTH

        def indices(count: int) -> Array:
            return np.zeros(count, np.uint32)

        self.table = self._space = WaitTable(
            weight=np.zeros(network.activity_count),
            thresholds=np.zeros(0),
            first_entry=indices(0),
            entries=indices(most_entries),
            rows=records(len(pool.pairs), ROW),
            paths=records(len(pool.paths), PATH),
            path_hops=indices(len(pool.path_arcs)),
            hops=self._hop_records(),
            priced_arcs=self._on_trip.copy(),
            trips=self._trip_records(),
            events=self._event_records(),
            shifted_events=indices(event_count + 1),  # Pricing may write one past the last.
            shifted_count=np.zeros(1, np.int64),
            trials=records(len(pool.pairs) + 1, TRIAL),  # Here too, pricing may write one more.
            leaving=np.zeros(most_departures, np.float32),
            onward=np.zeros(most_departures, np.float32),
            wait_weight=self._wait_weight,
        )
        self._bench = Workbench(
            keys=indices(most_entries),
            entries=indices(most_entries),
            users=indices(event_count),
            used=indices(0),
            cost=np.zeros(0, np.int32),
            subpath_index=indices(0),
        )
        self.switch_to(self._moving)

    def _hop_records(self) -> Array:
        network = self._contraction.network
        hops = records(network.activity_count, HOP)
        hops["tail"] = self._position_of[network.tail]
        hops["head"] = self._position_of[network.head]
        hops["lower"], hops["is_on_trip"] = network.lower, self._on_trip
        hops["period"] = network.period[network.head]
        hops["frequency"] = 1 / hops["period"]
        return hops

    def _trip_records(self) -> Array:
        starts, ends = self._trip_bounds[:-1], self._trip_bounds[1:]
        all_trips = records(len(starts), TRIP)
        all_trips["first"], all_trips["end"] = starts, ends
        all_trips["period"] = self._contraction.network.period[self._event_at[starts]]
        return all_trips

    def _event_records(self) -> Array:
        events = records(len(self._event_at), EVENT)
        events["trip"], _ = enumerate_blocks(np.diff(self._trip_bounds))
        events["period"] = self._contraction.network.period[self._event_at]
        return events

    def _lay_out(self, batch: Sample, state: State, since: int) -> None:
        space = self._space
        space.events["time"] = self._times_along_trips(state)
        space.priced_arcs[:] = self._on_trip
        rows = space.rows[: len(batch.pairs)]
        rows["on_foot"] = self._on_foot[batch.pairs]
        thresholds = tier_thresholds(batch.weights, self.batch_tuning.smallest_tier)
        # There is a key for each tier and event, and `table.sort_entries` needs 2 more elements.
        first_entry = np.zeros(len(thresholds) * len(space.events) + 2, np.uint32)
        self.table = space._replace(thresholds=thresholds, first_entry=first_entry, rows=rows)
        self._bench.users[:] = 0
        lay_out(self._pool, batch, state, self.table, self._bench, since)

    def _times_along_trips(self, state: State) -> Ints:
        """Return for each position its trip's start plus the tensions of the rides up to there."""
        starts = self._trip_bounds[:-1]
        increase = self._contraction.network.lower[self._ride_to] + state.slack[self._ride_to]
        increase[starts] = self._moving.event_times(state.times)[self._event_at[starts]]
        running_sum = starts_of(increase)
        sum_before_trip = running_sum[starts][self._space.events["trip"]]
        return running_sum[1:] - sum_before_trip


def _reversed(instance: Instance) -> Instance:
    """Return the instance with time running backwards, so from the destinations to the origins."""
    network, events, walks = instance.network, instance.events, instance.walks
    demand = demand_of(instance)
    opposite_kind = np.array([EventKind.ARRIVAL, EventKind.DEPARTURE, EventKind.OTHER])
    return replace(
        instance,
        network=replace(network, tail=network.head, head=network.tail),
        events=replace(events, kind=opposite_kind[events.kind]),
        demand=Demand(demand.destination, demand.origin, demand.passengers),
        walks=Walks(walks.end, walks.start, walks.time),
    )
