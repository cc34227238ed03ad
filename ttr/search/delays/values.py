"""The expected cost from every node to 16 destinations at once, and the losses of missed changes.

`expectation.py` calls these kernels for one *group* of destinations after another. Each destination
has a lane in a vector of single-precision floats (`ttr.kernels.reals` has the arithmetic).
`choices.py` explains nodes, rides and options.

A node's *value* is the expected cost from there to the destination. It is the lesser of the best
ride and of alighting. A passenger who alights on time takes the cheapest option, which is the
*planned* one. With the chance of option k, they miss it and all before it. So alighting costs

    cheapest from option 0 on
    + the sum over k of chance[k] * (cheapest from k + 1 on - cheapest from k on)

and the sum is the *premium* for the delays. Values start out infinite, and are lowered in sweeps
over the events until they settle. That is value iteration.

`ttr.routing.expected` computes the same values for a run's final score, which checks these. So the
two share no code, on purpose.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import types

from ttr.kernels.compiled import Array, helper, kernel, record
from ttr.kernels.lanes import vector_type
from ttr.kernels.reals import divided, if_less, minus, most, plus, smaller, times, total
from ttr.search.delays.choices import ChoiceGraph

WIDTH = 16
VECTOR = np.dtype([("lanes", np.float32, WIDTH)], align=True)
_, load, store, spread = vector_type("Values", ir.VectorType(ir.FloatType(), WIDTH), types.float32)
FAR = 1e30
"""Stands for an infinite cost. Unlike infinity, it can be subtracted from itself."""
_SETTLED = 1 - 3e-7
"""A value that falls to no less than this share of itself is not passed on to other nodes."""
_MOST_CHANGES = 12
"""The measurement of losses follows passengers for at least this many changes."""
_LEAST_CHANCE = 1e-3
"""A change that is missed less often than this says nothing reliable about its loss."""

GOAL = record(event=np.uint32, lane=np.uint32, walk=np.float32)
"""An arrival at a destination or within a walk of it."""
PAIR = record(origin=np.uint32, lane=np.uint32, passengers=np.float64, on_foot=np.float64)
"""A pair of the demand. `on_foot` is the time to walk all the way, or `FAR`."""
DEPARTURE = record(node=np.uint32, walk=np.int32, leaving=np.int32)
"""A departure at or near a stop, with the time at which passengers must set out from the stop."""
LOSS = record(passengers=np.float64, total=np.float64)
"""The passengers who plan to take a change, and the sum of their losses if all were to miss it."""


class Values(NamedTuple):
    """The demand of an instance, the values for one group of destinations, and the results."""

    first_goal: Array
    """Group g has the goals from `first_goal[g]` up to `first_goal[g + 1]`."""
    goals: Array
    first_pair: Array
    """The same for `pairs`."""
    pairs: Array
    first_departure: Array
    """The same for each stop's `departures`, which are sorted by `leaving` if the wait counts."""
    departures: Array
    wait_weight: float
    value: Array
    """A `VECTOR` for each node."""
    to_goal: Array
    """For each event, a `VECTOR` of the time to walk from it to each destination, or `FAR`."""
    waiting: Array
    """For each node, a `VECTOR` of the passengers whom the measurement has yet to move on."""
    is_stale: Array
    """For each event, whether any value that it depends on has fallen since its last visit."""
    losses: Array
    """A `LOSS` for each activity."""


@kernel
def score_group(
    network: ChoiceGraph, values: Values, group: int, measures: bool
) -> tuple[float, int]:
    """Return the expected travel time to one group of destinations, and the work that it took.

    If `measures`, the group's passengers are also added to `values.losses`.
    """
    _start(network, values, group)
    work, swept = 4 * len(values.value), 1
    while swept:
        swept = _sweep(network, values)
        work += swept + 2 * len(network.order)
    travel_time = 0.0
    for p in range(values.first_pair[group], values.first_pair[group + 1]):
        pair = values.pairs[p]
        if values.wait_weight:
            cost = _board_in_turn(network, values, pair)
        else:
            cost = _board_best(values, pair)
        travel_time += pair.passengers * cost if cost < FAR / 2 else 0.0
        departures = values.first_departure[pair.origin + 1] - values.first_departure[pair.origin]
        work += 10 + (6 if values.wait_weight else 2) * departures
    for _ in range(_MOST_CHANGES if measures else 0):
        work += _move_on(network, values)
    return travel_time, work


@helper
def _start(network: ChoiceGraph, values: Values, group: int) -> None:
    for node in range(len(values.value)):
        store(values.value, node, spread(FAR))
        store(values.waiting, node, spread(0))
    for e in range(len(network.events)):
        store(values.to_goal, e, spread(FAR))
    for k in range(values.first_goal[group], values.first_goal[group + 1]):
        goal = values.goals[k]
        lanes = values.to_goal[goal.event].lanes
        lanes[goal.lane] = min(lanes[goal.lane], goal.walk)
        values.is_stale[goal.event] = True


@helper
def _sweep(network: ChoiceGraph, values: Values) -> int:
    """Lower the values of all stale events. Return the work, which is 0 if none was stale."""
    work = 0
    for e in network.order:
        if not values.is_stale[e]:
            continue
        values.is_stale[e] = False
        event, gain = network.events[e], spread(0)
        for node in range(event.first_node, event.first_node + event.copies):
            planned, premium = _alighting(network, values, e, node)
            best, known = plus(planned, premium), load(values.value, node)
            for k in range(network.first_ride[node], network.first_option[node]):
                best = smaller(best, _cost_by(values, network.choices[k]))
            store(values.value, node, smaller(best, known))
            gain = if_less(best, times(known, spread(_SETTLED)), spread(1), gain)
            work += 6 + 2 * int(network.first_ride[node + 1] - network.first_ride[node])
        work += 8
        if most(gain):
            for k in range(network.first_feeder[e], network.first_feeder[e + 1]):
                values.is_stale[network.feeders[k]] = True
            work += network.first_feeder[e + 1] - network.first_feeder[e]
    return work


@helper
def _cost_by(values: Values, choice: Any) -> Any:
    return plus(load(values.value, choice.node), spread(choice.cost))


@helper
def _alighting(network: ChoiceGraph, values: Values, e: int, node: int) -> tuple[Any, Any]:
    """Return the cost of the planned option at this node of event e, and the premium.

    Walking to the destination counts as an option that cannot be missed.
    """
    cheapest, premium = load(values.to_goal, e), spread(0)
    first = np.int64(network.first_option[node])
    for k in range(np.int64(network.first_ride[node + 1]) - 1, first - 1, -1):
        option = network.choices[np.uint64(k)]
        if_missed, cheapest = cheapest, smaller(cheapest, _cost_by(values, option))
        premium = plus(premium, times(spread(option.chance), minus(if_missed, cheapest)))
    return cheapest, premium


@helper
def _board_best(values: Values, pair: Any) -> float:
    """Return a pair's cost if the origin wait does not count, and put its passengers on board."""
    best, boarded = pair.on_foot, -1
    for k in range(values.first_departure[pair.origin], values.first_departure[pair.origin + 1]):
        departure = values.departures[k]
        cost = np.float64(values.value[departure.node].lanes[pair.lane]) + departure.walk
        if cost < best:
            best, boarded = cost, int(departure.node)
    if boarded >= 0:
        values.waiting[boarded].lanes[pair.lane] += pair.passengers
    return best


@helper
def _board_in_turn(network: ChoiceGraph, values: Values, pair: Any) -> float:
    """Return a pair's mean cost with the origin wait, and put its passengers on board.

    This goes backwards through the period, and keeps the cheapest departure that is still to come.
    Its `best` is the cost for a passenger who turns up at time 0.
    """
    begin, end = values.first_departure[pair.origin], values.first_departure[pair.origin + 1]
    weight, best, boarded = values.wait_weight, FAR, 0
    for k in range(begin, end):  # The departures of the next period are always still to come.
        cost = _cost_from_zero(values, values.departures[k], pair) + weight * network.period
        if cost < best:
            best, boarded = cost, int(values.departures[k].node)
    if best > FAR / 2:
        return pair.on_foot

    paid = 0.0
    for k in range(end - 1, begin - 1, -1):
        departure = values.departures[k]
        cost = _cost_from_zero(values, departure, pair)
        if cost < best:
            best, boarded = cost, int(departure.node)
        previous = values.departures[end - 1].leaving - network.period
        if k > begin:
            previous = values.departures[k - 1].leaving
        gap = np.float64(departure.leaving - previous)
        just_in_time = best - weight * departure.leaving
        # Those who turn up in the last part of the gap ride, and those before them walk.
        riding = min(max(pair.on_foot - just_in_time, 0.0) / weight, gap)
        paid += riding * (just_in_time + weight * riding / 2) + (gap - riding) * pair.on_foot
        values.waiting[boarded].lanes[pair.lane] += pair.passengers * riding / network.period
    return paid / network.period


@helper
def _cost_from_zero(values: Values, departure: Any, pair: Any) -> float:
    onward = np.float64(values.value[departure.node].lanes[pair.lane]) + departure.walk
    return values.wait_weight * departure.leaving + onward


@helper
def _move_on(network: ChoiceGraph, values: Values) -> int:
    """Move the waiting passengers along their planned paths, in one sweep forwards along the trips.

    Returns the work that this took.
    """
    work = 0
    for position in range(len(network.order) - 1, -1, -1):
        e = network.order[position]
        event = network.events[e]
        for node in range(event.first_node, event.first_node + event.copies):
            here = load(values.waiting, node)
            work += 3
            if not most(here):
                continue
            store(values.waiting, node, spread(0))
            as_good = divided(load(values.value, node), spread(_SETTLED**4))
            for k in range(network.first_ride[node], network.first_option[node]):
                here = minus(here, _send(values, network.choices[k], here, as_good))
            work += 10
            if most(here):
                _change(network, values, e, node, here)
                work += 8 * int(network.first_ride[node + 1] - network.first_option[node])
    return work


@helper
def _change(network: ChoiceGraph, values: Values, e: int, node: int, alighting: Any) -> None:
    """Send these passengers on by their planned options, and note what a miss would cost them."""
    planned, premium = _alighting(network, values, e, node)
    alighting = if_less(planned, load(values.to_goal, e), alighting, spread(0))
    for k in range(network.first_option[node], network.first_ride[node + 1]):
        option = network.choices[k]
        sent = _send(values, option, alighting, planned)
        if option.chance > _LEAST_CHANCE and most(sent):
            loss = values.losses[option.activity]
            loss.passengers += total(sent)
            loss.total += total(times(sent, premium)) / option.chance
        alighting = minus(alighting, sent)


@helper
def _send(values: Values, choice: Any, passengers: Any, limit: Any) -> Any:
    """Send on by this choice those passengers whom it costs at most `limit`, and return them."""
    sent = if_less(limit, _cost_by(values, choice), spread(0), passengers)
    store(values.waiting, choice.node, plus(load(values.waiting, choice.node), sent))
    return sent
