"""Checking and scoring a timetable on an instance, exactly as it is given."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ttr.errors import InputError
from ttr.network.arrays import Ints, plain
from ttr.network.fold import fold
from ttr.network.instance import Instance
from ttr.routing.journeys import Journeys, total_travel_time
from ttr.routing.rolled_out import folded_travel_times, journeys, travel_times


@dataclass(frozen=True, eq=False)
class Evaluation:
    objective: float
    """Total travel time with demand, weighted tension with fixed weights."""
    violated: tuple[str, ...]
    """The ids of the activities that last longer than their upper bound."""
    weighted_slack: float | None
    """With fixed weights only."""
    journeys: Journeys | None
    """With demand only."""

    @property
    def feasible(self) -> bool:
        return not self.violated


def evaluate(instance: Instance, times: Ints) -> Evaluation:
    """Check and score a timetable: a time per event, in the order of the instance's events."""
    network, given = instance.network, np.asarray(times)
    if given.shape != network.period.shape or (given % 1 != 0).any():
        raise InputError(f"a timetable needs a whole time for each of {network.event_count} events")
    times = given.astype(np.int64)
    violated = tuple(instance.activity_ids[network.violated(times)].tolist())
    if instance.demand is None:
        slack = plain((network.weight * network.slack(times)).sum())
        return Evaluation(objective(instance, times), violated, slack, None)
    made = journeys(instance, times)
    return Evaluation(made.total_travel_time, violated, None, made)


def objective(instance: Instance, times: Ints) -> float:
    """The objective alone, for less work than `evaluate`."""
    if instance.demand is None:
        return plain(instance.network.weighted_tension(times))
    return total_travel_time(instance.demand, travel_times(instance, times))


def lower_bound(instance: Instance) -> float:
    """The objective if every activity had its best duration: with demand, the routing bound."""
    if instance.demand is None:
        network = instance.network
        best = network.lower + network.span * (network.weight < 0)
        return plain((network.weight * best).sum())
    folded = fold(instance).folded  # The same paths, in a smaller graph.
    return total_travel_time(instance.demand, folded_travel_times(folded, folded.network.lower))
