import numpy as np
import pytest

import ttr
from tests.commands import write
from ttr import InputError, Kind


@pytest.fixture(params=["line plan", "timpasslib"])
def source(request, cli):
    """Ten people ride 1 from A to C (4, dwell 1, 6), change in 2, and ride 2 to D (10): 23 each.

    Four more ride 3 from A to B. Stops are numbered, so that both formats call them the same.
    """
    plan = write(
        "plan",
        stops="stop / 1 / 2 / 3 / 4",
        lines="line,frequency / 1,2 / 2,3 / 3,1",
        routes="line,stop,min_run,min_dwell,max_dwell / 1,1 / 1,2,4,1,3 / 1,3,6 / 2,3 / 2,4,10 / 3,1 / 3,2,4",
        demand="origin,destination,passengers / 1,4,10 / 1,2,4",
    )
    if request.param == "line plan":
        return plan
    cli("convert", plan, "rolled", "--to", "timpasslib")
    return "rolled"


@pytest.mark.parametrize(
    ("keys", "bound"),
    [
        ({}, 230 + 16),
        ({"change_penalty": 7}, 300 + 16),
        ({"min_transfer_time": 5}, 260 + 16),
        ({"extra_transfer_time": 2}, 250 + 16),
        ({"min_transfer_time_at": {"3": 6}}, 270 + 16),
        ({"min_transfer_time_at": {"1": 6}}, 230 + 16),
        ({"min_dwell": 2}, 240 + 16),
        ({"max_dwell": 0}, 220 + 16),
        ({"running_time_supplement_percent": 50}, 330 + 24),
        ({"demand_scale": 1.5}, 369),
        ({"frequency": {"2": 0}}, 16),
        ({"frequency": {"2": 6, "1": 1}}, 230 + 16),
    ],
)
def test_each_key_changes_the_optimum_as_by_hand(source, keys, bound):
    result = ttr.solve(ttr.read_instance(source, {"instance": keys}), {"run.effort": 0.2})
    assert (result.lower_bound, result.objective) == (bound, bound)


@pytest.mark.parametrize("frequency", [1, 4, 7])
def test_a_line_runs_as_often_as_asked(source, frequency):
    instance = ttr.read_instance(source, {"instance.frequency.2": frequency})
    own = (instance.events.line == 1) & (instance.events.kind == 0)
    assert (60 / instance.network.period[own]).sum() == 2 * frequency


def test_a_minimum_headway_applies_where_lines_share_a_track(source):
    instance = ttr.read_instance(source, {"instance.min_headway": 9})
    network, result = instance.network, ttr.solve(instance, {"run.effort": 0.1})
    tension = network.tension(result.times)[network.kind == Kind.HEADWAY]
    assert len(tension) >= 2
    assert ((tension % 30 >= 9) & (tension % 30 <= 21)).all()


def test_noise_follows_its_seed(valley):
    def demand(seed):
        keys = {"demand_noise": 0.3, "demand_noise_seed": seed}
        return ttr.read_instance(valley, {"instance": keys}).demand.passengers

    assert np.array_equal(demand(1), demand(1))
    assert not np.array_equal(demand(1), demand(2))
    assert demand(1).sum() == pytest.approx(ttr.read_instance(valley).demand.passengers.sum(), 0.05)


def test_demand_can_come_from_another_file(source):
    write(".", other="origin;destination;customers / 3;4;2")
    assert ttr.lower_bound(ttr.read_instance(source, {"instance.demand_file": "other.csv"})) == 20


def test_an_unknown_line_is_named(valley):
    with pytest.raises(InputError, match="no line Rink; did you mean Ring"):
        ttr.read_instance(valley, {"instance.frequency.Rink": 2})
