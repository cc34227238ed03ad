import json
import shutil

import pytest

import ttr
from tests.commands import rows_of, write

TODAY = "line,stop,minute / Tram,Harbour,0 / Tram,Market,11 / Bus,Market,15 / Bus,Hill,8"
"""The tram reaches Market at 6, so the change takes 9 minutes."""


def solved(plan, **keys):
    return ttr.run(plan, {"instance": keys, "run.effort": 0.05})


def test_today_is_scored_and_improved_on(town, cli):
    write(town, today=TODAY)
    today = {"objective": 2400, "vehicles": 5, "feasible": True}
    today |= {"on_time_objective": 2400, "missed_percent": 0}
    summary = solved(town).summary()
    assert (summary["objective"], summary["today"]) == (1700, today)
    facts = json.loads(cli("evaluate", town, "--json").out)
    assert (facts["objective"], facts["today"]) == (2400, today)


@pytest.mark.parametrize(
    ("keys", "change"),
    [
        ({"frozen": ["Tram", "Bus"]}, 9),
        ({"max_shift": 0}, 9),
        ({"max_shift": 1, "frozen": ["Tram"]}, 8),
        ({"max_shift": 1}, 7),
        ({"max_shift": 2}, 2),
    ],
)
def test_a_small_change_gains_what_it_can(town, keys, change):
    """With three minutes between them, the bus meets the next tram."""
    write(town, today=TODAY)
    assert solved(town, **keys).objective == 100 * (6 + change + 9)


def test_a_run_s_departures_serve_as_today_and_the_result_is_never_worse(valley, valley_run):
    shutil.copy(valley_run.folder / "departures.csv", valley / "today.csv")
    result = ttr.run(valley, {"run.effort": 0.01, "run.seed": 7})
    assert (result.today.objective, result.today.feasible) == (valley_run.objective, True)
    assert result.objective <= valley_run.objective
    frozen = solved(valley, max_shift=0, frozen=result.instance.lines.names.tolist())
    assert frozen.timetable == valley_run.timetable


def test_an_uneven_line_s_departures_come_back_as_they_were(town):
    write(town, lines="line,frequency / Tram,8 / Bus,7", settings="units_per_minute,3")
    first = solved(town)
    shutil.copy(first.folder / "departures.csv", town / "today.csv")
    assert solved(town, frozen=["Tram", "Bus"]).timetable.items() >= first.timetable.items()


def test_a_today_that_breaks_a_rule_is_named_and_left_behind(town, cli):
    write(town, today=TODAY, departures="line,stop,minute / Bus,Market,3")
    result = solved(town)
    assert (result.today.feasible, result.timetable["dep Bus > Market"]) == (False, 3)
    broken = "departures.csv, row 2: line Bus, at Market, minute 15"
    assert broken in result.notes[0]
    outcome = cli("evaluate", town)
    assert (outcome.status, broken in outcome.out) == (1, True)
    assert solved(town, frozen=["Bus"]).conflicting_rules == [
        "departures.csv, row 2: line Bus to Hill leaves Market at minute 3",
        "instance.frozen: line Bus to Hill leaves Market at minute 15",
    ]


def test_a_missing_direction_follows_the_least_turnaround(town):
    write(town, today="line,stop,minute / Tram,Harbour,0 / Bus,Market,15")
    result = solved(town, frozen=["Bus"])
    assert result.timetable["dep Bus < Hill"] == (15 + 9 + 4) % 20
    assert "one direction of line Tram, Bus" in result.notes[0]


def test_a_new_line_is_timed_around_the_frozen_ones(town):
    write(town, today="line,stop,minute / Tram,Harbour,3 / Tram,Market,4")
    result = solved(town, frozen=["Tram"])
    assert (result.today, result.objective) == (None, 1700)
    assert "lacks line Bus" in result.notes[0]
    assert rows_of(result.folder / "departures.csv")[0]["departure_minutes"] == "3 13"
    with pytest.raises(ttr.InputError, match="line Bus is frozen, but today's timetable lacks it"):
        solved(town, frozen=["Bus"])


@pytest.mark.parametrize("keys", [{"frozen": ["Bus"]}, {"max_shift": 2}])
def test_the_keys_need_a_today(town, keys):
    with pytest.raises(ttr.InputError, match="needs today's timetable"):
        solved(town, **keys)
