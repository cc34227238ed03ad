"""Checking and scoring a timetable on an instance, exactly as it is given.

`evaluate` judges any timetable, whether ttr made it or not, and a run's result gets its final
figures from `evaluate_among`. They put three things together: the bounds and caps of the network,
the findings of the line plan's independent checker, and the objective's exact score. They use
nothing of the search or the MIP, on purpose, so that a fault there cannot go unnoticed.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from numpy.typing import ArrayLike

from ttr.errors import InputError
from ttr.formats.arguments import as_instance, as_times
from ttr.network.arrays import Flags, Ints
from ttr.network.fold import Folding, fold
from ttr.network.instance import Instance
from ttr.network.network import Network
from ttr.network.reprs import short_repr
from ttr.objectives import objective_of
from ttr.plan.check import BrokenRule, CheckResult, check_instance
from ttr.routing.journeys import Journeys


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A timetable's score, and the bounds and rules that it breaks."""

    objective: float
    """The total travel time, with penalties and the weighted origin wait. With delays, it is the
    expected one. For an instance without demand, it is the weighted tension."""
    violated: tuple[str, ...]
    """The ids of the activities that last longer than their upper bound, or are in a broken cap."""
    weighted_slack: float | None
    """The sum of weight times slack, which is PESPlib's measure. It is None with demand."""
    journeys: Journeys | None
    """Each pair's journey, as expected under any delays. It is None without demand."""
    findings: CheckResult
    """What the independent checker found. It is empty for an instance without a line plan."""
    on_time_journeys: Journeys | None = None
    """Each pair's journey if nothing is late. Without delays, this is `journeys` itself."""

    def __repr__(self) -> str:
        is_estimated = self.journeys is not None and self.journeys.instance.demand_is_estimated
        is_on_time = self.on_time_journeys is self.journeys
        facts: dict[str, str | float | None] = {
            "feasible": str(self.feasible),
            "objective": self.objective,
            "on time": None if is_on_time else self.on_time_objective,
            "demand": "estimated" if is_estimated else None,
            "weighted slack": self.weighted_slack,
            "vehicles": self.vehicles,
            "violated activities": len(self.violated) or None,
            "broken rules": len(self.broken_rules) or None,
        }
        return short_repr("Evaluation", facts)

    @property
    def on_time_objective(self) -> float | None:
        """The total travel time if nothing is late. It is None for an instance without demand."""
        return None if self.on_time_journeys is None else self.on_time_journeys.total_travel_time

    @property
    def missed_percent(self) -> float | None:
        """The expected share of changes at which the passenger misses the planned departure.

        It is 0 without delays, and None for an instance without demand.
        """
        return None if self.journeys is None else self.journeys.missed_percent

    @property
    def feasible(self) -> bool:
        """Whether the timetable keeps every bound, every cap and every rule of the line plan."""
        return not self.violated and not self.findings.broken

    @property
    def broken_rules(self) -> tuple[BrokenRule, ...]:
        """The rules of the line plan that the timetable breaks."""
        return self.findings.broken

    @property
    def vehicles(self) -> int | None:
        """The vehicles that the timetable needs, or None if the checker cannot count them."""
        return self.findings.vehicles

    @property
    def vehicles_by_line(self) -> dict[str, int | None]:
        return dict(self.findings.vehicles_by_line)


def evaluate(instance: Instance | Network, times: ArrayLike | Mapping[str, int]) -> Evaluation:
    """Check and score a timetable, and return its `Evaluation`.

    `times` has a time for each event, in the order of the instance's events or by event id as in
    `Result.timetable`. A timetable that breaks bounds or rules is still scored, and the result
    lists what it breaks. Raises `InputError` if `instance` is no instance or network, or if `times`
    does not have one whole number per event.
    """
    posed = as_instance(instance)
    return evaluate_among(posed, as_times(posed, times), True)


def evaluate_among(instance: Instance, times: Ints, among: Flags | bool) -> Evaluation:
    """Check every bound and rule, but let passengers use only the activities flagged in `among`.

    True stands for all activities. `Result.scored` leaves out changes that cannot shorten any
    journey, which gives the same score sooner.
    """
    violated = tuple(instance.activity_ids[instance.network.violated(times)].tolist())
    findings = check_instance(instance, times)
    objective = objective_of(instance)
    score = on_time = objective.detailed_score(times, among)
    if objective.on_time is not objective:
        on_time = objective.on_time.detailed_score(times, among)
    return Evaluation(
        score.value, violated, score.weighted_slack, score.journeys, findings, on_time.journeys
    )


def smallest_form(folding: Folding, times: Ints) -> tuple[Instance, Ints]:
    """Return the folded instance and timetable, or the originals if the timetable does not fold.

    The folded network offers the same journeys in a smaller graph, and so is scored sooner.
    """
    if folding.folded is not folding.original and folding.folds(times):
        return folding.folded, folding.project(times)
    return folding.original, times


def mpesp_travel_time(instance: Instance, times: Ints) -> float:
    """Return the total travel time if every change were made between the best pair of vehicles.

    That is how MPESP prices a timetable. It is too low where a journey's changes need different
    vehicles of one line. It leaves any delays out. Raises `InputError` if the instance has no
    demand.
    """
    total = objective_of(instance).mpesp_score(times)
    if total is None:
        raise InputError(f"{instance.name} has fixed weights, and no passengers to route")
    return total


def lower_bound(instance: Instance | Network) -> float:
    """Return the floor: the objective if every activity had its best duration.

    With demand, this is the routing bound. A run, or `ttr bound`, can prove a higher bound.
    Raises `InputError` if `instance` is no instance or network.
    """
    # The folded network has the same paths in a smaller graph.
    return objective_of(fold(as_instance(instance)).folded).floor().bound
