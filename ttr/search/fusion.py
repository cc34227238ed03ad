"""Fusion moves, in which every node takes its time from one of two timetables.

With a fixed weight on each arc, choosing between two times for every node is a minimum cut problem.
One cut thus finds the best of exponentially many timetables. A `Walker` uses that in two ways at
the end of a cooling:

- `descend` fuses a timetable with itself shifted by one step. That finds the set of nodes that
  gains most from the step, which annealing misses where many nodes have to move at once. The step
  is `graph.step`, a time that divides all periods and most bounds.
- `fuse` with a child's parent keeps the child's gains and takes back its losses.

The cut is computed here, by push-relabel, because the libraries' routines hold the interpreter's
lock. "Flow", "excess" and "cut" in this module are those of the minimum cut problem, and have
nothing to do with passengers, caps or the cut of a move.

A node's arcs are found through its *links* (`graph.LINK`). A link has the `arc`, the `node` at the
other end, and a `sign`, which is +1 if the link's own node is the arc's head and -1 if its tail.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ttr.kernels.compiled import Array, helper, kernel, wrapped
from ttr.network.arrays import Floats
from ttr.search.delays.risks import cost_of
from ttr.search.graph import Graph
from ttr.search.state import State
from ttr.search.tuning import COOLING

_CUT_OFF = np.iinfo(np.int32).max
"""The distance of a node from which no sink can be reached."""


class _FlowNetwork(NamedTuple):
    """The cut problem. A node *switches* if it takes its time from the other timetable."""

    excess: Array
    """For each node, what it costs to switch it. A node with a negative excess is a sink."""
    residual: Array
    """Two capacities for each arc. Column 0 leads from tail to head, and is the further cost if
    only the head switches. Column 1 leads back, and is the further cost if only the tail does."""
    distance: Array
    """For each node, the fewest links with capacity left that lead from it to a sink."""
    queue: Array
    """The nodes that reach a sink, nearest first."""


def fuse(graph: Graph, state: State, other: Array, weight: Floats) -> bool:
    """Give the best set of nodes their times from `other`, and return whether any time changed.

    `other` has a time for each node, and `weight` a weight for each arc. The weighted slack never
    rises, unless fewer bounds are broken in return. Only `state.times` is updated, not the slacks.
    """
    node_count = len(graph.period)
    distance, queue = np.empty((2, node_count), np.int32)
    flow = _FlowNetwork(np.zeros(node_count), np.zeros((len(graph.arcs), 2)), distance, queue)
    # A broken bound costs more than any weighted slack can make up for.
    penalty = 1 + float((np.abs(weight) * graph.arcs["period"]).sum())
    if len(state.risks.arcs):
        penalty += float((np.abs(weight) * state.risks.arcs["per_arc"]).sum())
    _minimum_cut(graph, state, other.astype(np.int32), weight.astype(np.float64), penalty, flow)
    switches = (distance != _CUT_OFF) & (other != state.times)
    state.times[switches] = other[switches]
    return bool(switches.any())


def descend(graph: Graph, state: State, weight: Floats) -> None:
    """Shift the best set of nodes one step later, then the best set one step earlier, and so on."""
    for _ in range(COOLING.descent_passes):
        later = fuse(graph, state, (state.times + graph.step) % graph.period, weight)
        earlier = fuse(graph, state, (state.times - graph.step) % graph.period, weight)
        if not later and not earlier:
            return


def aligned(graph: Graph, other: Array, times: Array) -> Array:
    """Return `other` shifted as a whole, to agree with `times` at most nodes of the longest period.

    Such a shift changes no slack, but two timetables fuse well only where their times are close.
    """
    apart = (times - other) % graph.period
    shifts, counts = np.unique(apart[graph.period == graph.period.max()], return_counts=True)
    return (other + shifts[counts.argmax()]) % graph.period


@kernel
def _minimum_cut(
    graph: Graph, state: State, other: Array, weight: Array, penalty: float, flow: _FlowNetwork
) -> None:
    """Build the cut problem and solve it. The nodes that still reach a sink should switch."""
    for node in range(len(graph.period)):
        for k in range(graph.first_link[node], graph.first_link[node + 1]):
            if graph.links[k].sign > 0:  # Each arc has two links, and is added at its head.
                a = graph.links[k].arc
                _add_arc(graph.arcs[a], a, state, other, weight[a], penalty, flow)
    state.tally[0].work += 15 * len(graph.links)
    pushed = True
    while pushed:
        queued = _relabel(graph, state, flow)
        pushed = _push(graph, state, flow, queued)


@helper
def _add_arc(
    arc: Any, a: int, state: State, other: Array, weight: float, penalty: float, flow: _FlowNetwork
) -> None:
    """Express the arc's cost, in the four cases of which ends switch, by excess and capacity."""
    times, tail, head = state.times, arc.tail, arc.head
    neither = _cost(arc, a, state, times[head] - times[tail], weight, penalty)
    both = _cost(arc, a, state, other[head] - other[tail], weight, penalty)
    forwards = _cost(arc, a, state, other[head] - times[tail], weight, penalty) - neither
    backwards = _cost(arc, a, state, times[head] - other[tail], weight, penalty) - both
    # A cut can only express costs for which these two add up to 0 or more. Where they do not, both
    # are raised, which understates the gain from switching one end alone.
    lift = max(-forwards - backwards, 0.0) / 2
    forwards, backwards = forwards + lift, backwards + lift
    # A capacity cannot be negative, so a negative one is moved into the excess of the two ends.
    moved = min(forwards, 0.0) - min(backwards, 0.0)
    flow.excess[arc.tail] += both - neither - moved
    flow.excess[arc.head] += moved
    flow.residual[a, 0], flow.residual[a, 1] = forwards - moved, backwards + moved


@helper
def _cost(arc: Any, a: int, state: State, apart: int, weight: float, penalty: float) -> float:
    """Return the cost of arc a if its head's time is `apart` later than its tail's."""
    slack = wrapped(apart - arc.lower, arc.period)
    return weight * cost_of(state.risks, a, slack) / state.risks.ticks + penalty * (
        slack > arc.span
    )


@helper
def _relabel(graph: Graph, state: State, flow: _FlowNetwork) -> int:
    """Set the distances by a breadth-first search from the sinks. Return the queue's length."""
    queued = 0
    for node in range(len(graph.period)):
        flow.distance[node] = _CUT_OFF
        if flow.excess[node] < 0:
            flow.distance[node], flow.queue[queued] = 0, node
            queued += 1
    visited, work = 0, 2 * len(graph.period)
    while visited < queued:
        node = flow.queue[visited]
        for k in range(graph.first_link[node], graph.first_link[node + 1]):
            link = graph.links[k]
            capacity_inwards = flow.residual[link.arc, np.int64(link.sign < 0)]
            if flow.distance[link.node] == _CUT_OFF and capacity_inwards > 0:
                flow.distance[link.node], flow.queue[queued] = flow.distance[node] + 1, link.node
                queued += 1
            work += 5
        visited += 1
    state.tally[0].work += work
    return queued


@helper
def _push(graph: Graph, state: State, flow: _FlowNetwork, queued: int) -> bool:
    """Pass each excess on towards the sinks, farthest node first. Return whether any moved."""
    pushed = False
    for position in range(queued - 1, -1, -1):
        node = flow.queue[position]
        for k in range(graph.first_link[node], graph.first_link[node + 1]):
            if flow.excess[node] <= 0:
                break
            link = graph.links[k]
            outwards = np.int64(link.sign > 0)  # The column of the capacity away from this node.
            if flow.distance[link.node] < flow.distance[node]:
                amount = min(flow.excess[node], max(flow.residual[link.arc, outwards], 0.0))
                flow.residual[link.arc, outwards] -= amount
                flow.residual[link.arc, 1 - outwards] += amount
                flow.excess[node] -= amount
                flow.excess[link.node] += amount
                pushed |= amount > 0
            state.tally[0].work += 5
    return pushed
