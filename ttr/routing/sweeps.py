"""Shortest paths in a large graph: compiled Bellman-Ford sweeps from many roots at once.

Events are numbered along their lines, so one sweep rides every line to its end. It shares no code
with the search's router, whose totals it checks.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np

from ttr.network.arrays import Flags, Floats, Ints, enumerate_blocks, group_by

_LEAST_COST = 2.0**-28
"""In place of 0, so that tracing a path back always ends. It is far below any tie-break."""


class _Graph(NamedTuple):
    tail: Ints
    head: Ints
    cost: Floats
    first_out: Ints
    first_in: Ints
    entering: Ints


class Sweeps:
    """For arcs in order of their tails."""

    at_once = 32
    """Roots: long vector loops, against more nodes that some root has yet to settle."""

    def __init__(self, first_out: Ints, head: Ints, cost: Floats) -> None:
        size, tail = len(first_out) - 1, enumerate_blocks(np.diff(first_out))[0]
        arcs = tail, head, np.maximum(cost, _LEAST_COST)
        self._graph = _Graph(*arcs, first_out, *group_by(head, size))
        self._distance, self._is_new = np.empty((size, self.at_once)), np.zeros(size, bool)

    def grow(self, roots: Ints) -> tuple[Floats, Callable[[Ints, Ints], tuple[Ints, Ints]]]:
        """The distances, with a column per root, and a way to trace paths back to the roots."""
        self._distance[:] = np.inf
        self._distance[roots, np.arange(len(roots))], self._is_new[roots] = 0, True
        _sweep(self._graph, self._distance, self._is_new)
        return self._distance, self._paths

    def _paths(self, nodes: Ints, columns: Ints) -> tuple[Ints, Ints]:
        place, arc = _trace(self._graph, self._distance, nodes, columns).T
        return place, arc


def load() -> None:
    """Compile both kernels, or take them from the cache."""
    root, end = np.arange(2).reshape(2, 1)
    Sweeps(np.array([0, 1, 1]), end, np.ones(1)).grow(root)[1](end, root)


def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    kernel = numba.njit(nogil=True, error_model="numpy")(function)
    with contextlib.suppress(RuntimeError):  # No folder can be written: compile every time.
        kernel.enable_caching()
    return kernel


@_compiled
def _sweep(graph: _Graph, distance: Floats, is_new: Flags) -> None:
    """Pass on each distance that is new, until none is."""
    first_out, heads, costs, again = graph.first_out, graph.head, graph.cost, True
    while again:
        again = False
        for node in range(len(is_new)):
            if not is_new[node]:
                continue
            is_new[node] = False
            for arc in range(first_out[node], first_out[node + 1]):
                head, cost, gains = heads[arc], costs[arc], 0
                for k in range(distance.shape[1]):
                    offer, known = distance[np.uint64(node), k] + cost, distance[np.uint64(head), k]
                    gains += offer < known
                    distance[np.uint64(head), k] = offer if offer < known else known
                if gains:
                    is_new[head] = True
                    again |= head <= node


@_compiled
def _trace(graph: _Graph, distance: Floats, ends: Ints, columns: Ints) -> Ints:
    """A row per step back along an arc that is tight: the place in `ends`, and the arc."""
    steps, count = np.empty((len(distance) + 64 * len(ends), 2), np.int64), 0
    for place in range(len(ends)):
        if count + len(distance) > len(steps):
            steps = np.concatenate((steps, steps))
        node, column = ends[place], columns[place]
        for _ in range(len(distance)):
            left = distance[node, column]
            if not 0 < left < np.inf:
                break
            for k in range(graph.first_in[node], graph.first_in[node + 1]):
                arc = graph.entering[k]
                if distance[graph.tail[arc], column] + graph.cost[arc] == left:
                    break
            steps[count, 0], steps[count, 1] = place, arc
            node, count = graph.tail[arc], count + 1
    return steps[:count].copy()
