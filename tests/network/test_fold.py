from dataclasses import replace

import numpy as np
import pytest

from tests.networks import random_timetable, random_transit
from ttr import InputError, Kind, Network, evaluate
from ttr.network.rollout import roll_out_instance
from ttr.paper import fold, headway_bounds, roll_out, transfer_bounds


@pytest.mark.parametrize("seed", range(20))
def test_folding_undoes_rolling_out(seed):
    instance = random_transit(seed)
    rolled, _ = roll_out_instance(instance)
    folding = fold(rolled)
    assert sorted(folding.folded.network.period) == sorted(instance.network.period)
    times = folding.project(
        roll_out(instance.network).lift(random_timetable(instance.network, seed))
    )
    score = evaluate(rolled, folding.unfold(times))
    assert score.feasible
    assert score.objective == evaluate(folding.folded, times).objective


@pytest.mark.parametrize("kind", [Kind.SYNC, Kind.DRIVE])
def test_a_line_whose_trips_differ_stays_rolled_out(kind):
    rolled, _ = roll_out_instance(random_transit(3, periods=(20, 30)))
    network = rolled.network
    odd = np.argmax(network.kind == kind)
    line = rolled.events.line[network.tail[odd]]
    changed = (network.kind == kind) & (rolled.events.line[network.tail] == line)
    changed &= rolled.events.repetition[network.tail] == 1
    network = replace(network, lower=network.lower + changed, upper=network.upper + changed)
    folded = fold(replace(rolled, network=network)).folded
    assert set(folded.network.period[folded.events.line == line]) == {60}
    assert folded.network.event_count < network.event_count


def test_a_headway_holds_between_all_repetitions():
    network = Network.of([20, 30], [0], [1], *headway_bounds(20, 30, 3))
    for time in range(30):
        gaps = [(time + j - i) % 60 for i in (0, 20, 40) for j in (0, 30)]
        assert (len(network.violated(np.array([0, time]))) == 0) == all(3 <= g <= 57 for g in gaps)


def test_a_headway_that_no_timetable_can_keep_is_refused():
    with pytest.raises(InputError, match="within 5"):
        headway_bounds(20, 30, 6)


def test_a_free_transfer_spans_the_shared_period():
    assert transfer_bounds(20, 30, 3) == (3, 12)
    assert transfer_bounds(20, 30, 3, 5) == (3, 5)


def test_coprime_periods_are_refused_before_they_blow_up():
    with pytest.raises(InputError, match="common period"):
        Network.of([59, 61, 67, 71], [0], [1], 0, 5)
    wide = Network.of([2] * 100 + [300_007], [0], [1], 0, 5)
    with pytest.raises(InputError, match="rolled out"):
        roll_out(wide)
