"""Studies that vary the delays."""

import json
import math
from dataclasses import replace
from pathlib import Path

import pytest

import ttr
from tests.commands import rows_of, write
from tests.study.test_conclusion import VALLEY, found, plan_of
from ttr.network.services import TimeUnit
from ttr.study.conclusion import conclusion
from ttr.study.words import Words


def test_a_share_is_a_percentage_and_a_mean_delay_is_in_minutes_in_any_time_unit():
    plan = plan_of("'instance.late_share' = [0.35]\n'instance.late_minutes' = [4]")
    words, (base, share, mean) = Words(plan, VALLEY, TimeUnit(60, "minutes")), plan.cases
    assert [words.case(share), words.case(mean)] == ["late share: 35%", "mean delay: 4 minutes"]
    assert [words.value(base, key) for key in plan.varied] == ["0%", "2.5 minutes"]


@pytest.mark.parametrize("values", ["late_share' = [0, 40]", "late_minutes' = [1, 0]"])
def test_a_bad_value_is_refused_with_its_line(values):
    with pytest.raises(ttr.InputError, match=r"s\.toml.*7.*late_\w+ is \d+, but must be"):
        plan_of(f"'instance.{values}")


def test_the_conclusion_says_what_it_costs_to_plan_for_the_wrong_delays():
    vary, journeys = "'instance.late_share' = [0.2, 0.4]", ((30, 30), (31, 31.1), (32, 32.1))
    assert conclusion(found(vary, *journeys, kept=(30, 31.5, 33)))[-1] == (
        'Planning for the wrong delays costs most in the case "late share: 40%". If you plan for '
        "a late share of 0% and meet 40%, a journey takes 33.00 minutes. Planning for 40% makes it "
        "32.00."
    )
    said = conclusion(found(vary, *journeys, kept=(30, 31, 32.05)))
    assert said[-1].endswith("the base timetable is as good as a new one, within noise.")


def test_the_conclusion_names_a_base_case_that_is_not_the_scenario_and_a_line_s_own_share():
    findings = found(
        "'instance.late_share' = [0.2, 0.4]", (31, 31), (32, 32), design="all_combinations"
    )
    first, *others = VALLEY.plan.lines
    plan = replace(VALLEY.plan, lines=(replace(first, late_share=0.6), *others))
    findings.words = Words(findings.plan, replace(VALLEY, plan=plan), TimeUnit(1, "minutes"))
    said = conclusion(findings)
    assert (
        'No case has the scenario\'s own late share (0%), so the base case is "late share: 20%".'
    ) in said
    assert f"Line {first.name} keeps its own late share in every case." in said


def test_a_record_without_the_figures_on_time_gets_those_of_its_objective(
    small_study, cli, no_processes
):
    assert cli(*small_study).status == 0
    for file in Path("out").glob("finished/*.json"):
        record = json.loads(file.read_text())
        for key in ("on_time_objective", "missed_percent"):
            record["summary"].pop(key, None)
        file.write_text(json.dumps(record))
    outcome = cli(*small_study)
    assert "0 of them to do" in outcome.err
    assert "missed" not in outcome.out
    figures = [(r["on_time_objective"], r["missed_percent"]) for r in rows_of("out/results.csv")]
    assert figures == [("1700", "0"), ("1800", "0"), ("1900", "0")]


@pytest.mark.thorough
def test_each_case_is_scored_under_its_own_delays(cli, no_processes):
    write(
        "town",
        stops="stop / A / B / C",
        lines="line,interval,one_way / Tram,20,yes / Bus,20,yes",
        routes="line,stop,min_run / Tram,A, / Tram,B,6 / Bus,B, / Bus,C,9",
        demand="from,to,passengers / A,C,100",
    )
    Path("s.toml").write_text(
        "[instance]\npath = 'town'\n[run]\neffort = 0.05\nreport = false\n[study.vary]\n"
        "'instance.late_share' = [0, 0.4]\n'instance.late_minutes' = [1, 2.5]"
    )
    outcome = cli("study", "s.toml", "--output", "out", "--workers", "1")
    # The two cases without a late share are one run, and the default mean makes one the base.
    assert "4 runs, 3 of them to do" in outcome.err
    assert "Delays:" not in outcome.err
    assert 'base case is "late share: 0%; mean delay: 2.5' in Path("out/report.html").read_text(
        "utf-8"
    )

    def total(spare, share, mean):
        """A journey takes 17 minutes and the time to spare, and 20 more if the bus is missed."""
        return 100 * (17 + spare + 20 * share * math.exp(-spare / mean))

    # With a share of 0.4 it pays to spare 2 minutes at a mean of 1, and 3 at a mean of 2.5.
    cases = (0, 0, 1), (0, 0, 2.5), (2, 0.4, 1), (3, 0.4, 2.5)
    for row, (spare, share, mean) in zip(rows_of("out/results.csv"), cases, strict=True):
        names = "objective", "kept_objective", "on_time_objective", "missed_percent"
        assert [float(row[name]) for name in names] == pytest.approx(
            [
                total(spare, share, mean),
                total(0, share, mean),
                total(spare, 0, mean),
                100 * share * math.exp(-spare / mean),
            ],
            rel=1e-3,
        )
        assert not row["adopted_from"]
        assert ttr.read_instance(Path("out", row["folder"])).late_minutes == mean
