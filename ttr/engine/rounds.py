"""The paper's rounds: route, keep the heaviest transfers, solve, and check by rolling out."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ttr.budget import Budget
from ttr.engine.result import Round
from ttr.mip import neighbourhoods
from ttr.mip.solve import Method, Solution
from ttr.network.arrays import Ints, plain
from ttr.network.instance import Instance
from ttr.network.merge import merge
from ttr.network.network import Network
from ttr.routing.evaluation import mpesp_travel_time, objective
from ttr.routing.folded import route
from ttr.routing.weights import kept_activities

_WORK_PER_UNIT = 3e6
"""Origins times activities that routing and scoring get through in a unit of a counted budget."""


def overhead(instance: Instance) -> float:
    """What a round takes apart from solving, in units of about a second."""
    return 0.01 + len(instance.stops.ids) * instance.network.activity_count / _WORK_PER_UNIT


def run_rounds(
    instance: Instance,
    times: Ints,
    percents: Sequence[float],
    method: Method,
    budget: Budget,
    rng: np.random.Generator,
) -> Iterator[tuple[Round, Ints]]:
    """From a feasible timetable on. The first round always takes place."""
    network, tension = instance.network, instance.network.lower
    for number, percent in enumerate(percents):
        if budget.cancel.is_set() or (number and budget.exhausted):
            return
        started = time.monotonic()
        weighted = replace(network, weight=route(instance, tension))
        kept = weighted.select(kept_activities(weighted, percent))
        solution, whole = solve_merged(
            kept, times, method, budget.share(1 / (len(percents) - number)), rng
        )
        times = times if solution.times is None else solution.times
        tension = network.tension(times)
        budget.spend(overhead(instance))
        finished = Round(
            percent,
            method.solver.name,
            method.formulation,
            solution.status,
            mpesp_travel_time(instance, times),
            objective(instance, times),
            round(time.monotonic() - started, 2),
            neighbourhoods=not whole,
            weighted_tension=plain(kept.weighted_tension(times)),
        )
        yield finished, times


def solve_merged(
    network: Network, start: Ints, method: Method, budget: Budget, rng: np.random.Generator
) -> tuple[Solution, bool]:
    """As `solve_or_improve`, with locally synchronised lines merged. The bound does not carry."""
    if method.representation == "mpesp" and (merging := merge(network)).ties.any():
        part = budget.share(0.7)
        solution, whole = solve_or_improve(
            merging.merged, merging.project(start), method, part, rng
        )
        times = None if solution.times is None else merging.unmerge(solution.times)
        if times is not None:
            return Solution(solution.status, times, -np.inf), whole
    return solve_or_improve(network, start, method, budget, rng)


def solve_or_improve(
    network: Network, start: Ints, method: Method, budget: Budget, rng: np.random.Generator
) -> tuple[Solution, bool]:
    """Solve the whole model, or neighbourhoods if it is too large; and say which."""
    problem = method.prepare_if_it_fits(network)
    if problem is not None:
        return problem.solve(budget, start), True
    return Solution(
        "feasible", neighbourhoods.improve(network, start, method, budget, rng), -np.inf
    ), False
