"""The passengers of one worker: routing them, and keeping the table that prices its moves.

A `Walker` with demand has a `PathChoice`, and calls it at two rhythms:

- `refresh` routes everybody exactly, which gives the timetable's true travel time. It adds the
  shortest paths to the pool, in which each pair keeps a few paths (`pool.py`).
- `draw_batch`, which is called more often, draws a sample of the pairs and lays their paths out in
  the table on which moves are priced (`table.py`).

A move is judged fairly only if the pool has the paths that passengers would switch to. So a refresh
also routes on randomly scaled slacks, which finds paths that would be good with better changes.

Tracing paths costs more than finding their lengths. So a refresh traces them only for a sample of
the pairs, from which the batches are then drawn. `sampling.py` explains a sample's *threshold*.

Where vehicles run late, paths are found and priced with a risk on each change, and the exact travel
time comes from an `Expectation` instead (`delays/`).

A *stamp* is the number of a refresh. The pool keeps with each path the stamp at which routing last
chose it, and so knows which paths have gone unused the longest.
"""

from __future__ import annotations

import numpy as np

from ttr.kernels import lanes
from ttr.network.arrays import Flags, Floats, Ints, plain
from ttr.network.instance import Instance
from ttr.plan.delays import Delays
from ttr.routing.journeys import demand_of
from ttr.search.delays.expectation import Expectation
from ttr.search.delays.risks import Risks, costs_of, no_risks
from ttr.search.dispatch import AnyTable
from ttr.search.graph import Contraction
from ttr.search.pool import empty_pool, gather_paths, with_room
from ttr.search.router import Router, build_router, follow_slacks, follow_timetable
from ttr.search.sampling import Sample, threshold_for
from ttr.search.state import State
from ttr.search.table import empty_table, lay_out, sized_for
from ttr.search.tuning import BATCHES, PATHS

NOBODY = Sample(np.zeros(0, np.int64), np.zeros(0))


class PathChoice:
    """Passengers who take their pair's cheapest path, and whose origin wait does not count.

    `waiting.passengers.DepartureChoice` is the subclass for passengers whose origin wait counts.
    """

    table: AnyTable
    """The paths of the current batch, on which moves are priced."""
    risks: Risks
    """What missed changes add to the cost of each arc. Each refresh updates them in place."""
    batch_tuning = BATCHES

    def __init__(
        self, instance: Instance, contraction: Contraction, delays: Delays | None = None
    ) -> None:
        self._expect(instance, contraction, delays)
        self._set_up(instance, contraction, contraction.absorbed, lanes.WIDTH)

    def _expect(self, instance: Instance, contraction: Contraction, delays: Delays | None) -> None:
        step = contraction.graph.step
        self._expectation = None if delays is None else Expectation(instance, delays, step)
        self.risks = self._expectation.risks if self._expectation else no_risks()

    def _set_up(
        self, instance: Instance, contraction: Contraction, skipped: Flags, paths_per_pair: int
    ) -> None:
        """Build the pool and the routers, and route everybody on the lower bounds.

        The paths in the pool leave out the `skipped` activities.
        """
        self._contraction = contraction
        arc_count = instance.network.activity_count
        self._pool = empty_pool(demand_of(instance), arc_count, paths_per_pair)
        self._allocate_table()
        # The exact router has every copy of each event. The folded one has a single copy, and
        # routes on tensions, which is quicker but may underestimate.
        self._exact = build_router(instance, skipped, rolled_out=True)
        self._folded = build_router(instance, skipped, rolled_out=False)
        passengers = self._pool.pairs["passengers"].copy()
        self._everybody = Sample(np.arange(len(passengers)), passengers)
        self._traced = self._everybody
        smallest_batch = self.batch_tuning.smallest_batch
        # Any larger threshold would give a batch of fewer pairs than that.
        self._largest_threshold = threshold_for(np.sort(passengers), smallest_batch)
        # Paths found on random slacks get a stamp that is older by the handicap. That too must be
        # above 0, which marks an empty slot of the pool.
        self._stamp = PATHS.noisy_handicap + 1
        self._route_on(self._least_costs(), self._stamp)

    @property
    def flow(self) -> Floats:
        """Each arc's passengers at the last refresh, or on the lower bounds before the first."""
        return self._pool.flow

    @property
    def work(self) -> int:
        """The work of all routing so far."""
        scoring = self._expectation.work if self._expectation else 0
        return int(self._pool.header["work"][0]) + scoring

    @property
    def priced_arcs(self) -> Flags:
        """For each arc, whether its slack can affect the cost of a path in the table."""
        entry_counts = np.diff(self.table.first_entry[:-1])  # The last element is only for sorting.
        by_tier = entry_counts.reshape(len(self.table.thresholds), -1)
        return by_tier.any(axis=0) | (self.table.weight > 0)

    @property
    def is_sampled(self) -> bool:
        """Whether the current batch leaves out any pair whose paths the last refresh traced."""
        return len(self.table.rows) < len(self._traced.pairs)

    def refresh(
        self, slack: Ints, times: Ints, threshold: float, rng: np.random.Generator
    ) -> float:
        """Add paths that suit this timetable to the pool, and return everybody's exact travel time.

        `times` has each event's time, and `slack` each activity's slack under it. `threshold` is
        that of the batches to come. Where vehicles run late, the travel time is the expected one.
        """
        expected = self._expectation.review(times) if self._expectation else None
        self._stamp += 1
        threshold = min(threshold, self._largest_threshold)
        traced = self._everybody.thinned(threshold / PATHS.traced_per_batch, rng)
        self._trace_only(traced.thinned(threshold / PATHS.noisy_per_batch, rng))
        least = self._least_costs()
        avoidable = np.maximum(costs_of(self.risks, slack) - least, 0)
        for _ in range(PATHS.noisy_routings):
            self._route_on(least + _noisy(avoidable, rng), self._stamp - PATHS.noisy_handicap)
        self._trace_only(traced)
        total = self._route_exactly(times, self.risks)
        is_ever_sampled = self._largest_threshold > 0
        self._traced = traced.ordered_by(self._pool.pairs["stratum"]) if is_ever_sampled else traced
        return total if expected is None else expected

    def perturb(self, noise: float, rng: np.random.Generator) -> None:
        """Let moves see each pair's demand times a random factor, from the next refresh on.

        The factors are log-normal with a mean of 1, and `noise` is the standard deviation of their
        logarithm. A noise of 0 restores the true demand. Refreshes always return the true total.
        """
        passengers = self._pool.pairs["passengers"]
        factors = rng.lognormal(-(noise**2) / 2, noise, len(passengers)) if noise else 1.0
        self._everybody = self._everybody._replace(weights=passengers * factors)

    def travel_time(self, times: Ints) -> float:
        """Return everybody's exact travel time under this timetable, without tracing any path."""
        return self._expectation.score(times) if self._expectation else self.on_time_total(times)

    def on_time_total(self, times: Ints) -> float:
        """Return what `travel_time` does if no vehicle is late."""
        self._trace_only(NOBODY)
        return self._route_exactly(times, no_risks())

    def mpesp_travel_time(self, times: Ints) -> float:
        """Return everybody's travel time on the MPESP tensions, which may underestimate it."""
        self._trace_only(NOBODY)
        return self._route_on(self._contraction.network.slack(times), self._stamp)

    def draw_batch(self, state: State, threshold: float, rng: np.random.Generator) -> None:
        """Fill the table with a new sample of the pairs whose paths the last refresh traced."""
        batch = self._traced.thinned(min(threshold, self._largest_threshold), rng)
        self._lay_out(batch, state, since=max(1, self._stamp - PATHS.memory))
        self._pool.header["work"] += 10 * len(self._traced.pairs)

    def switch_to(self, contraction: Contraction) -> None:
        """Prepare for moves on another contraction of the same network.

        There is nothing to do here, because the table goes by arcs, which all contractions share.
        """

    def _allocate_table(self) -> None:
        self._room, self._bench = empty_table(self._pool)
        self.table = self._room

    def _lay_out(self, batch: Sample, state: State, since: int) -> None:
        self.table = table = sized_for(self._room, batch)
        lay_out(self._pool, batch, state, table, self._bench, since)

    def _trace_only(self, sample: Sample) -> None:
        """Make the next routings trace the paths of this sample, and of no other pair."""
        weights = self._pool.pairs["weight"]
        weights[:] = 0
        weights[sample.pairs] = sample.weights
        self._pool.header["work"] += 15 * len(weights)

    def _least_costs(self) -> Ints:
        """Return what each arc costs beyond its lower bound at best, which is 0 without delays."""
        if not self._expectation:
            return np.zeros(len(self._pool.flow), np.int64)
        return np.rint(costs_of(self.risks, self.risks.arcs["ideal"])).astype(np.int64)

    def _route_exactly(self, times: Ints, risks: Risks) -> float:
        follow_timetable(self._exact, times, self._contraction.network.common_period, risks)
        return self._gather(self._exact, self._stamp)

    def _route_on(self, slack: Ints, stamp: int) -> float:
        follow_slacks(self._folded, slack)
        return self._gather(self._folded, stamp)

    def _gather_some(self, router: Router, first: int) -> bool:
        """Route from eight origins. Return False if the pool has run out of room."""
        return gather_paths(self._contraction.graph, router, self._pool, first)

    def _gather(self, router: Router, stamp: int) -> float:
        """Route everybody, keep the traced paths with this stamp, and return the travel time.

        If the pool runs out of room, it is enlarged and the routing starts again.
        """
        while True:
            pool = self._pool
            pool.header["stamp"], pool.header["total"], pool.flow[:] = stamp, 0, 0
            firsts = range(0, len(pool.origins), lanes.WIDTH)
            if all(self._gather_some(router, first) for first in firsts):
                return plain(pool.header["total"][0])
            self._pool = with_room(pool)
            self._allocate_table()


def _noisy(slack: Floats | Ints, rng: np.random.Generator) -> Ints:
    """Return the slacks with a random share set to 0, and the rest scaled by factors of 0 to 2."""
    lot, factor = rng.random((2, len(slack)))
    kept_share = rng.random()
    return (slack * np.where(lot < kept_share, 2 * factor, 0)).astype(np.int64)
