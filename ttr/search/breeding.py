"""The timetables from which coolings start, and the measure of how much two timetables differ.

`population.py` has one `Breeder`, which gives it random timetables for founders, *grafts* for
children, and regions of the network to anneal again from a high temperature. A graft is one parent
with a region from the other. The breeder also tells which timetables are nearly the same, so that
the population keeps only one of them.

All of this treats lines as wholes. A *line* here is a set of events that rides and activities of
fixed duration hold together. A *join* is an activity between two lines that has flow or that binds.
A *region* is a set of lines that are closely joined.
"""

from __future__ import annotations

import math

import numpy as np

from ttr.kernels.compiled import Array
from ttr.network.arrays import Flags, Floats, Ints
from ttr.search.delays.risks import Risks, costs_of
from ttr.search.graph import Contraction
from ttr.search.tuning import BREEDING, POPULATION


class Breeder:
    """Makes and compares timetables of one network, each with a time for every event.

    `contraction` (`graph.py`) gives the network, its lines, and the time step by which they shift.
    `flow` has each activity's passengers, or the size of its fixed weight. `risks` says what
    missed changes add to the cost of a slack.
    """

    def __init__(self, contraction: Contraction, flow: Floats, risks: Risks) -> None:
        # The worker that owns the risks changes them, while other workers read these.
        self._risks = risks._replace(arcs=risks.arcs.copy())
        network = contraction.network
        self._network, self._flow, self._step = network, flow, contraction.graph.step
        self._line_of = contraction.lines.tree
        """For each event, the number of its line."""
        self._time_in_line = contraction.lines.traverse(network.lower)
        """For each event, its time if its line has no slack and one event of the line is at 0."""
        self.line_count = int(self._line_of.max()) + 1
        tail_line, head_line = self._line_of[network.tail], self._line_of[network.head]
        is_join = (tail_line != head_line) & ((flow > 0) | network.binds)
        self._joins, self._join_flow = network.select(is_join), flow[is_join]
        self._join_arcs = np.flatnonzero(is_join)
        self._tail_line, self._head_line = tail_line[is_join], head_line[is_join]

    def random_timetable(self, rng: np.random.Generator) -> Ints:
        """Return a timetable in which each line runs as fast as it can, from a random start."""
        start = self._step * rng.integers(0, self._network.common_period, self.line_count)
        return (self._time_in_line + start[self._line_of]) % self._network.period

    def graft(self, first: Ints, second: Ints, rng: np.random.Generator) -> Ints:
        """Return the first timetable with a region from the second, shifted to fit in best.

        A few random regions are tried, and the best result is returned. It may be infeasible.
        """
        sizes = rng.uniform(*BREEDING.graft_sizes, BREEDING.graft_regions) * self.line_count
        grafts = [self._grafted(first, second, self._grow_region(size, rng)) for size in sizes]
        return min(grafts, key=self._rough_rank)

    def region(self, lines: float, rng: np.random.Generator) -> Flags:
        """Return for each event whether it is in a random region of about this many lines."""
        return self._grow_region(lines, rng)[self._line_of]

    def profile(self, times: Ints) -> Array:
        """Return what timetables are compared by: each join's slack as a share of its period."""
        return (self._joins.slack(times) / self._joins.activity_period).astype(np.float32)

    def distances(self, profile: Array, others: list[Array]) -> Floats:
        """Return for each of the `others` the share of the flow on which it differs from `profile`.

        Only the joins' flow counts, and a small difference in a join's slack is ignored.
        """
        stacked = np.array(others).reshape(len(others), len(profile))
        differs = np.abs(stacked - profile) > POPULATION.alike_slack
        return np.einsum("ij,j->i", differs, self._join_flow) / max(self._join_flow.sum(), 1e-9)

    def _rough_rank(self, times: Ints) -> tuple[int, float]:
        """Return the number of violated activities, and the slack weighted without any routing."""
        costs = costs_of(self._risks, self._network.slack(times))
        return len(self._network.violated(times)), (self._flow * costs).sum()

    def _grow_region(self, size: float, rng: np.random.Generator) -> Flags:
        """Return for each line whether it is in a region of at least `size` lines, or of all.

        The region starts from a random line. Each step enlarges it by a quarter, with the lines
        that are most attached to it: those with the largest share of their joins' strength in joins
        with the region. A random factor per line varies that choice.
        """
        tail, head, count = self._tail_line, self._head_line, self.line_count
        mean_flow = self._join_flow.sum() / max(len(tail), 1)
        strength = self._join_flow + mean_flow * self._joins.binds
        with_all = np.bincount(tail, strength, count) + np.bincount(head, strength, count) + 1e-9
        noise = rng.uniform(0.5, 1, count)
        inside = np.zeros(count, dtype=bool)
        inside[rng.integers(count)] = True
        while (members := int(inside.sum())) < min(size, count):
            into_region = np.bincount(tail, strength * inside[head], count)
            out_of_region = np.bincount(head, strength * inside[tail], count)
            attraction = (into_region + out_of_region) / with_all * noise
            attraction -= 2 * inside  # No share exceeds 1, so this puts the members last.
            inside[np.argsort(-attraction, kind="stable")[: 1 + members // 4]] = True
        return inside

    def _grafted(self, first: Ints, second: Ints, region: Flags) -> Ints:
        """Return `first` with this region's lines from `second`, shifted together.

        The shift breaks the fewest joins across the region's border, and then has the least
        weighted slack on them.
        """
        taken = region[self._line_of]
        times = np.where(taken, second, first)
        # A later region adds slack to the joins into it (+1), and takes it from those out (-1).
        sign = region[self._head_line].astype(np.int64) - region[self._tail_line]
        crosses = sign != 0
        border, flow = self._joins.select(crosses), self._join_flow[crosses]
        shifts = np.arange(0, self._network.common_period, self._step)
        # Where there are too many shifts to try, an evenly spaced selection is tried.
        shifts = shifts[:: math.ceil(len(shifts) / BREEDING.graft_shifts)]
        slack = (border.slack(times) + np.outer(shifts, sign[crosses])) % border.activity_period
        costs = costs_of(self._risks, slack, self._join_arcs[crosses])
        broken, weighted_slack = (slack > border.span).sum(axis=1), (costs * flow).sum(axis=1)
        best = np.lexsort((weighted_slack, broken))[0]
        return (times + taken * shifts[best]) % self._network.period
