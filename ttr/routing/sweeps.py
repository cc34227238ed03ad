"""Shortest paths in a large graph: compiled Bellman-Ford sweeps from many origins at once.

Events are numbered along their lines, so one sweep rides every line to its end. It shares no code
with the search's router, whose totals it checks.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numba
import numpy as np

from ttr.network.arrays import Flags, Floats, Ints, group_by, starts_of

_ORIGINS = 32
"""At once: long vector loops, against more nodes that some origin has yet to settle."""
_LEAST_COST = 2.0**-28
"""In place of 0, so that tracing a path back always ends. It is far below any tie-break."""


class _Graph(NamedTuple):
    tail: Ints
    head: Ints
    cost: Floats
    first_out: Ints
    first_in: Ints
    entering: Ints


def shortest(
    tail: Ints, head: Ints, cost: Floats, ends: tuple[Ints, Ints], *, traced: bool
) -> Iterator[tuple[Ints, Floats, Ints, Ints]]:
    """For arcs in order of their tails, and pairs of nodes.

    Batch by batch: some pairs and their distances; then each step's pair and arc, backwards.
    """
    size = 1 + max(int(nodes.max(initial=0)) for nodes in (tail, head, *ends))
    first_out = starts_of(np.bincount(tail, minlength=size))
    graph = _Graph(tail, head, np.maximum(cost, _LEAST_COST), first_out, *group_by(head, size))
    origins, rank = np.unique(ends[0], return_inverse=True)
    first_pair, by_origin = group_by(rank, len(origins))
    distance, is_new = np.empty((size, _ORIGINS)), np.zeros(size, bool)
    for first in range(0, len(origins), _ORIGINS):
        batch = origins[first : first + _ORIGINS]
        distance[:] = np.inf
        distance[batch, np.arange(len(batch))], is_new[batch] = 0, True
        _sweep(graph, distance, is_new)
        pairs = by_origin[first_pair[first] : first_pair[first + len(batch)]]
        node, column = ends[1][pairs], rank[pairs] - first
        steps = _trace(graph, distance, node, column) if traced else np.zeros((0, 2), np.int64)
        yield pairs, distance[node, column], pairs[steps[:, 0]], steps[:, 1]


def load() -> None:
    """Compile both kernels, or take them from the cache."""
    nodes = np.arange(2)
    list(shortest(nodes[:1], nodes[1:], np.ones(1), (nodes[:1], nodes[1:]), traced=True))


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
