"""What a passenger can do at each event under one timetable, laid out for `values.py`.

There is a *node* for each copy of an event in the common period. From a node, a passenger may stay
on board and take a *ride*. Or they alight, and take one of the node's *options*: the departures
that its changes lead to. A late passenger misses the first few options, so a change that can be
missed has an option for several successive vehicles. Each option has the *chance* that the delay
exceeds its slack, and the options are sorted by that slack.

`build_choices` is called once for an instance, and `list_choices` for each timetable.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ttr.kernels.compiled import Array, helper, kernel, record, records, wrapped
from ttr.network.arrays import Ints, group_by, starts_of
from ttr.network.instance import Instance
from ttr.network.network import Kind
from ttr.network.trips import trips
from ttr.plan.delays import Delays

_NEGLIGIBLE = 1e-7
"""A chance of missing a departure that is less than this counts as 0. Single precision would lose
its effect anyway."""

EVENT = record(
    first_node=np.uint32,
    copies=np.uint32,
    period=np.int32,
    reach=np.int32,  # From this slack on, no delay of its vehicle makes passengers miss a change.
    share=np.float64,  # The chance that its vehicle is late.
    mean=np.float64,  # The mean delay of its vehicle when that is late.
)
WAY = record(
    activity=np.uint32,
    head=np.uint32,
    lower=np.int32,
    penalty=np.int32,
    is_change=np.bool_,
    can_be_missed=np.bool_,
)
"""An activity that carries passengers, which is listed at its tail."""
CHOICE = record(
    node=np.uint32,  # The node that it leads to.
    cost=np.float32,  # Its duration, with any change penalty.
    chance=np.float32,  # The chance of missing it.
    activity=np.uint32,
)
"""A ride or an option."""


class ChoiceGraph(NamedTuple):
    """The events and activities of an instance, and each node's choices under one timetable."""

    events: Array
    order: Array
    """The events in the order of their nodes, which is backwards along each trip."""
    first_way: Array
    """The ways out of event e are those from `first_way[e]` up to `first_way[e + 1]`."""
    ways: Array
    first_feeder: Array
    """The same for `feeders`, which lists for each event the tails of the ways into it."""
    feeders: Array
    first_ride: Array
    """Node v has the rides from `first_ride[v]` up to `first_option[v]`, and the options from
    there up to `first_ride[v + 1]`."""
    first_option: Array
    choices: Array
    keys: Array
    """Room for sorting one node's options. A key has the slack in its high 32 bits, and the
    position of its way in the low ones."""
    period: int
    """The common period."""


def build_choices(instance: Instance, delays: Delays) -> ChoiceGraph:
    """Return the instance's events and ways, with room for the choices of any timetable."""
    network = instance.network
    order = np.concatenate([trip.events[::-1] for trip in trips(network)])
    copies = network.common_period // network.period
    events = records(network.event_count, EVENT)
    events["first_node"][order] = starts_of(copies[order])[:-1]
    events["copies"], events["period"] = copies, network.period
    events["share"], events["mean"] = delays.share, delays.mean
    reach = delays.mean * np.log(np.maximum(delays.share / _NEGLIGIBLE, 1))
    events["reach"] = np.minimum(np.ceil(reach), delays.longest)

    carrying = np.flatnonzero(network.carries_passengers)
    first_way, by_tail = group_by(network.tail[carrying], network.event_count)
    activity = carrying[by_tail]
    tail, head = network.tail[activity], network.head[activity]
    ways = records(len(activity), WAY)
    ways["activity"], ways["head"], ways["lower"] = activity, head, network.lower[activity]
    ways["is_change"] = network.kind[activity] == Kind.CHANGE
    ways["penalty"] = instance.change_penalty * ways["is_change"]
    ways["can_be_missed"] = delays.can_be_missed[activity]
    first_feeder, by_head = group_by(head, network.event_count)

    vehicles = 1 + ways["can_be_missed"] * -(-events["reach"][tail] // network.period[head])
    node_count = int(copies.sum())
    return ChoiceGraph(
        events=events,
        order=order,
        first_way=first_way,
        ways=ways,
        first_feeder=first_feeder,
        feeders=tail[by_head].astype(np.uint32),
        first_ride=np.zeros(node_count + 1, np.uint32),
        first_option=np.zeros(node_count, np.uint32),
        choices=records(int((vehicles * copies[tail]).sum()), CHOICE),
        keys=np.zeros(int(np.bincount(tail, vehicles, 1).max()), np.int64),
        period=network.common_period,
    )


@kernel
def list_choices(network: ChoiceGraph, times: Ints) -> int:
    """List every node's rides and options under this timetable. Return the work that it took."""
    count = 0
    for e in network.order:
        event = network.events[e]
        for copy in range(event.copies):
            now = times[e] + np.int64(copy) * event.period
            network.first_ride[event.first_node + copy] = count
            count, options = _list_rides(network, times, e, now, count)
            network.first_option[event.first_node + copy] = count
            _sort(network.keys, options)
            for k in range(options):
                slack, way = network.keys[k] >> 32, network.ways[network.keys[k] & 0xFFFFFFFF]
                chance = 0.0
                if not way.can_be_missed:
                    slack = _slack(network, times, way, now)
                elif slack < event.reach:
                    chance = event.share * math.exp(-slack / event.mean)
                _write(network, network.choices[count], way, now, slack, chance)
                count += 1
    network.first_ride[len(network.first_option)] = count
    return 25 * count


@helper
def _list_rides(network: ChoiceGraph, times: Ints, e: int, now: int, count: Any) -> tuple[int, int]:
    """Write the rides from event e at the time `now`, and put its options' keys into `keys`.

    Returns the new number of choices, and the number of keys.
    """
    options, reach = 0, network.events[e].reach
    for w in range(network.first_way[e], network.first_way[e + 1]):
        way = network.ways[w]
        slack = _slack(network, times, way, now)
        if not way.is_change:
            _write(network, network.choices[count], way, now, slack, 0.0)
            count += 1
            continue
        if not way.can_be_missed:  # Its key sorts it behind all options that can be missed.
            slack = np.int64(reach)
        while True:  # The last vehicle listed is the first that no delay can miss.
            network.keys[options] = (slack << 32) | w
            options += 1
            if slack >= reach:
                break
            slack += network.events[way.head].period
    return count, options


@helper
def _slack(network: ChoiceGraph, times: Ints, way: Any, now: int) -> Any:
    """Return the slack to the first copy of the way's head that can be reached from `now`."""
    return wrapped(times[way.head] - now - way.lower, network.events[way.head].period)


@helper
def _write(
    network: ChoiceGraph, choice: Any, way: Any, now: int, slack: int, chance: float
) -> None:
    head = network.events[way.head]
    copy = wrapped(now + way.lower + slack, network.period) // head.period
    choice.node, choice.cost = head.first_node + copy, way.lower + slack + way.penalty
    choice.chance, choice.activity = chance, way.activity


@helper
def _sort(keys: Array, count: int) -> None:
    """Sort the first `count` keys by Shell's method, which needs no memory of its own."""
    gap = 1
    while 9 * gap < count:
        gap = 3 * gap + 1
    while gap:
        for k in range(gap, count):
            key, place = keys[k], k
            while place >= gap and keys[place - gap] > key:
                keys[place] = keys[place - gap]
                place -= gap
            keys[place] = key
        gap //= 3
