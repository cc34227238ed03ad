"""The journeys that passengers make under a timetable, and the figures that follow from them.

`rolled_out.journeys` computes a `Journeys` record, and `expected.expected_journeys` does so for
vehicles that run late. An evaluation carries it, and a run's summary and reports take their
passenger figures from it.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ttr.network.arrays import Flags, Floats, Ints, plain
from ttr.network.instance import Demand, Instance
from ttr.network.network import Kind


class Misses(NamedTuple):
    """The changes that passengers miss because a vehicle is late. All are expected values.

    The *planned* departure of a passenger who alights is the one that they take if their vehicle is
    on time. A passenger who has missed a change plans the rest of the journey anew.
    """

    planned: Floats
    """For each activity, the passengers whose planned departure it leads to."""
    missed: Floats
    """For each activity, those of its `planned` passengers who miss that departure."""
    time_lost: Floats
    """For each activity, the time that its `missed` passengers lose in all, up to the end of their
    journeys."""
    per_pair: Floats
    """For each pair, the number of changes that one of its passengers misses."""


@dataclass(frozen=True, eq=False)
class Journeys:
    """Every pair's journey, and every activity's passengers, under one timetable.

    The arrays from `travel_time` to `changes` are indexed by the pairs of `demand`, and hold the
    mean over each pair's passengers. Times are in time units. A pair that has no route has an
    infinite `travel_time`.

    The *steps* of a pair are the activities of the path that most of its passengers take. A walk
    that begins or ends a journey is not a step, and a pair without a route has no steps.

    If vehicles run late, every figure is an expected value, and the steps are those of the path
    that passengers take if they miss nothing.
    """

    instance: Instance
    demand: Demand
    travel_time: Floats
    """The whole journey, including the change penalties and the weighted origin wait."""
    origin_wait: Floats
    """The wait for the first vehicle, not weighted. If `origin_wait_weight` is 0, this is how long
    passengers would wait who chose their departure with a weight of 1."""
    riding_time: Floats
    """The time on board, in drives and dwells."""
    changing_time: Floats
    """The time between vehicles, without the change penalty."""
    changes: Floats
    """The number of changes."""
    flow: Floats
    """For each activity, the number of passengers who use it."""
    slack_spent: Floats
    """For each activity, the time beyond its lower bound that its passengers spend on it in all."""
    tight_flow: Floats
    """For each activity, its passengers who have less than a minute to spare on it. If the time
    unit is unknown, they are those who have no slack."""
    first_step: Ints
    """The steps of pair p are `step_activity[first_step[p]:first_step[p + 1]]`."""
    step_activity: Ints
    """For each step, its activity. A pair's steps are in order of travel."""
    misses: Misses | None = None
    """The changes that are missed, or None if the journeys are those of vehicles on time."""

    @property
    def missed_percent(self) -> float:
        """The share of all planned changes at which the passenger misses the planned departure."""
        if self.misses is None or not self.misses.planned.any():
            return 0.0
        return float(100 * self.misses.missed.sum() / self.misses.planned.sum())

    @property
    def served(self) -> Flags:
        """For each pair, whether it has a route."""
        return np.isfinite(self.travel_time)

    @property
    def passengers(self) -> float:
        """The number of passengers who have a route."""
        return plain(self.demand.passengers[self.served].sum())

    @property
    def unserved_passengers(self) -> float:
        return plain(self.demand.passengers[~self.served].sum())

    @property
    def total_travel_time(self) -> float:
        return total_travel_time(self.demand, self.travel_time)

    @cached_property
    def step_pair(self) -> Ints:
        """For each step, the pair that takes it."""
        return np.repeat(np.arange(len(self.demand)), np.diff(self.first_step))

    @cached_property
    def step_is_change(self) -> Flags:
        """For each step, whether it is a change."""
        return self.instance.network.kind[self.step_activity] == Kind.CHANGE

    @cached_property
    def walking_time(self) -> Floats:
        """For each served pair, its time on foot before the first vehicle and after the last."""
        instance = self.instance
        charged = self.changes * instance.change_penalty
        charged += self.origin_wait * instance.origin_wait_weight
        return (self.travel_time - self.riding_time - self.changing_time - charged).clip(0).round(8)

    def figures(self) -> dict[str, float | None]:
        """Return the passenger figures of a run's summary, by name.

        Averages are over the passengers who have a route, and are None if nobody has one.
        """
        served, count = self.served, self.passengers
        per_pair = {
            "average_travel_time": self.travel_time,
            "average_origin_wait": self.origin_wait,
            "average_riding_time": self.riding_time,
            "average_changing_time": self.changing_time,
            "average_walking_time": self.walking_time,
            "average_penalty": self.changes * self.instance.change_penalty,
            "changes_per_trip": self.changes,
        }
        weight = self.demand.passengers[served]
        averages = {
            name: plain((weight * values[served]).sum() / count) if count else None
            for name, values in per_pair.items()
        }
        return {
            "passengers": count,
            "unserved_passengers": self.unserved_passengers,
            "longest_travel_time": plain(self.travel_time[served].max(initial=0)),
            **averages,
        }


def total_travel_time(demand: Demand, travel_time: Floats) -> float:
    """Return the sum of each pair's travel time times its passengers, over pairs with a route."""
    served = np.isfinite(travel_time)
    return plain((demand.passengers[served] * travel_time[served]).sum())


def demand_of(instance: Instance) -> Demand:
    """Return the instance's demand, or raise `ValueError` if it has fixed weights instead."""
    if instance.demand is None:
        raise ValueError(f"{instance.name} has fixed weights, and no passengers to route")
    return instance.demand
