"""The paper's rounds when vehicles run late."""

from dataclasses import replace

import numpy as np
import pytest

import ttr
from tests.routing.test_expected import LINES, ROUTES, journey, leaving, missed, plan
from tests.tiers import thorough
from ttr import paper
from ttr.network.network import Kind
from ttr.network.rollout import roll_out_instance
from ttr.plan.delays import with_typical_delays
from ttr.routing.change_costs import risky_network
from ttr.routing.expected import expected_journeys

ROUNDS_ONLY = {"search.enabled": False, "run.effort": 1, "run.workers": 1}
TWO_ROUNDS = ROUNDS_ONLY | {"rounds.transfer_percents": [50, 100]}


def every(bus, train):
    return f"line,interval,one_way / Bus,{bus},yes / Train,{train},yes"


def cost_of_the_change(instance, **minutes):
    (change,) = np.flatnonzero(instance.network.kind == Kind.CHANGE)
    return risky_network(instance).cost(leaving(instance, **minutes))[change]


@pytest.mark.parametrize("formulation", ["arc", "cycle"])
@pytest.mark.parametrize("representation", ["mpesp", "pesp"])
def test_the_rounds_leave_six_minutes_to_spare_at_a_tight_change(formulation, representation):
    form = {"rounds.formulation": formulation, "rounds.representation": representation}
    result = ttr.solve(plan(), TWO_ROUNDS | form)
    last, best = result.rounds[-1], 100 * (38 + 60 * missed(6))
    assert (result.objective, last.expected_travel_time) == pytest.approx((best, best))
    assert (last.status, last.weighted_tension) == ("optimal", pytest.approx(best))
    assert (last.mpesp_travel_time, last.rolled_out_travel_time) == (3800, 3800)


def test_without_delays_a_round_has_no_expected_travel_time():
    last = ttr.solve(plan({"late_share": 0}), TWO_ROUNDS).rounds[-1]
    assert (last.rolled_out_travel_time, last.expected_travel_time) == (3200, None)


def test_a_safe_change_stays_tight():
    result = ttr.solve(plan(stops="stop,holds / Ash, / Hub,yes / Elm,"), TWO_ROUNDS)
    assert result.objective == 3200


@pytest.mark.parametrize(("bus", "train"), [(60, 60), (60, 10), (5, 60), (20, 30), (12, 15)])
@pytest.mark.parametrize("weight", [0, 1])
def test_the_rounds_find_the_best_timetable_between_any_two_intervals(bus, train, weight):
    """With the origin wait the MIP's cost is only an estimate, so it may be 1% off."""
    instance = plan({"origin_wait_weight": weight}, lines=every(bus, train))
    best = min(journey(instance, Bus=0, Train=minute) for minute in range(np.gcd(bus, train)))
    found = ttr.solve(instance, TWO_ROUNDS).objective
    assert found == pytest.approx(100 * best, rel=0.01 if weight else 1e-9)


def test_a_change_costs_what_its_best_pair_of_vehicles_does():
    """The buses have 1, 6, 11 and more minutes to spare, and passengers take that with 6."""
    cost = cost_of_the_change(plan(lines=every(5, 60)), Bus=0, Train=13)
    assert cost == pytest.approx(2 + 6 + 60 * missed(6))


def test_a_miss_costs_the_line_s_interval_even_if_its_vehicles_are_listed_one_by_one():
    instance = plan(lines=every(60, 20))
    rolled = risky_network(roll_out_instance(instance)[0])
    risk = 20 * (missed(0) + missed(20) + missed(40))
    assert cost_of_the_change(instance, Bus=0, Train=12) == pytest.approx(2 + risk)
    assert rolled.premium(0 * rolled.lower)[rolled.kind == Kind.CHANGE] == pytest.approx([risk] * 3)


def test_the_measured_loss_takes_the_place_of_the_interval():
    """Whoever misses the train takes the slow line, and arrives 35 minutes later."""
    instance = plan(lines=LINES + " / Slow,60,yes", routes=ROUTES + " / Slow,Hub, / Slow,Elm,25")
    misses = expected_journeys(instance, leaving(instance, Bus=0, Train=12, Slow=42)).misses
    premium = risky_network(instance, misses).premium(0 * instance.network.lower)
    assert premium[misses.planned.argmax()] == pytest.approx(0.4 * 35, abs=0.01)


@pytest.mark.parametrize("minutes", [0.01, 1e7])
def test_any_mean_delay_gives_finite_and_convex_costs(minutes):
    instance = replace(plan(lines=every(20, 30)), late_share=1, late_minutes=minutes)
    risky = risky_network(instance)
    assert np.isfinite(risky.cost(None)).all()
    assert (risky.steepness >= 0).all()
    assert 3200 < ttr.solve(instance, TWO_ROUNDS).objective <= 9200


@pytest.mark.parametrize("weight", [0, 0.01])
def test_a_round_routes_passengers_round_a_risky_change(weight):
    """The coach takes 45 minutes. Bus and train take 32 on time, 56 if tight, and 40.2 at best."""
    tables = {"lines": LINES + " / Coach,60,yes", "routes": ROUTES + " / Coach,Ash, / Coach,Elm,45"}
    instance = plan({"origin_wait_weight": weight}, **tables)
    times, is_change = (
        leaving(instance, Bus=0, Train=12, Coach=0),
        instance.network.kind == Kind.CHANGE,
    )
    assert paper.route(replace(instance, late_share=0), times)[is_change].sum() == 100
    assert paper.route(instance, times)[is_change].sum() == 0
    assert paper.route(instance)[is_change].sum() == pytest.approx(100)


def test_fixed_weights_say_that_they_leave_the_delays_out():
    instance = plan()
    for fixed in (
        paper.with_fixed_weights(instance),
        paper.keep_transfers(instance, paper.route(instance)),
    ):
        assert (fixed.late_share, type(fixed.network)) == (0, ttr.Network)
        assert ["leave the delays out" in note for note in fixed.notes] == [True]
    assert paper.mpesp_travel_time(instance, leaving(instance, Bus=0, Train=12)) == 3200


@pytest.mark.parametrize(("name", "most"), [thorough("regional", 0.93), thorough("grid", 0.997)])
def test_the_rounds_beat_their_own_timetable_for_vehicles_on_time(data, name, most):
    instance = ttr.read_instance(data / "timpasslib" / name)
    late, settings = with_typical_delays(instance), ROUNDS_ONLY | {"run.effort": 10}
    ignoring = ttr.evaluate(late, ttr.solve(instance, settings).times).objective
    assert ttr.solve(late, settings).objective < most * ignoring
