import threading

import numpy as np
import psutil
import pytest

import ttr
from tests.commands import wait_until
from tests.networks import random_transit
from ttr.budget import Budget
from ttr.mip import cplex as cplex_adapter
from ttr.mip import highs
from ttr.mip.feasibility import Feasibility
from ttr.mip.highs import Highs
from ttr.mip.solve import Method
from ttr.mip.tuning import MipTuning
from ttr.paper import with_fixed_weights

NO_SEARCH = {"search.enabled": False}


def weighted(seed, lines=8):
    return with_fixed_weights(random_transit(seed, lines=lines, stops=lines)).network


@pytest.mark.parametrize("seed", range(4))
def test_past_the_licence_highs_gets_the_whole_model_and_proves_it(cplex, monkeypatch, seed):
    best = ttr.solve(weighted(seed), NO_SEARCH)
    monkeypatch.setattr(cplex_adapter, "_licensed_capacity", lambda: 10)
    result = ttr.solve(weighted(seed), NO_SEARCH | {"run.effort": 100})
    assert (result.status, result.objective) == ("optimal", best.objective)
    assert (result.rounds[0].solver, result.rounds[0].neighbourhoods) == ("highs", False)


@pytest.mark.thorough
def test_neighbourhoods_use_their_budget_and_prove_nothing(cplex, monkeypatch):
    best = ttr.solve(weighted(1), NO_SEARCH)
    monkeypatch.setattr(cplex_adapter, "_licensed_capacity", lambda: 25)
    result = ttr.solve(weighted(1), NO_SEARCH | {"run.effort": 4, "rounds.solver": "cplex"})
    assert (result.status, result.stop_reason) == ("feasible", "effort")
    assert result.lower_bound < best.objective == result.objective


def test_a_run_says_which_edition_it_found(cplex, monkeypatch):
    for capacity, words in ((1000, "Community Edition, up to 1,000"), (np.inf, "licensed")):
        monkeypatch.setattr(cplex_adapter, "_licensed_capacity", lambda most=capacity: most)
        news = []
        assert words in ttr.solve(weighted(1), NO_SEARCH, progress=news.append).summary()["solver"]
        assert any(words in (one.note or "") for one in news)


def test_highs_gets_no_model_whose_root_outlasts_the_effort(monkeypatch):
    sizes, run = [], highs._run
    monkeypatch.setattr(highs, "_run", lambda m, *rest: sizes.append(m.matrix.nnz) or run(m, *rest))
    settings = NO_SEARCH | {"rounds.solver": "highs", "run.effort": 0.2}
    result = ttr.solve(weighted(1, lines=60), settings)
    assert 0 < max(sizes) <= 300
    assert (result.status, result.rounds[0].neighbourhoods) == ("feasible", True)
    assert "HiGHS" in result.notes[0]


@pytest.mark.thorough
def test_highs_stops_at_the_same_point_under_the_same_effort():
    problem = Method(Highs()).prepare(weighted(2, lines=24))
    amount = 1.2 * highs._root_work(problem.model)
    first, again = (problem.solve(Budget(amount, counted=True)) for _ in range(2))
    assert first.status == "feasible"
    assert (first.times.tolist(), first.bound) == (again.times.tolist(), again.bound)


def test_highs_gives_the_same_optimum_from_its_own_process(monkeypatch):
    problem = Method(Highs()).prepare(weighted(1))
    here = problem.solve(Budget(600))
    monkeypatch.setattr(highs, "TUNING", MipTuning(largest_root_in_process=0))
    there = problem.solve(Budget(600))
    assert (there.status, there.bound) == (here.status, here.bound) == ("optimal", here.bound)


def test_a_large_solve_can_be_ended_and_leaves_no_process():
    """It would take hours."""
    network, budget, me = weighted(1, lines=120), Budget(1e6), psutil.Process()
    start, others, ends = Feasibility(network).times, set(me.children()), []
    problem = Method(Highs()).prepare(network)
    thread = threading.Thread(target=lambda: ends.append(problem.solve(budget, start)), daemon=True)
    thread.start()
    wait_until(lambda: set(me.children()) - others)
    (child,) = set(me.children()) - others
    budget.cancel.set()
    wait_until(lambda: ends)
    assert ends[0].status == "feasible"
    assert network.weighted_tension(ends[0].times) <= network.weighted_tension(start)
    assert not child.is_running()
