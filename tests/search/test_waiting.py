"""The search where the wait at the origin counts."""

from dataclasses import replace

import pytest

import ttr
from tests.networks import random_transit
from tests.search.test_search import walker_on
from ttr.paper import mpesp_travel_time
from ttr.search.backbone import with_backbone_contracted
from ttr.search.graph import contract


def weighted(seed, **how):
    periods = [(10, 15, 20, 30, 60), (3, 60), (5, 7, 9)][seed % 3]
    weight = [1, 0.3, 2.5, 1.75][seed % 4]
    return replace(random_transit(seed, periods, **how), origin_wait_weight=weight)


def fresh(instance, walker):
    return pytest.approx(ttr.evaluate(instance, walker.times).objective, rel=1e-6)


@pytest.mark.parametrize("seed", range(24))
def test_a_refresh_gives_the_true_total_and_so_does_the_table(seed):
    """In between, passengers keep to known paths, so the total can only be too high."""
    instance = weighted(seed, lines=8, stops=12, headways=seed % 3, walks=seed % 5)
    walker = walker_on(instance, seed)
    for temperature in (2, 0.5, 0.1):
        walker.walk(temperature, 1e6)
        true = ttr.evaluate(instance, walker.times).objective
        assert walker.total >= true * (1 - 1e-6)
        assert walker.refresh().value == pytest.approx(true, abs=1e-4)
        assert walker.total == fresh(instance, walker)
    folded = mpesp_travel_time(instance, walker.times)
    assert walker.passengers.mpesp_travel_time(walker.times) == pytest.approx(folded, abs=1e-4)


@pytest.mark.parametrize("seed", range(24))
def test_the_running_total_is_exact_where_every_pair_has_one_route(seed):
    """Also on two parents' backbone, whose nodes are others."""
    instance = weighted(seed, lines=5, stops=11, chain=True)
    walker, fine, seen = walker_on(instance, seed), contract(instance.network), []
    for step in range(9):
        if step in (3, 6):
            parents = seen[-2], seen[-1]
            walker.switch_to(
                with_backbone_contracted(fine, parents, walker.heavy, walker.risks)
                if step == 3
                else fine
            )
        walker.walk(1, 2e5)
        seen.append(walker.times)
        assert walker.total == fresh(instance, walker)
    assert len({times.tobytes() for times in seen}) > 1
