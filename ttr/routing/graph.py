"""The graph that passengers travel on, in a folded and a rolled-out form.

Its arcs are the drives, dwells and changes, with their durations under one timetable. Each stop
also has a start node and an end node, so that a pair's journey is a shortest path from its origin's
start node to its destination's end node. The other modules of this package, and the lower bound,
search this graph.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ttr.network.arrays import Flags, Floats, Ints, enumerate_blocks, group_by, starts_of, sums_by
from ttr.network.instance import EventKind, Instance
from ttr.network.network import Kind

NO_ACTIVITY = -1
"""The value of `PassengerGraph.activity` for an arc from a start node or to an end node."""
TIE_BREAK = 2.0**-16
"""A tiny cost per change, which makes the path with fewer changes win among equally long ones. It
is exact in binary, and too small to add up to a time unit. So rounding a path's cost down removes
it."""


@dataclass(frozen=True, eq=False)
class PassengerGraph:
    """A directed graph with costs, as arrays that are indexed by arc.

    The first nodes are the events, or their copies. Then come the stops' start nodes, and then
    their end nodes. Arcs lead from a start node to the departures at or near its stop, from
    arrivals to the end nodes at or near theirs, and from a start node to an end node for a walk.
    These arcs cost only their walking time.
    """

    tail: Ints
    head: Ints
    cost: Ints
    """The arc's duration in time units, plus the change penalty if it is a change."""
    tie_broken_cost: Floats
    """`cost`, plus up to `TIE_BREAK` if the arc is a change. Shortest paths are found on this."""
    activity: Ints
    """The activity that the arc stands for, or `NO_ACTIVITY`."""
    start: int
    """The first start node. Journeys from stop s begin at node `start + s`."""
    end: int
    """The first end node. Journeys to stop s finish at node `end + s`."""
    node_count: int

    @cached_property
    def by_tail(self) -> tuple[Ints, Ints]:
        """`starts` and `arcs`, where `arcs[starts[n]:starts[n + 1]]` are the arcs out of node n."""
        return group_by(self.tail, self.node_count)


def per_activity(instance: Instance, activity: Ints, per_arc: Floats) -> Floats:
    """Sum a value per arc into one per activity. `activity` has each arc's, or `NO_ACTIVITY`."""
    real = np.flatnonzero(activity != NO_ACTIVITY)
    return sums_by(activity[real], per_arc[real], instance.network.activity_count)


def folded_graph(instance: Instance, tension: Ints | Floats) -> PassengerGraph:
    """Return the graph with one node per event, in which each activity lasts its `tension`.

    If events have different periods, a path may be shorter than any real journey: it can use two
    changes that connect well only with different vehicles of the line between them.

    Among equally long paths, those whose changes have a short period win, because such a change
    cannot turn out long under any timetable.
    """
    network = instance.network
    activity = np.flatnonzero(network.carries_passengers)
    tail, head = network.tail[activity], network.head[activity]
    events = np.arange(network.event_count)
    graph = _with_stops(instance, events, tail, head, tension[activity], activity)
    # `NO_ACTIVITY` is -1, and so picks the 0 that is appended here.
    period_share = np.append(network.activity_period / network.common_period, 0)[graph.activity]
    tie_break = graph.tie_broken_cost - graph.cost
    return replace(graph, tie_broken_cost=graph.cost + tie_break * period_share)


def rolled_out_graph(instance: Instance, times: Ints, among: Flags | bool = True) -> PassengerGraph:
    """Return the graph with a node for each copy of an event in the common period.

    Each activity has one arc from each copy of its tail, to the first copy of its head that can be
    reached under the timetable. So every path is a journey that a passenger can really make. Only
    the activities that `among` flags are used.
    """
    network, period = instance.network, instance.network.common_period
    times = times % network.period
    # Copy k of event e is node `first_node[e] + k`, and takes place k periods after `times[e]`.
    copies = period // network.period
    first_node = starts_of(copies)
    event_of_node, _ = enumerate_blocks(copies)

    carrying = np.flatnonzero(network.carries_passengers & among)
    position, tail_copy = enumerate_blocks(copies[network.tail[carrying]])
    activity = carrying[position]
    tail, head, lower = network.tail[activity], network.head[activity], network.lower[activity]
    leaving = times[tail] + tail_copy * network.period[tail]
    duration = lower + (times[head] - leaving - lower) % network.period[head]
    head_copy = (leaving + duration) % period // network.period[head]
    tail_node, head_node = first_node[tail] + tail_copy, first_node[head] + head_copy
    return _with_stops(instance, event_of_node, tail_node, head_node, duration, activity)


def _with_stops(
    instance: Instance, event: Ints, tail: Ints, head: Ints, duration: Ints | Floats, activity: Ints
) -> PassengerGraph:
    """Return the graph of these arcs, with the stops' nodes and the change penalty added.

    `event` gives the event of each node so far, and the other arrays are indexed by arc.
    """
    stop_count, walks = len(instance.stops.ids), instance.walks
    start, end = len(event), len(event) + stop_count
    # After the given arcs come those for boarding, for alighting, and for walking all the way.
    # `access` lists a node, a stop at or near it, and the walking time between them, for each arc.
    boarding, origin, walk_in = instance.access(event, EventKind.DEPARTURE)
    alighting, destination, walk_out = instance.access(event, EventKind.ARRIVAL)
    on_foot = np.concatenate([walk_in, walk_out, walks.time])
    is_change = instance.network.kind[activity] == Kind.CHANGE
    changes = np.concatenate([is_change, np.zeros_like(on_foot)])
    cost = np.concatenate([duration, on_foot]) + instance.change_penalty * changes
    return PassengerGraph(
        tail=np.concatenate([tail, start + origin, alighting, start + walks.start]),
        head=np.concatenate([head, boarding, end + destination, end + walks.end]),
        cost=cost,
        tie_broken_cost=cost + TIE_BREAK * changes,
        activity=np.concatenate([activity, np.full_like(on_foot, NO_ACTIVITY)]),
        start=start,
        end=end,
        node_count=end + stop_count,
    )
