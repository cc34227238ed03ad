"""A time limit that is too short. The run's clock is set forward, so nothing here is timed."""

import threading
import time
from dataclasses import replace

import pytest

import ttr
from tests.feed.feeds import HARBOUR
from tests.networks import planted, random_transit
from ttr.engine import pipeline, timeshare
from ttr.engine.problem import Problem
from ttr.engine.run import Start
from ttr.engine.scenario import RunKeys, Scenario
from ttr.engine.stages import periodic, time_limit
from ttr.network.rollout import roll_out_instance


def solved_after(instance, reading, limit):
    """As if reading the instance had taken so many seconds."""
    watch = pipeline.Watch(started=time.monotonic() - reading)
    scenario = Scenario(run=RunKeys(time_limit=limit, workers=1))
    return pipeline.solve(Problem.of(instance), scenario, Start(), watch)


@pytest.fixture
def patient(monkeypatch):
    """The allowance for a first timetable is so long that a busy computer cannot miss it."""
    monkeypatch.setattr(timeshare, "for_first_timetable", lambda _: 600)


@pytest.mark.parametrize(
    "instance", [ttr.Instance.of(planted(3)), random_transit(2, lines=9, headways=9)]
)
def test_a_first_timetable_is_finished_even_if_reading_used_up_the_limit(patient, instance):
    result = solved_after(instance, reading=100, limit=30)
    assert (result.status, result.stop_reason) == ("feasible", "time limit")
    assert result.evaluation.feasible
    assert result.notes[-1].startswith("The time limit of 30 s is too short to search well.")


def test_a_feed_whose_limit_is_used_up_is_still_written_and_says_so():
    result = solved_after(ttr.read_instance(HARBOUR), reading=100, limit=30)
    assert result.real_day.retimed <= result.real_day.today
    assert any("is too short" in note for note in result.notes)


def test_the_measured_closing_time_is_kept_back_and_named(patient, monkeypatch):
    monkeypatch.setattr("ttr.engine.stages.time_limit.measure_closing", lambda *_, **__: 990.0)
    result = solved_after(random_transit(1, lines=9, stops=12), reading=1000, limit=1000)
    assert any("scoring and writing take about 990.0 s" in note for note in result.notes)


def test_closing_is_reckoned_from_the_time_of_its_steps(valley_run, monkeypatch):
    """A plan with a today takes two tracings of two scores each, and eight scores more."""
    problem, times = Problem.of(valley_run.instance), valley_run.times
    monkeypatch.setattr(time_limit, "_seconds_of", lambda _: 1.0)
    assert time_limit.measure_closing(problem, times, has_page=False) == pytest.approx(0.3 + 12)
    # The page needs a tracing of four scores under typical delays, and a score for today.
    assert time_limit.measure_closing(problem, times) == pytest.approx(0.3 + 12 + 5)
    assert time_limit.measure_closing(problem, times, 2.0) == pytest.approx(0.3 + 24 + 5)


def test_delays_add_one_tracing_which_takes_as_long_as_today_s_did(valley_run, monkeypatch):
    problem, times = Problem.of(replace(valley_run.instance, late_share=0.4)), valley_run.times
    monkeypatch.setattr(time_limit, "_seconds_of", lambda _: 1.0)
    assert time_limit.measure_closing(problem, times, 7.0) == pytest.approx(0.3 + 12 + 7)
    assert time_limit.measure_closing(problem, times) == pytest.approx(0.3 + 12 + 4)


def test_on_a_folded_network_the_tracing_is_timed_too(valley_run, monkeypatch):
    """Without a today there are four scores of a second, and two tracings of ten."""
    rolled, out = roll_out_instance(valley_run.instance)
    problem, seconds = Problem.of(rolled), [1.0, 10.0]
    assert problem.folding.folded is not rolled
    monkeypatch.setattr(time_limit, "_seconds_of", lambda _: seconds.pop(0))
    measured = time_limit.measure_closing(problem, out.lift(valley_run.times), has_page=False)
    assert measured == pytest.approx(0.3 + 4 + 20)


@pytest.mark.parametrize(("overhead", "suggested"), [(10, None), (10.5, 55), (33, 180)])
def test_the_suggested_limit_leaves_four_fifths_to_the_search(overhead, suggested):
    assert timeshare.better_limit(20, overhead) == suggested


def test_a_stage_that_does_not_answer_is_left_behind_at_the_deadline(valley_run, monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(periodic, "routed_rounds", lambda *_: release.wait(120))
    monkeypatch.setattr(timeshare, "with_overrun", lambda _: 0.5)
    result = ttr.solve(valley_run.instance, {"run.time_limit": 600, "bound.time_percent": 0})
    assert (result.stop_reason, result.objective) == ("time limit", valley_run.today.objective)
    release.set()


def test_ctrl_c_that_cplex_catches_still_interrupts_the_run(valley_run, monkeypatch):
    def caught_by_cplex(space, method, first):
        space.budget.cancel.set()
        return first

    monkeypatch.setattr(periodic, "routed_rounds", caught_by_cplex)
    with pytest.raises(ttr.Interrupted):
        ttr.solve(valley_run.instance, {"run.effort": 1})
