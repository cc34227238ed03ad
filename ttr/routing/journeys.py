"""The journey that each origin-destination pair makes, and the figures that follow from it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ttr.network.arrays import Flags, Floats, Ints, plain
from ttr.network.instance import Demand, Instance
from ttr.network.network import Kind


@dataclass(frozen=True, eq=False)
class Journeys:
    """A row per pair of `demand`, with the averages over its passengers.

    A pair with no route has an infinite time and no steps. Most of pair p's passengers take the
    activities from `first_step[p]` up to `first_step[p + 1]`, in order of travel. A walk that
    begins or ends a journey is no step.
    """

    instance: Instance
    demand: Demand
    travel_time: Floats
    """With the penalties and the weighted wait at the origin."""
    origin_wait: Floats
    """Unweighted. With a weight of 0, it is that of passengers for whom it is 1."""
    riding_time: Floats
    changing_time: Floats
    """Between vehicles, without the penalty."""
    changes: Floats
    flow: Floats
    slack_spent: Floats
    tight_flow: Floats
    """Per activity: its passengers, their time on it beyond its lower bound, and those of them
    who have less than a minute to spare."""
    first_step: Ints
    step_activity: Ints

    @property
    def served(self) -> Flags:
        return np.isfinite(self.travel_time)

    @property
    def passengers(self) -> float:
        """How many have a route."""
        return plain(self.demand.passengers[self.served].sum())

    @property
    def unserved_passengers(self) -> float:
        return plain(self.demand.passengers[~self.served].sum())

    @property
    def total_travel_time(self) -> float:
        return total_travel_time(self.demand, self.travel_time)

    @cached_property
    def step_pair(self) -> Ints:
        return np.repeat(np.arange(len(self.demand)), np.diff(self.first_step))

    @cached_property
    def step_is_change(self) -> Flags:
        return self.instance.network.kind[self.step_activity] == Kind.CHANGE

    @cached_property
    def walking_time(self) -> Floats:
        """Per pair that has a route: on foot before the first vehicle and after the last."""
        instance = self.instance
        charged = self.changes * instance.change_penalty
        charged += self.origin_wait * instance.origin_wait_weight
        return (self.travel_time - self.riding_time - self.changing_time - charged).clip(0).round(8)

    def figures(self) -> dict[str, float | None]:
        """The averages are over those who have a route."""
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
        counts = {"passengers": count, "unserved_passengers": self.unserved_passengers}
        longest = {"longest_travel_time": plain(self.travel_time[served].max(initial=0))}
        return (
            counts
            | longest
            | {
                name: plain((weight * values[served]).sum() / count) if count else None
                for name, values in per_pair.items()
            }
        )


def total_travel_time(demand: Demand, travel_time: Floats) -> float:
    """The sum over all passengers who have a route."""
    served = np.isfinite(travel_time)
    return plain((demand.passengers[served] * travel_time[served]).sum())


def demand_of(instance: Instance) -> Demand:
    if instance.demand is None:
        raise ValueError(f"{instance.name} has fixed weights, and no passengers to route")
    return instance.demand
