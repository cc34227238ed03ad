"""The expected cost from every node to some destinations, by compiled value iteration.

All costs start at infinity, and fall until none can. A sweep visits each trip from its end to its
start, so that it rides every line in one go. The costs of a node towards all destinations of a
batch lie side by side, so that vector instructions update them together.

The cost of alighting is that of the cheapest option, plus what delays add. Going through the
options from the last to the first, each one that is cheaper than all later ones adds that saving
times the chance of missing it.

The exact score that comes from here checks the search's own totals. So this module shares no
routing code with the search, on purpose.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from ttr.kernels.compiled import helper, kernel, records
from ttr.kernels.lanes import vector_type
from ttr.kernels.reals import if_less, minus, plus, times
from ttr.network.arrays import Floats, Ints
from ttr.routing.options import Options

WIDTH = 16
"""The destinations in a batch. With more, the vectors no longer fit the processor's registers."""
_SETTLED = 1e-10
"""A cost that falls by no more than this is not passed on to the nodes before it."""

_LAYOUT = ir.VectorType(ir.DoubleType(), WIDTH)
_, _load, _store, _spread = vector_type("ExpectedCosts", _LAYOUT, types.float64)


@intrinsic
def _smaller(_: Any, left: Any, right: Any) -> Any:
    """Return the smaller value of each lane. Neither vector may hold a NaN."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        kind, name = ir.FunctionType(_LAYOUT, [_LAYOUT] * 2), f"llvm.minnum.v{WIDTH}f64"
        minimum = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(minimum, values, fastmath=("nnan",))

    return left(left, left), emit


@intrinsic
def _any_less(_: Any, left: Any, right: Any) -> Any:
    """Return whether `left < right` in some lane."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        mask = builder.bitcast(builder.fcmp_ordered("<", *values), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", mask, mask.type(0))

    return types.boolean(left, left), emit


def cost_matrix(node_count: int) -> Floats:
    """Return a matrix for `find_costs`, whose rows begin at the start of a cache line."""
    return records(node_count * WIDTH, np.dtype(np.float64)).reshape(node_count, WIDTH)


def find_costs(options: Options, order: Ints, starts: Ints, roots: Ints, cost: Floats) -> None:
    """Fill `cost[node, k]` with the expected cost from the node to `roots[k]`, or with infinity.

    `order` has the events' nodes in the order of a sweep, and `starts` has the stops' start nodes.
    """
    cost[:] = np.inf
    cost[roots, np.arange(len(roots))] = 0
    changed, visited = np.zeros(len(cost), np.int64), np.ones(len(cost), np.int64)
    changed[roots] = clock = 1
    # One sweep at a time leaves Python free to react to Ctrl-C.
    while _sweep(options, order, cost, changed, visited, clock):
        clock += len(order)
    _sweep(options, starts, cost, changed, visited, clock)


@kernel
def _sweep(
    options: Options, order: Ints, cost: Floats, changed: Ints, visited: Ints, clock: int
) -> bool:
    """Visit the nodes in `order`, lower their costs in place, and return whether any has fallen.

    `clock` counts the visits. `visited` has its value at each node's last visit, and `changed` at
    the last one that lowered a cost.
    """
    first_arc, has_fallen = options.first_arc, False
    for node in order:
        since, clock = visited[node], clock + 1
        visited[node] = clock
        safe, at_risk, end = (
            first_arc[3 * node + 1],
            first_arc[3 * node + 2],
            first_arc[3 * node + 3],
        )
        # Where nothing is at risk, alighting is as certain as staying on board.
        first, last = first_arc[3 * node], safe if at_risk < end else end
        is_staying_stale = _has_changed(changed, options.head, first, last, since)
        is_alighting_stale = at_risk < end and (
            _has_changed(changed, options.head, safe, at_risk, since)
            or _has_changed(
                changed,
                options.option_head,
                options.first_option[node],
                options.first_option[node + 1],
                since,
            )
        )
        if not (is_staying_stale or is_alighting_stale):
            continue
        best = _smaller(_load(cost, node * WIDTH), _cheapest(options, cost, first, last))
        if is_alighting_stale:
            on_time = _cheapest(options, cost, at_risk, end)
            certain = _cheapest(options, cost, safe, at_risk)
            # A delay never helps, so alighting matters only if it would be better on time.
            if _any_less(_smaller(on_time, certain), best):
                fallback = _smaller(certain, plus(on_time, _spread(np.float64(options.longest))))
                alighting = _alighting(options, cost, node, fallback)
                best = if_less(alighting, best, alighting, best)
        if _any_less(plus(best, _spread(_SETTLED)), _load(cost, node * WIDTH)):
            changed[node], has_fallen = clock, True
        _store(cost, node * WIDTH, best)
    return has_fallen


@helper
def _has_changed(changed: Ints, heads: Ints, first: int, end: int, since: int) -> bool:
    """Return whether a cost of any of `heads[first:end]` has fallen since this visit."""
    while first < end and changed[np.uint64(heads[np.uint64(first)])] < since:
        first += 1
    return first < end


@helper
def _cheapest(options: Options, cost: Floats, first: int, end: int) -> Any:
    """Return the least cost by way of the arcs from `first` up to `end`, if none is missed."""
    least = _spread(np.inf)
    # Unsigned indices spare numba's test for negative ones.
    for arc in range(np.uint64(first), np.uint64(end)):
        onward = _load(cost, options.head[arc] * WIDTH)
        least = _smaller(least, plus(onward, _spread(options.cost[arc])))
    return least


@helper
def _alighting(options: Options, cost: Floats, node: int, fallback: Any) -> Any:
    """Return the expected cost of alighting, given the cost after missing every option.

    A lane without a route gets NaN or infinity.
    """
    later, loss = fallback, _spread(0.0)
    for number in range(options.first_option[node + 1] - 1, options.first_option[node] - 1, -1):
        option = np.uint64(number)
        price = options.cost[np.uint64(options.option_arc[option])] + options.option_wait[option]
        onward = _load(cost, np.int64(options.option_head[option]) * WIDTH)
        cheapest = _smaller(later, plus(onward, _spread(price)))
        loss = plus(loss, times(minus(later, cheapest), _spread(options.option_missed[option])))
        later = cheapest
    return plus(later, loss)
