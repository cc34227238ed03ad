import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import ttr
from tests.commands import rows_of
from ttr.benchmark import tables
from ttr.benchmark.standings import Standing
from ttr.formats import library, timetable
from ttr.study.plan import Case
from ttr.study.results import StudyRow
from ttr.study.store import Finished

BRIEF = "--effort", 0.05, "--workers", 1, "--output", "out"
BOTH = "benchmark", "Hamburg", "tri.txt", "--seeds", "1,2", *BRIEF


def test_the_table_has_each_librarys_own_measure(records, cli):
    records(town=1600, triangle=30)
    outcome = cli(*BOTH)
    assert outcome.status == 0
    assert (
        "With the best of 2 seeds, ttr beats 0 of 2 records, equals 1 and misses 1." in outcome.out
    )
    assert "or weighted slack for tri.txt" in outcome.out
    columns = "instance seeds best median best_known difference_percent lower_bound"
    assert pd.read_csv("out/benchmark.csv")[columns.split()].to_numpy().tolist() == [
        ["Hamburg", 2, 1700, 1700, 1600, 6.25, 1700],
        ["tri.txt", 2, 30, 30, 30, 0, 30],
    ]
    assert (
        "| Hamburg | 2 | 1,700 | 1,700 | 1,600 | +6.25% | 1,700 |"
        in Path("out/benchmark.md").read_text()
    )
    assert (
        r"Hamburg & 2 & 1,700 & 1,700 & 1,600 & +6.25\% & 1,700"
        in Path("out/benchmark.tex").read_text()
    )
    assert Path("out/report.html").read_text("utf-8").count('class="chart"') == 2
    assert not Path("out/records").exists()


def test_it_goes_on_where_it_stopped(records, cli):
    records(town=1600, triangle=30)
    cli(*BOTH)
    assert "6 runs, 2 of them to do" in cli(*BOTH, "--seeds", "1,2,3").err


def test_a_beaten_record_is_left_in_its_librarys_format(records, cli):
    records(town=1701, triangle=31)
    assert "beats 2 of 2 records" in cli(*BOTH).out
    town = cli("evaluate", "Hamburg", "out/records/Hamburg/Timetable.csv", "--json")
    assert json.loads(town.out)["objective"] == 1700
    assert Path("out/records/BL1.sol").read_text() == "1; 15\n2; 30\n3; 15\n"


def test_a_record_outlasts_a_later_benchmark_of_other_instances(records, cli):
    records(town=1701, triangle=31)
    cli(*BOTH)
    cli("benchmark", "Hamburg", *BRIEF)
    assert Path("out/records/BL1.sol").is_file()
    assert len(rows_of("out/benchmark.csv")) == 1


def test_a_record_that_does_not_read_back_is_a_fault(records, cli, monkeypatch):
    records(town=1600, triangle=31)
    monkeypatch.setattr(timetable, "durations_text", lambda *_: "1; 30\n2; 15\n3; 15\n")
    outcome = cli(*BOTH)
    assert (outcome.status, "should score 180, but scores 225" in outcome.err) == (3, True)


def test_a_changed_instance_has_no_record(records, cli):
    records(town=9999, triangle=31)
    outcome = cli("benchmark", "Hamburg", *BRIEF, "--set", "instance.change_penalty=3")
    assert "No result has a record to compare with." in outcome.out
    assert rows_of("out/benchmark.csv")[0]["best"] == "2000"
    assert not Path("out/records").exists()


def test_a_rebuilt_copy_is_labelled_and_never_offered(records, cli, monkeypatch):
    records(town=1701, triangle=30)
    traits = library._traits(ttr.read_instance("Hamburg"))
    monkeypatch.setitem(library._REBUILT, "Hamburg", library._RebuiltCopy(traits))
    outcome = cli(*BOTH)
    assert "Hamburg (rebuilt)" in outcome.out
    assert "Of those instances, 1 is a rebuilt copy." in outcome.out
    assert not Path("out/records").exists()


def test_by_default_it_takes_the_library_and_names_what_cannot_be_downloaded(records, cli):
    records(town=1700, triangle=30)
    outcome = cli("benchmark", "--seeds", 1, *BRIEF)
    assert outcome.status == 0
    rows = {row["instance"]: row for row in rows_of("out/benchmark.csv")}
    assert (len(rows), rows["Hamburg"]["record"]) == (27, "equalled")
    assert rows["grid"]["reason"].startswith("cannot download")
    assert "grid: cannot download" in outcome.out
    assert "26 instances have no result." in outcome.out


def test_an_instance_without_known_figures_goes_by_its_name(cli, records):
    shutil.copytree("data/timpasslib/Hamburg", "data/timpasslib/toy")
    cli("benchmark", "toy", "data/timpasslib/toy", "--seeds", 1, *BRIEF)
    assert [row["best_known"] for row in rows_of("out/benchmark.csv")] == ["21466", ""]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["Hamburg", "Hamburg"], "Hamburg is listed twice"),
        (["Hamburg", "--seeds", "1,1"], "each only once"),
        (["Hamburg", "--seeds=-1"], "run.seed is -1"),
        (["Hamburg", "--set", "run.seed=4"], "list the seeds with --seeds"),
        (["--set", "instance.name=grid"], "list the instances as arguments"),
        (["nowhere"], "there is no such file or folder"),
    ],
)
def test_bad_usage_is_named(records, cli, arguments, cause):
    outcome = cli("benchmark", *arguments, *BRIEF)
    assert (outcome.status, cause in outcome.err) == (2, True)


def test_from_python_it_returns_the_table(records):
    records(town=1600, triangle=31)
    settings = {"run.effort": 0.05, "run.output": "out"}
    table = ttr.run_benchmark(["Hamburg", "tri.txt"], settings, seeds=[1], workers=1)
    assert table.record.tolist() == ["missed", "beaten"]
    assert table.attrs["conclusion"].startswith("With one seed, ttr beats 1 of 2 records")
    assert (type(table.attrs["folder"]), type(table.attrs["notes"])) == (str, list)
    for wrong in ({"instances": 3}, {"instances": []}, {"seeds": 1}, {"settings": "fast"}):
        with pytest.raises(ttr.InputError):
            ttr.run_benchmark(**wrong)


def standing_of(name, *objectives):
    summaries = [{"objective": v, "lower_bound": 1, "seconds": 1} for v in objectives]
    rows = [
        StudyRow(Case({}, None), 1, own=Finished(s, None), summary={"status": "unknown"})
        for s in summaries
    ]
    return Standing(name, rows, measure="travel time")


@pytest.mark.parametrize(
    ("objectives", "median"),
    [((3, 1, 2), 2), ((1, 2), 2), ((1, 2, None), 2), ((1, None, None), None)],
)
def test_the_median_never_flatters(objectives, median):
    assert standing_of("one", *objectives).median == median


def test_names_are_never_taken_for_markup():
    found = [standing_of("a_b|c&%", 1)]
    assert r"| a_b\|c&% |" in tables.as_markdown(found)
    assert r"a\_b\textbar{}c\&\% &" in tables.as_latex(found)


def test_a_study_of_several_networks_compares_each_with_itself_and_its_record(records, cli, valley):
    records(town=1600, triangle=30)
    Path("s.toml").write_text(
        "[run]\neffort = 0.05\nreport = false\n[study.vary]\n"
        "'instance.path' = ['data/timpasslib/Hamburg', 'valley']\n"
    )
    said = cli("study", "s.toml", "--workers", 1).out
    assert said.startswith("Each network is solved by itself, and none is compared with another.")
    assert "Against the best known value, the result is +6.25% for" in said
    assert "effect" not in said
    with Path("s.toml").open("a") as file:
        file.write("'instance.change_penalty' = [0, 4]\n")
    said = cli("study", "s.toml", "--workers", 1).out
    assert said.startswith("The penalty per change makes a difference of 4.00")
    assert 'That is in the case "network: data/timpasslib/Hamburg".' in said


@pytest.mark.thorough
def test_no_record_applies_where_vehicles_run_late(records, cli):
    records(town=9000, triangle=30)
    outcome = cli(*BOTH, "--set", "instance.late_share=0.4", "--set", "search.enabled=false")
    assert "No record applies to Hamburg" in outcome.out
    # Delays change nothing in the triangle, which has fixed weights.
    found = [(row["measure"], row["record"]) for row in rows_of("out/benchmark.csv")]
    assert found == [("expected travel time", ""), ("weighted slack", "equalled")]
    assert not Path("out/records").exists()
