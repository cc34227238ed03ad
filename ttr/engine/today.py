"""The score of today's timetable, which a result is compared with."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ttr.network.arrays import Floats, Ints
from ttr.network.instance import Instance
from ttr.objectives import objective_of
from ttr.plan.check import CheckResult
from ttr.plan.delays import has_delays

SUMMARY_KEYS = "objective", "vehicles", "feasible", "on_time_objective", "missed_percent"
"""The figures that summary.json and `ttr evaluate --json` have under `today`."""


@dataclass(frozen=True)
class TodaysScore:
    objective: float
    """With delays, this is the expected travel time."""
    vehicles: int | None
    """None if the plan does not say how vehicles turn."""
    feasible: bool
    """Whether today's timetable keeps every rule of the plan. It is scored either way."""
    on_time_objective: float | None = None
    missed_percent: float | None = None
    """The travel time if nothing is late, and the share of changes that are missed. Both are None
    if nobody is routed."""
    expected_journeys: Floats | None = field(default=None, compare=False, repr=False)
    """With delays, each pair's expected travel time. It is kept so that the page need not score
    today's timetable again, and is not in the summary."""

    @classmethod
    def of(cls, instance: Instance, times: Ints, findings: CheckResult) -> TodaysScore:
        """Score the timetable `times`, in which the checker has made these `findings`."""
        objective, vehicles = objective_of(instance), findings.vehicles
        feasible = not findings.broken and not len(instance.network.violated(times))
        on_time = objective.on_time.score(times)
        if not objective.routes_passengers:
            return cls(on_time, vehicles, feasible)
        if not has_delays(instance):
            return cls(on_time, vehicles, feasible, on_time, 0.0)
        expected, _, made = objective.detailed_score(times)
        assert made is not None
        return cls(expected, vehicles, feasible, on_time, made.missed_percent, made.travel_time)

    def summary(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in SUMMARY_KEYS}

    @classmethod
    def from_summary(cls, figures: Mapping[str, Any], instance: Instance) -> TodaysScore:
        """Return the score that summary.json has under `today`, whichever release wrote it."""
        # A release that knew no delays stored no figures on them.
        on_time = {"on_time_objective": figures["objective"], "missed_percent": 0.0}
        is_routed = objective_of(instance).routes_passengers
        return cls(**{**(on_time if is_routed else {}), **figures})
