"""Working out how a move changes the passengers' cost, where the origin wait counts.

A pair's passengers turn up evenly over the period, so different ones take different departures and
paths. `anneal.py` calls `price_move` and then `close_trials` for each move, on a `WaitTable`
(`waiting/table.py`). That table has a *row* for each pair of the batch, with the pair's paths. It
also has its own times of the events, which are not reduced modulo the period: a trip that leaves at
50 and drives for 20 arrives at 70. So the time on board is a plain difference, and a path lists
only its two ends and its *hops*, which are mostly changes. A move is priced in three steps:

1. The move is applied to the table's times. `close_trials` undoes that if the move is rejected.
2. The rows that depend on a shifted event are found. A row whose events all shift alike keeps its
   cost. Each other row gets a *trial*, which holds its cost after the move.
3. That cost is computed in `_mean_cost`. Each of the row's paths is followed from each of its
   departures. Passengers turn up evenly, and take the departure for which the weighted wait plus
   the cost onward is least, unless walking all the way costs less still.

Steps 2 and 3 go through the rows in *tiers*, which form ever larger random samples, and stop once a
sample shows the move to be too dear.

Step 3 handles eight departures at once, in vectors of single-precision floats. Times are whole
numbers, which those hold exactly, so only the costs with a weighted wait in them are rounded. The
vector functions are those of `ttr.kernels.reals`:

- `spread(x)` has x in every lane, and `places()` is 0, 1, 2 and so on up to 7.
- `plus`, `minus`, `times` (the product), `divided` and `floor` work lane by lane.
- `if_less(a, b, x, y)` has x in the lanes where a < b, and y in the others.
- `least`, `most` and `total` give the minimum, maximum and sum of a vector's lanes.
- `load` and `store` read and write eight consecutive elements of an array.

Python calls a `@kernel`, and only compiled code calls a `@helper`. What is added to `work` is an
estimate of the running time (`state.TALLY`), and has no part in any cost.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ttr.kernels.compiled import helper, kernel, wrapped
from ttr.kernels.reals import (
    WIDTH,
    divided,
    floor,
    if_less,
    least,
    load,
    minus,
    most,
    places,
    plus,
    spread,
    store,
    times,
    total,
)
from ttr.search.delays.risks import decay
from ttr.search.graph import Graph
from ttr.search.pricing import sample_rejects
from ttr.search.router import UNREACHED
from ttr.search.state import Move, State
from ttr.search.waiting.table import WaitTable


@kernel
def price_rows(state: State, table: WaitTable) -> None:
    """Compute every row's mean cost and the state's running total afresh."""
    state.tally[0].total = 0.0
    for r in range(len(table.rows)):
        row = table.rows[r]
        row.cost = _mean_cost(state, table, row)
        state.tally[0].total += row.passengers * row.cost


@helper
def price_move(
    graph: Graph, state: State, move: Move, table: WaitTable, limit: float, z_score: float
) -> tuple[float, int]:
    """Return the move's change to the rows' total cost, and the number of trials that it opened.

    The change is infinite if a sample puts it more than `z_score` standard errors above `limit`.
    The caller must pass the number of trials on to `close_trials`. `graph` is there only because
    `ttr.search.pricing.price_move` takes it.
    """
    _shift_events(state, move, table)
    change, trials = 0.0, 0
    for tier in range(len(table.thresholds)):
        # The rows are listed after the trials so far. Those that need a trial are then moved up.
        listed = _list_affected_rows(state, table, tier, trials)
        for k in range(trials, listed):
            r = table.trials[k].row
            row = table.rows[r]
            all_shift_alike = row.shifted == row.event_count
            row.shifted = 0
            if all_shift_alike:
                continue
            trial = table.trials[trials]
            trial.row, trial.passengers = r, row.passengers
            trial.cost = _mean_cost(state, table, row)
            trial.change = np.float64(trial.cost) - row.cost
            change += row.passengers * trial.change
            trials += 1
        if sample_rejects(table.trials, trials, table.thresholds[tier], limit, z_score):
            return math.inf, trials
    return change, trials


@helper
def close_trials(table: WaitTable, trials: int, accepted: bool) -> None:
    """Keep the trials' costs if the move is accepted, and else shift the table's events back."""
    if not accepted:
        for k in range(table.shifted_count[0]):
            event = table.events[table.shifted_events[k]]
            event.time -= event.shift
        return
    for k in range(trials):
        table.rows[table.trials[k].row].cost = table.trials[k].cost
    for k in range(table.shifted_count[0]):
        position = table.shifted_events[k]
        trip = table.trips[table.events[position].trip]
        if position == trip.first:
            _rewind(table, trip)


@helper
def _rewind(table: WaitTable, trip: Any) -> None:
    """Move a trip by whole periods so that it starts within the first.

    Its times would otherwise drift, move by move, beyond what single precision holds exactly.
    """
    start = table.events[trip.first].time
    whole_periods = start - wrapped(start, trip.period)
    for position in range(trip.first, trip.end):
        table.events[position].time -= whole_periods


@helper
def _shift_events(state: State, move: Move, table: WaitTable) -> None:
    """Apply the move to the table's times, and list the events that it shifts.

    A trip shifts with its first event, and each ride that the move stretches delays the rest of it.
    """
    tally = state.tally[0]
    for c in range(tally.cut_size):
        a = move.cut[c].arc
        # `table.hops` has a record for every arc. This picks the rides, which are not hops.
        if table.hops[a].is_on_trip:
            head = table.events[table.hops[a].head]
            head.stretch = move.cut[c].slack - state.slack[a]
            table.trips[head.trip].is_stretched = True

    count = 0
    for t in range(len(table.trips)):
        trip = table.trips[t]
        shift = move.shift[trip.node]
        if shift or trip.is_stretched:
            trip.is_stretched = False
            tally.work += 4 * (trip.end - trip.first)
            for position in range(trip.first, trip.end):
                event = table.events[position]
                shift += event.stretch
                event.time += shift
                event.shift, event.stretch = shift, 0
                # Every event is written, but only a shifted one is counted. That needs no branch.
                table.shifted_events[count] = position
                count += shift != 0
    table.shifted_count[0] = count
    tally.work += len(table.trips)


@helper
def _list_affected_rows(state: State, table: WaitTable, tier: int, end: Any) -> int:
    """List this tier's rows that depend on a shifted event, in `table.trials` from `end` on.

    Returns the new end of that list. A listed row's `shifted` counts its events that the move
    shifts, but is raised above its `event_count` if two of their shifts differ. So the two are
    equal only if all the row's events shift alike.
    """
    for k in range(table.shifted_count[0]):
        position = table.shifted_events[k]
        shift = table.events[position].shift
        # The entries under this key are the tier's rows that depend on this event.
        key = np.uint32(tier * len(table.events) + position)
        state.tally[0].work += 4 + 3 * (table.first_entry[key + 1] - table.first_entry[key])
        for e in range(table.first_entry[key], table.first_entry[key + 1]):
            r = table.entries[e]
            row = table.rows[r]
            # This loop uses arithmetic for its conditions, because the processor would often
            # mispredict a branch. Every row is written, but only a new one is counted.
            is_new = row.shifted == 0
            table.trials[np.uint32(end)].row = r
            end += is_new
            shifts_differ = (row.shift != shift) & ~is_new
            row.shifted += 1 + row.event_count * shifts_differ
            row.shift = shift
    return end


@helper
def _mean_cost(state: State, table: WaitTable, row: Any) -> Any:
    """Return the mean cost of a row's passengers, or 0 if they can neither ride nor walk."""
    count = _list_departures(state, table, row)
    if not count:
        return row.on_foot if row.on_foot < UNREACHED else np.float32(0)
    paid = spread(0)
    for first in range(0, count, WIDTH):
        paid = plus(paid, _paid_in_gaps(table, row, first, count))
        state.tally[0].work += 10 + count + count // 4
    return total(paid) / np.float32(row.period)


@helper
def _list_departures(state: State, table: WaitTable, row: Any) -> int:
    """List the departures of the row's paths within the row's period, and return their number.

    `table.leaving` gets the time to set out for each, and `table.onward` the cost from then on.

    A path is left out if nobody would take it. That is sure if it never costs less than walking, or
    than some path before it does at worst: with its dearest departure, and a whole period's wait.
    """
    count, weight = 0, np.float32(table.wait_weight)
    ceiling = row.on_foot  # No passenger pays more than this.
    for j in range(row.first_path, row.end_path):
        path = table.paths[j]
        for copy in range(0, path.copies, WIDTH):
            leaving, onward = _follow_path(state, table, path, copy)
            store(table.leaving, count + copy, leaving)
            store(table.onward, count + copy, onward)
            state.tally[0].work += 7 + 4 * (path.end_hop - path.first_hop)
        # The local vector `onward` has only the last eight costs, too few to judge such a path by.
        if path.copies > WIDTH:
            count += path.copies
        else:
            # If the path is not counted, the next one overwrites its departures.
            may_be_taken = least(onward) < ceiling
            count += path.copies * may_be_taken
            ceiling = min(ceiling, most(onward) + weight * np.float32(path.period))
    return count


@helper
def _follow_path(state: State, table: WaitTable, path: Any, copy: int) -> tuple[Any, Any]:
    """Follow a path from eight consecutive copies of its first event, from number `copy` on.

    Returns two vectors: when to set out from the origin, and the cost from then to the destination.
    Where vehicles run late, that cost includes the risks of the changes (`delays/risks.py`). Lanes
    beyond the path's `copies` hold the same departures in later periods.
    """
    # `boarded` is the table's time of the event at which the passengers last got on. `now` has the
    # times of the copies of that event which they really use.
    boarded = table.events[path.first].time
    first_leaving = wrapped(boarded - path.walk, path.period) + copy * path.period
    leaving = plus(spread(first_leaving), times(places(), spread(path.period)))
    now = plus(leaving, spread(path.walk))
    # `path.extra` is the path's change penalties, plus the walk from its last event.
    extra = spread(path.extra)
    for k in range(path.first_hop, path.end_hop):
        hop = table.hops[table.path_hops[k]]
        on_board = table.events[hop.tail].time - boarded
        ready = plus(now, spread(on_board + hop.lower))
        boarded = table.events[hop.head].time
        now = _next_copy(boarded, hop, ready)
        if len(state.risks.arcs):
            risk = state.risks.arcs[table.path_hops[k]]
            share_left = decay(times(minus(now, ready), spread(risk.rate)))
            extra = plus(extra, times(share_left, spread(risk.per_vehicle)))
            state.tally[0].work += 4
    last_ride = table.events[path.last].time - boarded
    return leaving, plus(plus(minus(now, leaving), spread(last_ride)), extra)


@helper
def _next_copy(head_time: int, hop: Any, ready: Any) -> Any:
    """Return the time of the first copy of a hop's head at or after each time in `ready`.

    `head_time` is the time of any one copy. `hop.period` is the time between copies, and
    `hop.frequency` is 1 / `hop.period`. Half a time unit is added before rounding down, so that the
    error in that quotient cannot make passengers miss a vehicle that they just catch.
    """
    time_to_spare = minus(spread(np.float32(head_time) + np.float32(0.5)), ready)
    periods_to_spare = floor(times(time_to_spare, spread(hop.frequency)))
    return minus(spread(head_time), times(periods_to_spare, spread(hop.period)))


@helper
def _paid_in_gaps(table: WaitTable, row: Any, first: int, count: int) -> Any:
    """Return what is paid in the gap before each of eight listed departures, from `first` on.

    A *gap* is the time since the departure before. One passenger per time unit turns up in it, and
    pays the weighted wait until its end plus the best cost from then on. Those who would pay more
    than `row.on_foot`, the time to walk all the way, walk. Lanes beyond `count` are 0.
    """
    weight, on_foot = spread(table.wait_weight), spread(row.on_foot)
    gap, best, simultaneous = _compare_departures(table, row, first, count)
    patience = divided(minus(on_foot, best), weight)  # The longest wait that still beats walking.
    riders = if_less(patience, gap, patience, gap)
    mean_wait_cost = times(times(weight, riders), spread(0.5))
    paid_by_riders = times(riders, plus(best, mean_wait_cost))
    paid_by_walkers = times(minus(gap, riders), on_foot)
    # Departures at the same time have the same gap, which must count only once.
    paid = divided(plus(paid_by_riders, paid_by_walkers), simultaneous)
    return if_less(places(), spread(count - first), paid, spread(0))


@helper
def _compare_departures(table: WaitTable, row: Any, first: int, count: int) -> tuple[Any, Any, Any]:
    """Compare eight listed departures, from `first` on, with each of all `count` departures.

    Returns three vectors: the gap since the last earlier departure, the least cost for a passenger
    who turns up just in time, and the number of departures at that same time. Comparing each with
    all needs neither sorting nor branches.
    """
    zero, one, period = spread(0), spread(1), spread(row.period)
    own, weight = load(table.leaving, first), spread(table.wait_weight)
    best, longest_wait, simultaneous = spread(row.on_foot), zero, zero
    for k in range(count):
        wait = minus(spread(table.leaving[k]), own)
        wait = plus(wait, if_less(wait, zero, period, zero))  # An earlier one comes round again.
        cost = plus(times(weight, wait), spread(table.onward[k]))
        best = if_less(cost, best, cost, best)
        longest_wait = if_less(longest_wait, wait, wait, longest_wait)
        simultaneous = plus(simultaneous, if_less(wait, one, one, zero))
    # The departure with the longest wait is the one that has just left.
    return minus(period, longest_wait), best, simultaneous
