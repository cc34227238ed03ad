"""Each case's outcome over all its seeds, and how the outcomes of two cases differ.

These are made from the cells of results.csv. The conclusion, the tables and the charts read them.

The *cells* of a row of that table are a dictionary by column name. A measure has three columns. The
plain one is for the row's final timetable, which may be adopted. The one with the prefix "own_" is
for what its run found itself, and the one with "kept_" is for the base timetable.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any, NamedTuple

from ttr.network.services import TimeUnit
from ttr.report.headline import gap
from ttr.study.plan import Case
from ttr.study.results import StudyRow


class Quantity(Enum):
    """What a case is judged by. Each value is a column of results.csv."""

    REAL_DAY = "real_day_retimed"
    """The mean journey on a feed's real day."""
    JOURNEY = "comparable_travel_time"
    """The mean journey in the periodic timetable, with a charge for passengers who have no
    route."""
    WEIGHTED_TENSION = "objective"
    """The objective of an instance with fixed weights."""


_NAMES = {
    Quantity.REAL_DAY: "a journey on the real day",
    Quantity.JOURNEY: "a journey",
    Quantity.WEIGHTED_TENSION: "weighted tension",
}


class Measure(NamedTuple):
    """A quantity with its unit. Only cases that have the same measure can be compared."""

    quantity: Quantity
    word: str
    """The unit, such as "minutes"."""

    @property
    def is_journey(self) -> bool:
        return self.quantity is not Quantity.WEIGHTED_TENSION

    @property
    def is_real_day(self) -> bool:
        return self.quantity is Quantity.REAL_DAY

    @property
    def subject(self) -> str:
        return _NAMES[self.quantity]

    @property
    def name(self) -> str:
        return f"{self.subject} ({self.word})"


@dataclass(frozen=True, eq=False)
class Outcome:
    """One case's figures. Times are in minutes, if the instance says how long its unit is."""

    case: Case
    base: Case | None
    """The case whose timetable is the base timetable here."""
    seeds: list[dict[str, Any]]
    """The cells of results.csv for each seed, with the best seed first."""
    unit: TimeUnit
    """The unit in which times are shown. `unit.units` is how many time units make one of it."""

    @property
    def cells(self) -> dict[str, Any]:
        """The cells of the best seed."""
        return self.seeds[0]

    @property
    def measure(self) -> Measure:
        """The first `Quantity` that the case has a figure for, with its unit."""
        has_figure = (one for one in Quantity if self.cells[one.value] is not None)
        return Measure(next(has_figure, Quantity.WEIGHTED_TENSION), self.unit.word)

    @property
    def best(self) -> float | None:
        """The measure of the case's best timetable, which may be an adopted one."""
        return self._measured(self.cells)

    @property
    def kept(self) -> float | None:
        """The measure of the base timetable in this case, if it can be run here."""
        return self._measured(self.cells, "kept_")

    @property
    def kept_misses(self) -> bool:
        """Whether the base timetable can be run here, but misses a guaranteed connection."""
        return self.kept is not None and self.cells["base_objective"] is None

    @property
    def own(self) -> list[float]:
        """The measure of what each seed found by itself."""
        values = (self._measured(cells, "own_") for cells in self.seeds)
        return [value for value in values if value is not None]

    @property
    def spread(self) -> float | None:
        """How far the worst seed lies above the best timetable. It is None with only one seed."""
        return max(self.own) - self.best if len(self.own) > 1 and self.best is not None else None

    @property
    def noise(self) -> float | None:
        """How far `best` may be off by chance: the spread, or 0 if the timetable is proved optimal.

        For a feed such a proof is about the pattern, and says nothing of the real day.
        """
        is_proved = self.cells["status"] == "optimal" and not self.measure.is_real_day
        return 0 if is_proved else self.spread

    @property
    def above_record(self) -> float | None:
        """The percentage by which the objective lies above a library's best known value."""
        objective, record = self.cells["objective"], self.cells["best_known"]
        if objective is None or record is None:
            return None
        # PESPlib's records count weighted slack, which is the objective less a constant.
        slack = self.cells["weighted_slack"]
        zero = 0 if slack is None else objective - slack
        return gap(objective - zero, record - zero)

    @property
    def vehicles(self) -> int | None:
        return self.cells["real_day_vehicles" if self.measure.is_real_day else "vehicles"]

    @property
    def on_time(self) -> float | None:
        """The mean journey of the passengers who have a route, if nothing is late."""
        total, passengers = self.time("on_time_objective"), self.cells["passengers"]
        return total / passengers if total is not None and passengers else None

    def time(self, column: str) -> float | None:
        """Return a cell that is in the instance's time units, in the unit of the measure."""
        return self.cells[column] and self.cells[column] / self.unit.units

    def _measured(self, cells: dict[str, Any], prefix: str = "") -> float | None:
        measure = self.measure
        value = cells[prefix + measure.quantity.value]
        return value if measure.is_real_day else value and value / self.unit.units


class Difference(NamedTuple):
    """The change from one case to another. Both have a timetable, and the same measure."""

    start: Outcome
    end: Outcome

    @classmethod
    def between(cls, start: Outcome | None, end: Outcome) -> Difference | None:
        """Return the difference, or None if the two cases cannot be compared."""
        if start is None or None in (start.best, end.best) or start.measure != end.measure:
            return None
        return cls(start, end)

    @property
    def retimed(self) -> float:
        """The change if each case has its own best timetable."""
        return (self.end.best or 0) - (self.start.best or 0)

    @property
    def can_keep(self) -> bool:
        """Whether it makes sense to keep one timetable in both cases.

        That needs both to have the same network. They must also be solved in the same way, because
        a key such as the time limit can have no effect on a timetable that is kept.
        """
        first, second = self.start.case, self.end.case
        return first.source == second.source and first.method == second.method

    @property
    def is_about_delays(self) -> bool:
        """Whether the two cases differ in their delays, and in nothing else."""
        first, second = (end.case.scenario.instance for end in self)
        alike = replace(first, late_share=second.late_share, late_minutes=second.late_minutes)
        return self.can_keep and first != second == alike

    @property
    def kept(self) -> float | None:
        """The change if both cases run the base timetable, or None if one of them cannot."""
        before, after = self.start.kept, self.end.kept
        return None if before is None or after is None or not self.can_keep else after - before

    @property
    def noise(self) -> float | None:
        """The larger noise of the two cases.

        A case with one seed has an unknown noise. The result is then None, unless the other case's
        noise is already enough to explain the change.
        """
        noises = self.start.noise, self.end.noise
        most = max(noise or 0 for noise in noises)
        return None if None in noises and abs(self.retimed) > most else most

    @property
    def is_clear(self) -> bool:
        """Whether the change exceeds the noise. If that is unknown, any change counts as clear."""
        return abs(self.retimed) > (self.noise or 0)

    @property
    def is_within_noise(self) -> bool:
        """Whether there is a change, but one that chance could explain."""
        return bool(self.retimed) and not self.is_clear


def outcomes(rows: Sequence[StudyRow], cells: Sequence[dict[str, Any]]) -> dict[Case, Outcome]:
    """Return each case's outcome.

    `cells[k]` are the cells of `rows[k]`. The rows of one case must follow one another.
    """
    found = {}
    for case, group in itertools.groupby(zip(rows, cells, strict=True), lambda pair: pair[0].case):
        own_rows, seeds = zip(*group, strict=True)
        ranked = sorted(seeds, key=_rank)
        found[case] = Outcome(case, own_rows[0].base, ranked, own_rows[0].unit)
    return found


def _rank(cells: dict[str, Any]) -> tuple[float, ...]:
    """The real day decides among a feed's seeds. A seed without a figure comes last."""
    figures = cells[Quantity.REAL_DAY.value], cells["objective"]
    return tuple(math.inf if figure is None else figure for figure in figures)
