"""Each instance's runs beside its best known value. A `Standing` is one row of a benchmark's table.

Values are in the library's own measure: total travel time for TimPassLib, and weighted slack for
PESPlib. ttr itself counts a PESPlib instance in weighted tension, which is larger by a constant.
"""

from __future__ import annotations

import itertools
import math
import statistics
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any

from ttr.benchmark.plan import name_of
from ttr.engine.problem import Problem
from ttr.engine.scenario import InstanceKeys
from ttr.formats import library
from ttr.formats.library import BestKnown
from ttr.network.arrays import plain
from ttr.network.instance import Instance
from ttr.plan.delays import has_delays
from ttr.report.headline import gap
from ttr.report.wording import counted
from ttr.study.conduct import Study
from ttr.study.results import StudyRow


class Verdict(Enum):
    """How the best of an instance's runs compares with its record."""

    BEATEN = "beaten"
    EQUALLED = "equalled"
    MISSED = "missed"


@dataclass(frozen=True, eq=False)
class Standing:
    name: str
    rows: list[StudyRow]
    """The instance's runs, one for each seed."""
    record: BestKnown | None = None
    """The library's best known objective, if the instance is the library's and is unchanged."""
    zero: float = 0
    """What is taken off an objective to give the library's measure."""
    measure: str = ""
    has_delays: bool = False
    """Whether vehicles run late, so that no record applies."""

    def value(self, objective: float | None) -> float | None:
        """Return an objective in the library's measure."""
        return None if objective is None else plain(objective - self.zero)

    @property
    def solved(self) -> list[StudyRow]:
        """The runs that have a timetable, with the best first."""
        rows = (row for row in self.rows if row.own_score is not None)
        return sorted(rows, key=lambda row: row.own_score or 0)

    @property
    def best(self) -> float | None:
        return self.value(self.solved[0].own_score) if self.solved else None

    @property
    def median(self) -> float | None:
        """Of two middle values it is the worse. A run without a timetable counts as the worst."""
        scores = (math.inf if row.own_score is None else row.own_score for row in self.rows)
        middle = statistics.median_high(scores)
        return None if middle == math.inf else self.value(middle)

    @property
    def best_known(self) -> float | None:
        return self.value(self.record.objective) if self.record else None

    @property
    def lower_bound(self) -> float | None:
        """The best bound of any run. A feed has none, because its bound is not on the real day."""
        bounds = [row.own.summary["lower_bound"] for row in self.rows if row.own]
        is_feed = any(row.own_real_day for row in self.rows)
        return None if is_feed else self.value(max(bounds, default=None))

    @property
    def seconds(self) -> float | None:
        """The median time of a run."""
        seconds = [row.own.summary["seconds"] for row in self.rows if row.own]
        return round(statistics.median(seconds), 1) if seconds else None

    @property
    def verdict(self) -> Verdict | None:
        """It is None if there is no record, or if no run was carried through."""
        record, best = self.best_known, self.best
        if record is None or not any(row.own for row in self.rows):
            return None
        if best is None or best > record:
            return Verdict.MISSED
        return Verdict.BEATEN if best < record else Verdict.EQUALLED

    @property
    def is_rebuilt(self) -> bool:
        return self.record is not None and self.record.is_rebuilt

    @property
    def remark(self) -> str:
        """Why some or all runs have no timetable. It is empty if all have one."""
        failed = [row for row in self.rows if row.own_score is None]
        reasons = "; ".join(dict.fromkeys(row.reason or row.status for row in failed))
        if not failed or not self.solved:
            return reasons
        return f"{len(failed)} of {len(self.rows)} seeds gave no timetable: {reasons}"

    def cells(self) -> dict[str, Any]:
        """Return the row of benchmark.csv."""
        difference = gap(self.median, self.best_known)
        return {
            "instance": self.name,
            "seeds": len(self.rows),
            "best": self.best,
            "median": self.median,
            "best_known": self.best_known,
            "difference_percent": None if difference is None else round(difference, 4) + 0.0,
            "lower_bound": self.lower_bound,
            "seconds": self.seconds,
            "measure": self.measure or None,
            "record": self.verdict and self.verdict.value,
            "rebuilt": self.is_rebuilt,
            "best_folder": self.solved[0].folder if self.solved else None,
            "reason": self.remark or None,
        }


def standings(study: Study) -> list[Standing]:
    """Return a standing for each of the study's cases, once its runs are done."""
    found = []
    for case, group in itertools.groupby(study.rows, lambda row: row.case):
        rows = list(group)
        if not rows[0].key:  # The instance could not be read, so its runs were never named.
            found.append(Standing(name_of(case), rows))
        else:
            found.append(_standing(name_of(case), rows, study.instance_of(case)))
    return found


def _standing(name: str, rows: list[StudyRow], instance: Instance) -> Standing:
    problem = Problem(instance)
    is_late = problem.objective.routes_passengers and has_delays(instance)
    by_name = None if is_late else _record_by_name(rows[0])
    record = problem.objective.best_known(problem.floor.bound) or by_name
    if instance.source_format == "pesplib":
        network = instance.network
        return Standing(
            name, rows, record, (network.weight * network.lower).sum(), "weighted slack"
        )
    is_feed = any(row.own_real_day for row in rows)
    measure = "minutes per journey on the real day" if is_feed else problem.objective.name
    return Standing(name, rows, record, measure=measure, has_delays=is_late)


def _record_by_name(row: StudyRow) -> BestKnown | None:
    """Return the record of an instance whose figures ttr does not know, going by its name alone."""
    # No vehicle is late here, so the keys of the delays have changed nothing.
    keys = replace(row.case.scenario.instance, late_share=None, late_minutes=None)
    is_unchanged = keys.name is not None and keys == InstanceKeys(name=keys.name)
    return library.unrecognisable_record(keys.name or "") if is_unchanged else None


def closing_sentence(found: Sequence[Standing]) -> str:
    """Return the sentence that counts the records beaten, equalled and missed."""
    verdicts = Counter(one.verdict for one in found)
    compared = len(found) - verdicts[None]
    seeds = len(found[0].rows)
    by = "With one seed" if seeds == 1 else f"With the best of {seeds} seeds"
    said = [
        f"{by}, ttr beats {verdicts[Verdict.BEATEN]} of {counted(compared, 'records')}, equals "
        f"{verdicts[Verdict.EQUALLED]} and misses {verdicts[Verdict.MISSED]}."
        if compared
        else "No result has a record to compare with."
    ]
    if rebuilt := sum(one.is_rebuilt and one.verdict is not None for one in found):
        copies = "is a rebuilt copy" if rebuilt == 1 else "are rebuilt copies"
        said.append(f"Of those instances, {rebuilt} {copies}.")
    unsolved = sum(one.verdict is None and not one.solved for one in found)
    if without := verdicts[None] - unsolved if compared else 0:
        said.append(f"{counted(without, 'instances')} {_has(without)} no record.")
    if unsolved:
        said.append(f"{counted(unsolved, 'instances')} {_has(unsolved)} no result.")
    return " ".join(said)


def _has(count: int) -> str:
    return "has" if count == 1 else "have"
