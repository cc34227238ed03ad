"""The search's shortest paths, which are computed from eight origins at once.

`passengers.py` builds a `Router` once. Before each routing it sets the costs, with
`follow_timetable` or `follow_slacks`. `pool.py` then calls `route_from` for eight origins at a
time, and traces the paths that it found.

The algorithm is Bellman-Ford, with one origin in each lane of a vector. The nodes are numbered
along the trips, so one sweep over them rides every trip to its end. That takes about as many sweeps
as there are changes on the longest journey.

The routing graph is not the search's `Graph`. It has a node for each copy of each event, followed
by a node for each stop, at which journeys end. Its arcs are called *legs* here. A *rolled-out*
router has all copies within the common period, and finds the true travel times. A *folded* one has
a single copy of each event, and takes each activity at its tension.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ttr.kernels import lanes
from ttr.kernels.compiled import Array, helper, kernel, record, records, wrapped
from ttr.network.arrays import Flags, Ints, enumerate_blocks, group_by, starts_of
from ttr.network.instance import EventKind, Instance
from ttr.network.network import Kind
from ttr.network.trips import trips
from ttr.search.delays.risks import Risks, decay

UNREACHED = 1 << 30
"""The distance of a node that no path reaches. Adding a cost to it still fits 32 bits."""
NONE = -1
"""Stands for no activity in a leg, and for no leg in `Router.parent`."""
LEG = record(
    tail=np.uint32,
    cost=np.int32,
    activity=np.int32,  # It is `NONE` for a leg from an arrival to a stop.
)
"""An arc of the routing graph, which is listed at its head."""
SOURCE = record(node=np.uint32, cost=np.int32)
"""A node at which a journey from some stop may begin, and the time to walk there."""
ACTIVITY = record(
    tail=np.uint32,  # An event, as is the head.
    head=np.uint32,
    lower=np.int32,
    penalty=np.int32,  # The change penalty for a change, and else 0.
    tail_period=np.int32,
    tail_node=np.uint32,  # The routing node of the tail's first copy. The other copies follow it.
    is_skipped=np.bool_,  # Whether a traced path leaves it out of its list of arcs.
    is_change=np.bool_,
)
"""What routing needs to know about an activity of the network."""


class Router(NamedTuple):
    """A routing graph, and the shortest paths that were last found in it."""

    first_leg: Array
    """The legs into node v are those from `first_leg[v]` up to `first_leg[v + 1]`."""
    legs: Array
    activities: Array
    """An `ACTIVITY` for each activity of the network."""
    event: Array
    """For each node that is a copy of an event, that event. Stop s is node `len(event) + s`."""
    delay: Array
    """For each of those nodes, the time by which it follows its event's first copy."""
    first_source: Array
    """Stop s has the sources from `first_source[s]` up to `first_source[s + 1]`."""
    sources: Array
    distance: Array
    """For each node, a vector of its distances from the eight origins. That of node v from origin
    k is `distance[v].lanes[k]`."""
    parent: Array
    """For each node, a vector of the last legs of those eight shortest paths."""


def build_router(instance: Instance, skipped: Flags, *, rolled_out: bool) -> Router:
    """Return a router on the rolled-out network, or on the folded one with one copy of each event.

    Traced paths leave out the `skipped` activities. The legs' costs must still be set.
    """
    network = instance.network
    copies = network.common_period // network.period if rolled_out else np.ones_like(network.period)
    along_trips = np.concatenate([trip.events for trip in trips(network)])
    position, copy = enumerate_blocks(copies[along_trips])
    event = along_trips[position]
    first_node = np.zeros_like(along_trips)
    first_node[along_trips] = starts_of(copies[along_trips])[:-1]

    first_leg, legs = _legs(instance, event, first_node, copies)
    first_source, sources = _sources(instance, event)
    node_count = len(event) + len(instance.stops.ids)
    return Router(
        first_leg=first_leg,
        legs=legs,
        activities=_activities(instance, first_node, skipped),
        event=event,
        delay=copy * network.period[event],
        first_source=first_source,
        sources=sources,
        distance=records(node_count, lanes.ONLY_LANES),
        parent=records(node_count, lanes.ONLY_LANES),
    )


def _activities(instance: Instance, first_node: Ints, skipped: Flags) -> Array:
    network = instance.network
    activities = records(network.activity_count, ACTIVITY)
    activities["tail"], activities["head"] = network.tail, network.head
    activities["lower"], activities["is_skipped"] = network.lower, skipped
    activities["is_change"] = network.kind == Kind.CHANGE
    activities["penalty"] = instance.change_penalty * activities["is_change"]
    activities["tail_period"] = network.period[network.tail]
    activities["tail_node"] = first_node[network.tail]
    return activities


def _legs(instance: Instance, event: Ints, first_node: Ints, copies: Ints) -> tuple[Array, Array]:
    """Return a router's `first_leg` and `legs`.

    An activity that carries passengers has a leg into each copy of its head. The leg comes from the
    tail's first copy, until `follow_timetable` picks the right one. An arrival has a leg to its own
    stop, and to each stop within walking distance.
    """
    network = instance.network
    carrying = np.flatnonzero(network.carries_passengers)
    position, head_copy = enumerate_blocks(copies[network.head[carrying]])
    activity = carrying[position]
    arrival, stop, walk = instance.access(event, EventKind.ARRIVAL)
    heads = np.concatenate([first_node[network.head[activity]] + head_copy, len(event) + stop])
    first_leg, by_head = group_by(heads, len(event) + len(instance.stops.ids))
    legs = records(len(by_head), LEG)
    legs["tail"] = np.concatenate([first_node[network.tail[activity]], arrival])[by_head]
    legs["activity"] = np.concatenate([activity, np.full(len(arrival), NONE)])[by_head]
    legs["cost"] = np.concatenate([np.zeros_like(activity), walk])[by_head]
    return first_leg.astype(np.uint32), legs


def _sources(instance: Instance, event: Ints) -> tuple[Ints, Array]:
    """Return a router's `first_source` and `sources`.

    A stop's sources are the departures within walking distance, and the stops that one walk
    reaches without any vehicle.
    """
    departure, stop, walk = instance.access(event, EventKind.DEPARTURE)
    walks = instance.walks
    first_source, order = group_by(np.append(stop, walks.start), len(instance.stops.ids))
    sources = records(len(order), SOURCE)
    sources["node"] = np.append(departure, len(event) + walks.end)[order]
    sources["cost"] = np.append(walk, walks.time)[order]
    return first_source, sources


@kernel
def follow_timetable(router: Router, times: Ints, period: int, risks: Risks) -> None:
    """Set the legs of a rolled-out router for this timetable. `period` is the common period.

    Each leg is made to come from the last copy of its tail that is early enough for its head.
    With `risks`, a change also costs its risk in whole time units, and may come from an earlier
    copy if that is cheaper.
    """
    for node in range(len(router.event)):
        for k in range(router.first_leg[node], router.first_leg[node + 1]):
            leg = router.legs[k]
            activity = router.activities[leg.activity]
            latest = times[activity.head] + router.delay[node] - activity.lower
            after_first_copy = wrapped(latest - times[activity.tail], period)
            copy, wait = divmod(after_first_copy, activity.tail_period)
            if len(risks.arcs) and risks.arcs[leg.activity].per_vehicle:
                earlier, wait = _with_risk(risks.arcs[leg.activity], wait, activity.tail_period)
                copy = wrapped(copy - earlier, period // activity.tail_period)
            leg.tail = activity.tail_node + copy
            leg.cost = activity.lower + wait + activity.penalty


@helper
def _with_risk(risk: Any, wait: int, period: int) -> tuple[int, int]:
    """Return how many periods more to spare suit a change best, and the cost of its wait then."""
    best, best_cost, periods = 0, np.inf, 0
    while wait < best_cost:
        cost = wait + risk.per_vehicle * decay(np.float32(wait) * risk.rate)
        if cost < best_cost:
            best, best_cost = periods, cost
        periods, wait = periods + 1, wait + period
    return best, int(best_cost + 0.5)


@kernel
def follow_slacks(router: Router, slack: Ints) -> None:
    """Set each leg's cost to its activity's tension at these slacks, plus any change penalty."""
    for k in range(router.first_leg[len(router.event)]):  # The legs into stops keep their walks.
        leg = router.legs[k]
        activity = router.activities[leg.activity]
        leg.cost = activity.lower + slack[leg.activity] + activity.penalty


@helper
def route_from(router: Router, origins: Array, first: int) -> int:
    """Fill in `distance` and `parent`, from the stop `origins[first + lane]` in each lane.

    Returns the work that this took.
    """
    for node in range(len(router.distance)):
        lanes.store(router.distance, node, lanes.spread(UNREACHED))
        lanes.store(router.parent, node, lanes.spread(NONE))
    for lane in range(min(lanes.WIDTH, len(origins) - first)):
        stop = origins[first + lane]
        for k in range(router.first_source[stop], router.first_source[stop + 1]):
            router.distance[router.sources[k].node].lanes[lane] = router.sources[k].cost
    work, changed = 0, True
    while changed:
        work += len(router.legs) + 2 * len(router.distance)
        changed = _sweep(router)
    return work


@helper
def _sweep(router: Router) -> bool:
    """Relax every leg once, in the order of the nodes. Return whether any distance fell."""
    changed = np.uint8(0)
    for node in range(len(router.distance)):
        best, parent = lanes.load(router.distance, node), lanes.load(router.parent, node)
        for k in range(router.first_leg[node], router.first_leg[node + 1]):
            leg = router.legs[k]
            offer = lanes.plus(lanes.load(router.distance, leg.tail), lanes.spread(leg.cost))
            better = lanes.less(offer, best)
            best = lanes.choose(better, offer, best)
            parent = lanes.choose(better, lanes.spread(k), parent)
            changed |= better
        lanes.store(router.distance, node, best)
        lanes.store(router.parent, node, parent)
    return bool(changed != 0)
