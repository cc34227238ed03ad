"""The routing step of the paper's rounds: how many passengers use each activity.

Each round routes all passengers under the last timetable, and the flows become the weights of its
MIP. Paths are found with igraph on the folded graph, which has one node per event and gives each
activity its tension, which is the time between the two vehicles that connect best. That is fast,
but it may underestimate a journey with several changes, so scores come from `rolled_out`.

The objectives' `flows` methods call the first two functions, and the rounds call the third if
vehicles run late. Throughout, `arcs` is the
`PassengerGraph`, in which a journey from stop s to stop t is a path from node `arcs.start + s` to
node `arcs.end + t`. Its `tie_broken_cost` includes a tiny extra for each change.
"""

from __future__ import annotations

import itertools

import igraph
import numpy as np

from ttr.network.arrays import Floats, Ints, group_by, sums_by
from ttr.network.instance import Instance
from ttr.routing.graph import PassengerGraph, folded_graph, per_activity
from ttr.routing.journeys import demand_of
from ttr.routing.origin_wait import Departures
from ttr.routing.trees import batches

_AT_ONCE = 32
"""The number of destinations whose distances are held at a time. More take more memory."""


def route_from_origins(instance: Instance, times: Ints | None = None) -> Floats:
    """Return the passengers on each activity if every pair takes one shortest path.

    Activities last as long as this timetable makes them, or their lower bound if none is given.
    """
    arcs = folded_graph(instance, _tension(instance, times))
    return per_activity(instance, arcs.activity, _from_each_origin(instance, arcs))


def route_from_departures(instance: Instance, times: Ints | None = None) -> Floats:
    """Return the passengers on each activity if the wait at the origin counts.

    Each pair then spreads over its departures, as `origin_wait` describes. A change lasts as long
    as it does on average over the vehicles that passengers arrive on. Without a timetable,
    tensions are at their lower bounds, and each pair's departures are spaced as suits it best.
    """
    arcs = folded_graph(instance, _tension(instance, times) + instance.network.mean_surplus)
    flow = _from_each_departure(instance, arcs, Departures(instance, times, rolled_out=False))
    return per_activity(instance, arcs.activity, flow)


def route_with_delays(instance: Instance, cost: Floats, times: Ints | None) -> Floats:
    """Return the passengers on each activity if each change also costs its risk of being missed.

    `cost` is what `RiskyNetwork.cost` gives for this timetable.
    """
    if not instance.origin_wait_weight:
        arcs = folded_graph(instance, cost)
        return per_activity(instance, arcs.activity, _from_each_origin(instance, arcs))
    arcs = folded_graph(instance, cost + instance.network.mean_surplus)
    departures = Departures(instance, times, rolled_out=False)
    flow = _from_each_departure(instance, arcs, departures, is_whole=False)
    return per_activity(instance, arcs.activity, flow)


def _tension(instance: Instance, times: Ints | None) -> Ints:
    return instance.network.lower if times is None else instance.network.tension(times)


def _from_each_origin(instance: Instance, arcs: PassengerGraph) -> Floats:
    """Return the flow on each arc, from one shortest-path tree per origin."""
    demand, graph = demand_of(instance), _with_detour(arcs)
    flow = np.zeros(graph.ecount())
    starts, by_origin = group_by(demand.origin, len(instance.stops.ids))
    for origin in np.unique(demand.origin).tolist():
        pairs = by_origin[starts[origin] : starts[origin + 1]]
        ends = (arcs.end + demand.destination[pairs]).tolist()
        paths = graph.get_shortest_paths(arcs.start + origin, ends, "cost", output="epath")
        flow += _loads(paths, demand.passengers[pairs], len(flow))
    return flow


def _from_each_departure(
    instance: Instance, arcs: PassengerGraph, departures: Departures, *, is_whole: bool = True
) -> Floats:
    """Return the flow on each arc, from one shortest-path tree per destination.

    The trees grow on the reversed graph, so each gives the cost onwards from every departure.
    `is_whole` says whether the arcs' costs are whole numbers.
    """
    demand, flow = demand_of(instance), np.zeros(len(arcs.cost))
    graph = igraph.Graph(arcs.node_count, np.column_stack([arcs.head, arcs.tail]), directed=True)
    graph.es["cost"] = arcs.tie_broken_cost.tolist()
    for stops, pairs, column in batches(demand, _AT_ONCE):
        # The destination of `pairs[k]` is `stops[column[k]]`.
        roots = (arcs.end + stops).tolist()
        # `cost` and `boarding` have a row per node, and a column per destination.
        cost = np.array(graph.distances(roots, weights="cost"), float).T
        boarding = np.zeros(cost.shape)
        true = None if is_whole else cost  # The tie-breaks are too small to matter for the flows.
        for choices in departures.choices(pairs, column, cost, instance.origin_wait_weight, true):
            # `share` and `node` have a row for each of `pairs[choices.places]`, and a column for
            # each departure from its origin.
            passengers = choices.share * demand.passengers[pairs[choices.places], None]
            np.add.at(boarding, (choices.node, column[choices.places, None]), passengers)
        for root, passengers in zip(roots, boarding.T, strict=True):
            nodes = np.flatnonzero(passengers)
            paths = graph.get_shortest_paths(root, nodes.tolist(), "cost", output="epath")
            flow += _loads(paths, passengers[nodes], len(flow))
    return flow


def _loads(paths: list[list[int]], passengers: Floats, arc_count: int) -> Floats:
    """Return the flow on each arc, given paths as lists of arcs and each path's passengers."""
    lengths = np.fromiter(map(len, paths), np.int64, len(paths))
    used = np.fromiter(itertools.chain.from_iterable(paths), np.int64, lengths.sum())
    return sums_by(used, np.repeat(passengers, lengths), arc_count)


def _with_detour(arcs: PassengerGraph) -> igraph.Graph:
    """Return the graph for igraph, with a very costly detour from every stop to every stop.

    igraph prints a warning for a destination that it cannot reach. The detour's arcs come after the
    real ones, so a pair without a route loads no activity.
    """
    hub, stops = arcs.node_count, np.arange(arcs.end - arcs.start)
    tail = np.concatenate([arcs.tail, arcs.start + stops, np.full(len(stops), hub)])
    head = np.concatenate([arcs.head, np.full(len(stops), hub), arcs.end + stops])
    graph = igraph.Graph(hub + 1, np.column_stack([tail, head]), directed=True)
    graph.es["cost"] = arcs.tie_broken_cost.tolist() + [1e18] * (2 * len(stops))
    return graph
