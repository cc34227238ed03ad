"""The paper's routing step: igraph shortest paths on an MPESP tension."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import igraph
import numpy as np

from ttr.network.arrays import Floats, Ints, group_by
from ttr.network.instance import Instance
from ttr.routing.graph import NO_ACTIVITY, PassengerGraph, folded_graph
from ttr.routing.journeys import demand_of, total_travel_time


class Routing(NamedTuple):
    total_travel_time: float
    """Of the passengers who have a route. With several periods it may be an underestimate."""
    flow: Floats
    """Passengers per activity."""
    travel_time: Floats
    """Per pair; infinite where there is no route."""


def route(instance: Instance, tension: Ints) -> Routing:
    """Send everybody along a shortest path."""
    demand, arcs = demand_of(instance), folded_graph(instance, tension)
    graph, count = _with_detour(arcs), len(arcs.tail)
    flow, travel_time = np.zeros(graph.ecount()), np.full(len(demand), np.inf)
    costs = np.append(arcs.cost, np.full(graph.ecount() - count, np.inf))
    starts, by_origin = group_by(demand.origin, len(instance.stops.ids))
    for origin in np.unique(demand.origin).tolist():
        pairs = by_origin[starts[origin] : starts[origin + 1]]
        ends = (arcs.end + demand.destination[pairs]).tolist()
        paths = graph.get_shortest_paths(arcs.start + origin, ends, "cost", output="epath")
        lengths = np.fromiter(map(len, paths), np.int64, len(paths))
        used = np.fromiter(itertools.chain.from_iterable(paths), np.int64, lengths.sum())
        path = np.repeat(np.arange(len(pairs)), lengths)
        flow += np.bincount(used, demand.passengers[pairs][path], len(flow))
        travel_time[pairs] = np.bincount(path, costs[used], len(pairs))
    real = arcs.activity != NO_ACTIVITY
    per_activity = np.zeros(instance.network.activity_count)
    per_activity[arcs.activity[real]] = flow[:count][real]
    return Routing(total_travel_time(demand, travel_time), per_activity, travel_time)


def _with_detour(arcs: PassengerGraph) -> igraph.Graph:
    """With a last resort from every stop to every stop, or igraph would print a warning."""
    hub, stops = arcs.node_count, np.arange(arcs.end - arcs.start)
    tail = np.concatenate([arcs.tail, arcs.start + stops, np.full(len(stops), hub)])
    head = np.concatenate([arcs.head, np.full(len(stops), hub), arcs.end + stops])
    graph = igraph.Graph(hub + 1, np.column_stack([tail, head]), directed=True)
    graph.es["cost"] = arcs.tie_broken_cost.tolist() + [1e18] * (2 * len(stops))
    return graph
