"""The expected travel time and the expected journeys, on cases that can be checked by hand."""

from dataclasses import replace
from math import exp

import numpy as np
import pytest

import ttr
from tests.commands import ROOT, write
from tests.networks import random_timetable, random_transit
from tests.tiers import thorough
from ttr.network.fold import fold
from ttr.network.instance import Demand, EventKind, Instance, Stops
from ttr.network.network import Kind, Network
from ttr.network.rollout import roll_out_instance
from ttr.plan.delays import delays_of, has_delays, with_typical_delays
from ttr.routing import options
from ttr.routing.connections import connections
from ttr.routing.expected import expected_journeys, expected_travel_times
from ttr.routing.rolled_out import journeys, travel_times

ROUTES = "line,stop,min_run / Bus,Ash, / Bus,Hub,10 / Train,Hub, / Train,Elm,20"
LINES = "line,interval,one_way / Bus,60,yes / Train,60,yes"
TIGHT_CHANGE = {
    "stops": "stop / Ash / Hub / Elm",
    "lines": LINES,
    "routes": ROUTES,
    "demand": "origin,destination,passengers / Ash,Elm,100",
    "settings": "key,value / late_share,0.4 / late_minutes,2.5",
}
"""A bus of 10 minutes, a change of at least 2 and an hourly train of 20: 32 minutes at best."""


def missed(spare):
    return 0.4 * exp(-spare / 2.5)


def plan(keys=None, **tables):
    return ttr.read_instance(write("plan", **TIGHT_CHANGE | tables), {"instance": keys or {}})


def leaving(instance, **minutes):
    """The timetable in which each line sets out at this minute, and no ride has slack."""
    network = instance.network
    times = np.array([minutes[name] for name in instance.lines.names[instance.events.line]])
    for ride in np.flatnonzero(network.is_ride):
        times[network.head[ride]] = times[network.tail[ride]] + network.lower[ride]
    return times % network.period


def journey(instance, **minutes):
    (time,) = expected_travel_times(instance, leaving(instance, **minutes))
    return time


@pytest.mark.parametrize(("spare", "total"), [(0, 5600), (6, 4017.72)])
def test_a_tight_change_costs_an_hour_when_it_is_missed(spare, total):
    """100 * (32 + spare + 60 * 0.4 * exp(-spare / 2.5))."""
    instance = plan()
    score = ttr.evaluate(instance, leaving(instance, Bus=0, Train=12 + spare))
    assert score.objective == pytest.approx(total, abs=0.005)


def test_the_journeys_count_who_misses_the_change_and_what_that_costs():
    instance = plan()
    times = leaving(instance, Bus=0, Train=12)
    made = expected_journeys(instance, times)
    # 40 of the 100 miss the train, and wait 62 minutes in place of 2.
    assert (made.riding_time, made.changing_time, made.changes) == pytest.approx((30, 26, 1))
    assert (made.missed_percent, made.misses.per_pair) == pytest.approx((40, 0.4))
    (hub,) = connections(instance, times, made)
    assert (hub.passengers, hub.tight_passengers, hub.cost) == pytest.approx((100, 60, 2400))
    assert (hub.planned, hub.missed, hub.time_lost) == pytest.approx((100, 40, 2400))
    on_time = journeys(instance, times)
    assert made.step_activity.tolist() == on_time.step_activity.tolist()
    (hub,) = connections(instance, times, on_time)
    assert (on_time.missed_percent, hub.planned, hub.missed, hub.time_lost) == (0, 100, 0, 0)


def test_a_long_delay_misses_several_vehicles_but_ends_with_the_common_period():
    instance = plan({"late_minutes": 30}, lines=LINES.replace("Train,60", "Train,20"))
    # Each of the hour's three trains may be missed, and the fourth is always caught.
    lost = 20 * 0.4 * (1 + exp(-20 / 30) + exp(-40 / 30))
    assert journey(instance, Bus=0, Train=12) == pytest.approx(32 + lost)


def test_a_parallel_line_softens_a_miss():
    instance = plan(lines=LINES + " / Slow,60,yes", routes=ROUTES + " / Slow,Hub, / Slow,Elm,25")
    made = expected_journeys(instance, leaving(instance, Bus=0, Train=12, Slow=17))
    # The slow line arrives 10 minutes after the train, and 50 before the next train.
    assert made.travel_time == pytest.approx(32 + 0.4 * 10 + missed(5) * 50)
    assert made.riding_time == pytest.approx(30 + 5 * (0.4 - missed(5)))
    assert made.missed_percent == pytest.approx(40)


def test_a_missed_tram_can_cost_the_train_after_it():
    instance = plan(
        stops="stop,holds / Ash, / Park, / Hub,yes / Elm,",
        lines=LINES + " / Tram,30,yes",
        routes=ROUTES.replace("Bus,Hub", "Bus,Park") + " / Tram,Park, / Tram,Hub,5",
    )
    # The next tram comes 30 minutes later, but the next train 60.
    assert journey(instance, Bus=0, Tram=12, Train=19) == pytest.approx(39 + 0.4 * 60)


def test_passengers_choose_where_to_alight_before_they_see_the_delay():
    instance = plan(
        stops="stop / Ash / Hub / Mill / Elm",
        routes="line,stop,min_run / Bus,Ash, / Bus,Hub,10 / Bus,Mill,3 / "
        "Train,Hub, / Train,Mill,5 / Train,Elm,15",
    )
    # There is nothing to spare at Hub, and 2 minutes at Mill. Nobody gets to try both.
    assert journey(instance, Bus=0, Train=12) == pytest.approx(32 + missed(2) * 60)


def test_passengers_take_an_earlier_feeder_if_that_is_better_on_average():
    instance = plan(lines=LINES.replace("Bus,60", "Bus,10"))
    assert journey(instance, Bus=0, Train=12) == pytest.approx(42 + missed(10) * 60)


def test_the_origin_wait_is_added():
    instance = plan({"origin_wait_weight": 2})
    assert journey(instance, Bus=0, Train=12) == pytest.approx(56 + 2 * 30)


def test_whoever_misses_the_train_may_walk_to_the_destination():
    instance = plan(walks="from,to,minutes / Hub,Elm,40")
    made = expected_journeys(instance, leaving(instance, Bus=0, Train=12))
    assert made.travel_time == pytest.approx(0.6 * 32 + 0.4 * 50)
    assert (made.walking_time, made.changes) == pytest.approx((0.4 * 40, 0.6))


@pytest.mark.parametrize(
    ("bus", "train", "time"),
    [
        ("0,", "1,9", 32 + 5),
        (",", "0,9", 37 + 60 * missed(5)),
        ("1,", ",", 37 + 60 * exp(-2)),
        (",5", ",", 37 + 60 * 0.4 * exp(-1)),
    ],
)
def test_the_arriving_line_s_own_delays_count(bus, train, time):
    lines = (
        f"line,interval,one_way,late_share,late_minutes / Bus,60,yes,{bus} / Train,60,yes,{train}"
    )
    assert journey(plan(lines=lines), Bus=0, Train=17) == pytest.approx(time)


def test_with_a_share_of_one_a_change_without_slack_is_always_missed():
    instance = plan({"late_share": 1})
    made = expected_journeys(instance, leaving(instance, Bus=0, Train=12))
    assert (made.total_travel_time, made.missed_percent, len(made.step_activity)) == (9200, 100, 3)


def test_the_mean_delay_is_in_minutes_whatever_the_time_unit():
    instance = plan(routes=ROUTES.replace("Hub,10", "Hub,10.5"))
    assert instance.units_per_minute == 2
    assert journey(instance, Bus=0, Train=35) == pytest.approx(2 * (37.5 + 60 * missed(5)))


@pytest.mark.parametrize(
    "tables",
    [
        {"stops": "stop,holds / Ash, / Hub,yes / Elm,"},
        {"connections": "stop,from_line,to_line,max_wait / Hub,Bus,Train,5"},
    ],
)
def test_nothing_is_missed_where_the_stop_holds_or_the_connection_is_guaranteed(tables):
    instance = plan(**tables)
    made = expected_journeys(instance, leaving(instance, Bus=0, Train=12))
    assert (made.total_travel_time, made.missed_percent, made.misses.planned.sum()) == (
        3200,
        0,
        100,
    )


def test_a_guarantee_protects_every_vehicle_of_a_line_with_an_uneven_interval():
    lines = "line,frequency,one_way / Bus,8,yes / Train,1,yes"
    assert delays_of(plan(lines=lines)).can_be_missed.sum() == 2
    guarantee = "stop,from_line,to_line,max_wait / Hub,Bus,Train,5"
    assert not delays_of(plan(lines=lines, connections=guarantee)).can_be_missed.any()


@pytest.mark.parametrize(("holds", "time"), [("yes,yes", 33), ("yes,", 57), (",yes", 57)])
def test_a_change_on_foot_is_safe_only_if_both_stops_hold(holds, time):
    instance = plan(
        stops="stop,holds / Ash, / Hub,{} / Halt,{} / Elm,".format(*holds.split(",")),
        routes=ROUTES.replace("Train,Hub", "Train,Halt"),
        walks="from,to,minutes / Hub,Halt,3",
    )
    assert journey(instance, Bus=0, Train=13) == pytest.approx(time)


def test_only_lines_that_run_give_a_plan_delays():
    lines = "line,interval,one_way,late_share / Bus,60,yes,0.5 / Train,60,yes,"
    assert has_delays(plan({"late_share": 0}, lines=lines))
    assert not has_delays(plan({"late_share": 0, "frequency": {"Bus": 0}}, lines=lines))


def test_of_equally_good_ways_passengers_take_that_with_fewer_changes():
    instance = plan(
        stops="stop,holds / Ash, / Hub,yes / Elm,",
        lines=LINES + " / Coach,60,yes",
        routes=ROUTES + " / Coach,Ash, / Coach,Elm,32",
    )
    made = expected_journeys(instance, leaving(instance, Bus=0, Train=12, Coach=30))
    assert (made.travel_time, made.changes, len(made.step_activity)) == (32, 0, 1)


def bare(kinds, stops, activities):
    """One passenger from the first stop to each other, on a network with a period of 60."""
    tail, head, lower, kind = np.array(activities).T
    plain = Instance.of(Network.of([60] * len(kinds), tail, head, lower, lower + 59, kind=kind))
    others = np.arange(1, max(stops) + 1)
    return replace(
        with_typical_delays(plain),
        events=replace(plain.events, kind=np.array(kinds), stop=np.array(stops)),
        stops=Stops.unplaced(np.arange(len(others) + 1)),
        demand=Demand(0 * others, others, np.ones(len(others))),
    )


def test_circles_of_no_length_trap_nobody_and_a_stop_without_a_route_is_left_out():
    departure, arrival, other = EventKind
    circle = [
        (1, 2, 0, Kind.WAIT),
        (2, 1, 0, Kind.WAIT),
        (2, 2, 0, Kind.WAIT),
        (1, 1, 0, Kind.CHANGE),
    ]
    way = [(0, 1, 5, Kind.DRIVE), (2, 3, 0, Kind.CHANGE), (3, 4, 7, Kind.DRIVE)]
    kinds = [departure, other, other, departure, arrival]
    made = expected_journeys(bare(kinds, [0, 1, 1, 1, 2], circle + way), np.array([0, 5, 5, 5, 12]))
    assert made.travel_time == pytest.approx([np.inf, 12 + 0.4 * 60])
    assert (made.step_activity.tolist(), made.first_step.tolist()) == ([4, 0, 5, 6], [0, 0, 4])
    assert made.flow == pytest.approx([1, 0, 0, 0, 1, 1, 1])


def transit(seed, **changes):
    instance = random_transit(seed, lines=7, walks=seed % 3)
    instance = replace(instance, origin_wait_weight=seed % 2 * 1.5, **changes)
    return instance, random_timetable(instance.network, seed)


SEEDS = [*range(4), *map(thorough, range(4, 40))]


@pytest.mark.parametrize("seed", SEEDS)
def test_without_delays_the_journeys_are_those_on_time_and_delays_never_help(seed):
    instance, times = transit(seed)
    made, on_time = expected_journeys(instance, times), journeys(instance, times)
    assert made.travel_time == pytest.approx(travel_times(instance, times), rel=1e-14)
    assert made.changes == pytest.approx(on_time.changes)
    assert made.origin_wait == pytest.approx(on_time.origin_wait)
    before = made.travel_time
    for share, minutes in (0.1, 1), (0.4, 1), (0.4, 2.5), (1, 2.5), (1, 1e6):
        now = expected_travel_times(
            replace(instance, late_share=share, late_minutes=minutes), times
        )
        assert (now >= before - 1e-9).all()
        before = now


@pytest.mark.parametrize("seed", SEEDS)
def test_the_expected_figures_add_up(seed):
    instance, times = transit(seed, late_share=0.6, late_minutes=4)
    made, network = expected_journeys(instance, times), instance.network
    passengers, is_change = instance.demand.passengers, network.kind == Kind.CHANGE
    assert made.travel_time.tolist() == expected_travel_times(instance, times).tolist()
    spent = made.flow * network.lower + made.slack_spent
    assert spent[is_change].sum() == pytest.approx(passengers @ made.changing_time)
    assert spent[~is_change].sum() == pytest.approx(passengers @ made.riding_time)
    assert made.flow[is_change].sum() == pytest.approx(passengers @ made.changes)
    assert made.misses.missed.sum() == pytest.approx(passengers @ made.misses.per_pair)
    if not len(instance.walks.time):
        parts = made.riding_time + made.changing_time + instance.change_penalty * made.changes
        parts += instance.origin_wait_weight * made.origin_wait
        assert parts[made.served] == pytest.approx(made.travel_time[made.served])
    follows = made.step_pair[1:] == made.step_pair[:-1]
    steps = made.step_activity
    assert (network.head[steps[:-1]] == network.tail[steps[1:]])[follows].all()


@pytest.mark.parametrize("seed", SEEDS)
def test_the_multiperiodic_the_rolled_out_and_the_folded_form_agree(seed):
    """With a mean of 20 minutes it matters that the folded form's common period may be shorter."""
    instance, times = transit(seed, late_share=0.5, late_minutes=20)
    rolled, out = roll_out_instance(instance)
    folding = fold(rolled)
    own = expected_travel_times(instance, times)
    assert expected_travel_times(rolled, out.lift(times)) == pytest.approx(own, rel=1e-9)
    folded = expected_travel_times(folding.folded, folding.project(out.lift(times)))
    assert folded == pytest.approx(own, rel=1e-9)


def test_a_delay_may_last_several_common_periods_of_a_folded_instance():
    instance = plan({"late_minutes": 30}, lines=LINES.replace("60", "20"))
    lost = 20 * 0.4 * (1 + exp(-20 / 30) + exp(-40 / 30))
    assert journey(instance, Bus=0, Train=12) == pytest.approx(32 + 20 * 0.4)
    folded = replace(instance, period_before_folding=60)
    assert journey(folded, Bus=0, Train=12) == pytest.approx(32 + lost)


def test_saving_memory_changes_no_result(monkeypatch):
    """The common period is 1,001 minutes, of which only the first 90 or so are worth listing."""
    instance = with_typical_delays(random_transit(1, periods=(7, 11, 13)))
    times = random_timetable(instance.network, 1)
    with monkeypatch.context() as patch:
        patch.setattr(options, "_NEGLIGIBLE", 1e-300)
        whole = expected_travel_times(instance, times)
    monkeypatch.setattr(options, "_AT_ONCE", 500)
    assert expected_travel_times(instance, times) == pytest.approx(whole, rel=1e-10)


def test_an_instance_without_pairs_has_no_journeys():
    instance = replace(plan(), demand=Demand.none())
    made = expected_journeys(instance, leaving(instance, Bus=0, Train=12))
    assert (made.total_travel_time, made.missed_percent) == (0, 0)


@pytest.mark.parametrize(
    ("name", "total"),
    [
        ("grid", 53_479),
        ("regional", 2_172_467),
        thorough("Erding_NDP_S020", 12_520_182),
        thorough("Schweiz_Fernverkehr", 65_283_001),
    ],
)
def test_the_record_timetables_under_typical_delays(data, name, total):
    """An independent program worked out these totals."""
    instance = with_typical_delays(ttr.read_instance(data / "timpasslib" / name))
    times = ttr.read_timetable(ROOT / f"outputs/best/{name}.csv", instance)
    assert round(ttr.evaluate(instance, times).objective) == total
