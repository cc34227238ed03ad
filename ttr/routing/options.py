"""What a passenger can do at each node of the rolled-out graph when vehicles run late.

`expected` builds these arrays once per timetable, for the kernels in `onward` and `following`.

A passenger decides beforehand between the arcs that stay on board and alighting. One who alights
sees the delay, and takes the cheapest way on that is still open. Some of those ways are *safe*: the
walk to the destination, and the changes that no delay breaks. The other changes are *at risk*. Such
a change offers each later vehicle of its line too, and each of those vehicles is one *option*.

No delay is longer than `Options.longest`, and the timetable repeats in that time. So a passenger
who has missed every option can still take any change that much later.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ttr.network.arrays import Flags, Floats, Ints, enumerate_blocks, group_by, starts_of
from ttr.network.instance import Instance
from ttr.network.network import Kind, Network
from ttr.network.trips import trips
from ttr.plan.delays import delays_of
from ttr.routing.graph import NO_ACTIVITY, PassengerGraph

_NEGLIGIBLE = 1e-12
"""Options so late that they change an expected cost by less than this are left out."""
_AT_ONCE = 1 << 18
"""About how many options are sorted at a time. More take more memory."""

SmallInts = NDArray[np.int32]


class Options(NamedTuple):
    """The arcs of a rolled-out graph and their options, both sorted by their tails."""

    first_arc: Ints
    """Node n's arcs that stay on board, or begin a journey, start at `first_arc[3 * n]`. Its safe
    arcs start at `first_arc[3 * n + 1]`, and those at risk at `first_arc[3 * n + 2]`."""
    head: Ints
    """For each arc, the node that it leads to. For a change, that is the first vehicle."""
    cost: Floats
    """For each arc, its duration, plus the change penalty if it is a change."""
    activity: Ints
    """For each arc, its activity, or `NO_ACTIVITY`."""
    is_change: Flags
    first_option: Ints
    """Node n's options are those from `first_option[n]` up to `first_option[n + 1]`, in order of
    their slack."""
    option_arc: SmallInts
    option_head: SmallInts
    option_wait: SmallInts
    """For each option, how much later its vehicle leaves than the first vehicle of its arc."""
    option_missed: Floats
    """For each option, the chance that the delay is longer than its slack."""
    longest: int
    """The longest possible delay."""


def options_of(instance: Instance, graph: PassengerGraph) -> Options:
    """Return the options in the instance's rolled-out graph."""
    network, delays = instance.network, delays_of(instance)
    # `NO_ACTIVITY` is -1, and so picks the value that is appended here.
    is_change = np.append(network.kind == Kind.CHANGE, False)[graph.activity]
    is_at_risk = np.append(delays.can_be_missed, False)[graph.activity]
    alights = is_change | ((graph.activity == NO_ACTIVITY) & (graph.tail < graph.start))
    first_arc, arcs = group_by(3 * graph.tail + alights + is_at_risk, 3 * graph.node_count)

    # From here on, the arrays have an entry for each arc at risk.
    at_risk = np.flatnonzero(is_at_risk[arcs])
    tail, head, cost, activity = (
        column[arcs[at_risk]] for column in (graph.tail, graph.head, graph.cost, graph.activity)
    )
    slack = cost - instance.change_penalty - network.lower[activity]
    share, mean = delays.share[network.tail[activity]], delays.mean[network.tail[activity]]
    interval = network.period[network.head[activity]]
    # A change's last option is the first one with so much slack that missing it is negligible.
    enough = mean * np.log(share * (delays.longest / _NEGLIGIBLE))
    count = np.ceil((enough - slack) / interval + 1).clip(1, delays.longest // interval)
    count = count.astype(np.int64)
    first_copy = starts_of(network.common_period // network.period)[network.head[activity]]

    first_of_arc = starts_of(count)
    first_at_node = np.searchsorted(tail, np.arange(graph.node_count + 1))
    first_option = first_of_arc[first_at_node]
    option_arc, option_head, option_wait = np.empty((3, first_option[-1]), np.int32)
    option_missed = np.empty(first_option[-1])
    cuts = np.searchsorted(first_option, np.arange(0, first_option[-1], _AT_ONCE))
    for first, last in pairwise([*first_at_node[cuts], len(at_risk)]):
        arc, later = enumerate_blocks(count[first:last])
        arc += first
        wait = later * interval[arc]
        order = np.argsort(tail[arc] * delays.longest + slack[arc] + wait, kind="stable")
        arc, later, wait = arc[order], later[order], wait[order]
        copy = (head[arc] - first_copy[arc] + later) % (network.common_period // interval[arc])
        part = slice(first_of_arc[first], first_of_arc[last])
        option_arc[part], option_wait[part] = at_risk[arc], wait
        option_head[part] = first_copy[arc] + copy
        option_missed[part] = share[arc] * np.exp(-(slack[arc] + wait) / mean[arc])
    return Options(
        first_arc,
        graph.head[arcs],
        graph.cost[arcs].clip(0).astype(np.float64),
        graph.activity[arcs],
        is_change[arcs],
        first_option,
        option_arc,
        option_head,
        option_wait,
        option_missed,
        int(delays.longest),
    )


def backwards_along_trips(network: Network) -> Ints:
    """Return the nodes of all events' copies, with each trip's last event before its first."""
    copies = network.common_period // network.period
    events = np.concatenate([np.zeros(0, np.int64), *(t.events for t in trips(network))])[::-1]
    place, copy = enumerate_blocks(copies[events])
    return starts_of(copies)[events[place]] + copy
