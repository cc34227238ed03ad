"""The paper's routing step: igraph shortest paths on an MPESP tension."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace

import igraph
import numpy as np

from ttr.network.arrays import Floats, Ints, group_by, sums_by
from ttr.network.instance import Instance
from ttr.routing.graph import NO_ACTIVITY, PassengerGraph, folded_graph
from ttr.routing.journeys import demand_of


def route(instance: Instance, tension: Ints) -> Floats:
    """Passengers per activity, when everybody who has a route takes a shortest one."""
    demand, arcs = demand_of(instance), folded_graph(instance, tension)
    graph = _with_detour(arcs)
    flow = np.zeros(graph.ecount())
    starts, by_origin = group_by(demand.origin, len(instance.stops.ids))
    for origin in np.unique(demand.origin).tolist():
        pairs = by_origin[starts[origin] : starts[origin + 1]]
        ends = (arcs.end + demand.destination[pairs]).tolist()
        paths = graph.get_shortest_paths(arcs.start + origin, ends, "cost", output="epath")
        lengths = np.fromiter(map(len, paths), np.int64, len(paths))
        used = np.fromiter(itertools.chain.from_iterable(paths), np.int64, lengths.sum())
        flow += np.bincount(used, np.repeat(demand.passengers[pairs], lengths), len(flow))
    real = np.flatnonzero(arcs.activity != NO_ACTIVITY)
    return sums_by(arcs.activity[real], flow[real], instance.network.activity_count)


def from_some_origins(instance: Instance, share: float, rng: np.random.Generator) -> Instance:
    """With the passengers from a random share of the stops."""
    if share >= 1:
        return instance
    demand = demand_of(instance)
    origins = np.unique(demand.origin)
    chosen = rng.choice(origins, math.ceil(share * len(origins)), replace=False)
    return replace(instance, demand=demand.select(np.isin(demand.origin, chosen)))


def _with_detour(arcs: PassengerGraph) -> igraph.Graph:
    """With a last resort from every stop to every stop, or igraph would print a warning."""
    hub, stops = arcs.node_count, np.arange(arcs.end - arcs.start)
    tail = np.concatenate([arcs.tail, arcs.start + stops, np.full(len(stops), hub)])
    head = np.concatenate([arcs.head, np.full(len(stops), hub), arcs.end + stops])
    graph = igraph.Graph(hub + 1, np.column_stack([tail, head]), directed=True)
    graph.es["cost"] = arcs.tie_broken_cost.tolist() + [1e18] * (2 * len(stops))
    return graph
