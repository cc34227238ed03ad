"""True travel times: shortest paths through every repetition of every event.

These graphs are several times the size of the folded one, so they go to scipy, whose Dijkstra
returns its trees as arrays.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ttr.network.arrays import Flags, Floats, Ints, distinct_rows, group_by, starts_of
from ttr.network.instance import Demand, Instance
from ttr.network.network import Kind
from ttr.routing.graph import NO_ACTIVITY, PassengerGraph, folded_graph, rolled_out_graph
from ttr.routing.journeys import Journeys, demand_of

_BATCH_ARCS = 4_000_000
"""Arcs scanned per call: it bounds memory, and how long other threads wait for the interpreter."""


class _Trees(NamedTuple):
    """Shortest-path trees from some origins; pair `pairs[k]` ends at `node[k]` of `row[k]`."""

    pairs: Ints
    row: Ints
    node: Ints
    travel_time: Floats
    parent: Ints


def travel_times(instance: Instance, times: Ints) -> Floats:
    """Per pair, penalties included; infinite where there is no route."""
    return _travel_times(rolled_out_graph(instance, times), demand_of(instance))


def folded_travel_times(instance: Instance, tension: Ints) -> Floats:
    """Per pair, as MPESP prices it. With the lower bounds as tension, this is the routing bound."""
    return _travel_times(folded_graph(instance, tension), demand_of(instance))


def journeys(instance: Instance, times: Ints, among: Flags | bool = True) -> Journeys:
    """Everybody's fastest journey on these activities, and of those one with the fewest changes."""
    demand, graph = demand_of(instance), rolled_out_graph(instance, times, among)
    arcs = _cheapest_arcs(graph)
    ends, shape = (graph.tail[arcs], graph.head[arcs]), (graph.node_count,) * 2
    arc_between = csr_array((arcs, ends), shape=shape)
    travel_time = np.full(len(demand), np.inf)
    empty = np.zeros(0, np.int64)
    walked = [(empty, empty)]
    for trees in _trees(graph, arcs, demand):
        travel_time[trees.pairs] = trees.travel_time
        pairs, row, node = trees.pairs, trees.row, trees.node
        while True:  # All pairs step back towards their origins together.
            parent = trees.parent[row, node].astype(np.int64)
            pairs, row, node, parent = (a[parent >= 0] for a in (pairs, row, node, parent))
            if not len(pairs):
                break
            arc = arc_between[parent, node]
            real = graph.activity[arc] != NO_ACTIVITY
            walked.append((pairs[real], arc[real]))
            node = parent
    pair, arc = (np.concatenate(column)[::-1] for column in zip(*walked, strict=True))
    first_step, order = group_by(pair, len(demand))
    activity = graph.activity[arc[order]]
    penalty = instance.change_penalty * (instance.network.kind[activity] == Kind.CHANGE)
    duration = graph.cost[arc[order]] - penalty
    return Journeys(instance, demand, travel_time, first_step, activity, duration)


def _travel_times(graph: PassengerGraph, demand: Demand) -> Floats:
    travel_time = np.full(len(demand), np.inf)
    for trees in _trees(graph, _cheapest_arcs(graph), demand):
        travel_time[trees.pairs] = trees.travel_time
    return travel_time


def _cheapest_arcs(graph: PassengerGraph) -> Ints:
    """One arc per pair of nodes, sorted by tail and head: a matrix would add parallel ones up."""
    by_cost = np.argsort(graph.tie_broken_cost, kind="stable")
    return by_cost[distinct_rows(graph.tail[by_cost], graph.head[by_cost])[0]]


def _trees(graph: PassengerGraph, arcs: Ints, demand: Demand) -> Iterator[_Trees]:
    size = graph.node_count
    starts = starts_of(np.bincount(graph.tail[arcs], minlength=size)).astype(np.int32)
    heads = graph.head[arcs].astype(np.int32)
    matrix = csr_array((graph.tie_broken_cost[arcs], heads, starts), shape=(size, size))
    origins, rank = np.unique(demand.origin, return_inverse=True)
    first_pair, by_origin = group_by(rank, len(origins))
    batch = max(1, _BATCH_ARCS // (len(arcs) + size + 1))
    for first in range(0, len(origins), batch):
        last = min(first + batch, len(origins))
        sources = graph.start + origins[first:last]
        distance, parent = dijkstra(matrix, indices=sources, return_predecessors=True)
        pairs = by_origin[first_pair[first] : first_pair[last]]
        row, node = rank[pairs] - first, graph.end + demand.destination[pairs]
        yield _Trees(pairs, row, node, np.floor(distance[row, node]), parent)
