"""The network in the form that the search's kernels read.

Two events with the same period can only move together if an activity of fixed duration ties them,
so `contract` merges them into one *node*. The search gives times to nodes. For example, if a drive
takes exactly 7 minutes, its two events form a node, and the arrival is 7 later than the departure
whatever time the node gets.

Each activity becomes an *arc* between two nodes, with the same number and the same slack. A `Graph`
holds the nodes and arcs as arrays, and a `Contraction` converts between the times of nodes and
those of events.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ttr.kernels.compiled import Array, record, records
from ttr.network.arrays import Flags, Ints, group_by, starts_of
from ttr.network.forest import Forest
from ttr.network.network import Kind, Network
from ttr.network.trips import trips
from ttr.search.tuning import MOVES

ARC = record(
    tail=np.uint32,
    head=np.uint32,
    lower=np.int32,  # The lower bound, measured between the nodes and not between the events.
    span=np.int32,  # The most slack that the upper bound allows.
    period=np.int32,
    is_ride=np.bool_,
    is_capped=np.bool_,  # Whether its slack counts in a cap.
)
"""An activity between two nodes. Its slack is `(time[head] - time[tail] - lower) % period`."""
LINK = record(
    arc=np.uint32,
    node=np.uint32,  # The node at the arc's other end.
    sign=np.int32,  # +1 at the arc's head, where a later time adds slack, and -1 at its tail.
)
"""An arc as one of its two nodes sees it."""
TERM = record(cap=np.uint32, factor=np.float64)
"""An arc's part in a cap: each unit of the arc's slack counts `factor` towards the cap."""


class Graph(NamedTuple):
    """The nodes and arcs of a network, with the lists that moves need to look things up.

    A *line* here is a chain of nodes that rides join. Every node is on exactly one line.
    """

    period: Array
    """Each node's period."""
    arcs: Array
    """An `ARC` for each activity of the network."""
    first_link: Array
    """Node v has the links from `first_link[v]` up to `first_link[v + 1]`."""
    links: Array
    """The `LINK`s, node by node. An arc within one node has none, because its slack is fixed."""
    step: int
    """The step of the *time grid*: a random shift is a multiple of it. It divides all periods
    and most bounds. For example, it is 60 if times count seconds but bounds are whole minutes."""
    first_in_line: Array
    """Line k has the `line_nodes` from `first_in_line[k]` up to `first_in_line[k + 1]`."""
    line_nodes: Array
    """The nodes, line by line, in the order of travel."""
    line_rides: Array
    """The arc that leads to each of `line_nodes`. It is meaningless for a line's first node."""
    first_term: Array
    """Arc a has the terms from `first_term[a]` up to `first_term[a + 1]`."""
    terms: Array
    """The `TERM`s of all caps, arc by arc."""


@dataclass(frozen=True, eq=False)
class Contraction:
    """A network, its graph, and the way in which its events are merged into nodes."""

    network: Network
    graph: Graph
    node: Ints
    """The node of each event."""
    offset: Ints
    """For each event, the time by which it follows its node."""
    absorbed: Flags
    """For each activity, whether it holds a node together, and so never has any slack."""

    @cached_property
    def lines(self) -> Forest:
        """A forest with a tree for each set of events that rides and fixed durations join.

        These are the lines of `breeding.py`. Unlike a line of the `Graph`, such a set may branch,
        and may hold events of different periods.
        """
        span = self.network.span
        joining = np.flatnonzero(self.graph.arcs["is_ride"] | (span == 0))
        narrowest_first = joining[np.argsort(span[joining], kind="stable")]
        return Forest.of(self.network, narrowest_first)

    def event_times(self, times: Array) -> Ints:
        """Return the timetable that these times of the nodes stand for."""
        return (times[self.node] + self.offset) % self.network.period

    def node_times(self, times: Ints) -> Array:
        """Return the nodes' times for a timetable, which should keep the absorbed activities."""
        nodes = np.zeros(len(self.graph.period), np.int32)
        nodes[self.node] = (times - self.offset) % self.network.period
        return nodes


def contract(network: Network, step: int | None = None, longest: float = math.inf) -> Contraction:
    """Merge the events that can only move together into nodes, and build the graph on them.

    `step` is the step of the time grid. By default it is the coarsest that suits the network,
    and is no longer than `longest`.
    """
    same_period = network.period[network.tail] == network.period[network.head]
    forest = Forest.of(network, np.flatnonzero((network.span == 0) & same_period))
    node, offset = forest.tree, forest.traverse(network.lower)
    period = np.zeros(node.max(initial=-1) + 1, np.int32)
    period[node] = network.period

    arcs = _arcs(network, node, offset)
    first_link, links = _links(node[network.tail], node[network.head], len(period))
    step = step or _coarsest_step(network, longest)
    graph = Graph(period, arcs, first_link, links, step, *_lines(period, arcs), *_terms(network))
    return Contraction(network, graph, node, offset, absorbed=forest.in_forest)


def restricted(graph: Graph, live: Flags) -> Graph:
    """Return the graph with links for the `live` arcs only, so that moves skip all other arcs."""
    kept = live[graph.links["arc"]]
    first_link = starts_of(kept)[graph.first_link].astype(np.uint32)
    return graph._replace(first_link=first_link, links=graph.links[kept])


def _arcs(network: Network, node: Ints, offset: Ints) -> Array:
    arcs = records(network.activity_count, ARC)
    arcs["tail"], arcs["head"] = node[network.tail], node[network.head]
    lower = network.lower + offset[network.tail] - offset[network.head]
    arcs["lower"] = lower % network.common_period
    arcs["span"], arcs["period"] = network.span, network.activity_period
    arcs["is_ride"] = network.with_rides_guessed().is_ride
    arcs["is_capped"] = network.is_capped
    return arcs


def _links(tail: Ints, head: Ints, node_count: int) -> tuple[Array, Array]:
    """Return a graph's `first_link` and `links`, given the nodes at the ends of each arc."""
    between = np.flatnonzero(tail != head)
    own_end = np.concatenate([head[between], tail[between]])
    other_end = np.concatenate([tail[between], head[between]])
    first_link, order = group_by(own_end, node_count)
    links = records(len(order), LINK)
    links["arc"] = np.tile(between, 2)[order]
    links["node"] = other_end[order]
    links["sign"] = np.repeat([1, -1], len(between))[order]
    return first_link.astype(np.uint32), links


def _terms(network: Network) -> tuple[Ints, Array]:
    """Return a graph's `first_term` and `terms`."""
    caps = network.caps
    first_term, order = group_by(caps.activity, network.activity_count)
    terms = records(len(order), TERM)
    terms["cap"], terms["factor"] = caps.cap_of_term[order], caps.factor[order]
    return first_term, terms


def _coarsest_step(network: Network, longest: float) -> int:
    """Return the largest divisor of all periods that divides nearly all lower bounds and spans."""
    divisor = int(np.gcd.reduce(network.period))
    steps = (step for step in range(divisor, 1, -1) if divisor % step == 0 and step <= longest)
    counted = network.select(network.kind != Kind.SYNC)
    spans = counted.span[counted.is_bounded]
    lowers, spans = counted.lower[counted.lower != 0], spans[spans != 0]

    def suits(step: int) -> bool:
        return all(
            np.count_nonzero(values % step) <= MOVES.off_grid_share * len(values)
            for values in (lowers, spans)
        )

    return next(filter(suits, steps), 1) if len(lowers) else 1


def _lines(period: Array, arcs: Array) -> tuple[Ints, Ints, Ints]:
    """Return a graph's `first_in_line`, `line_nodes` and `line_rides`."""
    tail, head = arcs["tail"].astype(np.int64), arcs["head"].astype(np.int64)
    # `trips` finds chains of rides, so it is given a network whose events are the nodes.
    kind = np.where(arcs["is_ride"] & (tail != head), Kind.DRIVE, Kind.OTHER)
    of_nodes = Network(period, tail, head, arcs["lower"], arcs["lower"], kind, np.zeros(len(arcs)))
    lines = trips(of_nodes)
    nodes = np.concatenate([line.events for line in lines])
    rides = np.concatenate([np.append(0, line.rides) for line in lines])
    return starts_of(np.array([len(line.events) for line in lines])), nodes, rides
