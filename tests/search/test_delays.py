"""The search where vehicles run late."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

import ttr
from tests.networks import pricing, random_timetable, random_transit
from tests.search.test_search import searching, walker_on
from tests.tiers import thorough
from ttr.budget import Budget
from ttr.network.fold import fold
from ttr.network.rollout import roll_out_instance
from ttr.objectives import objective_of
from ttr.plan.delays import delays_of
from ttr.search.delays.checking import improve_by_checked_moves
from ttr.search.delays.expectation import Expectation
from ttr.search.delays.risks import costs_of, risks_for, set_losses
from ttr.search.graph import contract
from ttr.search.walker import Cooling


def late(seed, **how):
    periods = [(10, 15, 20, 30, 60), (3, 60), (5, 7, 9)][seed % 3]
    return replace(
        random_transit(seed, periods, **how),
        late_share=[0.4, 1, 0.1, 0.7, 0.4][seed % 5],
        late_minutes=[2.5, 0.3, 40, 6][seed // 2 % 4],
        origin_wait_weight=[0, 1.5][seed % 2],
    )


def feeder_and(*onward, feeder=60, **settings):
    """A bus takes 10 from Ash to Hub, where lines with these intervals take 20 to Elm."""
    names = [f"Train {number}" for number in range(len(onward))]
    intervals = zip(["Bus", *names], [feeder, *onward], strict=True)
    routes = [("Bus", "Ash", None), ("Bus", "Hub", 10)]
    for name in names:
        routes += [(name, "Hub", None), (name, "Elm", 20)]
    return ttr.line_plan(
        stops=[{"stop": stop} for stop in ("Ash", "Hub", "Elm")],
        lines=[{"line": line, "interval": every, "one_way": "yes"} for line, every in intervals],
        routes=[dict(zip(("line", "stop", "min_run"), row, strict=True)) for row in routes],
        demand=[{"origin": "Ash", "destination": "Elm", "passengers": 100}],
        settings={"late_share": 0.4, "transfer_time": 0, **settings},
    )


def leaving_hub_at(instance, *minutes):
    """The timetable of `feeder_and` in which the bus reaches Hub at minute 10."""
    times = [0, 10, *itertools.chain(*((minute, minute + 20) for minute in minutes))]
    return np.array(times) % instance.network.period


def changes_of(instance):
    return np.flatnonzero(instance.network.kind == ttr.Kind.CHANGE)


@pytest.mark.parametrize("seed", [*range(12), *map(thorough, range(12, 60))])
def test_a_refresh_gives_the_expected_travel_time(seed):
    instance = late(seed, lines=8, stops=20, headways=seed % 3, walks=seed % 7)
    walker, objective = walker_on(instance, seed), objective_of(instance)
    for temperature in (2, 0.1):
        walker.walk(temperature, 3e5)
        assert walker.refresh().value == pytest.approx(objective.score(walker.times), rel=2e-6)
    on_time = objective.on_time.score(walker.times)
    assert walker.passengers.on_time_total(walker.times) == pytest.approx(on_time)


def test_a_folded_instance_keeps_the_longest_delay_of_its_original():
    """Both lines run twice an hour, and a delay may still last the whole hour."""
    instance = replace(feeder_and(30, feeder=30), late_minutes=30)
    network = instance.network
    hourly = replace(network, period=np.append(network.period, 60))
    events = instance.events.select(np.array([*range(network.event_count), 0]))
    events = replace(events, kind=np.append(events.kind[:-1], 2), ids=np.arange(5).astype(str))
    rolled, out = roll_out_instance(replace(instance, network=hourly, events=events, plan=None))
    rolled = rolled.keeping(out.event < network.event_count)
    folding, times = fold(rolled), leaving_hub_at(instance, 10)
    assert folding.folded.network.common_period == 30
    # The first train is missed with the chance 0.4, and the second with 0.4 / e.
    expected = 100 * (30 + 30 * 0.4 + 30 * 0.4 / math.e)
    assert objective_of(rolled).score(folding.unfold(times)) == pytest.approx(expected)
    folded = Expectation(folding.folded, delays_of(folding.folded), step=1)
    assert folded.score(times) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(12))
def test_moves_keep_the_running_total_of_the_table(seed):
    """After many moves, it equals the total that the same paths and risks give afresh."""
    instance = late(seed, lines=5, stops=11, chain=seed < 6)
    walker = walker_on(instance, seed)
    before = walker.total
    walker.walk(0.5, 1e6)
    running = walker.total
    walker._draw_batch(walker.passengers)
    assert running == pytest.approx(walker.total, rel=1e-5)
    assert running != before


@pytest.mark.parametrize("weight", [0, 1])
@pytest.mark.parametrize("feeder", [60, 10])
@pytest.mark.parametrize("slack", [0, 3, 8])
def test_the_price_of_a_single_change_is_its_expected_cost(weight, feeder, slack):
    """A miss loses the train's whole hour. Of six buses an hour, passengers pick the best."""
    instance = feeder_and(60, feeder=feeder, origin_wait_weight=weight)
    walker = walker_on(instance, 0)
    exact = walker.go_to(leaving_hub_at(instance, 10 + slack)).value
    if not weight:
        spare = np.arange(slack, 60, feeder)
        assert exact == pytest.approx(100 * (30 + min(spare + 24 * np.exp(-spare / 2.5))))
    assert walker.total == pytest.approx(exact, rel=5e-4)


def test_the_loss_of_a_miss_is_measured():
    """Whoever misses the first train takes the second, 20 minutes later."""
    instance = feeder_and(60, 60)
    expectation = Expectation(instance, delays_of(instance), step=1)
    first = changes_of(instance)[0]
    assert expectation.risks.arcs["per_vehicle"][first] == pytest.approx(0.4 * 60)
    expectation.review(leaving_hub_at(instance, 12, 32))
    assert expectation.risks.arcs["per_vehicle"][first] == pytest.approx(0.4 * 20, rel=2e-3)


def test_an_hourly_change_costs_least_with_six_minutes_to_spare():
    instance = feeder_and(60)
    delays, change = delays_of(instance), changes_of(instance)
    risks = risks_for(instance, delays)
    set_losses(risks, instance, delays, np.full(len(risks.arcs), 60.0), step=1)
    costs = costs_of(risks, np.arange(60)[:, None], change)[:, 0]
    assert costs.argmin() == risks.arcs["ideal"][change] == 6
    assert costs[[0, 6]] == pytest.approx([24, 6 + 24 * math.exp(-6 / 2.5)])


def test_round_bounds_do_not_make_the_time_grid_too_coarse_for_a_buffer():
    instance = feeder_and(60)
    assert contract(instance.network).graph.step == 10
    assert contract(instance.network, longest=pricing(instance).longest_step).graph.step == 1


@pytest.mark.parametrize("weight", [0, 1])
@pytest.mark.parametrize("onward", [(60,), (60, 60), thorough((30,)), thorough((20, 30))])
def test_the_search_finds_the_best_of_all_timetables(onward, weight):
    instance = feeder_and(*onward, origin_wait_weight=weight)
    exact = Expectation(instance, delays_of(instance), step=1)
    every = itertools.product(*map(range, onward))
    best = min(exact.score(leaving_hub_at(instance, *minutes)) for minutes in every)
    start = leaving_hub_at(instance, *[10] * len(onward))
    searching(instance, values := []).improve(start, Budget(0.4, counted=True))
    assert min(values) == pytest.approx(best, rel=1e-6)


def test_checked_moves_improve_on_annealing_and_keep_the_rules():
    gains = []
    for seed in (0, 6, 12, 18):
        instance = replace(late(seed, lines=8, stops=8, headways=4), late_minutes=2.5)
        walker = walker_on(instance, seed)
        walker.go_to(random_timetable(instance.network, seed))
        cooled = walker.cool(Cooling(1, 0.01), Budget(0.1, counted=True), lambda _: None)
        found = improve_by_checked_moves(walker, cooled, Budget(0.05, counted=True), lambda _: None)
        evaluation = ttr.evaluate(instance, found.times)
        assert evaluation.feasible
        assert found.value == pytest.approx(evaluation.objective, rel=2e-6)
        gains.append(cooled.value - found.value)
    assert min(gains) >= 0
    assert max(gains) > 0
