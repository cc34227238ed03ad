"""What a user sees of delays. tests/report/late.py says why the figures are right."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from pytest import approx

import ttr
from tests.commands import rows_of
from tests.feed.feeds import HARBOUR
from tests.networks import random_timetable, random_transit
from tests.report.late import LATE, chance, journey, one_change, run
from ttr.engine.states import StopReason
from ttr.network.fold import fold
from ttr.network.rollout import roll_out_instance
from ttr.objectives import delay_figures
from ttr.objectives.delay_figures import OnTime, TypicalDelays
from ttr.plan.delays import with_typical_delays
from ttr.plan.today import todays_timetable
from ttr.report import delays, headline
from ttr.report.console import new_console, print_result
from ttr.report.gains import gains
from ttr.report.opening import opening


def summary_of(result):
    return json.loads((result.folder / "summary.json").read_text("utf-8"))


def printed(result, capsys):
    print_result(new_console(), result)
    return capsys.readouterr().out


def at_hub(spare):
    names = {"stop": "Hub", "from_line": "Bus", "coming_from": "Ash", "to_line": "Train"}
    figures = {"passengers": 100, "time_to_spare": spare, "time_lost": approx(60)}
    missed = {"missed_percent": approx(100 * chance(spare), abs=1e-3)}
    return names | {"towards": "Elm"} | figures | missed


def test_a_run_with_delays_has_the_expected_figures_and_those_on_time(capsys):
    result = run(one_change(6, today=0), LATE)
    summary = summary_of(result)
    assert summary["objective"] == approx(100 * journey(6))
    assert summary["on_time_objective"] == summary["mpesp_travel_time"] == 3800
    assert summary["missed_percent"] == approx(100 * chance(6), abs=0.01)
    assert (summary["late_share"], summary["late_minutes"]) == (0.4, 2.5)
    assert summary["today"] == {
        "objective": approx(5600),
        "on_time_objective": 3200,
        "missed_percent": approx(40),
        "vehicles": None,
        "feasible": False,
    }
    assert (summary["missed_connections"], summary["typical_delays"]) == ([at_hub(6)], None)
    # Six minutes to spare take in 1, 2 and 5 more, while today's passengers wait for an hour.
    longer = [tuple(row.values()) for row in summary["fragility"]["longer_changes"]]
    assert longer == [(0, 38, 32), (1, 38, 92), (2, 38, 92), (5, 38, 92)]

    (row,) = rows_of(result.folder / "journeys.csv")
    names = "travel_minutes riding_minutes changing_minutes on_time_travel_minutes missed_changes"
    assert [float(row[name]) for name in names.split()] == [40.18, 30, 10.18, 38, 0.04]
    assert list(ttr.tables.journeys(result)) == list(row)

    assert opening(result).sentences[:2] == [
        "With delays, a journey is expected to take 40.18 minutes on average, 15.82 less than today.",
        "If nothing is late, a journey takes 38.00 minutes, and today's takes 32.00.",
    ]
    out = printed(result, capsys)
    assert "Passengers miss 3.6% of their changes (today 40.0%)." in out
    # The floor is 32 minutes. 40.18 is 25.554% above it, and 38 is 18.75% above it.
    assert "Delays account for 6.8 of the gap's 25.6 percentage points." in out

    page = " ".join((result.folder / "report.html").read_text("utf-8").split())
    for said in ("and makes 1.00 changes", "<code>ttr delays</code> fits", delays.FEWER_MISSES):
        assert said in page
    assert "tension underestimates" not in page

    stored = ttr.Result.from_summary(summary, result.instance, result.times)
    assert (stored.today, stored.on_time_objective) == (result.today, None)
    today = todays_timetable(result.instance)
    for one in (result, stored.scored()):
        assert gains(one, today).pairs.winners == [
            ("Ash → Elm", 100, approx(56), approx(journey(6)))
        ]


@pytest.mark.parametrize(
    ("today", "said"),
    [
        (
            6,
            " Under today's timetable it would take 40.18, so today's timetable is then the better one.",
        ),
        (30, " Under today's timetable it would take 62.00."),
        (None, ""),
    ],
)
def test_a_run_without_delays_says_what_typical_ones_would_do(today, said, capsys):
    result = run(one_change(0, today))
    summary = summary_of(result)
    assert (summary["on_time_objective"], summary["missed_percent"]) == (3200, 0)
    assert summary["missed_connections"] == []
    assert summary["typical_delays"] == {
        "late_share": 0.4,
        "late_minutes": 2.5,
        "objective": approx(5600),
        "today_objective": today and approx(100 * journey(today)),
        "missed_percent": approx(40),
        "missed_connections": [at_hub(0)],
        "sampled_destinations": None,
    }
    assert (
        f"With typical delays, a journey takes 56.00 minutes in place of 32.00.{said} "
        "To optimise for such delays, set instance.late_share to 0.4.\n"
    ) in printed(result, capsys)
    assert "missed_changes" not in rows_of(result.folder / "journeys.csv")[0]
    assert headline.about_the_gap(result) is None


def test_the_time_to_spare_is_the_one_that_passengers_plan_on():
    """Buses come every 30 minutes, with 0 and 30 to spare. With a mean delay of 20, the first costs
    0.9 * 60 = 54 minutes and more, and the second 30 + 0.9 * exp(-1.5) * 60 = 42 and more.
    """
    plan = one_change(0, lines="line,interval,one_way / Bus,30,yes / Train,60,yes")
    result = run(plan, {"instance.late_share": 0.9, "instance.late_minutes": 20})
    (row,) = result.missed_connections
    assert row.time_to_spare == 30
    assert row.missed_percent == approx(100 * chance(30, 0.9, 20), abs=1e-3)


def test_without_a_page_typical_delays_are_not_scored():
    assert run(one_change(0), {"run.report": False}).typical_delays is None


def test_a_run_that_is_interrupted_does_not_go_on_to_typical_delays():
    solved = ttr.solve(ttr.read_instance(one_change(0)), {"run.effort": 0.01})
    interrupted = replace(solved, stop_reason=StopReason.INTERRUPTED)
    assert ttr.write_run(interrupted, "cut").typical_delays is None
    assert ttr.write_run(solved, "whole").typical_delays.objective == approx(5600)


def test_fixed_weights_have_no_figures_on_delays():
    result = run(one_change(0, today=6), LATE | {"instance.fixed_weights": True})
    summary = summary_of(result)
    for figures in (summary, summary["today"]):
        assert (figures["on_time_objective"], figures["missed_percent"]) == (None, None)
    assert (summary["typical_delays"], delays.effect(result)) == (None, None)


def test_an_unknown_time_unit_is_not_passed_off_as_a_minute():
    solved = ttr.solve(replace(random_transit(1), units_per_minute=None), {"run.effort": 0.01})
    effect = delays.effect(solved.with_typical_delays())
    assert "delays that are typical if a time unit is a minute" in delays.finding(effect)
    assert "by 2.5 time units on average" in delays.assumed(effect.instance)
    assert "instance.late_minutes to the mean delay in time units" in delays.advice(effect)


def test_a_mean_delay_that_the_user_has_set_is_used_and_not_called_typical():
    result = run(one_change(6), {"instance.late_minutes": 4})
    said = f"your mean delay, a journey takes {journey(6, mean=4):.2f} minutes in place of 38.00."
    assert delays.finding(delays.effect(result)).endswith(said)


def test_a_line_s_own_delays_and_a_stop_that_holds_are_named():
    plan = one_change(
        0,
        lines="line,interval,one_way,late_share / Bus,60,yes,0.5 / Train,60,yes,",
        stops="stop,holds / Ash, / Hub,yes / Elm,",
    )
    result = run(plan)
    summary = summary_of(result)
    assert (summary["objective"], summary["missed_connections"]) == (approx(3200), [])
    assert summary["delays_by_line"] == {"Bus": {"late_share": 0.5, "late_minutes": None}}
    assert delays.assumed(result.instance) == (
        "Only line Bus runs late: at 50% of changes, by 2.5 minutes on average. "
        "Vehicles wait for each other at Hub."
    )


@pytest.mark.parametrize(
    ("bus", "train", "said"),
    [
        ("0.6,4", ",", "Line Bus is {}. Other lines are late at 30% of changes, {}."),
        ("0.6,4", "0.1,", "Line Bus is {}. Line Train is late at 10% of changes, {}."),
        ("0,", ",", "Line Bus is never late. Other lines are late at 30% of changes, {1}."),
    ],
)
def test_the_values_are_given_for_the_lines_that_have_them(bus, train, said):
    lines = (
        f"line,interval,one_way,late_share,late_minutes / Bus,60,yes,{bus} / Train,60,yes,{train}"
    )
    instance = ttr.read_instance(one_change(0, lines=lines), {"instance.late_share": 0.3})
    assert delays.assumed(instance) == said.format(
        "late at 60% of changes, by 4 minutes on average", "by 2.5 minutes on average"
    )


def test_many_lines_share_a_sentence_with_ranges(monkeypatch):
    monkeypatch.setattr(delays, "_MOST_DESCRIBED", 1)
    lines = "line,interval,one_way,late_share,late_minutes / Bus,60,yes,0.6,4 / Train,60,yes,0.1,1"
    assert delays.assumed(ttr.read_instance(one_change(0, lines=lines))) == (
        "Lines Bus and Train are late at 10% to 60% of changes, by 1 to 4 minutes on average."
    )


def test_typical_values_are_not_passed_off_as_measured_and_guarantees_are_named():
    plan = one_change(0, connections="stop,from_line,to_line,max_wait / Hub,Bus,Train,5")
    said = delays.assumed(ttr.read_instance(plan, LATE))
    assert "typical of railways, and were not measured on this network" in said
    assert said.endswith("Guaranteed connections are never missed.")


def test_evaluate_scores_a_run_under_other_delays_than_its_own(cli):
    folder = run(one_change(6, today=0), LATE).folder
    keys = "--set", "instance.late_share=0.2", "--set", "instance.late_minutes=4"
    facts = json.loads(cli("evaluate", folder, folder, "--json", *keys).out)
    assert facts["objective"] == approx(100 * journey(6, 0.2, 4))
    assert (facts["on_time_objective"], facts["late_share"], facts["late_minutes"]) == (
        3800,
        0.2,
        4,
    )
    assert facts["today"]["missed_percent"] == approx(20)

    out = cli("evaluate", folder, folder, "--journeys", "pairs.csv").out
    assert "objective: 4,017.72 minutes\non time objective: 3,800 minutes\n" in out
    assert "delays: The arriving vehicle is late at 40% of changes" in out
    assert float(rows_of("pairs.csv")[0]["on_time_travel_minutes"]) == 38

    out = cli("evaluate", folder, folder, "--set", "instance.late_share=0").out
    assert "objective: 3,800 minutes" in out
    assert "on time" not in out


def test_compare_scores_both_runs_under_the_same_delays(cli):
    def totals(*folders):
        out = cli("compare", *folders).out
        row = next(line for line in out.splitlines() if line.startswith("total travel time"))
        return out.splitlines()[0], row.split()[3:5]

    tight = run(one_change(0, folder="tight")).folder
    safe = run(one_change(6, folder="safe"), LATE).folder
    own = "line,interval,one_way,late_share / Bus,60,yes,0.1 / Train,60,yes,"
    seldom = run(one_change(0, folder="seldom", lines=own)).folder

    said, figures = totals(tight, safe)
    assert f"both are scored with those of {safe}. The arriving vehicle is late at 40%" in said
    assert figures == ["5,600", "4,017.72"]
    said, figures = totals(safe, tight)
    assert (f"those of {safe}." in said, figures) == (True, ["4,017.72", "5,600"])
    assert totals(safe, seldom)[1] == [f"{100 * journey(6, 0.1):,.2f}", "3,800"]
    assert totals(seldom, safe)[1] == ["5,600", "4,017.72"]
    assert totals(safe, safe)[0].startswith("Travel times are expected values with delays.")
    out = cli("compare", tight, safe).out
    assert "Connections that no longer have a wait of at most 5: 1" in out
    assert "broken" not in out
    assert "take an earlier vehicle, which costs them time but is no miss" in out
    assert "delays" not in cli("compare", tight, tight).out


@pytest.mark.thorough
def test_compare_scores_two_feeds_on_the_real_day_under_the_same_delays(cli):
    def solved(name, share):
        keys = {"run.effort": 0.1, "run.output": Path(name), "instance.late_share": share}
        return ttr.run(HARBOUR, keys).real_day

    punctual, late = solved("punctual", 0), solved("late", 0.4)
    lines = cli("compare", "punctual", "late").out.splitlines()
    row = next(line for line in lines if line.startswith("minutes per journey  "))
    wanted = punctual.typical.retimed, late.retimed
    assert [float(cell) for cell in row.split()[3:5]] == approx(wanted, abs=0.006)


def typical_delays(instance, *timetables):
    scored = (OnTime(times, ttr.evaluate(instance, times).objective) for times in timetables)
    return TypicalDelays.of(fold(instance), *scored)


@pytest.mark.parametrize("seed", range(3))
def test_folding_changes_no_figure_under_typical_delays(seed):
    folded = random_transit(seed)
    instance, out = roll_out_instance(folded)
    times, today = (out.lift(random_timetable(folded.network, seed + k)) for k in (0, 9))
    typical, late = typical_delays(instance, times, today), with_typical_delays(instance)
    assert typical.objective == approx(ttr.evaluate(late, times).objective)
    assert typical.today_objective == approx(ttr.evaluate(late, today).objective)


def test_on_a_large_network_typical_delays_are_estimated_and_said_to_be(monkeypatch):
    monkeypatch.setattr(delay_figures, "_LARGE", 0)
    monkeypatch.setattr(delay_figures, "_SAMPLED_DESTINATIONS", 15)
    instance = random_transit(1, lines=40, stops=40)
    solved = ttr.solve(instance, {"run.effort": 0.02, "rounds.time_percent": 0})
    result = solved.with_typical_delays()
    exact = ttr.evaluate(with_typical_delays(instance), result.times).objective
    assert result.typical_delays.sampled_destinations == 15
    added = result.typical_delays.objective - result.objective
    assert added == approx(exact - result.objective, rel=0.15)
    assert "estimated from a sample" in delays.finding(delays.effect(result))
