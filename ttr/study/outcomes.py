"""Each case over all its seeds: its best, its spread, and its effect against the base."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

from ttr.study.plan import Case
from ttr.study.results import Row


class Outcome(NamedTuple):
    """A case over all its seeds. Its response is the comparable travel time, or the objective."""

    case: Case
    base: Case | None
    seeds: list[dict[str, Any]]
    """The cells of results.csv, the best seed first."""

    @property
    def best(self) -> float | None:
        return _response(self.seeds[0])

    @property
    def own(self) -> list[float]:
        return [value for cells in self.seeds if (value := _response(cells, "own_")) is not None]

    @property
    def spread(self) -> float | None:
        """From the worst seed to the best known. One seed tells nothing about it."""
        return max(self.own) - self.best if len(self.own) > 1 and self.best is not None else None

    def values(self, response: str) -> tuple[float | None, list[float]]:
        if response == "main":
            return self.best, self.own
        return self.seeds[0][response], [c[response] for c in self.seeds if c[response] is not None]


def outcomes(rows: Sequence[Row], cells: Sequence[dict[str, Any]]) -> dict[Case, Outcome]:
    found = {}
    for case, group in itertools.groupby(zip(rows, cells, strict=True), lambda pair: pair[0].case):
        own_rows, seeds = zip(*group, strict=True)
        ranked = sorted(seeds, key=lambda cells: (cells["objective"] is None, cells["objective"]))
        found[case] = Outcome(case, own_rows[0].base, ranked)
    return found


def effect(outcome: Outcome, everything: dict[Case, Outcome]) -> str:
    """Against the base case, and whether the seeds' spread could explain it."""
    base = everything.get(outcome.base) if outcome.base else None
    if base is None or base.best is None or outcome.best is None:
        return ""
    if base is outcome:
        return "base"
    change, spreads = (
        outcome.best - base.best,
        [o.spread for o in (outcome, base) if o.spread is not None],
    )
    remark = " (one seed)" if not spreads else " (within noise)" * (0 < abs(change) <= max(spreads))
    return f"{change:+,.3f}{remark}"


def _response(cells: dict[str, Any], prefix: str = "") -> float | None:
    comparable = cells[f"{prefix}comparable_travel_time"]
    return cells[f"{prefix}objective"] if comparable is None else comparable
