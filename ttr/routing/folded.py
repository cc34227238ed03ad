"""The paper's routing step: igraph shortest paths on an MPESP tension."""

from __future__ import annotations

import itertools
import warnings
from typing import NamedTuple

import igraph
import numpy as np

from ttr.network.arrays import Floats, Ints, group_by
from ttr.network.instance import Instance
from ttr.routing.graph import NO_ACTIVITY, folded_graph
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
    graph = igraph.Graph(arcs.node_count, np.column_stack([arcs.tail, arcs.head]), directed=True)
    graph.es["cost"] = arcs.tie_broken_cost.tolist()
    flow, travel_time = np.zeros(len(arcs.tail)), np.full(len(demand), np.inf)
    starts, by_origin = group_by(demand.origin, len(instance.stops.ids))
    for origin in np.unique(demand.origin).tolist():
        pairs = by_origin[starts[origin] : starts[origin + 1]]
        ends = (arcs.end + demand.destination[pairs]).tolist()
        with warnings.catch_warnings():  # An unreachable end has an empty path, and a warning.
            warnings.filterwarnings("ignore", ".*reach some vertices", RuntimeWarning)
            paths = graph.get_shortest_paths(arcs.start + origin, ends, "cost", output="epath")
        lengths = np.fromiter(map(len, paths), np.int64, len(paths))
        used = np.fromiter(itertools.chain.from_iterable(paths), np.int64, lengths.sum())
        path = np.repeat(np.arange(len(pairs)), lengths)
        flow += np.bincount(used, demand.passengers[pairs][path], len(flow))
        cost = np.bincount(path, arcs.cost[used], len(pairs))
        travel_time[pairs] = np.where(lengths > 0, cost, np.inf)
    real = arcs.activity != NO_ACTIVITY
    per_activity = np.zeros(instance.network.activity_count)
    per_activity[arcs.activity[real]] = flow[real]
    return Routing(total_travel_time(demand, travel_time), per_activity, travel_time)
