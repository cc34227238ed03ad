"""The exact scorer: true travel times, by shortest paths through every copy of every event.

The objectives call `travel_times` for a timetable's score, and `journeys` for the details that a
result reports. `folded_travel_times` does the same sum on the folded graph. That gives the travel
time that MPESP sees, with its underestimation, and also the floor.

Shortest paths come from `towards_destinations`, for a *batch* of destinations at a time. A batch
has the `pairs` that travel to them, and a matrix `cost[node, column]` with a column for each.
`column` says which one each pair needs. A journey from stop s begins at node `graph.start + s`.

These scores check the totals that the search keeps for itself. So this module and `trees` share no
routing code with the search, on purpose.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from ttr.network.arrays import Flags, Floats, Ints, sums_by
from ttr.network.instance import Instance
from ttr.network.network import Kind
from ttr.routing.graph import (
    NO_ACTIVITY,
    PassengerGraph,
    folded_graph,
    per_activity,
    rolled_out_graph,
)
from ttr.routing.journeys import Journeys, demand_of
from ttr.routing.starts import Origins, Steps
from ttr.routing.trees import towards_destinations


def travel_times(instance: Instance, times: Ints) -> Floats:
    """Return each pair's true travel time under a timetable, or infinity if it has no route.

    The time includes the change penalties and the weighted origin wait.
    """
    return _travel_times(instance, rolled_out_graph(instance, times), times, rolled_out=True)


def folded_travel_times(instance: Instance, times: Ints | None) -> Floats:
    """Return each pair's travel time as MPESP prices it, which is never above the true one.

    Every change is taken to be between the two vehicles that connect best. If `times` is None, all
    activities are at their lower bounds, and the result is each pair's routing bound.
    """
    tension = instance.network.lower if times is None else instance.network.tension(times)
    return _travel_times(instance, folded_graph(instance, tension), times, rolled_out=False)


def _travel_times(
    instance: Instance, graph: PassengerGraph, times: Ints | None, *, rolled_out: bool
) -> Floats:
    demand, origins = demand_of(instance), Origins(instance, graph, times, rolled_out=rolled_out)
    travel_time = np.full(len(demand), np.inf)
    for pairs, column, cost, _ in towards_destinations(graph, demand):
        travel_time[pairs] = origins.travel_times(pairs, column, cost)
    return travel_time


def journeys(instance: Instance, times: Ints, among: Flags | bool = True) -> Journeys:
    """Route all passengers under a timetable, and return their journeys in detail.

    Passengers use only the activities that `among` flags. They take a cheapest journey, and among
    those one with the fewest changes.
    """
    demand, network = demand_of(instance), instance.network
    graph = rolled_out_graph(instance, times, among)
    origins, steps = Origins(instance, graph, times, rolled_out=True), Steps()
    is_activity = graph.activity != NO_ACTIVITY
    is_change = is_activity & (network.kind[graph.activity] == Kind.CHANGE)
    duration = (graph.cost - instance.change_penalty * is_change) * is_activity

    travel_time, wait, riding, changing, changes = np.zeros((5, len(demand)))
    # Each of these figures of a pair is the sum of a value per arc along the pair's paths.
    sums = (riding, duration * ~is_change), (changing, duration * is_change), (changes, is_change)
    arc_flow = np.zeros(len(duration))
    for trees in towards_destinations(graph, demand):
        pairs = trees.pairs
        starts, travel_time[pairs], wait[pairs] = origins.starts(pairs, trees.column, trees.cost)
        # These have an entry for each arc of each journey's path. `journey` is a place in `starts`.
        journey, arc = trees.trace(starts.node, trees.column[starts.place])
        for per_pair, per_arc in sums:
            per_journey = sums_by(journey, per_arc[arc], len(starts.node))
            per_pair[pairs] = sums_by(starts.place, starts.share * per_journey, len(pairs))
        pair_of_journey = pairs[starts.place]
        passengers = starts.share * demand.passengers[pair_of_journey]
        arc_flow += sums_by(arc, passengers[journey], len(arc_flow))
        is_main = starts.is_main[journey]
        steps.add(pair_of_journey[journey[is_main]], graph.activity[arc[is_main]])

    summed = partial(per_activity, instance, graph.activity)
    first_step, step_activity = steps.by_pair(len(demand))
    slack = duration - network.lower[graph.activity]
    return Journeys(
        instance,
        demand,
        travel_time=travel_time,
        origin_wait=wait,
        riding_time=riding,
        changing_time=changing,
        changes=changes,
        flow=summed(arc_flow),
        slack_spent=summed(arc_flow * slack),
        tight_flow=summed(arc_flow * (slack < (instance.units_per_minute or 1))),
        first_step=first_step,
        step_activity=step_activity,
    )
