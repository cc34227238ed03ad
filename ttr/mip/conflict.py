"""Why a network has no timetable: a few activities that cannot hold together."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ttr.budget import Budget
from ttr.mip.feasibility import Feasibility, alone
from ttr.mip.highs import Highs
from ttr.mip.sat import MOST_CLAUSES, Formula
from ttr.mip.solve import Method
from ttr.network.arrays import Ints
from ttr.network.caps import Caps
from ttr.network.network import Network


class Conflict(NamedTuple):
    activities: Ints
    """Given enough budget, none of them can be left out."""
    miss: int | None
    """The least total by which their bounds must widen, if that was found in time and no cap
    takes part."""


def explain(network: Network, suspects: Ints, budget: Budget) -> Conflict:
    """The suspects are known not to hold together."""
    part = alone(network, suspects)[0]
    if part.caps and _bounds_conflict(part, budget.share(0.2)):
        network, suspects = replace(network, caps=Caps.none()), suspects[part.is_bounded]
        part = alone(network, suspects)[0]
    if part.activity_count > part.event_count:  # A single cycle is as small as it gets.
        suspects = suspects[_fewer(part, budget.share(0.7))]
    suspects = np.sort(suspects)
    part = alone(network, suspects)[0]
    return Conflict(suspects, None if part.caps else _miss(part, budget))


def _bounds_conflict(network: Network, budget: Budget) -> bool:
    """If so the caps can be left out, and the SAT solver shrinks the rest far sooner."""
    formula = Formula(network.select(network.is_bounded))
    return formula.clause_count <= MOST_CLAUSES and formula.solve(budget) is False


def _fewer(network: Network, budget: Budget) -> list[int]:
    """Leave out ever smaller batches, for as long as the rest still conflict."""
    formula, kept = Formula(network, selectable=True), list(range(network.activity_count))

    def conflicting(activities: list[int]) -> list[int] | None:
        if formula.clause_count <= MOST_CLAUSES and not network.caps:
            return formula.core if formula.solve(budget.share(0.3), activities) is False else None
        question = Feasibility(network.select(np.array(activities, np.int64)))
        question.work(budget.share(0.3))
        budget.spend(0.01)
        return None if question.suspects is None else sorted(np.take(activities, question.suspects))

    kept = conflicting(kept) or kept
    size = len(kept)
    while size > 1:
        size, before = size // 2, kept
        for first in range(0, len(before), size):
            rest = sorted(set(kept) - set(before[first : first + size]))
            if 0 < len(rest) < len(kept) and not budget.exhausted:
                kept = conflicting(rest) or kept
    return kept


def _miss(network: Network, budget: Budget) -> int | None:
    """Each activity ends at an event of its own, which may stray from the true end at a price."""
    count, period = network.activity_count, network.activity_period
    end = network.event_count + np.arange(count)
    elastic = replace(network, period=np.concatenate([network.period, period, period]), head=end)
    for tail in (end, network.head):
        elastic = elastic.adding(tail, end + count, 0, period - 1, weight=1.0)
    solution = Method(Highs()).prepare(elastic).solve(budget)
    return round(solution.bound) if solution.status == "optimal" else None
