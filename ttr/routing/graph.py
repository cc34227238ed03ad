"""The graph that passengers travel on, with a start node and an end node per stop."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ttr.network.arrays import Flags, Floats, Ints, enumerate_blocks, group_by, starts_of
from ttr.network.instance import EventKind, Instance
from ttr.network.network import Kind

NO_ACTIVITY = -1
TIE_BREAK = 2.0**-16
"""Added per change: exact in binary, and too small to add up to a time unit."""


@dataclass(frozen=True, eq=False)
class PassengerGraph:
    """Arcs with their cost, change penalty included, and the activity that each stands for.

    The first nodes are events or their copies; stop s then starts at node `start + s` and ends at
    node `end + s`. The arcs from and to those have `NO_ACTIVITY`, and cost only their walk.
    """

    tail: Ints
    head: Ints
    cost: Ints
    tie_broken_cost: Floats
    activity: Ints
    start: int
    end: int
    node_count: int

    @cached_property
    def by_tail(self) -> tuple[Ints, Ints]:
        """Where each node's arcs begin, and the arcs in that order."""
        return group_by(self.tail, self.node_count)


def folded_graph(instance: Instance, tension: Ints) -> PassengerGraph:
    """A node per event. With several periods it may promise two changes that exclude each other.

    Ties go to changes with a short period, which cannot turn out long whatever the timetable.
    """
    network = instance.network
    activity = np.flatnonzero(network.carries_passengers)
    arcs = (network.tail[activity], network.head[activity], tension[activity], activity)
    graph = _with_stops(instance, np.arange(network.event_count), *arcs)
    risk = np.append(network.activity_period / network.common_period, 0)[graph.activity]
    return replace(graph, tie_broken_cost=graph.cost + (graph.tie_broken_cost - graph.cost) * risk)


def rolled_out_graph(instance: Instance, times: Ints, among: Flags | bool = True) -> PassengerGraph:
    """A node per repetition of an event, with arcs to the next repetitions that can be reached."""
    network, period = instance.network, instance.network.common_period
    times = times % network.period
    copies = period // network.period
    first = starts_of(copies)
    carrying = np.flatnonzero(network.carries_passengers & among)
    block, copy = enumerate_blocks(copies[network.tail[carrying]])
    activity = carrying[block]
    tail, head, lower = network.tail[activity], network.head[activity], network.lower[activity]
    leaving = times[tail] + copy * network.period[tail]
    duration = lower + (times[head] - leaving - lower) % network.period[head]
    reached = first[head] + (leaving + duration) % period // network.period[head]
    event = enumerate_blocks(copies)[0]
    return _with_stops(instance, event, first[tail] + copy, reached, duration, activity)


def _with_stops(
    instance: Instance, event: Ints, tail: Ints, head: Ints, duration: Ints, activity: Ints
) -> PassengerGraph:
    boarding, origin, walk_in = instance.access(event, EventKind.DEPARTURE)
    alighting, destination, walk_out = instance.access(event, EventKind.ARRIVAL)
    start, stops, walks = len(event), len(instance.stops.ids), instance.walks
    on_foot = np.concatenate([walk_in, walk_out, walks.time])
    free = np.zeros_like(on_foot)
    changes = np.concatenate([instance.network.kind[activity] == Kind.CHANGE, free])
    cost = np.concatenate([duration, on_foot]) + instance.change_penalty * changes
    end = start + stops
    return PassengerGraph(
        tail=np.concatenate([tail, start + origin, alighting, start + walks.start]),
        head=np.concatenate([head, boarding, end + destination, end + walks.end]),
        cost=cost,
        tie_broken_cost=cost + TIE_BREAK * changes,
        activity=np.concatenate([activity, free + NO_ACTIVITY]),
        start=start,
        end=end,
        node_count=start + 2 * stops,
    )
