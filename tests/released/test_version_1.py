"""What format version 1 stored must open for good. Never change the files under 1/.

Fourteen passengers ride 7 and 5, change in 2 and pay a penalty of 3: 238 in all.
"""

import json
import shutil
from pathlib import Path

import pytest

import ttr
from tests.commands import rows_of


@pytest.fixture(autouse=True)
def stored(isolated):
    shutil.copytree(Path(__file__).parent / "1", ".", dirs_exist_ok=True)


@pytest.mark.parametrize("source", ["plan", "run", "run/scenario.toml"])
def test_the_instance_and_its_timetable_open(cli, source):
    assert json.loads(cli("evaluate", source, "run", "--json").out)["objective"] == 238


def test_a_run_folder_serves_every_command(cli):
    assert cli("compare", "run", "run").status == 0
    assert cli("gtfs", "run", "feed.zip").status == 0
    assert ttr.run("run/scenario.toml", {"run.start": "run", "run.output": "run"}).objective == 238


def test_a_study_stays_finished(cli):
    assert "2 runs, 0 of them to do" in cli("study", "study.toml", "--output", "study").err
    assert [row["objective"] for row in rows_of("study/results.csv")] == ["238", "252"]
    assert all(row["average_travel_time_plus_1"] for row in rows_of("study/results.csv"))
