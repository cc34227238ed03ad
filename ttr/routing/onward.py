"""The expected cost from every node to some destinations, by compiled value iteration.

All costs start at infinity, and fall until none can. A sweep visits each trip from its end to its
start, so that it rides every line in one go. The costs of a node towards all destinations of a
batch lie side by side, so that vector instructions update them together.

The cost of alighting is that of the cheapest option, plus what delays add. Going through the
options from the last to the first, each one that is cheaper than all later ones adds that saving
times the chance of missing it.

The exact score that comes from here checks the search's own totals. So this module shares no code
with the search, on purpose.
"""

from __future__ import annotations

import numpy as np

from ttr.network.arrays import Floats, Ints
from ttr.routing.options import Options
from ttr.routing.sweeps import compiled

_SETTLED = 1e-10
"""A cost that falls by no more than this is not passed on to the nodes before it."""


def find_costs(options: Options, order: Ints, starts: Ints, roots: Ints, cost: Floats) -> None:
    """Fill `cost[node, k]` with the expected cost from the node to `roots[k]`, or with infinity.

    `order` has the events' nodes in the order of a sweep, and `starts` has the stops' start nodes.
    """
    cost[:] = np.inf
    cost[roots, np.arange(len(roots))] = 0
    changed, visited = np.zeros(len(cost), np.int64), np.ones(len(cost), np.int64)
    changed[roots] = 1
    scratch, clock = np.empty((3, cost.shape[1])), 1
    # One sweep at a time leaves Python free to react to Ctrl-C.
    while changed.max() > clock - len(order) or clock == 1:
        _sweep(options, order, cost, changed, visited, clock, *scratch)
        clock += len(order) or 1
    _sweep(options, starts, cost, changed, visited, clock, *scratch)


@compiled
def _sweep(
    options: Options,
    order: Ints,
    cost: Floats,
    changed: Ints,
    visited: Ints,
    clock: int,
    best: Floats,
    fallback: Floats,
    loss: Floats,
) -> None:
    """Visit the nodes in `order`, and lower their costs in place.

    `clock` counts the visits. `visited` has its value at each node's last visit, and `changed` at
    the last one that lowered a cost. The last three arrays are scratch space of a row's length.
    """
    first_arc, heads, arc_cost = options.first_arc, options.head, options.cost
    first_option, option_head, width = options.first_option, options.option_head, cost.shape[1]
    # Unsigned indices spare numba's test for negative ones, so that the inner loops vectorise.
    for node in order:
        row, since, gains = np.uint64(node), visited[node], 0
        clock += 1
        visited[node] = clock
        safe, at_risk, end = (
            first_arc[3 * node + 1],
            first_arc[3 * node + 2],
            first_arc[3 * node + 3],
        )
        # Where nothing is at risk, alighting is as certain as staying on board.
        for arc in range(first_arc[3 * node], safe if at_risk < end else end):
            if changed[heads[arc]] >= since:
                head, price = np.uint64(heads[arc]), arc_cost[arc]
                for k in range(width):
                    offer, known = cost[head, k] + price, cost[row, k]
                    gains += offer < known - _SETTLED
                    cost[row, k] = offer if offer < known else known

        is_stale = False
        if at_risk < end:
            for arc in range(safe, at_risk):
                is_stale |= changed[heads[arc]] >= since
            for option in range(first_option[node], first_option[node + 1]):
                if is_stale or changed[option_head[option]] >= since:
                    is_stale = True
                    break
        if is_stale:
            for k in range(width):
                best[k], fallback[k] = np.inf, np.inf
            for arc in range(safe, end):
                head, price = np.uint64(heads[arc]), arc_cost[arc]
                least = fallback if arc < at_risk else best
                for k in range(width):
                    offer, known = cost[head, k] + price, least[k]
                    least[k] = offer if offer < known else known
            promising = 0
            for k in range(width):
                on_time, certain, known = best[k], fallback[k], cost[row, k]
                promising += (on_time < known) | (certain < known)
                again = on_time + options.longest
                best[k], loss[k] = again if again < certain else certain, 0.0
            if promising:
                for option in range(first_option[node + 1] - 1, first_option[node] - 1, -1):
                    head, missed = np.uint64(option_head[option]), options.option_missed[option]
                    price = arc_cost[options.option_arc[option]] + options.option_wait[option]
                    for k in range(width):
                        offer, later = cost[head, k] + price, best[k]
                        cheapest = offer if offer < later else later
                        best[k] = cheapest
                        loss[k] += missed * (later - cheapest)
                # Without a route the loss is NaN, which fails both comparisons.
                for k in range(width):
                    offer, known = best[k] + loss[k], cost[row, k]
                    gains += offer < known - _SETTLED
                    cost[row, k] = offer if offer < known else known
        if gains:
            changed[node] = clock
