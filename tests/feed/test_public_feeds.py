"""Operators' feeds and the Netzgrafik-Editor's samples."""

import json
import tomllib

import pytest

import ttr
from tests.commands import rows_of


@pytest.mark.parametrize("name", ["zug", "cairns", "bart"])
def test_todays_timetable_of_a_real_feed_keeps_its_plan(data, cli, name):
    case = data / "gtfs" / name
    date = tomllib.loads((case / "case.toml").read_text("utf-8"))["date"]
    files = "--demand", case / "demand.csv", "--stations", case / "stations.csv"
    assert cli("import", case / "feed.zip", "plan", "--date", date, *files).status == 0
    assert json.loads(cli("evaluate", "plan", "--json").out)["feasible"]


def test_a_feed_that_hardly_repeats_promises_no_gain(data, cli):
    outcome = cli("import", data / "gtfs/db-long-distance/feed.zip", "plan", "--date", "2026-04-29")
    assert "Too little of this feed repeats" in " ".join(outcome.out.split())


def test_the_editors_own_test_values(data, cli):
    assert cli("evaluate", data / "netzgrafik/od-test.json", "--journeys", "found.csv").status == 0
    found = {
        (row["origin"], row["destination"]): float(row["travel_minutes"])
        for row in rows_of("found.csv")
        if row["travel_minutes"]
    }
    expected = rows_of(data / "netzgrafik/od-test-expected.csv")
    assert len(expected) == 44
    assert found == {(r["origin"], r["destination"]): float(r["total_cost"]) for r in expected}


def test_the_editors_sum_for_switzerland(data, cli):
    facts = json.loads(cli("evaluate", data / "netzgrafik/switzerland.json", "--json").out)
    assert (facts["objective"], facts["feasible"]) == (291_628, True)


@pytest.mark.parametrize("name", ["switzerland", "lucerne"])
def test_a_run_improves_on_the_drawing(data, name):
    result = ttr.run(data / f"netzgrafik/{name}.json", {"run.effort": 0.2, "run.output": "run"})
    assert result.evaluation.feasible
    assert result.objective < result.today.objective
