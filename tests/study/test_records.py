"""Damaged records, and a folder that is removed during a study."""

import json
import shutil
from pathlib import Path

import pytest

from tests.commands import rows_of
from ttr.study.store import Store

pytestmark = pytest.mark.usefixtures("no_processes")
DAMAGE = {
    "cut off": lambda record: json.dumps(record)[:99],
    "zeros": lambda _: "\0" * 99,
    "another file": lambda _: "[1]",
    "no summary": lambda record: json.dumps(record | {"summary": {}}),
    "times missing": lambda record: json.dumps(record | {"times": record["times"][1:]}),
    "no times": lambda record: json.dumps(record | {"times": None}),
    "wrong times": lambda record: json.dumps(record | {"times": [0] * len(record["times"])}),
    "text": lambda record: json.dumps(record | {"summary": record["summary"] | {"objective": "x"}}),
}


def totals():
    return [row["objective"] for row in rows_of("out/results.csv")]


def test_a_damaged_record_is_restored_or_its_run_repeated(small_study, cli):
    cli(*small_study)
    file = next(Path("out/finished").iterdir())
    record = json.loads(file.read_text())
    for kind, damaged in DAMAGE.items():
        file.write_text(damaged(record))
        err = cli(*small_study).err
        assert f"{file} is damaged. It is restored from runs/" in err, kind
        assert "0 of them to do" in err
        assert json.loads(file.read_text())["times"] == record["times"]
    file.write_text("")
    shutil.rmtree("out/runs")
    err = cli(*small_study).err
    assert "That run is repeated" in err
    assert "1 of them to do" in err
    assert totals() == ["1700", "1800", "1900"]

    file.write_text(json.dumps(record | {"format_version": 99}))
    assert "upgrade ttr" in cli(*small_study).err
    assert json.loads(file.read_text())["format_version"] == 99


@pytest.mark.parametrize("after", [2, 5])
def test_a_folder_that_is_removed_meanwhile_gets_every_run_back(
    small_study, cli, monkeypatch, after
):
    publish, calls = Store.publish, []

    def then_removed(*arguments):
        calls.append(publish(*arguments))
        if len(calls) == after:
            shutil.rmtree("out")
        return calls[-1]

    monkeypatch.setattr(Store, "publish", then_removed)
    assert "out was removed meanwhile" in cli(*small_study).err
    assert totals() == ["1700", "1800", "1900"]
    assert len(list(Path("out/runs").glob("*/Timetable.csv"))) == 3
    assert "0 of them to do" in cli(*small_study).err
