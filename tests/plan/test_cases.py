"""Small plans with one right answer each, which can be checked by hand."""

import shutil
from pathlib import Path

import pytest

import ttr
from tests.commands import replace_in, rows_of, write
from ttr import InputError


def case(name):
    return Path(shutil.copytree(Path(__file__).parent / "cases" / name, name))


def solved(folder, **keys):
    return ttr.run(folder, {"instance": keys, "run.effort": 0.1})


@pytest.mark.parametrize(
    ("name", "keys", "total"),
    [
        ("same-line-change", {}, 100 * (5 + 4 + 5)),
        ("overtaking-on-track", {}, 10_450),
        ("asymmetric-times", {}, 25 + 18),
        ("coupled-wings", {}, (10 + 2 + 7) + (10 + 4 + 9)),
        ("walk-between-stops", {}, 100 * (10 + 3 + 7) + 10),
        ("same-stop-name", {}, 9),
        ("ring-dwell-dropped", {}, 10 * (5 + 10 + 5)),
        ("ring-shared-refused", {}, 1090),
        ("whatif-frequency-ring-infeasible", {"frequency": {"Ring": 1}}, 1960),
    ],
)
def test_the_least_travel_time(name, keys, total):
    assert solved(case(name), **keys).objective == total


@pytest.mark.parametrize(
    ("name", "keys", "rule"),
    [
        ("single-track", {}, "headways.csv, row 2: on the single track between Ash and Birch"),
        (
            "duplicate-connection",
            {},
            "connections.csv, row 2: line Bus leaves Market 2 to 3 minutes",
        ),
        (
            "whatif-frequency-loses-connection",
            {"frequency": {"Tram": 1, "Bus": 1}},
            "departures.csv, row 3: line Bus to Hill leaves Market at minute 40",
        ),
        (
            "whatif-transfer-loses-connection",
            {"extra_transfer_time": 4},
            "connections.csv, row 2: line Bus leaves Market 6 minutes after line Tram arrives",
        ),
        (
            "asymmetric-times",
            {"frequency": {"Hill": 2}},
            "lines.csv, row 2: line Hill has at most 1 vehicle, but its least times need 2",
        ),
    ],
)
def test_a_conflict_names_its_rules(name, keys, rule):
    result = solved(case(name), **keys)
    assert result.status == "infeasible"
    assert any(text.startswith(rule) for text in result.summary()["conflict"]["rules"])


@pytest.mark.parametrize(
    ("name", "frequency", "message"),
    [
        ("whatif-frequency-breaks-headway", {"Tram": 12}, "line Tram runs more often than"),
        ("whatif-frequency-shared", {"S1": 4, "S2": 4}, "one interval that 2 divides evenly"),
    ],
)
def test_a_key_is_refused_where_the_tables_would_be(name, frequency, message):
    with pytest.raises(InputError, match=message):
        solved(case(name), frequency=frequency)


def test_the_fast_train_leaves_first_unless_it_may_overtake():
    plan = case("overtaking-on-track")
    times = solved(plan).timetable
    assert (times["dep Slow > Ash"] - times["dep Fast > Ash"]) % 60 == 3
    write(plan, headways="from,to,headway,overtaking / Ash,Birch,3,x")
    assert solved(plan).objective == 10_300


def test_an_express_is_held_to_the_track_that_it_passes():
    plan = case("express-skips-headway")
    assert "line Fast may use the protected track between Ash and Cedar" in solved(plan).notes[0]
    replace_in(plan / "routes.csv", "max_dwell", "max_dwell,passes")
    replace_in(plan / "routes.csv", "Fast,Cedar,12", "Fast,Birch,6,,,,yes\nFast,Cedar,6")
    result = solved(plan)
    assert (result.status, result.instance.notes) == ("infeasible", ())


def test_a_faster_way_back_saves_the_second_vehicle():
    result = solved(case("asymmetric-times"))
    assert (result.vehicles, result.vehicles_by_line) == (1, {"Hill": 1})


def test_stops_are_shown_by_name():
    calls = rows_of(solved(case("same-stop-name")).folder / "departures.csv")
    assert [call["stop"] for call in calls[:3]] == ["Church", "Mill", "Church"]


def test_any_one_vehicle_of_an_uneven_line_may_make_the_connection():
    """Trams reach Market at 6 and 13, and the bus leaves at 15."""
    assert solved(case("uneven-connection-false-infeasible")).times is not None


def test_a_fixed_departure_outlasts_a_new_frequency():
    result = solved(case("whatif-frequency-loses-fixed-departure"), frequency={"Tram": 1})
    assert result.timetable["dep Tram > Harbour"] == 45


def test_a_ring_s_turnaround_outlasts_a_new_dwell():
    """A lap takes 19 of 20 minutes, so a layover of at least 5 is one of 21."""
    result = solved(case("whatif-dwell-overrides-ring-layover"), min_dwell=1)
    assert (result.objective, result.vehicles) == (80 * (5 + 21 + 6), 2)


def test_a_journey_names_its_walks():
    plan = case("walk-between-stops")
    write(
        plan,
        demand="from,to,passengers / Ash,Dell,1 / Ash,Forecourt,1 / Station,Forecourt,1 / Station,Dell,1",
        settings="change_penalty,9",
    )
    found = [
        (r["travel_minutes"], r["route"]) for r in rows_of(solved(plan).folder / "journeys.csv")
    ]
    assert found == [
        ("13", "Rail to Station, then walk"),
        ("29", "Rail to Station, walk to Forecourt, then Bus"),
        ("3", "walk"),
        ("10", "walk to Forecourt, then Bus"),
    ]
