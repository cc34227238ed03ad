"""What is minimised: the weighted tension, or the travel time.

The travel time may include the origin wait, and may be the expected one when vehicles run late.

Each objective is a class that answers every question that depends on it: the exact score of a
timetable, the floor, and how the search and the lower bound work on it. The rest of ttr calls
`objective_of` and asks. To add an objective, subclass `Objective` and choose it here.
"""

from __future__ import annotations

from ttr.network.instance import Instance
from ttr.objectives.base import Objective
from ttr.objectives.delays import ExpectedTravelTime, ExpectedTravelTimeWithOriginWait
from ttr.objectives.fixed_weights import WeightedTension
from ttr.objectives.origin_wait import TravelTimeWithOriginWait
from ttr.objectives.routed import TravelTime
from ttr.plan.delays import has_delays

__all__ = ["Objective", "objective_of"]


def objective_of(instance: Instance) -> Objective:
    """Return the objective that the instance's demand and settings ask for. This costs nothing."""
    if instance.demand is None:
        return WeightedTension(instance)
    counts_wait = instance.origin_wait_weight > 0
    if has_delays(instance):
        return (ExpectedTravelTimeWithOriginWait if counts_wait else ExpectedTravelTime)(instance)
    return (TravelTimeWithOriginWait if counts_wait else TravelTime)(instance)
