import numpy as np
import pytest

import ttr
from tests.networks import (
    brute_force,
    planted,
    pricing,
    random_mpesp,
    random_timetable,
    random_transit,
)
from tests.tiers import thorough
from ttr.budget import Budget
from ttr.paper import with_fixed_weights
from ttr.search.backbone import with_backbone_contracted
from ttr.search.graph import contract
from ttr.search.population import Listener, Search
from ttr.search.styles import LINE
from ttr.search.walker import Cooling, Walker


def walker_on(instance, seed):
    walker = Walker(pricing(instance), contract(instance.network), [seed])
    walker.go_to(random_timetable(instance.network, seed))
    return walker


@pytest.mark.parametrize("seed", range(30))
def test_a_refresh_gives_the_rolled_out_travel_time(seed):
    """In between, passengers keep to known paths, so the total can only be too high."""
    instance = random_transit(seed, lines=8, stops=12, headways=seed % 3, walks=seed % 4)
    walker = walker_on(instance, seed)
    for temperature in (2, 0.5, 0.1):
        walker.walk(temperature, 1e6)
        true = ttr.evaluate(instance, walker.times)
        assert walker.total >= true.objective
        assert walker.refresh()[:2] == (len(true.violated), true.objective)


@pytest.mark.parametrize("seed", range(30))
def test_the_running_total_is_exact_where_every_pair_has_one_route(seed):
    """A chain of lines with periods that are not harmonic, so that MPESP underestimates."""
    instance = random_transit(seed, lines=5, stops=11, chain=True)
    walker = walker_on(instance, seed)
    seen = set()
    for _ in range(10):
        walker.walk(1, 2e5)
        seen.add(walker.total)
        assert walker.total == ttr.evaluate(instance, walker.times).objective
    assert len(seen) > 1


@pytest.mark.parametrize("seed", range(10))
def test_the_paths_count_their_walks(seed):
    walker = walker_on(random_transit(seed, walks=5), seed)
    assert walker.refresh().value == walker.total


@pytest.mark.parametrize("seed", range(10))
def test_the_running_total_is_exact_with_fixed_weights(seed):
    instance = with_fixed_weights(random_transit(seed, lines=8))
    walker = walker_on(instance, seed)
    walker.walk(1, 3e6)
    assert walker.total == instance.network.weighted_tension(walker.times)


def searching(instance, values, failures=None):
    listener = Listener(
        lambda _, value: values.append(value), getattr(failures, "append", None), lambda: None
    )
    return Search(pricing(instance), 2, 1, listener)


@pytest.mark.parametrize("seeds", [range(20), thorough(range(20, 40))])
def test_small_optima_are_reached(seeds):
    optima = [(network, brute_force(network)) for network in map(random_mpesp, seeds)]
    feasible = [(network, best) for network, best in optima if best is not None]
    assert len(feasible) >= 10
    for network, best in feasible:
        search = searching(ttr.Instance.of(network), values := [])
        search.improve(search.repair(Budget(5, counted=True)), Budget(0.05, counted=True))
        assert min(values) == best


def test_tight_bounds_are_repaired():
    network = planted(2)
    times = searching(ttr.Instance.of(network), []).repair(Budget(20, counted=True))
    assert not len(network.violated(times))


def test_a_worker_that_dies_costs_only_its_own_progress(monkeypatch):
    instance, values, failures, cool = random_transit(4, lines=8), [], [], Walker.cool
    doomed = []

    def failing(walker, *arguments):
        if not doomed:
            doomed.append(walker)
        if walker is doomed[0]:
            raise MemoryError
        return cool(walker, *arguments)

    monkeypatch.setattr(Walker, "cool", failing)
    start = random_timetable(instance.network, 1)
    searching(instance, values, failures).improve(start, Budget(0.3, counted=True))
    assert len(failures) == 1
    assert min(values) < ttr.evaluate(instance, start).objective


def test_the_grid_lets_a_ride_use_its_span():
    """Lower bounds alone would suggest steps of 30, in which the ride could never stretch."""
    network = ttr.Network.of([600] * 3, [0, 1], [1, 2], [60, 90], [75, 90], kind=ttr.Kind.DRIVE)
    assert contract(network).graph.step == 15


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("routed", [True, False])
def test_a_backbone_holds_both_parents_and_keeps_the_total_exact(seed, routed):
    instance = random_transit(seed, lines=5, stops=11, chain=True)
    instance = instance if routed else with_fixed_weights(instance)
    network, walker, parents = instance.network, walker_on(instance, seed), []
    for temperature in (0.3, 0.1):
        walker.walk(temperature, 3e5)
        parents.append(walker.refresh().times)
    fine = contract(network)
    coarse = with_backbone_contracted(fine, parents, walker.heavy, walker.risks)
    assert len(coarse.graph.period) < len(fine.graph.period)
    for times in parents:
        assert (coarse.event_times(coarse.node_times(times)) == times).all()
    for contraction in (coarse, fine):
        walker.switch_to(contraction)
        walker.walk(1, 3e5)
        assert walker.total == ttr.evaluate(instance, walker.times).objective


def test_perturbed_demand_steers_the_moves_but_never_the_value():
    instance, reports = random_transit(3, lines=8), []
    walker = walker_on(instance, 3)
    walker.cool(Cooling(1, 0.02, demand_noise=2), Budget(0.02, counted=True), reports.append)
    assert reports
    assert [f.value for f in reports] == [
        ttr.evaluate(instance, f.times).objective for f in reports
    ]
    assert walker.total == ttr.evaluate(instance, walker.times).objective


@pytest.mark.parametrize("period", [7, 60, 64, 65, 130])
def test_re_timing_finds_a_line_s_best_times_whatever_the_period(period):
    """Two rides must take 4 minutes to make both changes. The cheaper one stretches all it can."""
    kinds = [ttr.Kind.DRIVE] * 2 + [ttr.Kind.CHANGE] * 2 + [ttr.Kind.SYNC]
    ends = [0, 1, 3, 2, 3], [1, 2, 0, 4, 4]
    bounds = [1, 1, 1, 1, 6], [4, 2, period, period, 6]
    network = ttr.Network.of([period] * 5, *ends, *bounds, kind=kinds, weight=[2, 1, 9, 9, 0])
    walker = Walker(pricing(ttr.Instance.of(network)), contract(network), [1])
    walker.go_to(np.array([3, 4, 5, 0, 6]) % period)
    styles = walker._tools.styles
    styles["share"] = styles["kind"] == LINE
    walker.walk(1, 1e5, greedy=True)
    assert network.tension(walker.times).tolist() == [2, 2, 1, 1, 6]
