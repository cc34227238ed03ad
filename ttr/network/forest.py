"""Spanning forests, their fundamental cycles, and the timetable that a forest's tension gives."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import igraph
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ttr.network.arrays import Flags, Ints, group_by
from ttr.network.network import Network

NO_PARENT = -1


@dataclass(frozen=True, eq=False)
class Forest:
    """Each tree hangs from its first event. `order` has every event after its parent."""

    network: Network
    in_forest: Flags
    order: Ints
    parent: Ints
    up: Ints
    """Per event: the activity that joins it to its parent."""
    depth: Ints
    tree: Ints

    @classmethod
    def of(cls, network: Network, activities: Ints) -> Forest:
        """Kruskal's forest: these activities in this order, but for any that closes a cycle."""
        ends = np.column_stack([network.tail[activities], network.head[activities]])
        graph = igraph.Graph(network.event_count, ends)
        taken = activities[graph.spanning_tree(range(1, len(ends) + 1), return_tree=False)]
        in_forest = np.zeros(network.activity_count, dtype=bool)
        in_forest[taken] = True
        return cls(network, in_forest, *_hang_up(network, taken))

    def traverse(self, tension: NDArray[Any]) -> NDArray[Any]:
        """Times, not yet wrapped, with each root at 0 and this tension on the forest."""
        below = self.order[self.parent[self.order] != NO_PARENT]
        up = self.up[below]
        steps = np.where(self.network.head[up] == below, tension[up], -tension[up])
        times = [0] * self.network.event_count
        columns = below.tolist(), self.parent[below].tolist(), steps.tolist()
        for event, parent, step in zip(*columns, strict=True):
            times[event] = times[parent] + step
        return np.array(times, dtype=tension.dtype)

    @cached_property
    def roots(self) -> Ints:
        """Per tree: its first event."""
        return np.flatnonzero(self.parent == NO_PARENT)

    @cached_property
    def closing(self) -> Ints:
        """The activities outside the forest whose ends are in one tree."""
        network = self.network
        return np.flatnonzero(
            ~self.in_forest & (self.tree[network.tail] == self.tree[network.head])
        )

    @cached_property
    def cycles(self) -> csr_array:
        """A row per closing activity: +1 where its cycle runs along an activity, -1 against."""
        network, row = self.network, np.arange(len(self.closing))
        entries = [(row, self.closing, np.ones_like(row))]
        ahead, behind = network.head[self.closing], network.tail[self.closing]
        while (apart := ahead != behind).any():  # All cycles climb to their top together.
            row, ahead, behind = row[apart], ahead[apart], behind[apart]
            forwards = self.depth[ahead] >= self.depth[behind]
            event = np.where(forwards, ahead, behind)
            along = (network.tail[self.up[event]] == event) == forwards
            entries.append((row, self.up[event], np.where(along, 1, -1)))
            ahead = np.where(forwards, self.parent[event], ahead)
            behind = np.where(forwards, behind, self.parent[event])
        rows, columns, signs = map(np.concatenate, zip(*entries, strict=True))
        shape = len(self.closing), network.activity_count
        return csr_array((signs, (rows, columns)), shape=shape)

    @cached_property
    def cycle_period(self) -> Ints:
        """Per cycle: the greatest common divisor of its events' periods."""
        if not len(self.closing):
            return np.zeros(0, np.int64)
        periods = self.network.activity_period[self.cycles.indices]
        return np.gcd.reduceat(periods, self.cycles.indptr[:-1])


def _hang_up(network: Network, activities: Ints) -> tuple[Ints, Ints, Ints, Ints, Ints]:
    tail, head, count = network.tail[activities], network.head[activities], network.event_count
    starts, by_event = group_by(np.concatenate([tail, head]), count)
    first, others = starts.tolist(), np.concatenate([head, tail])[by_event].tolist()
    joins = np.tile(activities, 2)[by_event].tolist()
    parent, up, depth, tree = [NO_PARENT] * count, [NO_PARENT] * count, [0] * count, [-1] * count
    order: list[int] = []
    trees = 0
    for root in range(count):
        if tree[root] >= 0:
            continue
        tree[root], reached = trees, [root]
        for event in reached:
            for k in range(first[event], first[event + 1]):
                if tree[other := others[k]] < 0:
                    parent[other], up[other] = event, joins[k]
                    depth[other], tree[other] = depth[event] + 1, trees
                    reached.append(other)
        order += reached
        trees += 1
    return np.array(order), np.array(parent), np.array(up), np.array(depth), np.array(tree)
