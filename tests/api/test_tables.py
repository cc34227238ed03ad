from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ttr
from tests.commands import rows_of
from ttr import tables
from ttr.engine.states import Phase, StopReason
from ttr.network.instance import Demand, Events, Lines, Stops
from ttr.report.files import for_people

TIMES = [0, 10, 15, 23]


def two_lines(**changes):
    """Red runs from Ash to =Bay every 60, and Blue from there to Cove every 30, in half minutes."""
    network = ttr.Network.of(
        [60, 60, 30, 30], [0, 1, 2], [1, 2, 3], [10, 2, 8], [12, 31, 8], kind=[0, 2, 0]
    )
    events = Events(
        ids=np.array(["a", "b", "c", "d"]),
        kind=np.array([0, 1, 0, 1]),
        stop=np.array([0, 1, 1, 2]),
        line=np.array([0, 0, 1, 1]),
        direction=np.full(4, ">"),
        repetition=np.full(4, 1),
    )
    stops = replace(Stops.unplaced(["A", "B", "C"]), names=np.array(["Ash", "=Bay", "Cove"]))
    instance = ttr.Instance(
        "two lines",
        network,
        events,
        np.array(["red", "change", "blue"]),
        stops,
        Lines(np.array(["1", "2"]), np.array(["Red", "Blue"])),
        Demand(np.array([0, 0, 2]), np.array([1, 2, 0]), np.array([3.0, 4.0, 1.0])),
        units_per_minute=2,
    )
    return replace(instance, **changes)


def interrupted(instance):
    """Return a result with `TIMES` that has not been scored."""
    return ttr.Result(
        instance=instance,
        status="feasible",
        times=np.array(TIMES),
        objective=122,
        lower_bound=110,
        stop_reason=StopReason.INTERRUPTED,
        seconds=3,
        seed=1,
        history=((1, 140, Phase.FIRST_TIMETABLE), (2, 122, Phase.SEARCH)),
    )


def unsolved():
    return replace(
        interrupted(two_lines()), status="unknown", times=None, objective=None, history=()
    )


def test_events():
    frame = tables.events(two_lines(), TIMES)
    assert frame.iloc[2].to_dict() == {
        "id": "c",
        "kind": "departure",
        "stop": "B",
        "line": "2",
        "direction": ">",
        "period": 30,
        "time": 15,
        "repetition": 1,
        "stop_name": "=Bay",
        "line_name": "Blue",
    }
    assert frame.attrs == {"unit": "half minutes", "demand_is_estimated": False}


def test_activities():
    frame = tables.activities(two_lines(), TIMES)
    assert frame.iloc[:, :10].to_dict("list") == {
        "id": ["red", "change", "blue"],
        "kind": ["drive", "change", "drive"],
        "tail": ["a", "b", "c"],
        "head": ["b", "c", "d"],
        "lower": [10, 2, 8],
        "upper": [12, 31, 8],
        "weight": [0, 0, 0],
        "tension": [10, 5, 8],
        "slack": [0, 3, 0],
        "load": [7, 4, 4],
    }
    assert frame.iloc[1, 10:].tolist() == ["=Bay", "=Bay", "Red", "Blue"]


def test_departures_and_journeys_are_in_minutes_and_have_names_as_they_are():
    assert tables.departures(two_lines(), TIMES).to_numpy().tolist() == [
        ["Red", ">", "=Bay", "Ash", "", "0"],
        ["Red", ">", "=Bay", "=Bay", "5", ""],
        ["Blue", ">", "Cove", "=Bay", "", "7.5 22.5"],
        ["Blue", ">", "Cove", "Cove", "11.5 26.5", ""],
    ]
    frame = tables.journeys(two_lines(), TIMES)
    assert frame["destination"].tolist() == ["=Bay", "Cove", "Ash"]
    assert frame["route"].tolist() == ["Red", "Red to =Bay, then Blue", "no route"]
    np.testing.assert_array_equal(frame["travel_minutes"], [5, 11.5, np.nan])
    assert frame.attrs["unit"] == "minutes"


def test_the_tables_of_a_run_agree_with_its_files_and_figures(valley_run):
    folder, journeys = valley_run.folder, tables.journeys(valley_run)
    assert tables.departures(valley_run).to_dict("records") == rows_of(folder / "departures.csv")
    written = pd.read_csv(folder / "journeys.csv", dtype={"route": str})
    pd.testing.assert_frame_equal(journeys, written, check_dtype=False, atol=0.0051)
    total = journeys["passengers"] @ journeys["travel_minutes"]
    assert total * valley_run.instance.units_per_minute == pytest.approx(valley_run.objective)
    assert tables.events(valley_run).set_index("id")["time"].to_dict() == valley_run.timetable
    rounds = tables.rounds(valley_run)
    records = rounds.astype(object).where(rounds.notna(), None).to_dict("records")
    assert records == valley_run.summary()["rounds"] != []
    assert rounds.dtypes.equals(tables.rounds(unsolved()).dtypes)


@pytest.mark.parametrize("name", ["events", "activities", "departures", "journeys"])
def test_every_way_to_give_a_timetable_gives_the_same_table(name):
    table, instance = getattr(tables, name), two_lines()
    expected, result = table(instance, TIMES), interrupted(instance)
    assert table(result).equals(expected)
    assert table(result.scored()).equals(expected)
    assert table(instance, {"d": 23, "c": 15, "b": 10, "a": 60}).equals(expected)
    assert table(instance, tables.events(result)["time"]).equals(expected)
    assert table(instance, pd.Series(result.timetable)[::-1]).equals(expected)


@pytest.mark.parametrize("source", [two_lines(), unsolved()])
def test_what_needs_a_timetable_is_missing_without_one(source):
    assert tables.events(source)["time"].isna().tolist() == [True] * 4
    assert tables.activities(source)[["tension", "slack", "load"]].isna().all(axis=None)


def test_a_bare_network_has_no_stops_lines_or_loads():
    network = ttr.Network.of([10, 10], 0, 1, 2, 4, weight=3)
    assert tables.events(network)[["stop", "line"]].isna().all(axis=None)
    row = tables.activities(network, [0, 7]).iloc[0]
    assert (row["kind"], row["weight"], row["tension"], row["slack"]) == ("other", 3, 7, 5)
    assert np.isnan(row["load"])


def test_trips_without_a_line_have_departures_and_a_page():
    instance = two_lines(lines=Lines.unnamed())
    instance = replace(instance, events=replace(instance.events, line=np.full(4, -1)))
    assert tables.departures(instance, TIMES)["line"].tolist() == ["?"] * 4
    files = for_people(interrupted(instance).scored())
    assert set(files) == {"report.html", "departures.csv", "journeys.csv"}


def test_history():
    assert tables.history(interrupted(two_lines())).to_dict("list") == {
        "seconds": [1, 2],
        "objective": [140, 122],
        "phase": ["first timetable", "search"],
    }
    assert tables.history(unsolved()).shape == (0, 3)


def test_changing_a_table_leaves_the_instance_alone():
    instance = two_lines()
    frame = tables.activities(instance)
    frame.loc[0, "lower"] = 99
    assert instance.network.lower[0] == 10


@pytest.mark.parametrize(
    ("table", "arguments", "cause"),
    [
        (tables.events, ["grid"], "source is 'grid', but must be a Result"),
        (tables.events, [unsolved(), TIMES], "a Result has its own times"),
        (tables.events, [two_lines(), [1, 2]], "a whole time for each of 4 events"),
        (tables.events, [two_lines(), "times.csv"], "a whole time for each of 4 events"),
        (tables.events, [two_lines(), [1, [2, 3]]], "must be a timetable"),
        (tables.events, [two_lines(), {"a": 1}], "no time for event b and 2 more"),
        (tables.events, [two_lines(), {"z": 1}], "unknown event z"),
        (tables.departures, [two_lines()], "needs a timetable"),
        (tables.departures, [unsolved()], "no timetable: its status is unknown"),
        (tables.departures, [two_lines().network, TIMES], "no drives between stops"),
        (tables.journeys, [two_lines(demand=None), TIMES], "it has no demand"),
        (tables.rounds, [two_lines()], "of type Instance, but must be a Result"),
        (tables.history, [None], "result is None, but must be a Result"),
    ],
)
def test_bad_input(table, arguments, cause):
    with pytest.raises(ttr.InputError, match=cause):
        table(*arguments)
