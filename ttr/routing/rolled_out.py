"""True travel times: shortest paths through every repetition of every event.

These graphs are several times the size of the folded one, so they go to scipy, whose Dijkstra
returns its trees as arrays. The largest go to compiled sweeps, which take a while to load.
"""

from __future__ import annotations

from collections.abc import Iterator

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
_LARGE = 20_000_000
"""Origins times arcs. Beyond, scipy takes longer than loading the sweeps does."""

_Batch = tuple[Ints, Floats, Ints, Ints]
"""Some pairs and their costs; then each step's pair and arc, from the journeys' ends backwards."""


def travel_times(instance: Instance, times: Ints) -> Floats:
    """Per pair, penalties included; infinite where there is no route."""
    return _travel_times(rolled_out_graph(instance, times), demand_of(instance))


def folded_travel_times(instance: Instance, tension: Ints) -> Floats:
    """Per pair, as MPESP prices it. With the lower bounds as tension, this is the routing bound."""
    return _travel_times(folded_graph(instance, tension), demand_of(instance))


def journeys(instance: Instance, times: Ints, among: Flags | bool = True) -> Journeys:
    """Everybody's fastest journey on these activities, and of those one with the fewest changes."""
    demand, graph = demand_of(instance), rolled_out_graph(instance, times, among)
    arcs, travel_time = _cheapest_arcs(graph), np.full(len(demand), np.inf)
    is_real, steps = graph.activity[arcs] != NO_ACTIVITY, [np.zeros((2, 0), np.int32)]
    for pairs, cost, *own in _shortest(graph, arcs, demand, traced=True):
        travel_time[pairs] = np.floor(cost)
        steps.append(np.array(own, np.int32)[:, is_real[own[1]]])
    pair, arc = np.concatenate(steps, axis=1)[:, ::-1]
    first_step, order = group_by(pair, len(demand))
    arc = arcs[arc[order]]
    activity = graph.activity[arc]
    penalty = instance.change_penalty * (instance.network.kind == Kind.CHANGE)
    duration = graph.cost[arc] - penalty[activity]
    return Journeys(instance, demand, travel_time, first_step, activity, duration)


def is_large(instance: Instance) -> bool:
    """Whether scoring it is likely to need the compiled sweeps."""
    if instance.demand is None:
        return False
    network = instance.network
    copies = network.common_period // network.period
    arcs = copies[network.tail[network.carries_passengers]].sum() + copies.sum()
    return bool(len(np.unique(instance.demand.origin)) * arcs > _LARGE)


def _travel_times(graph: PassengerGraph, demand: Demand) -> Floats:
    travel_time = np.full(len(demand), np.inf)
    for pairs, cost, _, _ in _shortest(graph, _cheapest_arcs(graph), demand, traced=False):
        travel_time[pairs] = np.floor(cost)
    return travel_time


def _cheapest_arcs(graph: PassengerGraph) -> Ints:
    """One arc per pair of nodes, sorted by tail and head: a matrix would add parallel ones up."""
    by_cost = np.argsort(graph.tie_broken_cost, kind="stable")
    return by_cost[distinct_rows(graph.tail[by_cost], graph.head[by_cost])[0]]


def _shortest(
    graph: PassengerGraph, arcs: Ints, demand: Demand, *, traced: bool
) -> Iterator[_Batch]:
    """A step's arc is a place in `arcs`."""
    columns = graph.tail[arcs], graph.head[arcs], graph.tie_broken_cost[arcs]
    ends = graph.start + demand.origin, graph.end + demand.destination
    if len(np.unique(demand.origin)) * len(arcs) <= _LARGE:
        return _dijkstra(*columns, ends, graph.node_count, traced=traced)
    from ttr.routing import sweeps

    return sweeps.shortest(*columns, ends, traced=traced)


def _dijkstra(
    tail: Ints, head: Ints, cost: Floats, ends: tuple[Ints, Ints], size: int, *, traced: bool
) -> Iterator[_Batch]:
    layout = head.astype(np.int32), starts_of(np.bincount(tail, minlength=size)).astype(np.int32)
    matrix = csr_array((cost, *layout), shape=(size, size))
    arc_between = csr_array((np.arange(len(cost)), *layout), shape=(size, size))
    origins, rank = np.unique(ends[0], return_inverse=True)
    first_pair, by_origin = group_by(rank, len(origins))
    batch = max(1, _BATCH_ARCS // (len(cost) + size + 1))
    for first in range(0, len(origins), batch):
        last = min(first + batch, len(origins))
        distance, parents = dijkstra(matrix, indices=origins[first:last], return_predecessors=True)
        own = by_origin[first_pair[first] : first_pair[last]]
        pairs, node, steps = own, ends[1][own], [np.zeros((2, 0), np.int64)]
        while traced:  # All pairs step back towards their origins together.
            parent = parents[rank[pairs] - first, node].astype(np.int64)
            pairs, node, parent = (a[parent >= 0] for a in (pairs, node, parent))
            if not len(pairs):
                break
            steps.append(np.stack([pairs, arc_between[parent, node]]))
            node = parent
        step_pair, step_arc = np.concatenate(steps, axis=1)
        yield own, distance[rank[own] - first, ends[1][own]], step_pair, step_arc
