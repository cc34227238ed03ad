"""A real day's figures come back from summary.json as they were stored."""

import json
from dataclasses import asdict, replace

from tests.commands import ROOT
from ttr.day.score import DayScore, TypicalDelaysOnTheDay


def released_score():
    summary = json.loads((ROOT / "tests/released/2/feed-run/summary.json").read_text("utf-8"))
    return DayScore.from_summary(summary["real_day"])


def test_the_figures_of_a_release_without_delays_are_those_on_time():
    score = released_score()
    assert (score.on_time_today, score.on_time_retimed) == (score.today, score.retimed)
    assert (score.on_time_gain_percent, score.typical) == (score.gain_percent, None)


def test_a_score_survives_being_stored():
    score = replace(released_score(), on_time_today=31, typical=TypicalDelaysOnTheDay(34, 33))
    assert DayScore.from_summary(json.loads(json.dumps(asdict(score)))) == score
