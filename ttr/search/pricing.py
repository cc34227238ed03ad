"""Pricing a move where each pair takes the cheapest of its paths in a `PathTable`.

`anneal.py` prices the table's weights itself, and calls `price_move` for the table's rows, each of
which is a pair with up to eight paths. Every row that uses an arc of the move's cut gets a *trial*,
which holds its paths' costs after the move. The rows are priced in tiers, which form ever larger
random samples, and pricing stops once a sample shows the move to be too dear. `close_trials` then
keeps or discards the new costs.

A path's *folded cost* adds up its tensions and change penalties. It assumes the best pair of
vehicles at each change, so it may be too low on a part of the path, its *subpath* (`pool.py`). If
such a path might be the cheapest, its subpath is followed from vehicle to vehicle for the true
cost.

`table.py` describes the records `ROW`, `TRIAL` and `SUBPATH`. A row or a trial begins with a vector
of its paths' folded costs, one path in each lane, which `lanes.load` and `lanes.store` read and
write. Its `best` is the least true cost. `lanes.spread(x)` has x in every lane, and
`lanes.choose(mask, x, y)` has x in the lanes whose bit is set in the mask, and y in the others.

These costs count in *ticks*. A tick is a time unit, or a fraction of one where vehicles run late.
A change then costs its risk too (`delays/risks.py`).
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ttr.kernels import lanes
from ttr.kernels.compiled import Array, helper, kernel, wrapped
from ttr.search.delays.risks import cost_of, in_ticks
from ttr.search.graph import Graph
from ttr.search.router import UNREACHED
from ttr.search.state import Move, State
from ttr.search.table import PathTable
from ttr.search.tuning import PATHS

_FEWEST_TO_REJECT = PATHS.fewest_to_reject


@kernel
def price_rows(graph: Graph, state: State, move: Move, table: PathTable) -> None:
    """Compute every row's `best` and the state's running total afresh. The move must be empty."""
    tally = state.tally[0]
    tally.moves += 1  # This marks every subpath's `extra` as out of date.
    tally.total = 0.0
    for a in range(len(table.weight)):
        tally.total += table.weight[a] * cost_of(state.risks, a, state.slack[a])
    for r in range(len(table.rows)):
        row = table.rows[r]
        row.best = _least_true_cost(graph, state, move, table, r, lanes.load(table.rows, r))
        # A pair without any path is left out. Its cost is near `UNREACHED`.
        if row.best < UNREACHED // 2:
            tally.total += row.passengers * row.best
    tally.total /= state.risks.ticks


@helper
def price_move(
    graph: Graph, state: State, move: Move, table: PathTable, limit: float, z_score: float
) -> tuple[float, int]:
    """Return the move's change to the rows' travel time, and the number of trials that it opened.

    The change is infinite if a sample puts it more than `z_score` standard errors above `limit`.
    The caller must pass the number of trials on to `close_trials`.
    """
    change, trials, ticks = 0.0, 0, state.risks.ticks
    for tier in range(len(table.thresholds)):
        priced = trials
        trials = _open_trials(state, move, table, tier, trials)
        state.tally[0].work += 8 * (trials - priced)
        for k in range(priced, trials):
            trial = table.trials[k]
            row = table.rows[trial.row]
            cost = lanes.plus(lanes.load(table.rows, trial.row), lanes.load(table.trials, k))
            lanes.store(table.trials, k, cost)
            trial.best = _least_true_cost(graph, state, move, table, np.int64(trial.row), cost)
            trial.change = trial.best - row.best
            trial.passengers = row.passengers
            row.trial = -1
            change += row.passengers * trial.change
        if sample_rejects(table.trials, trials, table.thresholds[tier], limit * ticks, z_score):
            return math.inf, trials
    return change / ticks, trials


@helper
def close_trials(table: PathTable, trials: int, accepted: bool) -> None:
    """Copy the trials' costs into their rows if the move is accepted, and clear the trials."""
    for k in range(trials):
        if accepted:
            trial = table.trials[k]
            lanes.store(table.rows, trial.row, lanes.load(table.trials, k))
            table.rows[trial.row].best = trial.best
        lanes.store(table.trials, k, lanes.spread(0))


@helper
def _open_trials(state: State, move: Move, table: PathTable, tier: int, trials: Any) -> int:
    """Open a trial for each row of this tier that uses an arc of the cut. Return the new count.

    Each of these trials is left with the change in the folded cost of each of its paths.
    """
    tally = state.tally[0]
    for c in range(tally.cut_size):
        a = move.cut[c].arc
        rise = lanes.spread(move.cut[c].rise)
        key = np.uint32(tier * len(table.weight) + a)
        tally.work += 4 + 3 * (table.first_entry[key + 1] - table.first_entry[key])
        for e in range(table.first_entry[key], table.first_entry[key + 1]):
            # An entry has a row's number above its low byte, which is the mask of the row's paths
            # that use this arc.
            entry = table.entries[e]
            r, paths_on_arc = np.uint32(entry >> lanes.WIDTH), np.uint8(entry)
            # A row whose `trial` is -1 takes the next free one. This is done by arithmetic,
            # because the processor would often mispredict a branch.
            is_new = np.int64(table.rows[r].trial < 0)
            k = np.uint32(table.rows[r].trial + is_new * (trials + 1))
            trials += is_new
            table.rows[r].trial, table.trials[k].row = k, r
            added = lanes.choose(paths_on_arc, rise, lanes.spread(0))
            lanes.store(table.trials, k, lanes.plus(lanes.load(table.trials, k), added))
    return trials


@helper
def sample_rejects(
    trials: Array, count: int, threshold: float, limit: float, z_score: float
) -> bool:
    """Return whether the first `count` trials show the whole change to be well above `limit`.

    The trials are a sample drawn with this `threshold` (`sampling.py`), so each stands for at least
    that many passengers. Their weighted sum is Horvitz and Thompson's estimate of the whole change,
    and must exceed the limit by `z_score` standard errors. A threshold of 0 means that all rows are
    priced, and then the caller has the exact change to judge by.
    """
    if not threshold or count < _FEWEST_TO_REJECT:
        return False
    estimate, variance = 0.0, 0.0
    for k in range(count):
        trial = trials[k]
        stands_for = max(trial.passengers, threshold)
        estimate += stands_for * trial.change
        variance += stands_for * (stands_for - trial.passengers) * trial.change * trial.change
    return estimate - z_score * math.sqrt(variance) > limit


@helper
def _least_true_cost(
    graph: Graph, state: State, move: Move, table: PathTable, r: int, cost: Any
) -> int:
    """Return the least true cost of row r's paths after the move, given their folded costs.

    A true cost is never below the folded one. So the paths with a subpath are tried from the
    cheapest up, and only while they could still beat the best.
    """
    with_subpath = table.rows[r].subpaths
    best = lanes.least(lanes.choose(with_subpath, lanes.spread(UNREACHED), cost))
    untried = np.int64(lanes.less(cost, lanes.spread(best)) & with_subpath)
    while untried:
        folded = lanes.least(lanes.choose(np.uint8(untried), cost, lanes.spread(UNREACHED)))
        if folded >= best:
            break
        # No untried path costs less than `folded`, so this is the first that costs just that.
        lane = lanes.first(lanes.less(cost, lanes.spread(folded + 1)) & untried)
        untried &= ~(1 << lane)
        subpath = table.subpaths[table.subpath_of[r * lanes.WIDTH + lane]]
        state.tally[0].work += 20
        if subpath.priced != state.tally[0].moves:  # Rows share it, so it is priced once per move.
            subpath.priced = state.tally[0].moves
            subpath.extra = _underestimation(graph, state, move, table.path_arcs, subpath)
        best = min(best, folded + subpath.extra)
    return best


@helper
def _underestimation(graph: Graph, state: State, move: Move, path_arcs: Array, subpath: Any) -> int:
    """Return the time by which a subpath's true cost exceeds its folded cost after the move.

    The subpath is followed from each vehicle on which it can begin, and the best of them counts.
    """
    first_arc = np.int64(subpath.first + subpath.length - 1)  # The arcs are stored backwards.
    start_node = graph.arcs[path_arcs[first_arc]].tail
    best = UNREACHED
    for copy in range(subpath.starts):
        start_time = state.times[start_node] + move.shift[start_node]
        now = start_time + np.int64(copy) * graph.period[start_node]
        extra = 0
        for k in range(subpath.length):
            a = path_arcs[first_arc - np.int64(k)]
            arc = graph.arcs[a]
            now += arc.lower
            head_time = state.times[arc.head] + move.shift[arc.head]
            wait = wrapped(head_time - now, graph.period[arc.head])
            now += wait
            slack = wrapped(wait, arc.period)  # The folded cost has only this.
            if len(state.risks.arcs):
                risk = state.risks.arcs[a]
                cost = in_ticks(state.risks, wait, risk.per_vehicle, risk.rate)
                extra += cost - cost_of(state.risks, a, slack)
            else:
                extra += wait - slack
        state.tally[0].work += (20 if len(state.risks.arcs) else 10) * subpath.length
        best = min(best, extra)
        if best == 0:
            break
    return best
