"""The MIPs minimise the weighted tension with the premiums of a risky network."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from tests.networks import capped_mpesp, random_mpesp, random_timetable, random_transit
from tests.tiers import thorough
from ttr.budget import Budget
from ttr.mip.formulations import formulate
from ttr.mip.improve import improve_merged
from ttr.mip.neighbourhoods import Neighbourhoods
from ttr.mip.solve import Method, solver_named
from ttr.network.merge import merge
from ttr.network.network import Kind, Network
from ttr.network.risky import RiskyNetwork
from ttr.plan.delays import with_typical_delays
from ttr.routing.change_costs import risky_network
from ttr.routing.folded import route_from_origins

FORMS = list(itertools.product(["arc", "cycle"], ["mpesp", "pesp"]))


def with_premiums(network, seed):
    rng, shape = np.random.default_rng(seed), (network.activity_count, 3)
    most = network.span * (network.kind == Kind.CHANGE)
    knot = np.minimum(np.sort(rng.integers(0, 7, shape)), most[:, None])
    return RiskyNetwork.on(network, knot, 2 * rng.random(shape), rng.random(len(most)))


def least_by_brute_force(network):
    """Event 0 stays at time 0, since shifting all events alike changes nothing."""
    timetables = np.indices([1, *network.period[1:]]).reshape(network.event_count, -1).T
    feasible = (times for times in timetables if not len(network.violated(times)))
    return min(map(network.weighted_tension, feasible), default=None)


def test_the_premium_falls_along_straight_pieces():
    change = Network.of([60, 60], 0, 1, 2, 61, kind=Kind.CHANGE, weight=10)
    risky = RiskyNetwork.on(change, np.array([[2, 6]]), np.array([[3, 1.0]]), np.array([0.5]))
    costs = [risky.cost(np.array([0, 2 + slack]))[0] for slack in (0, 1, 2, 6, 9)]
    assert costs == [2 + 12.5, 3 + 8.5, 4 + 4.5, 8 + 0.5, 11 + 0.5]
    assert (risky.cost(None)[0], risky.weighted_tension(np.array([0, 2]))) == (8.5, 145)


@pytest.mark.parametrize(
    ("make", "seeds"),
    [
        (random_mpesp, range(1, 4)),
        thorough(random_mpesp, range(4, 32)),
        thorough(capped_mpesp, range(8)),
    ],
)
def test_every_formulation_agrees_with_brute_force(make, seeds):
    for seed in seeds:
        network = with_premiums(make(seed), seed)
        least = least_by_brute_force(network)
        for form in FORMS:
            found = Method(solver_named("auto"), *form).prepare(network).solve(Budget(600))
            assert found.status == ("infeasible" if least is None else "optimal"), (seed, form)
            assert least is None or network.weighted_tension(found.times) == pytest.approx(least)


def weighted_transit(seed):
    instance = with_typical_delays(random_transit(seed, lines=4))
    return replace(risky_network(instance), weight=route_from_origins(instance))


@pytest.mark.parametrize("form", FORMS)
def test_a_timetable_is_a_solution_with_the_same_cost_and_needs_no_more_integers(form):
    network = weighted_transit(3)
    times, built = random_timetable(network, 3), formulate(network, *form)
    model, values = built.model, built.values_of(times)
    assert model.matrix @ values == pytest.approx(model.rhs)
    assert (values == values.clip(model.lower, model.upper)).all()
    assert model.constant + model.cost @ values == pytest.approx(network.weighted_tension(times))
    assert network.slack(built.timetable_of(values)).tolist() == network.slack(times).tolist()
    plain = formulate(replace(network, knot=0 * network.knot), *form).model
    assert built.columns["piece"] == len(model.cost) - len(plain.cost) > 0
    assert (model.integer.sum(), len(model.rhs)) == (plain.integer.sum(), len(plain.rhs))


@pytest.mark.thorough
def test_neighbourhoods_reach_the_optimum():
    network, method = weighted_transit(3), Method(solver_named("auto"))
    search = Neighbourhoods(network, random_timetable(network, 3), method, np.random.default_rng(1))
    search.descend(Budget(5, counted=True))
    best = method.prepare(network).solve(Budget(600)).bound
    assert network.weighted_tension(search.best) == pytest.approx(best)


def test_merged_lines_keep_the_premium_of_a_change_to_them():
    """Events 0 and 1 leave half an hour apart, and the change to event 0 is best with 6 to
    spare."""
    kind, weight = [Kind.SYNC, Kind.CHANGE], [0, 1]
    plain = Network.of([60] * 3, [0, 2], [1, 0], [30, 2], [30, 61], kind=kind, weight=weight)
    network = RiskyNetwork.on(plain, np.array([[0], [6]]), np.full((2, 1), 3.0), np.zeros(2))
    assert merge(network).merged.period.tolist() == [30, 60]
    start, rng = np.array([2, 32, 0]), np.random.default_rng(1)
    found = improve_merged(network, start, Method(solver_named("auto")), Budget(60), rng)
    assert network.slack(found.times)[1] % 30 == 6
