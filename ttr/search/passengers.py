"""The passengers' side of the search: routing them afresh, and laying their paths out."""

from __future__ import annotations

import numpy as np

from ttr.network.arrays import Flags, Floats, Ints
from ttr.network.instance import Instance
from ttr.routing.journeys import demand_of
from ttr.search import lanes
from ttr.search.graph import Contraction
from ttr.search.pool import empty_pool, gather_paths, with_room
from ttr.search.router import Router, follow_slacks, follow_timetable, router
from ttr.search.state import State
from ttr.search.table import empty_table, lay_out

_NOISY_ROUTINGS = 3
_NOISY_HANDICAP = 3
"""A path found by noise counts as this many refreshes old, so that it evicts no path in use."""
_MEMORY = 30
"""Refreshes for which a path that nobody takes is still on offer."""


class Passengers:
    def __init__(self, instance: Instance, contraction: Contraction) -> None:
        self._contraction, count = contraction, instance.network.activity_count
        self._pool = empty_pool(demand_of(instance), count)
        self.table, self._bench = empty_table(self._pool)
        self._exact = router(instance, contraction.absorbed, rolled_out=True)
        self._folded = router(instance, contraction.absorbed, rolled_out=False)
        self._refreshes = _NOISY_HANDICAP + 1
        follow_slacks(self._folded, np.zeros(count, np.int64))
        self._gather(self._folded, self._refreshes)

    @property
    def flow(self) -> Floats:
        """Per arc, in the last routing: on lower bounds at first, and then the exact one."""
        return self._pool.flow

    @property
    def work(self) -> int:
        return int(self._pool.ledger["work"][0])

    @property
    def on_offer(self) -> Flags:
        """The arcs of the paths in the table."""
        entries = np.diff(self.table.first_entry[:-1]).reshape(len(self.table.thresholds), -1)
        return entries.any(axis=0) | (self.table.weight > 0)

    def refresh(self, state: State, times: Ints, rng: np.random.Generator) -> None:
        """Add the shortest paths, and some that would be shortest if their changes were better."""
        self._refreshes += 1
        for _ in range(_NOISY_ROUTINGS):
            kept, factor = rng.random((2, len(state.slack)))
            scale = np.where(kept < rng.random(), 2 * factor, 0)
            follow_slacks(self._folded, (state.slack * scale).astype(np.int64))
            self._gather(self._folded, self._refreshes - _NOISY_HANDICAP)
        follow_timetable(self._exact, times, self._contraction.network.common_period)
        self._gather(self._exact, self._refreshes)
        lay_out(self._pool, state, self.table, self._bench, max(1, self._refreshes - _MEMORY))

    def _gather(self, routes: Router, stamp: int) -> None:
        while True:
            pool, graph = self._pool, self._contraction.graph
            pool.ledger["stamp"], pool.flow[:] = stamp, 0
            batches = range(0, len(pool.origins), lanes.WIDTH)
            if all(gather_paths(graph, routes, pool, first) for first in batches):
                return
            self._pool = with_room(pool)
            self.table, self._bench = empty_table(self._pool)
