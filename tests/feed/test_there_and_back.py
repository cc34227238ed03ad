"""The shipped feed: imported, improved, and written again."""

import csv
import itertools
import json
import shutil
from pathlib import Path

import pytest

import ttr
from tests.commands import ROOT, replace_in, rows_of, write
from tests.feed.feeds import HARBOUR, files_of, read, rows_in, seconds, shifts_between

BRIEF = "--set=run.effort=0.2"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    settings = {"run.effort": 0.3, "run.output": tmp_path_factory.mktemp("feed")}
    return ttr.run(ROOT / "scenarios/feed.toml", settings)


def write_rows(path, rows):
    with Path(path).open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def test_the_import_names_its_day_its_coverage_and_its_estimate(cli):
    said = " ".join(cli("import", HARBOUR, "plan").out.split())
    assert "Tuesday 2027-01-05, a typical weekday" in said
    assert "39 trips set out" in said
    assert "covers 38 of them" in said
    facts = json.loads(cli("evaluate", "plan", "--json").out)
    assert (facts["feasible"], facts["vehicles"], facts["demand_is_estimated"]) == (True, 10, True)
    assert (facts["change_penalty"], facts["origin_wait_weight"]) == (5, 1)


def test_demand_from_a_file_goes_by_id_or_name_and_is_no_estimate(cli):
    write(".", demand="origin,destination,passengers / 006,Lighthouse,30 / Market,100,12")
    assert cli("import", HARBOUR, "plan", "--demand", "demand.csv").status == 0
    facts = json.loads(cli("evaluate", "plan", "--json").out)
    assert (facts["passengers"], facts["demand_is_estimated"]) == (42, False)


def test_the_same_feed_comes_back_with_whole_trips_moved(finished, cli):
    outcome = cli("gtfs", finished.folder, "new.zip")
    assert outcome.status == 0
    old, new = files_of(HARBOUR), files_of("new.zip")
    assert new == files_of(finished.folder / "retimed.zip")
    assert new.keys() == old.keys()
    assert {name for name in old if old[name] != new[name]} <= {"stop_times.txt", "frequencies.txt"}
    listed = {int(row["shift_minutes"]) for row in rows_of("new-changes.csv")}
    assert {0} < set(shifts_between(HARBOUR, "new.zip").values()) | {0} <= listed | {0}
    assert "(estimated demand)" in " ".join(outcome.out.split())


def test_the_real_day_gains_with_no_more_vehicles(finished):
    summary = json.loads((finished.folder / "summary.json").read_text("utf-8"))
    day = summary["real_day"]
    assert day["retimed"] < day["today"]
    assert day["gain_percent"] == pytest.approx(100 * (1 - day["retimed"] / day["today"]), abs=0.01)
    assert day["vehicles"] <= day["vehicles_today"]
    assert (day["trips"], summary["demand_is_estimated"]) == (281, True)
    assert "estimated demand" in (finished.folder / "report.html").read_text("utf-8")


def test_every_block_keeps_its_layovers(finished):
    def layovers(feed):
        times, blocks = {}, {}
        for row in rows_in(feed, "stop_times.txt"):
            times.setdefault(row["trip_id"], []).append(seconds(row["departure_time"]))
        for trip in rows_in(feed, "trips.txt"):
            blocks.setdefault(trip["block_id"], []).append(times[trip["trip_id"]])
        pairs = (pair for name in blocks if name for pair in itertools.pairwise(blocks[name]))
        return [later[0] - earlier[-1] for earlier, later in pairs]

    old, new = layovers(HARBOUR), layovers(finished.folder / "retimed.zip")
    assert len(old) > 50
    assert all(after >= min(before, 300) for before, after in zip(old, new, strict=True))


def test_the_reported_figure_is_that_of_the_written_feed(finished, cli):
    """With no shift allowed, the new feed's own day is the one that was promised."""
    assert cli("import", HARBOUR, "old").status == 0
    assert cli("import", finished.folder / "retimed.zip", "new").status == 0
    shutil.copy("old/demand.csv", "new/demand.csv")
    again = ttr.run("new", {"run.effort": 0.05, "run.output": "again"}).summary()["real_day"]
    assert again["today"] == pytest.approx(finished.summary()["real_day"]["retimed"], abs=1e-3)


def test_an_effort_and_a_seed_give_the_same_feed_again(finished):
    again = ttr.run(ROOT / "scenarios/feed.toml", {"run.effort": 0.3, "run.output": "again"})
    assert files_of(again.folder / "retimed.zip") == files_of(finished.folder / "retimed.zip")


def test_max_shift_holds_for_every_trip_of_the_feed(plan, cli):
    assert cli("run", plan, BRIEF, "--set=instance.max_shift=2", "--output", "run").status == 0
    moved = abs(read("run/retimed.zip").start - read(HARBOUR).start)
    assert 0 < moved.max() <= 120


def test_an_edited_table_of_changes_is_obeyed_or_refused(finished, cli):
    folder = Path(shutil.copytree(finished.folder, "run"))
    rows = [row | {"shift_minutes": 0} for row in rows_of(folder / "changes.csv")]
    write_rows(folder / "changes.csv", rows)
    assert cli("gtfs", folder, "new.zip").status == 0
    assert files_of("new.zip") == files_of(HARBOUR)
    write_rows(folder / "changes.csv", [rows[0] | {"shift_minutes": 25}, *rows[1:]])
    refused = cli("gtfs", folder, "other.zip")
    assert (refused.status, "changes.csv" in refused.err) == (2, True)
    assert not Path("other.zip").exists()


def test_a_plan_with_other_trips_runs_but_cannot_retime_the_feed(plan, cli):
    lines = rows_of(plan / "routes.csv")
    lines[1] |= dict.fromkeys({"min_run", "max_run"} & lines[1].keys(), 1)
    write_rows(plan / "routes.csv", lines)
    assert cli("run", plan, BRIEF, "--output", "run").status == 0
    assert not Path("run/retimed.zip").exists()
    assert "--new" in cli("gtfs", "run", "new.zip").err
    assert cli("gtfs", "run", "new.zip", "--new").status == 0


def test_the_operators_feed_is_never_overwritten(finished, cli):
    own = Path(shutil.make_archive("own", "zip", HARBOUR))
    before = own.read_bytes()
    assert cli("gtfs", finished.folder, own).status == 2
    assert own.read_bytes() == before


def test_a_second_import_keeps_an_edited_plan(plan, cli):
    replace_in(plan / "stops.csv", "Market", "Old Market")
    assert cli("import", HARBOUR, plan).status == 2
    assert "Old Market" in (plan / "stops.csv").read_text("utf-8")


def test_longer_changes_on_the_real_day_are_those_that_the_key_gives(finished):
    day = finished.real_day
    plain, longer, *_ = day.longer_changes
    assert (plain.today, plain.retimed) == (day.on_time_today, day.on_time_retimed)
    buffered = ttr.run(HARBOUR, {"run.effort": 0.05, "instance.extra_transfer_time": 1})
    assert plain.today < longer.today == buffered.real_day.on_time_today
