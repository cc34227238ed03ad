"""Shortest paths in a large graph, by compiled Bellman-Ford sweeps from many roots at once.

`trees` uses this in place of scipy's Dijkstra where the graph is large. A sweep visits the nodes in
order of their numbers, and passes each distance that has changed along the node's arcs. Sweeps
repeat until nothing changes. Events are numbered along their lines, so one sweep rides every line
to its end, and few sweeps are needed. The distances of a node from all roots lie side by side, so
that vector instructions update them together.

The exact score that comes from here checks the search's own totals. So this module shares no code
with the search's router, on purpose.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np

from ttr.network.arrays import Flags, Floats, Ints, enumerate_blocks, group_by

_LEAST_COST = 2.0**-28
"""The cost that an arc of cost 0 is given, so that tracing a path back never runs in a circle. It
is far below `TIE_BREAK`, the cost that `graph` adds for a change."""


class _Graph(NamedTuple):
    """A graph as the kernels take it. `tail`, `head` and `cost` are indexed by arc."""

    tail: Ints
    head: Ints
    cost: Floats
    first_out: Ints
    """The arcs out of node n are those from `first_out[n]` up to `first_out[n + 1]`."""
    first_in: Ints
    """The arcs into node n are `entering[first_in[n]:first_in[n + 1]]`."""
    entering: Ints


class Sweeps:
    """Shortest-path trees in one graph, whose arcs must be sorted by their tails.

    The arcs out of node n are those from `first_out[n]` up to `first_out[n + 1]`.
    """

    at_once = 32
    """The most roots per call of `grow`. More roots make better use of vector instructions, but a
    node is visited again whenever its distance from any one of them changes."""

    def __init__(self, first_out: Ints, head: Ints, cost: Floats) -> None:
        node_count = len(first_out) - 1
        tail, _ = enumerate_blocks(np.diff(first_out))
        first_in, entering = group_by(head, node_count)
        self._graph = _Graph(
            tail, head, np.maximum(cost, _LEAST_COST), first_out, first_in, entering
        )
        self._distance = np.empty((node_count, self.at_once))
        self._is_new = np.zeros(node_count, bool)

    def grow(self, roots: Ints) -> tuple[Floats, Callable[[Ints, Ints], tuple[Ints, Ints]]]:
        """Return the distances from these roots, and a function that traces paths back to them.

        The distances have a row per node, and column k belongs to `roots[k]`. The function takes
        nodes and the column for each, and returns the two columns of `_trace` as two arrays. Both
        results are valid only until the next call, which reuses the array.
        """
        self._distance[:] = np.inf
        self._distance[roots, np.arange(len(roots))], self._is_new[roots] = 0, True
        _sweep(self._graph, self._distance, self._is_new)
        return self._distance, self._paths

    def _paths(self, nodes: Ints, columns: Ints) -> tuple[Ints, Ints]:
        place, arc = _trace(self._graph, self._distance, nodes, columns).T
        return place, arc


def load() -> None:
    """Compile both kernels, or load them from numba's cache, by routing in a graph of one arc."""
    root, end = np.arange(2).reshape(2, 1)
    _, trace = Sweeps(first_out=np.array([0, 1, 1]), head=end, cost=np.ones(1)).grow(root)
    trace(end, np.zeros(1, np.int64))


def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    kernel = numba.njit(nogil=True, error_model="numpy")(function)
    with contextlib.suppress(RuntimeError):  # Without a writable folder, nothing is cached.
        kernel.enable_caching()
    return kernel


@_compiled
def _sweep(graph: _Graph, distance: Floats, is_new: Flags) -> None:
    """Lower `distance` in place until every entry is that of a shortest path.

    `is_new` flags the nodes whose distances have changed and are yet to be passed on.
    """
    first_out, heads, costs, again = graph.first_out, graph.head, graph.cost, True
    while again:
        again = False
        for node in range(len(is_new)):
            if not is_new[node]:
                continue
            is_new[node] = False
            for arc in range(first_out[node], first_out[node + 1]):
                head, cost, gains = heads[arc], costs[arc], 0
                # Unsigned indices spare numba's test for negative ones, so this loop vectorises.
                for k in range(distance.shape[1]):
                    offer, known = distance[np.uint64(node), k] + cost, distance[np.uint64(head), k]
                    gains += offer < known
                    distance[np.uint64(head), k] = offer if offer < known else known
                if gains:
                    is_new[head] = True
                    again |= head <= node  # This sweep has passed that node already.


@_compiled
def _trace(graph: _Graph, distance: Floats, ends: Ints, columns: Ints) -> Ints:
    """Follow a shortest path from each of `ends` back to the root of its column.

    Returns a row per step, which holds the path's position in `ends` and the arc. Each step takes
    an entering arc whose cost accounts exactly for the node's distance.
    """
    # 64 steps per path is a first guess. The array doubles whenever that may not be enough.
    steps, count = np.empty((len(distance) + 64 * len(ends), 2), np.int64), 0
    for place in range(len(ends)):
        if count + len(distance) > len(steps):  # Make room for the longest possible path.
            steps = np.concatenate((steps, steps))
        node, column = ends[place], columns[place]
        for _ in range(len(distance)):
            left = distance[node, column]
            if not 0 < left < np.inf:  # The node is the root, or has no path to it.
                break
            for k in range(graph.first_in[node], graph.first_in[node + 1]):
                arc = graph.entering[k]
                if distance[graph.tail[arc], column] + graph.cost[arc] == left:
                    break
            steps[count, 0], steps[count, 1] = place, arc
            node, count = graph.tail[arc], count + 1
    return steps[:count].copy()
