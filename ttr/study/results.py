"""A study's rows, and the cells of results.csv that are made of them.

Everything that the study then says or draws is computed from these cells, so the page never has a
figure that the table lacks. docs/studies.md explains each column.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ttr.formats.writer import table_for_people
from ttr.network.arrays import plain
from ttr.network.services import TimeUnit
from ttr.objectives.fragility import EXTRA_MINUTES
from ttr.report.headline import count_text, gap
from ttr.store.folder import TRACEBACK
from ttr.study.plan import Case, StudyPlan
from ttr.study.portable import Scores
from ttr.study.store import FORMAT_VERSION, Finished

_FROM_SUMMARY = (
    "vehicles",
    "average_travel_time",
    "average_origin_wait",
    "average_riding_time",
    "average_changing_time",
    "average_walking_time",
    "average_penalty",
    "changes_per_trip",
    "passengers",
    "unserved_passengers",
    "weighted_slack",
    "lower_bound",
    "routing_bound",
    "best_known",
    "seconds",
    "on_time_objective",
    "missed_percent",
)
"""The columns that are copied from a run's summary."""
_FROM_THE_REAL_DAY = (
    "today",
    "retimed",
    "gain_percent",
    "on_time_gain_percent",
    "vehicles_today",
    "vehicles",
    "trips_moved",
)
"""The figures of a summary's real day that become columns, with the prefix "real_day_"."""


@dataclass(eq=False)
class StudyRow:
    """One case with one seed. The study fills it in as it goes."""

    case: Case
    seed: int
    key: str = ""
    """The name of the row's run, which is a digest of its inputs."""
    folder: str = ""
    """The path of the row's run folder within the study's folder."""
    own: Finished | None = None
    """What the run found by itself, once it has finished."""
    summary: dict[str, Any] = field(default_factory=dict)
    """The summary in the row's run folder, which may hold an adopted timetable."""
    failure: str | None = None
    """The error that kept the row from being solved or written, if there was one."""
    has_traceback: bool = False
    """Whether the failure was a fault in ttr, whose traceback is in the run folder."""
    adopted_from: str | None = None
    """The run folder of the row whose timetable has replaced this row's own."""
    base: Case | None = None
    """The case that gave the base timetable."""
    scores: Scores = field(default_factory=Scores)
    """What the base timetable scores in this row's case."""
    unit: TimeUnit = field(default_factory=TimeUnit.in_units)

    @property
    def own_objective(self) -> float | None:
        return self.own.summary["objective"] if self.own else None

    @property
    def own_real_day(self) -> dict[str, Any]:
        """The figures of the run's own retimed feed. There are none without a feed."""
        return (self.own and self.own.summary.get("real_day")) or {}

    @property
    def own_score(self) -> float | None:
        """What ranks the run: the real day's mean journey for a feed, or else the objective."""
        return self.own_real_day.get("retimed", self.own_objective)

    @property
    def status(self) -> str:
        """The run's status, or "error" if it failed, or "pending" if it has not been done."""
        return "error" if self.failure else self.summary.get("status", "pending")

    @property
    def reason(self) -> str | None:
        """Why the row has no timetable, or why its objective cannot be taken at face value."""
        if self.has_traceback:
            return f"{self.failure}; the traceback is in {self.folder}/{TRACEBACK}"
        if self.status == "unknown":
            return "no timetable found in time"
        if self.status == "infeasible":
            if rules := self.summary.get("conflict", {}).get("rules"):
                return (
                    "these rules cannot hold together: "
                    + "; ".join(rules[:5])
                    + "; ..." * bool(rules[5:])
                )
            listed = self.summary.get("conflict", {}).get("activities", [])
            return f"these activities cannot hold together: {' '.join(listed[:20])}"
        if self.summary.get("unserved_passengers"):
            return "some passengers have no route: compare comparable_travel_time, not objective"
        return self.failure


def figures(plan: StudyPlan, rows: Sequence[StudyRow]) -> list[dict[str, Any]]:
    """Return the cells of results.csv, by column, for each row.

    Passengers with no route drop out of the objective, so a case that loses some would look better.
    The comparable travel time therefore charges each of them twice the longest journey in any row
    of the same network.
    """
    longest: dict[Any, float] = {}
    for row in rows:
        own = row.summary.get("longest_travel_time", 0)
        longest[row.case.source] = max(longest.get(row.case.source, 0), own)
    return [_cells(plan, row, 2 * longest[row.case.source]) for row in rows]


def results_table(cells: Sequence[dict[str, Any]]) -> str:
    return table_for_people({name: [row[name] for row in cells] for name in cells[0]})


def _cells(plan: StudyPlan, row: StudyRow, lost_trip: float) -> dict[str, Any]:
    """Return one row's cells. `lost_trip` is the time that a passenger with no route counts for."""
    summary = row.summary
    objective, unserved = summary.get("objective"), summary.get("unserved_passengers", 0)
    everybody = summary.get("passengers", 0) + unserved

    def comparable(total: float | None) -> float | None:
        """Return the travel time per passenger, with those who have no route included."""
        if total is None or not everybody:
            return None
        return plain((total + unserved * lost_trip) / everybody)

    apart = gap(objective, summary.get("lower_bound"))
    by_line, today = summary.get("vehicles_by_line") or {}, summary.get("today") or {}
    real_day, on_time = summary.get("real_day") or {}, summary.get("on_time_objective")
    # An earlier release wrote no gain on time, because it had no delays.
    real_day = {"on_time_gain_percent": real_day.get("gain_percent")} | real_day
    return {
        **{key: plan.cell_of(row.case, key) for key in plan.varied},
        "seed": row.seed,
        "status": row.status,
        "objective": objective,
        "comparable_travel_time": comparable(objective),
        **{name: summary.get(name) for name in _FROM_SUMMARY},
        "gap_percent": None if apart is None else round(apart, 4),
        "underestimation": _less(on_time, summary.get("mpesp_travel_time")),
        "own_objective": row.own_objective,
        "own_comparable_travel_time": comparable(row.own_objective),
        "adopted_from": row.adopted_from,
        "base_objective": row.scores.base,
        "retiming_gain": _less(row.scores.base, objective),
        "vehicles_by_line": "; ".join(f"{k}: {count_text(v)}" for k, v in by_line.items()) or None,
        **{f"today_{name}": today.get(name) for name in ("objective", "vehicles", "feasible")},
        "kept_objective": row.scores.kept,
        "kept_comparable_travel_time": comparable(row.scores.kept),
        **_fragility(summary.get("fragility") or {}),
        **{f"real_day_{name}": real_day.get(name) for name in _FROM_THE_REAL_DAY},
        "own_real_day_retimed": row.own_real_day.get("retimed"),
        "kept_real_day_retimed": row.scores.kept_real_day,
        "reason": row.reason,
        "case": row.case.label,
        "folder": row.folder if summary else None,
        "format_version": FORMAT_VERSION,
    }


def _fragility(figures: dict[str, Any]) -> dict[str, Any]:
    """Return the columns that come from a summary's fragility.

    A column that ends in "_plus_2" has the mean journey if every change takes 2 minutes longer. A
    change is *tight* if it leaves less than a minute to spare.
    """
    rows = {row["extra_minutes"]: row for row in figures.get("longer_changes", ())}
    name, today = "average_travel_time", "today_average_travel_time"
    tight = (
        "{stop}: {from_line} from {coming_from} to {to_line} towards {towards} ({passengers:g})"
    ).format_map
    return {
        **{f"{name}_plus_{k}": rows.get(k, {}).get(name) for k in EXTRA_MINUTES},
        today: rows.get(0, {}).get(today),
        **{f"{today}_plus_{k}": rows.get(k, {}).get(today) for k in EXTRA_MINUTES},
        "tight_percent": figures.get("tight_percent"),
        "tight_connections": "; ".join(map(tight, figures.get("tight_connections", ()))) or None,
    }


def _less(first: float | None, second: float | None) -> float | None:
    return None if first is None or second is None else plain(first - second)
